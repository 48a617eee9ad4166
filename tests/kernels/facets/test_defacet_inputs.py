"""Defacet on meshes as they come: with cracks, normals, attributes and poses."""

from dataclasses import replace

import numpy as np
import part_shapes
import pytest
import shapes
from mesh_checks import assert_valid, distance_between_sets, mesh_data, run
from part_shapes import assert_watertight_and_unfolded, face_normals, samples, soup
from scipy.spatial.transform import Rotation

import subdivkit as sk
from subdivkit.kernels.geometry import Attribute, Carry
from subdivkit.kernels.schemes.registry import METHODS


def defacet(vertices, faces, levels=2, **options):
    return sk.refine_mesh(vertices, faces, sk.Defacet(), levels, **options)


def with_t_junctions(part, seed, plugged=False):
    """Some triangles cut along the axis, or inside the flats, and their neighbours left whole."""
    random, vertices, faces = np.random.default_rng(seed), list(part.vertices), []
    for face in part.faces:
        a, b, c = np.roll(face, random.integers(3))
        start, end = part.vertices[a], part.vertices[b]
        is_straight = np.allclose(start[:2], end[:2]) or min(abs(start[0]), abs(end[0])) == 50
        if not is_straight or (plugged and a > b):
            faces.append((a, b, c))
            continue
        shares = np.sort(random.uniform(0.1, 0.9, 1 if plugged else random.integers(1, 4)))
        row = [a, *range(len(vertices), len(vertices) + len(shares)), b]
        vertices += [start + share * (end - start) for share in shares]
        faces += [(p, q, c) for p, q in zip(row, row[1:], strict=False)]
        faces += [(a, b, row[1])] * plugged
    return np.array(vertices), np.array(faces)


