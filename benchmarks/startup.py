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

from subdivkit.kernels.registry import METHODS

from .measure import Figure

_START_BLENDER = """
import json, math, os, sys, time
import bpy

bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
start = time.perf_counter()
import subdivkit
subdivkit.register()
seconds = {"enable": time.perf_counter() - start}

if len(sys.argv) > 1:
    method, takes = sys.argv[1:]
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
    start = time.perf_counter()
    assert getattr(bpy.ops.subdivkit, method)() == {"FINISHED"}
    seconds["use"] = time.perf_counter() - start
print("seconds:", json.dumps(seconds), flush=True)
os._exit(0)
"""


def speed(data: Path) -> Iterator[Figure]:
    """The inputs are Blender's primitives, so `data` is not read."""
    _start()  # Python writes its bytecode.
    enabling = statistics.median(_start()["enable"] for _ in range(9))
    yield Figure("Enable the extension", 1000 * enabling, "ms", at_most=50)
    for method in METHODS.values():
        with tempfile.TemporaryDirectory() as cache:
            first, *later = (
                _start(method.name, method.takes, cache=cache)["use"] for _ in range(4)
            )
        yield Figure(f"First use ever: {method.name}", first, "s", at_most=15)
        yield Figure(
            f"First use in a later start: {method.name}", statistics.median(later), "s", at_most=1.5
        )


def _start(*arguments: str, cache: str = "") -> dict[str, float]:
    done = subprocess.run(
        [sys.executable, "-c", _START_BLENDER, *arguments],
        env={**os.environ, "NUMBA_CACHE_DIR": cache, "PYTHONDONTWRITEBYTECODE": ""},
        capture_output=True,
        text=True,
        timeout=600,
    )
    if done.returncode:
        raise RuntimeError(f"Starting Blender for {arguments} failed:\n{done.stderr}")
    seconds: dict[str, float] = json.loads(done.stdout.split("seconds:")[1].splitlines()[0])
    return seconds
