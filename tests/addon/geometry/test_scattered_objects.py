import bpy
import numpy as np
import pytest
from blender_objects import add_object, evaluated_values, run_as_modifier, run_as_operator
from point_shapes import cubic, directions, doughnut, franke, halton, lifted

BOTH = pytest.mark.parametrize("run", [run_as_operator, run_as_modifier])
NAME = "scattered_surface"


def add_points(points):
    mesh = bpy.data.meshes.new("Points")
    mesh.from_pydata(np.asarray(points).tolist(), [], [])
    return add_object(mesh)


@BOTH
@pytest.mark.parametrize("cloud", [False, True])
def test_heights_with_attributes(run, cloud):
    points = lifted(halton(60), cubic).astype(np.float32)
    item = add_points(points)
    item.data.attributes.new("depth", "FLOAT", "POINT").data.foreach_set(
        "value", points[:, 0].copy()
    )
    if cloud:
        bpy.ops.object.convert(target="POINTCLOUD")
        assert bpy.context.view_layer.objects.active.type == "POINTCLOUD"
    item = run(NAME)
    vertices = evaluated_values(item)
    assert (vertices[:60] == points).all()
    assert len(vertices) > 15 * 50
    assert vertices[:, 2] == pytest.approx(cubic(*vertices[:, :2].T), abs=1e-3)
    assert evaluated_values(item, "depth") == pytest.approx(vertices[:, 0], abs=1e-6)
    assert evaluated_values(item, "subdiv_bound_proved").all()
    if run is run_as_operator:
        assert not item.data.validate()
        assert min(face.normal.z for face in item.data.polygons) > -1e-3


@BOTH
@pytest.mark.parametrize("precision", ["cubic", "linear", "none"])
def test_a_closed_mesh_gives_its_vertices(run, precision):
    bpy.ops.mesh.primitive_ico_sphere_add(subdivisions=2)
    vertices = evaluated_values(run(NAME, precision=precision, limit_normals=True, bounds=False))
    assert len(vertices) == 642
    assert np.linalg.norm(vertices, axis=1) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("primitive", ["cube", "uv_sphere", "cylinder", "cone", "grid"])
def test_primitives(primitive):
    getattr(bpy.ops.mesh, f"primitive_{primitive}_add")()
    mesh = run_as_operator(NAME).data
    assert not mesh.validate()
    euler = len(mesh.vertices) - len(mesh.edges) + len(mesh.polygons)
    assert euler == (1 if primitive in ("grid", "cone") else 2)
    assert max(vertex.co.length for vertex in mesh.vertices) < 2


@BOTH
def test_equal_repeats_are_merged(run):
    points = lifted(halton(30), franke).astype(np.float32)
    add_points(points.repeat(2, axis=0))
    assert (evaluated_values(run(NAME, levels=0)) == points).all()


@BOTH
@pytest.mark.parametrize(("scale", "shift"), [(4096, 2**20), (2**-20, 0)])
def test_survey_coordinates_and_tiny_sizes(run, scale, shift):
    places = np.round(halton(200) * 256) / 256
    points = (lifted(places, cubic) * scale + [shift, shift, 0]).astype(np.float32)
    add_points(points)
    vertices = evaluated_values(run(NAME, drop_slivers=True))
    assert (vertices[:200] == points).all()
    x, y, z = ((vertices.astype(float) - [shift, shift, 0]) / scale).T
    assert z == pytest.approx(cubic(x, y), abs=2e-6)


def test_coordinates_too_coarse_for_new_points_are_reported(capfd):
    add_points(lifted(halton(50), franke) * 10 + [1e6, 1e6, 0])
    run_as_operator(NAME)
    assert "Origin to Geometry" in "".join(capfd.readouterr())


def test_shape_keys_and_vertex_groups_follow():
    item = add_points(lifted(halton(40), lambda x, y: 0 * x))
    item.vertex_groups.new(name="All").add(range(40), 0.5, "REPLACE")
    item.shape_key_add(name="Basis")
    item.shape_key_add(name="Hill").data.foreach_set("co", lifted(halton(40), cubic).ravel())
    item = run_as_operator(NAME)
    item.data.shape_keys.key_blocks["Hill"].value = 1
    vertices = evaluated_values(item)
    assert vertices[:, 2] == pytest.approx(cubic(*vertices[:, :2].T), abs=1e-3)
    assert item.vertex_groups["All"].weight(100) == 0.5


def test_the_modifier_follows_an_edit():
    item = add_points(directions(200))
    before = evaluated_values(run_as_modifier(NAME))
    item.data.vertices[5].co *= 1.02
    after = evaluated_values(item)
    assert after[5] == pytest.approx(1.02 * before[5])


@pytest.mark.parametrize(
    ("points", "settings", "message"),
    [
        ([*lifted(halton(9), franke), [0, 0, 7]], {}, "Points 0 and 9 have the same x and y"),
        ([[i / 10, i / 7, i * i] for i in range(9)], {}, "on one line"),
        ([[0, 0, 0], [1, 0, 0]], {}, "at least 3"),
        ([[0, 0, 0], [1, 0, 0], [0, np.nan, 0]], {}, "Point 2 .*NaN"),
        (doughnut(500), {"shape": "closed"}, "not star-shaped"),
    ],
)
def test_errors_change_nothing(points, settings, message):
    item = add_points(points)
    with pytest.raises(RuntimeError, match=message):
        bpy.ops.subdivkit.scattered_surface(**settings)
    assert (len(item.data.vertices), len(bpy.data.meshes)) == (len(points), 1)
