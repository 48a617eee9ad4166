"""The true parametric distance from a refined mesh to a much finer one, for tests and benchmarks.

A quad counts as drawn along its worse diagonal, or as bilinear; an n-gon by its worst triangle.
"""

from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np

import subdivkit as sk
from subdivkit.kernels.checks.meshes import check_mesh
from subdivkit.kernels.geometry import Array, MeshData
from subdivkit.kernels.results import MeshResult
from subdivkit.kernels.schemes.method import Settings
from subdivkit.kernels.surfaces.dual import DualSurface
from subdivkit.kernels.surfaces.methods import rule_of
from subdivkit.kernels.surfaces.planner import Planner
from subdivkit.kernels.topology.dual_faces import INNER
from subdivkit.kernels.topology.interpolate import blend_table
from subdivkit.kernels.topology.levels import Splitter
from subdivkit.kernels.topology.parents import normalised
from subdivkit.kernels.topology.polygons import Faces
from subdivkit.kernels.topology.quadrants import flat_points
from subdivkit.kernels.topology.split_quads import DUAL_QUADS, QUADS, TERNARY_QUADS
from subdivkit.kernels.topology.split_triangles import TRIANGLES


def nested_distance(coarse: MeshResult, fine: MeshResult) -> Array:
    """Per coarse vertex, for schemes whose faces are split into faces."""
    faces = np.asarray(coarse.faces)
    children = round((len(fine.faces) / len(faces)) ** (1 / (fine.levels - coarse.levels)))
    splitter: Splitter = (
        TRIANGLES if faces.shape[1] == 3 else QUADS if children == 4 else TERNARY_QUADS
    )
    table, rows = np.unique(
        blend_table(splitter, fine.levels - coarse.levels).round(14), axis=0, return_index=True
    )
    limit = fine.vertices[fine.corner_verts.reshape(len(faces), -1)[:, rows]]
    corners = coarse.vertices[faces].astype(np.float64)
    drawings = [table]
    if splitter.sides == 4:
        u, v = table[:, 1] + table[:, 2], table[:, 2] + table[:, 3]
        for weight in (np.minimum(u, v), np.maximum(u + v - 1, 0)):
            drawings.append(table + np.outer(weight - u * v, [1, -1, 1, -1]))
    gaps = [np.linalg.norm(limit - drawing @ corners, axis=2).max(axis=1) for drawing in drawings]
    mesh = Faces(len(coarse.vertices), coarse.face_offsets, coarse.corner_verts)
    return _around_vertices(mesh, np.max(gaps, axis=0))


def _unsplit_distance(coarse: MeshResult, fine: MeshResult) -> Array:
    """The same for polygons whose first step makes a quad at each corner."""
    mesh = Faces(len(coarse.vertices), coarse.face_offsets, coarse.corner_verts)
    own = coarse.vertices[mesh.verts].astype(np.float64)
    ahead, behind = (own + own[mesh.next]) / 2, (own + own[mesh.previous]) / 2
    quadrants = np.stack([own, ahead, mesh.mean(own)[mesh.face_of], behind], axis=1)
    limit = fine.vertices[fine.corner_verts].reshape(len(own), -1, 3)
    gaps = np.linalg.norm(limit - blend_table(QUADS, fine.levels - 1) @ quadrants, axis=2)
    return _around_vertices(mesh, np.maximum.reduceat(gaps.max(axis=1), mesh.offsets[:-1]))


def _around_vertices(mesh: Faces, per_face: Array) -> Array:
    distance = np.zeros(mesh.vertex_count)
    np.maximum.at(distance, mesh.verts, per_face[mesh.face_of])
    return distance


