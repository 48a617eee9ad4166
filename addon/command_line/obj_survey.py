"""An OBJ file of points and lines. Blender's importer drops the points that are on no line."""

import tempfile
from itertools import pairwise
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ..geometry.attributes import write_values
from . import formats
from .outputs import Job


def load(job: Job, warnings: list[str]) -> None:
    formats.load(job, warnings)
    rows = [row for row in map(bytes.split, job.input.read_bytes().splitlines()) if row]
    points = [row for row in rows if row[0] == b"v"]
    lost = len(points) - sum(len(mesh.vertices) for mesh in bpy.data.meshes)
    if lost <= 0:
        return
    if any(row[0] == b"f" for row in rows):
        warnings.append(f"Points that are in no face are not read ({lost:,}). Remove the faces.")
        return
    with tempfile.TemporaryDirectory() as folder:
        alone = Path(folder, job.input.name)
        alone.write_bytes(b"".join(b" ".join(row) + b"\n" for row in points))
        formats.load(job._replace(input=alone), [])
    mesh: Any = bpy.data.meshes[0]
    edges = _edges(rows, len(mesh.vertices))
    mesh.edges.add(len(edges))
    write_values(mesh, ".edge_verts", "INT32_2D", "EDGE", np.array(edges))
    mesh.update()


def _edges(rows: list[list[bytes]], count: int) -> list[tuple[int, int]]:
    """Numbers count from 1, or back from the last point so far."""
    edges, so_far = set(), 0
    for kind, *words in rows:
        so_far += kind == b"v"
        if kind == b"l":
            texts = (word.partition(b"/")[0] for word in words)
            numbers = (int(text) for text in texts if text.removeprefix(b"-").isdigit())
            for pair in pairwise(n - 1 if n >= 0 else so_far + n for n in numbers):
                if 0 <= min(pair) < max(pair) < count:
                    edges.add((min(pair), max(pair)))
    return sorted(edges)
