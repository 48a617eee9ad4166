"""Repeats, breaklines, outlines and holes, with Blender's own triangulation."""

import bpy
import numpy as np
import pytest
from blender_objects import add_object, evaluated_values, run_as_modifier, run_as_operator
from point_shapes import franke, halton, lifted

BOTH = pytest.mark.parametrize("run", [run_as_operator, run_as_modifier])
NAME = "scattered_surface"
DITCH = [
    (0, 0, 0),
    (10, 0, 0),
    (5, 1, 2),
    (5, -1, 2),
    (0, 5, 2),
    (10, 5, 2),
    (0, -5, 2),
    (10, -5, 2),
]


def add_survey(points, edges=(), faces=()):
    mesh = bpy.data.meshes.new("Survey")
    mesh.from_pydata(np.asarray(points).tolist(), edges, faces)
    return add_object(mesh)


def add_field(*squares, lines=()):
    """Closed loops round squares (low, high), other lines, and points all over the unit square."""
    corners = [p for a, b in squares for p in ((a, a), (b, a), (b, b), (a, b))]
    edges = [(i, i - i % 4 + (i + 1) % 4) for i in range(len(corners))]
    edges += [(len(corners) + 2 * i, len(corners) + 2 * i + 1) for i in range(len(lines))]
    places = np.vstack([*corners, *lines, halton(150)])
    return add_survey(lifted(places, lambda x, y: x + 2 * y), edges)


def area(item):
    mesh = item.evaluated_get(bpy.context.evaluated_depsgraph_get()).data
    return sum(face.area * face.normal.z for face in mesh.polygons)


def sharp_ends(item):
    mesh = item.data
    return np.array(
        [[mesh.vertices[i].co for i in e.vertices] for e in mesh.edges if e.use_edge_sharp]
    )


@pytest.mark.parametrize("options", [{}, {"preset": "terrain"}, {"precision": "linear"}])
def test_a_flat_bed_sounded_on_three_lines(options):
    random = np.random.default_rng(0)
    points = np.array([(i, 20 * j, -10) for j in range(3) for i in range(10)], float)
    add_survey(np.round(points + random.uniform(-1, 1, (30, 3)) * [0, 0.02, 0.05], 2))
    assert abs(evaluated_values(run_as_operator(NAME, **options))[:, 2] + 10).max() < 0.065


