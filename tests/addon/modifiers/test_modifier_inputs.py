"""The panel, set_modifier and add_modifier."""

import bpy
import numpy as np
import pytest
from modifier_scenes import (
    OCTAHEDRON,
    TRIANGLES,
    activate,
    add,
    assert_same,
    evaluated,
    hidden_data,
    host_for,
    keyframe,
    link,
    mesh_object,
    move,
    panel,
    shown,
    ten_point,
)

import subdivkit as sk
from subdivkit.addon import set_modifier
from subdivkit.addon.feedback import length
from subdivkit.addon.modifiers import stored
from subdivkit.addon.modifiers.inputs import Inputs
from subdivkit.kernels.runtime import jit, progress
from subdivkit.kernels.schemes.method import Method
from subdivkit.kernels.schemes.registry import METHODS
from subdivkit.presets import scan


@pytest.mark.parametrize("name", METHODS)
def test_every_method_gives_what_its_operator_gives(name):
    twin = host_for(name)
    getattr(bpy.ops.subdivkit, name)(levels=1)
    twin = bpy.context.view_layer.objects.active
    host = host_for(name)
    modifier = add(host, name)
    assert panel(modifier, "ERROR") == ""
    assert_same(shown(host), shown(twin))
    bounds = twin.data["subdiv_bound"] if twin.type == "CURVE" else shown(twin, "subdiv_bound")
    assert_same(shown(host, "subdiv_bound"), list(bounds))


@pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
def test_inputs_have_the_parameters_defaults_labels_and_tooltips(method):
    activate(host_for(method.name))
    bpy.ops.subdivkit.add_modifier(scheme=method.name.upper())
    modifier = bpy.context.object.modifiers[0]
    assert Inputs(modifier).values(method) == {p.name: p.default for p in method.all_parameters}
    tree = modifier.node_group
    sockets = {i.identifier: i for i in tree.interface.items_tree if i.item_type == "SOCKET"}
    for parameter in method.parameters:
        socket = sockets[tree[stored.MARK]["sockets"][parameter.name]]
        assert (socket.name, socket.description) == (parameter.label, parameter.tooltip)
        if parameter.kind in ("int", "float"):
            assert socket.min_value >= parameter.minimum - 1e-6
            assert socket.max_value <= parameter.maximum + 1e-6
    assert all(item.is_valid for item in tree.links)


def test_each_kind_of_input_reaches_the_kernel():
    host = mesh_object()
    modifier = add(host, levels=2, vertex_rule="qu_agarwal", tension=0.52)
    assert_same(shown(host), ten_point(levels=2, vertex_rule="qu_agarwal", tension=0.52))
    set_modifier(modifier, weights=(-0.05, 0.1, 0))
    expected = ten_point(levels=2, vertex_rule="qu_agarwal", weights=(-0.05, 0.1, 0))
    assert_same(shown(host), expected)
    set_modifier(modifier, weights=None, bounds=False)
    assert_same(shown(host), ten_point(levels=2, vertex_rule="qu_agarwal", tension=0.52))
    assert "subdiv_bound" not in evaluated(host).data.attributes


@pytest.mark.parametrize(
    ("bad", "words"),
    [
        ({"tension": 7}, "tension is 7"),
        ({"render_levels": -1}, "render_levels is -1"),
        ({"vertex_rule": "best"}, "'zorin'"),
        ({"smoothness": 1}, "no parameter 'smoothness'"),
        ({"preset": "no such"}, "no such"),
    ],
)
def test_one_bad_value_changes_nothing(bad, words):
    modifier = add(mesh_object())
    before = Inputs(modifier).values(METHODS["ten_point"])
    with pytest.raises(sk.RefineError, match=words):
        set_modifier(modifier, levels=3, **bad)
    assert Inputs(modifier).values(METHODS["ten_point"]) == before


def test_values_are_checked_together_with_those_that_stay():
    modifier = add(host_for("corner_cut"), "corner_cut")
    with pytest.raises(sk.RefineError):
        set_modifier(modifier, alpha=0.8)
    set_modifier(modifier, alpha=0.8, beta=0.9)
    assert Inputs(modifier)["alpha"] == pytest.approx(0.8)


def test_other_modifiers_are_refused():
    with pytest.raises(sk.RefineError, match="not a SubdivKit modifier"):
        set_modifier(mesh_object().modifiers.new("Mirror", "MIRROR"), levels=1)


@pytest.mark.parametrize("name", METHODS)
def test_every_shipped_preset_applies(name):
    method, modifier = METHODS[name], add(host_for(name), name, levels=0)
    modifier.show_viewport = False
    for preset in scan(name)[0]:
        assert bpy.ops.subdivkit.modifier_preset(name=preset.name) == {"FINISHED"}
        values = Inputs(modifier).values(method)
        for key, value in preset.values.items():
            numeric = isinstance(value, float | tuple)
            assert values[key] == (pytest.approx(value, rel=1e-6) if numeric else value)


def test_given_values_win_over_the_preset():
    modifier = add(mesh_object(), tension=0.3, weld=True)
    set_modifier(modifier, preset="butterfly", weld=True)
    assert (Inputs(modifier)["tension"], Inputs(modifier)["weld"]) == (0.5, True)


