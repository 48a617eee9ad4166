import bpy
import numpy as np
import pytest
from blender_objects import add_object, evaluated_values, run_as_modifier, run_as_operator
from hull_shapes import LAUNCH, SHIP, both_sides, finned, hand_drawn_bow, hull_curves
from mathutils import Euler, Matrix
from net_shapes import polylines, shuffled, sphere, vase, wave
from scipy.spatial import cKDTree

import subdivkit as sk
from subdivkit.addon.geometry.attributes import read_positions
from subdivkit.addon.geometry.curves import read_curves
from subdivkit.kernels.nets.network import Tracing, trace
from subdivkit.kernels.nets.tracing.paths import Paths
from subdivkit.kernels.nets.tracing.reading import read_sketch

RINGS = (True, False)
NAME = "net_corner_cut"


def curve_data(lines, kind="POLY", name="Net"):
    data = bpy.data.curves.new(name, "CURVE")
    data.dimensions = "3D"
    for line in lines:
        cyclic = np.allclose(line[0], line[-1])
        line = line[: len(line) - cyclic]
        spline = data.splines.new(kind)
        spline.use_cyclic_u = bool(cyclic)
        points = spline.bezier_points if kind == "BEZIER" else spline.points
        points.add(len(line) - 1)
        for point, place in zip(points, line, strict=True):
            point.co = place if kind == "BEZIER" else (*place, 1)
        for point in spline.bezier_points:
            point.handle_left_type = point.handle_right_type = "AUTO"
        spline.order_u, spline.use_endpoint_u = 4, not cyclic
    return data


def hair_data(lines):
    data = bpy.data.hair_curves.new("Hair")
    data.add_curves([len(line) for line in lines])
    data.attributes["position"].data.foreach_set("vector", np.concatenate(lines).ravel())
    return data


def world_points(item):
    matrix = np.array(item.matrix_world)
    return evaluated_values(item) @ matrix[:3, :3].T + matrix[:3, 3]


def off_the_wave(points):
    return abs(points[:, 2] - wave(points[:, 0], points[:, 1])[:, 2]).max()


BOTH = pytest.mark.parametrize("run", [run_as_operator, run_as_modifier])
POINTS = np.random.default_rng(1).normal(size=(13, 3))


def distance_from_blender(item):
    """How far the points that Blender evaluates are from our curve. The ends must agree."""
    paths = Paths(read_sketch(read_curves(item.data), "none", 0.0))
    tree = bpy.data.node_groups.new("To Mesh", "GeometryNodeTree")
    for side in ("INPUT", "OUTPUT"):
        tree.interface.new_socket("Geometry", in_out=side, socket_type="NodeSocketGeometry")
    kinds = "NodeGroupInput", "GeometryNodeCurveToMesh", "NodeGroupOutput"
    nodes = [tree.nodes.new(kind) for kind in kinds]
    for a, b in zip(nodes, nodes[1:], strict=False):
        tree.links.new(a.outputs[0], b.inputs[0])
    item.modifiers.new("To Mesh", "NODES").node_group = tree
    theirs = world_points(item)
    places = np.linspace(0, len(paths.pieces), 32 * len(paths.pieces) + 1)
    ours = paths.at(np.zeros(len(places), int), places)[0]
    if not paths.cyclic[0]:
        assert ours[[0, -1]] == pytest.approx(theirs[[0, -1]], abs=1e-5)
    places = places[cKDTree(ours).query(theirs, 4)[1]]
    for _ in range(4):
        points, slopes = paths.at(np.zeros(places.shape, int), places)
        away = theirs[:, None] - points
        places = places + (away * slopes).sum(axis=2) / (slopes**2).sum(axis=2)
    return np.linalg.norm(away, axis=2).min(axis=1).max()


@pytest.mark.parametrize("cyclic", [False, True])
@pytest.mark.parametrize("endpoint", [False, True])
@pytest.mark.parametrize("bezier", [False, True])
def test_nurbs_are_evaluated_as_blender_does(cyclic, endpoint, bezier):
    for order, weighted in ((2, False), (3, True), (4, False), (4, True), (5, False)):
        item = add_object(curve_data([POINTS[: 13 - cyclic]], "NURBS"))
        spline = item.data.splines[0]
        spline.use_cyclic_u, spline.use_endpoint_u, spline.use_bezier_u = cyclic, endpoint, bezier
        spline.order_u = order
        for index, point in enumerate(spline.points if weighted else ()):
            point.co.w = 0.5 + index % 3
        assert distance_from_blender(item) < 1e-5, order


