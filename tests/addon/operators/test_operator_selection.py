"""Refining only the selected faces."""

import bmesh
import bpy
import numpy as np
import pytest
from blender_meshes import MESH_METHODS, primitive, scene_state, values

from subdivkit.kernels.schemes.tolerance_options import SELECTED


def ball_with_its_cap_selected():
    ball = primitive("uv_sphere", segments=12, ring_count=8)
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="DESELECT")
    for face in bmesh.from_edit_mesh(ball.data).faces:
        face.select_set(face.calc_center_median().z > 0.7)
    return ball


def faces_by_half(ball):
    heights = np.array([face.center.z for face in ball.data.polygons])
    return (heights > 0.7).sum(), (heights < -0.7).sum()


@pytest.mark.parametrize("name", MESH_METHODS)
def test_a_menu_refines_the_selection_without_cracks_and_a_script_everything(name):
    operator = getattr(bpy.ops.subdivkit, name)
    whole = ball_with_its_cap_selected()
    operator(levels=2)
    top, bottom = faces_by_half(whole)
    assert bottom > top * 0.9
    part = ball_with_its_cap_selected()
    operator(levels=2, from_menu=True)
    assert faces_by_half(part)[0] > top * 0.8 and faces_by_half(part)[1] < bottom / 3
    assert (np.bincount(values(part, ".corner_edge")) == 2).all()
    assert SELECTED not in part.data.attributes


def test_with_nothing_selected_a_menu_refines_everything_and_the_option_says_why_not():
    ball = ball_with_its_cap_selected()
    bpy.ops.mesh.select_all(action="DESELECT")
    before = scene_state()
    with pytest.raises(RuntimeError, match="No faces are selected"):
        bpy.ops.subdivkit.ten_point(only_selected=True)
    assert scene_state() == before and ball.mode == "EDIT"
    bpy.ops.subdivkit.ten_point(levels=1, from_menu=True)
    top, bottom = faces_by_half(ball)
    assert top == bottom >= 4 * 24
