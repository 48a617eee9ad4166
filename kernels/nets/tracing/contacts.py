"""Where curves cross or nearly cross: the local minima of the distance between any two."""

import math
from typing import NamedTuple

import numpy as np

from ...errors import RefineError
from ...geometry import Array
from ...runtime.jit import in_place, inlined
from ...runtime.vectors import Vector
from ..vectors import dots
from .paths import Paths

_MOST_CONTACTS = 5_000_000
_NEWTON_STEPS = 12


class Contacts(NamedTuple):
    # (contacts, 2): the two curves, and the place on each.
    curves: Array
    places: Array
    # Halfway between the curves, and their distance there.
    points: Array
    gaps: Array

    def where(self, chosen: Array) -> "Contacts":
        return Contacts(*(field[chosen] for field in self))


class _Boxes(NamedTuple):
    """(boxes, 2, 3): the low and the high corner, around each curve and each run of its pieces."""

    curves: Array
    runs: Array
    # The first run of each curve, and the first piece of each run.
    run_offsets: Array
    run_starts: Array


class _Chords(NamedTuple):
    # (pieces, 2, 3): the start, and the step to the end.
    lines: Array
    # How near another chord must come for a contact to be possible.
    margins: Array
    # The first piece of each curve.
    offsets: Array
    cyclic: Array


