import pytest

from subdivkit.addon.modifiers import runs
from subdivkit.kernels.schemes.method import Method


@pytest.fixture(autouse=True)
def no_traceback(capsys):
    """Handlers print what they would raise."""
    yield
    assert "Traceback" not in (printed := capsys.readouterr().err), printed


@pytest.fixture
def refined(monkeypatch):
    """The refiner of each call of `refine` from now on."""
    calls, make = [], Method.refiner

    def counting(method):
        refiner = make(method)
        refine = refiner.refine
        refiner.refine = lambda *arguments: calls.append(refiner) or refine(*arguments)
        return refiner

    runs.keep_only(())
    monkeypatch.setattr(Method, "refiner", counting)
    return calls