@pytest.mark.parametrize("cyclic", [False, True])
@pytest.mark.parametrize("kind", ["BEZIER", "CATMULL_ROM"])
def test_bezier_and_hair_curves_are_evaluated_as_blender_does(kind, cyclic):
    if kind == "BEZIER":
        item = add_object(curve_data([POINTS], kind))
        item.data.splines[0].use_cyclic_u = cyclic
        point = item.data.splines[0].bezier_points[3]
        point.handle_left_type, point.handle_right_type = "FREE", "VECTOR"
        point.handle_left = (1, 2, 3)
    else:
        item = add_object(hair_data([POINTS]))
        item.data.attributes.new("cyclic", "BOOLEAN", "CURVE").data[0].value = cyclic
    assert distance_from_blender(item) < 1e-5


@BOTH
@pytest.mark.parametrize("kind", ["POLY", "BEZIER", "NURBS", "HAIR"])
def test_every_kind_of_curve(run, kind):
    lines = shuffled(sum(polylines(wave, steps=6, overshoot=0.25), []))
    add_object(hair_data(lines) if kind == "HAIR" else curve_data(lines, kind))
    points = world_points(run(NAME))
    assert len(points) == 33 * 33
    assert off_the_wave(points) < 0.04
    assert abs(points[:, :2].min(axis=0)).max() < 0.01
    assert abs(points[:, :2].max(axis=0) - 4).max() < 0.01


@BOTH
def test_poly_curves_give_what_the_array_api_gives(run):
    lines = [line.astype(np.float32) for line in shuffled(sum(polylines(wave, steps=3), []))]
    add_object(curve_data(lines))
    pair = sk.CornerCut(0.2, 0.75), sk.CornerCut(0.3, 0.75)
    expected = sk.refine_net(sk.Net.from_curves(lines), pair, 3, resolution=5)
    points = world_points(run(NAME, levels=3, resolution=5, alpha=0.2, alpha_v=0.3))
    assert points == pytest.approx(expected.vertices, abs=1e-6)


@BOTH
@pytest.mark.parametrize(
    ("shape", "vertices"),
    [
        ((vase(), (6, 3), RINGS), 48 * 25),
        ((sphere(), (6, 4), RINGS), 48 * 31 + 2),
        ((wave, (1, 1), (False, False)), 81),
    ],
)
def test_rings_poles_and_four_curves(run, shape, vertices):
    lines = [line for line in sum(polylines(*shape, steps=4), []) if np.ptp(line, 0).max() > 1e-9]
    add_object(curve_data(shuffled(lines), "BEZIER"))
    item = run(NAME)
    points = world_points(item)
    assert len(points) == vertices
    exact = shape[0](*np.meshgrid(*(np.linspace(0, count, 300) for count in shape[1])))
    assert cKDTree(exact.reshape(-1, 3)).query(points)[0].max() < 0.025
    if run is run_as_operator:
        mesh = item.data
        assert not mesh.validate()
        assert evaluated_values(item, "subdiv_bound").min() > 0
        assert evaluated_values(item, "subdiv_bound_proved").all()
        uvs = evaluated_values(item, mesh.uv_layers.active.name)
        starts = np.array([face.loop_start for face in mesh.polygons])
        areas = np.linalg.det(uvs[starts[:, None] + [1, 2]] - uvs[starts, None])
        assert areas == pytest.approx(1 / len(starts), rel=1e-4)
        assert (uvs.min(), uvs.max()) == (0, 1)


def test_several_objects_with_transforms():
    u_curves, v_curves = polylines(wave, steps=6)
    groups = u_curves[:2], u_curves[2:], v_curves[:2], v_curves[2:4], v_curves[4:]
    for index, (lines, kind) in enumerate(zip(groups, "BNPHM", strict=True)):
        matrix = Matrix.LocRotScale((index, 2, -1), Euler((index, 1, 2)), (1.3, -0.8, 1))
        inverse = np.array(matrix.inverted())
        lines = [line @ inverse[:3, :3].T + inverse[:3, 3] for line in lines]
        if kind == "M":
            data = bpy.data.meshes.new("Edges")
            data.from_pydata(lines[0].tolist(), [(i, i + 1) for i in range(24)], [])
        elif kind == "H":
            data = hair_data(lines)
        else:
            data = curve_data(lines, {"B": "BEZIER", "N": "NURBS", "P": "POLY"}[kind])
        add_object(data, matrix)
    points = world_points(run_as_operator(NAME))
    assert (len(points), len(bpy.data.objects)) == (33 * 33, 6)
    assert off_the_wave(points) < 0.04


@BOTH
def test_a_grid_of_edges(run):
    bpy.ops.mesh.primitive_uv_sphere_add(segments=8, ring_count=6)
    points = world_points(run(NAME, resolution=4))
    assert len(points) == 32 * 23 + 2
    assert np.linalg.norm(points, axis=1) == pytest.approx(1, abs=2e-3)


def test_a_cube_is_a_tube_round_z():
    bpy.ops.mesh.primitive_cube_add()
    points = world_points(run_as_operator(NAME))
    assert np.linalg.norm(points[:, :2], axis=1) == pytest.approx(2**0.5, abs=1e-3)