@BOTH
@pytest.mark.parametrize(
    ("repeats", "height", "tag"), [("mean", 3, 0), ("min", 1, 1), ("max", 6, 2)]
)
def test_attributes_follow_repeats(run, repeats, height, tag):
    points = np.vstack([lifted(halton(30), lambda x, y, z=z: z + 0 * x) for z in (2, 1, 6)])
    layers = add_survey(points).data.attributes
    colours = np.column_stack([points / [1, 1, 10], np.ones(90)])
    layers.new("Colour", "FLOAT_COLOR", "POINT").data.foreach_set("color", colours.ravel())
    layers.new("pass", "INT", "POINT").data.foreach_set("value", np.arange(90) // 30)
    item = run(NAME, repeats=repeats)
    vertices = evaluated_values(item)
    assert (vertices[:, 2] == height).all()
    assert evaluated_values(item, "Colour")[:, :3] == pytest.approx(vertices / [1, 1, 10], abs=1e-6)
    assert (evaluated_values(item, "pass") == tag).all()


@BOTH
@pytest.mark.parametrize(
    "options", [{}, {"flip_edges": True, "drop_slivers": True}, {"precision": "none"}]
)
def test_a_ditch_stays_a_ditch(run, options):
    add_survey(DITCH, [(0, 1)])
    item = run(NAME, breaklines=True, levels=4, **options)
    vertices = evaluated_values(item)
    bottom = vertices[(vertices[:, 1] == 0) & (abs(vertices[:, 0] - 5) <= 5)]
    assert (len(bottom), abs(bottom[:, 2]).max()) == (17, 0)
    assert evaluated_values(item, "sharp_edge").sum() == 16
    # The banks rise from it at more than 45 degrees, where a smooth valley would be level.
    _, y, z = vertices[(abs(vertices[:, 0] - 5) < 1) & (abs(abs(vertices[:, 1]) - 0.07) < 0.05)].T
    assert (z / abs(y)).min() > 1


def test_edges_are_ignored_unless_asked_for():
    add_survey(DITCH, [(0, 1)])
    vertices = evaluated_values(run_as_operator(NAME, shape="heights"))
    assert vertices[np.linalg.norm(vertices[:, :2] - [5, 0], axis=1).argmin(), 2] > 1.5


@BOTH
@pytest.mark.parametrize(
    ("squares", "options", "expected"),
    [
        ([(0.1, 0.9), (0.3, 0.6)], {"outline": True}, 0.64),
        ([(0.1, 0.9), (0.3, 0.6)], {"outline": True, "holes": True, "flip_edges": True}, 0.55),
        ([(0.1, 0.9), (0.3, 0.6), (0.4, 0.5)], {"outline": True, "holes": True}, 0.56),
        ([(0.1, 0.3), (0.5, 0.9)], {"outline": True, "drop_slivers": True}, 0.2),
        ([(-1, 2)], {"outline": True, "breaklines": True}, 9),
    ],
)
def test_outlines_and_holes(run, squares, options, expected):
    add_field(*squares, lines=[(0.05, 0.52), (0.95, 0.57)])
    item = run(NAME, **options)
    assert area(item) == pytest.approx(expected, abs=1e-5)
    assert evaluated_values(item) @ [1, 2, -1] == pytest.approx(0, abs=1e-4)
    assert not item.data.validate()


def test_a_hole_needs_no_outline_and_lost_points_are_counted(capfd):
    add_field((0.3, 0.6))
    whole = area(run_as_operator(NAME, breaklines=True))
    bpy.ops.object.delete()
    add_field((0.3, 0.6))
    assert area(run_as_operator(NAME, holes=True)) == pytest.approx(whole - 0.09, abs=1e-5)
    inside = (abs(halton(150) - 0.45) < 0.15).all(axis=1)
    expected = f"left out ({inside.sum()}, the first is point {4 + inside.argmax()})"
    assert expected in "".join(capfd.readouterr())


def test_a_loop_marked_sharp_cuts_no_hole():
    for edge in add_field((0.1, 0.9), (0.2, 0.4), (0.5, 0.8)).data.edges[:8]:
        edge.use_edge_sharp = True
    assert area(run_as_operator(NAME, outline=True, holes=True)) == pytest.approx(0.55, abs=1e-5)


def test_between_faces_only_sharp_edges_count():
    bpy.ops.mesh.primitive_grid_add(x_subdivisions=4, y_subdivisions=4)
    mesh = bpy.context.object.data
    for vertex in mesh.vertices:
        vertex.co.z = abs(vertex.co.x)
    for edge in mesh.edges:
        edge.use_edge_sharp = all(mesh.vertices[i].co.x == 0 for i in edge.vertices)
    item = run_as_operator(NAME, breaklines=True)
    x, _, z = evaluated_values(item).T
    assert z == pytest.approx(abs(x), abs=1e-6)
    assert np.linalg.norm(np.diff(sharp_ends(item)[..., :2], axis=1), axis=2).sum() == 10


def test_lines_that_cross_at_two_heights():
    points = [(-1, 0, 0), (3, 0, 4), (0, -1, 3), (0, 1, 3)]
    item = add_survey(points, [(0, 1), (2, 3)])
    item.data.attributes.new("z", "FLOAT", "POINT").data.foreach_set("value", [0, 4, 3, 3])
    with pytest.raises(RuntimeError, match="2 to 3 crosses another at x 0, y 0.* 3 and 1.*Repeats"):
        bpy.ops.subdivkit.scattered_surface(breaklines=True)
    item = run_as_operator(NAME, breaklines=True, repeats="mean", levels=0)
    assert evaluated_values(item).tolist() == [*map(list, points), [0, 0, 2]]
    assert evaluated_values(item, "z").tolist() == [0, 4, 3, 3, 2]


@pytest.mark.parametrize("seed", range(6))
def test_tangled_lines_are_all_kept(seed):
    """On a coarse grid they cross, overlap, pass through points and end on one another."""
    random = np.random.default_rng(seed)
    places = random.integers(0, 7, (30, 2)) / 7 if seed % 2 else random.random((30, 2))
    add_survey(lifted(places, franke), np.arange(24).reshape(-1, 2).tolist())
    item = run_as_operator(NAME, breaklines=True, repeats="mean", stay_in_range=True, levels=0)
    assert not item.data.validate()
    start, stop = sharp_ends(item)[..., :2].swapaxes(0, 1)
    for a, b in places[:24].reshape(-1, 2, 2):
        for point in np.linspace(a, b, 9) if (a != b).any() else ():
            detours = np.hypot(*(point - start).T) + np.hypot(*(point - stop).T)
            assert (detours - np.hypot(*(stop - start).T)).min() < 1e-6
    assert len(item.data.vertices) - len(item.data.edges) + len(item.data.polygons) == 1


@pytest.mark.parametrize("step", [1, 1 / 3])
def test_lines_that_cross_at_one_place_agree_on_a_plane(step):
    for seed in range(30):
        random = np.random.default_rng(seed)
        places = random.integers(0, 7, (40, 2)) * step
        add_survey(lifted(places, lambda x, y: x - y), np.arange(40).reshape(-1, 2).tolist())
        vertices = evaluated_values(run_as_operator(NAME, breaklines=True, levels=0, bounds=False))
        assert vertices @ [1, -1, -1] == pytest.approx(0, abs=1e-5)
        bpy.ops.object.delete()


@pytest.mark.parametrize(
    ("edges", "options", "message"),
    [
        ([(0, 1), (1, 5)], {"outline": True}, "no closed loop"),
        ([(4, 5), (5, 7), (7, 6), (6, 4)], {"holes": True}, "takes away the whole surface"),
    ],
)
def test_errors_change_nothing(edges, options, message):
    item = add_survey(DITCH, edges)
    with pytest.raises(RuntimeError, match=message):
        bpy.ops.subdivkit.scattered_surface(**options)
    assert len(item.data.vertices) == 8


@pytest.mark.parametrize("option", ["Breaklines", "Holes"])
def test_an_option_with_nothing_to_work_on_says_so(option, capfd):
    add_survey(DITCH)
    run_as_operator(NAME, **{option.lower(): True})
    assert f"{option} is on, but" in "".join(capfd.readouterr())
