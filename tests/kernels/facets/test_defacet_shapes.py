"""Defacet beside the true solids."""

import numpy as np
import part_shapes
import pytest
import shapes
from part_shapes import PARTS, assert_watertight_and_unfolded, face_normals, samples, soup
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation

import subdivkit as sk
from benchmarks.true_distance import nested_distance

every_part = pytest.mark.parametrize("name", PARTS)


def defacet(vertices, faces, levels=2, **options):
    return sk.refine_mesh(vertices, faces, sk.Defacet(), levels, **options)


def gain(part, vertices, faces):
    before = part.distance(samples(part.vertices, part.faces)).max()
    return before / part.distance(samples(vertices, faces)).max()


def least_gain(name):
    """Two levels on the solid itself would gain 16, but only 4 at the tip of a cone."""
    return 3.5 if name == "pencil" else 8


@every_part
def test_an_stl_part_ends_closer_to_its_solid(name):
    part = PARTS[name]()
    result = defacet(*soup(part.vertices, part.faces))
    assert not result.warnings
    assert_watertight_and_unfolded(result)
    assert cKDTree(result.vertices).query(part.vertices.astype(np.float32))[0].max() == 0
    assert gain(part, result.vertices, result.faces) > least_gain(name)


@every_part
def test_place_size_order_and_winding_do_not_matter(name):
    part, random = PARTS[name](), np.random.default_rng(len(name))
    turn, size = Rotation.random(random_state=random).as_matrix(), 10 ** random.uniform(-5, 5)
    shift = random.uniform(-100, 100, 3)
    faces = np.array([np.roll(face, random.integers(3)) for face in random.permutation(part.faces)])
    backwards = random.random(len(faces)) < 0.2
    faces[backwards] = faces[backwards, ::-1]
    result = defacet(*soup((part.vertices @ turn.T + shift) * size, faces))
    assert gain(part, (result.vertices / size - shift) @ turn, result.faces) > least_gain(name)


@pytest.mark.parametrize("name", ["pencil", "nozzle", "uneven_knob", "plate", "rounded_box"])
@pytest.mark.parametrize("turn_later", [False, True])
def test_three_decimals_are_enough(name, turn_later):
    part, turn = PARTS[name](), Rotation.from_rotvec((0.3, 0.7, 1.1)).as_matrix()
    later = turn if turn_later else np.eye(3)
    result = defacet(np.round(part.vertices @ turn, 3) @ later, part.faces)
    assert gain(part, result.vertices @ later.T @ turn.T, result.faces) > least_gain(name)


@pytest.mark.parametrize("seed", range(12))
def test_random_turned_parts_never_get_worse(seed):
    """Steps, tapers and fillets of any proportions."""
    random = np.random.default_rng(seed)
    radii, lengths = random.uniform(8, 20, 4), random.uniform(3, 40, 4)
    fillet, heights = random.uniform(0.3, 6), np.cumsum(lengths)

    def profile(steps):
        rings = [(radii[0], 0), (radii[0], heights[0]), (radii[1], heights[1])]
        rings += [(radii[1], heights[2]), (radii[2], heights[2])]
        top = part_shapes.arc((radii[2] - fillet, heights[3]), fillet, 0, 90, steps)
        return [(0, 0), *rings, *top, (0, heights[3] + fillet)]

    part = part_shapes.turned(profile, random.integers(11, 40), random.integers(3, 9))
    result = defacet(*soup(part.vertices, part.faces))
    assert_watertight_and_unfolded(result)
    assert gain(part, result.vertices, result.faces) > 3


def test_flats_stay_flat_and_straight_edges_straight():
    part = part_shapes.plate()
    result = defacet(part.vertices, part.faces, 3)
    normals, corners = face_normals(result.vertices, result.faces), result.vertices[result.faces]
    level = abs(normals[:, 2]) > 0.01
    assert abs(abs(corners[level, :, 2] - 2.5) - 2.5).max() < 1e-12
    outer = ~level & (abs(corners[:, :, :2] / (50, 20)).max(axis=(1, 2)) > 0.99)
    assert abs(abs(corners[outer, :, :2] / (50, 20)).max(axis=2) - 1).max() < 1e-12
    volume = np.linalg.det(corners).sum() / 6
    assert volume == pytest.approx(5 * (4000 - np.pi * (100 + 9 + 36)), rel=1e-4)


def test_the_flats_of_a_rounded_box_do_not_bulge():
    part = part_shapes.rounded_box()
    points = defacet(part.vertices, part.faces, 3).vertices
    assert abs(points).max(axis=0) == pytest.approx([49, 19, 9], abs=1e-9)


def test_a_fan_with_one_rounded_corner_does_not_fold():
    outline = np.array([(0, 0), (100, 0), *part_shapes.arc((95, 35), 5, 0, 90, 4), (0, 40)])
    faces = [(0, k, k + 1) for k in range(1, 7)]
    result = defacet(np.c_[outline, np.zeros(8)], faces, 4)
    corners = result.vertices[result.faces]
    areas = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])[:, 2] / 2
    assert areas.min() > 0 and not result.vertices[:, 2].any()
    assert areas.sum() == pytest.approx(4000 - 25 * (1 - np.pi / 4), abs=0.005)


@pytest.mark.parametrize("seed", range(8))
def test_holes_near_edges_and_one_another_do_not_fold(seed):
    random = np.random.default_rng(seed)
    a, b = random.uniform(4, 9, 2)
    gaps = random.uniform(1, 3, 2)
    holes = (0, 20 - a - gaps[0], a), (a + b + gaps[1], 8, b)
    part = part_shapes.plate(holes, steps=int(random.integers(12, 30)))
    result = defacet(part.vertices, part.faces, 3)
    assert not result.warnings
    assert_watertight_and_unfolded(result)
    assert gain(part, result.vertices, result.faces) > 30


