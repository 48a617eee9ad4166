"""Build and validate the extension's zips, one per platform, with numba's wheels inside."""

from __future__ import annotations

import argparse
import json
import re
import shutil
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Sequence
from pathlib import Path

import environments
from environments import ROOT

# Blender's name for a platform, and the wheels that run there.
PLATFORMS = {
    "linux-x64": ("manylinux_2_28_x86_64", "manylinux2014_x86_64"),
    "windows-x64": ("win_amd64",),
    "macos-arm64": ("macosx_12_0_arm64",),
    "linux-arm64": ("manylinux_2_28_aarch64", "manylinux2014_aarch64"),
    "windows-arm64": ("win_arm64",),
    "macos-x64": ("macosx_11_0_x86_64",),
}
_USUAL_PLATFORMS = ("linux-x64", "windows-x64", "macos-arm64")
_CONTENTS = ("__init__.py", "LICENSE", "addon", "kernels", "presets")
_FIND_BPY = "import importlib.util as u; print(u.find_spec('bpy').submodule_search_locations[0])"


def build(
    python: Path, versions: Sequence[str], platforms: Sequence[str], output: Path
) -> list[Path]:
    """Make the zips with the builder of the bpy that `python` has."""
    bpy = Path(subprocess.check_output([python, "-c", _FIND_BPY], text=True).strip())
    builder = next(bpy.glob("*/scripts/addons_core/bl_pkg/cli/blender_ext.py"))
    wheels = [
        wheel
        for platform in platforms
        for version in versions
        for wheel in _numba_wheels(python, version, platform)
    ]
    output.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        source, built = Path(scratch, "source"), Path(scratch)
        _stage(source, platforms, wheels)
        folders = [f"--source-dir={source}", f"--output-dir={built}"]
        _call(python, builder, "build", "--split-platforms", *folders)
        zips = sorted(built.glob("*.zip"))
        for path in zips:
            _call(python, builder, "validate", path)
        return [Path(shutil.move(path, output / path.name)) for path in zips]


def _numba_wheels(python: Path, version: str, platform: str) -> list[Path]:
    """The newest numba for a platform, and the llvmlite that it asks for. Blender has numpy."""
    folder = ROOT / "wheels" / f"{platform}-{version}"
    if not folder.is_dir():
        print(f"Fetching numba for Python {version} on {platform}", flush=True)
        folder.parent.mkdir(exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
            fetched = Path(scratch, "wheels")
            download = ["-m", "pip", "download", "--only-binary=:all:", "--no-deps"]
            download += [f"--dest={fetched}", f"--python-version={version}"]
            download += [f"--platform={tag}" for tag in PLATFORMS[platform]]
            _call(python, *download, "numba>=0.61")
            _call(python, *download, _llvmlite_for(next(fetched.glob("numba-*.whl"))))
            fetched.rename(folder)
    return sorted(folder.glob("*.whl"))


def _llvmlite_for(numba_wheel: Path) -> str:
    with zipfile.ZipFile(numba_wheel) as wheel:
        metadata = next(name for name in wheel.namelist() if name.endswith(".dist-info/METADATA"))
        text = wheel.read(metadata).decode()
    requirement: str = re.findall(r"^Requires-Dist: (llvmlite[^\r\n]*)", text, re.MULTILINE)[0]
    # A bound on a development release would let pip take a release candidate.
    return re.sub(r"\.?dev\d+", "", requirement)


def _stage(source: Path, platforms: Sequence[str], wheels: Sequence[Path]) -> None:
    (source / "wheels").mkdir(parents=True)
    for wheel in wheels:
        shutil.copy(wheel, source / "wheels")
    for name in _CONTENTS:
        if (ROOT / name).is_dir():
            shutil.copytree(ROOT / name, source / name)
        else:
            shutil.copy(ROOT / name, source)
    names = [f"./wheels/{wheel.name}" for wheel in wheels]
    lists = f"platforms = {json.dumps(list(platforms))}\nwheels = {json.dumps(names, indent=2)}"
    manifest = (ROOT / "blender_manifest.toml").read_text(encoding="utf-8")
    manifest = re.sub(r"^# tools/build_zips.*", lists, manifest, flags=re.MULTILINE)
    (source / "blender_manifest.toml").write_text(manifest, encoding="utf-8")


def _call(*command: str | Path) -> None:
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{done.stdout}{done.stderr}This failed: {' '.join(map(str, command))}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--python",
        nargs="+",
        default=sorted(environments.BPY_FOR_PYTHON),
        metavar="X.Y",
        help="the Python versions of the Blenders to serve (default: %(default)s)",
    )
    parser.add_argument(
        "--platform",
        nargs="+",
        choices=PLATFORMS,
        default=_USUAL_PLATFORMS,
        metavar="NAME",
        help=f"any of {', '.join(PLATFORMS)} (default: the first three)",
    )
    parser.add_argument("--output", type=Path, default=ROOT / "dist", help="default: dist/")
    options = parser.parse_args()
    versions, platforms = sorted(set(options.python)), sorted(set(options.platform))
    for path in build(environments.with_blender(), versions, platforms, options.output):
        print(f"{path} ({path.stat().st_size / 1e6:.0f} MB), validated")


if __name__ == "__main__":
    main()
