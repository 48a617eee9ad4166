from collections import Counter

import numpy as np
import pytest
import shapes
from hypothesis import given, settings
from hypothesis import strategies as st
from mesh_checks import (
    SCHEMES,
    assert_valid,
    assert_within_bounds,
    deep,
    faces_of,
    mesh_data,
    refined,
    run,
)
from scipy.spatial import cKDTree

import subdivkit as sk
from subdivkit.kernels.geometry import Attribute, Carry
from subdivkit.kernels.schemes.registry import METHODS
from subdivkit.kernels.topology.split_quads import QUADS, TERNARY_QUADS
from subdivkit.kernels.topology.split_triangles import TRIANGLES
from subdivkit.kernels.topology.transitions import nodes_of, patterns_of

every_scheme = pytest.mark.parametrize("scheme", SCHEMES.values(), ids=SCHEMES)
NAMES = [
    "ten_point",
    "trig_box_spline",
    "trig_doo_sabin",
    "ternary_surface",
    "catmull_clark",
    "loop",
]


def bump(size=9, triangles=False):
    return shapes.sheet(size, size, lambda x, y: np.exp(-((x - 3) ** 2 + (y - 3) ** 2)), triangles)


def adaptive(shape, scheme, tolerance, **options):
    return sk.refine_mesh(*shape, scheme, tolerance=tolerance, adaptive=True, **options)


def outline(mesh):
    """Euler's characteristic, and the numbers of faces on edges: cracks and T-junctions add 1s."""
    uses = np.bincount(mesh.corner_edges)
    ends = Counter(np.bincount(mesh.edges[: len(uses)][uses == 1].ravel()).tolist())
    euler = faces_of(mesh).vertex_count - len(mesh.edges) + len(mesh.face_offsets) - 1
    return euler, set(uses.tolist()) | {2}, set(ends) - {0, 2}


@pytest.mark.parametrize("splitter", [TRIANGLES, QUADS, TERNARY_QUADS])
def test_every_pattern_tiles_its_face_with_convex_pieces(splitter):
    sides, nodes = splitter.sides, nodes_of(splitter)
    places = nodes @ np.array([0, 1, 1 + 1j, 1j] if sides == 4 else [0, 1, 1j])
    for pattern, pieces in enumerate(patterns_of(splitter)):
        halves = {(piece[i - 1], piece[i]) for piece in pieces for i in range(len(piece))}
        ring = []
        for side in range(sides):
            first = sides + side * (splitter.arity - 1)
            ring += [side, *range(first, first + (splitter.arity - 1) * (pattern >> side & 1))]
        outer = {(a, b) for a, b in halves if (b, a) not in halves}
        assert outer == {(ring[i - 1], ring[i]) for i in range(len(ring))}
        for piece in pieces:
            steps = np.diff(places[[*piece, *piece[:2]]])
            assert ((steps[:-1].conj() * steps[1:]).imag > 1e-9).all()


@every_scheme
@settings(max_examples=8)
@given(
    st.sampled_from(list(shapes.SHAPES)),
    st.integers(0, 10**6),
    st.sampled_from([0.02, 0.05, 0.2]),
    st.sampled_from(["surface", "parametric"]),
    st.booleans(),
)
def test_any_mesh_meets_its_tolerance_without_cracks(scheme, name, seed, tolerance, kind, creased):
    points, faces = shapes.SHAPES[name]()
    shape = points + np.random.default_rng(seed).normal(0, 0.08, points.shape), faces
    options = {"creases": [faces[0][:2]], "corners": faces[-1][:1]} if creased else {}
    options |= {"sharpness": 1.6} if creased and seed % 2 else {}
    result = adaptive(shape, scheme, tolerance, distance=kind, **options)
    assert result.bound.max() <= tolerance and result.proved.all()
    assert_valid(result)
    assert_within_bounds(result, deep(shape, scheme, 30_000, **options))
    if not isinstance(scheme, sk.TrigDooSabin):
        assert outline(result) == outline(refined(shape, scheme, 1, **options))


