import math
import re

import bpy
import pytest
from hypothesis import given
from hypothesis import strategies as st
from modifier_scenes import add, host_for, panel

from subdivkit.addon.feedback import length, showing_progress
from subdivkit.addon.properties import as_typed
from subdivkit.addon.refining import refine_objects
from subdivkit.kernels.runtime import progress
from subdivkit.kernels.schemes.registry import METHODS

METRES = {"m": 1, "mm": 1e-3, "µm": 1e-6}


@pytest.mark.parametrize(
    "system, scale, distance, text",
    [
        ("METRIC", 1, 0.25, "0.25 m"),
        ("METRIC", 1, 0.0012341, "1.24 mm"),
        ("METRIC", 0.001, 0.01, "0.01 mm"),
        ("METRIC", 1, 0, "0 m"),
        ("METRIC", 1, 7.74e-17, "0.001 µm"),
        ("NONE", 1, 1.2341e-5, "0.0000124"),
        ("IMPERIAL", 1, 0.0508, "2 in"),
        ("NONE", 1, 1234.5, "1240"),
        ("NONE", 1, math.inf, "infinite"),
    ],
)
def test_lengths_are_in_the_scene_units(system, scale, distance, text):
    units = bpy.context.scene.unit_settings
    units.system, units.scale_length = system, scale
    assert length(distance) == text


@given(st.floats(1e-9, 1e9))
def test_a_printed_bound_is_never_too_small(distance):
    number, unit = length(distance).split()
    assert 1 - 1e-9 <= float(number) * METRES[unit] / distance <= 1.0101


def test_the_compiling_notice_is_printed_once(capsys):
    with showing_progress(bpy.context):
        for message, fraction in (("Compiling", None), ("Level 1", 0.5), ("Compiling", None)):
            progress.report(message, fraction)
    assert capsys.readouterr().err == "SubdivKit: Compiling\n"


def test_progress_goes_forward_over_several_objects():
    for _ in range(2):
        bpy.ops.mesh.primitive_cube_add()
    objects, reports = list(bpy.context.scene.objects), []
    with progress.listening(lambda *report: reports.append(report)):
        refine_objects(bpy.context, objects, METHODS["ten_point"], {"levels": 3})
    shares = [share for _, share in reports if share is not None]
    assert shares == sorted(shares) and 0.8 < shares[-1] <= 1
    assert ("Refining Cube.001", 0.5) in reports


@pytest.mark.parametrize("typed", [0.535, 1 / 11, 1e-7, -0.0625, 0.0, math.inf])
def test_a_typed_number_survives_float32(typed):
    scene = bpy.context.scene
    scene.gravity.x = typed if math.isfinite(typed) else 0
    assert as_typed(scene.gravity.x if math.isfinite(typed) else typed, 1 / 11) == typed


@pytest.mark.parametrize("name", METHODS)
def test_the_panel_speaks_no_mathematics(name):
    text = panel(add(host_for(name), name), "INFO")
    # Defacet leaves a part with only flat faces at level 0.
    assert f"level {int(name != 'defacet')}" in text
    assert not re.search(r"(?i)\b(mu|L|delta|rho)\b|\de-\d|=|largest gap", text)
