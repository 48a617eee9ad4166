"""Points in CSV and XYZ files, one in each row."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

import numpy as np

from ...kernels.errors import RefineError
from ...kernels.geometry import Array
from ...presets.table import number, read_text, rows, ungrouped

# Of those that fit equally well, the first is taken.
_SEPARATORS = ("\t", ";", "|", " ", ",")
_AXIS_NAMES = (
    {"x", "e", "east", "easting"},
    {"y", "n", "north", "northing"},
    {"z", "h", "height", "elev", "elevation", "altitude"},
)
_NOT_FINITE = re.compile(r"[+-]?(nan|inf(inity)?)|#.*", re.IGNORECASE)
_Row = tuple[int, list[str]]


def read_points(path: Path, columns: Sequence[str] | None = None) -> Array:
    """(n, 2) or (n, 3) float64 points. `columns` are header names, or numbers from 1."""
    text = read_text(path)
    sample = "\n".join(text.strip().rsplit("\n", 200)[-200:])
    separator = max(_SEPARATORS, key=lambda separator: _fit(sample, separator, path))
    table = list(rows(text, separator, path))
    counts = sorted(_count_numbers(cells) for _, cells in table[-200:])
    usual = max(counts[len(counts) // 2], 2) if counts else 2
    start = next((index for index, row in enumerate(table) if _is_data(row[1], usual)), None)
    if start is None:
        raise RefineError(f"{path} has no points. Give x, y and z in each row.")
    headers, data = [cells for _, cells in table[:start]], table[start:]
    comments = re.findall(r"^#+(.*)", "\n".join(text.split("\n", data[0][0])[:-1]), re.MULTILINE)
    headers = [cells for _, cells in rows("\n".join(comments), separator, path)] + headers
    headers = [[_word(cell) for cell in cells if not re.match(r"[(\[]", cell)] for cells in headers]
    if separator == " ":  # Any sentence has cells here; a header has one per column.
        headers = [words for words in headers if len(words) == len(data[0][1])]
    if columns:
        chosen = _given_columns(path, columns, headers)
    else:
        chosen = _named_columns(headers) or _first_columns(path, data)
        _check_shape(path, data, headers, chosen, separator)
    return _values(path, data, chosen)


def write_points(path: Path, points: Array, digits: int) -> None:
    """A .csv file gets commas and a header; other endings get spaces."""
    separator, header = (",", "x,y,z") if path.suffix == ".csv" else (" ", "")
    np.savetxt(path, points, f"%.{digits}g", separator, header=header, comments="")


def _fit(sample: str, separator: str, path: Path) -> tuple[int, int]:
    """How many rows a separator cuts cleanly into numbers, and how many at all."""
    cut = [cells for _, cells in rows(sample, separator, path) if _count_numbers(cells) > 1]
    return sum(not any(map(_is_glued, cells)) for cells in cut), len(cut)


def _is_glued(cell: str) -> bool:
    return number(cell) is None and re.search(r"\d[\s;,|]+[-+\d]", cell) is not None


def _count_numbers(cells: Sequence[str]) -> int:
    return sum(number(cell) is not None for cell in cells)


def _is_data(cells: Sequence[str], usual: int) -> bool:
    """Whether a row ends the titles. A point with one spoilt value does, so that it is reported."""
    spoilt = sum(_NOT_FINITE.fullmatch(cell) is not None for cell in cells)
    count = _count_numbers(cells) + spoilt
    words = sum(map(bool, cells)) - count
    return len(cells) > 1 and (count >= usual or (count == usual - 1 and words <= 1))


def _word(cell: str) -> str:
    """A column's name without its unit."""
    return re.sub(r"\s*[(\[].*|[_ ](m|mm|cm|ft)$|^[/#]+", "", cell.lower()).strip()


