"""Makes docs/images/terrain.jpg: a surveyed field with a ditch, without and with its lines."""

from pathlib import Path
from typing import Any

import bpy
import numpy as np
import studio

import subdivkit
from subdivkit.kernels.geometry import Array

GRASS: studio.Colour = (0.05, 0.11, 0.02)
FENCE = [(0, 0), (60, 0), (60, 34), (44, 34), (44, 46), (0, 46)]
BARN = [(8, 30), (18, 30), (18, 37), (8, 37)]


def ground(x: Array, y: Array) -> Array:
    knoll = 7 * np.exp(-((x - 33) ** 2 + (y - 33) ** 2) / 90)
    heights: Array = knoll + 0.07 * y + 0.9 * np.sin(x / 7) * np.cos(y / 9)
    return heights


def ditch_middle(x: Array) -> Array:
    y: Array = 12 + 4 * np.sin(x / 10)
    return y


def pegs(corners: list[tuple[int, int]]) -> Array:
    """Places round a closed loop, about 4 m apart."""
    sides = zip(np.array(corners), np.roll(corners, -1, axis=0), strict=True)
    return np.vstack([np.linspace(a, b, round(abs(b - a).max() / 4), False) for a, b in sides])


def survey() -> Any:
    """A mesh of points walked in tracks, with edges along the ditch, the fence and the barn."""
    random = np.random.default_rng(0)
    x, y = np.reshape(np.meshgrid(np.arange(1.5, 60, 1.5), np.arange(2, 46, 4.0)), (2, -1))
    y += 0.5 * np.sin(x / 5 + y) + random.normal(0, 0.05, len(y))
    walked = np.column_stack([x, y])[abs(y - ditch_middle(x)) > 3.5]
    x = np.arange(3, 58, 6.0)
    banks_and_bed = [np.column_stack([x, ditch_middle(x) + side]) for side in (-2.5, 2.5, 0)]
    parts = [pegs(FENCE), pegs(BARN), *banks_and_bed, walked]

    starts = np.cumsum([0, *map(len, parts)]).tolist()
    places = np.vstack(parts)
    points = np.column_stack([places, ground(*places.T) + random.normal(0, 0.01, len(places))])
    points[starts[4] : starts[5], 2] -= 2
    edges = [(i, i + 1) for part in range(5) for i in range(starts[part], starts[part + 1] - 1)]
    edges += [(starts[part + 1] - 1, starts[part]) for part in range(2)]
    # Some places were measured twice.
    points = np.vstack([points, points[-1:-200:-20] + np.array([0, 0, 0.02])])

    mesh = bpy.data.meshes.new("Survey")
    mesh.from_pydata(points.tolist(), edges, [])
    mesh.materials.append(studio.glossy(GRASS, roughness=0.45))
    return studio.selected(mesh)


def surface(**settings: Any) -> Any:
    blender: Any = bpy
    item = survey()
    blender.ops.subdivkit.scattered_surface(preset="terrain", repeats="mean", levels=3, **settings)
    return item


def main() -> None:
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    subdivkit.register()
    points, plain = survey(), surface()
    lined = surface(breaklines=True, outline=True, holes=True)
    view: dict[str, Any] = {"frame": [plain], "samples": 8, "direction": (1, -0.45, 0.85)}
    tiles = [
        ("The survey", studio.render([], wires=[points], dots=[points], wire_radius=0.002, **view)),
        ("Points alone", studio.render([plain], **view)),
        ("Breaklines, Outline and Holes", studio.render([lined], **view)),
    ]
    studio.sheet(tiles, Path(__file__).parents[2] / "docs/images/terrain.jpg")


if __name__ == "__main__":
    main()
