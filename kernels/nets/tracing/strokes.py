"""Curves as they were drawn, before polygons are smoothed."""

from collections.abc import Iterable
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from ...geometry import Array
from ..splines import hermite

# Ends are joined where they are closer than this share of their curve's length, and of the net.
CLOSING_SHARE = 0.01


class Form(Enum):
    POLYGON = auto()
    # A polygon that stands for the spline through its points.
    TO_SMOOTH = auto()
    SPLINE = auto()


class Stroke(NamedTuple):
    # (pieces, 4, 3): the coefficients of 1, x, x² and x³.
    pieces: Array
    cyclic: bool
    form: Form
    # The points that were placed on it.
    points: Array
    # Its name in messages, and the input curves that it is made of.
    label: str = ""
    members: tuple[int, ...] = ()
    # For a polygon to smooth: the sides at whose start a corner stays.
    corners: Array | None = None
    # The widest gap that was closed, between its parts or its ends.
    gap: float = 0.0


class Sketch(NamedTuple):
    strokes: list[Stroke]
    # Curves that have no length.
    singles: list[Stroke]
    # The diagonal of the bounding box, and how far rounding may have moved a point.
    size: float
    rounding: float
    # The largest gap between a curve's ends that closes it.
    closing: float
    # The pieces that a curved segment is cut into.
    steps: int
    # (planes, 4), as planes.py finds them. None where flat parts get no care.
    planes: Array | None = None
    # The way that the surface should face on the whole, where that is known.
    outward: Array | None = None

    @property
    def exact(self) -> float:
        """Points this near each other are the same."""
        return 2 * self.rounding + 1e-9 * self.size


def segments(points: Array, leaving: Array, arriving: Array, cyclic: bool) -> Array:
    ahead = np.arange(1, len(points) + cyclic) % len(points)
    return hermite(points[: len(ahead)], points[ahead], leaving[: len(ahead)], arriving[ahead])


def polygon(points: Array, cyclic: bool = False) -> Array:
    chords = np.roll(points, -1, axis=0) - points
    sides = segments(points, chords, np.roll(chords, 1, axis=0), cyclic)
    sides[:, 2:] = 0
    return sides


def closed(stroke: Stroke, closing: float) -> Stroke:
    """Close a curve whose ends meet, or nearly."""
    pieces = stroke.pieces
    if stroke.cyclic or len(pieces) < 3:
        return stroke
    miss = pieces[0, 0] - pieces[-1].sum(axis=0)
    gap = float(np.linalg.norm(miss))
    if gap > closing:
        return stroke
    lengths = np.linalg.norm(pieces[:, 1:].sum(axis=1), axis=1)
    if gap >= CLOSING_SHARE * lengths.sum():
        return stroke
    pieces = with_ends_moved(pieces, -miss / 2, miss / 2)
    return stroke._replace(pieces=pieces, cyclic=True, gap=max(gap, stroke.gap))


def with_ends_moved(pieces: Array, start: Array, stop: Array) -> Array:
    """The change is spread evenly, so that the curve gets no kink."""
    lengths = np.linalg.norm(pieces[:, 1:].sum(axis=1), axis=1)
    shares, moved = lengths / lengths.sum(), pieces.copy()
    moved[:, 0] += start + np.outer(np.cumsum(shares) - shares, stop - start)
    moved[:, 1] += np.outer(shares, stop - start)
    return moved


def listed(strokes: Iterable[Stroke], most: int = 4) -> str:
    """Names for a message."""
    labels = [stroke.label for stroke in strokes]
    if len(labels) > most:
        return f"{', '.join(labels[: most - 1])} and {len(labels) - most + 1} more"
    return " and ".join([", ".join(labels[:-1]), labels[-1]] if len(labels) > 1 else labels)