def test_shape_keys_of_a_grid_are_refined():
    bpy.ops.mesh.primitive_grid_add(x_subdivisions=2, y_subdivisions=2)
    item = bpy.context.object
    item.shape_key_add()
    item.shape_key_add(name="Hill").data[4].co.z = 0.5
    item = run_as_operator(NAME, levels=0)
    for value in (0, 1):
        item.data.shape_keys.key_blocks["Hill"].value = value
        assert world_points(item)[8 * 17 + 8] == pytest.approx([0, 0, value / 2], abs=1e-6)


def test_the_modifier_follows_an_edit():
    item = add_object(curve_data(sum(polylines(wave, steps=1), []), "BEZIER"))
    before = world_points(run_as_modifier(NAME))
    for spline in (2, 7):
        item.data.splines[spline].bezier_points[2].co.z += 0.5
    after = world_points(item)
    assert after[16 * 33 + 16] - before[16 * 33 + 16] == pytest.approx([0, 0, 0.5], abs=0.02)


@BOTH
def test_tolerance_is_in_scene_units(run):
    add_object(curve_data(sum(polylines(wave, steps=2), []), "BEZIER"), Matrix.Scale(10, 4))
    item = run(NAME, tolerance=0.01)
    assert 0.0005 < evaluated_values(item, "subdiv_bound").max() <= 0.001


def test_net_curves_and_flipped_normals():
    add_object(curve_data(sum(polylines(vase(), (6, 3), RINGS, steps=2), []), "BEZIER"))
    mesh = run_as_operator(NAME, levels=1, net_curves=True, flip_normals=True).data
    assert all(face.normal.xy.dot(face.center.xy) < 0 for face in mesh.polygons)
    (curves,) = bpy.data.hair_curves
    assert len(curves.curves) == 12 + 8
    assert cKDTree(read_positions(mesh)).query(read_positions(curves))[0].max() < 1e-6


def test_an_error_names_and_selects_the_curves_and_changes_nothing_else():
    u_curves, v_curves = polylines(wave, steps=4)
    ribs = add_object(curve_data(u_curves, "BEZIER", name="Ribs"))
    stray = bpy.data.meshes.new("Stray")
    stray.from_pydata(
        [(0, 0, 0), *v_curves[4], (9, 9, 9), (9, 9, 8)],
        [(i, i + 1) for i in [*range(1, 17), 18]],
        [],
    )
    add_object(stray)
    rails = add_object(
        curve_data([*v_curves[:2], v_curves[2] + [0, 0, 3], v_curves[3]], name="Rails")
    )
    with pytest.raises(RuntimeError, match="Nothing crosses .*spline 2 of Rails.* now selected"):
        bpy.ops.subdivkit.net_corner_cut()
    assert [{point.select for point in spline.points} for spline in rails.data.splines] == [
        {False},
        {False},
        {True},
        {False},
    ]
    assert not any(
        point.select_control_point for spline in ribs.data.splines for point in spline.bezier_points
    )
    assert [vertex.index for vertex in stray.vertices if vertex.select] == [18, 19]
    assert (len(bpy.data.objects), len(bpy.data.meshes), rails.type) == (3, 1, "CURVE")


def test_an_error_in_edit_mode_leaves_the_curve_selected_there():
    u_curves, v_curves = polylines(wave, steps=1)
    item = add_object(curve_data([*u_curves, *v_curves, v_curves[0] + 9]))
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.curve.select_all(action="SELECT")
    with pytest.raises(RuntimeError, match="Nothing crosses spline 10"):
        bpy.ops.subdivkit.net_corner_cut(analyse=True)
    bpy.ops.curve.delete(type="VERT")
    assert len(item.data.splines) == 10
    assert len(run_as_operator(NAME).data.vertices) == 33 * 33


@BOTH
@pytest.mark.parametrize("case", ["one stem", "keel sweeps up", "one rail stops short"])
def test_a_bow_drawn_with_bezier_curves(run, case):
    lines = hand_drawn_bow(case)
    add_object(curve_data(lines, "BEZIER"))
    tree = cKDTree(world_points(run(NAME, resolution=32)))
    assert tree.query((2, 0, 0.25))[0] < 1e-6
    assert tree.query(np.concatenate(lines))[0].max() < 0.02


@BOTH
@pytest.mark.parametrize("kind", ["POLY", "BEZIER"])
def test_a_half_hull_stays_between_its_centre_plane_and_its_flat_side(run, kind):
    add_object(curve_data(hull_curves(SHIP), kind))
    x, y, z = world_points(run(NAME, smooth_lines="all")).T
    assert (x.min(), x.max(), y.min(), y.max(), z.min()) == (0, 100, 0, 8, 0)


