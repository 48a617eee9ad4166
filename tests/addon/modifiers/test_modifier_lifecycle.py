"""Duplicates, undo, files, libraries, exports and cleaning up."""

import bpy
import pytest
from modifier_scenes import (
    OCTAHEDRON,
    activate,
    add,
    animate_shape,
    assert_same,
    attribute,
    chaikin,
    curve_object,
    hidden_data,
    mesh_object,
    move,
    panel,
    shown,
    ten_point,
)

import subdivkit as sk
from subdivkit.addon import set_modifier
from subdivkit.addon.modifiers import wiring
from subdivkit.addon.modifiers.inputs import Inputs


def save(path):
    bpy.ops.wm.save_as_mainfile(filepath=str(path))
    return str(path)


@pytest.mark.parametrize("linked", [False, True])
def test_duplicates_get_results_of_their_own(linked):
    host = mesh_object()
    add(host)
    bpy.ops.object.duplicate(linked=linked)
    copy = bpy.context.object
    set_modifier(copy.modifiers[0], levels=2)
    cage = move(host)
    assert_same(shown(host), ten_point(cage))
    assert_same(shown(copy), ten_point(cage if linked else OCTAHEDRON, levels=2))
    bpy.data.objects.remove(host)
    assert len(shown(copy)) == 66 and len(hidden_data()) == 5


def test_linked_duplicates_follow_edit_mode():
    host = mesh_object()
    add(host)
    bpy.ops.object.duplicate(linked=True)
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="SELECT")
    bpy.ops.transform.resize(value=(2, 2, 2))
    assert_same(shown(host), ten_point(OCTAHEDRON * 2))


def test_copied_modifiers_get_results_of_their_own():
    other, host = mesh_object(OCTAHEDRON * 2), mesh_object()
    modifier = add(host)
    other.select_set(True)
    bpy.ops.object.make_links_data(type="MODIFIERS")
    bpy.ops.object.modifier_copy(modifier=modifier.name)
    assert_same(shown(other), ten_point(OCTAHEDRON * 2))
    assert len(shown(host)) == 66


def test_undo_and_redo():
    host = mesh_object()
    bpy.ops.ed.undo_push()
    add(host)
    bpy.ops.ed.undo_push()
    cage = move(host)
    bpy.ops.ed.undo_push()
    host.modifiers.clear()
    bpy.ops.ed.undo_push()
    assert_same(shown(host), cage)
    steps = [ten_point(cage), ten_point(), OCTAHEDRON, ten_point(), ten_point(cage)]
    for action, expected in zip(["undo"] * 3 + ["redo"] * 2, steps, strict=True):
        getattr(bpy.ops.ed, action)()
        assert_same(shown(bpy.data.objects["Host"]), expected)
    host = bpy.data.objects["Host"]
    cage = move(host)
    assert_same(shown(host), ten_point(cage))


@pytest.mark.parametrize("how", ["apply", "convert"])
def test_apply_and_convert(how):
    host = mesh_object()
    host.vertex_groups.new(name="Tip").add([0], 0.5, "REPLACE")
    host.data.materials.append(bpy.data.materials.new("Paint"))
    modifier = add(host)
    cage = move(host)
    if how == "apply":
        bpy.ops.object.modifier_apply(modifier=modifier.name)
    else:
        bpy.ops.object.convert(target="MESH")
    assert_same(attribute(host.data, "position"), ten_point(cage))
    assert attribute(host.data, "subdiv_bound").min() > 0
    assert host.vertex_groups["Tip"].weight(0) == 0.5
    assert [item.name for item in host.data.materials] == ["Paint"]
    assert not host.modifiers and not hidden_data()


def test_convert_a_bevelled_curve():
    host = curve_object()
    host.data.bevel_depth = 0.1
    add(host, "corner_cut")
    expected = shown(host)
    bpy.ops.object.convert(target="MESH")
    assert_same(attribute(host.data, "position"), expected)
    assert not hidden_data()


@pytest.mark.parametrize("how", ["modifier", "object", "delete", "node_group"])
def test_no_hidden_data_is_left(how):
    host = mesh_object()
    modifier = add(host)
    assert len(hidden_data()) == 5
    assert bpy.context.scene.objects[:] == [host]
    if how == "modifier":
        host.modifiers.remove(modifier)
    elif how == "object":
        bpy.data.objects.remove(host)
    elif how == "delete":
        bpy.ops.object.delete()
    else:
        bpy.data.node_groups.remove(modifier.node_group)
    bpy.context.view_layer.update()
    assert not hidden_data()


