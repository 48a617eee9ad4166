"""Which rows of a point file are its titles, its header and its points."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import NoReturn

from ...kernels.errors import RefineError
from ...presets.table import number, rows
from . import column_names

# Of those that fit equally well, the first is taken.
_SEPARATORS = ("\t", ";", "|", " ", ",")
# How many rows are looked at to learn the layout.
_SAMPLE = 200
_SPOILT = re.compile(r"[+-]?(nan|inf(inity)?)|#.*|n/?a|null|none|\?+", re.IGNORECASE)
_UNIT = re.compile(
    r"[(\[].*[)\]]|[-=_]*|[cdkmµ]?m|(us ?)?ft|feet|in|inch(es)?|(milli)?met(er|re)s?|°|deg.*|utc",
    re.IGNORECASE,
)
_SUMMARY = re.compile(
    r"((grand|sub) ?)?totals?|sum|summe|gesamt\w*|average|avg|mean|median|min|max|m..imum|count"
    r"|std|stdev|mittelwert|moyenne",
    re.IGNORECASE,
)
_WKT = re.compile(r"(?:SRID=\d+;)?point ?(z?)m? ?\(([^()]*)\)", re.IGNORECASE)
Row = tuple[int, list[str]]


@dataclass
class Table:
    path: Path
    separator: str
    # Line numbers and cells.
    rows: list[Row]
    names: list[str] = field(default_factory=list)
    # The rows that start a block, after the first.
    breaks: list[int] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @cached_property
    def sample(self) -> list[list[str]]:
        return [cells for _, cells in self.rows[:_SAMPLE]]

    @cached_property
    def numeric(self) -> list[int]:
        """The columns that hold a number."""
        found = (i for row in self.sample for i, cell in enumerate(row) if number(cell) is not None)
        return sorted(set(found))

    def name(self, column: int) -> str:
        return cell_at(self.names, column)

    def title(self, column: int) -> str:
        """For messages."""
        return repr(self.name(column)) if self.name(column) else f"column {column + 1}"

    def ask_for_columns(self, doubt: str, example: Sequence[int] = (0, 1, 2)) -> NoReturn:
        raise RefineError(
            f"{self.path} is ambiguous: {doubt}. Correct the file, or say where x, y and z are, "
            f"as in --columns {','.join(str(column + 1) for column in example)}."
        )


def cell_at(cells: Sequence[str], column: int) -> str:
    return cells[column] if column < len(cells) else ""


def count_numbers(cells: Sequence[str]) -> int:
    return sum(number(cell) is not None for cell in cells)


def has_decimals(cell: str) -> bool:
    return re.search(r"[.,]\d|\de", cell, re.IGNORECASE) is not None


def read_table(text: str, path: Path, wanted: Sequence[str]) -> Table:
    """The rows that are points, or errors. `wanted` are the columns that the user asked for."""
    end = "\n".join(text.strip().rsplit("\n", _SAMPLE)[-_SAMPLE:])
    separator = max(_SEPARATORS, key=lambda separator: _fit(end, separator, path))
    table = Table(path, separator, list(rows(text, separator, path)))
    if _WKT.search(end):
        _expand_geometry(table)
    lines = text.split("\n")
    start = _Head(table, lines, wanted).first_point()
    above = table.rows[start - 1][1] if start else []
    count = int(above[0]) if len(above) == 1 and above[0].isdecimal() else None
    table.rows = _without_summaries(table, table.rows[start:])
    if not table.rows:
        raise RefineError(f"{path} has no points. Give x, y and z in each row.")
    _find_blocks(table, lines, counted=count is not None)
    if count not in (None, len(table.rows), *table.breaks[:1]):
        table.warnings.append(f"The file announces {count:,} points, but has {len(table.rows):,}.")
    return table


def _fit(sample: str, separator: str, path: Path) -> tuple[int, int]:
    """How many rows a separator cuts cleanly into numbers, and how many at all."""
    cut = [
        [cell for cell in cells if not _WKT.fullmatch(cell)]
        for _, cells in rows(sample, separator, path)
        if count_numbers(cells) > 1 or any(map(_WKT.fullmatch, cells))
    ]
    return sum(not any(map(_is_glued, cells)) for cells in cut), len(cut)


def _is_glued(cell: str) -> bool:
    return number(cell) is None and re.search(r"\d[\s;,|]+[-+\d]", cell) is not None


def _expand_geometry(table: Table) -> None:
    """Make columns of the ``POINT Z (1 2 3)`` that GIS programs write."""
    for column, cell in enumerate(table.rows[-1][1]):
        if last := _WKT.fullmatch(cell):
            size = 3 if last[1] or "m" not in cell.lower() and len(last[2].split()) > 2 else 2
            for index, (_, cells) in enumerate(table.rows):
                if found := _WKT.fullmatch(cell_at(cells, column)):
                    cells[column : column + 1] = [*found[2].split(), "", ""][:size]
                elif index == 0:
                    cells[column : column + 1] = ["wkt_x", "wkt_y", "wkt_z"][:size]
                else:
                    cells[column : column + 1] = [cell_at(cells, column)] * size
            return


class _Head:
    """What stands above the points."""

    def __init__(self, table: Table, lines: list[str], wanted: Sequence[str]) -> None:
        self.table, self.lines, self.top = table, lines, table.rows[:_SAMPLE]
        self.wanted = {column_names.plain(name) for name in wanted if not name.isdecimal()}
        self.spaced = table.separator == " "
        self.body = [cells for _, cells in table.rows[-_SAMPLE:] if count_numbers(cells) > 1]
        if not self.body:
            raise RefineError(f"{table.path} has no points. Give x, y and z in each row.")
        self.width = sorted(map(len, self.body))[len(self.body) // 2]
        counts = [
            sum(number(cell_at(cells, column)) is not None for cells in self.body)
            for column in range(max(map(len, self.body)))
        ]
        self.numeric = {column for column, count in enumerate(counts) if count}
        usual = [column for column, count in enumerate(counts) if 2 * count > len(self.body)]
        given = [int(name) - 1 for name in wanted if name.isdecimal()]
        # The columns by which a point is known.
        self.key = given if len(given) > 1 else (usual or sorted(self.numeric))[:3]

    def first_point(self) -> int:
        """The index of its row. Sets the table's names."""
        points = (index for index, (_, cells) in enumerate(self.top) if self._is_point(cells))
        start = next(points, len(self.top))
        header = self._named_header(start)
        if header is None:
            header = self._other_header(start)
        for line, cells in self.top[: start if header is None else header]:
            self._doubt_title(line, cells)
        if header is None:
            self._name_from_comments(start)
            return start
        self.table.names = self._names(self.top[header][1])
        start = header + 1
        while start < len(self.top) and self._is_units(self.top[start][1]):
            start += 1
        return start

    def _hits(self, cells: Sequence[str]) -> list[bool]:
        own = (cell_at(cells, column) for column in self.key)
        return [number(cell) is not None or bool(_SPOILT.fullmatch(cell)) for cell in own]

    def _is_point(self, cells: Sequence[str]) -> bool:
        """A point with one spoilt value is one too, so that it is reported."""
        hits = self._hits(cells)
        if all(hits) or sum(hits) < len(hits) - 1:
            return all(hits)
        if sum(hits) == 1:
            return hits[0] and has_decimals(cells[self.key[0]])
        return hits[0] or not self.spaced or len(cells) == self.width

    def _is_units(self, cells: Sequence[str]) -> bool:
        own = [cell_at(cells, column) for column in self.key]
        return not count_numbers(cells) and any(own) and all(map(_UNIT.fullmatch, own))

    def _names(self, cells: list[str]) -> list[str]:
        return [cell for cell in cells if cell[:1] not in "(["] if self.spaced else cells

    def _names_axes(self, cells: list[str]) -> bool:
        names = self._names(cells)
        if self.spaced and len(names) > max(map(len, self.body)):
            return False  # A sentence.
        if self.wanted:
            return self.wanted <= set(map(column_names.plain, names))
        found = column_names.plane(names)
        return found is not None and not self.numeric.isdisjoint(found[0])

    def _named_header(self, start: int) -> int | None:
        """The last one above the first row of numbers, or else the first below."""
        order = [*reversed(range(start)), *range(start, len(self.top))]
        return next((index for index in order if self._names_axes(self.top[index][1])), None)

    def _name_from_comments(self, start: int) -> None:
        above = self.lines[: self.top[start][0] - 1] if start < len(self.top) else []
        for line in reversed([line.lstrip("# \t") for line in above if line.lstrip()[:1] == "#"]):
            for separator in (self.table.separator, " ", ","):
                for _, cells in rows(line, separator, self.table.path):
                    if self._names_axes(cells) and len(self._names(cells)) <= self.width:
                        self.table.names = self._names(cells)
                        return

    def _other_header(self, start: int) -> int | None:
        """A row with words over the numbers, or one that counts the columns."""
        if start < len(self.top) and self._counts_columns(*self.top[start]):
            return start
        # Any title has cells between spaces, and notes often come in pairs.
        only_next = self.spaced or len(self.key) < 3
        for index in reversed(range(start)):
            cells = self._names(self.top[index][1])
            if self._is_units(cells) and index:
                continue
            words = sum(bool(cell_at(cells, column)) for column in self.key)
            fits = len(cells) == self.width or not self.spaced
            if fits and not any(self._hits(cells)) and words >= max(2, len(self.key) - 1):
                return index
            if only_next:
                break
        return None

    def _counts_columns(self, line: int, cells: list[str]) -> bool:
        """pandas heads unnamed columns 0, 1, 2, and writes every float with decimals."""
        numbers = cells[cells[0] == "" :]
        others = [row for row in self.body if row is not cells]
        if numbers != [str(i) for i in range(len(numbers))] or not others:
            return False
        kinds = [{has_decimals(cell_at(row, i)) for row in others} for i in range(len(cells))]
        if any(len(kind) > 1 for kind in kinds):
            return False
        if cells[0] == "" and all(row[0] for row in others):
            return True
        is_header = len(cells) > 2 and {True} in kinds
        self.table.warnings.append(
            f"Line {line} ({' '.join(cells)}) may be a header or a point, and was read as a "
            f"{'header' if is_header else 'point'}. Head the columns x, y, z to settle it."
        )
        return is_header

    def _doubt_title(self, line: int, cells: list[str]) -> None:
        found = column_names.plane(names := self._names(cells))
        if found and found[0][0] == found[1][0] + 1 and self.spaced and not self.wanted:
            if self.key == sorted(self.numeric)[:3] and not self._names_axes(names):
                self.table.warnings.append(
                    f"Line {line} names y before x, but does not match the columns, so x was "
                    "taken first. Give --columns if that is wrong."
                )
        # As in "NACA 0012".
        whole = not any(map(has_decimals, cells)) and any(map(has_decimals, self.body[-1]))
        is_name = len(self.key) == 2 and whole and cells[0][:1].isalpha()
        if len(cells) > 1 and sum(self._hits(cells)) >= len(self.key) - 1 and not is_name:
            self.table.warnings.append(f"Line {line} has numbers, but was read as a title.")


