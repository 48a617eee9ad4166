"""Compiles the kernels of the bounds, which are the same for every scheme, without any scheme."""

import numpy as np

from ..meshes.rule import Splitter
from .constants import Table
from .evaluate import Job, apply_tables
from .folds import fold_bounds
from .patches import Catalogue
from .tiles import mark_rings
from .vertex_bounds import raise_to_faces


def compile_bounds(quads: bool, polygons: bool) -> None:
    """In the order of their use. `quads` and `polygons` say what faces the result has."""
    # The regular patch is never split here.
    splitter = Splitter(4, 2, lambda cells, linked: cells, np.zeros(0))
    patch = Catalogue(splitter, 1).regular
    zeros, first = np.zeros((1, patch.size - 1)), np.zeros(1, np.int32)
    mark_rings(patch.cells.verts, 4, first, 1, np.zeros(patch.size, np.uint8), np.zeros(1, bool))
    table, points = Table(zeros, first[None], zeros, zeros[:, :1]), np.zeros((patch.size, 3))
    apply_tables([Job(patch, table, patch.cells, first, points)], np.zeros(1))
    verts = np.arange(5 if polygons else 4, dtype=np.int32)
    offsets = np.array([0, len(verts)], np.int32)
    raise_to_faces(offsets, verts, np.zeros(1), np.zeros(len(points)))
    if quads:
        fold_bounds(offsets, verts, points)
