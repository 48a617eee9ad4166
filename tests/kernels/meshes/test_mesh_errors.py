import numpy as np
import pytest
import shapes

import subdivkit as sk

POINTS, FACES = shapes.cube()


def with_coordinate(value):
    points = POINTS.copy()
    points[5, 1] = value
    return points


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"vertices": with_coordinate(np.nan)}, "Vertex 5"),
        ({"vertices": with_coordinate(np.inf)}, "Vertex 5"),
        ({"vertices": POINTS[:, 0]}, "shape"),
        ({"vertices": "cube"}, "real numbers"),
        ({"faces": [[0, 1, 2], [0, 1, 8]]}, "Face 1 refers to vertex 8"),
        ({"faces": np.array([[0, 1, -1]])}, "Face 0 refers to vertex -1"),
        ({"faces": np.array([[0, 1, 2**32 + 2]])}, "does not exist"),
        ({"faces": [[0, 1.5, 2]]}, "whole numbers"),
        ({"faces": [0, 1, 2]}, "not lists"),
        ({"faces": [[0, 1]]}, "2 corners"),
        ({"faces": []}, "no faces"),
        ({"faces": [[0, 0, 1]]}, "three different"),
        ({"creases": [(0, 7)]}, "share no edge"),
        ({"creases": [(0, 9)]}, "does not exist"),
        ({"creases": [(0, 1, 2)]}, "pairs"),
        ({"corners": [8]}, "does not exist"),
        ({"scheme": sk.CornerCut()}, "no scheme for meshes"),
        ({"scheme": sk.TenPoint}, "no scheme for meshes"),
        ({"levels": -1}, "at least 0"),
        ({"levels": 1.5}, "whole number"),
        ({"levels": 13}, "Use level 10 or lower"),
        ({"levels": 2, "tolerance": 0.1}, "only one"),
        ({"tolerance": 0}, "above 0"),
        ({"tolerance": 1e-11}, "cannot be met"),
        ({"vertices": POINTS.astype(np.float32) + 1e5, "tolerance": 1e-3}, "rounding"),
    ],
)
def test_bad_input_names_its_cause(change, message):
    with pytest.raises(sk.RefineError, match=message):
        sk.refine_mesh(**{"vertices": POINTS, "faces": FACES, "scheme": sk.TenPoint(), **change})


@pytest.mark.parametrize(
    "make",
    [
        lambda: sk.TenPoint(tension=np.nan),
        lambda: sk.TenPoint(weights=(0, 0)),
        lambda: sk.TenPoint(vertex_rule="loop"),
        lambda: sk.TrigBoxSpline(h=np.pi / 3),
        lambda: sk.TrigDooSabin(h=-0.1),
        lambda: sk.TrigDooSabin.for_circle(3),
    ],
)
def test_parameters_out_of_range(make):
    with pytest.raises(sk.RefineError, match="Give|needs"):
        make()


def test_the_size_limit_is_adjustable():
    previous = sk.set_size_limit(96)
    try:
        assert len(sk.refine_mesh(POINTS, FACES, sk.TenPoint(), 1, bounds=False).faces) == 96
        with pytest.raises(sk.RefineError, match="384 faces"):
            sk.refine_mesh(POINTS, FACES, sk.TenPoint(), 2)
    finally:
        sk.set_size_limit(previous)


def test_a_plan_refuses_another_mesh():
    plan = sk.MeshPlan(FACES, sk.TenPoint())
    plan.refine(POINTS, 1, bounds=False)
    with pytest.raises(sk.RefineError, match="new plan"):
        plan.refine(np.vstack([POINTS, POINTS]), 1)


@pytest.mark.parametrize("scheme", [sk.TenPoint(), sk.TrigDooSabin()])
def test_a_result_shares_no_memory_with_its_input(scheme):
    points, faces = shapes.tetrahedron()
    faces = np.array(faces, np.int32)
    points.flags.writeable = faces.flags.writeable = False
    result = sk.refine_mesh(points, faces, scheme, 0)
    assert np.array_equal(result.vertices, points) and np.array_equal(result.faces, faces)
    assert not np.shares_memory(result.vertices, points)
    assert not np.shares_memory(result.faces, faces)