def doo_sabin_distance(mesh: MeshData, settings: Settings, ahead: int) -> Array:
    """Per vertex of the result. Doo-Sabin's faces are not nested, but their quadrants are."""
    rule, level = rule_of(settings.scheme), settings.levels
    surface = Planner(DualSurface).surface(check_mesh(mesh), None, rule, settings.values)
    assert isinstance(surface, DualSurface)
    pose = surface.pose(rule, mesh.positions)
    result: Any = surface.at(level)
    faces, positions = result.faces, result.positions(pose)
    if level == 0:
        drawn = flat_points(surface.cage.polygons.oriented, positions)[surface.levels.mesh(0).verts]
        quadrants = np.arange(len(faces.verts))
    else:
        drawn = rule.drawn(surface.levels.mesh(level - 1), pose.points(level - 1))
        quadrants = result.outlines.halves
    limit = rule.corners(surface.levels.mesh(level + ahead), pose.points(level + ahead))
    table, rows = np.unique(blend_table(DUAL_QUADS, ahead), axis=0, return_index=True)
    drawn = drawn.reshape(-1, 4, 3)
    limit = limit.reshape(len(drawn), -1, 3)[:, rows] * rule.growth(level + ahead + 1)
    gap = limit - table @ drawn * rule.growth(level)
    per_corner = np.linalg.norm(gap, axis=2).max(axis=1)[quadrants]
    # A quad drawn along a diagonal leaves its bilinear centre by a quarter of its twist.
    quads = np.flatnonzero(faces.sizes == 4)
    corners = faces.corners_of(quads)
    twist = np.array([1, -1, 1, -1]) @ positions[faces.verts[corners]].reshape(-1, 4, 3) / 4
    centre = int(table[:, 0 if level else 2].argmax())
    if level:
        # The faces along chains and at pins have their centre elsewhere.
        inner = (result.outlines.roles[corners].reshape(-1, 4) == INNER).all(axis=1)
        corners, twist = corners.reshape(-1, 4)[inner].ravel(), twist[inner]
    for sign in (-rule.growth(level), rule.growth(level)):
        folded = np.linalg.norm(gap[quadrants[corners[::4]], centre] + sign * twist, axis=1)
        per_corner[corners[::4]] = np.maximum(per_corner[corners[::4]], folded)
    if level:
        # Round a pin, a quadrant is drawn along its diagonal from the pin.
        tips = faces.corners_of(result.outlines.at_tip)
        u, v = table[:, 1] + table[:, 2], table[:, 2] + table[:, 3]
        fold = np.outer(np.minimum(u, v) - u * v, [1, -1, 1, -1]) * rule.growth(level)
        folded = gap[quadrants[tips]] - fold @ drawn[quadrants[tips]]
        per_corner[tips] = np.linalg.norm(folded, axis=2).max(axis=1)
    per_face = np.maximum.reduceat(per_corner, faces.offsets[:-1])
    if level:
        # Five by five points of each quadrant.
        sparse = np.flatnonzero((16 * table % 1 == 0).all(axis=1))
        for size in range(5, 13):
            large = np.flatnonzero(faces.sizes == size)
            for chosen in np.array_split(large, len(large) // 1024 + 1):
                corners = faces.corners_of(chosen).reshape(-1, size)
                outlines = positions[faces.verts[corners]] * rule.growth(level)
                pieces = table[sparse] @ drawn[quadrants[corners]] * rule.growth(level)
                shape = (len(chosen), size * len(sparse), 3)
                gaps = gap[quadrants[corners][..., None], sparse].reshape(shape)
                worst = _worst_drawing(outlines, pieces.reshape(shape), gaps)
                per_face[chosen] = np.maximum(per_face[chosen], worst)
    return _around_vertices(faces, per_face)


def _worst_drawing(outlines: Array, points: Array, gaps: Array) -> Array:
    """Per polygon: the largest distance from the limit of any triangle that a triangulation can
    have. Each of the polygon's `points` is `gaps` from its limit, and is drawn where the normal
    through it meets the triangle."""
    origin, size = outlines.mean(axis=1, keepdims=True), outlines.shape[1]
    outlines, points = outlines - origin, points - origin
    normals = normalised(np.cross(outlines, np.roll(outlines, -1, axis=1)).sum(axis=1))[:, None]
    worst = np.zeros(len(points))
    for triple in combinations(range(size), 3):
        corners = outlines[:, triple]
        inward = np.cross(normals, np.roll(corners, -2, 1) - np.roll(corners, -1, 1))
        at_side = (inward * np.roll(corners, -1, 1)).sum(axis=2)[:, None]
        areas, others = (
            places @ inward.swapaxes(1, 2) - at_side
            for places in (points, np.delete(outlines, triple, axis=1))
        )
        holds_no_corner = (others < 0).any(axis=2).all(axis=1, keepdims=True)
        under = (areas > 0).all(axis=2) & holds_no_corner
        drawn = areas @ corners / np.where(under, areas.sum(axis=2), 1)[..., None]
        distances = np.linalg.norm(points + gaps - drawn, axis=2)
        worst = np.maximum(worst, distances.max(axis=1, where=under, initial=0))
    return worst


def bound_and_truth(
    vertices: Array, faces: Any, scheme: Any, level: int, ahead: int, **options: Any
) -> tuple[MeshResult, Array]:
    """A result, and per vertex its distance from the result `ahead` levels further on."""
    plan = sk.MeshPlan(faces, scheme, **options)
    result = plan.refine(vertices, level)
    exact = vertices.astype(np.float64)
    if (
        isinstance(scheme, sk.CatmullClark)
        and level == 0
        and set(np.diff(result.face_offsets)) != {4}
    ):
        return result, _unsplit_distance(result, plan.refine(exact, ahead, bounds=False))
    if not isinstance(scheme, sk.TrigDooSabin):
        return result, nested_distance(result, plan.refine(exact, level + ahead, bounds=False))
    settings = plan._settings(level, None, False)
    return result, doo_sabin_distance(replace(plan._mesh, positions=exact), settings, ahead)
