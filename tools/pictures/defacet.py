"""Makes docs/images/defacet.jpg: a coarse pulley, as an STL file has it, and after Defacet."""

from pathlib import Path
from typing import Any

import bpy
import numpy as np
import studio

import subdivkit


def arc(radius: float, height: float, size: float, start: int, stop: int) -> Any:
    angles = np.radians(np.linspace(start, stop, abs(stop - start) // 30 + 1))
    return np.column_stack([radius + size * np.cos(angles), height + size * np.sin(angles)])


def pulley(steps: int = 14) -> Any:
    """A groove, fillets, a taper and a chamfer, in loose triangles."""
    rim = [(5, 0), (30, 0), *arc(30, 6, 4, -90, -270), *arc(27, 12, 3, 0, 90)]
    hub = [*arc(16, 19, 4, 270, 180), (12, 25), (10, 32), (6.5, 32), (5, 30.5), (5, 0)]
    profile, turns = np.array([*rim, *hub]), np.linspace(0, 2 * np.pi, steps + 1)[:, None]
    radii, heights = profile.T
    grid = np.stack([radii * np.cos(turns), radii * np.sin(turns), heights + 0 * turns], axis=-1)
    a, b, c, d = grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]
    corners = np.stack([a, b, c, a, c, d], axis=2).reshape(-1, 3)
    mesh: Any = bpy.data.meshes.new("Pulley")
    mesh.from_pydata(corners.tolist(), [], np.arange(len(corners)).reshape(-1, 3).tolist())
    item = bpy.data.objects.new("Pulley", mesh)
    scene: Any = bpy.context.scene
    scene.collection.objects.link(item)
    return item


def main() -> None:
    blender: Any = bpy
    blender.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    subdivkit.register()
    before, after = pulley(), pulley()
    blender.context.view_layer.objects.active = after
    after.select_set(True)
    blender.ops.subdivkit.defacet(levels=3)
    tiles = [
        (
            label,
            studio.render([item], frame=[after], size=420, samples=12, direction=(0.5, -1, 0.6)),
        )
        for label, item in (("As exported", before), ("Defacet, level 3", after))
    ]
    studio.sheet(tiles, Path(__file__).parents[2] / "docs/images/defacet.jpg")


if __name__ == "__main__":
    main()
