"""Renders docs/images/gallery.jpg: every surface scheme on a cube, Suzanne and an open patch."""

import sys
from pathlib import Path
from typing import Any

import bpy
import numpy as np
import studio

import subdivkit

PICTURE = Path(__file__).parents[2] / "docs" / "images" / "gallery.jpg"
SCHEMES: dict[str, tuple[str, dict[str, Any]]] = {
    "Ten-Point": ("ten_point", {"levels": 4}),
    "Ternary": ("ternary_surface", {"levels": 3}),
    "Catmull-Clark": ("catmull_clark", {"levels": 4}),
    "Loop": ("loop", {"levels": 4}),
    "Box Spline": ("trig_box_spline", {"levels": 4}),
    "Doo-Sabin": ("trig_doo_sabin", {"levels": 4}),
}
operators: Any = bpy.ops
context: Any = bpy.context


def add_patch() -> None:
    operators.mesh.primitive_grid_add(x_subdivisions=4, y_subdivisions=4)
    position = context.object.data.attributes["position"].data
    points = np.empty((len(position), 3), np.float32)
    position.foreach_get("vector", points.ravel())
    points[:, 2] = 0.35 * np.sin(2.4 * points[:, 0]) * np.cos(2 * points[:, 1])
    position.foreach_set("vector", points.ravel())
    context.object.rotation_euler = (0.25, 0.0, 0.0)


def main(path: Path, size: int) -> None:
    operators.wm.read_homefile(use_empty=True, use_factory_startup=True)
    subdivkit.register()
    tiles = []
    for add in (operators.mesh.primitive_cube_add, operators.mesh.primitive_monkey_add, add_patch):
        add()
        cage, results = context.object, {}
        for label, (method, values) in SCHEMES.items():
            operators.object.select_all(action="DESELECT")
            cage.select_set(True)
            context.view_layer.objects.active = cage
            getattr(operators.subdivkit, method)(keep_original=True, bounds=False, **values)
            results[label] = context.object
        for label, result in results.items():
            # On the patch, wires that dip in and out would look like creases.
            frame, wires = [cage, *results.values()], [] if add is add_patch else [cage]
            picture = studio.render(
                [result],
                wires=wires,
                frame=frame,
                size=size,
                samples=8,
                smooth=True,
                wire_radius=0.0015,
            )
            tiles.append((label, picture))
    studio.sheet(tiles, path, columns=len(SCHEMES))


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else PICTURE, 300)
