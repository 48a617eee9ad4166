"""Points in text files: one in each row, or a raster of heights."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ...kernels.errors import RefineError
from ...kernels.geometry import Array
from ...presets.table import number, read_text, ungrouped
from . import column_names
from .point_columns import coordinates, is_index
from .point_rows import Table, cell_at, read_table

COLOUR = "Color"
_LARGEST = 1e30
_NO_DATA = (-9999, -32767, -32768, -99999)
_RASTER_FIELD = re.compile(r"\s*([a-z_]{2,})[ \t]+(\S+)[ \t]*\n", re.IGNORECASE)


@dataclass
class PointFile:
    # (n, 2) or (n, 3), float64
    points: Array
    # The points that start a block, after the first.
    breaks: list[int] = field(default_factory=list)
    # The other columns by name: floats, or integers that are labels. COLOUR is sRGB from 0 to 1.
    columns: dict[str, Array] = field(default_factory=dict)
    # The number that stands for full brightness in the file.
    colour_scale: int = 255
    warnings: list[str] = field(default_factory=list)


def read_points(path: Path, columns: Sequence[str] | None = None) -> Array:
    """Just the coordinates of `read_point_file`."""
    return read_point_file(path, columns).points


def read_point_file(
    path: Path, columns: Sequence[str] | None = None, needs_heights: bool = False
) -> PointFile:
    """`columns` are header names, or numbers from 1."""
    text = read_text(path)
    if re.match(r"\s*ncols\s+\d+\s+nrows\s", text, re.IGNORECASE):
        return PointFile(_raster(text, path))
    wanted = [name.strip() for name in columns or ()]
    table = read_table(text, path, wanted)
    chosen = coordinates(table, wanted, needs_heights)
    if needs_heights and len(chosen) < 3:
        raise RefineError(
            f"{path} has no heights. Give x, y and z in each row, or name them with --columns."
        )
    found = PointFile(_coordinate_values(table, chosen), table.breaks, warnings=table.warnings)
    if table.numeric == chosen and (outline := _two_sided_airfoil(found.points)) is not None:
        return replace(found, points=outline, breaks=[])
    _doubt_values(table, chosen, found.points)
    _read_other_columns(table, chosen, found)
    return found


def write_points(path: Path, file: PointFile, digits: int) -> None:
    """.csv and .tsv files get a header, and .pts files a count of rows before each block."""
    separator = {".csv": ",", ".tsv": "\t"}.get(path.suffix, " ")
    names, forms, parts = ["x", "y", "z"], [f"%.{digits}g"] * 3, [file.points]
    for name, values in file.columns.items():
        own, form = [name], "%.7g" if values.dtype.kind == "f" else "%d"
        if name == COLOUR:
            own, values = list("rgba")[: values.shape[1]], values * file.colour_scale
            form = "%.6g" if file.colour_scale == 1 else "%.0f"
        names, forms = names + own, forms + [form] * len(own)
        parts.append(values)
    with path.open("w", encoding="utf-8") as output:
        if separator != " ":
            print(*map(_quoted, names), sep=separator, file=output)
        for index, block in enumerate(np.split(np.column_stack(parts), file.breaks)):
            output.write(f"{len(block)}\n" if path.suffix == ".pts" else "\n" * bool(index))
            np.savetxt(output, block, forms, separator)


def _quoted(name: str) -> str:
    return '"{}"'.format(name.replace('"', '""')) if re.search(r'[,\t\n"]', name) else name


def _numbers(table: Table, column: int) -> tuple[Array, dict[bool, int]]:
    """NaN where a cell is no number, and by whether it is a comma, a row with a decimal mark."""
    cells = [row[column] if column < len(row) else "" for _, row in table.rows]
    with suppress(ValueError):
        if "_" not in "".join(cells):  # Python would read 1_000.
            marked = next(({False: i} for i, cell in enumerate(cells) if "." in cell), {})
            return np.array(cells, np.float64), marked
    texts = [ungrouped(cell) or "nan" for cell in cells]
    marks = {"," in text: i for i, text in enumerate(texts) if "," in text or "." in text}
    return np.array([text.replace(",", ".") for text in texts], np.float64), marks


def _coordinate_values(table: Table, chosen: Sequence[int]) -> Array:
    values, marks = [], {}
    for column in chosen:
        numbers, own = _numbers(table, column)
        values.append(numbers)
        for comma, row in own.items():
            marks[comma] = f"{table.rows[row][1][column]} in line {table.rows[row][0]}"
    points = np.column_stack(values)
    for row, axis in np.argwhere(~(abs(points) <= _LARGEST))[:1]:
        line, cells = table.rows[row]
        cell = cell_at(cells, chosen[axis])
        raise RefineError(
            f"{table.path}, line {line}: column {chosen[axis] + 1} is "
            f"{repr(cell) if cell else 'empty'}. Give a finite number with no unit, "
            "or remove the row."
        )
    if len(marks) > 1:
        raise RefineError(
            f"{table.path} has both {marks[True]} and {marks[False]}. "
            "Use one decimal mark, and no thousands separator."
        )
    return points


def _two_sided_airfoil(rows: Array) -> Array | None:
    """Lednicer's layout: the sizes of the upper and the lower side, then each from the nose."""
    counts, points = rows[0], rows[1:]
    if len(counts) != 2 or counts.sum() != len(points) or counts.min() < 3 or (counts % 1).any():
        return None
    upper, lower = np.split(points, [int(counts[0])])
    chord = upper[-1, 0] - upper[0, 0]
    if not abs(upper[[0, -1], 0] - lower[[0, -1], 0]).max() < 0.05 * chord:
        return None
    outline: Array = np.vstack([upper[::-1], lower[int(np.array_equal(upper[0], lower[0])) :]])
    return outline


