"""Run ruff's checks, ruff's format check and strict mypy."""

import os
import subprocess
import sys
import tomllib

import environments
from environments import ROOT


def main() -> int:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    # Types are checked against the oldest Python, Blender and numpy that the project supports.
    _, base = environments.find_python(["3.11"])
    requirements = [*project["optional-dependencies"]["lint"], "numpy==1.26.*"]
    python = environments.prepare("lint", base, requirements)

    # mypy takes a package's name from its folder, and a checkout may have any name.
    package = python.parent.parent / "source" / "subdivkit"
    package.parent.mkdir(exist_ok=True)
    package.unlink(missing_ok=True)
    package.symlink_to(ROOT, target_is_directory=True)
    scripts = [ROOT / "tools", ROOT / "tools" / "pictures"]
    search = {**os.environ, "MYPYPATH": os.pathsep.join(map(str, [package.parent, *scripts]))}
    modules = [f"--module={path.stem}" for folder in scripts for path in folder.glob("*.py")]
    mypy = ["mypy", f"--config-file={ROOT / 'pyproject.toml'}", "--package=subdivkit", *modules]

    codes = [
        subprocess.call([python, "-m", "ruff", "check"], cwd=ROOT),
        subprocess.call([python, "-m", "ruff", "format", "--check"], cwd=ROOT),
        subprocess.call([python, "-m", *mypy], cwd=package.parent, env=search),
    ]
    return int(any(codes))


if __name__ == "__main__":
    sys.exit(main())
