"""Objects with modifiers, and what they should evaluate to."""

import os
import subprocess
import sys
import textwrap
from pathlib import Path

import bpy
import numpy as np

import subdivkit as sk
from subdivkit.addon.modifiers.inputs import Inputs
from subdivkit.addon.modifiers.nodes import Nodes
from subdivkit.kernels.schemes.registry import METHODS

OCTAHEDRON = np.array([[1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, -1, 0], [0, 0, 1], [0, 0, -1]], float)
TRIANGLES = [[0, 2, 4], [2, 1, 4], [1, 3, 4], [3, 0, 4], [2, 0, 5], [1, 2, 5], [3, 1, 5], [0, 3, 5]]
SQUARE = np.array([[-1, -1, 0], [1, -1, 0], [1, 1, 0], [-1, 1, 0]], float)


def link(data, name="Host"):
    host = bpy.data.objects.new(name, data)
    bpy.context.scene.collection.objects.link(host)
    activate(host)
    return host


def activate(host):
    for other in bpy.context.view_layer.objects:
        if other is not None:
            other.select_set(False)
    bpy.context.view_layer.update()
    bpy.context.view_layer.objects.active = host
    host.select_set(True)


def mesh_object(vertices=OCTAHEDRON, faces=TRIANGLES, edges=(), name="Host"):
    mesh = bpy.data.meshes.new(name)
    mesh.from_pydata(np.asarray(vertices).tolist(), edges, faces)
    return link(mesh, name)


def curve_object(lines=(SQUARE,), kind="POLY", cyclic=True, name="Host"):
    curve = bpy.data.curves.new(name, "CURVE")
    curve.dimensions = "3D"
    for line in lines:
        spline = curve.splines.new(kind)
        points = spline.bezier_points if kind == "BEZIER" else spline.points
        points.add(len(line) - 1)
        for point, position in zip(points, line, strict=True):
            if kind == "BEZIER":
                point.co = position
                point.handle_left_type = point.handle_right_type = "AUTO"
            else:
                point.co = (*position, 1)
        spline.use_cyclic_u, spline.use_endpoint_u = cyclic, True
    return link(curve, name)


def hair_object(line=SQUARE, name="Host"):
    hair = bpy.data.hair_curves.new(name)
    hair.add_curves([len(line)])
    hair.set_types(type="POLY")
    hair.attributes["position"].data.foreach_set("vector", np.ravel(line))
    return link(hair, name)


def net_lines(count=4):
    """Crossing curves on z = x^2 / 8, which any kind of spline keeps crossing."""
    steps = np.arange(count, dtype=float)
    grid = np.stack(np.broadcast_arrays(steps[:, None], steps, 0.0), -1)
    grid[..., 2] = grid[..., 0] ** 2 / 8
    return [*grid, *grid.transpose(1, 0, 2)]


def scattered_points(count=30):
    points = np.random.default_rng(1).random((count, 3))
    points[:, 2] = np.sin(3 * points[:, 0]) * points[:, 1]
    return points


def host_for(name):
    """An object that suits the method `name`."""
    takes = METHODS[name].takes
    if takes == "curves":
        return curve_object(name=name)
    if takes == "net":
        return curve_object(net_lines(), cyclic=False, name=name)
    if takes == "points":
        return mesh_object(scattered_points(), [], name=name)
    return mesh_object(name=name)


def add(host, scheme="TEN_POINT", levels=1, **values):
    activate(host)
    assert bpy.ops.subdivkit.add_modifier(scheme=scheme.upper(), levels=levels) == {"FINISHED"}
    modifier = host.modifiers.active
    sk.addon.set_modifier(modifier, **values)
    return modifier


def node_modifier(host, build):
    """A Geometry Nodes modifier whose output is ``build(nodes, input)``."""
    tree = bpy.data.node_groups.new("Other", "GeometryNodeTree")
    for side in ("INPUT", "OUTPUT"):
        tree.interface.new_socket("Geometry", in_out=side, socket_type="NodeSocketGeometry")
    nodes = Nodes(tree)
    nodes.add("NodeGroupOutput", build(nodes, nodes.value("NodeGroupInput")))
    modifier = host.modifiers.new("Other", "NODES")
    modifier.node_group = tree
    return modifier


def evaluated(host):
    return host.evaluated_get(bpy.context.evaluated_depsgraph_get())


