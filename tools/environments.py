"""Makes the virtual environments that the commands in this folder run in, inside the checkout.

It must start on any Python 3, if only to say which one is needed.
"""

from __future__ import annotations

import hashlib
import os
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
# Each release of bpy runs on one version of Python.
BPY_FOR_PYTHON = {"3.13": "bpy>=5.1", "3.11": "bpy==4.5.*"}
DEBIAN_LIBRARIES = "libgl1 libsm6 libxfixes3 libxi6 libxkbcommon0 libxrender1"

_PRINT_VERSION = "import sys; print('%d.%d' % sys.version_info[:2])"
# bpy 4.5 can hang while Python shuts down, so this leaves without shutting down.
_RUN_AND_LEAVE = """
import os, runpy, sys, traceback
sys.argv.pop(0)
code = 0
try:
    if sys.argv[0].endswith(".py"):
        sys.path[0] = os.path.dirname(sys.argv[0])
        runpy.run_path(sys.argv[0], run_name="__main__")
    else:
        runpy.run_module(sys.argv[0], run_name="__main__", alter_sys=True)
except SystemExit as stop:
    code = stop.code or 0
    if not isinstance(code, int):
        print(code, file=sys.stderr)
        code = 1
except BaseException:
    traceback.print_exc()
    code = 1
sys.stdout.flush()
sys.stderr.flush()
os._exit(code)
"""


def with_blender(*extras: str, name: str = "") -> Path:
    """The Python of an environment with bpy, this checkout and the given extras of it."""
    version, base = find_python(list(BPY_FOR_PYTHON))
    project = f"{ROOT}[{','.join(extras)}]" if extras else str(ROOT)
    requirements = [BPY_FOR_PYTHON[version], "--editable", project]
    return prepare(f"{name}-{version}".lstrip("-"), base, requirements, needs_bpy=True)


def prepare(
    name: str, base: Sequence[str], requirements: Sequence[str], needs_bpy: bool = False
) -> Path:
    """The Python of ``.venv-<name>``, made with the command `base`, with `requirements` in it."""
    folder = ROOT / f".venv-{name}"
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    wanted = repr(requirements).encode() + (ROOT / "pyproject.toml").read_bytes()
    stamp = folder / f"installed-{hashlib.sha256(wanted).hexdigest()[:16]}"
    if stamp.exists() and python.exists():
        return python

    print(f"Setting up {folder.name} (first use only; this can take a few minutes)", flush=True)
    if _output([str(python), "-m", "pip", "--version"]) is None:
        if subprocess.call([*base, "-m", "venv", "--clear", str(folder)]):
            sys.exit("Python could not make an environment. On Debian, install python3-venv.")
    install = [str(python), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    # setuptools would write into the checkout, where two set-ups at once would collide.
    settings = folder / "setuptools.cfg"
    settings.write_text(f"[egg_info]\negg_base = {folder}\n".replace("%", "%%"), encoding="utf-8")
    variables = {**os.environ, "DIST_EXTRA_CONFIG": str(settings)}
    if subprocess.call([*install, "--prefer-binary", *requirements], env=variables):
        sys.exit(
            "pip failed, as it says above. Where it finds no bpy, there is none for this system: "
            "install the extension in Blender instead (docs/install.md)."
        )
    if needs_bpy and subprocess.call([str(python), "-c", "import bpy, os; os._exit(0)"]):
        sys.exit(
            "bpy is installed but does not load. On Linux it needs the X11 and OpenGL libraries, "
            f"even without a screen. On Debian and Ubuntu: sudo apt install {DEBIAN_LIBRARIES}"
        )
    stamp.touch()
    return python


def find_python(versions: Sequence[str]) -> tuple[str, list[str]]:
    """One of `versions` and the command that starts it: the running Python, if that fits."""
    running = f"{sys.version_info[0]}.{sys.version_info[1]}"
    if running in versions:
        return running, [sys.executable]
    pyenv = Path(os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv", "versions")
    for version in versions:
        commands = [[f"python{version}"], ["py", f"-{version}"]]
        commands += [[str(path)] for path in sorted(pyenv.glob(f"{version}.*/bin/python"))]
        for command in commands:
            if _output([*command, "-c", _PRINT_VERSION]) == version:
                return version, command
    sys.exit(
        f"This needs Python {' or '.join(versions)}, because Blender's Python module (bpy) is made "
        f"for no other. This is Python {running}, and no other that fits was found. "
        f"Install Python {versions[0]} beside it, and run the command again."
    )


def run(
    python: Path, program: str | Path, arguments: Sequence[str], cwd: Path | None = ROOT
) -> int:
    """Run a script or a module, and return its exit code."""
    try:
        return subprocess.call([python, "-c", _RUN_AND_LEAVE, str(program), *arguments], cwd=cwd)
    except KeyboardInterrupt:
        return 130


def _output(command: Sequence[str]) -> str | None:
    try:
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()
    except (OSError, subprocess.CalledProcessError):
        return None
