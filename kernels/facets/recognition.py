"""Finds the triangles whose vertices lie exactly on a sphere, a torus, a cone or a cylinder.

A few vertices propose a shape, which then takes in every neighbour that fits. It counts only if it
passes through more places than any shape of its kind could be made to.
"""

from typing import NamedTuple

import numpy as np

from ..geometry import Array
from ..runtime.jit import in_place, kernel
from ..runtime.vectors import add_scaled, dot, load, scale, store, subtract
from ..topology.polygons import offsets_of
from . import shapes
from .sections import Sections
from .shapes import CONE, CYLINDER, RADIUS, SPHERE, TORUS, axis_of, locate, measure, unit
from .triangles import Triangles, next_of, previous_of

# Cosines: of the largest angle between a triangle and its shape, and of the largest turn of a ring.
_FACING, _RING_TURN = 0.7, 0.6
_FEWEST_VERTICES, _LARGEST_FAN, _REFITS = 9, 24, 8


class Recognised(NamedTuple):
    # Per triangle: the number of its shape, or -1, and the kind of that.
    regions: Array
    kinds: Array
    # Per corner: the shape's normal.
    normals: Array


class _Mesh(NamedTuple):
    points: Array
    verts: Array
    # -1 across sharp edges.
    twin: Array
    normals: Array
    # The half-edges that leave vertex v are `leaving[starts[v]:starts[v + 1]]`.
    starts: Array
    leaving: Array
    # Per corner: on none of its facet's bends. A Boolean cut through a faceted cylinder makes such
    # vertices, and they lie inside it.
    in_facet: Array
    tolerance: float


class _Growth(NamedTuple):
    """The region that is being grown. Its members have the current stamp."""

    faces: Array
    vertices: Array
    face_stamps: Array
    vertex_stamps: Array
    # Per triangle: whether it may join.
    free: Array
    # The stamp, and the numbers of faces and vertices.
    counts: Array


def recognise(mesh: Triangles, sections: Sections) -> Recognised:
    planar, sectors = sections.facet_sizes > 2, mesh.sectors(~sections.steep)
    in_facet = (np.bincount(sectors, sections.bent) == 0)[sectors] & np.repeat(planar, 3)
    count = len(mesh.points)
    low, size = mesh.points[mesh.verts[0]], mesh.lengths.max()
    known = _Mesh(
        (mesh.points - low) / size,
        mesh.verts,
        np.where(sections.steep, -1, mesh.twin),
        mesh.normals,
        offsets_of(np.bincount(mesh.verts, minlength=count)),
        np.argsort(mesh.verts, kind="stable"),
        in_facet,
        8 * mesh.noise / size,
    )
    regions, kinds = np.full((2, mesh.count), -1)
    found = Recognised(regions, kinds, np.zeros((len(mesh.verts), 3)))
    free = ~planar
    for kind in (SPHERE, TORUS, CONE, CYLINDER):
        faces, vertices = np.zeros((2, mesh.count), np.int64), np.zeros((2, count), np.int64)
        growth = _Growth(faces[0], vertices[0], faces[1], vertices[1], free, np.zeros(3, np.int64))
        _search(known, kind, growth, np.empty(9), found)
        free |= found.regions < 0
    return found


@kernel
def _search(mesh: _Mesh, wanted: int, growth: _Growth, shape: Array, found: Recognised) -> None:
    tried = np.zeros(len(mesh.verts), np.bool_)
    for side in range(len(mesh.verts)):
        seed = side // 3
        if tried[side] or not growth.free[seed] or found.regions[seed] >= 0:
            continue
        kind = _propose(mesh, side, wanted, shape)
        sag = _sag(mesh, seed, shape) if kind >= 0 else 0.0
        if not sag > 4 * mesh.tolerance:
            continue
        # So few vertices fix a shape only roughly.
        _grow(mesh, seed, shape, max(mesh.tolerance, sag / 100), growth)
        for _ in range(_REFITS):
            before = growth.counts[2]
            if before < _FEWEST_VERTICES:
                break
            for _ in range(2):
                shapes.refit(shape, kind, mesh.points, growth.vertices[:before])
            _grow(mesh, seed, shape, mesh.tolerance, growth)
            if growth.counts[2] == before:
                break
        if growth.counts[2] < _FEWEST_VERTICES:
            continue
        is_real = _is_evident(mesh, seed, kind, shape, growth)
        for face in growth.faces[: growth.counts[1]]:
            for corner in range(3 * face, 3 * face + 3):
                if is_real:
                    # Where two cylinders cross, a triangle can have its corners on both.
                    slant = abs(dot(load(mesh.normals, face), axis_of(shape)))
                    growth.free[face] = kind == CYLINDER and slant > 0.01
                    found.regions[face], found.kinds[face] = seed, kind
                    normal = unit(measure(shape, load(mesh.points, mesh.verts[corner]))[1])
                    facing = dot(normal, load(mesh.normals, face))
                    store(found.normals, corner, scale(np.sign(facing), normal))
                else:
                    tried[corner] |= _proposes_again(mesh, corner, wanted, shape, growth)


