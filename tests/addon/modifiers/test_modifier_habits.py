"""What a modeller expects of Subdivision Surface: hiding, masks, Simplify, keys and textures."""

import bmesh
import bpy
import numpy as np
import pytest
from modifier_scenes import (
    OCTAHEDRON,
    TRIANGLES,
    activate,
    add,
    animate_shape,
    assert_same,
    attribute,
    evaluated,
    lift,
    link,
    mesh_object,
    move,
    panel,
    shown,
    ten_point,
)

import subdivkit as sk
from subdivkit.addon import set_modifier
from subdivkit.addon.modifiers import catch_up, handlers, status
from subdivkit.addon.modifiers.inputs import Inputs


def middles(mesh, elements):
    points = attribute(mesh, "position")
    return np.array([points[list(item.vertices)].mean(axis=0) for item in elements])


@pytest.mark.parametrize("mirrored", [False, True])
def test_hidden_faces_hide_their_surface_in_edit_mode_only(mirrored):
    host = mesh_object(OCTAHEDRON + [3, 0, 0])
    if mirrored:
        host.modifiers.new("Mirror", "MIRROR")
    add(host, levels=2, optimal_display=False)
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="DESELECT")
    cage = bmesh.from_edit_mesh(host.data)
    max(cage.verts, key=lambda vertex: vertex.co.z).select = True
    bpy.ops.mesh.hide()
    mesh = evaluated(host).to_mesh()
    assert (attribute(mesh, ".hide_poly") == (middles(mesh, mesh.polygons)[:, 2] > 0)).all()
    assert (attribute(mesh, ".hide_edge") == (middles(mesh, mesh.edges)[:, 2] > 1e-6)).all()
    bpy.ops.object.mode_set(mode="OBJECT")
    assert not any(face.hide for face in evaluated(host).data.polygons)


def test_optimal_display_leaves_the_edges_that_lie_on_the_cages():
    host = mesh_object()
    modifier = add(host, levels=2)
    add(host, levels=1)
    bpy.context.window_manager.subdivkit_cage_lines = True
    mesh = evaluated(host).data
    on_cage = abs(middles(mesh, mesh.edges)).min(axis=1) < 1e-6
    assert on_cage.sum() == 12 * 8 and (attribute(mesh, ".subdiv_on_cage") == on_cage).all()
    bpy.context.window_manager.subdivkit_cage_lines = False
    assert ".subdiv_on_cage" not in evaluated(host).data.attributes
    bpy.ops.object.mode_set(mode="EDIT")
    assert (shown(host, ".hide_edge") != on_cage).all()
    for modifier in host.modifiers:
        set_modifier(modifier, optimal_display=False)
    assert not any(edge.hide for edge in evaluated(host).to_mesh().edges)


def test_on_cage_is_turned_off_and_the_panel_says_why():
    host = mesh_object()
    above = host.modifiers.new("Above", "MIRROR")
    modifier = add(host)
    below = lift(host)
    bpy.ops.object.mode_set(mode="EDIT")
    shown(host)
    above.show_on_cage = modifier.show_on_cage = below.show_on_cage = True
    assert "On Cage was turned off for Lift" in panel(modifier, "WARNING")
    assert [item.show_on_cage for item in host.modifiers] == [True, False, False]
    assert all(item.show_viewport for item in host.modifiers)


@pytest.mark.parametrize("chosen", [(), (0, 1, 2, 3)])
def test_the_face_mask_of_texture_paint_reaches_the_result(chosen):
    host = mesh_object()
    host.data.polygons.foreach_set("select", [index in chosen for index in range(8)])
    add(host)
    bpy.ops.object.mode_set(mode="TEXTURE_PAINT")
    host.data.use_paint_mask = True
    mesh = evaluated(host).data
    expected = (middles(mesh, mesh.polygons)[:, 2] > 0) & bool(chosen)
    assert mesh.use_paint_mask and [face.select for face in mesh.polygons] == expected.tolist()


def test_simplify_in_the_viewport():
    host, render = mesh_object(), bpy.context.scene.render
    modifier = add(host, levels=3)
    shown(host)
    for on, most, levels in ((True, 6, 3), (True, 1, 1), (False, 1, 3), (True, 1, 1), (True, 0, 0)):
        render.use_simplify, render.simplify_subdivision = on, most
        assert_same(shown(host), ten_point(levels=levels))
    render.simplify_subdivision = 1
    set_modifier(modifier, tolerance=0.01)
    assert_same(shown(host), ten_point())
    assert "Simplify stops at level 1" in panel(modifier, "WARNING")
    assert_same(ten_point(move(host)), shown(host))
    render.simplify_subdivision = 6
    assert shown(host, "subdiv_bound").max() <= 0.01 and panel(modifier, "WARNING") == ""


def test_simplify_in_renders(tmp_path):
    add(mesh_object(), levels=0, render_levels=3)
    render, path = bpy.context.scene.render, tmp_path / "out.obj"
    render.use_simplify, render.simplify_subdivision_render = True, 2
    bpy.ops.wm.obj_export(filepath=str(path), export_eval_mode="DAG_EVAL_RENDER")
    assert path.read_text().count("\nf ") == 8 * 16


