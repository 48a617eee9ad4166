"""Joins curves that were drawn in several parts."""

import math
from collections import defaultdict
from itertools import pairwise

import numpy as np

from ...geometry import Array
from ..vectors import dots, norms, units
from .smoothing import smoothed
from .strokes import CLOSING_SHARE, Form, Sketch, Stroke, closed, with_ends_moved

# Without a snap distance, ends may miss each other by this share of the shorter part.
_GAP_SHARE = 0.05
_SHARP, _SLIGHT = math.cos(math.radians(60)), math.radians(5)
# From the coefficients of a cubic of x to those of the same cubic of 1 - x.
_REVERSING = np.array([[1.0, 1, 1, 1], [0, -1, -2, -3], [0, 0, 1, 3], [0, 0, 0, -1]])


def joined(sketch: Sketch, snap: float | None, degrees: float) -> Sketch:
    """Ends that meet and turn by up to `degrees` are joined, the straightest first."""
    partners = _partners(sketch, snap, math.cos(math.radians(degrees)) - 1e-9)
    if not partners:
        return sketch
    # Stroke i has the ends 2i and 2i + 1. Open chains start at an end that has no partner.
    chains, used = [], set()
    for end in sorted(range(2 * len(sketch.strokes)), key=lambda end: end in partners):
        chain = []
        while end >= 0 and end // 2 not in used:
            used.add(end // 2)
            chain.append(end)
            end = partners.get(end ^ 1, -1)
        if chain:
            chains.append(chain)
    return sketch._replace(strokes=[_chained(sketch, chain) for chain in sorted(chains, key=min)])


def with_corners(sketch: Sketch) -> Sketch:
    """Polygons to smooth keep a sharp turn that no other curve passes through."""
    if not any(stroke.form is Form.TO_SMOOTH for stroke in sketch.strokes):
        return sketch
    owners = defaultdict(set)
    for index, stroke in enumerate(sketch.strokes):
        for point in stroke.points.tolist():
            owners[tuple(point)].add(index)

    def marked(stroke: Stroke) -> Stroke:
        ahead = units(stroke.pieces[:, 1])
        corners = dots(ahead, np.roll(ahead, 1, axis=0)) < _SHARP
        for side in np.flatnonzero(corners):
            corners[side] = len(owners[tuple(stroke.pieces[side, 0].tolist())]) < 2
        return stroke._replace(
            corners=corners if stroke.corners is None else corners | stroke.corners
        )

    strokes = [marked(item) if item.form is Form.TO_SMOOTH else item for item in sketch.strokes]
    return sketch._replace(strokes=strokes)


def _partners(sketch: Sketch, snap: float | None, cosine: float) -> dict[int, int]:
    strokes = sketch.strokes
    tips = np.array([[item.pieces[0], _REVERSING @ item.pieces[-1]] for item in strokes])
    points, terms = tips[:, :, 0].reshape(-1, 3), tips[:, :, 1:].reshape(-1, 3, 3)
    inward = units(np.array([1, 1e-3, 1e-6]) @ terms)
    lengths = np.repeat([norms(item.pieces[:, 1:].sum(axis=1)).sum() for item in strokes], 2)
    limits = np.minimum(_GAP_SHARE * lengths, CLOSING_SHARE * sketch.size)
    limits = limits if snap is None else np.minimum(lengths / 2, snap)
    limits = np.where(np.repeat([item.cyclic for item in strokes], 2), -1, limits + sketch.exact)
    pairs: list[tuple[float, int, int]] = []
    for end in range(len(points)):
        others = np.arange(end // 2 * 2 + 2, len(points))
        gaps, straightness = norms(points[others] - points[end]), -inward[others] @ inward[end]
        fits = (gaps <= np.minimum(limits[others], limits[end])) & (straightness >= cosine)
        costs = gaps[fits] / max(limits[end], sketch.exact) - straightness[fits]
        pairs += [
            (cost, end, other)
            for cost, other in zip(costs.tolist(), others[fits].tolist(), strict=True)
        ]
    partners: dict[int, int] = {}
    for _, end, other in sorted(pairs):
        if end not in partners and other not in partners:
            partners[end], partners[other] = other, end
    return partners


def _chained(sketch: Sketch, ends: list[int]) -> Stroke:
    parts = [sketch.strokes[end // 2] for end in ends]
    if len(parts) == 1:
        return parts[0]
    if len({part.form for part in parts}) > 1:
        parts = [smoothed(part, sketch) for part in parts]
    ways = list(zip(parts, (end % 2 for end in ends), strict=True))
    pieces: list[Array] = [
        _REVERSING @ part.pieces[::-1] if back else part.pieces for part, back in ways
    ]
    halves = [(after[0, 0] - before[-1].sum(axis=0)) / 2 for before, after in pairwise(pieces)]
    moves = zip(pieces, [np.zeros(3), *halves], [*halves, np.zeros(3)], strict=True)
    forms = {part.form for part in parts}
    whole = Stroke(
        np.concatenate([with_ends_moved(part, -start, stop) for part, start, stop in moves]),
        False,
        forms.pop() if len(forms) == 1 else Form.SPLINE,
        np.concatenate([part.points[:: -1 if back else 1] for part, back in ways]),
        f"{min(parts, key=lambda part: part.members).label} with its other parts",
        tuple(member for part in parts for member in part.members),
        gap=2 * float(norms(np.array(halves)).max()),
    )
    if whole.form is Form.TO_SMOOTH:
        corners = np.zeros(len(whole.pieces), bool)
        joints = np.cumsum([len(part) for part in pieces])
        corners[joints[:-1]] = [_is_corner(sketch, *pair) for pair in pairwise(pieces)]
        corners[0] = _is_corner(sketch, pieces[-1], pieces[0])
        whole = whole._replace(corners=corners)
    return closed(whole, sketch.closing)


def _is_corner(sketch: Sketch, before: Array, after: Array) -> bool:
    """Whether two polygons, smoothed apart, keep most of their angle, as at a V-shaped keel."""
    if min(len(before), len(after)) < 2:
        return False
    a, b = (
        smoothed(Stroke(sides, False, Form.TO_SMOOTH, sides[:, 0]), sketch).pieces
        for sides in (before, after)
    )
    kept = norms(units((_REVERSING @ a[-1])[1]) + units(b[0, 1]))
    return bool(kept > max(_SLIGHT, 0.7 * norms(units(before[-1, 1]) - units(after[0, 1]))))