@in_place
def _proposes_again(mesh: _Mesh, side: int, wanted: int, shape: Array, growth: _Growth) -> bool:
    if wanted == SPHERE or wanted == CYLINDER:
        return _is_inner(mesh, side, growth)
    a = locate(shape, load(mesh.points, mesh.verts[side]))
    b = locate(shape, load(mesh.points, mesh.verts[next_of(side)]))
    return bool(np.hypot(a[0] - b[0], a[1] - b[1]) < 8 * mesh.tolerance)


@in_place
def _is_inner(mesh: _Mesh, side: int, growth: _Growth) -> bool:
    other = mesh.twin[side]
    return bool(other >= 0 and growth.face_stamps[other // 3] == growth.counts[0])


@in_place
def _propose(mesh: _Mesh, side: int, wanted: int, shape: Array) -> int:
    """Set the shape that the vertices round a half-edge lie on. Returns its kind, or -1."""
    points, verts, apex = mesh.points, mesh.verts, mesh.verts[previous_of(side)]
    a, b, c = load(points, verts[side]), load(points, verts[next_of(side)]), load(points, apex)
    if wanted == SPHERE or wanted == CYLINDER:
        if mesh.twin[side] < side:
            return -1
        d = load(points, verts[previous_of(mesh.twin[side])])
        if abs(dot(subtract(d, a), load(mesh.normals, side // 3))) < mesh.tolerance:
            return -1
        if wanted == SPHERE:
            shapes.set_sphere(shape, a, b, c, d)
        else:
            axis = unit(subtract(b, a))
            c = add_scaled(c, dot(subtract(a, c), axis), axis)
            shapes.set_circle(shape, c, a, add_scaled(d, dot(subtract(a, d), axis), axis))
        return wanted
    if not _set_ring(mesh, side, shape):
        return -1
    radius, z, _ = locate(shape, c)
    x = radius - shape[RADIUS]
    if wanted == CONE:
        if abs(x) < 4 * mesh.tolerance:
            return CYLINDER
        shapes.set_profile(shape, c, 0.0)
        return CONE if abs(z) > 4 * mesh.tolerance else -1
    best, curvature = _RING_TURN, 0.0
    for onward in mesh.leaving[mesh.starts[apex] : mesh.starts[apex + 1]][:_LARGEST_FAN]:
        further, level, _ = locate(shape, load(points, verts[next_of(onward)]))
        dx, dz = further - radius, level - z
        lengths = np.hypot(x, z) * np.hypot(dx, dz)
        if np.hypot(dx, dz) > np.hypot(x, z) / 8 and x * dx + z * dz > best * lengths:
            best = (x * dx + z * dz) / lengths
            curvature = 2 * (x * dz - z * dx) / (lengths * np.hypot(x + dx, z + dz))
    shapes.set_profile(shape, c, curvature)
    return TORUS if abs(curvature) * (x * x + z * z) > 32 * mesh.tolerance else -1


@in_place
def _set_ring(mesh: _Mesh, side: int, shape: Array) -> bool:
    """The circle along a half-edge and an equally long one that continues it, if there is one."""
    vertex = mesh.verts[side]
    here, ahead = load(mesh.points, vertex), load(mesh.points, mesh.verts[next_of(side)])
    step = subtract(ahead, here)
    length, best = np.sqrt(dot(step, step)), _RING_TURN
    for other in mesh.leaving[mesh.starts[vertex] : mesh.starts[vertex + 1]][:_LARGEST_FAN]:
        behind = load(mesh.points, mesh.verts[next_of(other)])
        back = subtract(here, behind)
        if abs(np.sqrt(dot(back, back)) - length) < mesh.tolerance < length:
            if best < dot(step, back) / length**2 < 1 - mesh.tolerance / length - 1e-5:
                best = dot(step, back) / length**2
                shapes.set_circle(shape, behind, here, ahead)
    return bool(best > _RING_TURN)


@in_place
def _sag(mesh: _Mesh, face: int, shape: Array) -> float:
    """How far the shape is from the middle of a triangle's sides."""
    sag = 0.0
    for side in range(3 * face, 3 * face + 3):
        a, b = load(mesh.points, mesh.verts[side]), load(mesh.points, mesh.verts[next_of(side)])
        sag = max(sag, abs(measure(shape, add_scaled(a, 0.5, subtract(b, a)))[0]))
    return sag


@in_place
def _grow(mesh: _Mesh, seed: int, shape: Array, tolerance: float, growth: _Growth) -> None:
    counts = growth.counts
    counts[0], counts[1], counts[2] = counts[0] + 1, 0, 0
    _take_if_on(mesh, seed, shape, tolerance, growth)
    visited = 0
    while visited < counts[1]:
        face, visited = growth.faces[visited], visited + 1
        for other in mesh.twin[3 * face : 3 * face + 3]:
            if other >= 0 and growth.face_stamps[other // 3] != counts[0]:
                _take_if_on(mesh, other // 3, shape, tolerance, growth)


@in_place
def _take_if_on(mesh: _Mesh, face: int, shape: Array, tolerance: float, growth: _Growth) -> None:
    counts, facing = growth.counts, load(mesh.normals, face)
    if not growth.free[face]:
        return
    nearest, furthest = np.inf, 0.0
    is_cylinder = shape[shapes.TILT] == 0 and shape[shapes.CURVATURE] == 0
    for corner in range(3 * face, 3 * face + 3):
        vertex = mesh.verts[corner]
        distance, normal = measure(shape, load(mesh.points, vertex))
        is_cut = is_cylinder and mesh.in_facet[corner] and -shape[RADIUS] / 8 < distance < 0
        if not (abs(distance) <= tolerance or is_cut):
            return
        radius = locate(shape, load(mesh.points, vertex))[0]
        nearest, furthest = min(nearest, radius), max(furthest, radius)
        if abs(dot(normal, facing)) < _FACING and radius > 16 * tolerance:
            return
    if furthest - nearest < 4 * tolerance and abs(dot(facing, axis_of(shape))) > 0.9999:
        return  # A disc that closes a ring has all its vertices on the shape.
    growth.face_stamps[face] = counts[0]
    growth.faces[counts[1]], counts[1] = face, counts[1] + 1
    for corner in range(3 * face, 3 * face + 3):
        vertex = mesh.verts[corner]
        if growth.vertex_stamps[vertex] != counts[0] and not (
            is_cylinder and mesh.in_facet[corner]
        ):
            growth.vertex_stamps[vertex] = counts[0]
            growth.vertices[counts[2]], counts[2] = vertex, counts[2] + 1


@kernel
def _is_evident(mesh: _Mesh, seed: int, kind: int, shape: Array, growth: _Growth) -> bool:
    """Any two rings lie on a cone and on a sphere, any three on a torus, and so do four that are
    symmetric, as at a wheel with two chamfers."""
    ring, places = np.empty(9), np.empty((5, 3))
    vertices = growth.vertices[: growth.counts[2]]
    border, near_misses = _border(mesh, shape, growth)
    if 4 * near_misses > border:
        return False  # A piece of a finely cut surface, which leaves the shape little by little.
    if kind == SPHERE or kind == TORUS:
        surrounded = 0
        for vertex in vertices:
            for side in mesh.leaving[mesh.starts[vertex] : mesh.starts[vertex + 1]]:
                if not _is_inner(mesh, side, growth):
                    break
            else:
                surrounded += 1
        if surrounded < 2:
            return False
    if kind != SPHERE:
        rings = 5 if kind == TORUS else 3 if kind == CONE else 2
        if kind == CONE and border == 0:
            rings = 2
        spokes = 5 if kind == CYLINDER else 4
        has_rings = _count_places(mesh, shape, vertices, False, places) >= rings
        return has_rings and _count_places(mesh, shape, vertices, True, places) >= spokes
    for vertex in mesh.verts[3 * seed : 3 * seed + 3]:
        for side in mesh.leaving[mesh.starts[vertex] : mesh.starts[vertex + 1]][:_LARGEST_FAN]:
            if _set_ring(mesh, side, ring):
                if _count_places(mesh, ring, vertices, False, places) == 4:
                    return False
    return True


@in_place
def _border(mesh: _Mesh, shape: Array, growth: _Growth) -> tuple[int, int]:
    """The number of smooth edges round the region, and of those beyond which it nearly fits."""
    edges = near_misses = 0
    for face in growth.faces[: growth.counts[1]]:
        for side in range(3 * face, 3 * face + 3):
            if mesh.twin[side] >= 0 and not _is_inner(mesh, side, growth):
                beyond = load(mesh.points, mesh.verts[previous_of(mesh.twin[side])])
                miss = abs(measure(shape, beyond)[0]) / mesh.tolerance
                edges, near_misses = edges + 1, near_misses + (1 < miss < 12)
    return edges, near_misses


@in_place
def _count_places(mesh: _Mesh, shape: Array, vertices: Array, around: bool, places: Array) -> int:
    """How many different places, up to five, the vertices have along the profile or `around`."""
    count = 0
    for vertex in vertices:
        radius, level, outward = locate(shape, load(mesh.points, vertex))
        place = outward if around else (radius, level, 0.0)
        apart = 0.01 if around else shape[RADIUS] / 500 + 8 * mesh.tolerance
        for earlier in range(count):
            gap = subtract(place, load(places, earlier))
            if dot(gap, gap) < apart**2:
                break
        else:
            store(places, count, place)
            count += 1
            if count == len(places):
                break
    return count
