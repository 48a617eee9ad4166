"""Files with our modifiers must open in every later release."""

from dataclasses import replace
from pathlib import Path

import bpy
import numpy as np
import pytest
from modifier_scenes import (
    add,
    assert_same,
    hidden_data,
    keyframe,
    mesh_object,
    move,
    panel,
    shown,
    ten_point,
)

import subdivkit as sk
from subdivkit.addon.modifiers import groups, stored, wiring
from subdivkit.addon.modifiers.inputs import Inputs
from subdivkit.kernels.schemes.parameters import Choice, Parameter
from subdivkit.kernels.schemes.registry import METHODS

TEN_POINT = METHODS["ten_point"]


def reopen(tmp_path, between=lambda: None):
    """Save, switch to the release that `between` sets up, and open."""
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "file.blend"))
    bpy.ops.wm.read_homefile(use_empty=True)
    sk.unregister()
    between()
    sk.register()
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "file.blend"))
    host = bpy.data.objects["Host"]
    return host, host.modifiers[0]


def later_method():
    """The ten-point method with one more parameter and one more menu item."""
    rule = next(item for item in TEN_POINT.parameters if item.name == "vertex_rule")
    rule = rule._replace(label="Rule", choices=(Choice("new", "New", "Later"), *rule.choices))
    added = Parameter("depth", "float", 0.25, "Depth", "Added later")
    return replace(TEN_POINT, options=(*TEN_POINT.options, rule, added))


def test_every_older_format_has_a_migration():
    assert sorted(stored.MIGRATIONS) == list(range(1, stored.FORMAT))


@pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
def test_no_two_inputs_share_a_key(method):
    parameters = groups.parameters_of(method)
    switches = [f"use_{item.name}" for item in parameters if item.optional]
    sockets = groups.group_for(method)[stored.MARK]["sockets"]
    keys = [key for key in sockets if not key.startswith("_")]
    assert sorted(keys) == sorted([*switches, *(item.name for item in parameters)])


def test_inputs_are_found_after_renaming_and_reordering():
    host = mesh_object()
    modifier = add(host, tension=0.25)
    interface = modifier.node_group.interface
    for item in list(interface.items_tree):
        item.name = "Renamed"
    interface.move(interface.items_tree[5], 3)
    modifier.node_group.name = modifier.name = "Renamed"
    sk.addon.set_modifier(modifier, levels=2)
    assert_same(shown(host), ten_point(levels=2, tension=0.25))


def test_a_later_release_adds_inputs_and_keeps_values_and_keyframes(tmp_path, monkeypatch):
    keyframe(add(mesh_object(), vertex_rule="qu_agarwal", tension=0.25), "levels", {1: 1, 2: 2})
    later = later_method()
    host, modifier = reopen(tmp_path, lambda: monkeypatch.setitem(METHODS, "ten_point", later))
    bpy.context.scene.frame_set(2)
    assert Inputs(modifier)["depth"] == 0.25
    assert_same(shown(host), ten_point(levels=2, tension=0.25, vertex_rule="qu_agarwal"))
    Inputs(modifier)["vertex_rule"] = "new"
    assert Inputs(modifier)["vertex_rule"] == "new"


ADDED = (
    Parameter("new_bool", "bool", True, "Bool", "Later", from_menus=False),
    Parameter("new_int", "int", 7, "Int", "Later", 1, 9, panel="Later"),
    Parameter("new_float", "float", None, "Float", "Later", placeholder=0.5, unit="length"),
    Parameter("new_vector", "vector", (1.0, 2.0, 3.0), "Vector", "Later", panel="Features"),
    Parameter("new_text", "text", "a", "Text", "Later", only_when=("new_bool", (True,))),
    Parameter(
        "new_menu", "choice", "b", "Menu", "Later", choices=tuple(Choice(c, c, c) for c in "abc")
    ),
)


@pytest.mark.parametrize("linked", [False, True])
def test_inputs_of_every_kind_are_added_and_drivers_go_on(tmp_path, monkeypatch, linked):
    modifier = add(mesh_object(), weld=True)
    driver = modifier.id_data.driver_add(Inputs(modifier).data_path("tension")).driver
    driver.expression = "frame / 8"
    before = Inputs(modifier).values(TEN_POINT)
    later = replace(TEN_POINT, options=(*ADDED, *TEN_POINT.options))
    host, modifier = reopen(tmp_path, lambda: monkeypatch.setitem(METHODS, "ten_point", later))
    if linked:
        bpy.ops.wm.read_homefile(use_empty=True)
        with bpy.data.libraries.load(str(tmp_path / "file.blend"), link=True) as (_, wanted):
            wanted.objects = ["Host"]
        bpy.context.scene.collection.objects.link(host := wanted.objects[0])
    bpy.context.scene.frame_set(3)
    assert_same(shown(host), ten_point(tension=0.375))
    added = {item.name: item.default for item in ADDED}
    assert Inputs(host.modifiers[0]).values(later) == before | added | {"tension": 0.375}


