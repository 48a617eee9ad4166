"""The demo: Suzanne before and after the ten-point scheme. Run it with tools/demo.py."""

import argparse
from pathlib import Path
from typing import Any

import bpy
import studio

import subdivkit
from subdivkit.addon.feedback import length


def main() -> None:
    parser = argparse.ArgumentParser(prog="python tools/demo.py")
    parser.add_argument("--levels", type=int, default=3)
    parser.add_argument("--size", type=int, default=640, help="of each half, in pixels")
    parser.add_argument("--output", type=Path, default=Path(__file__).parents[2] / "output")
    options = parser.parse_args()
    ops: Any = bpy.ops
    context: Any = bpy.context

    ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    subdivkit.register()
    ops.mesh.primitive_monkey_add()
    before = context.object
    ops.subdivkit.ten_point(levels=options.levels, keep_original=True)
    after = context.object
    after.name = "Suzanne Refined"
    after.data.shade_smooth()
    bound = length(max(item.value for item in after.data.attributes["subdiv_bound"].data))

    both = [before, after]
    faces = [f"{len(item.data.polygons):,} faces" for item in both]
    tiles = [
        (
            f"Before\n{faces[0]}",
            studio.render(
                [before], wires=[before], frame=both, size=options.size, wire_radius=0.002
            ),
        ),
        (
            f"Ten-point scheme, level {options.levels}\n{faces[1]}, largest bound {bound}",
            studio.render([after], frame=both, size=options.size),
        ),
    ]
    picture, blend = (options.output.absolute() / name for name in ("suzanne.png", "suzanne.blend"))
    studio.sheet(tiles, picture)
    before.location.x, after.location.x = -1.5, 1.5
    ops.wm.save_as_mainfile(filepath=str(blend))

    print(f"\nSuzanne: {faces[0]} -> {faces[1]} at level {options.levels}.")
    print(f"Largest bound on the distance to the limit surface: {bound}")
    print(f"Saved {blend}\nSaved {picture}")


if __name__ == "__main__":
    main()
