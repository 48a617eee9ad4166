"""Sliding alone. The limit is a made-up mesh, so no remainder hides a bound that is too low."""

import numpy as np
import pytest
import shapes
from hypothesis import given, settings
from hypothesis import strategies as st
from part_shapes import face_normals

from benchmarks.set_distance import distances, points_on
from subdivkit.kernels.bounds.drawings import ASIDE, HEIGHT, NORMAL, draw_whole
from subdivkit.kernels.bounds.lattice import lattice_for
from subdivkit.kernels.bounds.sliding import Sliding
from subdivkit.kernels.bounds.survey import Survey
from subdivkit.kernels.topology.split_quads import QUADS
from subdivkit.kernels.topology.split_triangles import TRIANGLES

SIZE = 16


def cut(faces, first=0):
    """(faces, triangles, 3)"""
    faces = np.roll(faces, first, axis=1)
    return faces[:, [[0, 1, 2], [0, 2, 3]][: faces.shape[1] - 2]]


def slid_sheet(seed, triangles, relief, slide, holes=0, squeeze=1.0, ramp=0.0):
    """A bumpy sheet, and a limit that lies near the same bumps but up to `slide` faces aside.
    Points that slide towards the ramp do not climb it."""
    rng = np.random.default_rng(seed)
    grid, faces = shapes.sheet(SIZE, SIZE, lambda x, y: 0 * x, triangles)
    faces = np.int32(faces)
    for hole in rng.uniform(4, SIZE - 5, (holes, 2)):
        faces = faces[np.abs(grid[faces, :2].mean(axis=1) - hole).max(axis=1) > 1]
    grid = grid[:, :2] + rng.uniform(-0.15, 0.15, (len(grid), 2)) * (grid[:, :2] % (SIZE - 1) > 0)
    waves, towards = rng.normal(0, 0.5, (2, 3)), rng.normal(0, 1, 2)
    towards /= np.linalg.norm(towards)

    def lifted(start, xy):
        height = relief * np.sin(xy @ waves).sum(axis=-1)
        height += ramp * np.maximum((start - SIZE / 2) @ towards, 0)
        return np.concatenate([xy * [1, squeeze], height[..., None]], axis=-1)

    splitter = TRIANGLES if triangles else QUADS
    lattice = lattice_for(splitter)
    places = lattice.places @ grid[faces]
    swell = np.sin(places * np.pi / (SIZE - 1)).prod(axis=-1, keepdims=True) ** 2
    samples = lifted(places, places + slide * swell * towards)
    survey = Survey(samples, np.zeros((len(faces), 2)), np.zeros(len(faces), bool))
    positions = lifted(grid, grid)
    fixed = np.isin(np.arange(len(grid)), boundary_of(faces))
    drawn = draw_whole(splitter, survey, faces, positions)
    sliding = Sliding(drawn, np.arange(len(faces), dtype=np.int32), positions, fixed)
    cells = (lattice.size * np.arange(len(faces)))[:, None, None] + cut(lattice.cells).reshape(
        -1, 3
    )
    return sliding, (positions, faces), (samples.reshape(-1, 3), cells)


def boundary_of(faces):
    sides = np.sort(np.stack([faces, np.roll(faces, -1, axis=1)], axis=2).reshape(-1, 2))
    edges, counts = np.unique(sides, axis=0, return_counts=True)
    return edges[counts == 1]


def assert_within(bounds, these, those):
    (points, triangles), (others, other_triangles) = these, those
    dense = points_on(points, triangles.reshape(-1, 3), 3 if triangles.shape[1] > 2 else 8)
    dense = dense.reshape(len(bounds), -1, 3)
    allowed = bounds.repeat(dense.shape[1]) + 1e-12
    found = distances(dense.reshape(-1, 3), others, other_triangles.reshape(-1, 3), allowed)
    assert (found <= allowed).all()


