import gc
import tracemalloc
from functools import partial

import numpy as np
import pytest
import shapes
from mesh_checks import MESH_METHODS, SCHEMES, mesh_data, run

import subdivkit as sk
from benchmarks.measure import peak_bytes
from subdivkit.kernels.geometry import Attribute, Carry
from subdivkit.kernels.results import mesh_result_fields
from subdivkit.kernels.runtime import threads
from subdivkit.kernels.schemes.registry import METHODS
from subdivkit.kernels.topology import dual_attributes, straddling


def textured(shape):
    """Every face is a UV island, and every edge has a value."""
    mesh, rng = mesh_data((shape[0].astype(np.float32), shape[1])), np.random.default_rng(0)
    uvs = rng.random((len(mesh.corner_verts), 2), np.float32)
    mesh.attributes["uv"] = Attribute("CORNER", uvs, Carry.BLEND)
    mesh.attributes["mark"] = Attribute("EDGE", rng.integers(0, 3, len(mesh.edges)), Carry.INHERIT)
    mesh.attributes["label"] = Attribute("FACE", np.arange(mesh.face_count), Carry.INHERIT)
    return mesh


@pytest.mark.parametrize("name", MESH_METHODS)
def test_peak_memory_is_at_most_three_times_the_result(name):
    mesh, method = textured(shapes.torus(80, 40, triangles=True)), METHODS[name]
    settings = method.settings(levels=1 if name == "ternary_surface" else 3)
    outcome = method.refine(mesh, settings)
    size = sum(getattr(value, "nbytes", 0) for value in mesh_result_fields(outcome).values())
    size += sum(attribute.values.nbytes for attribute in outcome.geometry.attributes.values())
    assert size < peak_bytes(partial(method.refine, mesh, settings)) < 3 * size


@pytest.mark.parametrize("name", ["cylinder", "moebius", "valence_two"])
def test_doo_sabin_attributes_do_not_depend_on_their_batches(name, monkeypatch):
    mesh = textured(shapes.SHAPES[name]())
    whole = run("trig_doo_sabin", mesh, levels=2).attributes
    for module in (straddling, dual_attributes):
        monkeypatch.setattr(module, "BATCH", 3)
    for key, attribute in run("trig_doo_sabin", mesh, levels=2).attributes.items():
        assert np.array_equal(attribute.values, whole[key].values)


@pytest.mark.parametrize("scheme", SCHEMES.values(), ids=SCHEMES)
def test_memory_is_linear_in_the_valence_and_in_the_sides_of_a_face(scheme, monkeypatch):
    def cone(n):
        return shapes.bipyramid(n)[0][: n + 1], [*shapes.bipyramid(n)[1][:n], range(n)[::-1]]

    # Neither a worker that still holds its last job nor the compiler is to count in a peak.
    monkeypatch.setattr(threads, "thread_count", lambda: 1)
    for n in (100, 900):
        sk.refine_mesh(*cone(n), scheme, 1)
    small, large = (peak_bytes(partial(sk.refine_mesh, *cone(n), scheme, 1)) for n in (200, 800))
    assert large < 5 * small


def test_a_face_of_very_many_sides_is_refused_at_a_stated_limit():
    shape = shapes.ring(100_000), [range(100_000)]
    with pytest.raises(sk.RefineError, match="100,000 edges, and bounds allow 20,000"):
        sk.refine_mesh(*shape, sk.TrigDooSabin(), 1)
    with pytest.raises(sk.RefineError, match="100,000 sides, .* 10,000 at most"):
        sk.refine_mesh(*shape, sk.TenPoint(polygons="diagonal"), 1)
    radii = np.hypot(
        *sk.refine_mesh(*shape, sk.CatmullClark(), 1, bounds=False).vertices[:-1, :2].T
    )
    assert radii == pytest.approx(1)


@pytest.mark.parametrize("name", MESH_METHODS)
@pytest.mark.parametrize("goal", [{"levels": 2}, {"tolerance": 0.003, "adaptive": True}])
def test_a_result_is_freed_without_the_garbage_collector(name, goal):
    job = partial(
        METHODS[name].refine, mesh_data(shapes.torus(24, 16)), METHODS[name].settings(**goal)
    )
    size = job().geometry.corner_verts.nbytes
    gc.collect()
    gc.disable()
    tracemalloc.start()
    try:
        job()
        threads.stop()  # A worker holds its last job until it next gets a turn.
        assert tracemalloc.get_traced_memory()[0] < size
    finally:
        tracemalloc.stop()
        gc.enable()
