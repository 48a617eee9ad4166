"""Sorts cells by the topology of the neighbourhood that the limit over them depends on."""

from typing import NamedTuple

import numpy as np

from ..geometry import Array
from ..runtime.jit import in_place, inlined
from ..runtime.threads import in_chunks
from ..runtime.vectors import INDEX
from ..topology.cells import PINNED, Cells, cell_of, following, preceding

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
    in_chunks(len(chosen), 1024, lambda a, b: _searched(cells, chosen[a:b], reach, keys[a:b]))
    return keys


def neighbourhood_of(cells: Cells, cell: int, reach: int) -> Neighbourhood:
    found = _searched(cells, np.array([cell], np.int32), reach, np.empty(1, np.uint64))
    return Neighbourhood(*(array.copy() for array in found))


def _searched(cells: Cells, chosen: Array, reach: int, keys: Array) -> Neighbourhood:
    """Fill in the keys, and return the last cell's Neighbourhood."""
    # A place within _MOST_CELLS fits 16 bits, and each thread has one of these.
    local = np.zeros(len(cells.verts) + 1, np.int16)
    halves, route, twin, inner = np.zeros((4, 4 * _MOST_CELLS), np.int32)
    links = (cells.verts, cells.twin, cells.kind, cells.sides)
    with np.errstate(over="ignore"):  # The hash wraps round, which plain Python remarks on.
        corners = _search(chosen, *links, reach, keys, local, halves, route, twin, inner)
    return Neighbourhood(route[: corners // cells.sides], twin[:corners], inner[:corners])


@inlined
def _enter(h: int, listed: int, sides: int, local: Array, halves: Array, inner: Array) -> int:
    for corner in range(listed & INDEX, (listed + sides) & INDEX):
        halves[corner], inner[corner], local[h & INDEX] = h, 0, corner + 1
        h = following(h, sides)
    return listed + sides


@in_place
def _search(
    chosen: Array,
    verts: Array,
    twin: Array,
    kind: Array,
    sides: int,
    reach: int,
    keys: Array,
    local: Array,
    halves: Array,
    route: Array,
    local_twin: Array,
    inner: Array,
) -> int:
    """`halves` lists the half-edges found, and `local` has each one's place in that, plus 1. Its
    last item stays 0, for a missing twin."""
    listed = 0
    for i in range(len(chosen)):
        listed, fits = _enter(sides * chosen[i], 0, sides, local, halves, inner), True
        for _ in range(reach):
            for corner in range(listed):
                if inner[corner] or not fits:
                    continue
                start = halves[corner] & INDEX
                inner[corner] = mark = 2 if kind[verts[start] & INDEX] == PINNED else 1
                # Turn left; if a chain stops that, turn right as well.
                h, size, leftwards = start, 1, True
                while fits:
                    leaving = preceding(h, sides) if leftwards else h
                    entry = twin[leaving]
                    if entry < 0 and leftwards:
                        h, leftwards = start, False
                        continue
                    if entry < 0 or (leftwards and entry == start):
                        break
                    if local[entry] == 0:
                        route[cell_of(listed, sides)] = local[leaving] - 1
                        listed = _enter(entry, listed, sides, local, halves, inner)
                    h = entry & INDEX if leftwards else following(entry, sides)
                    inner[(int(local[h]) - 1) & INDEX], size = mark, size + 1
                    fits = size <= LARGEST_CLOSED_FAN and listed < sides * _MOST_CELLS
                fits = fits and (leftwards or size <= LARGEST_OPEN_FAN)
        key = np.uint64(listed)
        for corner in range(listed):
            local_twin[corner] = across = local[twin[halves[corner] & INDEX]] - 1
            key = (key + np.uint64(4 * across + 4 + inner[corner])) * np.uint64(0x9E3779B97F4A7C15)
            key ^= key >> np.uint64(29)
        keys[i] = key if fits else np.uint64(TOO_LARGE)
        for corner in range(listed):
            local[halves[corner] & INDEX] = 0
    return listed
