import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def checkout():
    return Path(__file__).resolve().parents[2]


@pytest.fixture
def run(tmp_path):
    """Runs a program outside the checkout, and returns what it printed."""

    def run(*command, code=0, **variables):
        inherited = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
        done = subprocess.run(
            command,
            cwd=tmp_path,
            env={**inherited, **{name: str(value) for name, value in variables.items()}},
            capture_output=True,
            text=True,
            timeout=600,
        )
        assert done.returncode == code, done.stdout + done.stderr
        return done.stdout + done.stderr

    return run


@pytest.fixture
def python_without(tmp_path):
    """Makes a Python that has this one's packages, except SubdivKit and the named ones."""

    def make(*names):
        folder = tmp_path / "environment"
        venv.create(folder, symlinks=os.name != "nt")
        paths = sysconfig.get_paths("venv", {"base": str(folder), "platbase": str(folder)})
        for entry in Path(sysconfig.get_path("platlib")).iterdir():
            if entry.suffix == ".pth" or entry.name.startswith((*names, "subdivkit", "__")):
                continue
            target = Path(paths["platlib"], entry.name)
            try:
                target.symlink_to(entry, entry.is_dir())
            except OSError:  # Windows allows links only in Developer Mode.
                (shutil.copytree if entry.is_dir() else shutil.copy)(entry, target)
        return Path(paths["scripts"], "python.exe" if sys.platform == "win32" else "python")

    return make
