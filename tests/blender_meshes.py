"""Objects for the add-on's tests, and short ways to read them."""

import bpy
import numpy as np
from mathutils.bvhtree import BVHTree

from subdivkit.addon.geometry.attributes import read_array, read_values
from subdivkit.kernels.schemes.registry import METHODS

MESH_METHODS = [name for name, method in METHODS.items() if method.takes == "mesh"]


def add(data, name="Object"):
    """A selected, active object."""
    item = bpy.data.objects.new(name, data)
    bpy.context.scene.collection.objects.link(item)
    item.select_set(True)
    bpy.context.view_layer.objects.active = item
    return item


def mesh_object(vertices, faces=(), edges=(), name="Object"):
    mesh = bpy.data.meshes.new(name)
    mesh.from_pydata(np.asarray(vertices, float).tolist(), edges, faces)
    return add(mesh, name)


def primitive(kind, **options):
    """One of Blender's mesh primitives, added to the selection."""
    before = bpy.context.selected_objects
    getattr(bpy.ops.mesh, f"primitive_{kind}_add")(**options)
    for item in before:
        item.select_set(True)
    return bpy.context.object


def select_only(*objects):
    for item in bpy.context.selected_objects:
        item.select_set(False)
    for item in objects:
        item.select_set(True)
    bpy.context.view_layer.objects.active = objects[0]


def refine(method, **values):
    assert getattr(bpy.ops.subdivkit, method)(**values) == {"FINISHED"}


def values(item, name):
    return read_values(item.data.attributes[name])


def positions(item):
    return values(item, "position")


def face_centres(item):
    return read_array(item.data.polygons, "center", np.float32, 3)


def evaluated_positions(item):
    return positions(item.evaluated_get(bpy.context.evaluated_depsgraph_get()))


def weights(item):
    """(vertices, groups)"""
    table = np.zeros((len(item.data.vertices), len(item.vertex_groups)))
    for vertex in item.data.vertices:
        for member in vertex.groups:
            table[vertex.index, member.group] = member.weight
    return table


def distances_to(item, points):
    tree = BVHTree.FromPolygons(positions(item).tolist(), [f.vertices for f in item.data.polygons])
    return np.array([tree.find_nearest(point)[3] for point in points.tolist()])


def assert_valid(item):
    assert np.isfinite(positions(item)).all()
    assert not item.data.copy().validate(verbose=True)


def scene_state():
    """Equal before and after only if no datablock was added, swapped or moved."""
    blocks = (bpy.data.meshes, bpy.data.curves, bpy.data.hair_curves, bpy.data.shape_keys)
    return (
        [sorted(block.name for block in kind) for kind in blocks],
        [(item.name, item.data.session_uid, item.mode) for item in bpy.data.objects],
        [read_array(mesh.vertices, "co", np.float32, 3).tobytes() for mesh in bpy.data.meshes],
    )
