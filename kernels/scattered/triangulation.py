"""Triangles over scattered points, given a function for the Delaunay triangles of a plane."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..checks.coordinates import check_points
from ..errors import RefineError
from ..geometry import Array, MeshData
from .checks import check_count, check_not_on_a_line, is_flat
from .improve import even_valences, side_keys, twins, without_slivers
from .lines import (
    NO_LINES,
    Lines,
    enclosed,
    lines_of,
    refuse_uneven_crossings,
    triangle_mesh,
    with_crossings,
)
from .repeats import Merge, conflicts, first_repeats, refuse_conflicts
from .stars import frames, made_round

# Faces that meet at more than 120 degrees are folded: points of two layers were joined.
_FOLDED = -0.5
# Points lie in layers if this share of the edges is folded, or of the places repeated.
_LAYERED_SHARE = 0.1
_FEWEST_IN_LAYERS = 30
# In a large cloud, layers are first looked for among this many points.
_SAMPLE = 3000
# A star has no more than this share of folded valleys. A few heights on rough ground can pass for
# one, so where that is the other choice, valleys of 60 degrees count.
_STAR_SHARE, _DEEP_VALLEY = 0.01, 0.5
_NOT_A_STAR = (
    "The points are not star-shaped: seen from their middle, some hide others. Separate them "
    "into parts that are, or make a mesh of them and use Ten-Point Surface."
)
_LAYERS = (
    "The heights jump up and down, as if the points lay in layers, but they are not "
    "clearly star-shaped. Set Shape to Heights for rough ground, or try Closed."
)
_LINE_OPTIONS = ("breaklines", "outline", "holes")


class PlaneMesh(NamedTuple):
    """A constrained Delaunay triangulation. Crossings are numbered after the given places."""

    # (m, 3), counter-clockwise.
    triangles: Array
    # (k, 2): the places where lines cross.
    crossings: Array = np.zeros((0, 2))
    # (j, 3): the two ends of an edge, and a line that it is a piece of.
    pieces: Array = np.zeros((0, 3), np.int32)


# From (n, 2) different places, and (l, 2) lines between them.
Delaunay = Callable[[Array, Array], PlaneMesh]


@dataclass(frozen=True, eq=False, kw_only=True)
class Triangulated(MeshData):
    """The refiner's input: the points that are used, with triangles for faces."""

    # Per point, the input point that it stands for; -1 where lines cross.
    sources: Array
    closed: bool = False
    # How many points were merged into one of another height.
    repeats: int = 0
    warnings: tuple[str, ...] = ()


def triangulated(cloud: MeshData, values: Mapping[str, Any], delaunay: Delaunay) -> Triangulated:
    points = check_points(cloud.positions, dimension=3)
    check_count(points)
    uses_lines = any(values[name] for name in _LINE_OPTIONS)
    lines = lines_of(cloud) if uses_lines else NO_LINES
    attributes = {name: item for name, item in cloud.attributes.items() if item.domain == "POINT"}
    cloud = MeshData(points, attributes=attributes)
    if values["shape"] == "closed":
        return _closed(cloud, values, delaunay)

    firsts = first_repeats(points[:, :2])
    merge = Merge(firsts, points[:, 2], "error")
    ends = merge.places[lines.ends]
    distinct = np.unique(side_keys(ends)[::2], return_index=True)[1]
    distinct = distinct[ends[distinct, 0] != ends[distinct, 1]]
    lines = Lines(lines.ends[distinct], lines.marked[distinct])
    places = points[merge.kept, :2]
    flat = is_flat(places)
    advice, undecided = "", values["shape"] == "auto" and not (flat or uses_lines)
    over_others = (points[:, 2] != points[firsts, 2]).sum() * (values["repeats"] == "error")
    stacked = over_others > max(2, _LAYERED_SHARE * len(points))
    if undecided and not stacked and len(places) > 10 * _SAMPLE:
        undecided = _sample_is_layered(points[merge.kept], delaunay)
    plane = PlaneMesh(np.zeros((0, 3), int)) if flat else delaunay(places, ends[distinct])

    if undecided:
        large = len(places) >= _FEWEST_IN_LAYERS
        if stacked or (large and _is_layered(_unit_box(points[merge.kept]), plane.triangles)):
            try:
                return _closed(cloud, values, delaunay, _FOLDED if stacked else _DEEP_VALLEY)
            except RefineError as error:
                advice = f" They form no closed shape either. {error}" if stacked else ""
    if values["repeats"] == "error":
        refuse_conflicts(points, firsts, advice)
    check_not_on_a_line(points)
    mesh = _heights(cloud, firsts, lines, plane, values)
    if undecided and _is_layered(mesh.positions, mesh.corner_verts.reshape(-1, 3)):
        return replace(mesh, warnings=(*mesh.warnings, _LAYERS))
    return mesh


def _heights(
    cloud: MeshData, firsts: Array, lines: Lines, plane: PlaneMesh, values: Mapping[str, Any]
) -> Triangulated:
    count, repeats = len(firsts), len(conflicts(cloud.positions, firsts))
    # The point for each of the plane's places.
    numbers = np.flatnonzero(firsts == np.arange(count))
    if len(plane.crossings):
        # Each line gets a point of its own at a crossing, and these are repeats like any others.
        on_lines = np.concatenate([plane.pieces[:, ::2], plane.pieces[:, 1:]]) - [len(numbers), 0]
        crossing, line = np.unique(on_lines[on_lines[:, 0] >= 0], axis=0).T
        cloud = with_crossings(cloud, plane.crossings[crossing], lines.ends[line])
        firsts = first_repeats(cloud.positions[:, :2])
        numbers = np.append(numbers, count + np.unique(crossing, return_index=True)[1])
        if values["repeats"] == "error":
            refuse_uneven_crossings(cloud.positions, firsts, lines.ends[line])
    merge = Merge(firsts, cloud.positions[:, 2], values["repeats"])
    points, numbers = merge.values(cloud.positions), merge.places[numbers]
    triangles = _with_different_corners(numbers[plane.triangles])
    lines = Lines(numbers[plane.pieces[:, :2]], lines.marked[plane.pieces[:, 2]])

    warnings = []
    if values["outline"] or values["holes"]:
        kept, has_holes = enclosed(triangles, lines, values["outline"], values["holes"])
        triangles = triangles[kept]
        if values["holes"] and not has_holes:
            warnings.append("Holes is on, but there is no closed loop of edges to cut one.")
    if values["breaklines"] and len(lines.ends) == 0:
        warnings.append(
            "Breaklines is on, but there are no edges to follow. Join points by edges, or mark "
            "edges between faces Sharp."
        )
    places = np.column_stack([points[:, :2], np.ones(len(points))])
    places[:, :2] -= places[0, :2].copy()
    if values["drop_slivers"]:
        triangles = without_slivers(places, triangles, lines.ends)
    if values["flip_edges"]:
        triangles = even_valences(places, triangles, lines.ends)

    sharp = NO_LINES.ends
    if values["breaklines"]:
        sharp = np.unique(np.sort(lines.ends, axis=1), axis=0)
        sharp = sharp[np.isin(side_keys(sharp)[::2], side_keys(triangles))]
    used = np.bincount(triangles.ravel(), minlength=len(points)) > 0
    if len(lost := merge.kept[~used & (merge.kept < count)]):
        warnings.append(
            f"Points outside the outline or in holes were left out ({len(lost):,}, the first is "
            f"point {lost[0]})."
        )
    numbers = np.cumsum(used) - 1
    mesh = triangle_mesh(points[used], numbers[triangles], numbers[sharp])
    for name, item in cloud.attributes.items():
        item = merge.attribute(item)
        mesh.attributes.setdefault(name, replace(item, values=item.values[used]))
    sources = np.where(merge.kept < count, merge.kept, -1)[used]
    return Triangulated(**vars(mesh), sources=sources, repeats=repeats, warnings=tuple(warnings))


def _with_different_corners(triangles: Array) -> Array:
    """Rounding can put a crossing on a point that was there."""
    different: Array = triangles[(triangles != np.roll(triangles, 1, axis=1)).all(axis=1)]
    return different


def _is_layered(points: Array, triangles: Array) -> bool:
    return _folded_share(points, triangles) > _LAYERED_SHARE


def _sample_is_layered(points: Array, delaunay: Delaunay) -> bool:
    """Layers show at any density, but noise looks like them only between near points."""
    sample = points[np.random.default_rng(0).choice(len(points), _SAMPLE, replace=False)]
    if is_flat(sample[:, :2]):
        return True
    triangles = delaunay(sample[:, :2], NO_LINES.ends).triangles
    return _is_layered(_unit_box(sample), triangles) or _is_layered(sample, triangles)


def _folded_share(points: Array, triangles: Array, valley: float | None = None) -> float:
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


def _unit_box(points: Array) -> Array:
    """So that a flattened ball folds as much as a round one."""
    scaled: Array = (points - points[0]) / np.maximum(np.ptp(points, axis=0), 1e-30)
    return scaled


def _closed(
    cloud: MeshData, values: Mapping[str, Any], delaunay: Delaunay, valley: float = _FOLDED
) -> Triangulated:
    """The hull of the directions from the middle, by stereographic projection from one of them."""
    merge = Merge(first_repeats(cloud.positions), cloud.positions[:, 2], "error")
    points = merge.values(cloud.positions)
    if is_flat(points):
        raise RefineError("The points lie in one plane, so they enclose nothing. Use Heights.")
    round_points = made_round(points.astype(np.float64))[0]
    lengths = np.linalg.norm(round_points, axis=1, keepdims=True)
    if lengths.min() < 1e-6 * lengths.max():
        middle = merge.kept[lengths.argmin()]
        raise RefineError(f"Point {middle} is in the very middle. {_NOT_A_STAR}")
    directions = round_points / lengths
    pole = directions[-1]
    nearness = ((directions[:-1] - pole) ** 2).sum(axis=1, keepdims=True)
    places = directions[:-1] @ frames(pole[None])[0, 1::-1].T
    places = (places / np.maximum(nearness, 1e-30)).astype(np.float32)
    if nearness.min() < 1e-14 or (first_repeats(places) != np.arange(len(places))).any():
        raise RefineError(_NOT_A_STAR)
    triangles = delaunay(places, NO_LINES.ends).triangles
    sides = np.flatnonzero(twins(triangles) < 0)
    ends = triangles[sides // 3, (sides + 1) % 3], triangles.ravel()[sides]
    triangles = np.vstack([triangles, np.column_stack([*ends, np.full(len(sides), len(places))])])
    surrounds = np.linalg.det(directions[triangles]).min() > -1e-6
    if not surrounds or _folded_share(round_points, triangles, valley) > _STAR_SHARE:
        raise RefineError(_NOT_A_STAR)
    if values["flip_edges"]:
        triangles = even_valences(directions, triangles, NO_LINES.ends)
    mesh = triangle_mesh(points, triangles, NO_LINES.ends)
    mesh.attributes.update({name: merge.attribute(item) for name, item in cloud.attributes.items()})
    return Triangulated(**vars(mesh), sources=merge.kept, closed=True)
