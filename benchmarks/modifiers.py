"""Live modifiers following an edit, and what they cost other objects."""

import itertools
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import bpy
import numpy as np

import subdivkit

from .measure import Figure, Ratio, in_turn

_PEER = "Subdivision Surface"
_LEVEL = 4
_CROWD = 2000
_UPDATES = 50
_NET_SIZE = 20


def speed(data: Path) -> Iterator[Ratio | Figure]:
    subdivkit.register()
    try:
        yield from _following_a_vertex(data / "spot.obj")
        yield from _among_many_objects()
        yield from _following_a_net()
    finally:
        bpy.ops.wm.read_homefile(use_empty=True)
        subdivkit.unregister()


def _following_a_vertex(model: Path) -> Iterator[Ratio]:
    bpy.ops.wm.read_homefile(use_empty=True)
    peer, host = _imported(model), _imported(model)
    peer.modifiers.new(_PEER, "SUBSURF").levels = _LEVEL
    cases = (
        ("TEN_POINT", _LEVEL, False, "Ten-point modifier, a vertex moves", 2),
        ("TEN_POINT", _LEVEL, True, "The same with bounds", 1),
        ("TRIG_DOO_SABIN", _LEVEL, False, "Doo-Sabin modifier, per output vertex", 1),
        ("TERNARY_SURFACE", 2, False, "Ternary modifier, per output vertex", 1),
    )
    for scheme, levels, bounds, work, target in cases:
        host.modifiers.clear()
        _add(host, scheme, levels=levels, bounds=bounds)
        ours, theirs = in_turn(*(_nudging(item, item.data.vertices[0]) for item in (host, peer)))
        if scheme != "TEN_POINT":
            ours *= _vertex_count(peer) / _vertex_count(host)
        yield Ratio(f"{work} ({model.name}, level {levels})", ours, _PEER, theirs, target)


def _among_many_objects() -> Iterator[Figure]:
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.mesh.primitive_cube_add()
    host: Any = bpy.context.object
    crowd = [host.copy() for _ in range(_CROWD - 1)]
    for item in crowd:
        item.data = host.data.copy()
        host.users_collection[0].objects.link(item)
    _add(host, "TEN_POINT", levels=2)
    # Blender's own time for an update varies by more than ours takes, so ours is timed apart.
    for work, moved in (("one moves", crowd[:1]), ("all the others move", crowd)):
        ours, whole = _time_in_handlers(moved)
        case = f"{_CROWD:,} objects with one modifier among them, {work}"
        yield Figure(f"{case}: the whole update", 1e3 * whole, "ms")
        yield Figure(f"{case}: our handlers", 1e3 * ours, "ms")


def _time_in_handlers(moved: list[Any]) -> tuple[float, float]:
    """The median seconds in our handlers, and from the start of the first to the last's end."""
    marks: list[float] = []

    def mark(*_: Any) -> None:
        marks.append(time.perf_counter())

    lists: Any = (bpy.app.handlers.depsgraph_update_pre, bpy.app.handlers.depsgraph_update_post)
    for handlers in lists:
        handlers[:] = [mark, *handlers, mark]
    for _ in range(_UPDATES):
        for item in moved:
            item.location.x += 0.01
        _update()
    for handlers in lists:
        handlers[:] = handlers[1:-1]
    before, evaluating, after = np.diff(np.reshape(marks, (-1, 4))).T
    return float(np.median(before + after)), float(np.median(before + evaluating + after))


def _following_a_net() -> Iterator[Figure]:
    bpy.ops.wm.read_homefile(use_empty=True)
    x, y = np.meshgrid(*2 * [np.arange(_NET_SIZE, dtype=float)], indexing="ij")
    grid = np.stack([x, y, np.sin(x / 3) * np.cos(y / 4)], axis=-1)
    curve: Any = bpy.data.curves.new("Net", "CURVE")
    curve.dimensions = "3D"
    for line in (*grid, *grid.transpose(1, 0, 2)):
        points = curve.splines.new("BEZIER").bezier_points
        points.add(len(line) - 1)
        for point, position in zip(points, line, strict=True):
            point.co = position
            point.handle_left_type = point.handle_right_type = "AUTO"
    host = bpy.data.objects.new("Net", curve)
    scene: Any = bpy.context.scene
    scene.collection.objects.link(host)
    crossing = (curve.splines[5].bezier_points[7], curve.splines[_NET_SIZE + 7].bezier_points[5])
    for bounds in (False, True):
        host.modifiers.clear()
        _add(host, "NET_CORNER_CUT", resolution=8, bounds=bounds)
        (taken,) = in_turn(_nudging(host, *crossing), rounds=9)
        work = f"A {_NET_SIZE} by {_NET_SIZE} Bézier net at resolution 8 follows an edit"
        yield Figure(work + ", with bounds" * bounds, 1e3 * taken, "ms", 50)


def _imported(model: Path) -> Any:
    bpy.ops.wm.obj_import(filepath=str(model))
    imported: Any = bpy.context.object
    # Subdivision Surface refines UVs again after every move, which would flatter us.
    for layer in list(imported.data.uv_layers):
        imported.data.uv_layers.remove(layer)
    return imported


def _add(host: Any, scheme: str, **values: Any) -> None:
    operators: Any = bpy.ops
    with bpy.context.temp_override(object=host):
        operators.subdivkit.add_modifier(scheme=scheme)
    subdivkit.addon.set_modifier(host.modifiers[-1], **values)
    _update()
    errors = [item.message for item in host.modifiers[-1].node_warnings if item.type == "ERROR"]
    if errors:
        raise RuntimeError(f"{scheme} failed: {errors}")


def _nudging(host: Any, *points: Any) -> Callable[[], None]:
    steps = itertools.cycle((0.01, -0.01))

    def nudge() -> None:
        step = next(steps)
        for point in points:
            point.co.z += step
        # Subdivision Surface puts its work off until someone asks for the mesh.
        _vertex_count(host)

    return nudge


def _update() -> None:
    bpy.context.evaluated_depsgraph_get()


def _vertex_count(host: Any) -> int:
    evaluated = host.evaluated_get(bpy.context.evaluated_depsgraph_get())
    if host.type == "MESH":
        return len(evaluated.data.vertices)
    geometry = evaluated.evaluated_geometry()
    return len(geometry.mesh.vertices)
