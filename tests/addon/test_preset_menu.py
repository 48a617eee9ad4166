import json

import bpy
import numpy as np
import pytest
from blender_meshes import positions, primitive, refine, select_only

import subdivkit as sk


@pytest.fixture(autouse=True)
def saved(tmp_path, monkeypatch):
    monkeypatch.setenv("SUBDIVKIT_PRESETS", str(tmp_path))
    settings = {"levels": 1, "tolerance": 0.0, "tension": 0.52, "polygons": "centre"}
    for name, with_levels in (("Soft", False), ("Soft Draft", True)):
        bpy.ops.subdivkit.save_preset(
            method="ten_point", name=name, settings=json.dumps(settings), with_levels=with_levels
        )


def test_levels_are_saved_only_on_request():
    assert "levels" not in sk.load_preset("ten_point", "Soft").values
    assert sk.load_preset("ten_point", "Soft Draft").values["levels"] == 1


def test_a_preset_fills_what_the_script_leaves_out():
    by_preset, by_values = primitive("cube"), primitive("cube")
    select_only(by_preset)
    refine("ten_point", preset="Soft Draft", tension=0.53)
    select_only(by_values)
    refine("ten_point", levels=1, tension=0.53, polygons="centre")
    np.testing.assert_array_equal(positions(by_preset), positions(by_values))


def test_only_the_users_own_presets_can_be_removed():
    bpy.ops.subdivkit.remove_preset(method="ten_point", name="soft")
    with pytest.raises(RuntimeError, match="not one that you saved"):
        bpy.ops.subdivkit.remove_preset(method="ten_point", name="butterfly")
    names = [preset.name for preset in sk.list_presets("ten_point")]
    assert "soft" not in names and {"soft_draft", "butterfly"} <= set(names)
