"""The demo: Suzanne, 100 mm wide, to a tolerance. Run it with tools/demo.py."""

import argparse
from pathlib import Path
from typing import Any

import bpy
import studio

import subdivkit
from subdivkit.addon.feedback import length

ops: Any = bpy.ops
context: Any = bpy.context


def cage_in_millimetres() -> Any:
    ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    subdivkit.register()
    units = context.scene.unit_settings
    units.scale_length, units.length_unit = 0.001, "MILLIMETERS"
    ops.mesh.primitive_monkey_add()
    context.object.scale *= 100 / context.object.dimensions.x
    ops.object.transform_apply()
    return context.object


def refined(cage: Any, **request: Any) -> Any:
    ops.object.select_all(action="DESELECT")
    cage.select_set(True)
    context.view_layer.objects.active = cage
    ops.subdivkit.catmull_clark(from_menu=True, keep_original=True, **request)
    context.object.data.shade_smooth()
    return context.object


def faces(item: Any) -> str:
    return f"{len(item.data.polygons):,} faces"


def wireframe(item: Any, frame: Any, size: int, line: float) -> Any:
    """`line` is the wires' width, in pixels."""
    return studio.render(
        [item],
        wires=[item],
        frame=[frame],
        size=size,
        samples=8,
        colour=studio.PALE_BLUE,
        wire_radius=1.1 * line / size,
    )


def main() -> None:
    parser = argparse.ArgumentParser(prog="python tools/demo.py")
    amount = parser.add_mutually_exclusive_group()
    amount.add_argument("--tolerance", type=float, default=0.01, help="in millimetres")
    amount.add_argument("--levels", type=int, help="split every face this often instead")
    parser.add_argument("--size", type=int, default=800, help="of each half, in pixels")
    parser.add_argument("--output", type=Path, default=Path(__file__).parents[2] / "output")
    options = parser.parse_args()
    request = (
        {"tolerance": options.tolerance} if options.levels is None else {"levels": options.levels}
    )

    before = cage_in_millimetres()
    after = refined(before, **request)
    after.name = "Suzanne Refined"
    bound = length(max(item.value for item in after.data.attributes["subdiv_bound"].data))

    tiles = [
        (f"100 mm wide: {faces(before)}", wireframe(before, before, options.size, 1.5)),
        (f"Within {bound}: {faces(after)}", wireframe(after, before, options.size, 0.4)),
    ]
    picture, blend = (options.output.absolute() / name for name in ("suzanne.png", "suzanne.blend"))
    studio.sheet(tiles, picture)
    before.location.x, after.location.x = -55, 55
    for area in context.screen.areas:
        if area.type == "VIEW_3D":
            area.spaces.active.region_3d.view_distance = 300
    ops.wm.save_as_mainfile(filepath=str(blend))

    print(f"\nSuzanne, 100 mm wide, under Catmull-Clark: {faces(before)} -> {faces(after)}.")
    print(f"Largest bound on the distance to the limit surface: {bound}")
    print(f"Saved {blend}\nSaved {picture}")


if __name__ == "__main__":
    main()