def test_an_unlinked_objects_data_is_gone_after_reopening(tmp_path):
    host = mesh_object()
    add(host)
    bpy.context.scene.collection.objects.unlink(host)
    bpy.ops.wm.open_mainfile(filepath=save(tmp_path / "file.blend"))
    bpy.context.view_layer.update()
    assert not hidden_data()


def test_results_survive_a_purge_and_come_back_when_removed():
    host = mesh_object()
    modifier = add(host)
    bpy.data.orphans_purge(do_recursive=True)
    assert len(hidden_data()) == 5
    bpy.data.objects.remove(Inputs(modifier)["_viewport"])
    assert_same(shown(host), ten_point())


def test_save_and_reopen(tmp_path):
    add(mesh_object(), levels=2, vertex_rule="qu_agarwal")
    bpy.ops.wm.open_mainfile(filepath=save(tmp_path / "file.blend"))
    host = bpy.data.objects["Host"]
    assert_same(shown(host), ten_point(levels=2, vertex_rule="qu_agarwal"))
    cage = move(host)
    assert_same(shown(host), ten_point(cage, levels=2, vertex_rule="qu_agarwal"))
    assert panel(host.modifiers[0], "WARNING") == ""


def test_without_the_extension_the_last_result_shows_until_the_input_changes(tmp_path):
    add(mesh_object())
    path = save(tmp_path / "file.blend")
    sk.unregister()
    assert panel(bpy.data.objects["Host"].modifiers[0], "WARNING") == wiring.FROZEN
    bpy.ops.wm.open_mainfile(filepath=path)
    host = bpy.data.objects["Host"]
    assert_same(shown(host), ten_point())
    cage = move(host)
    assert_same(shown(host), cage)
    assert panel(host.modifiers[0], "WARNING") == wiring.FROZEN
    sk.register()
    assert_same(shown(host), ten_point(cage))
    assert panel(host.modifiers[0], "WARNING") == ""


def test_edits_made_without_the_extension_show_on_opening(tmp_path):
    host, other = mesh_object(), bpy.data.scenes.new("Other")
    add(host)
    other.collection.objects.link(host)
    bpy.context.scene.collection.objects.unlink(host)
    sk.unregister()
    cage = move(host)
    path = save(tmp_path / "file.blend")
    sk.register()
    bpy.ops.wm.open_mainfile(filepath=path)
    other = bpy.data.scenes["Other"]
    with bpy.context.temp_override(scene=other, view_layer=other.view_layers[0]):
        assert_same(shown(other.objects[0]), ten_point(cage))


def test_disabling_removes_everything():
    add(mesh_object())
    sk.unregister()
    lists = (getattr(bpy.app.handlers, name) for name in dir(bpy.app.handlers))
    callbacks = [item for found in lists if isinstance(found, list) for item in found]
    for menu in (bpy.types.OBJECT_MT_modifier_add, bpy.types.DATA_PT_modifiers):
        callbacks += getattr(menu.draw, "_draw_funcs", [])
    assert not [item for item in callbacks if "subdivkit" in item.__module__]
    assert not [name for name in dir(bpy.types) if name.startswith("SUBDIVKIT")]
    assert "subdivkit_reader" not in bpy.types.GeometryNodeTree.bl_rna.properties


@pytest.fixture
def library(tmp_path):
    """Saves an animated mesh and a curve, and starts an empty file."""
    host = mesh_object()
    cage = animate_shape(host)
    add(host)
    add(curve_object(name="Curve"), "corner_cut")
    path = save(tmp_path / "library.blend")
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    return f"{path}/Object/", cage


@pytest.mark.parametrize("how", ["append", "link"])
def test_append_and_link(library, how, tmp_path):
    folder, cage = library
    for name in ("Host", "Curve"):
        getattr(bpy.ops.wm, how)(directory=folder, filename=name)
    assert sorted(bpy.context.scene.objects.keys()) == ["Curve", "Host"]
    bpy.context.scene.frame_set(3)
    assert_same(shown(bpy.data.objects["Host"]), ten_point(cage(3)))
    bpy.ops.wm.open_mainfile(filepath=save(tmp_path / "user.blend"))
    assert_same(shown(bpy.data.objects["Host"]), ten_point(cage(3)))
    bpy.context.scene.frame_set(5)
    assert_same(shown(bpy.data.objects["Host"]), ten_point(cage(5)))
    assert_same(shown(bpy.data.objects["Curve"]), chaikin())


