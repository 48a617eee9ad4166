import atexit
import os
import sys

import pytest
from hypothesis import HealthCheck, settings

# Seeded and quick; no deadline, because a first call compiles.
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def no_personal_presets(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("SUBDIVKIT_PRESETS", str(tmp_path_factory.mktemp("presets")))


def pytest_sessionfinish(exitstatus):
    """bpy 4.5 can hang while the interpreter shuts down, so leave before that."""

    def leave():
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(int(exitstatus))

    if "bpy" in sys.modules and sys.modules["bpy"].app.version < (5, 0):
        atexit.register(leave)
