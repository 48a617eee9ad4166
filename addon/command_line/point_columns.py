"""Which columns of a point file are x, y and z. A doubt is an error or a warning, never silent."""

from collections.abc import Sequence

from ...kernels.errors import RefineError
from ...presets.table import number
from . import column_names
from .column_names import plain
from .point_rows import Table, cell_at, count_numbers, has_decimals


def coordinates(table: Table, wanted: Sequence[str], needs_heights: bool) -> list[int]:
    """Two or three columns. `wanted` are header names, or numbers from 1."""
    if wanted:
        return _given(table, wanted)
    chosen = _named(table) or _in_order(table, needs_heights)
    _check_shape(table, chosen)
    return chosen


def is_index(table: Table, column: int) -> bool:
    """Whether the header leaves a column of row numbers unnamed, as pandas and R do."""
    unnamed = column == 0 and table.names and plain(table.name(0)) in ("", "unnamed: 0")
    return bool(unnamed) and _may_number_rows(table, 0)


def _given(table: Table, wanted: Sequence[str]) -> list[int]:
    if len(wanted) not in (2, 3):
        raise RefineError(f"--columns is {','.join(wanted)}. Give two or three, as in 2,3,4.")
    chosen = []
    for name in wanted:
        found = [int(name) - 1] if name.isdecimal() else []
        found = found or [i for i, own in enumerate(table.names) if own == name]
        found = found or [i for i, own in enumerate(table.names) if plain(own) == plain(name)]
        if len(found) != 1 or found[0] < 0:
            trouble = "more than one" if len(found) > 1 else "no"
            raise RefineError(
                f"{table.path} has {trouble} column {name!r}. Give header names, or numbers from 1."
            )
        chosen += found
    return chosen


def _named(table: Table) -> list[int] | None:
    found = column_names.plane(table.names)
    if found is None:
        return None
    if table.numeric[-1] >= len(table.names) and _counts_up(table, 0):
        table.ask_for_columns("the header is a name short, and column 1 may number the points")
    chosen = [_only(table, columns, axis) for columns, axis in zip(found, "xy", strict=True)]
    if named := column_names.heights(table.names):
        # A spoilt column is to be reported, an empty one is not.
        filled = [i for i in named if any(cell_at(cells, i) for _, cells in table.rows)]
        if filled and not any(number(cell_at(cells, filled[0])) for _, cells in table.rows):
            _doubt_flat(table, filled[0])
        return [*chosen, _only(table, filled, "z")] if filled else chosen
    others = [
        column
        for column in table.numeric
        if max(chosen) < column < len(table.names)
        and not column_names.NO_HEIGHT.fullmatch(plain(table.name(column)))
        and not column_names.is_degrees(table.name(column))
        and column not in column_names.colours(table.names)
    ]
    if others:
        chosen.append(_only(table, others, "z"))
        table.warnings.append(
            f"{table.title(chosen[2])} was read as z. Give --columns if that is wrong."
        )
    return chosen


def _doubt_flat(table: Table, column: int) -> None:
    """GIS programs write a z of 0 for points whose height is a field of its own."""
    others = ["" if index == column else name for index, name in enumerate(table.names)]
    for other in column_names.heights(others)[:1]:
        table.warnings.append(
            f"{table.title(column)} is 0 throughout. Give --columns if {table.title(other)} is z."
        )


def _only(table: Table, columns: Sequence[int], axis: str) -> int:
    if len(columns) > 1:
        table.ask_for_columns(f"{axis} may be {' or '.join(map(table.title, columns))}")
    return columns[0]


def _in_order(table: Table, needs_heights: bool) -> list[int]:
    """The first three columns that hold numbers, unless something speaks against that."""
    numeric = [column for column in table.numeric if not is_index(table, column)]
    if len(numeric) < 2:
        raise RefineError(f"{table.path} has one column of numbers. Give x, y and z in each row.")
    size = len(numeric)
    if not column_names.are_ordinal([table.name(column) for column in numeric]):
        doubt = f"the header ({', '.join(filter(None, table.names))}) does not name x and y"
        # Between spaces, a title of as many words looks the same as a header.
        freedom = size - (table.separator == " ")
        if freedom > 2:
            table.ask_for_columns(doubt, numeric[:3])
        if freedom == 2:
            _warn_of_order(table, doubt)
    elif size > 2:
        _doubt_first_column(table, numeric, needs_heights)
    return numeric[:3]


def _doubt_first_column(table: Table, numeric: list[int], needs_heights: bool) -> None:
    """With no names to go by, it may number the points, or be a time."""
    first, *others = ([cell_at(cells, i) for cells in table.sample] for i in numeric)
    doubt = f"column {numeric[0] + 1} may be x, or may number the points"
    if len(numeric) > 3:
        has_names = any(cell[:1].isalpha() for cell in first) and not any(map(has_decimals, first))
        if has_names or _may_number_rows(table, numeric[0]):
            table.ask_for_columns(doubt, numeric[1:4])
        # Six and more are a scanner's colours or normals.
        if len(numeric) < 6:
            _warn_of_order(table, f"there are {len(numeric)} without names")
    elif not needs_heights and _counts_up(table, numeric[0]):
        if not any(map(has_decimals, first)) and all(any(map(has_decimals, c)) for c in others):
            table.ask_for_columns(doubt, numeric[1:])
        _warn_of_order(table, doubt)


def _warn_of_order(table: Table, doubt: str) -> None:
    table.warnings.append(
        f"The columns were read in their order, though {doubt}. Give --columns to settle it."
    )


def _may_number_rows(table: Table, column: int) -> bool:
    values = {number(cell_at(cells, column)) for cells in table.sample}
    whole = all(value is not None and value >= 0 and value.is_integer() for value in values)
    return whole and len(values) == len(table.sample)


def _counts_up(table: Table, column: int) -> bool:
    """Mostly by one, since rows may have been deleted."""
    if len(table.sample) < 3 or not _may_number_rows(table, column):
        return False
    values = [number(cells[column]) or 0 for cells in table.sample]
    return values == sorted(values) and values[-1] - values[0] < 1.25 * len(values)


def _check_shape(table: Table, chosen: list[int]) -> None:
    """Refuse rows in which a decimal comma or a gap may have shifted the columns."""
    if table.separator not in ", ":
        return
    first_line, first = table.rows[0]
    width, named = count_numbers(first), len(table.names)
    # Under a header, empty cells at the end of a row shift nothing.
    allowed = range(max(chosen) + 1, named + 1) if table.separator == "," else ()
    for line, cells in table.rows:
        if len(cells) == len(first) or (len(cells) in allowed and len(first) in allowed):
            continue
        if width and (count := count_numbers(cells)) not in (0, width):
            table.ask_for_columns(f"line {line} has {count} numbers, line {first_line} has {width}")
    whole = all("." not in cell for cells in table.sample for cell in cells)
    if table.separator == "," and whole and width > max(len(chosen), named):
        table.ask_for_columns("its commas may part the columns, or may be decimal commas")