def test_a_linked_modifier_is_changed_through_an_override(library, tmp_path):
    folder, cage = library
    bpy.ops.wm.link(directory=folder, filename="Host")
    linked = bpy.data.objects["Host"]
    with pytest.raises(sk.RefineError, match="linked"):
        set_modifier(linked.modifiers[0], levels=2)
    override = linked.override_create()
    bpy.context.scene.collection.objects.link(override)
    set_modifier(override.modifiers[0], levels=2)
    bpy.context.scene.frame_set(1)
    for _ in range(2):
        for host in bpy.context.scene.objects:
            assert_same(shown(host), ten_point(cage(1), levels=1 if host.library else 2))
        bpy.ops.wm.open_mainfile(filepath=save(tmp_path / "user.blend"))
    save(tmp_path / "copy.blend")
    with bpy.data.libraries.load(str(tmp_path / "user.blend")) as (saved, _):
        assert len([name for name in saved.objects if "SubdivKit" in name]) == 2


def test_undo_with_a_linked_modifier(library):
    folder, cage = library
    bpy.ops.ed.undo_push()
    bpy.ops.wm.link(directory=folder, filename="Host")
    for frame in (2, 4):
        bpy.context.scene.frame_set(frame)
        bpy.ops.ed.undo_push()
    for action, frame in (("undo", 2), ("redo", 4)):
        getattr(bpy.ops.ed, action)()
        bpy.context.scene.frame_set(frame)
        assert_same(shown(bpy.data.objects["Host"]), ten_point(cage(frame)))


def test_in_an_instanced_collection():
    host = mesh_object()
    add(host)
    collection = bpy.data.collections.new("Parts")
    collection.objects.link(host)
    bpy.context.scene.collection.objects.unlink(host)
    bpy.ops.object.collection_instance_add(collection="Parts")
    cage = move(host)
    assert_same(shown(host), ten_point(cage))


def test_several_scenes_and_view_layers():
    host, scene = mesh_object(), bpy.context.scene
    cage = animate_shape(host)
    add(host)
    other = bpy.data.scenes.new("Other")
    other.collection.objects.link(host)
    layers = [(scene, scene.view_layers[0]), (other, other.view_layers[0])]
    layers.append((scene, scene.view_layers.new("Second")))
    for frame, (owner, layer) in enumerate(layers * 2):
        owner.frame_set(frame)
        with bpy.context.temp_override(scene=owner, view_layer=layer):
            assert_same(shown(host), ten_point(cage(frame)))
    with bpy.context.temp_override(scene=other, view_layer=other.view_layers[0]):
        assert_same(shown(host), ten_point(cage(other.frame_current)))


def test_a_full_copy_of_the_scene():
    host = mesh_object()
    add(host)
    bpy.ops.scene.new(type="FULL_COPY")
    (copy,) = bpy.data.scenes[1].objects
    cage = move(copy)
    for scene, item, expected in zip(
        bpy.data.scenes, (host, copy), (OCTAHEDRON, cage), strict=True
    ):
        with bpy.context.temp_override(scene=scene, view_layer=scene.view_layers[0]):
            assert_same(shown(item), ten_point(expected))


@pytest.mark.parametrize(("mode", "levels"), [("VIEWPORT", 1), ("RENDER", 2)])
def test_obj_export(tmp_path, mode, levels):
    host, path = mesh_object(), tmp_path / "out.obj"
    add(host, render_levels=2)
    cage = move(host)
    bpy.ops.wm.obj_export(
        filepath=str(path), export_eval_mode=f"DAG_EVAL_{mode}", forward_axis="Y", up_axis="Z"
    )
    rows = [line.split() for line in path.read_text().splitlines()]
    points = [[float(word) for word in row[1:]] for row in rows if row[:1] == ["v"]]
    assert_same(points, ten_point(cage, levels=levels))


def test_gltf_export(tmp_path):
    host, path = mesh_object(), str(tmp_path / "out.glb")
    add(host)
    cage = move(host)
    bpy.ops.export_scene.gltf(filepath=path, export_apply=True, export_normals=False)
    bpy.data.objects.remove(host)
    bpy.ops.import_scene.gltf(filepath=path)
    (imported,) = bpy.context.scene.objects
    activate(imported)
    assert_same(shown(imported), ten_point(cage))
