"""Lays rails over sections that nothing crosses, which makes them a grid."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...geometry import Array
from ..families import Grid
from ..vectors import area_vector, dots, norms, units
from .attempts import Attempt
from .grids import snapped
from .ordering import Knotted, facing_outward
from .paths import Paths
from .planes import resting_planes
from .strokes import Form, Stroke, polygon

_SAMPLES = 256
# Rails pass through the points at which a section turns by more than the first of these angles
# that leaves few enough.
_KINKS, _MOST_KNOTS = (1.0, 20.0, 45.0, 180.0), 128
# A corner joins the rail that passes within this share of its section's length.
_NEAR_RAIL = 0.1
# The least correlation between the shapes of two neighbouring sections.
_ALIKE = 0.25


class _Section(NamedTuple):
    curve: int
    # The share of the curve's length at which the section starts, and 1 or -1 for its direction.
    start: float
    sign: float


def as_loft(paths: Paths, flip: bool) -> Attempt:
    rings = bool(paths.cyclic.mean() > 0.5)
    if len(odd := np.flatnonzero(paths.cyclic != rings)):
        raise paths.error(
            odd,
            f"Nothing crosses the curves, and they are no sections of one loft: most are "
            f"{'closed' if rings else 'open'}, but not {{}}. Make them all open or all closed.",
        )
    curves = np.arange(len(paths.cyclic))[:, None]
    shares = np.linspace(0, 1, _SAMPLES, endpoint=not rings)
    samples = paths.at(curves, paths.place_at(curves, paths.lengths[curves] * shares))[0]
    singles = [single for single in paths.sketch.singles if len(single.points)]
    order = _order(samples, np.array([single.points[0] for single in singles]).reshape(-1, 3))
    tips = [
        singles[at - len(curves)] if at >= len(curves) else None for at in (order[0], order[-1])
    ]
    sections = _aligned(paths, samples, [curve for curve in order if curve < len(curves)])
    sections, knots = _knots(paths, sections)
    knots = _filled(knots, samples)

    own, starts, signs = (np.array(column)[:, None] for column in zip(*sections, strict=True))
    places = paths.place_at(own, (starts + signs * knots) * paths.lengths[own])
    crossings = paths.at(own, places[:, : knots.shape[1] - rings])[0].swapaxes(0, 1)
    first, last = (np.zeros((0, 3)) if tip is None else tip.points[:1] for tip in tips)
    lines = [np.concatenate([first, line, last]) for line in crossings]
    apart = norms(np.diff(lines, axis=1)).min(axis=0)
    if apart.min() <= paths.sketch.exact:
        at = int(apart.argmin()) - len(first)
        raise paths.error(
            own[max(at, 0) : at + 2, 0],
            "The sections of the loft touch at {}. Move them apart or delete one.",
        )
    sketch = paths.sketch._replace(
        strokes=paths.strokes
        + [Stroke(polygon(line), False, Form.TO_SMOOTH, line) for line in lines],
        singles=[
            single for single in paths.sketch.singles if not any(single is tip for tip in tips)
        ],
    )
    if sketch.planes is not None:
        sketch = sketch._replace(planes=resting_planes(sketch))
    with_rails = Paths(sketch)
    rails = len(curves) + np.arange(len(lines))
    rail_knots = with_rails.counts(rails)[:, None] * np.linspace(0, 1, len(lines[0]))
    poles = first[0] if len(first) else None, last[0] if len(last) else None
    u, v = Knotted(own[:, 0], places, rings), Knotted(rails, rail_knots, False, poles)
    loft = snapped(with_rails, *facing_outward(with_rails, u, v, flip))
    assert isinstance(loft.net, Grid)
    return loft._replace(net=replace(loft.net, is_loft=True))


def _order(samples: Array, points: Array) -> list[int]:
    """Sections, then single points, along their common normal or else by the shortest way."""
    centres = samples.mean(axis=1)
    centred = samples - centres[:, None]
    spread, axes = np.linalg.eigh(np.einsum("cnx,cny->xy", centred, centred))
    radii = np.append(norms(centred).mean(axis=1), np.zeros(len(points)))
    centres = np.concatenate([centres, points])
    heights = centres @ axes[:, 0]
    if spread[0] < 1e-5 * spread[1] and np.diff(np.sort(heights)).min() > 1e-3 * radii.max():
        order: list[int] = np.argsort(heights).tolist()
        return order if order[0] < order[-1] else order[::-1]
    marks = np.column_stack([centres, radii / 4])

    def walk(start: int) -> list[int]:
        way, left = [start], np.ones(len(marks), bool)
        for _ in marks[1:]:
            left[way[-1]] = False
            way.append(int(np.where(left, norms(marks - marks[way[-1]]), np.inf).argmin()))
        return way

    # A walk from anywhere stops at an end, unless it has to jump back, which leaves an end too.
    first = walk(0)
    jump = int(norms(np.diff(marks[first], axis=0)).argmax())
    ways = [list(range(len(marks))), first, walk(first[-1]), walk(first[jump])]
    return min(ways, key=lambda way: float(np.float32(norms(np.diff(marks[way], axis=0)).sum())))


def _aligned(paths: Paths, samples: Array, order: list[int]) -> list[_Section]:
    """Each section starts and runs so that it is most like the one before."""
    centres = samples.mean(axis=1)
    shapes = units((samples - centres[:, None]).reshape(len(samples), -1)).reshape(samples.shape)
    sections, previous = [_Section(order[0], 0.0, 1.0)], shapes[order[0]]
    for before, curve in zip(order, order[1:], strict=False):
        shape = shapes[curve]
        if paths.cyclic[curve]:
            ways = np.array([shape, np.roll(shape[::-1], 1, axis=0)])
            spectra = np.fft.rfft(ways, axis=1) * np.fft.rfft(previous, axis=0).conj()
            likeness = np.fft.irfft(spectra.sum(axis=2), axis=1)
            # Round an elbow, only the way in which the rings face along it tells their direction.
            ahead = units(centres[curve] - centres[before])
            facing = (units(area_vector(ways)) @ ahead) * (units(area_vector(previous)) @ ahead)
            back = int((likeness.max(axis=1) + facing / 4).argmax())
            shift = int(likeness[back].argmax())
            left, best, right = likeness[back].take([shift - 1, shift, shift + 1], mode="wrap")
            between = (right - left) / max(4 * best - 2 * left - 2 * right, 1e-30)
            sections.append(
                _Section(curve, (1 - 2 * back) * (shift + between) / _SAMPLES, 1.0 - 2 * back)
            )
            shares = np.arange(_SAMPLES) + shift + between
            previous = np.column_stack(
                [np.interp(shares, np.arange(_SAMPLES), x, period=_SAMPLES) for x in ways[back].T]
            )
        else:
            scores = [float(dots(way, previous).sum()) for way in (shape, shape[::-1])]
            back, best = int(np.argmax(scores)), max(scores)
            sections.append(_Section(curve, float(back), 1.0 - 2 * back))
            previous = shape[:: 1 - 2 * back]
        if best < _ALIKE:
            raise paths.error(
                [before, curve],
                "Nothing crosses {}, and they lie too far askew for sections of a loft. Make them "
                "meet, raise the snap distance, or draw a section between them.",
            )
    return sections


def _knots(paths: Paths, sections: list[_Section]) -> tuple[list[_Section], Array]:
    """(sections, knots): shares of each one's length from 0 to 1, which hold its corners."""
    curves, places, angles = paths.kinks(_KINKS[0])
    shares = paths.length_to(curves, places) / paths.lengths[curves]
    for least in _KINKS:
        moved: list[_Section] = []
        rows = [np.array([0.0, 1.0])]
        for section in sections:
            own = shares[(curves == section.curve) & (angles > least)]
            corners = np.sort(section.sign * (own - section.start) % 1)
            if paths.cyclic[section.curve] and len(corners):
                # A ring starts at a corner. The rings after it turn along with it.
                offsets = (corners + 0.5) % 1 - 0.5 - (turn := _turn_of(moved, sections))
                turn += offsets[abs(offsets).argmin()]
                corners = np.sort((corners - turn + 1e-9) % 1)[1:] - 1e-9
            else:
                turn = _turn_of(moved, sections)
            moved.append(section._replace(start=section.start + section.sign * turn))
            rows = _with_section(rows, corners)
            if len(rows[0]) > _MOST_KNOTS:
                break
        else:
            break
    return moved, np.array(rows[1:])


