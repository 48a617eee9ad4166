"""Cycles pictures of modifiers against pictures of the meshes that they should give."""

import bpy
import numpy as np
import pytest
from modifier_scenes import (
    OCTAHEDRON,
    SQUARE,
    TRIANGLES,
    add,
    animate_shape,
    chaikin,
    curve_object,
    keyframe,
    link,
    mesh_object,
    node_modifier,
    panel,
    run_script,
    shown,
)
from PIL import Image

import subdivkit as sk
from subdivkit.addon.modifiers.inputs import Inputs

FRAMES = (1, 2, 3)


@pytest.fixture(autouse=True)
def stage(empty_file):
    scene = bpy.context.scene
    scene.camera = link(bpy.data.cameras.new("Camera"), "Camera")
    scene.camera.location = (0.4, 0, 9)
    scene.camera.data.type, scene.camera.data.ortho_scale = "ORTHO", 3.5
    scene.render.engine, scene.render.film_transparent = "CYCLES", True
    scene.render.resolution_x = scene.render.resolution_y = 48
    scene.cycles.samples, scene.cycles.use_denoising, scene.cycles.max_bounces = 4, False, 0
    scene.frame_start, scene.frame_end = FRAMES[0], FRAMES[-1]


def silhouettes(prefix):
    return np.array(
        [Image.open(f"{prefix}{frame:04}.png").getchannel("A") for frame in FRAMES], int
    )


def render(only, prefix):
    for item in bpy.context.scene.objects:
        item.hide_render = item != only and item.type != "CAMERA"
    bpy.context.scene.render.filepath = str(prefix)
    bpy.ops.render.render(animation=True)
    return silhouettes(prefix)


def assert_alike(actual, expected, moving=True):
    assert np.abs(actual - expected).sum() < 600
    assert not moving or np.abs(expected[1:] - expected[:-1]).sum(axis=(1, 2)).min() > 3000


def animated_pair():
    """An object with a modifier, and a plain mesh that moves as its render result should."""
    host = mesh_object()
    cage = animate_shape(host, last_frame=3)
    add(host, levels=0, render_levels=2)
    rest, moved = (sk.refine_mesh(cage(frame), TRIANGLES, sk.TenPoint(), 2) for frame in (1, 3))
    twin = mesh_object(rest.vertices, rest.faces.tolist(), name="Twin")
    animate_shape(twin, last_frame=3)
    twin.data.shape_keys.key_blocks[1].data.foreach_set("co", moved.vertices.ravel())
    return host, twin


@pytest.mark.parametrize("persistent", [False, True])
@pytest.mark.parametrize("blur", [False, True])
def test_every_frame_is_right(tmp_path, persistent, blur):
    settings = bpy.context.scene.render
    settings.use_persistent_data, settings.use_motion_blur = persistent, blur
    settings.motion_blur_shutter = 1
    host, twin = animated_pair()
    assert_alike(render(host, tmp_path / "a"), render(twin, tmp_path / "b"))
    assert len(shown(host)) == 6


@pytest.mark.parametrize("persistent", [False, True])
def test_a_masked_curve_with_animated_inputs(tmp_path, persistent):
    def tube(nodes, curve):
        circle = nodes.add("GeometryNodeCurvePrimitiveCircle")
        circle.inputs["Radius"].default_value = 0.15
        return nodes.value("GeometryNodeCurveToMesh", curve, circle.outputs[0])

    bpy.context.scene.render.use_persistent_data = persistent
    host = curve_object()
    node_modifier(host, lambda nodes, curve: curve)
    keyframe(add(host, "corner_cut"), "render_levels", {1: 1, 2: 0, 3: 3})
    node_modifier(host, tube)
    expected = []
    for frame, levels in zip(FRAMES, (1, 0, 3), strict=True):
        twin = curve_object([chaikin(SQUARE, levels)])
        node_modifier(twin, tube)
        expected.append(render(twin, tmp_path / "b")[frame - 1])
    assert_alike(render(host, tmp_path / "a"), np.array(expected))
    assert all(item.show_viewport and item.show_render for item in host.modifiers)


@pytest.mark.parametrize("masked", [False, True])
def test_a_linked_object(tmp_path, masked):
    host, twin = animated_pair()
    if masked:
        host.vertex_groups.new()
        node_modifier(host, lambda nodes, mesh: mesh)
        host.modifiers.move(1, 0)
    bpy.data.libraries.write(str(tmp_path / "library.blend"), {host})
    bpy.data.objects.remove(host)
    expected = render(twin, tmp_path / "b")
    bpy.ops.wm.link(directory=f"{tmp_path}/library.blend/Object/", filename="Host")
    assert_alike(render(bpy.data.objects["Host"], tmp_path / "a"), expected)


def test_in_edit_mode(tmp_path):
    expected = sk.refine_mesh(OCTAHEDRON * 1.5, TRIANGLES, sk.TenPoint(), 2)
    pictures = render(mesh_object(expected.vertices, expected.faces.tolist()), tmp_path / "b")
    host = mesh_object()
    add(host, levels=0, render_levels=2)
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="SELECT")
    bpy.ops.transform.resize(value=(1.5, 1.5, 1.5))
    assert_alike(render(host, tmp_path / "a"), pictures, moving=False)


def test_an_error_renders_the_input_and_is_reported(tmp_path, capsys):
    host = mesh_object()
    modifier = add(host, levels=2, render_levels=25)
    assert_alike(render(host, tmp_path / "a"), render(mesh_object(), tmp_path / "b"), moving=False)
    assert "Host, Ten-Point Surface: Level 25" in capsys.readouterr().err
    assert "The last render showed the input" in panel(modifier, "WARNING")


def test_a_saved_file_renders_in_a_new_process_with_and_without_the_extension(tmp_path):
    host, twin = animated_pair()
    expected = render(twin, tmp_path / "b")
    sk.addon.set_modifier(host.modifiers[0], levels=2)
    render(host, tmp_path / "a")
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "file.blend"))
    assert len(Inputs(host.modifiers[0])["_render"].data.vertices) == 0
    script = """
        import sys, bpy, subdivkit
        for name in ("frozen", "live"):
            bpy.ops.wm.open_mainfile(filepath=f"{sys.argv[1]}/file.blend")
            bpy.context.scene.render.filepath = f"{sys.argv[1]}/{name}"
            bpy.ops.render.render(animation=True)
            subdivkit.register()
    """
    assert "Traceback" not in run_script(script, tmp_path)
    assert_alike(silhouettes(tmp_path / "live"), expected)
    # The saved result is for the first frame. The others show the cage in its pose.
    sk.addon.set_modifier(host.modifiers[0], render_levels=0)
    expected[1:] = render(host, tmp_path / "c")[1:]
    assert_alike(silhouettes(tmp_path / "frozen"), expected)
