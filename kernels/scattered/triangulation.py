"""Triangles over scattered points, given a function for the Delaunay triangles of a plane."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..checks.coordinates import check_points
from ..errors import RefineError
from ..geometry import Array, MeshData
from .checks import check_count, check_heights, first_repeats, is_flat
from .improve import even_valences, twins, without_slivers
from .stars import frames, made_round

# From (n, 2) different places to (m, 3) counter-clockwise triangles.
Delaunay = Callable[[Array], Array]

# Faces that meet at more than 120 degrees are folded: points of two layers were joined.
_FOLDED = -0.5
# Points lie in layers if this share of the edges is folded, or of the places repeated.
LAYERED_SHARE = 0.1
_FEWEST_IN_LAYERS = 30
# A star has no more than this share of folded valleys. A few heights on rough ground can pass for
# one, so where that is the other choice, valleys of 60 degrees count.
_STAR_SHARE, _DEEP_VALLEY = 0.01, 0.5
_NOT_A_STAR = (
    "The points are not star-shaped: seen from their middle, some hide others. Separate them "
    "into parts that are, or make a mesh of them and use Ten-Point Surface."
)


class _Found(NamedTuple):
    # The points that are no repeats, and triangles of their numbers within those.
    kept: Array
    triangles: Array


def triangulated(cloud: MeshData, values: Mapping[str, Any], delaunay: Delaunay) -> MeshData:
    """The points and their attributes, without repeats, with triangles for faces."""
    points = check_points(cloud.positions, dimension=3)
    check_count(points)
    kept, triangles = _find(points, values, delaunay)
    attributes = {
        name: item if len(kept) == len(points) else replace(item, values=item.values[kept])
        for name, item in cloud.attributes.items()
        if item.domain == "POINT"
    }
    return triangle_mesh(points[kept], triangles, attributes)


def triangle_mesh(points: Array, triangles: Array, attributes: dict[str, Any]) -> MeshData:
    offsets = np.arange(0, triangles.size + 1, 3, dtype=np.int32)
    return MeshData(points, offsets, triangles.astype(np.int32).ravel(), attributes=attributes)


def folded_share(points: Array, triangles: Array, valley: float | None = None) -> float:
    """The share of inner edges that are folded, or valleys with a cosine below `valley`."""
    corners = points[triangles].astype(np.float64)
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-300)
    twin = twins(triangles)
    sides = np.flatnonzero(twin > np.arange(len(twin)))
    here, there = sides // 3, twin[sides] // 3
    cosines = np.einsum("ex,ex->e", normals[here], normals[there])
    folded = cosines < (_FOLDED if valley is None else valley)
    if valley is not None:
        apexes = corners[there, (twin[sides] + 2) % 3] - corners[here, 0]
        folded &= np.einsum("ex,ex->e", normals[here], apexes) > 0
    return float(folded.sum()) / max(len(sides), 1)


def _find(points: Array, values: Mapping[str, Any], delaunay: Delaunay) -> _Found:
    if values["shape"] == "closed":
        return _closed(points, values, delaunay)
    firsts = first_repeats(points[:, :2])
    kept = np.flatnonzero(firsts == np.arange(len(points)))
    triangles = np.zeros((0, 3), int) if is_flat(points[kept, :2]) else delaunay(points[kept, :2])
    advice = ""
    if values["shape"] == "auto" and len(triangles):
        stacked = (points[:, 2] != points[firsts, 2]).sum() > max(2, LAYERED_SHARE * len(points))
        large = len(kept) >= _FEWEST_IN_LAYERS
        if stacked or (large and folded_share(_unit_box(points[kept]), triangles) > LAYERED_SHARE):
            try:
                return _closed(points, values, delaunay, _FOLDED if stacked else _DEEP_VALLEY)
            except RefineError as error:
                advice = f" They form no closed shape either. {error}" if stacked else ""
    check_heights(points, firsts, advice)
    places = np.column_stack([points[kept, :2], np.ones(len(kept))])
    places[:, :2] -= places[0, :2].copy()
    if values["drop_slivers"]:
        triangles = without_slivers(places, triangles)
    return _Found(kept, even_valences(places, triangles) if values["flip_edges"] else triangles)


def _unit_box(points: Array) -> Array:
    """So that a flattened ball folds as much as a round one."""
    scaled: Array = (points - points[0]) / np.maximum(np.ptp(points, axis=0), 1e-30)
    return scaled


def _closed(
    points: Array, values: Mapping[str, Any], delaunay: Delaunay, valley: float = _FOLDED
) -> _Found:
    """The hull of the directions from the middle, by stereographic projection from one of them."""
    kept = np.flatnonzero(first_repeats(points) == np.arange(len(points)))
    if is_flat(points[kept]):
        raise RefineError("The points lie in one plane, so they enclose nothing. Use Heights.")
    round_points = made_round(points[kept].astype(np.float64))[0]
    lengths = np.linalg.norm(round_points, axis=1, keepdims=True)
    if lengths.min() < 1e-6 * lengths.max():
        raise RefineError(f"Point {kept[lengths.argmin()]} is in the very middle. {_NOT_A_STAR}")
    directions = round_points / lengths
    pole = directions[-1]
    nearness = ((directions[:-1] - pole) ** 2).sum(axis=1, keepdims=True)
    places = directions[:-1] @ frames(pole[None])[0, 1::-1].T
    places = (places / np.maximum(nearness, 1e-30)).astype(np.float32)
    if nearness.min() < 1e-14 or (first_repeats(places) != np.arange(len(places))).any():
        raise RefineError(_NOT_A_STAR)
    triangles = delaunay(places)
    rim = np.flatnonzero(twins(triangles) < 0)
    cap = triangles[rim // 3, (rim + 1) % 3], triangles.ravel()[rim], np.full(len(rim), len(places))
    triangles = np.concatenate([triangles, np.column_stack(cap)])
    surrounds = np.linalg.det(directions[triangles]).min() > -1e-6
    if not surrounds or folded_share(round_points, triangles, valley) > _STAR_SHARE:
        raise RefineError(_NOT_A_STAR)
    return _Found(kept, even_valences(directions, triangles) if values["flip_edges"] else triangles)
