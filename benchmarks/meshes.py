"""Mesh schemes from arrays: against VTK and libigl, against memory, and against the truth."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

import subdivkit as sk
from subdivkit.kernels.geometry import Array, Attribute, Carry, MeshData
from subdivkit.kernels.results import mesh_result_fields
from subdivkit.kernels.schemes.registry import METHODS

from .measure import Figure, Ratio, Tightness, in_turn, peak_bytes
from .true_distance import bound_and_truth

# With the level that makes 400,000 to 1.5 million faces of 5,856 triangles.
_SCHEMES = {
    "Ten-point": (sk.TenPoint(), 4),
    "Box spline": (sk.TrigBoxSpline(), 4),
    "Loop": (sk.Loop(), 4),
    "Catmull-Clark": (sk.CatmullClark(), 4),
    "Doo-Sabin": (sk.TrigDooSabin(), 4),
    "Ternary surface": (sk.Ternary(), 2),
}
_ARRAYS = ("vertices", "face_offsets", "corner_verts", "edges", "corner_edges", "bound", "proved")
_PLACES = 12


def speed(data: Path) -> Iterator[Ratio | Figure]:
    import igl

    for name, level in (("spot", 4), ("fandisk", 3)):
        mesh, work = _read(data / f"{name}.obj"), f"{name}.obj level {level}"
        ours = partial(sk.refine_mesh, *mesh, sk.TenPoint(), level)
        peer = partial(_butterfly, *mesh, level)
        plain, bounded, vtk = in_turn(partial(ours, bounds=False), ours, peer, rounds=9)
        yield Ratio(f"Ten-point, {work}", plain, "VTK butterfly", vtk, 20)
        yield Ratio("The same with bounds", bounded, "VTK butterfly", vtk, 8)
        points = ours().vertices
        apart = cKDTree(points).query(peer())[0].max() / np.spacing(
            np.float32(np.abs(points).max())
        )
        yield Figure("Largest distance from VTK's points", apart, "float32 steps", 4)
        box = partial(sk.refine_mesh, *mesh, sk.TrigBoxSpline(), level, bounds=False)
        plain, loop = in_turn(box, partial(igl.loop, *mesh, level), rounds=9)
        yield Ratio(f"Box spline, {work}", plain, "libigl Loop", loop, 20)

    vertices, faces = _read(data / "spot.obj")
    tenfold = (
        np.vstack([vertices + 3 * copy for copy in range(10)]),
        np.vstack([faces + len(vertices) * copy for copy in range(10)]),
    )
    for name, (scheme, level) in _SCHEMES.items():
        small, large = (
            partial(sk.refine_mesh, *m, scheme, level) for m in ((vertices, faces), tenfold)
        )
        result, plan = small(), sk.MeshPlan(faces, scheme)
        arrays = [getattr(result, array) for array in _ARRAYS]
        plain, bounded, filling, posed, filling_points = in_turn(
            partial(small, bounds=False),
            small,
            partial(_fill, arrays[:5]),
            partial(plan.refine, vertices, level, bounds=False),
            partial(_fill, arrays[:1]),
        )
        yield Figure(
            f"{name}, spot.obj level {level}, against filling its output", plain / filling, "times"
        )
        yield Figure("The same with bounds", bounded / filling, "times")
        yield Figure("A new pose, against filling its points", posed / filling_points, "times")
        once, tenfold_time = in_turn(small, large)
        yield Figure("Time per face at ten times the size", tenfold_time / once / 10, "times", 1.5)
        size = sum(array.nbytes for array in arrays)
        peaks = peak_bytes(small) / size, peak_bytes(large) / size / 10
        yield Figure("Peak memory over the result's arrays", max(peaks), "times", 3)
        yield Figure("Memory per face at ten times the size", peaks[1] / peaks[0], "times", 1.5)
        for lower in range(min(level, 3)):
            job = partial(sk.refine_mesh, *tenfold, scheme, lower)
            result = job()
            size = sum(getattr(result, array).nbytes for array in _ARRAYS)
            peak = peak_bytes(job) / size
            yield Figure(f"Peak memory at level {lower}", peak, "times", 3 if lower > 1 else None)
        peak = _peak_as_in_blender(vertices, faces, scheme, level)
        yield Figure("Peak memory in float32, with UVs and seams", peak, "times", 3)


def _peak_as_in_blender(vertices: Array, faces: Array, scheme: Any, level: int) -> float:
    method = next(m for m in METHODS.values() if m.takes == "mesh" and m.scheme is type(scheme))
    cage = sk.refine_mesh(vertices.astype(np.float32), faces, sk.TenPoint(), 0, bounds=False)
    attributes = {
        "UVMap": Attribute("CORNER", cage.vertices[cage.corner_verts, :2], Carry.BLEND),
        "uv_seam": Attribute("EDGE", np.arange(len(cage.edges)) % 20 == 0, Carry.INHERIT),
    }
    mesh = MeshData(
        cage.vertices,
        cage.face_offsets,
        cage.corner_verts,
        cage.edges,
        cage.corner_edges,
        attributes,
    )
    job = partial(method.refine, mesh, method.settings(levels=level))
    outcome = job()
    fields = mesh_result_fields(outcome)
    arrays = [fields[array] for array in _ARRAYS]
    arrays += [attribute.values for attribute in outcome.geometry.attributes.values()]
    return float(peak_bytes(job) / sum(array.nbytes for array in arrays))


def tightness(data: Path) -> Iterator[Tightness]:
    models = ("spot", "fandisk", "beetle", "stanford-bunny")
    meshes = {name: _read(path) for name in models if (path := data / f"{name}.obj").exists()}
    for label, (scheme, finest) in _SCHEMES.items():
        for name, mesh in meshes.items():
            for level in range(finest + (name == "spot")):
                yield _near_the_largest(f"{label}, {name}", *mesh, scheme, level)
    x, y = np.mgrid[:9, :9].reshape(2, -1)
    corner = np.flatnonzero((x < 8) & (y < 8))[:, None]
    grid = np.column_stack([x, y, np.sin(x) * np.cos(y)]), corner + np.array([0, 9, 10, 1])
    yield _compared("Ternary surface, wavy grid", *grid, sk.Ternary(), 2, 3)


def _compared(
    case: str, vertices: Array, faces: Array, scheme: Any, level: int, ahead: int
) -> Tightness:
    result, true = bound_and_truth(vertices, faces, scheme, level, ahead)
    assert result.bound is not None and result.proved is not None
    if (result.bound < true).any():
        raise AssertionError(f"{case}: the bound is below the true distance.")
    curved = true > 1e-9 * np.abs(vertices).max()
    median = float(np.median(result.bound[curved] / true[curved]))
    largest = float(true.max()), float(result.bound.max())
    return Tightness(
        case, level, *largest, result.apriori_bound, median, float(result.proved.mean())
    )


def _near_the_largest(
    case: str, vertices: Array, faces: Array, scheme: Any, level: int
) -> Tightness:
    """The truth round the largest bounds, until no bound is left above it or `_PLACES` are seen."""
    whole = sk.refine_mesh(vertices, faces, scheme, level)
    left, on_faces, ratios, largest = whole.bound.copy(), np.unique(faces), list[Array](), 0.0
    in_cage, in_whole = cKDTree(vertices[on_faces]), cKDTree(whole.vertices)
    ahead = 2 + (level == 0) if isinstance(scheme, sk.Ternary) else 3 + (level < 2)
    while len(ratios) < _PLACES and left.max() > largest:
        rings = [on_faces[in_cage.query(whole.vertices[left.argmax()])[1]]]
        for _ in range(4):
            rings.append(faces[np.isin(faces, rings[-1]).any(axis=1)])
        used, part = np.unique(rings[-1], return_inverse=True)
        result, true = bound_and_truth(vertices[used], part.reshape(-1, 3), scheme, level, ahead)
        # Only the middle of the part has the limit of the whole.
        middle = np.flatnonzero(np.isin(on_faces[in_cage.query(result.vertices)[1]], rings[1]))
        apart, same = in_whole.query(result.vertices[middle], 2)
        kept = (apart[:, 0] < 1e-12) & (apart[:, 1] > 1e-12) & (true[middle] > 1e-9)
        true, same = true[middle[kept]], same[kept, 0]
        if (whole.bound[same] < true).any():
            raise AssertionError(f"{case}: the bound is below the true distance.")
        ratios.append(whole.bound[same] / true)
        left[left.argmax()] = left[same] = 0
        largest = max(largest, true.max(initial=0))
    median, proved = float(np.median(np.concatenate(ratios))), float(whole.proved.mean())
    return Tightness(case, level, largest, float(whole.bound.max()), None, median, proved)


def _read(path: Path) -> tuple[Array, Array]:
    import igl

    vertices, faces = igl.read_triangle_mesh(str(path))
    return np.ascontiguousarray(vertices), np.ascontiguousarray(faces)


def _fill(arrays: list[Array]) -> list[Array]:
    return [np.ones_like(array) for array in arrays]


def _butterfly(vertices: Array, faces: Array, level: int) -> Array:
    from vtkmodules.util import numpy_support
    from vtkmodules.vtkCommonCore import vtkPoints
    from vtkmodules.vtkCommonDataModel import vtkCellArray, vtkPolyData
    from vtkmodules.vtkFiltersModeling import vtkButterflySubdivisionFilter

    points, cells, mesh = vtkPoints(), vtkCellArray(), vtkPolyData()
    points.SetData(numpy_support.numpy_to_vtk(vertices))
    cells.SetData(3, numpy_support.numpy_to_vtkIdTypeArray(faces.ravel()))
    mesh.SetPoints(points)
    mesh.SetPolys(cells)
    butterfly = vtkButterflySubdivisionFilter()
    butterfly.SetInputData(mesh)
    butterfly.SetNumberOfSubdivisions(level)
    butterfly.Update()
    refined: Array = numpy_support.vtk_to_numpy(butterfly.GetOutput().GetPoints().GetData())
    return refined