def test_adding_says_why_it_cannot_and_leaves_nothing():
    link(bpy.data.lights.new("Lamp", "POINT"))
    with pytest.raises(RuntimeError, match="needs a mesh"):
        bpy.ops.subdivkit.add_modifier(scheme="TEN_POINT")
    host = mesh_object()
    with pytest.raises(RuntimeError, match="levels is -1"):
        bpy.ops.subdivkit.add_modifier(scheme="TEN_POINT", levels=-1)
    assert not host.modifiers and not hidden_data()


def test_the_panel_gives_faces_and_the_largest_bound_in_scene_units():
    host = mesh_object()
    modifier = add(host, levels=2)
    largest = shown(host, "subdiv_bound").max()
    assert panel(modifier, "INFO") == f"128 faces, level 2 Largest bound {length(largest)}"
    host.scale = (1, -3, 2)
    assert panel(modifier, "INFO").endswith(length(3 * largest))


def test_an_error_passes_the_input_through_until_it_is_mended():
    host = mesh_object()
    modifier = add(host, levels=20)
    assert "over the limit" in panel(modifier, "ERROR") and panel(modifier, "INFO") == ""
    cage = move(host)
    assert_same(shown(host), cage)
    set_modifier(modifier, levels=1)
    assert panel(modifier, "ERROR") == ""
    assert_same(shown(host), ten_point(cage))
    Inputs(modifier)["tension"] = 5.0  # Blender lets a user type past the slider's end.
    assert "tension is 5" in panel(modifier, "ERROR")
    assert len(shown(host)) == 6


def test_an_unexpected_error_is_shown_and_not_raised(monkeypatch, capsys):
    monkeypatch.setattr(Method, "refiner", lambda _: 1 / 0)
    host = mesh_object()
    assert "ZeroDivisionError" in panel(add(host), "ERROR")
    assert_same(shown(host), OCTAHEDRON)
    assert "Traceback" in capsys.readouterr().err


def test_the_kernels_warnings_are_shown():
    fan = mesh_object(OCTAHEDRON, [[0, 1, 2], [0, 1, 4], [0, 1, 5]])
    expected = sk.refine_mesh(OCTAHEDRON, [[0, 1, 2], [0, 1, 4], [0, 1, 5]], sk.TenPoint(), 1)
    assert expected.warnings and expected.warnings[0] in panel(add(fan), "WARNING")


def test_an_empty_object_is_left_alone():
    modifier = add(mesh_object(np.zeros((0, 3)), []))
    assert (panel(modifier, "INFO"), panel(modifier, "ERROR")) == ("Nothing to refine yet", "")


def test_missing_numba_is_said(monkeypatch):
    host = mesh_object()
    modifier = add(host)
    monkeypatch.setattr(jit, "UNAVAILABLE", "no such module")
    move(host)
    assert "numba cannot be loaded" in panel(modifier, "WARNING")


def test_a_script_is_told_of_compiling_and_still_gets_its_result(monkeypatch, capsys):
    refiner = type(METHODS["ten_point"].refiner())
    refine = refiner.refine
    monkeypatch.setattr(refiner, "refine", lambda *a: progress.report(jit.COMPILING) or refine(*a))
    host = mesh_object()
    bpy.ops.subdivkit.add_modifier(scheme="TEN_POINT", levels=1)
    assert len(shown(host)) == 18
    assert jit.COMPILING in capsys.readouterr().err


def test_tolerance_is_in_scene_units_and_follows_the_scale():
    host = mesh_object()
    add(host, tolerance=0.2)
    counts = []
    for scale in (1, 8, 0.25):
        host.scale = (scale / 2, -scale, scale / 2)
        expected = sk.refine_mesh(OCTAHEDRON, TRIANGLES, sk.TenPoint(), tolerance=0.2 / scale)
        assert_same(shown(host), expected.vertices)
        assert shown(host, "subdiv_bound").max() * scale <= 0.2
        counts.append(len(expected.vertices))
    assert counts[2] < counts[0] < counts[1]


def test_tolerance_follows_a_parents_scale_in_edit_mode():
    parent = link(None, "Parent")
    host = mesh_object()
    host.parent = parent
    add(host, tolerance=0.2)
    bpy.ops.object.mode_set(mode="EDIT")
    shown(host)
    parent.scale = (8, 8, 8)
    expected = sk.refine_mesh(OCTAHEDRON, TRIANGLES, sk.TenPoint(), tolerance=0.2 / 8)
    assert_same(shown(host), expected.vertices)


def test_a_scale_is_noticed_in_a_moving_crowd():
    crowd = [link(None, "Other") for _ in range(20)]
    host = mesh_object()
    modifier = add(host)
    largest = shown(host, "subdiv_bound").max()
    for item in (*crowd, host):
        item.scale = (3, 3, 3)
    assert panel(modifier, "INFO").endswith(length(3 * largest))


def test_keyframes_and_drivers():
    host = mesh_object()
    modifier = add(host)
    keyframe(modifier, "levels", {1: 1, 2: 3, 3: 0})
    control = link(None, "Control")
    driver = host.driver_add(Inputs(modifier).data_path("tension")).driver
    driver.type = "SUM"
    target = driver.variables.new().targets[0]
    target.id, target.data_path = control, "location.x"
    for frame, levels, tension in ((2, 3, 0.5), (1, 1, 0.25), (3, 0, 0.5), (2, 3, 0.75)):
        bpy.context.scene.frame_set(frame)
        control.location.x = tension
        assert_same(shown(host), ten_point(levels=levels, tension=tension))
