from dataclasses import replace

import numpy as np
import pytest
import shapes
from mesh_checks import MESH_METHODS, assert_valid, faces_of, mesh_data, run

from subdivkit.kernels.geometry import Attribute, Carry
from subdivkit.kernels.schemes.registry import METHODS

pytestmark = pytest.mark.parametrize("method", MESH_METHODS)


def test_blended_values_lie_where_their_points_do(method):
    mesh = mesh_data(shapes.sheet(4, 4, lambda x, y: 0))
    mesh.attributes["point"] = Attribute("POINT", mesh.positions, Carry.BLEND)
    mesh.attributes["uv"] = Attribute("CORNER", mesh.positions[mesh.corner_verts], Carry.BLEND)
    result = run(method, mesh, levels=2, **({"h": 0.0} if method.startswith("trig") else {}))
    inner = (np.abs(result.positions[:, :2] - 1.5) <= 0.5).all(axis=1)
    point = result.attributes["point"].values
    assert point[inner] == pytest.approx(result.positions[inner])
    assert result.attributes["uv"].values == pytest.approx(point[result.corner_verts])


@pytest.mark.parametrize("name", ["cylinder", "moebius", "concave", "repeats", "valence_two"])
def test_every_kind_of_value_on_every_domain(method, name):
    mesh, rng = mesh_data(shapes.SHAPES[name]()), np.random.default_rng(0)
    counts = {
        "POINT": len(mesh.positions),
        "EDGE": len(mesh.edges),
        "FACE": mesh.face_count,
        "CORNER": len(mesh.corner_verts),
    }
    for domain, count in counts.items():
        weights = rng.dirichlet([1, 1, 1], count).astype(np.float32)
        labels = 10 * rng.integers(1, 9, (count, 2), np.int16)
        mesh.attributes[f"weights {domain}"] = Attribute(domain, weights, Carry.BLEND)
        mesh.attributes[f"labels {domain}"] = Attribute(domain, labels, Carry.INHERIT)
    turns = np.tile(np.float32([0.6, 0, 0.8, 0]), (counts["POINT"], 1))
    turns[::2] *= -1
    mesh.attributes["turn"] = Attribute("POINT", turns, Carry.UNIT)
    result = run(method, mesh, levels=2)
    counts = {
        "POINT": len(result.positions),
        "EDGE": len(result.edges),
        "FACE": result.face_count,
        "CORNER": len(result.corner_verts),
    }
    for domain, count in counts.items():
        weights, labels = (
            result.attributes[f"{kind} {domain}"].values for kind in ("weights", "labels")
        )
        assert (weights.shape, weights.dtype, labels.dtype) == ((count, 3), np.float32, np.int16)
        inherited = labels.any(axis=1) if domain == "EDGE" else slice(None)
        assert weights.min() >= 0 and weights[inherited].sum(axis=1) == pytest.approx(1, abs=1e-6)
        assert set(map(tuple, labels[inherited])) <= set(
            map(tuple, mesh.attributes[f"labels {domain}"].values)
        )
    assert np.abs(result.attributes["turn"].values @ turns[0]) == pytest.approx(1, abs=1e-6)


def test_marks_pass_to_the_edges_and_vertices_that_stay_sharp(method):
    mesh = mesh_data(shapes.cube())
    top = (mesh.positions[mesh.edges, 2] == 1).all(axis=1)
    mesh.attributes["crease_edge"] = Attribute("EDGE", 0.5 * top, Carry.INHERIT)
    mesh.attributes["crease_vert"] = Attribute("POINT", 1.0 * (np.arange(8) == 0), Carry.MARK)
    result = run(method, mesh, levels=2)
    creased = result.edges[result.attributes["crease_edge"].values == 0.5]
    assert result.positions[creased, 2] == pytest.approx(1)
    assert set(np.unique(creased, return_counts=True)[1]) == {2}
    assert result.positions[result.attributes["crease_vert"].values > 0].tolist() == [[-1, -1, -1]]