def test_a_hole_that_would_break_through_is_held_back_with_a_warning():
    part = part_shapes.plate([(0, 10.1, 10)], steps=11)
    result = defacet(part.vertices, part.faces, 3)
    assert "not fully rounded" in result.warnings[0]
    assert_watertight_and_unfolded(result)


def prism(outline):
    count = len(outline)
    points = np.c_[np.tile(outline, (2, 1)), np.repeat([0, 30.0], count)]
    walls = [[k, (k + 1) % count, (k + 1) % count + count, k + count] for k in range(count)]
    return points, [*walls, list(range(count))[::-1], list(range(count, 2 * count))]


FLAT = {
    "cube": shapes.cube(),
    "octagon": prism(part_shapes.arc((0, 0), 10, 0, 315, 7)),
    "shallow_roof": prism([(0, 0), (80, 0), (80, 10), (50, 16), (25, 16), (0, 11)]),
    "gable": prism([(0, 0), (80, 0), (80, 10), (40, 14), (0, 10)]),
    "chamfers": prism([(0, 0), (60, 0), (60, 18), (56, 20), (4, 20), (0, 18)]),
    "blunt_hexagon": prism(
        np.concatenate([part_shapes.arc((0, 0), 10, k - 3, k + 3, 1) for k in range(0, 360, 60)])
    ),
    "low_pyramid": (
        np.array([(0, 0, 0), (40, 0, 0), (40, 40, 0), (0, 40, 0), (20, 20, 3.0)]),
        [[0, 1, 4], [1, 2, 4], [2, 3, 4], [3, 0, 4], [3, 2, 1, 0]],
    ),
}


@pytest.mark.parametrize("name", FLAT)
def test_a_part_with_only_flat_faces_comes_back_as_it_was(name):
    vertices, faces = FLAT[name]
    result = defacet(vertices, faces)
    assert np.array_equal(result.vertices, vertices)
    assert [list(face) for face in result.faces] == [list(face) for face in faces]
    assert not result.bound.any() and "only flat faces" in result.warnings[0]


def test_a_wider_angle_limit_rounds_an_octagon():
    by_scheme = sk.refine_mesh(*FLAT["octagon"], sk.Defacet(angle_limit=0.9), 3)
    assert np.array_equal(
        by_scheme.vertices, defacet(*FLAT["octagon"], 3, angle_limit=0.9).vertices
    )
    side = by_scheme.vertices[abs(by_scheme.vertices[:, 2] - 15) < 14.9]
    assert np.hypot(*side.T[:2]) == pytest.approx(10, abs=0.01)


def test_a_flat_milled_on_a_shaft_stays_flat():
    """It meets the facets at less than the angle limit, and has its corners on the cylinder."""
    points = defacet(*prism(part_shapes.arc((0, 0), 10, 20, 340, 40))).vertices
    assert points[:, 0].max() == pytest.approx(10 * np.cos(np.radians(20)), abs=1e-9)
    side = points[(abs(points[:, 2] - 15) < 14.9) & (points[:, 0] < 9.39)]
    assert np.hypot(*side.T[:2]) == pytest.approx(10, abs=1e-4)


@pytest.mark.parametrize("with_normals", [False, True])
def test_a_crease_that_fades_out_stays_sharp(with_normals):
    """Two equal cylinders cross, and their common part has two ellipses for its edges."""
    x, y = part_shapes.arc((0, 0), 10, 0, 360, 16)[:-1].T
    points = np.unique(np.r_[np.c_[x, y, y], np.c_[x, y, -y]].round(9) + 0.0, axis=0)
    faces = part_shapes.hull(points)
    normals = points[faces] * (abs(face_normals(points, faces)) > 1e-9)[:, None]
    x, y, z = defacet(points, faces, normals=normals if with_normals else None).vertices.T
    assert np.maximum(np.hypot(x, y), np.hypot(x, z)) == pytest.approx(10, abs=0.005)


def test_creases_and_corners_are_kept():
    vertices, faces = prism(part_shapes.arc((0, 0), 10, 0, 337.5, 15))
    points = defacet(vertices, faces, creases=[(0, 16), (1, 17)]).vertices
    angles = np.degrees(np.arctan2(points[:, 1], points[:, 0]))
    between = points[(abs(angles - 11.25) < 11) & (abs(points[:, 2] - 15) < 14.9)]
    outward = np.cos(np.radians(11.25)), np.sin(np.radians(11.25)), 0
    assert between @ outward == pytest.approx(10 * outward[0])

    part = part_shapes.ball_stud()
    plain, pointed = (defacet(*part[:2], corners=pole) for pole in ([], [len(part.vertices) - 1]))
    assert (plain.vertices - pointed.vertices)[:, 2].max() > 0.1


@pytest.mark.parametrize("name", ["knob", "pencil", "plate", "vase"])
def test_the_bound_covers_a_much_finer_result(name):
    part = PARTS[name]()
    coarse, fine = (defacet(part.vertices, part.faces, level) for level in (1, 4))
    assert coarse.proved.all() and (coarse.bound >= nested_distance(coarse, fine)).all()


def test_the_normals_of_the_result_are_the_solids():
    part = part_shapes.rounded_box()
    result = defacet(part.vertices, part.faces)
    true = np.sign(result.vertices) * (abs(result.vertices) - (45, 15, 5)).clip(0) / 4
    assert np.linalg.norm(result.normals - true, axis=1).max() < 0.01
    assert sk.refine_mesh(*part[:2], sk.Defacet(shade_smooth=False)).normals is None
