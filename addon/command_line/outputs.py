"""Which file each input goes to, and writing that leaves a whole file or none."""

import filecmp
import glob
import os
import secrets
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from ...kernels.errors import RefineError

POINT_SUFFIXES = (".csv", ".xyz", ".txt", ".tsv", ".dat", ".asc", ".pts")
GLTF_SUFFIXES = (".glb", ".gltf")
SUFFIXES = (".blend", ".obj", ".ply", ".stl", *GLTF_SUFFIXES, *POINT_SUFFIXES)
_PARTIAL = ".subdivkit-partial-"


class Job(NamedTuple):
    input: Path
    output: Path


def plan(inputs: Sequence[Path], output: str, ending: str | None, report: Path | None) -> list[Job]:
    """Pair inputs with outputs. Refuses a plan in which one file would replace another."""
    paths = [path for pattern in inputs for path in _expanded(pattern)]
    target = Path(output)
    if target.is_dir() or output.endswith(("/", os.sep)) or not target.suffix:
        suffix = f".{ending}" if ending else None
        jobs = [Job(path, target / (path.stem + (suffix or path.suffix))) for path in paths]
    elif len(paths) > 1:
        raise RefineError(f"{len(paths)} inputs cannot all go to {target}. Give a folder to -o.")
    elif ending and target.suffix.lower() != f".{ending}":
        raise RefineError(f"--format {ending} does not match {target}. Leave --format out.")
    else:
        jobs = [Job(paths[0], target)]

    readers = {_identity(job.input): job for job in jobs}
    writers: dict[object, Job] = {}
    for job in jobs:
        for path in job:
            if path.suffix.lower() not in SUFFIXES:
                raise RefineError(f"{path} has no known ending. Use one of {' '.join(SUFFIXES)}.")
        place = _identity(job.output)
        other = writers.get(place, readers.get(place, job))
        if other is not job:
            raise RefineError(
                f"{job.input} and {other.input} both need {job.output}. "
                "Run them apart, with different outputs."
            )
        writers[place] = job
    if report is not None and _identity(report) in readers | writers:
        raise RefineError(f"The report would replace {report}. Give it a name of its own.")
    return jobs


def _expanded(pattern: Path) -> list[Path]:
    """Windows shells and farm managers pass wildcards on as they are."""
    found = [Path(pattern.anchor)]
    for part in pattern.parts[bool(pattern.anchor) :]:
        found = [folder / name for folder in found for name in _matches(folder, part)]
    return found or [pattern]


def _matches(folder: Path, pattern: str) -> list[str]:
    """Brackets are part of a name where a name has them, and else a set of characters."""
    if os.path.exists(folder / pattern):
        return [pattern]
    literal = glob.glob(pattern.replace("[", "[[]"), root_dir=folder)
    return sorted(literal or glob.glob(pattern, root_dir=folder))


def _identity(path: Path) -> object:
    """Equal for all names of one file, as on a disk that ignores case."""
    with suppress(OSError):
        if (status := path.stat()).st_ino:
            return status.st_dev, status.st_ino
    return os.path.normcase(os.path.realpath(path))


@contextmanager
def _hidden_folder(parent: Path) -> Iterator[Path]:
    # Not tempfile's: on Windows, files would take its private access list along when they move.
    folder = parent.absolute() / f"{_PARTIAL}{secrets.token_hex(4)}"
    folder.mkdir()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


class Writer:
    """Writes the files of one run."""

    def __init__(self, overwrite: bool) -> None:
        self._overwrite = overwrite
        self._written: set[object] = set()

    @contextmanager
    def whole(self, target: Path) -> Iterator[Path]:
        """A hidden path to write to. What is written there becomes `target` if the block ends well.

        Files written beside it, such as materials and textures, come along and arrive first.
        """
        target.parent.mkdir(parents=True, exist_ok=True)
        with _hidden_folder(target.parent) as folder:
            # A .blend file refers to others relative to its own folder, but not to its own name.
            beside = target.suffix.lower() == ".blend"
            main = (
                Path(f"{folder}.blend")
                if beside
                else folder / (target.stem + target.suffix.lower())
            )
            try:
                yield main
                if not main.is_file():
                    raise RefineError(f"Blender wrote nothing for {target}.")
                others = (path for path in folder.rglob("*") if path.is_file() and path != main)
                moves = {path: target.parent / path.relative_to(folder) for path in others}
                self._move({**moves, main: target})
            finally:
                main.unlink(missing_ok=True)

    def _move(self, moves: dict[Path, Path]) -> None:
        for source, target in moves.items():
            if target.exists() and not filecmp.cmp(source, target, shallow=False):
                if _identity(target) in self._written:
                    raise RefineError(f"Another input has written {target}. Use another folder.")
                if not self._overwrite:
                    raise RefineError(f"{target} exists. Give --overwrite to replace it.")
        for source, target in moves.items():
            target.parent.mkdir(parents=True, exist_ok=True)
            with source.open("rb+") as file:
                os.fsync(file.fileno())
            source.replace(target)
            self._written.add(_identity(target))
