"""Where numba cannot be imported, the same kernels run as plain Python, with the same results."""

import runpy
from pathlib import Path

import numpy as np

import subdivkit as sk

EVERY_SCHEME = """
import numpy as np
import subdivkit as sk

random = np.random.default_rng(0)
curve = random.random((6, 3))
house = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0.4, 0.5, 1], [0.5, -1, 0.2]])
faces = [[3, 2, 1, 0], [1, 2, 4], [2, 3, 4], [3, 0, 4], [0, 5, 4], [5, 1, 4]]
lines = np.linspace(0, 2, 5)
wave = np.stack([*np.meshgrid(lines, lines), np.sin(np.outer(lines, lines))], axis=-1)
cells = [(5 * j + i, 5 * j + i + 5) for j in range(4) for i in range(4)]
triangles = [face for a, b in cells for face in ([a, a + 1, b + 1], [a, b + 1, b])]

results = {}
for scheme in (sk.CornerCut(), sk.NonlinearFourPoint(), sk.Ternary()):
    results[f"curve {scheme}"] = sk.refine_curve(curve, scheme, 2)
for scheme in (sk.TenPoint(), sk.TrigBoxSpline(), sk.TrigDooSabin(), sk.Ternary()):
    results[f"mesh {scheme}"] = sk.refine_mesh(house, faces, scheme, 1)
net = sk.Net.from_curves([*wave[::2], *wave.transpose(1, 0, 2)[::2]])
results["net"] = sk.refine_net(net, sk.CornerCut(), 1, resolution=2)
results["heights"] = sk.interpolate_heights(wave.reshape(-1, 3), triangles, 1)

arrays = {}
for name, result in results.items():
    arrays[f"{name} points"] = result.points if name.startswith("curve") else result.vertices
    arrays[f"{name} bound"] = result.bound
"""
IN_BLENDER = """
import os, runpy, sys
import bpy, numpy
# The package itself is taken from the checkout, whatever its folder is called.
from importlib.util import module_from_spec, spec_from_file_location
spec = spec_from_file_location("subdivkit", sys.argv[1])
sys.modules["subdivkit"] = module_from_spec(spec)
spec.loader.exec_module(sys.modules["subdivkit"])

numpy.savez("plain.npz", **runpy.run_path("every_scheme.py")["arrays"])

import subdivkit
from subdivkit.addon.feedback import numba_notice
subdivkit.register()
bpy.ops.mesh.primitive_cube_add()
bpy.ops.subdivkit.ten_point(levels=1)
print(len(bpy.context.object.data.polygons), "faces;", numba_notice(), flush=True)
os._exit(0)
"""


def test_every_scheme_gives_the_compiled_result(python_without, run, tmp_path):
    script = tmp_path / "every_scheme.py"
    script.write_text(EVERY_SCHEME)
    printed = run(python_without("numba", "llvmlite"), "-c", IN_BLENDER, Path(sk.__file__))
    assert "96 faces; numba cannot be loaded" in printed
    assert "RuntimeWarning" not in printed

    with np.load(tmp_path / "plain.npz") as plain:
        for name, compiled in runpy.run_path(script)["arrays"].items():
            np.testing.assert_allclose(plain[name], compiled, rtol=1e-6, atol=1e-10, err_msg=name)
