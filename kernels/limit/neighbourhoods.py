"""Sorts faces by the topology of the neighbourhood that the limit over them depends on."""

from typing import NamedTuple

import numpy as np

from ..geometry import Array
from ..runtime.jit import in_place, inlined
from ..runtime.threads import in_chunks
from ..runtime.vectors import INDEX
from ..topology.half_edges import HalfEdges, Tables, face_of_half, next_half, previous_half

# Constants for larger sectors would take seconds each; faces near one get an estimate.
LARGEST_CLOSED_SECTOR, LARGEST_OPEN_SECTOR = 64, 16
# Keys of faces that have no type: near such a sector, or near a crease that will still run out.
TOO_LARGE, SEMI_SHARP = 0, 1
_MOST_FACES, _CHANGING = 1024, 255


class Neighbourhood(NamedTuple):
    """Faces in the order of a search from one, each turned so that it is entered at corner 0."""

    # Per face but the first: the half-edge of this list across which it is reached.
    route: Array
    # Per half-edge: its twin within the list, or -1.
    twin: Array
    # Per corner: 0 if its sector is incomplete here, else 1, or CORNER or DART.
    inner: Array


def keys_of(mesh: HalfEdges, chosen: Array, support: int) -> Array:
    """Per chosen face, a 64-bit hash of its Neighbourhood, or TOO_LARGE or SEMI_SHARP."""
    keys = np.empty(len(chosen), np.uint64)
    in_chunks(len(chosen), 1024, lambda a, b: _searched(mesh, chosen[a:b], support, keys[a:b]))
    return keys


def neighbourhood_of(mesh: HalfEdges, face: int, support: int) -> Neighbourhood:
    found = _searched(mesh, np.array([face], np.int32), support, np.empty(1, np.uint64))
    return Neighbourhood(*(array.copy() for array in found))


def _searched(mesh: HalfEdges, chosen: Array, support: int, keys: Array) -> Neighbourhood:
    """Fill in the keys, and return the last face's Neighbourhood."""
    # A place within _MOST_FACES fits 16 bits, and each thread has one of these.
    local = np.zeros(len(mesh.verts) + 1, np.int16)
    halves, *found = np.zeros((4, 4 * _MOST_FACES), np.int32)
    around, kind = Neighbourhood(*found), mesh.kind
    if len(mesh.semi_sharp):
        kind = kind.copy()
        kind[mesh.semi_sharp] = _CHANGING
    tables = mesh.tables._replace(opposite=mesh.twin, kind=kind)
    with np.errstate(over="ignore"):  # The hash wraps round, which plain Python remarks on.
        count = _search(chosen, tables, mesh.sides, support, keys, (local, halves), around)
    return Neighbourhood(
        around.route[: count // mesh.sides], around.twin[:count], around.inner[:count]
    )


@inlined
def _enter(h: int, listed: int, sides: int, local: Array, halves: Array, inner: Array) -> int:
    for corner in range(listed & INDEX, (listed + sides) & INDEX):
        halves[corner], inner[corner], local[h & INDEX] = h, 0, corner + 1
        h = next_half(h, sides)
    return listed + sides


@in_place
def _search(
    chosen: Array,
    mesh: Tables,
    sides: int,
    support: int,
    keys: Array,
    scratch: tuple[Array, Array],
    around: Neighbourhood,
) -> int:
    """`halves` lists the half-edges found, and `local` has each one's place in that, plus 1. Its
    last item stays 0, for a missing twin."""
    verts, twin, (local, halves), (route, local_twin, inner) = (
        mesh.verts,
        mesh.opposite,
        scratch,
        around,
    )
    listed = 0
    for i in range(len(chosen)):
        listed, fits = _enter(sides * chosen[i], 0, sides, local, halves, inner), True
        changing = False
        for _ in range(support):
            for corner in range(listed):
                if inner[corner] or not fits:
                    continue
                start = halves[corner] & INDEX
                kind = mesh.kind[verts[start] & INDEX]
                inner[corner] = mark = max(kind, 1)
                changing |= kind == _CHANGING
                # Turn left; if a sharp edge stops that, turn right as well.
                h, size, leftwards = start, 1, True
                while fits:
                    leaving = previous_half(h, sides) if leftwards else h
                    entry = twin[leaving]
                    if entry < 0 and leftwards:
                        h, leftwards = start, False
                        continue
                    if entry < 0 or (leftwards and entry == start):
                        break
                    if local[entry] == 0:
                        route[face_of_half(listed, sides)] = local[leaving] - 1
                        listed = _enter(entry, listed, sides, local, halves, inner)
                    h = entry & INDEX if leftwards else next_half(entry, sides)
                    inner[(int(local[h]) - 1) & INDEX], size = mark, size + 1
                    fits = size <= LARGEST_CLOSED_SECTOR and listed < sides * _MOST_FACES
                fits = fits and (leftwards or size <= LARGEST_OPEN_SECTOR)
        key = np.uint64(listed)
        for corner in range(listed):
            local_twin[corner] = across = local[twin[halves[corner] & INDEX]] - 1
            key = (key + np.uint64(4 * across + 4 + inner[corner])) * np.uint64(0x9E3779B97F4A7C15)
            key ^= key >> np.uint64(29)
        keys[i] = np.uint64(SEMI_SHARP) if changing else key if fits else np.uint64(TOO_LARGE)
        for corner in range(listed):
            local[halves[corner] & INDEX] = 0
    return listed
