"""Many curves at once, chains of edges, attributes, and reuse between runs."""

from dataclasses import replace

import numpy as np
import pytest
from curve_reference import polygon
from curve_runs import CUT, NONLINEAR, TERNARY, curves_of, every_method, on_points, run
from numpy.testing import assert_allclose, assert_array_equal

import subdivkit as sk
from subdivkit.kernels.curves import corner_cut, samples, windows
from subdivkit.kernels.geometry import Attribute, Carry, CurveData, MeshData
from subdivkit.kernels.runtime import threads as pool


def star():
    """Three arms from vertex 0, a ring, and a lone vertex. Edges point either way."""
    edges = [(1, 0), (1, 2), (0, 3), (4, 3), (0, 5), (6, 7), (8, 7), (8, 9), (9, 6)]
    return MeshData(polygon("noisy", 11), edges=np.array(edges, np.int32))


def same_points(actual, expected):
    distances = np.linalg.norm(actual[:, None] - expected, axis=-1)
    return max(distances.min(axis=0).max(), distances.min(axis=1).max()) < 1e-9


@every_method
def test_curves_of_one_object_equal_single_curves(method):
    polygons = [polygon("noisy", count, seed=count) for count in (5, 1, 2, 3, 1, 2, 9)]
    cyclic = [True, False, False, True, True, True, False]
    outcome = run(method, curves_of(polygons, cyclic), levels=3)
    parts = np.split(outcome.geometry.positions, outcome.geometry.offsets[1:-1])
    for points, closed, part in zip(polygons, cyclic, parts, strict=True):
        assert_array_equal(part, sk.refine_curve(points, method.scheme(), 3, closed=closed).points)


def test_100_000_short_curves_take_one_kernel_call(monkeypatch):
    calls, kernel = [], corner_cut.cut_corners
    monkeypatch.setattr(corner_cut, "cut_corners", lambda *a: calls.append(kernel(*a)))
    points = np.random.default_rng(0).random((100_000, 3, 3), np.float32)
    hair = CurveData(points.reshape(-1, 3), np.arange(0, 300_001, 3), np.zeros(100_000, bool))
    result = run(CUT, hair, levels=1).geometry.positions.reshape(-1, 6, 3)
    assert len(calls) == 1
    assert_allclose(result[:, 3], 0.75 * points[:, 1] + 0.25 * points[:, 2], atol=1e-7)


@every_method
def test_threads_and_windows_change_nothing(method, monkeypatch):
    curves = curves_of([polygon("noisy", 5000), polygon("uneven", 4000)], [True, False])
    outcomes = []
    for threads, length in ((1, 1024), (5, 37)):
        for module in (pool, windows):
            monkeypatch.setattr(module, "thread_count", lambda threads=threads: threads)
        monkeypatch.setattr(samples, "WINDOW_POINTS", length)
        outcomes.append(run(method, curves, levels=3))
    assert_array_equal(outcomes[0].geometry.positions, outcomes[1].geometry.positions)
    assert_array_equal(outcomes[0].bound, outcomes[1].bound)


@every_method
def test_attributes_by_carry_mode(method):
    points = polygon("noisy", 8)
    matrix, spike = np.array([(1, 2, 0), (0, 1, 0), (3, 0, 0.5)]), np.eye(8)[3]
    turns = np.outer((-1) ** np.arange(8), (0.6, 0, 0, 0.8))
    curves = curves_of(
        [points],
        [False],
        key=on_points(points @ matrix, Carry.POSITION),
        x=on_points(points[:, 0]),
        radius=on_points(spike.astype(np.float32)),
        normal=on_points(points / np.linalg.norm(points, axis=1)[:, None], Carry.UNIT),
        rotation=on_points(turns, Carry.UNIT),
        index=on_points(np.arange(8, dtype=np.int8), Carry.INHERIT),
        crease_vert=on_points(np.eye(8)[5], Carry.MARK),
        material_index=Attribute("CURVE", np.array([4]), Carry.INHERIT),
        handle_left=on_points(points),
    )
    result = run(method, curves, levels=2).geometry
    values = {name: item.values for name, item in result.attributes.items()}
    assert_array_equal(
        result.positions, sk.refine_curve(points, method.scheme(), 2, corners=[5]).points
    )
    assert_allclose(values["key"], result.positions @ matrix, atol=1e-12)
    inside = (values["x"] > points[:6, 0].min()) & (values["x"] < points[:6, 0].max())
    inside &= values["index"] < 5
    assert_array_equal(values["x"][inside], result.positions[inside, 0])
    assert values["radius"].dtype == np.float32 and values["radius"].min() == 0
    assert 0.7 < values["radius"].max() <= 1
    assert_allclose(np.linalg.norm(values["normal"], axis=1), 1)
    assert_allclose(np.abs(values["rotation"] @ turns[0]), 1)
    assert values["index"].dtype == np.int8 and set(np.diff(values["index"])) == {0, 1}
    assert_array_equal(result.positions[values["crease_vert"] > 0], points[5:6])
    assert values["material_index"].tolist() == [4] and "handle_left" not in values


