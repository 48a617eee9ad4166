"""If this fails after a change to a kernel, run `python tools/list_kernels.py`."""

import bpy
import pytest

from subdivkit.kernels.kernel_list import kernels_of
from subdivkit.kernels.registry import METHODS


@pytest.mark.parametrize("name", [name for name, m in METHODS.items() if m.takes != "curves"])
def test_the_second_process_compiles_what_the_operator_uses(name):
    if METHODS[name].takes == "mesh":
        bpy.ops.mesh.primitive_monkey_add()
    else:
        bpy.ops.mesh.primitive_grid_add(x_subdivisions=5, y_subdivisions=5)
        bpy.ops.object.mode_set(mode="EDIT")
        bpy.ops.mesh.select_all(action="SELECT")
        bpy.ops.mesh.delete(type="ONLY_FACE" if METHODS[name].takes == "net" else "EDGE_FACE")
        bpy.ops.object.mode_set(mode="OBJECT")
    assert getattr(bpy.ops.subdivkit, name)() == {"FINISHED"}
    listed = list(kernels_of(name))
    assert len(listed) > 5
    assert [kernel for kernel, signature in listed if signature not in kernel.signatures] == []
