import bpy
import pytest
from blender_meshes import add, primitive

from subdivkit.addon import objects

NEW_DATA = {
    "MESH": lambda: bpy.data.meshes.new("Data"),
    "CURVE": lambda: bpy.data.curves.new("Data", "CURVE"),
    "CURVES": lambda: bpy.data.hair_curves.new("Data"),
    "POINTCLOUD": lambda: bpy.data.pointclouds.new("Data"),
}
CHANGES = [("CURVE", "MESH"), ("CURVE", "CURVES"), ("CURVES", "MESH"), ("MESH", "CURVES")]


@pytest.mark.parametrize("before, after", [*CHANGES, ("POINTCLOUD", "MESH")])
@pytest.mark.parametrize("hidden", [False, True])
def test_an_object_changes_type_and_keeps_the_rest(before, after, hidden):
    bystander = primitive("cube")
    bystander.modifiers.new("Shell", "SOLIDIFY")
    old, new = NEW_DATA[before](), NEW_DATA[after]()
    twin, item = add(old, "Twin"), add(old, "Item")
    for data in (old, new):
        data.materials.append(None)
    item.material_slots[0].link = "OBJECT"
    item.material_slots[0].material = bpy.data.materials.new("Own")
    item.modifiers.new("Nodes", "NODES").driver_add("show_render").driver.expression = "0"
    item.parent, item.hide_viewport = bystander, hidden

    objects.replace_data(bpy.context, item, new)

    assert (item.type, item.data, twin.data) == (after, new, old)
    assert (item.parent, item.hide_viewport) == (bystander, hidden)
    item.hide_viewport, item.modifiers["Nodes"].show_render = False, True
    bpy.context.scene.frame_set(2)
    assert item.modifiers["Nodes"].show_viewport and not item.modifiers["Nodes"].show_render
    assert item.material_slots[0].material.name == "Own"
    assert bystander.modifiers.keys() == ["Shell"]
    assert bpy.data.objects.keys() == ["Cube", "Item", "Twin"]
    kinds = (bpy.data.meshes, bpy.data.curves, bpy.data.hair_curves, bpy.data.pointclouds)
    assert {data for kind in kinds for data in kind} == {old, new, bystander.data}
