"""Defacet beside Manifold: how near machined parts end to their true solids, and how soon."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import igl
import manifold3d
import numpy as np

import subdivkit as sk
from subdivkit.kernels.geometry import Array

from .measure import Figure, Ratio, in_turn

Mesh = tuple[Array, Array]
# In millimetres.
_TOLERANCE = 0.01


def speed(data: Path) -> Iterator[Figure | Ratio]:
    """Each file of `parts` has a coarse export, and the same solid meshed finely."""
    gains = []
    for path in sorted((data / "parts").glob("*.npz")):
        with np.load(path) as part:
            coarse, true = (
                (part["vertices"], part["faces"]),
                (part["true_vertices"], part["true_faces"]),
            )
        result = sk.refine_mesh(*coarse, sk.Defacet())
        before, ours = (
            apart(coarse, true),
            apart((result.vertices, np.asarray(result.faces)), true),
        )
        gains.append(before / ours)
        name = path.stem.replace("_", " ").capitalize()
        yield Figure(f"{name}: from its solid, as exported", before, "mm")
        yield Figure(f"{name}: Defacet, level 2", ours, "mm", before)
        yield Figure(f"{name}: Manifold, each edge in four", apart(by_manifold(coarse), true), "mm")
        yield Figure(
            f"{name}: Defacet, to 0.01", apart(_ours(coarse, _TOLERANCE), true), "mm", before
        )
        yield Figure(
            f"{name}: Manifold, to 0.01", apart(by_manifold(coarse, _TOLERANCE), true), "mm"
        )
        yield from _times(name, coarse)
    if gains:
        yield Figure(
            "Median distance after over before", 1 / float(np.median(gains)), "times", 1 / 3
        )


def _times(name: str, mesh: Mesh) -> Iterator[Ratio]:
    for work, tolerance in (("level 2", None), ("to 0.01", _TOLERANCE)):
        ours, peer = in_turn(partial(_ours, mesh, tolerance), partial(by_manifold, mesh, tolerance))
        yield Ratio(f"{name}: Defacet, {work}", ours, "Manifold", peer)


def _ours(mesh: Mesh, tolerance: float | None = None) -> Mesh:
    result = sk.refine_mesh(
        *mesh, sk.Defacet(), tolerance=tolerance, adaptive=tolerance is not None, bounds=False
    )
    return result.vertices, np.asarray(result.faces)


def by_manifold(mesh: Mesh, tolerance: float | None = None) -> Mesh:
    solid = manifold3d.Manifold(
        manifold3d.Mesh(mesh[0].astype(np.float32), mesh[1].astype(np.uint32))
    )
    smooth = solid.calculate_normals(35).smooth_by_normals()
    result = (smooth.refine_to_tolerance(tolerance) if tolerance else smooth.refine(4)).to_mesh()
    return np.array(result.vert_properties[:, :3]), np.array(result.tri_verts)


def apart(a: Mesh, b: Mesh) -> float:
    """Both ways, from the vertices and the middles of edges and faces."""
    squares = []
    for (vertices, faces), other in ((a, b), (b, a)):
        corners = vertices.astype(np.float64)[faces]
        middles = (corners + np.roll(corners, 1, axis=1)) / 2
        points = np.concatenate([vertices, middles.reshape(-1, 3), corners.mean(axis=1)])
        target = other[0].astype(np.float64), other[1].astype(np.int64)
        squares.append(igl.point_mesh_squared_distance(points, *target)[0].max())
    return float(np.sqrt(max(squares)))