def _without_summaries(table: Table, body: list[Row]) -> list[Row]:
    """Leave out the Total and Average rows that a spreadsheet puts at the end."""

    def label(cells: list[str]) -> str:
        first = next(filter(None, cells)).rstrip(":")
        return first if _SUMMARY.fullmatch(first) else ""

    stop = len(body)
    while stop and label(body[stop - 1][1]):
        stop -= 1
    is_total = re.compile("total", re.IGNORECASE).search
    inner = [row for row in body[:stop] if is_total(row[1][0]) and label(row[1])]
    for line, cells in inner + body[stop:]:
        table.warnings.append(
            f"Line {line} ({label(cells)}) was left out. Rename it if it is a point."
        )
    lines = {line for line, _ in inner}
    return [row for row in body[:stop] if row[0] not in lines]


def _find_blocks(table: Table, lines: list[str], counted: bool) -> None:
    """Blocks follow empty lines, a repeated header, or a count of their rows."""
    body = table.rows
    alone = [index for index, (_, cells) in enumerate(body) if counted and len(cells) == 1]
    heads = {i for i, stop in pairwise([*alone, len(body)]) if body[i][1] == [str(stop - i - 1)]}
    heads |= {index for index, (_, cells) in enumerate(body) if cells == table.names}
    after_heads = {body[index + 1][0] for index in heads if index + 1 < len(body)}
    table.rows = body = [row for index, row in enumerate(body) if index not in heads]
    empty = [
        sum(not line.strip(' \t,;|"') for line in lines[a : b - 1]) if b - a > 1 else 0
        for (a, _), (b, _) in pairwise(body)
    ]
    # Some files have an empty line after every row.
    usual = min(empty, default=0)
    table.breaks = [
        index
        for index, count in enumerate(empty, 1)
        if count > usual or body[index][0] in after_heads
    ]