def _doubt_values(table: Table, chosen: Sequence[int], points: Array) -> None:
    warn, extent = table.warnings.append, np.ptp(points, axis=0)
    on_globe = (abs(points[:, :2]) <= (180, 90)).all() and abs(points[0, :2]).max() > 2
    steep = len(chosen) == 3 and 0 < extent[:2].max() < min(1, extent[2] / 20)
    named = any(column_names.is_degrees(table.name(column)) for column in chosen[:2])
    if named or (on_globe and steep):
        warn(
            f"x and y {'are' if named else 'seem to be'} degrees, which are no lengths, so the "
            "shape and its bounds are distorted. Project the points to metres first."
        )
    if len(chosen) == 3:
        heights = points[:, 2]
        is_depth = column_names.DEPTH.search(column_names.plain(table.name(chosen[2])))
        if is_depth and np.median(heights) > 0:
            warn(f"{table.title(chosen[2])} was read as z, so deeper is higher. Negate it first.")
        for row in np.flatnonzero(np.isin(heights, _NO_DATA))[:1]:
            warn(
                f"The height {heights[row]:g} in line {table.rows[row][0]} may stand for no data, "
                "but was read as a height. Remove such rows."
            )
    last, others = points[-1], points[:-1]
    if len(others) > 2 and (abs(last) > 1.5 * abs(others).max(axis=0)).any():
        if np.allclose(last, others.sum(axis=0), rtol=1e-3):
            warn(f"Line {table.rows[-1][0]} is the sum of the others, but was read as a point.")


def _read_other_columns(table: Table, chosen: Sequence[int], found: PointFile) -> None:
    """Columns of numbers are carried, and the rest are named."""
    numeric, lost = {}, []
    for column in range(max(len(cells) for _, cells in table.rows)):
        if column in chosen or is_index(table, column):
            continue
        values = _numbers(table, column)[0] if column in table.numeric else None
        if values is not None and (abs(values) <= _LARGEST).all():
            numeric[column] = values
        elif any(cell_at(cells, column) for _, cells in table.rows):
            lost.append(table.title(column))
    colours = column_names.colours(table.names) if table.names else _unnamed_colours(numeric)
    if colours and all(i in numeric and 0 <= numeric[i].min() for i in colours):
        values = np.column_stack([numeric[column] for column in colours])
        if scale := next((scale for scale in (1, 255, 65535) if values.max() <= scale), 0):
            found.columns[COLOUR], found.colour_scale = values / scale, scale
            numeric = {column: numeric[column] for column in numeric if column not in colours}
    for column, values in numeric.items():
        name = table.name(column)
        is_label = column_names.LABEL.fullmatch(column_names.plain(name))
        if is_label and not (values % 1).any() and abs(values).max() < 2**31:
            values = values.astype(np.int32)
        elif abs(values.astype(np.float32) - values).max() > 1e-4 * np.ptp(values) > 0:
            found.warnings.append(f"{table.title(column)} is rounded to seven digits.")
        usable = name and name != COLOUR and name not in found.columns
        found.columns[name if usable else f"column_{column + 1}"] = values
    if lost:
        found.warnings.append(f"Columns with text or gaps are not kept: {', '.join(lost)}.")


def _unnamed_colours(numeric: dict[int, Array]) -> list[int]:
    """Scanners write x y z r g b, with an intensity before the colour or normals after it."""
    for first in (4, 3) if len(numeric) in (4, 7) else (3,):
        columns = [first, first + 1, first + 2]
        if all(column in numeric for column in columns):
            values = np.array([numeric[column] for column in columns])
            if not (values % 1).any() and values.min() >= 0 and 1 < values.max() <= 255:
                return columns
    return []


def _raster(text: str, path: Path) -> Array:
    """An Esri ASCII grid: the centres of the cells that have data."""
    fields, place = {}, 0
    while (match := _RASTER_FIELD.match(text, place)) and match[1].lower() != "nan":
        fields[match[1].lower()], place = number(match[2]), match.end()
    try:
        shape = int(fields["nrows"] or 0), int(fields["ncols"] or 0)
        heights = np.array(text[place:].replace(",", ".").split(), np.float64).reshape(shape)
        rows, columns = np.nonzero(np.isfinite(heights) & (heights != fields.get("nodata_value")))
        axes = []
        for axis, cells in (("x", columns), ("y", shape[0] - 1 - rows)):
            step = np.float64(fields.get(f"d{axis}") or fields["cellsize"])
            centre = fields.get(f"{axis}llcenter")
            start = np.float64(fields[f"{axis}llcorner"]) + step / 2 if centre is None else centre
            axes.append(start + step * cells)
    except (KeyError, ValueError):
        raise RefineError(
            f"{path} starts as a raster, but its header or its heights are incomplete. "
            "Export it again."
        ) from None
    if not len(rows):
        raise RefineError(f"{path} has no points: no cell of the raster has data.")
    return np.column_stack([*axes, heights[rows, columns]])
