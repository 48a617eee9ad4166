"""Makes docs/images/nets.png: a net's surface at level 0, as the paper has it, and by default."""

from pathlib import Path
from typing import Any

import bpy
import numpy as np
import studio

import subdivkit


def hills() -> Any:
    """Four Bezier curves each way."""
    x, y = np.meshgrid(np.arange(4.0), np.arange(4.0))
    grid = np.stack([x, y, 0.3 * np.cos(np.pi * x) * np.cos(np.pi * y)], axis=-1)
    data: Any = bpy.data.curves.new("Net", "CURVE")
    data.dimensions = "3D"
    for line in (*grid, *grid.swapaxes(0, 1)):
        spline = data.splines.new("BEZIER")
        spline.bezier_points.add(len(line) - 1)
        for point, place in zip(spline.bezier_points, line, strict=True):
            point.co = place
            point.handle_left_type = point.handle_right_type = "AUTO"
    item = bpy.data.objects.new("Net", data)
    scene: Any = bpy.context.scene
    scene.collection.objects.link(item)
    return item


def surface(**settings: Any) -> Any:
    blender: Any = bpy
    blender.ops.object.select_all(action="DESELECT")
    blender.context.view_layer.objects.active = net = hills()
    net.select_set(True)
    blender.ops.subdivkit.net_corner_cut(resolution=32, **settings)
    return blender.context.view_layer.objects.active


def main() -> None:
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    subdivkit.register()
    shown = {
        "The curves": hills(),
        "Level 0": surface(levels=0),
        "Level 2, Remove Creases off": surface(remove_creases=False),
        "Level 2": surface(),
    }
    tiles = [
        (
            label,
            studio.render([item], frame=[shown["Level 2"]], size=340, direction=(0.35, -1, 1.3)),
        )
        for label, item in shown.items()
    ]
    studio.sheet(tiles, Path(__file__).parents[2] / "docs/images/nets.png")


if __name__ == "__main__":
    main()
