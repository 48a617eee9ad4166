"""Maps each curve to the shared knots, so that it keeps its shape and its speed has no jumps."""

import numpy as np

from ...geometry import Array
from ..splines import SplineFamily, cubics_through, hermite
from .layout import Lines
from .paths import Paths

# A crossing this near a joint of two pieces, in pieces, is at the joint.
_AT_JOINT = 1e-5
_GAUSS_PLACES = 0.5 + np.array([-0.5, 0.0, 0.5]) * 0.6**0.5
_GAUSS_WEIGHTS = np.array([5, 8, 5]) / 18


def on_joints(lines: Lines) -> Lines:
    whole = np.round(lines.knots)
    return lines._replace(knots=np.where(abs(lines.knots - whole) < _AT_JOINT, whole, lines.knots))


def mapped(
    paths: Paths, lines: Lines, shifts: Array, poles: tuple[Array | None, Array | None]
) -> SplineFamily:
    """The family, with its crossings moved by `shifts`, and a point curve at each of `poles`."""
    cells = lines.knots.shape[1] - 1
    cell_of, cubics = _pieces(paths, lines)
    slopes = np.arange(1, 4) * np.vander(np.append(_GAUSS_PLACES, [0, 1]), 3, True) @ cubics[:, 1:]
    speeds = np.sqrt(np.einsum("pkx,pkx->pk", slopes, slopes))
    spans, wanted = _spans(cell_of, speeds[:, :3] @ _GAUSS_WEIGHTS, cells, lines.closed)
    kept = spans[:, 1] > spans[:, 0]
    cell_of, cubics, speeds, spans, wanted = (
        values[kept] for values in (cell_of, cubics, speeds, spans, wanted)
    )
    widths = spans[:, 1] - spans[:, 0]

    # A cubic from 0 to 1 is monotone if its end slopes are at most 3.
    rates = np.minimum(wanted * widths[:, None] / np.maximum(speeds[:, 3:], 1e-150), 3.0)
    inner = hermite(np.zeros(len(rates)), np.ones(len(rates)), rates[:, 0], rates[:, 1])
    powers = _composed(cubics, inner)
    bend = cubics_through(shifts[:, : cells + (not lines.closed)], lines.closed)
    powers[:, :4] += _between(bend[cell_of], spans[:, 0], widths)

    parts = [(cell_of + cells * (poles[0] is not None), spans, powers)]
    for end, pole in enumerate(poles):
        if pole is not None:
            point = np.zeros((cells, *powers.shape[1:]))
            point[:, 0] = pole
            numbers = np.arange(cells) + end * (parts[-1][0][-1] + 1)
            parts.insert(2 * end, (numbers, np.tile([0.0, 1.0], (cells, 1)), point))
    return SplineFamily(cells, lines.closed, *map(np.concatenate, zip(*parts, strict=True)))


def _pieces(paths: Paths, lines: Lines) -> tuple[Array, Array]:
    """The cubics between the knots, in order, and the cell of each."""
    start, stop = lines.knots[:, :-1].ravel(), lines.knots[:, 1:].ravel()
    low, high = np.minimum(start, stop), np.maximum(start, stop)
    counts = (np.ceil(high) - np.floor(low)).astype(np.int64)
    cell_of = np.repeat(np.arange(len(counts)), counts)
    rank = np.arange(len(cell_of)) - (np.cumsum(counts) - counts)[cell_of]
    rising = (stop > start)[cell_of]
    piece = np.floor(low)[cell_of] + np.where(rising, rank, counts[cell_of] - 1 - rank)
    first, last = (np.clip(end[cell_of] - piece, 0, 1) for end in (start, stop))
    curves = lines.curves[cell_of // (lines.knots.shape[1] - 1)]
    whole = paths.pieces[paths.offsets[curves] + piece.astype(np.int64) % paths.counts(curves)]
    return cell_of, _between(whole, first, last - first)


def _between(cubics: Array, start: Array, width: Array) -> Array:
    """The cubics of start + width * x."""
    a, b, c, d = cubics.swapaxes(0, 1)
    x, h = start[:, None], width[:, None]
    terms = a + x * (b + x * (c + x * d)), h * (b + x * (2 * c + 3 * x * d))
    return np.stack([*terms, h * h * (c + 3 * x * d), h * h * h * d], axis=1)


def _spans(cell_of: Array, lengths: Array, cells: int, closed: bool) -> tuple[Array, Array]:
    """Each piece's range within its cell, and the speed at both ends of that.

    Arc length is a monotone C1 cubic of the parameter, with harmonic means as slopes at the knots.
    """
    totals = np.bincount(cell_of, lengths).reshape(-1, cells)
    leaving = 2 / (1 / totals + 1 / np.roll(totals, 1, axis=1))
    arriving = np.roll(leaving, -1, axis=1)
    if not closed and cells > 1:
        leaving[:, 0] = (3 * totals[:, 0] - arriving[:, 0]) / 2
        arriving[:, -1] = (3 * totals[:, -1] - leaving[:, -1]) / 2
    ends = np.zeros(totals.size), totals.ravel(), leaving.ravel(), arriving.ravel()
    _, b, c, d = np.ascontiguousarray(hermite(*ends)[cell_of].T)

    first = np.append(True, np.diff(cell_of) > 0)
    walked = np.cumsum(lengths) - lengths
    walked -= walked[first][cell_of]
    # Newton's method, kept inside a shrinking bracket.
    start, low, high = walked / totals.ravel()[cell_of], np.zeros(len(b)), np.ones(len(b))
    for _ in range(60):
        excess = start * (b + start * (c + start * d)) - walked
        low, high = np.where(excess <= 0, start, low), np.where(excess >= 0, start, high)
        step = excess / (b + start * (2 * c + 3 * start * d))
        trial = start - step
        start = np.where((trial >= low) & (trial <= high), trial, (low + high) / 2)
        if abs(step).max() < 1e-13:
            break
    spans = np.column_stack([start, np.where(np.roll(first, -1), 1.0, np.roll(start, -1))])
    return spans, b[:, None] + spans * (2 * c[:, None] + 3 * spans * d[:, None])


def _composed(cubics: Array, inner: Array) -> Array:
    """(pieces, 10, 3): each cubic of its scalar cubic `inner`, which has no constant term."""
    powers = np.zeros((4, 10, len(inner)))
    powers[0, 0] = 1
    for power in range(1, 4):
        for term in range(1, 4):
            powers[power, term:] += inner[:, term] * powers[power - 1, :-term]
    composed: Array = np.ascontiguousarray(powers.T) @ cubics
    return composed
