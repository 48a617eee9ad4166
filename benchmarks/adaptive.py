"""A model of 100 mm to 0.01 mm: against uniform levels, against Manifold, and against the truth."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import igl
import numpy as np

import subdivkit as sk
from subdivkit.kernels.geometry import Array

from .facets import apart, by_manifold
from .measure import Figure, Ratio, Tightness, in_turn
from .set_distance import triangles_of

Mesh = tuple[Array, Any]
_SIZE, _TOLERANCE = 100.0, 0.01
# The limit is stood in for by a result that is so many times closer to it.
_CLOSER = 8
_SCHEMES = {
    "Ten-point": sk.TenPoint(),
    "Box spline": sk.TrigBoxSpline(),
    "Loop": sk.Loop(),
    "Catmull-Clark": sk.CatmullClark(),
    "Doo-Sabin": sk.TrigDooSabin(),
    "Ternary surface": sk.Ternary(),
}


def speed(data: Path) -> Iterator[Ratio | Figure]:
    spot, suzanne = _scaled(igl.read_triangle_mesh(str(data / "spot.obj"))), _suzanne()
    jobs = [partial(_adaptive, mesh, sk.TenPoint(), _TOLERANCE) for mesh in (spot, suzanne)]
    uniform = partial(sk.refine_mesh, *spot, sk.TenPoint(), tolerance=_TOLERANCE)
    *ours, slow = in_turn(*jobs, uniform, rounds=3)
    for name, job, time, most in zip(
        ("spot.obj", "Suzanne"), jobs, ours, (250e3, 350e3), strict=True
    ):
        yield Figure(f"Ten-point, {name} to 0.01 mm", len(job().faces), "triangles", most)
        yield Ratio("The same", time, "spot.obj by levels", slow, 10)

    # Manifold's tolerance is no bound, so it gets the one at which it is as close as we are.
    true = _apart(jobs[0](), _adaptive(spot, sk.TenPoint(), _TOLERANCE / _CLOSER))
    limit, asked = by_manifold(spot, _TOLERANCE / 10 / _CLOSER), _TOLERANCE
    yield Figure(
        "Manifold at 0.01 mm, from its own surface", apart(by_manifold(spot, asked), limit), "mm"
    )
    while apart(by_manifold(spot, asked), limit) > true:
        asked *= 0.8
    yield Figure(f"Manifold within {true:.2g} mm", len(by_manifold(spot, asked)[1]), "triangles")
    time, peer = in_turn(jobs[0], partial(by_manifold, spot, asked))
    yield Ratio("Ten-point, spot.obj to 0.01 mm", time, "Manifold, as close", peer)


def tightness(data: Path) -> Iterator[Tightness]:
    models = {
        model: _scaled(igl.read_triangle_mesh(str(data / f"{model}.obj")))
        for model in ("spot", "fandisk", "beetle", "stanford-bunny")
    }
    for name, scheme in _SCHEMES.items():
        for model, mesh in (("spot", models["spot"]), ("capped cylinder", _cylinder(32))):
            limit = _adaptive(mesh, scheme, _TOLERANCE / 2)
            for level in (0, 1) if model == "spot" else (1, 2):
                result = sk.refine_mesh(*mesh, scheme, level, distance="surface")
                yield _compared(f"{name}, {model}, by levels", result, limit)
    cases = [(model, mesh, 0.0) for model, mesh in models.items()]
    for model, mesh, angle in [("fandisk with sharp edges", models["fandisk"], 0.7), *cases]:
        for name, scheme in _SCHEMES.items():
            result, limit = (
                _adaptive(mesh, scheme, _TOLERANCE / closer, angle) for closer in (1, _CLOSER)
            )
            yield _compared(f"{name}, {model}", result, limit)


def _compared(case: str, result: Any, limit: Any) -> Tightness:
    case = f"{case}, {len(result.face_offsets) - 1:,} faces"
    bound, proved = float(result.bound.max()), float(result.proved.mean())
    return Tightness(case, result.levels, _apart(result, limit), bound, None, np.nan, proved)


def _adaptive(mesh: Mesh, scheme: Any, tolerance: float, angle: float = 0.0) -> Any:
    return sk.refine_mesh(*mesh, scheme, tolerance=tolerance, adaptive=True, angle_limit=angle)


def _cylinder(sides: int) -> Mesh:
    angles, ring = np.arange(sides) * 2 * np.pi / sides, list(range(sides))
    vertices = np.array([(np.cos(angle), np.sin(angle), z) for z in (-1, 1) for angle in angles])
    walls = [[i, (i + 1) % sides, sides + (i + 1) % sides, sides + i] for i in ring]
    return _scaled((vertices, [*walls, ring[::-1], [sides + i for i in ring]]))


def _apart(result: Any, limit: Any) -> float:
    # Loose vertices are no part of either surface.
    meshes = [
        (np.unique(triangles_of(mesh), return_inverse=True), mesh) for mesh in (result, limit)
    ]
    return apart(*((mesh.vertices[used], new.reshape(-1, 3)) for (used, new), mesh in meshes))


def _scaled(mesh: Mesh) -> Mesh:
    return np.ascontiguousarray(mesh[0]) * _SIZE / np.linalg.norm(np.ptp(mesh[0], axis=0)), mesh[1]


def _suzanne() -> Mesh:
    import bpy

    bpy.ops.mesh.primitive_monkey_add()
    data: Any = bpy.data.meshes["Suzanne"]
    vertices = np.array([vertex.co for vertex in data.vertices], float)
    return _scaled((vertices, [list(face.vertices) for face in data.polygons]))