@settings(max_examples=40)
@given(
    st.integers(0, 10**6),
    st.booleans(),
    st.sampled_from([0.0, 0.02, 0.2]),
    st.sampled_from([3.5, 2.0, 0.7, 0.2]),
    st.tuples(st.integers(0, 2), st.sampled_from([1.0, 0.2]), st.sampled_from([0.0, 0.3])),
)
def test_each_face_is_within_its_bound_both_ways(seed, triangles, relief, slide, more):
    sliding, (positions, faces), limit = slid_sheet(seed, triangles, relief, slide, *more)
    for first in range(2 - triangles):
        mesh = positions, cut(faces, first)
        assert_within(np.minimum(sliding.to_mesh, sliding.both_ways()), limit, mesh)
        assert_within(sliding.both_ways(), mesh, limit)


@pytest.mark.parametrize("triangles", [True, False])
def test_sliding_over_several_flat_faces_costs_nothing(triangles):
    sliding, (positions, faces), _ = slid_sheet(3, triangles, 0.0, 2.5)
    middle = (np.abs(positions[faces, :2] - (SIZE - 1) / 2) < 3).all(axis=(1, 2))
    assert middle.sum() > 20 and sliding.to_mesh[middle].max() < 1e-12


@pytest.mark.parametrize("triangles", [True, False])
def test_values_are_passed_on_as_far_as_points_slide(triangles):
    sliding, (positions, faces), (samples, cells) = slid_sheet(3, triangles, 0.0, 2.5)
    centres = positions[faces].mean(axis=1)
    source = np.linalg.norm(centres[:, :2] - (SIZE - 1) / 2, axis=1).argmin()
    target = np.linalg.norm(centres - samples[cells[source]].mean(axis=(0, 1)), axis=1).argmin()
    assert not np.isin(faces[source], faces[target]).any()
    assert target in sliding.with_targets(np.array([source]))
    assert sliding.over_targets(1.0 * (np.arange(len(faces)) == target))[source] == 1


@settings(max_examples=10)
@given(st.integers(0, 10**6), st.booleans())
def test_no_boundary_within_reach_is_inside_a_faces_planes(seed, triangles):
    sliding, (positions, faces), _ = slid_sheet(seed, triangles, 0.0, 1.5, holes=3)
    boundary = np.linspace(*positions[boundary_of(faces).T], 9).reshape(-1, 3)
    chosen, walled = sliding.walled(1e-6)
    assert len(chosen) > 20
    for face, planes, reach in zip(
        faces[chosen], walled.planes, walled.measures[:, ASIDE], strict=True
    ):
        near = boundary[distances(boundary, positions, cut(face[None])[0], 0.0) < reach]
        assert (
            (positions[face] - positions[face[0]]) @ planes[:, :3].T <= planes[:, 3] + 1e-9
        ).all()
        assert (
            ((near - positions[face[0]]) @ planes[:, :3].T >= planes[:, 3] - 1e-9).any(axis=1).all()
        )


def test_planes_leave_room_for_a_walk_along_a_leaning_direction():
    """It may lean as far as the faces round a corner, and strays by that times the height."""
    sliding, (positions, faces), _ = slid_sheet(5, True, 0.05, 1.5, holes=3)
    normals = face_normals(positions, faces)
    chosen, walled = sliding.walled(1e-6)
    rim, checked = boundary_of(faces), 0
    for face, planes, measures in zip(faces[chosen], walled.planes, walled.measures, strict=True):
        for corner in np.intersect1d(face, rim):
            around = normals[(faces == corner).any(axis=1)]
            stray = measures[HEIGHT] * np.linalg.norm(around - measures[NORMAL:][:3], axis=1).max()
            beyond = planes[:, :3] @ (positions[corner] - positions[face[0]]) - planes[:, 3]
            assert beyond.max() >= stray - 1e-12
            checked += stray > 1e-6
    assert checked > 20