@pytest.mark.parametrize("name", ["ten_point", "ternary", "loop"])
def test_the_points_are_those_of_the_uniform_result(name):
    result = adaptive(bump(), SCHEMES[name], 0.01)
    uniform = refined(bump(), SCHEMES[name], result.levels + 1)
    assert cKDTree(uniform.vertices).query(result.vertices)[0].max() < 1e-12
    assert len(result.faces) < len(refined(bump(), SCHEMES[name], result.levels).faces) / 3
    if name != "loop":
        assert np.array_equal(result.vertices[:81], bump()[0])


@pytest.mark.parametrize("seed", range(8, 12))
def test_faces_that_close_cracks_meet_a_parametric_tolerance_too(seed):
    points, faces = shapes.sheet(14, 14, triangles=True)
    shape = points + np.random.default_rng(seed).normal(0, 0.2, points.shape), faces
    assert adaptive(shape, sk.TenPoint(), 0.05, distance="parametric").bound.max() <= 0.05


def test_a_lathed_ring_is_on_its_exact_circle():
    tube = np.vstack([shapes.ring(6, z) for z in (0, 1)]), shapes.grid(2, 6, (False, True))
    result = adaptive(tube, sk.TrigDooSabin.for_circle(6), 0.003)
    assert np.hypot(*result.vertices[:, :2].T) == pytest.approx(np.cos(np.pi / 6), abs=1e-13)


@pytest.mark.parametrize("name", ["doo_sabin", "ternary", "catmull_clark"])
def test_quad_schemes_stay_mostly_quads(name):
    result = adaptive(bump(), SCHEMES[name], 0.002)
    assert (np.diff(result.face_offsets) == 4).mean() > 0.85 and np.ptp(result.face_levels) >= 2


def test_work_follows_the_result_and_not_the_deepest_level():
    scale = np.ones(81)
    scale[30] = 0.01
    result = adaptive(bump(), sk.CatmullClark(), 0.02, tolerance_scale=scale)
    nearest = np.linalg.norm(result.vertices[:, :2] - 3, axis=1).argmin()
    assert result.bound[nearest] < 0.02 * 0.1 and 0.005 < result.bound.max() <= 0.02
    assert len(result.faces) < 64 * 4**result.levels / 20


@every_scheme
def test_a_plan_keeps_its_faces_and_gives_each_pose_its_own_bound(scheme):
    points, faces = bump(7)
    plan = sk.MeshPlan(faces, scheme, adaptive=True)
    first, bent = plan.refine(points, tolerance=0.01), points * [1, 1, 4]
    second = plan.refine(bent, tolerance=0.01)
    assert np.array_equal(second.corner_verts, first.corner_verts)
    assert np.allclose(second.vertices, first.vertices * [1, 1, 4], 0, 1e-12)
    assert second.bound.max() > 0.01 and "keeps the faces" in second.warnings[-1]
    assert_within_bounds(second, deep((bent, faces), scheme))


@pytest.mark.parametrize("scheme", [sk.TenPoint(), sk.CatmullClark()])
def test_beside_a_large_sector_the_tolerance_is_met_and_said_to_be_an_estimate(scheme):
    result = adaptive(shapes.bipyramid(70), scheme, 0.01)
    assert result.bound.max() <= 0.01 and "estimate" in result.warnings[-1]
    assert_within_bounds(result, deep(shapes.bipyramid(70), scheme, 150_000))


def test_limit_normals_are_those_of_the_uniform_result():
    scheme = sk.TenPoint(limit_normals=True)
    result = adaptive(bump(), scheme, 0.01)
    uniform = refined(bump(), scheme, result.levels + 1)
    same = cKDTree(uniform.vertices).query(result.vertices)[1]
    inner = (np.abs(result.vertices[:, :2] - 4) < 3.9).all(axis=1)
    assert np.allclose(result.normals[inner], uniform.normals[same][inner], 0, 1e-7)


def test_refusals_name_the_way_out():
    with pytest.raises(sk.RefineError, match="Turn on Adaptive"):
        sk.refine_mesh(*shapes.cube(), sk.TenPoint(), tolerance=1e-10)
    with pytest.raises(sk.RefineError, match="larger tolerance"):
        adaptive(shapes.cube(), sk.TenPoint(), 1e-11)
    with pytest.raises(sk.RefineError, match="no known limit"):
        adaptive(shapes.cube(), sk.TenPoint(0.1), 0.1)
    with pytest.raises(sk.RefineError, match="one for each vertex"):
        adaptive(shapes.cube(), sk.TenPoint(), 0.1, tolerance_scale=[1, 2])