def find_contacts(paths: Paths, radius: float) -> Contacts:
    """All contacts with a gap up to `radius`. One may be listed several times."""
    pieces = paths.pieces
    start, b, c, d = np.ascontiguousarray(pieces.transpose(1, 2, 0))
    chord = b + c + d
    lines = np.ascontiguousarray(np.array([start, chord]).transpose(2, 0, 1))
    # No piece strays further from its chord than the last two terms.
    margin = radius / 2 + np.linalg.norm(c + 1.5 * d, axis=0) / 4 + np.linalg.norm(d, axis=0) / 20
    low, high = (start + np.minimum(chord, 0) - margin).T, (start + np.maximum(chord, 0) + margin).T

    counts = np.diff(paths.offsets)
    runs = [
        np.arange(start, start + count, max(4, math.isqrt(count) // 2))
        for start, count in zip(paths.offsets.tolist(), counts.tolist(), strict=False)
    ]
    run_starts, run_offsets = np.concatenate(runs), np.cumsum([0, *map(len, runs)])
    curve_boxes, run_boxes = (
        np.stack([np.minimum.reduceat(low, starts), np.maximum.reduceat(high, starts)], 1).copy()
        for starts in (paths.offsets[:-1], run_starts)
    )
    boxes = _Boxes(curve_boxes, run_boxes, run_offsets, np.append(run_starts, len(pieces)))
    chords = _Chords(lines, margin, paths.offsets, paths.cyclic)
    found = np.empty((4 * len(counts) ** 2 if len(counts) < 200 else 160_000, 4))
    while (count := _search(chords, boxes, found)) > len(found):
        if count > _MOST_CONTACTS:
            raise RefineError("The curves touch each other all over. Delete the doubled ones.")
        found = np.empty((count, 4))
    contacts = _on_curves(paths, found[:count, :2].astype(np.int64), found[:count, 2:].copy())
    return contacts.where(contacts.gaps <= radius)


def meeting_places(paths: Paths, curves: Array, places: Array) -> Array:
    """The places at which all these curves come nearest to one point, starting from `places`."""
    for _ in range(_NEWTON_STEPS):
        points, slopes = paths.at(curves, places)
        towards = dots(points.mean(axis=0) - points, slopes)
        places = places + np.clip(towards / np.maximum(dots(slopes, slopes), 1e-300), -1, 1)
        places = np.where(paths.cyclic[curves], places, paths.inside(curves, places))
    return places


def _on_curves(paths: Paths, curves: Array, places: Array) -> Contacts:
    """From the chords to the curves, by Gauss-Newton steps that are halved until they help."""
    points, slopes = paths.at(curves, places)
    gaps = np.linalg.norm(points[:, 0] - points[:, 1], axis=1)
    stride = np.ones(len(curves))
    active = np.flatnonzero(gaps > 1e-14 * paths.size)
    for _ in range(_NEWTON_STEPS):
        if len(active) == 0:
            break
        own, here = curves[active], places[active]
        step = _step(paths, own, here, points[active], slopes[active]) * stride[active, None]
        trial = paths.inside(own, here + step)
        new_points, new_slopes = paths.at(own, trial)
        new_gaps = np.linalg.norm(new_points[:, 0] - new_points[:, 1], axis=1)
        better = new_gaps < gaps[active]
        for values, new in ((places, trial), (points, new_points), (slopes, new_slopes)):
            values[active[better]] = new[better]
        gaps[active[better]] = new_gaps[better]
        stride[active[~better]] /= 2
        active = active[(abs(step).max(axis=1) > 1e-7) & (stride[active] > 0.1)]
    return Contacts(curves, paths.inside(curves, places), points.mean(axis=1), gaps)


def _step(paths: Paths, curves: Array, places: Array, points: Array, slopes: Array) -> Array:
    """To the nearest points of the two tangents, as far as the curves go."""
    a, b, apart = slopes[:, 0], slopes[:, 1], points[:, 1] - points[:, 0]
    tiny = (1e-13 * paths.size) ** 2
    aa, ab, bb = dots(a, a) + tiny, dots(a, b), dots(b, b) + tiny
    along_a, along_b = dots(a, apart), dots(b, apart)
    free = paths.cyclic[curves]
    low = np.where(free, -1, np.maximum(-places, -1))
    high = np.where(free, 1, np.minimum(paths.counts(curves) - places, 1))
    x = (along_a - along_b * ab / bb) / (aa * (1 + 1e-12) - ab * (ab / bb))
    y = np.clip((np.clip(x, low[:, 0], high[:, 0]) * ab - along_b) / bb, low[:, 1], high[:, 1])
    return np.column_stack([np.clip((y * ab + along_a) / aa, low[:, 0], high[:, 0]), y])


@in_place
def _search(chords: _Chords, boxes: _Boxes, found: Array) -> int:
    """Count the pairs of near chords that no next pair beats, and list as many as fit."""
    lines, margins, offsets, cyclic = chords
    curve_boxes, run_boxes, run_offsets, run_starts = boxes
    count = 0
    for a in range(len(cyclic)):
        for b in range(a + 1, len(cyclic)):
            if not _overlap(curve_boxes, a, curve_boxes, b) or count > _MOST_CONTACTS:
                continue
            for run in range(run_offsets[a], run_offsets[a + 1]):
                if not _overlap(run_boxes, run, curve_boxes, b):
                    continue
                for other in range(run_offsets[b], run_offsets[b + 1]):
                    if not _overlap(run_boxes, run, run_boxes, other):
                        continue
                    for i in range(run_starts[run], run_starts[run + 1]):
                        for j in range(run_starts[other], run_starts[other + 1]):
                            gap, x, y = _nearest(lines, i, j)
                            if gap > margins[i] + margins[j]:
                                continue
                            next_i = _beyond(i, x, offsets[a], offsets[a + 1], cyclic[a])
                            next_j = _beyond(j, y, offsets[b], offsets[b + 1], cyclic[b])
                            beaten = gap * (1 - 1e-9)
                            if (
                                _nearest(lines, next_i, j)[0] < beaten
                                or _nearest(lines, i, next_j)[0] < beaten
                                or _nearest(lines, next_i, next_j)[0] < beaten
                            ):
                                continue
                            if count < len(found):
                                found[count, 0] = a
                                found[count, 1] = b
                                found[count, 2] = i - offsets[a] + x
                                found[count, 3] = j - offsets[b] + y
                            count += 1
    return count


@inlined
def _overlap(boxes: Array, i: int, others: Array, j: int) -> bool:
    for x in range(3):
        if boxes[i, 0, x] > others[j, 1, x] or others[j, 0, x] > boxes[i, 1, x]:
            return False
    return True


@inlined
def _beyond(piece: int, share: float, start: int, stop: int, cyclic: bool) -> int:
    """The piece that also holds this point, if it is at an end; else the same one."""
    neighbour = piece + (share >= 1) - (share <= 0)
    if start <= neighbour < stop:
        return neighbour
    return start + (neighbour - start) % (stop - start) if cyclic else piece


@inlined
def _nearest(chords: Array, i: int, j: int) -> Vector:
    """The distance between two chords, and the share of each at which it is reached."""
    aa = bb = 1e-300
    ab = along_a = along_b = 0.0
    for k in range(3):
        a, b, apart = chords[i, 1, k], chords[j, 1, k], chords[j, 0, k] - chords[i, 0, k]
        aa += a * a
        ab += a * b
        bb += b * b
        along_a += a * apart
        along_b += b * apart
    x = (along_a - along_b * ab / bb) / (aa * (1 + 1e-12) - ab * (ab / bb))
    y = min(max((min(max(x, 0.0), 1.0) * ab - along_b) / bb, 0.0), 1.0)
    x = min(max((y * ab + along_a) / aa, 0.0), 1.0)
    square = 0.0
    for k in range(3):
        apart = chords[j, 0, k] - chords[i, 0, k] + y * chords[j, 1, k] - x * chords[i, 1, k]
        square += apart * apart
    return math.sqrt(square), x, y