def test_a_bezier_curve_that_swings_through_the_centre_plane_is_named():
    lines = [np.array([(x, y, z) for x, y in enumerate([0, 0, 0.7, 3])], float) for z in range(3)]
    add_object(curve_data([*lines, *np.swapaxes(lines, 0, 1)], "BEZIER"))
    drawing = trace(read_curves(bpy.context.object.data), Tracing(None, "none"))
    assert "through a plane that the net rests on" in drawing.warnings[0]
    assert world_points(run_as_operator(NAME))[:, 1].min() == 0
    add_object(curve_data([*lines, *np.swapaxes(lines, 0, 1)], "BEZIER"))
    bpy.data.objects[0].select_set(False)
    assert world_points(run_as_operator(NAME, keep_flat=False))[:, 1].min() < -0.03


def test_a_hull_is_a_valid_mesh_whose_uvs_do_not_overlap():
    add_object(curve_data(hull_curves(LAUNCH, both=True)))
    item = run_as_operator(NAME, preset="hull_table", resolution=2)
    assert not item.data.validate()
    uvs = evaluated_values(item, "UVMap").reshape(-1, 4, 2)
    assert (uvs.min(), uvs.max()) == (0, 1)
    areas = np.linalg.det(uvs[:, [1, 3]] - uvs[:, :1])
    assert areas == pytest.approx(abs(areas[0]), rel=1e-3)
    side = np.ptp(uvs[0], axis=0)
    assert (
        cKDTree(uvs.mean(axis=1) / side).query(uvs.mean(axis=1) / side, 2, p=np.inf)[0][:, 1].min()
        > 0.99
    )


@BOTH
@pytest.mark.parametrize("kind", ["POLY", "BEZIER", "edges"])
def test_a_mirrored_hull_with_a_flat_keel(run, kind):
    lines = both_sides(finned("keel"))
    if kind == "edges":
        points, numbers = np.unique(np.concatenate(lines) + 0.0, axis=0, return_inverse=True)
        runs = np.split(numbers.ravel(), np.cumsum([len(line) for line in lines])[:-1])
        edges = {tuple(sorted(run[at : at + 2])) for run in runs for at in range(len(run) - 1)}
        data = bpy.data.meshes.new("Net")
        data.from_pydata(points, sorted(edges), [])
    else:
        data = curve_data(lines, kind)
    add_object(data)
    item = run(NAME, smooth_lines="all")
    points = world_points(item)
    assert cKDTree(points).query(np.concatenate(lines))[0].max() < 0.01
    assert abs(points[points[:, 2] < -0.3, 1]).max() < 0.01
    assert not cKDTree(points).query_pairs(1e-7)
    assert item.type != "MESH" or not item.data.validate()


def test_a_mesh_with_a_corner_taken_out():
    bpy.ops.mesh.primitive_grid_add(x_subdivisions=4, y_subdivisions=4, size=4)
    mesh = bpy.context.object.data
    points = read_positions(mesh)
    edges = [
        edge.vertices[:] for edge in mesh.edges if points[edge.vertices[:], :2].sum(1).max() < 2.5
    ]
    bpy.data.objects.remove(bpy.context.object)
    stairs = bpy.data.meshes.new("Stairs")
    stairs.from_pydata(points, edges, [])
    add_object(stairs)
    assert sum(face.area for face in run_as_operator(NAME).data.polygons) == pytest.approx(13)


def test_folds_are_marked_for_selection():
    u_curves, v_curves = polylines(wave, (1, 1), steps=8)
    u_curves[0][1:-1, 1] += 1.5 * np.sin(np.pi * u_curves[0][1:-1, 0]) ** 2
    u_curves[0][1:-1, 2] -= 0.1
    add_object(curve_data([*u_curves, *v_curves]))
    item = run_as_operator(NAME, resolution=16)
    folded = [value.value for value in item.data.attributes["subdiv_folded"].data]
    assert 0 < sum(folded) < len(folded) / 2


def test_as_published_is_the_papers_algorithm_on_the_curves_as_drawn():
    lines = sum(polylines(wave, steps=2), [])
    add_object(curve_data(lines, "BEZIER"))
    net = trace(read_curves(bpy.context.object.data), Tracing(None, "none")).net
    functions = [
        [lambda at, c=c, way=way: way.points(np.array([c]), at)[0] for c in range(5)]
        for way in (net.u, net.v)
    ]
    paper = sk.refine_net(sk.Net(*functions), sk.CornerCut()).vertices
    default = world_points(run_as_operator(NAME))
    bpy.data.objects.remove(bpy.context.object)
    add_object(curve_data(lines, "BEZIER"))
    assert world_points(run_as_operator(NAME, preset="as_published")) == pytest.approx(
        paper, abs=1e-6
    )
    assert abs(default - paper).max() > 1e-3