@every_method
@pytest.mark.parametrize("closed", [False, True])
def test_integers_come_from_the_nearest_point(method, closed):
    angles = np.arange(9) * 2 * np.pi / 9
    ring = np.column_stack([np.cos(angles), np.sin(angles)])
    marks = on_points(np.arange(9) == 4, Carry.MARK)
    curves = curves_of(
        [ring], [closed], id=on_points(np.arange(9), Carry.INHERIT), crease_vert=marks
    )
    result = run(method, curves, levels=3).geometry
    nearest = np.linalg.norm(result.positions[:, None] - ring, axis=-1).argmin(axis=1)
    assert_array_equal(result.attributes["id"].values, nearest)


@every_method
def test_angle_limit_pins_sharp_turns_only(method):
    points = np.array([(0, 0), (2, 0), (4, 0.5), (4, 3), (4, 3), (0, 3), (-0.3, 1.5)])
    curves = curves_of([points, points], [True, False])
    result = run(method, curves, levels=2, angle_limit=np.radians(70)).geometry
    closed = sk.refine_curve(points, method.scheme(), 2, closed=True, corners=[0, 2, 4, 5])
    opened = sk.refine_curve(points, method.scheme(), 2, corners=[2, 4, 5])
    assert_array_equal(result.positions, np.vstack([closed.points, opened.points]))


@every_method
def test_chains_meet_at_junctions(method):
    mesh = star()
    outcome = run(method, mesh, levels=2)
    result, points = outcome.geometry, mesh.positions
    chains = [([0, 1, 2], False), ([0, 3, 4], False), ([0, 5], False), ([6, 7, 8, 9], True)]
    parts = [sk.refine_curve(points[c], method.scheme(), 2, closed=closed) for c, closed in chains]
    assert same_points(result.positions, np.vstack([points[10], *(part.points for part in parts)]))
    assert len(result.positions) == sum(len(part.points) for part in parts) - 1
    assert_array_equal(result.positions[:5], points[[0, 2, 4, 5, 10]])
    valence = np.bincount(result.edges.ravel())
    assert valence[:5].tolist() == [3, 1, 1, 1, 0] and (valence[5:] == 2).all()
    length = np.linalg.norm(np.diff(result.positions[result.edges], axis=1), axis=-1).sum()
    loops = [*(part.points for part in parts[:3]), np.vstack([parts[3].points, parts[3].points[0]])]
    assert length == pytest.approx(
        sum(np.linalg.norm(np.diff(p, axis=0), axis=1).sum() for p in loops)
    )
    assert outcome.bound[0] == pytest.approx(max(p.bound[0] for p in parts[:3]), rel=0.05, abs=1e-9)
    analysis = method.refiner().analyse(mesh, method.settings())
    assert analysis.rough_points.tolist() == [0]
    assert analysis.costs[2].size == len(result.positions)
    held = sum(a.nbytes for a in (result.positions, result.edges, outcome.bound, outcome.proved))
    assert analysis.costs[2].memory_bytes == pytest.approx(2 * held, rel=0.05)


def test_faces_pass_through_and_edges_hand_down_their_values():
    edges = np.array([(0, 1), (1, 2), (2, 3), (3, 4), (4, 2)], np.int32)
    attributes = {
        "edge": Attribute("EDGE", np.arange(5), Carry.INHERIT),
        "face": Attribute("FACE", np.array([7]), Carry.INHERIT),
    }
    triangle = np.array([2, 3, 4], np.int32)
    mesh = MeshData(polygon("noisy", 5), np.array([0, 3]), triangle, edges, triangle, attributes)
    result = run(TERNARY, mesh, levels=1).geometry
    assert_array_equal(result.positions[result.corner_verts], mesh.positions[2:])
    assert_array_equal(result.edges[result.corner_edges, 0], result.corner_verts)
    assert result.attributes["edge"].values.tolist() == [2, 3, 4, 0, 0, 0, 1, 1, 1]
    assert result.attributes["face"].values.tolist() == [7]
    with pytest.raises(sk.RefineError, match="cannot hold this mesh's faces"):
        run(TERNARY, mesh, output="curves")


def test_cuts_from_an_attribute_count_from_the_edges_first_vertex():
    alpha = Attribute("EDGE", np.array([0.1, 0, 0.4, 0.05, 0, 0, 0, 0, 0]), Carry.BLEND)
    mesh = replace(star(), attributes={"cut": alpha})
    result = run(CUT, mesh, levels=1, alpha_attribute="cut").geometry
    start, end = mesh.positions[mesh.edges].swapaxes(0, 1)
    cuts = [
        start + share * (end - start)
        for share in (np.where(alpha.values, alpha.values, 0.25)[:, None], 0.75)
    ]
    assert same_points(result.positions[5:], np.vstack(cuts))
    assert "no attribute 'other'" in run(CUT, mesh, alpha_attribute="other").warnings[0]
    with pytest.raises(sk.RefineError, match="Edge 2 is cut at alpha = 0.4"):
        run(CUT, mesh, alpha_attribute="cut", beta=0.3)


