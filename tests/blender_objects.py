"""Runs a method on the active object, either way, and reads the evaluated result."""

import bpy
from mathutils import Matrix

import subdivkit as sk
from subdivkit.addon.geometry.attributes import read_values


def add_object(data, matrix=None):
    item = bpy.data.objects.new(data.name, data)
    bpy.context.scene.collection.objects.link(item)
    item.matrix_world = matrix or Matrix()
    item.select_set(True)
    bpy.context.view_layer.objects.active = item
    return item


def run_as_operator(method, **settings):
    assert getattr(bpy.ops.subdivkit, method)(**settings) == {"FINISHED"}
    return bpy.context.view_layer.objects.active


def run_as_modifier(method, **settings):
    item = bpy.context.view_layer.objects.active
    bpy.ops.subdivkit.add_modifier(scheme=method.upper())
    sk.addon.set_modifier(item.modifiers[-1], **settings)
    return item


def evaluated_values(item, name="position"):
    geometry = item.evaluated_get(bpy.context.evaluated_depsgraph_get()).evaluated_geometry()
    return read_values(geometry.mesh.attributes[name])