def _given_columns(path: Path, columns: Sequence[str], headers: list[list[str]]) -> list[int]:
    if len(columns) not in (2, 3):
        raise RefineError(f"--columns is {','.join(columns)}. Give two or three, as in 2,3,4.")
    places = {word: index for words in headers for index, word in enumerate(words)}
    chosen = [
        int(name) - 1 if name.isdecimal() else places.get(_word(name), -1) for name in columns
    ]
    if -1 in chosen:
        name = columns[chosen.index(-1)]
        raise RefineError(f"{path} has no column {name!r}. Give header names, or numbers from 1.")
    return chosen


def _named_columns(headers: list[list[str]]) -> list[int] | None:
    for words in reversed(headers):
        found = [
            # A coordinate's own letter goes before words that may mean something else.
            min(
                (index for index, word in enumerate(words) if word in names),
                default=-1,
                key=lambda index: words[index] not in ("x", "y", "z"),
            )
            for names in _AXIS_NAMES
        ]
        if -1 not in found[:2]:
            others = [index for index in range(max(found[:2]) + 1, len(words)) if words[index]]
            # An unknown name straight after x and y is the height's: depth, value, level.
            return found if found[2] >= 0 else found[:2] + others[:1]
    return None


def _first_columns(path: Path, data: Sequence[_Row]) -> list[int]:
    """The first three columns that hold numbers, unless they may start with a row number."""
    sample = [cells for _, cells in data[:200]]
    numeric = [
        column
        for column in range(max(map(len, sample)))
        if any(column < len(cells) and number(cells[column]) is not None for cells in sample)
    ]
    first = [cells[numeric[0]] if numeric[0] < len(cells) else "" for cells in sample]
    if (
        len(numeric) > 3
        and all(cell.isdecimal() for cell in first)
        and len(set(first)) == len(first)
    ):
        _ask_for_columns(path, f"column {numeric[0] + 1} may be x, or may number the points")
    if len(numeric) < 2:
        raise RefineError(f"{path} has one column of numbers. Give x, y and z in each row.")
    return numeric[:3]


def _check_shape(
    path: Path, data: Sequence[_Row], headers: list[list[str]], chosen: list[int], separator: str
) -> None:
    """Refuse rows in which a decimal comma or a gap may have shifted the columns."""
    if separator not in ", ":
        return
    width = _count_numbers(data[0][1])
    for line, cells in data:
        if len(cells) != len(data[0][1]) and _count_numbers(cells) not in (0, width):
            _ask_for_columns(
                path,
                f"line {line} has {_count_numbers(cells)} numbers, line {data[0][0]} has {width}",
            )
    named = max(map(len, headers), default=0)
    whole = all("." not in cell for _, cells in data[:200] for cell in cells)
    if separator == "," and whole and width > max(len(chosen), named):
        _ask_for_columns(path, "its commas may part the columns, or may be decimal commas")


def _ask_for_columns(path: Path, doubt: str) -> NoReturn:
    raise RefineError(
        f"{path} is ambiguous: {doubt}. Correct the file, or say where x, y and z are, "
        "as in --columns 1,2,3."
    )


def _values(path: Path, data: Sequence[_Row], chosen: Sequence[int]) -> Array:
    values, marks = [], {}
    for line, cells in data:
        for column in chosen:
            cell = cells[column] if column < len(cells) else ""
            plain = ungrouped(cell) or "inf"
            value = float(plain.replace(",", "."))
            if abs(value) > 1e30:
                found = repr(cell) if cell else "empty"
                raise RefineError(
                    f"{path}, line {line}: column {column + 1} is {found}. "
                    "Give a finite number with no unit, or remove the row."
                )
            if "," in plain or "." in plain:
                marks["," in plain] = f"{cell} in line {line}"
            values.append(value)
    if len(marks) > 1:
        raise RefineError(
            f"{path} has both {marks[True]} and {marks[False]}. "
            "Use one decimal mark, and no thousands separator."
        )
    return np.array(values).reshape(-1, len(chosen))
