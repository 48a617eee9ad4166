"""Sorts cells by the topology of the neighbourhood that the limit over them depends on."""

from typing import NamedTuple

import numpy as np

from ..geometry import Array
from ..jit import inlined, kernel, parallel
from ..meshes.cells import PINNED, Cells, cell_of, fan_of, following, turn_left

# Constants for larger fans would take seconds each; cells near one get an estimate.
LARGEST_CLOSED_FAN, LARGEST_OPEN_FAN = 64, 16
TOO_LARGE = 0
_MOST_CELLS = 1024


class Neighbourhood(NamedTuple):
    """Cells in the order of a search from one, each turned so that it is entered at corner 0."""

    # Per cell but the first: the half-edge of this list across which it is reached.
    route: Array
    # Per half-edge: its twin within the list, or -1.
    twin: Array
    # Per corner: 0 if its fan is incomplete here, else 1, or 2 at a pinned vertex.
    inner: Array


def keys_of(cells: Cells, chosen: Array, reach: int) -> Array:
    """Per chosen cell, a 64-bit hash of its Neighbourhood, or TOO_LARGE."""
    keys = np.empty(len(chosen), np.uint64)
    links = (cells.verts, cells.twin, cells.kind, cells.sides)
    _hash_neighbourhoods(len(chosen), chosen, *links, reach, keys)
    return keys


def neighbourhood_of(cells: Cells, cell: int, reach: int) -> Neighbourhood:
    place, halves, route, twin, inner = _scratch(cells.cell_count)
    links = (cells.verts, cells.twin, cells.kind, cells.sides)
    count = _search(cell, *links, reach, place, halves, route, twin, inner)
    corners = count * cells.sides
    return Neighbourhood(route[:count].copy(), twin[:corners].copy(), inner[:corners].copy())


@inlined
def follow_route(twin: Array, cell: int, sides: int, route: Array, halves: Array) -> None:
    """Fill `halves` with the half-edges that a Neighbourhood's stand for, around `cell`."""
    for i in range(len(route)):
        h = sides * cell if i == 0 else twin[halves[route[i]]]
        for corner in range(sides):
            halves[sides * i + corner] = h
            h = following(h, sides)


@kernel
def _scratch(cell_count: int) -> tuple[Array, Array, Array, Array, Array]:
    room = np.zeros((4, 4 * _MOST_CELLS), np.int32)
    return np.zeros(cell_count, np.int16), room[0], room[1], room[2], room[3]


@inlined
def _local(h: int, sides: int, place: Array, halves: Array) -> int:
    """The index of `h` in the list, or -1."""
    first = sides * (place[cell_of(h, sides)] - 1)
    if first < 0:
        return -1
    turns = h - halves[first]
    local: int = first + (turns if turns >= 0 else turns + sides)
    return local


@inlined
def _enter(h: int, count: int, sides: int, place: Array, halves: Array, inner: Array) -> int:
    place[cell_of(h, sides)] = count + 1
    for corner in range(sides):
        halves[sides * count + corner], inner[sides * count + corner] = h, 0
        h = following(h, sides)
    return count + 1


@kernel
def _search(
    cell: int,
    verts: Array,
    twin: Array,
    kind: Array,
    sides: int,
    reach: int,
    place: Array,
    halves: Array,
    route: Array,
    local_twin: Array,
    inner: Array,
) -> int:
    """List the cells of the Neighbourhood and return their number, or 0 if it is too large."""
    count = _enter(sides * cell, 0, sides, place, halves, inner)
    fits = True
    for _ in range(reach):
        for corner in range(sides * count):
            if inner[corner] or not fits:
                continue
            size, _, last = fan_of(twin, halves[corner], sides)
            largest = LARGEST_CLOSED_FAN if last < 0 else LARGEST_OPEN_FAN
            if size > largest or count + size > _MOST_CELLS:
                fits = False
                continue
            mark = 2 if kind[verts[halves[corner]]] == PINNED else 1
            inner[corner] = mark
            for leftwards in (True, False):
                here = corner
                for _ in range(size - 1 if leftwards or last >= 0 else 0):
                    entry = (
                        turn_left(twin, halves[here], sides) if leftwards else twin[halves[here]]
                    )
                    if entry < 0:
                        break
                    if place[cell_of(entry, sides)] == 0:
                        route[count] = _local(twin[entry], sides, place, halves)
                        count = _enter(entry, count, sides, place, halves, inner)
                    turned = entry if leftwards else following(entry, sides)
                    here = _local(turned, sides, place, halves)
                    inner[here] = mark
    for corner in range(sides * count):
        across = twin[halves[corner]]
        local_twin[corner] = -1 if across < 0 else _local(across, sides, place, halves)
    for i in range(count):
        place[cell_of(halves[sides * i], sides)] = 0
    return count if fits else 0


@parallel(512)
def _hash_neighbourhoods(
    start: int,
    stop: int,
    chosen: Array,
    verts: Array,
    twin: Array,
    kind: Array,
    sides: int,
    reach: int,
    keys: Array,
) -> None:
    place, halves, route, local_twin, inner = _scratch(len(verts) // sides)
    for i in range(start, stop):
        count = _search(
            chosen[i], verts, twin, kind, sides, reach, place, halves, route, local_twin, inner
        )
        key = np.uint64(count)
        for corner in range(sides * count):
            key += np.uint64(4 * (local_twin[corner] + 1) + inner[corner])
            key *= np.uint64(0x9E3779B97F4A7C15)
            key ^= key >> np.uint64(29)
        keys[i] = key