def polynomial(name):
    return {"h": 0.0} if name.startswith("trig") else {}


def marked_sheet():
    """Its attributes are functions of x and y, which a regular grid keeps."""
    mesh = mesh_data(bump())
    xy, corners = mesh.positions[:, :2], mesh.positions[mesh.corner_verts, :2]
    rows = np.floor(corners.reshape(-1, 4, 2).mean(axis=1)[:, 0]).astype(int)
    mesh.attributes.update(
        uv=Attribute("CORNER", corners.copy(), Carry.BLEND),
        weight=Attribute("POINT", xy[:, 0] / 8, Carry.BLEND),
        material_index=Attribute("FACE", rows, Carry.INHERIT),
        seam=Attribute("EDGE", (xy[mesh.edges, 0] == 3).all(axis=1), Carry.INHERIT),
        key=Attribute("POINT", mesh.positions * [1, 1, -2], Carry.POSITION),
    )
    return mesh


def assert_attributes_in_place(result, near=1e-9):
    values = {name: attribute.values for name, attribute in result.attributes.items()}
    x, faces = result.positions[:, 0], faces_of(result)
    assert np.allclose(values["uv"], result.positions[result.corner_verts, :2], 0, near)
    assert np.allclose(values["weight"], x / 8, 0, near)
    assert np.allclose(values["key"], result.positions * [1, 1, -2], 0, 1e-9)
    centres = faces.mean(values["uv"])[:, 0]
    assert np.array_equal(values["material_index"], np.floor(centres))
    on_seam = np.isclose(8 * values["weight"][result.edges], 3).all(axis=1)
    assert np.array_equal(values["seam"], on_seam)


@pytest.mark.parametrize("name", NAMES)
def test_attributes_follow(name):
    result = run(name, marked_sheet(), tolerance=0.01, adaptive=True, **polynomial(name))
    # Diagonals make a grid's boundary uneven for these two.
    assert_attributes_in_place(result, 0.4 if name in ("trig_box_spline", "loop") else 1e-9)
    assert np.ptp(result.attributes["subdiv_level"].values) >= 1


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("goal", [{"levels": 2}, {"tolerance": 0.004}])
def test_selected_faces_are_refined_and_the_others_stay(name, goal):
    mesh = marked_sheet()
    centres = faces_of(mesh).mean(mesh.positions[mesh.corner_verts])[:, :2]
    selected = (np.abs(centres - [3, 4]) < 1.6).all(axis=1)
    mesh.attributes[".subdiv_selected"] = Attribute("FACE", selected, Carry.INHERIT)
    outcome = METHODS[name].refine(mesh, METHODS[name].settings(**goal, **polynomial(name)))
    result, levels = outcome.geometry, outcome.geometry.attributes["subdiv_level"].values
    assert_valid(result)
    assert outline(result) == outline(mesh)
    untouched = np.setdiff1d(np.arange(81), mesh.corner_verts.reshape(-1, 4)[selected])
    assert np.array_equal(result.positions[untouched], mesh.positions[untouched])
    assert (levels[-(~selected).sum() :] == 0).all() and levels.max() >= 2
    assert outcome.bound.max() <= goal.get("tolerance", 0.1)
    assert_attributes_in_place(result)


@pytest.mark.parametrize("name", NAMES)
def test_a_selection_among_other_polygons_leaves_no_crack(name):
    mesh = mesh_data(shapes.cylinder())
    mesh.attributes[".subdiv_selected"] = Attribute("FACE", np.arange(9) % 4 == 0, Carry.INHERIT)
    result = run(name, mesh, levels=2)
    assert_valid(result)
    assert outline(result) == (2, {2}, set())
    lengths = np.linalg.norm(np.diff(result.positions[result.edges], axis=1)[:, 0], axis=1)
    beside = np.unique(result.corner_edges[: result.face_offsets[-7]])
    assert lengths[beside].max() < 0.75


def test_a_scale_of_zero_warns():
    scale = np.ones(81)
    assert not adaptive(bump(), sk.CatmullClark(), 0.5, tolerance_scale=scale).warnings
    scale[:3] = 0
    result = adaptive(bump(), sk.CatmullClark(), 0.5, tolerance_scale=scale)
    assert "is 0 at 3 points" in result.warnings[0]
