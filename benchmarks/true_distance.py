"""The true parametric distance from a refined mesh to a much finer one, for tests and benchmarks.

A quad counts as drawn along its worse diagonal, or as bilinear; an n-gon likewise, at its centre.
"""

from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np

import subdivkit as sk
from subdivkit.kernels.geometry import Array, MeshData
from subdivkit.kernels.meshes.checks import check_mesh
from subdivkit.kernels.meshes.lineage import normalised
from subdivkit.kernels.meshes.planner import Planner
from subdivkit.kernels.meshes.polygons import Faces
from subdivkit.kernels.meshes.quadrants import flat_points
from subdivkit.kernels.meshes.rule import Splitter
from subdivkit.kernels.meshes.spread import blend_table
from subdivkit.kernels.method import Settings
from subdivkit.kernels.quads.doo_sabin import DooSabinRule
from subdivkit.kernels.quads.dual import DualSurface
from subdivkit.kernels.quads.dual_faces import CELL
from subdivkit.kernels.quads.split import DUAL_QUADS, TERNARY_QUADS
from subdivkit.kernels.results import MeshResult
from subdivkit.kernels.triangles.split import TRIANGLES


def nested_distance(coarse: MeshResult, fine: MeshResult) -> Array:
    """Per coarse vertex, for schemes whose faces are split into faces."""
    faces = np.asarray(coarse.faces)
    splitter: Splitter = TRIANGLES if faces.shape[1] == 3 else TERNARY_QUADS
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


def _around_vertices(mesh: Faces, per_face: Array) -> Array:
    distance = np.zeros(mesh.vertex_count)
    np.maximum.at(distance, mesh.verts, per_face[mesh.face_of])
    return distance


def doo_sabin_distance(mesh: MeshData, settings: Settings, ahead: int) -> Array:
    """Per vertex of the result. Doo-Sabin's faces are not nested, but their quadrants are."""
    rule, level = DooSabinRule.of(settings.scheme), settings.levels
    surface = Planner(DualSurface).surface(check_mesh(mesh), rule, settings.values)
    assert isinstance(surface, DualSurface)
    pose = surface.pose(rule, surface.cage.place(mesh.positions, False))
    layout, positions = surface.layout(level), surface.positions(pose, level)
    faces = Faces(len(positions), layout.face_offsets, layout.corner_verts)
    if level == 0:
        drawn = flat_points(surface.cage.polygons.oriented, positions)[
            surface.levels.cells(0).verts
        ]
        quadrants = np.arange(len(faces.verts))
    else:
        drawn = rule.drawn(surface.levels.cells(level - 1), pose.points(level - 1))
        quadrants = surface.faces_at(level).halves
    limit = rule.corners(surface.levels.cells(level + ahead), pose.points(level + ahead))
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
        inner = (surface.faces_at(level).roles[corners].reshape(-1, 4) == CELL).all(axis=1)
        corners, twist = corners.reshape(-1, 4)[inner].ravel(), twist[inner]
    for sign in (-rule.growth(level), rule.growth(level)):
        folded = np.linalg.norm(gap[quadrants[corners[::4]], centre] + sign * twist, axis=1)
        per_corner[corners[::4]] = np.maximum(per_corner[corners[::4]], folded)
    if level:
        # Round a pin, a quadrant is drawn along its diagonal from the pin.
        tips = faces.corners_of(surface.faces_at(level).at_tip)
        u, v = table[:, 1] + table[:, 2], table[:, 2] + table[:, 3]
        fold = np.outer(np.minimum(u, v) - u * v, [1, -1, 1, -1]) * rule.growth(level)
        folded = gap[quadrants[tips]] - fold @ drawn[quadrants[tips]]
        per_corner[tips] = np.linalg.norm(folded, axis=2).max(axis=1)
    per_face = np.maximum.reduceat(per_corner, faces.offsets[:-1])
    if level:
        closed = np.logical_and.reduceat(surface.faces_at(level).roles == CELL, faces.offsets[:-1])
        for size in range(5, 13):
            chosen = np.flatnonzero(closed & (faces.sizes == size))
            outlines = positions[faces.verts[faces.corners_of(chosen)]].reshape(-1, size, 3)
            centres = limit[quadrants[faces.offsets[chosen]], centre]
            heights = _height_over_triangles(outlines * rule.growth(level), centres)
            per_face[chosen] = np.maximum(per_face[chosen], heights)
    return _around_vertices(faces, per_face)


def _height_over_triangles(outlines: Array, points: Array) -> Array:
    """Per polygon: how far its point is, along the normal, from the worst triangle of the
    polygon's corners that lies under it. Each such triangle is part of some triangulation."""
    spokes, worst = outlines - points[:, None], np.zeros(len(points))
    normals = normalised(np.cross(spokes, np.roll(spokes, -1, axis=1)).sum(axis=1))[:, None]
    for triple in combinations(range(outlines.shape[1]), 3):
        corners = spokes[:, triple]
        areas = (np.cross(np.roll(corners, -1, 1), np.roll(corners, -2, 1)) * normals).sum(axis=2)
        under = (areas > 0).all(axis=1)
        heights = (areas * (corners * normals).sum(axis=2))[under].sum(axis=1)
        worst[under] = np.maximum(worst[under], np.abs(heights) / areas[under].sum(axis=1))
    return worst


def bound_and_truth(
    vertices: Array, faces: Any, scheme: Any, level: int, ahead: int, **options: Any
) -> tuple[MeshResult, Array]:
    """A result, and per vertex its distance from the result `ahead` levels further on."""
    plan = sk.MeshPlan(faces, scheme, **options)
    result = plan.refine(vertices, level)
    exact = vertices.astype(np.float64)
    if not isinstance(scheme, sk.TrigDooSabin):
        return result, nested_distance(result, plan.refine(exact, level + ahead, bounds=False))
    settings = plan._settings(level, None, False)
    return result, doo_sabin_distance(replace(plan._mesh, positions=exact), settings, ahead)