def attribute(data, name):
    layer = data.attributes[name]
    field = "vector" if layer.data_type in ("FLOAT_VECTOR", "FLOAT2") else "value"
    return np.array([getattr(item, field) for item in layer.data])


def shown(host, name="position"):
    """An attribute of the evaluated mesh, or of the evaluated curves where there is none."""
    geometry = evaluated(host).evaluated_geometry()
    mesh = geometry.mesh
    if host.type == "MESH" and host.data.is_editmode:
        return attribute(evaluated(host).to_mesh(), name)
    return attribute(mesh if mesh is not None and len(mesh.vertices) else geometry.curves, name)


def arrays(mesh):
    return attribute(mesh, "position"), [list(face.vertices) for face in mesh.polygons]


def ten_point(vertices=OCTAHEDRON, faces=TRIANGLES, levels=1, **fields):
    return sk.refine_mesh(vertices, faces, sk.TenPoint(**fields), levels).vertices


def chaikin(points=SQUARE, levels=1, closed=True):
    return sk.refine_curve(points, sk.CornerCut(), levels, closed=closed).points


def assert_same(actual, expected, tolerance=1e-5):
    np.testing.assert_allclose(actual, expected, atol=tolerance, rtol=0)


def move(host, index=0, by=(0.5, 0.25, 0)):
    """Move one vertex as a script does. Returns all positions."""
    host.data.vertices[index].co = np.add(host.data.vertices[index].co, by)
    return attribute(host.data, "position")


def edit(host, mode, by=(0.5, 0.25, 0)):
    """Move vertex 0 in that mode. Returns all positions."""
    if mode == "OBJECT":
        return move(host, by=by)
    import bmesh  # It exists once bpy is loaded.

    activate(host)
    bpy.ops.object.mode_set(mode="EDIT")
    shown(host)
    cage = bmesh.from_edit_mesh(host.data)
    vertex = next(iter(cage.verts))
    vertex.co = np.add(vertex.co, by)
    bmesh.update_edit_mesh(host.data)
    return np.array([vertex.co for vertex in cage.verts])


def lift(host, height=1.0):
    modifier = host.modifiers.new("Lift", "DISPLACE")
    modifier.direction, modifier.mid_level, modifier.strength = "Z", 0, height
    modifier.show_in_editmode = True
    return modifier


def keyframe(modifier, key, values_by_frame):
    for frame, value in values_by_frame.items():
        sk.addon.set_modifier(modifier, **{key: value})
        modifier.id_data.keyframe_insert(Inputs(modifier).data_path(key), frame=frame)


def animate_shape(host, last_frame=5):
    """A shape key that grows linearly from frame 1. Returns the cage as a function of the frame."""
    rest = attribute(host.data, "position")
    host.shape_key_add()
    key = host.shape_key_add()
    key.data[0].co.x += 1
    for frame in range(last_frame + 2):
        key.slider_min, key.slider_max, key.value = -2, 2, (frame - 1) / (last_frame - 1)
        key.keyframe_insert("value", frame=frame)

    def cage(frame):
        points = rest.copy()
        points[0, 0] += (frame - 1) / (last_frame - 1)
        return points

    return cage


def panel(modifier, kind):
    """The panel's lines of one kind (ERROR, WARNING or INFO), in Blender's order, as one text."""
    bpy.context.view_layer.update()
    lines = sorted(item.message for item in modifier.node_warnings if item.type == kind)
    return " ".join(line.strip("\N{ZERO WIDTH SPACE} ") for line in lines)


def hidden_data():
    kinds = ("objects", "meshes", "curves", "hair_curves", "node_groups")
    return [item for kind in kinds for item in getattr(bpy.data, kind) if "SubdivKit" in item.name]


def run_script(source, *arguments):
    """Run a script in a new Blender that can import this module. Returns what it printed."""
    # bpy 4.5 sometimes hangs at interpreter exit.
    source = textwrap.dedent(source) + "\nimport os, sys; sys.stdout.flush(); os._exit(0)"
    paths = [str(Path(__file__).parent), *filter(None, [os.environ.get("PYTHONPATH")])]
    done = subprocess.run(
        [sys.executable, "-c", source, *map(str, arguments)],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(paths)},
        capture_output=True,
        text=True,
        timeout=180,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr
