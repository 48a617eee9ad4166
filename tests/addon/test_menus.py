"""Menu entries start from better values; scripts and presets keep the defaults."""

import bpy
import pytest
from modifier_scenes import assert_same, evaluated, host_for, shown

from subdivkit.addon.menus import GROUPS
from subdivkit.addon.modifiers.inputs import Inputs
from subdivkit.kernels.schemes.registry import METHODS

every_method = pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)


def sharp_cube():
    bpy.ops.mesh.primitive_cube_add()
    bpy.ops.object.shade_smooth_by_angle()
    return bpy.context.object


@every_method
def test_a_modifier_from_the_menu_has_the_menus_values(method):
    assert method.menu_group in GROUPS
    host = host_for(method.name)
    bpy.ops.subdivkit.add_modifier(scheme=method.name.upper(), from_menu=True)
    inputs = Inputs(host.modifiers[0])
    for item in method.all_parameters:
        expected = item.default if item.from_menus is None else item.check(item.from_menus)
        assert inputs.values(method)[item.name] == expected
    assert inputs["render_levels"] == inputs["levels"]


@pytest.mark.parametrize(
    ("given", "is_box"),
    [({}, True), ({"from_menu": True}, False), ({"from_menu": True, "use_sharp": True}, True)],
)
def test_shade_smooth_by_angle_keeps_a_cube_a_box_only_for_scripts(given, is_box):
    cube = sharp_cube()
    bpy.ops.subdivkit.ten_point(levels=1, **given)
    assert (abs(abs(shown(cube)).max(axis=1) - 1).max() < 1e-6) == is_box


def test_the_operator_and_the_modifier_start_alike():
    applied = sharp_cube()
    bpy.ops.subdivkit.ternary_surface(from_menu=True)
    live = sharp_cube()
    bpy.ops.subdivkit.add_modifier(scheme="TERNARY_SURFACE", from_menu=True)
    assert_same(shown(live), shown(applied))
    assert len(evaluated(live).data.polygons) == 6 * 9
