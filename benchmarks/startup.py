"""Time to enable the extension, and to use each method first: ever, and in a later start.

Every figure comes from a new process, so this takes some minutes.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from subdivkit.kernels.schemes.registry import METHODS

from .measure import Figure

ADD_INPUT = """
import math
if takes == "mesh":
    bpy.ops.mesh.primitive_monkey_add()
elif takes == "curves":
    bpy.ops.curve.primitive_bezier_circle_add()
else:
    bpy.ops.mesh.primitive_grid_add(x_subdivisions=5, y_subdivisions=5)
    for vertex in bpy.context.object.data.vertices:
        vertex.co.z = math.sin(2 * vertex.co.x * vertex.co.y)
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="SELECT")
    bpy.ops.mesh.delete(type="ONLY_FACE" if takes == "net" else "EDGE_FACE")
    bpy.ops.object.mode_set(mode="OBJECT")
"""
_ENABLE = """
import os, sys, time
import bpy

bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
start = time.perf_counter()
import subdivkit
subdivkit.register()
"""
_USE = f"""{_ENABLE}
method, takes = sys.argv[1:]
{ADD_INPUT}
start = time.perf_counter()
assert getattr(bpy.ops.subdivkit, method)() == {{"FINISHED"}}
"""
_REPORT = """
print("result:", time.perf_counter() - start, flush=True)
os._exit(0)
"""


def speed(data: Path) -> Iterator[Figure]:
    """The inputs are Blender's primitives, so `data` is not read."""
    run_blender(_ENABLE + _REPORT)  # Python writes its bytecode.
    enabling = statistics.median(run_blender(_ENABLE + _REPORT) for _ in range(9))
    yield Figure("Enable the extension", 1000 * enabling, "ms")
    for method in METHODS.values():
        with tempfile.TemporaryDirectory() as cache:
            first, *later = (
                run_blender(_USE + _REPORT, method.name, method.takes, cache=cache)
                for _ in range(4)
            )
        yield Figure(f"First use ever: {method.name}", first, "s", at_most=15)
        yield Figure(f"First use in a later start: {method.name}", statistics.median(later), "s")


def run_blender(script: str, *arguments: str, cache: str = "") -> Any:
    """The JSON that the script prints after "result:"."""
    done = subprocess.run(
        [sys.executable, "-c", script, *arguments],
        env={**os.environ, "NUMBA_CACHE_DIR": cache, "PYTHONDONTWRITEBYTECODE": ""},
        capture_output=True,
        text=True,
        timeout=600,
    )
    if done.returncode:
        raise RuntimeError(f"Starting Blender for {arguments} failed:\n{done.stderr}")
    return json.loads(done.stdout.split("result:")[1].splitlines()[0])
