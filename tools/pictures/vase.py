"""Makes docs/images/vase.jpg: the walkthrough's vase, before and after Doo-Sabin."""

from pathlib import Path
from typing import Any

import bpy
import studio

import subdivkit

PROFILE = [(0, 0), (4, 0), (4, 1), (8, 7), (7, 12), (2, 16), (3, 20), (5, 22)]


def vase() -> Any:
    blender: Any = bpy
    mesh = blender.data.meshes.new("Vase")
    edges = [(i, i + 1) for i in range(len(PROFILE) - 1)]
    mesh.from_pydata([(radius, 0, z) for radius, z in PROFILE], edges, [])
    item = blender.data.objects.new("Vase", mesh)
    blender.context.collection.objects.link(item)
    blender.context.view_layer.objects.active = item
    screw = item.modifiers.new("Screw", "SCREW")
    screw.steps = screw.render_steps = 8
    screw.use_merge_vertices = True
    return item


def main() -> None:
    blender: Any = bpy
    blender.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    subdivkit.register()
    cage, smooth = vase(), vase()
    blender.ops.subdivkit.add_modifier(scheme="TRIG_DOO_SABIN", levels=3)
    subdivkit.addon.set_modifier(smooth.modifiers.active, segments=8)
    smooth.modifiers.new("Solidify", "SOLIDIFY").thickness = 0.3
    view: dict[str, Any] = {"frame": [cage], "size": 320, "samples": 8}
    tiles = [
        ("Screw, 8 steps", studio.render([cage], wires=[cage], smooth=False, **view)),
        ("Doo-Sabin, Circle Segments 8", studio.render([smooth], **view)),
    ]
    studio.sheet(tiles, Path(__file__).parents[2] / "docs/images/vase.jpg")


if __name__ == "__main__":
    main()