def test_inputs_from_a_later_release_are_named(tmp_path, monkeypatch):
    monkeypatch.setitem(METHODS, "ten_point", later_method())
    add(mesh_object())
    host, modifier = reopen(tmp_path, monkeypatch.undo)
    assert panel(modifier, "WARNING") == "Settings of a newer SubdivKit are ignored: depth."
    assert_same(shown(host), ten_point())


def test_migrations_run_in_order_and_once(tmp_path, monkeypatch):
    add(mesh_object(), tension=0.25)
    now, calls = stored.FORMAT, []

    def double_tension(tree):
        calls.append("double")
        for host in bpy.data.objects:
            for modifier in host.modifiers:
                if modifier.node_group == tree:
                    Inputs(modifier)["tension"] *= 2

    def upgrade():
        monkeypatch.setattr(stored, "FORMAT", now + 2)
        monkeypatch.setitem(stored.MIGRATIONS, now, double_tension)
        monkeypatch.setitem(stored.MIGRATIONS, now + 1, lambda tree: calls.append("next"))

    reopen(tmp_path, upgrade)
    host, modifier = reopen(tmp_path)
    assert calls == ["double", "next"] and modifier.node_group[stored.MARK]["format"] == now + 2
    assert_same(shown(host), ten_point(tension=0.5))
    assert panel(modifier, "WARNING") == ""


def test_a_newer_format_is_frozen_and_left_whole(tmp_path, monkeypatch):
    sk.unregister()
    monkeypatch.setattr(stored, "FORMAT", stored.FORMAT + 1)
    sk.register()
    add(mesh_object())
    reopen(tmp_path, monkeypatch.undo)
    host, modifier = reopen(tmp_path)
    assert panel(modifier, "WARNING") == wiring.TOO_NEW
    assert_same(shown(host), ten_point())
    assert_same(move(host), shown(host))
    assert len(hidden_data()) == 5
    with pytest.raises(sk.RefineError, match="newer SubdivKit"):
        sk.addon.set_modifier(modifier, levels=2)
    other = mesh_object(name="Other")
    assert add(other, levels=2).node_group != modifier.node_group
    assert len(shown(other)) == 66


# What format_1.blend holds. Blender 4.5 wrote it, and it is never written again.
FORMAT_1 = {
    "ten_point": {"vertex_rule": "qu_agarwal", "weights": (-0.0625, 0.125, 0.0), "weld": True},
    "trig_box_spline": {"h": 0.25, "polygons": "centre"},
    "trig_doo_sabin": {"segments": 6, "normalized": False},
    "ternary_surface": {"mask": "approximating", "use_creases": False},
    "corner_cut": {"alpha": 0.2, "beta": 0.7, "corner_attribute": "pinned"},
    "nonlinear_four_point": {"rho": 3.0, "output": "mesh"},
    "ternary_curve": {"mask": "three_point", "angle_limit": 2.0},
    "net_corner_cut": {"resolution": 2, "alpha": 0.3},
    "scattered_surface": {"precision": "linear", "bounds": False},
}


# The same for format_2.blend.
FORMAT_2 = FORMAT_1 | {
    "ten_point": FORMAT_1["ten_point"] | {"crease_weights": True, "uv_smooth": "smooth_all"},
    "catmull_clark": {"on_limit": True, "distance": "surface", "adaptive": True},
    "loop": {"polygons": "centre", "keep_topology": False},
    "defacet": {"angle_limit": 1.0, "shade_smooth": False},
}


@pytest.mark.parametrize(("number", "holds"), [(1, FORMAT_1), (2, FORMAT_2)])
def test_a_file_of_each_format_opens_whole(number, holds):
    path = str(Path(__file__).with_name(f"format_{number}.blend"))
    sk.unregister()
    bpy.ops.wm.open_mainfile(filepath=path)
    saved = {name: shown(bpy.data.objects[name]) for name in holds}
    trees = (tree[stored.MARK] for tree in stored.node_groups())
    keys = {record["method"]: list(record["sockets"].keys()) for record in trees}
    sk.register()
    bpy.ops.wm.open_mainfile(filepath=path)
    for name, values in holds.items():
        host = bpy.data.objects[name]
        (modifier,) = host.modifiers
        found = Inputs(modifier).values(METHODS[name])
        assert {key: found[key] for key in values} == values
        added = [item for item in METHODS[name].all_parameters if item.name not in keys[name]]
        assert [found[item.name] for item in added] == [item.default for item in added]
        labels = [item.name for item in modifier.node_group.interface.items_tree]
        assert "Adaptive" not in labels or labels[labels.index("Adaptive") - 1] == "Tolerance"
        assert (found["levels"], Inputs(modifier)["render_levels"]) == (1, 3)
        assert panel(modifier, "ERROR") == "" and "Frozen" not in panel(modifier, "WARNING")
        # The order of vertices is the kernels' promise, and no part of the format.
        distances = np.linalg.norm(shown(host)[:, None] - saved[name], axis=2)
        assert len(distances) == len(saved[name])
        assert max(distances.min(axis=0).max(), distances.min(axis=1).max()) < 1e-5
    bpy.context.scene.frame_set(2)  # The levels have a keyframe of 2 here.
    for name in holds:
        assert "level 2" in panel(bpy.data.objects[name].modifiers[0], "INFO")