def test_the_level_keys_serve_ours_and_leave_the_rest_to_blender():
    plain = mesh_object(name="Plain")
    assert not bpy.ops.subdivkit.set_levels.poll()
    host = mesh_object()
    modifier = add(host)
    plain.select_set(True)
    bpy.ops.subdivkit.set_levels(level=3)
    assert_same(shown(host), ten_point(levels=3))
    assert len(host.modifiers) == 1 and Inputs(modifier)["render_levels"] == 1
    assert [(item.type, item.levels) for item in plain.modifiers] == [("SUBSURF", 3)]


def test_bounds_wait_until_a_drag_ends(monkeypatch):
    host = mesh_object()
    modifier = add(host, tolerance=0.05)
    count, behind = len(shown(host)), []
    with monkeypatch.context() as window:
        window.setattr(handlers, "_may_defer", lambda depsgraph: True)
        window.setattr(catch_up, "request", behind.extend)
        set_modifier(modifier, tension=0.505)
        shown(host)  # The first step may only announce that kernels are compiled.
        for tension in (0.51, 0.52, 0.52):
            set_modifier(modifier, tension=tension)
            assert len(shown(host)) == count
            assert "subdiv_bound" not in evaluated(host).data.attributes
        assert "ounds follow" in panel(modifier, "INFO") and host in behind
    host.update_tag(refresh={"DATA"})
    expected = sk.refine_mesh(OCTAHEDRON, TRIANGLES, sk.TenPoint(tension=0.52), tolerance=0.05)
    assert_same(shown(host, "subdiv_bound"), expected.bound)


def test_one_message_is_one_entry():
    modifier = add(mesh_object(), levels=20)
    assert len(panel(modifier, "ERROR")) > 64 and len(modifier.node_warnings) == 1
    texts = ("Zoë comes first, at 3 µm.", "A second one.")
    status.write(modifier, status.Status(warnings=texts))
    sk.unregister()
    modifier.id_data.update_tag()
    assert panel(modifier, "WARNING").count(".") == 2
    assert all(text in panel(modifier, "WARNING") for text in texts)


def coloured_by_generated(host):
    material = bpy.data.materials.new("Generated")
    if material.node_tree is None:
        material.use_nodes = True
    nodes = material.node_tree.nodes
    output = next(node for node in nodes if node.type == "OUTPUT_MATERIAL")
    material.node_tree.links.new(nodes.new("ShaderNodeTexCoord").outputs[0], output.inputs[0])
    host.data.materials.append(material)


@pytest.mark.parametrize("stack", ["alone", "mirrored", "twice"])
def test_generated_coordinates_move_with_the_surface(tmp_path, stack):
    scene = bpy.context.scene
    scene.camera = link(bpy.data.cameras.new("Camera"), "Camera")
    scene.camera.data.type, scene.camera.data.ortho_scale = "ORTHO", 1
    scene.render.engine, scene.render.filepath = "CYCLES", str(tmp_path / "picture.exr")
    scene.render.image_settings.file_format = "OPEN_EXR"
    scene.render.resolution_x = scene.render.resolution_y = 8
    scene.cycles.samples, scene.cycles.use_denoising = 1, False
    host = mesh_object(OCTAHEDRON + [2, 0, 0])
    coloured_by_generated(host)
    if stack == "mirrored":
        host.modifiers.new("Mirror", "MIRROR")
    shift = lift(host, 0)
    shift.direction = "Y"
    for _ in range(1 + (stack == "twice")):
        add(host)
    pictures = []
    for offset in (0, 0.5):
        shift.strength, scene.camera.location = offset, (2, offset, 9)
        bpy.ops.render.render(write_still=True)
        pictures.append(np.array(bpy.data.images.load(scene.render.filepath).pixels))
    assert np.ptp(pictures[0][1::4]) > 0.3
    assert_same(*pictures, 2e-3)


def test_the_rest_shape_is_refined_once_and_only_for_such_a_material(refined):
    host = mesh_object()
    cage = animate_shape(host)
    add(host)
    expected = {frame: ten_point(cage(frame)) for frame in range(2, 6)}
    for frames, calls in (((2, 3), 2), ((4, 5, 3), 4)):
        shown(host)
        refined.clear()
        if calls == 4:
            coloured_by_generated(host)
        for frame in frames:
            bpy.context.scene.frame_set(frame)
            assert_same(shown(host), expected[frame])
        assert len(refined) == calls


def test_apply_under_a_pose_gives_the_rest_shape_with_its_own_bounds():
    host = mesh_object()
    coloured_by_generated(host)
    host.modifiers.new("Squash", "SIMPLE_DEFORM")
    modifier = add(host)
    shown(host)
    activate(host)
    bpy.ops.object.modifier_apply(modifier=modifier.name)
    expected = sk.refine_mesh(OCTAHEDRON, TRIANGLES, sk.TenPoint(), 1)
    assert_same(attribute(host.data, "position"), expected.vertices)
    assert_same(attribute(host.data, "subdiv_bound"), expected.bound)