def _turn_of(moved: list[_Section], sections: list[_Section]) -> float:
    """By how much of its length the start of the last ring was moved."""
    return (moved[-1].start - sections[len(moved) - 1].start) * moved[-1].sign if moved else 0.0


def _with_section(rows: list[Array], corners: Array) -> list[Array]:
    """Add a row of knots. Corners take over the nearest knots of the last row, or get new ones."""
    last = rows[-1]
    if len(corners) == len(last) - 2:
        return [*rows, np.concatenate([[0], corners, [1]])]
    taken = np.zeros(len(corners), bool)
    nearest = np.zeros(len(corners), np.int64)
    if len(corners) and len(last) > 2:
        apart = abs(corners[:, None] - last[1:-1])
        nearest = apart.argmin(axis=1)
        taken = (apart.argmin(axis=0)[nearest] == np.arange(len(corners))) & (
            apart.min(axis=1) < _NEAR_RAIL
        )
    row = np.interp(last, [0, *last[1 + nearest[taken]], 1], [0, *corners[taken], 1])
    knots = np.sort(np.concatenate([row, corners[~taken]]))
    knots = knots[np.append(np.diff(knots) > 1e-6, True)]
    return [*(np.interp(knots, row, earlier) for earlier in rows), knots]


def _filled(knots: Array, samples: Array) -> Array:
    """With more knots, so that a section turns by about 45 degrees or less in each cell."""
    ahead = units(np.diff(samples, axis=1))
    turning = np.arccos(np.clip(dots(ahead[:, 1:], ahead[:, :-1]), -1, 1)).sum(axis=1).max()
    cells = min(max(round(turning / (math.pi / 4)), 4), 32)
    parts = np.maximum(np.ceil(np.diff(knots).mean(axis=0) * cells - 0.25), 1).astype(np.int64)
    at = np.append(0, np.cumsum(parts))
    return np.array([np.interp(np.arange(at[-1] + 1), at, row) for row in knots])