def test_the_angle_limit_marks_its_edges_sharp(method):
    if method == "defacet":
        pytest.skip("It leaves a cube as it is")
    result = run(method, mesh_data(shapes.cube()), levels=2, angle_limit=1.0)
    middles = result.positions[result.edges].mean(axis=1)
    on_cube_edge = np.isclose(np.abs(middles), 1).sum(axis=1) == 2
    assert np.array_equal(result.attributes["sharp_edge"].values, on_cube_edge)


def test_shape_keys_are_refined_like_positions(method):
    mesh = mesh_data(shapes.cylinder())
    key = mesh.positions + 0.1 * np.sin(3 * mesh.positions)
    mesh.attributes["key"] = Attribute("POINT", key, Carry.POSITION)
    expected = run(method, replace(mesh, positions=key), levels=2).positions
    assert np.array_equal(run(method, mesh, levels=2).attributes["key"].values, expected)


def test_loose_edges_pass_through(method):
    points, faces = shapes.cube()
    mesh = mesh_data((np.vstack([points, [3, 3, 3], [4, 4, 4]]), faces))
    mesh = replace(mesh, edges=np.vstack([mesh.edges, [[8, 9], [7, 8]]]).astype(np.int32))
    mesh.attributes["id"] = Attribute("EDGE", np.arange(14), Carry.INHERIT)
    result = run(method, mesh, levels=2)
    assert_valid(result)
    assert result.positions[result.edges[-2]].tolist() == [[3, 3, 3], [4, 4, 4]]
    assert result.attributes["id"].values[-2:].tolist() == [12, 13]


def test_welding_keeps_each_face_in_its_own_uv_island(method):
    points, faces = shapes.cube()
    mesh = mesh_data((points[np.ravel(faces)], np.arange(24).reshape(6, 4)))
    uv = (
        np.tile([[0.0, 0], [1, 0], [1, 1], [0, 1]], (6, 1))
        + 2 * np.repeat(np.arange(6), 4)[:, None]
    )
    mesh.attributes["uv"] = Attribute("CORNER", uv, Carry.BLEND)
    mesh.attributes["face"] = Attribute("FACE", np.arange(6), Carry.INHERIT)
    result = run(method, mesh, levels=2, weld=True)
    island = result.attributes["face"].values[faces_of(result).face_of]
    local = result.attributes["uv"].values - 2 * island[:, None]
    assert (local.min(), local.max()) == pytest.approx((0, 1), abs=1e-14)


def test_a_new_pose_gives_back_the_same_arrays_for_all_else(method):
    mesh = mesh_data(shapes.cylinder())
    mesh.attributes["uv"] = Attribute("CORNER", mesh.positions[mesh.corner_verts], Carry.BLEND)
    refiner, settings = METHODS[method].refiner(), METHODS[method].settings(bounds=False, weld=True)
    first, second = (
        refiner.refine(replace(mesh, positions=mesh.positions * size), settings).geometry
        for size in (1, 2)
    )
    assert second.positions == pytest.approx(2 * first.positions)
    assert second.corner_verts is first.corner_verts and second.edges is first.edges
    assert second.attributes["uv"].values is first.attributes["uv"].values
    mesh.attributes["uv"] = replace(mesh.attributes["uv"], values=-mesh.attributes["uv"].values)
    third = refiner.refine(mesh, settings).geometry
    assert np.array_equal(third.attributes["uv"].values, -first.attributes["uv"].values)


def test_analysis_predicts_size_and_rough_vertices(method):
    mesh = mesh_data(shapes.torus(12, 12) if method == "defacet" else shapes.cylinder())
    marks = 1.0 * (np.arange(len(mesh.positions)) == 3)
    mesh.attributes["crease_vert"] = Attribute("POINT", marks, Carry.MARK)
    analysis = METHODS[method].refiner().analyse(mesh, METHODS[method].settings())
    assert analysis.in_proved_range and analysis.rough_points.tolist() == [3]
    for cost in analysis.costs[:4]:
        assert cost.size == run(method, mesh, levels=cost.level).face_count
