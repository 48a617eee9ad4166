"""A point file as an object in Blender, and results as a point file."""

import argparse
import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ...kernels.errors import RefineError
from ...kernels.geometry import Array, CurveData
from ...kernels.schemes.method import Method
from ..geometry import KINDS
from ..geometry.attributes import write_values
from ..refining import Refined
from . import formats
from .point_files import COLOUR, PointFile, read_point_file, write_points

# Names whose type or domain Blender fixes, or that would steer the refining.
_RESERVED = (
    *("position", "cyclic", "resolution", "material_index", "curve_type", "normal_mode"),
    *("custom_normal", "handle_", "nurbs_", "knots_", "sharp_", "crease_", "subdiv_", "."),
)
_LONGEST_NAME = 63


def load(path: Path, method: Method, options: argparse.Namespace, warnings: list[str]) -> PointFile:
    """Replace the open file by curves, or by a mesh of vertices."""
    if method.takes not in ("curves", "points"):
        raise RefineError(
            f"{method.name} needs {KINDS[method.takes].wanted}, and this file has only points. "
            "Use scattered_surface, or a curve method such as corner_cut."
        )
    file = read_point_file(path, options.columns, needs_heights=method.takes == "points")
    warnings += file.warnings
    points = np.pad(file.points, ((0, 0), (0, 3 - file.points.shape[1])))
    # Blender's coordinates are float32, so a survey's large offset goes into the location.
    centre = (points.min(axis=0) + points.max(axis=0)) / 2
    location = np.where(abs(centre) > 4 * np.ptp(points, axis=0).max(), centre, 0).astype("f4")

    formats.start_empty()
    data: Any
    if method.takes == "points":
        data = bpy.data.meshes.new(path.stem)
        data.vertices.add(len(points))
    else:
        data = bpy.data.hair_curves.new(path.stem)
        _add_curves(data, points, file.breaks, options, warnings)
    write_values(data, "position", "FLOAT_VECTOR", "POINT", points - location)
    for index, (name, values) in enumerate(file.columns.items()):
        data_type = "FLOAT" if values.dtype.kind == "f" else "INT"
        if name == COLOUR:
            data_type, values = "FLOAT_COLOR", _linear(values)
        write_values(data, _attribute_name(index, name, file), data_type, "POINT", values)
    if COLOUR in file.columns and method.takes == "points":
        data.attributes.active_color_name = data.attributes.default_color_name = COLOUR
    item = bpy.data.objects.new(path.stem, data)
    item.location = location.tolist()
    scene: Any = bpy.context.scene
    scene.collection.objects.link(item)
    return file


def save(path: Path, refined: Sequence[Refined], source: PointFile | None) -> None:
    """Write the refined points, with the other columns of the point file that they came from."""
    parts = [in_world(item.object, item.outcome.geometry.positions) for item in refined]
    sizes: list[int] = []
    for item, part in zip(refined, parts, strict=True):
        geometry = item.outcome.geometry
        sizes += (
            np.diff(geometry.offsets).tolist() if isinstance(geometry, CurveData) else [len(part)]
        )
    file = PointFile(np.concatenate(parts), list(accumulate(sizes[:-1])))
    if source is not None:
        file = replace(file, colour_scale=source.colour_scale)
        attributes = refined[0].outcome.geometry.attributes
        for index, (name, given) in enumerate(source.columns.items()):
            values = attributes[_attribute_name(index, name, source)].values
            file.columns[name] = _srgb(values)[:, : given.shape[1]] if name == COLOUR else values
    # Enough significant digits to stay within 2e-8 of the extent.
    extent = float(np.ptp(file.points, axis=0).max()) or 1.0
    offset = max(float(abs(file.points).max()) / extent, 1)
    write_points(path, file, min(17, 9 + math.ceil(math.log10(offset))))


def in_world(item: Any, points: Array) -> Array:
    matrix = np.array(item.matrix_world, np.float64)
    world: Array = points @ matrix[:3, :3].T + matrix[:3, 3]
    return world


def _add_curves(
    data: Any, points: Array, breaks: list[int], options: argparse.Namespace, warnings: list[str]
) -> None:
    if breaks and options.separate is None:
        warnings.append(
            f"The file has {len(breaks) + 1} blocks of points, which were joined to one curve. "
            "Give --separate for a curve from each, or --no-separate."
        )
    starts = [0, *(breaks if options.separate else ()), len(points)]
    curves = [points[start:stop] for start, stop in pairwise(starts)]
    closed = [len(curve) > 3 and np.array_equal(curve[0], curve[-1]) for curve in curves]
    if options.closed is not None:
        closed = [options.closed] * len(curves)
    elif any(is_closed and _is_pointed(c) for c, is_closed in zip(curves, closed, strict=True)):
        warnings.append(
            "A curve ends where it starts, in a sharp tip such as a trailing edge, and was closed "
            "there. Give --no-closed to keep the tip, or --closed."
        )
    data.add_curves([len(curve) for curve in curves])
    data.set_types(type="POLY")
    write_values(data, "cyclic", "BOOLEAN", "CURVE", np.array(closed))


def _is_pointed(curve: Array) -> bool:
    out, back = curve[1] - curve[0], curve[-2] - curve[-1]
    return bool(out @ back > math.cos(math.radians(40)) * math.hypot(*out) * math.hypot(*back))


def _attribute_name(index: int, name: str, file: PointFile) -> str:
    is_float = file.columns[name].dtype.kind == "f"
    if name.startswith(_RESERVED) or (name == "id" and is_float):
        name = f"column_{name}"
    if len(name.encode()) > _LONGEST_NAME:
        name = f"{name.encode()[: _LONGEST_NAME - 5].decode(errors='ignore')}_{index}"
    return name


def _linear(colours: Array) -> Array:
    """sRGB, with or without alpha, to what a colour attribute holds."""
    rgb, result = colours[:, :3], np.ones((len(colours), 4))
    result[:, : colours.shape[1]] = colours
    result[:, :3] = np.where(rgb <= 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)
    return result


def _srgb(colours: Array) -> Array:
    rgb = np.maximum(colours[:, :3].astype(np.float64), 0)
    rgb = np.where(rgb <= 0.0031308, rgb * 12.92, 1.055 * rgb ** (1 / 2.4) - 0.055)
    return np.column_stack([rgb, colours[:, 3]])
