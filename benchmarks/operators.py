"""The whole operator beside Blender's Subdivision Surface."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import bpy

from .measure import Ratio, in_turn

LEVELS = 4


def speed(data: Path) -> Iterator[Ratio]:
    """Both start from an evaluated cage with UVs, and end with the result evaluated."""
    import subdivkit

    operators: Any = bpy.ops
    context: Any = bpy.context
    operators.wm.read_homefile(use_empty=True, use_factory_startup=True)
    subdivkit.register()
    operators.wm.obj_import(filepath=str(data / "spot.obj"))
    item = context.object
    cage = item.data

    def ours() -> _Undo:
        operators.subdivkit.ten_point(levels=LEVELS, bounds=True)
        context.view_layer.update()
        return _Undo(item, cage)

    def subdivision_surface() -> _Undo:
        item.modifiers.new("Subdivision", "SUBSURF").levels = LEVELS
        context.view_layer.update()
        # Reading the mesh forces an evaluation that Blender would put off.
        assert len(item.evaluated_get(context.evaluated_depsgraph_get()).data.polygons) > 1e6
        return _Undo(item, cage)

    our_time, peer_time = in_turn(ours, subdivision_surface)
    work = f"Ten-point operator with UVs and bounds, spot.obj level {LEVELS}"
    yield Ratio(work, our_time, "Subdivision Surface, first evaluation", peer_time, 3)


class _Undo:
    """Restores the cage when `in_turn` drops a job's result, after it has stopped the clock."""

    def __init__(self, item: Any, cage: Any) -> None:
        self.item, self.cage = item, cage

    def __del__(self) -> None:
        result, self.item.data = self.item.data, self.cage
        self.item.modifiers.clear()
        if result != self.cage:
            bpy.data.meshes.remove(result)
        context: Any = bpy.context
        context.view_layer.update()