def test_circle_rule_counts_each_curves_own_points():
    rings = [np.exp(2j * np.pi * np.arange(n) / n).view(float).reshape(n, 2) for n in (4, 7)]
    result = run(CUT, curves_of(rings, [True, True]), levels=5, rule="circle").geometry
    radii = [np.cos(np.pi / n) / np.cos(np.pi / n / 32) for n in (4, 7)]
    assert_allclose(np.linalg.norm(result.positions, axis=1), np.repeat(radii, (128, 224)))


def test_rho_from_the_spacing():
    x = np.array([0, 0.1, 0.5, 0.7, 1.5, 2])
    outcome = run(NONLINEAR, curves_of([np.column_stack([x, x**2])], [False]), auto_rho=True)
    assert outcome.facts["rho"] == pytest.approx(3) and not outcome.warnings
    assert_allclose(
        outcome.geometry.positions[:, 1], outcome.geometry.positions[:, 0] ** 2, atol=1e-12
    )
    x[1] = 0.01
    outcome = run(NONLINEAR, curves_of([np.column_stack([x, x**2])], [False]), auto_rho=True)
    assert outcome.facts["rho"] == 8 and "Flexibility of 48" in outcome.warnings[0]


@every_method
@pytest.mark.parametrize("output", ["same", "curves", "mesh"])
@pytest.mark.parametrize("as_mesh", [False, True])
def test_a_new_pose_keeps_what_did_not_change(method, output, as_mesh):
    def read(scale):
        attributes = {
            "id": on_points(np.arange(11), Carry.INHERIT),
            "r": on_points(np.arange(11.0)),
        }
        geometry = star() if as_mesh else curves_of([star().positions], [True])
        return replace(geometry, positions=geometry.positions * scale, attributes=attributes)

    refiner, settings = method.refiner(), method.settings(output=output)
    first, again, posed = (refiner.refine(read(scale), settings) for scale in (1, 1, 2))
    assert again.geometry.positions is first.geometry.positions and again.bound is first.bound
    assert_allclose(posed.geometry.positions, 2 * first.geometry.positions)
    topology = ("edges", "corner_verts", "corner_edges", "face_offsets", "offsets", "cyclic")
    for name in topology:
        assert getattr(posed.geometry, name, None) is getattr(first.geometry, name, None)
    assert posed.proved is first.proved
    for name in ("id",) if method is NONLINEAR else ("id", "r"):
        assert posed.geometry.attributes[name].values is first.geometry.attributes[name].values
    assert isinstance(posed.geometry, MeshData) == (
        output == "mesh" or (as_mesh and output == "same")
    )


@pytest.mark.parametrize(
    "method, values, proved, rough",
    [
        (CUT, {}, True, [2]),
        (CUT, {"rule": "de_rham", "alpha": 0.4}, True, list(range(5))),
        (NONLINEAR, {}, True, [2]),
        (TERNARY, {"mask": "three_point"}, True, [2]),
        (TERNARY, {"tension": 0.45}, True, list(range(5))),
        (TERNARY, {"tension": 0.6}, False, list(range(5))),
    ],
)
def test_analysis(method, values, proved, rough):
    curves = curves_of([polygon("noisy", 5)], [False], crease_vert=on_points(np.eye(5)[2]))
    analysis = method.refiner().analyse(curves, method.settings(**values))
    assert (analysis.in_proved_range, analysis.rough_points.tolist()) == (proved, rough)
    for cost in analysis.costs[:3]:
        outcome = run(method, curves, levels=cost.level, **values)
        assert (cost.size, cost.apriori_bound) == (len(outcome.bound), outcome.apriori_bound)


@pytest.mark.parametrize(
    "geometry, message",
    [
        (CurveData(np.eye(3), np.array([0, 2, 2, 3]), np.zeros(3, bool)), "offsets"),
        (CurveData(np.eye(3), np.array([0, 9]), np.zeros(1, bool)), "point 9"),
        (CurveData(np.eye(3), np.array([0, 3]), np.zeros(2, bool)), "cyclic"),
        (curves_of([np.eye(3)], [True], a=on_points(np.ones(2))), "2 values for 3"),
        (MeshData(np.eye(3), edges=np.array([(0, 3)])), "vertex 3"),
        (MeshData(np.eye(3)), "no loose edges"),
    ],
)
def test_broken_geometry_never_reaches_a_kernel(geometry, message):
    with pytest.raises(sk.RefineError, match=message):
        run(CUT, geometry)
