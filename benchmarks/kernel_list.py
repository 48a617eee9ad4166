"""Writes kernels/kernel_list.json, from what each operator uses on a primitive."""

import json
import tempfile

from subdivkit.kernels.kernel_list import PATH
from subdivkit.kernels.registry import METHODS

from .startup import ADD_INPUT, run_blender

_RECORD = f"""
import json, os, sys
import bpy, numba, subdivkit
from subdivkit.kernels import jit, second_process

bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
subdivkit.register()
method, takes = sys.argv[1:]
{ADD_INPUT}
used, claiming = {{}}, second_process.claiming
second_process.claiming = lambda name: used.setdefault(name) or claiming(name)
assert getattr(bpy.ops.subdivkit, method)() == {{"FINISHED"}}

def spelled(kind):
    if isinstance(kind, numba.types.Array) and kind.layout == "C" and kind.mutable:
        return f"{{spelled(kind.dtype)}}[{{':,' * (kind.ndim - 1)}}::1]"
    return "boolean" if kind == numba.boolean else repr(kind)

lines = [
    f"{{name}} ({{', '.join(map(spelled, signature))}},)"
    for name in used
    for signature in jit.KERNELS[name].signatures
]
print("result:", json.dumps(lines), flush=True)
os._exit(0)
"""

if __name__ == "__main__":
    kernels = {}
    with tempfile.TemporaryDirectory() as cache:
        for method in (method for method in METHODS.values() if method.takes != "curves"):
            # From a warm cache, the kernels that only other kernels call are left out.
            for _ in range(2):
                kernels[method.name] = run_blender(_RECORD, method.name, method.takes, cache=cache)
    PATH.write_text(json.dumps(kernels, indent=1) + "\n", encoding="utf-8")
