import subprocess
import sys

import bpy

import subdivkit
from subdivkit.kernels.schemes.registry import METHODS


def footprint():
    handlers = {name: getattr(bpy.app.handlers, name) for name in dir(bpy.app.handlers)}
    return (
        {name: len(items) for name, items in handlers.items() if isinstance(items, list)},
        [name for name in dir(bpy.types) if "subdivkit" in name.lower()],
        len(bpy.types.VIEW3D_MT_object._dyn_ui_initialize()),
    )


def test_registering_twice_and_unregistering_twice_is_harmless():
    registered = footprint()
    subdivkit.register()
    assert footprint() == registered
    assert set(METHODS) <= set(dir(bpy.ops.subdivkit))
    subdivkit.unregister()
    subdivkit.unregister()
    assert footprint()[1] == [] and footprint()[2] == registered[2] - 1


def test_unregistering_removes_the_heat_map():
    subdivkit.unregister()
    bare = footprint()
    subdivkit.register()
    bpy.ops.mesh.primitive_cube_add()
    bpy.context.object.data.attributes.new("subdiv_bound", "FLOAT", "POINT")
    bpy.ops.subdivkit.heat_map()
    subdivkit.unregister()
    assert footprint() == bare


def test_registering_needs_no_numpy_and_refining_no_numba():
    script = """
import os, sys, bpy, subdivkit
numpy = sys.modules.pop("numpy", None)
sys.modules["numpy"] = sys.modules["numba"] = None
subdivkit.register()
sys.modules.pop("numpy")
sys.modules.update({"numpy": numpy} if numpy else {})
bpy.ops.subdivkit.ten_point(levels=1, bounds=False)
sys.stdout.flush()
os._exit(0)
"""
    run = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, timeout=120
    )
    assert "96 faces, level 1" in run.stdout, run.stderr
    assert "numba cannot be loaded" in run.stdout


def test_a_script_that_leaves_the_add_on_registered_ends_cleanly():
    source = "import subdivkit; subdivkit.register()"
    assert subprocess.run([sys.executable, "-c", source], timeout=60).returncode == 0
