"""Makes docs/images/hull.jpg: a launch of 7 m, from its table of offsets. The design is made up."""

from pathlib import Path
from typing import Any

import bpy
import numpy as np
import studio

import subdivkit

# All in millimetres. Stations count from the transom, and heights from the deepest point.
WATERLINES = (150, 300, 500, 750)
# x, the keel's height, the half-breadth at each waterline, and the sheer's half-breadth and height.
STATIONS = (
    (0, 260, (None, 149, 613, 805), (857, 1040)),
    (600, 181, (None, 419, 796, 954), (1002, 1015)),
    (1400, 97, (207, 634, 932, 1066), (1111, 1001)),
    (2200, 39, (370, 716, 974, 1102), (1148, 1006)),
    (3000, 7, (410, 712, 957, 1095), (1148, 1030)),
    (3800, 0, (365, 637, 881, 1040), (1111, 1075)),
    (4500, 0, (291, 524, 752, 925), (1020, 1130)),
    (5200, 7, (196, 373, 563, 730), (857, 1200)),
    (5800, 69, (74, 201, 347, 493), (648, 1272)),
    (6350, 328, (None, None, 92, 210), (391, 1348)),
)
# Where each waterline meets the keel aft (None: it ends at the transom), and the stem.
ENDS = ((866, 6059), (None, 6315), (None, 6520), (None, 6694))
BOW = (7000, 0, 1450)


def table_curves() -> list[list[tuple[float, ...]]]:
    """Stations, waterlines, the sheer and the profile of one side."""
    stations: list[list[Any]] = []
    for x, keel, breadths, sheer in STATIONS:
        inner = [(x, y, z) for y, z in zip(breadths, WATERLINES, strict=True) if y is not None]
        stations.append([(x, 0, keel), *inner, (x, *sheer)])
    ends = [(x, 0, z) for pair, z in zip(ENDS, WATERLINES, strict=True) for x in pair if x]
    offsets = [point for station in stations for point in station[1:-1]] + ends
    waterlines = [sorted(point for point in offsets if point[2] == z) for z in WATERLINES]
    sheer_line = [*(station[-1] for station in stations), BOW]
    profile = sorted([*(station[0] for station in stations), *ends, BOW])
    return [*stations, *waterlines, sheer_line, profile]


def curve_object(name: str, lines: list[Any]) -> Any:
    """Poly splines in metres, as the only selected object."""
    blender: Any = bpy
    data = blender.data.curves.new(name, "CURVE")
    data.dimensions = "3D"
    for line in lines:
        points = data.splines.new("POLY").points
        points.add(len(line) - 1)
        points.foreach_set(
            "co", np.column_stack([np.array(line) / 1000, np.ones(len(line))]).ravel()
        )
    return studio.selected(data)


def mirrored_surface(name: str, lines: list[Any], **settings: Any) -> Any:
    blender: Any = bpy
    curve_object(name, lines)
    blender.ops.subdivkit.net_corner_cut(**settings)
    item = blender.context.view_layer.objects.active
    item.modifiers.new("Mirror", "MIRROR").use_axis = (False, True, False)
    item.modifiers.new("Keel", "EDGE_SPLIT")
    return item


def main() -> None:
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    subdivkit.register()
    lines = table_curves()
    table = curve_object("Table", lines)
    hull = mirrored_surface("Hull", lines, preset="hull_table")
    # The transom is an outline: the first station, and two straight lines.
    corner = 0, 0, lines[0][-1][2]
    outline = [lines[0], [lines[0][-1], corner], [corner, lines[0][0]]]
    transom = mirrored_surface("Transom", outline, smooth_lines="all")

    view: dict[str, Any] = {"frame": [hull], "size": 420, "samples": 10}
    bow, stern = (1.1, 1, -0.42), (-1.3, 1, 0.3)
    tiles = [
        (
            "The table's curves",
            studio.render([], wires=[table], dots=[table], direction=bow, **view),
        ),
        ("The hull, mirrored", studio.render([hull, transom], direction=bow, **view)),
        ("From astern", studio.render([hull, transom], direction=stern, **view)),
    ]
    studio.sheet(tiles, Path(__file__).parents[2] / "docs/images/hull.jpg")


if __name__ == "__main__":
    main()