@pytest.mark.parametrize("plugged", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_t_junctions_are_closed(seed, plugged):
    part = part_shapes.plate()
    result = defacet(*soup(*with_t_junctions(part, seed, plugged)))
    assert not result.warnings
    assert_watertight_and_unfolded(result)
    assert part.distance(samples(result.vertices, result.faces)).max() < 0.03


def test_a_crack_between_two_samplings_of_a_circle_is_closed():
    wall, disc = (
        part_shapes.turned(lambda _: [(0, 0), (9, 0), (9, 5), (0, 5)], n) for n in (14, 28)
    )
    top = [(part.vertices[part.faces][:, :, 2] == 5).all(axis=1) for part in (wall, disc)]
    corners = np.concatenate(
        [wall.vertices[wall.faces[~top[0]]], disc.vertices[disc.faces[top[1]]]]
    )
    result = defacet(corners.reshape(-1, 3), np.arange(3 * len(corners)).reshape(-1, 3))
    assert_watertight_and_unfolded(result)
    assert wall.distance(result.vertices).max() < 0.01


def test_a_slit_that_is_open_at_one_end_stays():
    points = np.array([(0, 0, 0), (10, 0.5, 0), (5, 5, 0), (8, -0.4, 0), (5, -5, 0.0)])
    result = defacet(points, [(0, 1, 2), (0, 4, 3)])
    assert result.faces.tolist() == [[0, 1, 2], [0, 4, 3]]


def test_without_welding_the_seams_are_reported():
    result = sk.refine_mesh(*soup(*part_shapes.knob()[:2]), sk.Defacet(weld=False))
    assert "Weld Seams" in result.warnings[0]


def egg():
    """Unevenly sampled, and no shape that is recognised."""
    random, axes = np.random.default_rng(0), np.array([30, 20, 14])
    k = np.arange(150) + 0.5
    z, around = 1 - k / 75, 2.39996 * k + random.uniform(-0.05, 0.05, 150)
    unit = np.c_[np.sqrt(1 - z * z) * np.cos(around), np.sqrt(1 - z * z) * np.sin(around), z]
    normals = unit / axes / np.linalg.norm(unit / axes, axis=1, keepdims=True)
    return unit * axes, part_shapes.hull(unit), normals, axes


def test_smooth_normals_are_followed_by_vertex_or_by_corner():
    vertices, faces, normals, axes = egg()
    scheme = sk.Defacet(angle_limit=1.2)
    estimated, given = (sk.refine_mesh(vertices, faces, scheme, normals=n) for n in (None, normals))
    assert given.normals[:150] == pytest.approx(normals, abs=1e-9)
    errors = [abs(np.linalg.norm(r.vertices / axes, axis=1) - 1).mean() for r in (estimated, given)]
    assert errors[1] < errors[0] < 0.002
    by_corner = sk.refine_mesh(vertices, faces, scheme, normals=normals[faces])
    assert np.array_equal(by_corner.vertices, given.vertices)
    ignored = sk.refine_mesh(vertices, faces, replace(scheme, use_normals=False), normals=normals)
    assert np.array_equal(ignored.vertices, estimated.vertices)


def test_the_normals_of_shade_smooth_are_not_taken_for_the_shapes():
    vertices, faces, _, _ = egg()
    sides = np.roll(vertices[faces], -1, axis=1) - vertices[faces]
    sides /= np.linalg.norm(sides, axis=2, keepdims=True)
    angles = np.arccos(-(sides * np.roll(sides, 1, axis=1)).sum(axis=2))
    means = np.zeros_like(vertices)
    np.add.at(means, faces, angles[..., None] * face_normals(vertices, faces)[:, None])
    given, plain = (defacet(vertices, faces, normals=n, angle_limit=1.2) for n in (means, None))
    assert np.array_equal(given.vertices, plain.vertices)


def test_normals_tell_a_round_of_two_facets_from_a_gable():
    angles = np.radians([-20, 0, 20])
    normals = np.tile(np.c_[np.sin(angles), np.zeros(3), np.cos(angles)], (2, 1))
    vertices, faces = (
        10 * normals + np.repeat([0, 30], 3)[:, None] * (0, 1, 0),
        [[0, 1, 4, 3], [1, 2, 5, 4]],
    )
    assert defacet(vertices, faces).levels == 0
    points = defacet(vertices, faces, normals=normals).vertices
    assert len(points) == 45 and np.hypot(points[:, 0], points[:, 2]) == pytest.approx(10, abs=1e-3)


@pytest.mark.parametrize("kind", ["flat", "averaged", "zero"])
def test_normals_that_say_nothing_or_contradict_the_flats_are_set_aside(kind):
    vertices, faces, _ = part_shapes.rounded_box()
    normals = np.repeat(face_normals(vertices, faces), 3, axis=0) * (kind != "zero")
    if kind == "averaged":
        normals = np.column_stack([np.bincount(faces.ravel(), part) for part in normals.T])
    given = defacet(vertices, faces, normals=normals)
    assert given.vertices == pytest.approx(defacet(vertices, faces).vertices, abs=1e-9)


def test_bad_normals_and_angles_are_refused():
    vertices, faces, normals, _ = egg()
    with pytest.raises(sk.RefineError, match="149 normals"):
        defacet(vertices, faces, normals=normals[1:])
    with pytest.raises(sk.RefineError, match="NaN"):
        defacet(vertices, faces, normals=normals * np.nan)
    with pytest.raises(sk.RefineError, match="Only Defacet"):
        sk.refine_mesh(vertices, faces, sk.TenPoint(), normals=normals)
    with pytest.raises(sk.RefineError, match="angle_limit"):
        sk.Defacet(angle_limit=35)


def test_attributes_follow_where_flats_are_laid_anew():
    part = part_shapes.plate()
    vertices, faces = with_t_junctions(part, 0)
    corners = vertices[faces]
    # Two materials and two UV islands, whose border runs along edges inside the flats.
    left = corners[:, :, 0].mean(axis=1) < -20
    mesh = mesh_data(
        (vertices, faces),
        material_index=Attribute("FACE", left.astype(np.int32), Carry.INHERIT),
        uv=Attribute("CORNER", (corners + 500 * left[:, None, None]).reshape(-1, 3), Carry.BLEND),
        weight=Attribute("POINT", vertices[:, 0], Carry.BLEND),
    )
    result = run("defacet", mesh, levels=0)
    assert_valid(result)
    assert len(result.positions) > len(vertices)
    found = {name: attribute.values for name, attribute in result.attributes.items()}
    shift = 500 * np.repeat(found["material_index"], 3)[:, None]
    assert found["uv"] - shift == pytest.approx(result.positions[result.corner_verts], abs=1e-9)
    assert found["weight"] == pytest.approx(result.positions[:, 0], abs=1e-9)

    def area(corners):
        return np.linalg.norm(
            np.cross(*(corners[:, 1:] - corners[:, :1]).swapaxes(0, 1)), axis=1
        ).sum()

    after = result.positions[result.corner_verts].reshape(-1, 3, 3)
    assert area(after[found["material_index"] == 1]) == pytest.approx(area(corners[left]))


def test_sharp_edges_are_marked_shallow_ones_too():
    result = run("defacet", mesh_data(part_shapes.nozzle()[:2]), levels=1)
    ends = result.positions[result.edges[result.attributes["sharp_edge"].values]]
    heights, counts = np.unique(ends[:, :, 2].round(6), return_counts=True)
    assert heights.tolist() == [0, 20, 32, 40, 50] and set(counts) == {2 * 32}


@pytest.mark.parametrize("name", ["plate", "uneven_knob", "pencil"])
def test_a_pose_keeps_its_topology_and_stretches_with_the_part(name):
    part = part_shapes.PARTS[name]()
    plan = sk.MeshPlan(part.faces, sk.Defacet())
    rest = plan.refine(part.vertices)
    matrix = Rotation.from_rotvec((1, 2, 3)).as_matrix() * (1, 2.5, 0.7)
    posed = plan.refine(part.vertices @ matrix + 7)
    assert np.shares_memory(posed.corner_verts, rest.corner_verts)
    assert posed.vertices == pytest.approx(rest.vertices @ matrix + 7, abs=0.01)
    bent = plan.refine(part.vertices + 3 * np.sin(part.vertices[:, ::-1] / 20))
    assert np.shares_memory(bent.corner_verts, rest.corner_verts)


def test_a_shape_key_leaves_alone_what_it_does_not_move():
    vertices, faces, _ = part_shapes.nozzle()
    key = vertices + (vertices[:, 2:] == 50) * (0, 0, 5)
    mesh = mesh_data((vertices, faces), key=Attribute("POINT", key, Carry.POSITION))
    result = run("defacet", mesh, levels=2)
    moves = result.attributes["key"].values - result.positions
    assert abs(moves[result.positions[:, 2] < 32]).max() < 1e-9
    assert moves[result.positions[:, 2] > 49.99, 2] == pytest.approx(5, abs=0.01)


def test_flipped_faces_keep_their_winding_and_their_place():
    vertices, faces, _ = part_shapes.knob()
    flipped = np.where(np.arange(len(faces))[:, None] % 7 == 3, faces[:, ::-1], faces)
    plain, mixed = defacet(vertices, faces), defacet(vertices, flipped)
    assert distance_between_sets(plain.vertices, mixed.vertices) < 1e-6
    facing = (
        face_normals(mixed.vertices, mixed.faces)[::16] * face_normals(vertices, flipped)
    ).sum(1)
    assert facing.min() > 0.9


@pytest.mark.parametrize(
    "name",
    "moebius three_on_an_edge touching_tetrahedra bow_tie valence_two concave zero_area repeats "
    "flipped sheet torus fan".split(),
)
@pytest.mark.parametrize("angle_limit", [0.6, 1.5])
def test_awkward_meshes_give_valid_results(name, angle_limit):
    mesh = mesh_data(getattr(shapes, name)())
    method = METHODS["defacet"]
    outcome = method.refine(mesh, method.settings(angle_limit=angle_limit))
    assert_valid(outcome.geometry)
    assert np.isfinite(outcome.bound).all()
    size = np.ptp(mesh.positions, axis=0).max()
    assert np.ptp(outcome.geometry.positions, axis=0).max() < (1 + angle_limit / 3) * size
