import bpy
import pytest

from subdivkit.kernels.runtime.free_memory import OVERRIDE


@pytest.fixture
def cube(monkeypatch):
    monkeypatch.setenv(OVERRIDE, "0.1")
    bpy.ops.mesh.primitive_cube_add(calc_uvs=False)
    return bpy.context.object


def test_an_operator_refuses_with_the_figure_of_analyse(cube):
    bpy.ops.subdivkit.ten_point(levels=8, analyse=True)
    cost = bpy.context.window_manager["subdivkit_analysis"]["levels"][8]
    assert 120 < cost["bytes"] / cost["size"] < 170
    said = f"about {cost['bytes'] / 1e6:.0f} MB .* 100 MB is free. Use level 7 or lower"
    with pytest.raises(RuntimeError, match=said):
        bpy.ops.subdivkit.ten_point(levels=8)
    assert len(cube.data.polygons) == 6


def test_shape_keys_count(cube):
    for _ in range(20):
        cube.shape_key_add()
    with pytest.raises(RuntimeError, match="Use level 6 or lower"):
        bpy.ops.subdivkit.ten_point(levels=7)


def test_a_modifier_refuses_and_passes_the_cage_on(cube):
    bpy.ops.subdivkit.add_modifier(scheme="TEN_POINT", levels=9)
    assert len(cube.evaluated_get(bpy.context.evaluated_depsgraph_get()).data.polygons) == 6
    assert any("level 7 or lower" in item.message for item in cube.modifiers[0].node_warnings)
