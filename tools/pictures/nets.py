"""Makes docs/images/nets.jpg: a net's surface at level 0, as the paper has it, and by default."""

from pathlib import Path
from typing import Any

import bpy
import numpy as np
import studio

import subdivkit


def cushion() -> Any:
    """Two parabolas across a square."""
    x, y = np.meshgrid([-1.0, 0, 1], [-1.0, 0, 1])
    grid = np.stack([x, y, 0.8 * (1 - x * x) * (1 - y * y)], axis=-1)
    data: Any = bpy.data.curves.new("Net", "CURVE")
    data.dimensions = "3D"
    for line in (*grid, *grid.swapaxes(0, 1)):
        spline = data.splines.new("BEZIER")
        spline.bezier_points.add(len(line) - 1)
        handles = np.gradient(line, axis=0, edge_order=2) / 3
        for point, place, handle in zip(spline.bezier_points, line, handles, strict=True):
            point.co, point.handle_left, point.handle_right = place, place - handle, place + handle
    return studio.selected(data)


def surface(**settings: Any) -> Any:
    blender: Any = bpy
    cushion()
    blender.ops.subdivkit.net_corner_cut(resolution=32, **settings)
    return blender.context.view_layer.objects.active


def main() -> None:
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    subdivkit.register()
    shown = {
        "The curves": cushion(),
        "Level 0": surface(levels=0),
        "Level 2, Remove Creases off": surface(remove_creases=False),
        "Level 2": surface(),
    }
    tiles = [
        (
            label,
            studio.render(
                [item], frame=[shown["Level 2"]], size=320, samples=8, direction=(0.3, -1, 1.5)
            ),
        )
        for label, item in shown.items()
    ]
    studio.sheet(tiles, Path(__file__).parents[2] / "docs/images/nets.jpg")


if __name__ == "__main__":
    main()
