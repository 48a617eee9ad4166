"""Sorts curves into two families, and splits those that run through a pole."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from ...geometry import Array
from .contacts import Contacts
from .paths import Paths


class NotAGridError(Exception):
    """Some curve does not cross each curve of the other direction once, and in order."""


class Strand(NamedTuple):
    """A curve, or the part of one between places where it meets curves of its own family."""

    curve: int
    closed: bool
    # Those meetings before its first crossing, and after its last, as (meetings, 4): place, point.
    before: Array
    after: Array


class Strands(NamedTuple):
    """One family."""

    strands: list[Strand]
    # (strands, strands of the other family): the place of each crossing.
    places: Array


def two_families(paths: Paths, contacts: Contacts, radius: float) -> tuple[Strands, Strands]:
    """The two families, the one with the first curve first. Raises unless they form a grid."""
    family = _families(paths, contacts)
    own = family[contacts.curves[:, 0]] == family[contacts.curves[:, 1]]
    meetings, crossings = contacts.where(own), contacts.where(~own)
    swapped = family[crossings.curves[:, :1]]
    curves, places = (np.where(swapped, pair[:, ::-1], pair) for pair in crossings[:2])
    split = [_split(paths, curves[:, side], places[:, side], meetings) for side in (0, 1)]
    (first, rows, first_places), (second, columns, second_places) = split

    # Of the contacts between two strands, the closest is their crossing.
    order = np.argsort(-crossings.gaps, kind="stable")
    chosen = np.full((len(first), len(second)), -1)
    chosen[rows[order], columns[order]] = order
    lost = sorted(set(range(len(family))) - {strand.curve for strand in (*first, *second)})
    if lost or (chosen < 0).any():
        raise NotAGridError
    apart = np.linalg.norm(crossings.points - crossings.points[chosen[rows, columns]], axis=1)
    if apart.max() > 4 * radius:
        raise NotAGridError
    return Strands(first, first_places[chosen]), Strands(second, second_places[chosen].T)


def _families(paths: Paths, contacts: Contacts) -> Array:
    """True for the second family. In a grid, all curves of a family touch the same curves."""
    count = len(paths.cyclic)
    touches = np.zeros((count, count), bool)
    touches[contacts.curves[:, 0], contacts.curves[:, 1]] = True
    touches |= touches.T
    if not touches.any(axis=1).all():
        raise NotAGridError
    rows = [row.tobytes() for row in touches]
    agreeing, partners = Counter(rows), touches.sum(axis=1)
    # A lone ring and the rails of a pole all touch each other, but the ring does so far apart.
    inner = abs(contacts.places / paths.counts(contacts.curves) - 0.5) < 0.49
    inner_count = np.bincount(contacts.curves[inner], minlength=count)
    seed = max(
        range(count),
        key=lambda curve: (
            agreeing[rows[curve]],
            agreeing[rows[curve]] == 1 and paths.cyclic[curve],
            partners[curve],
            inner_count[curve],
        ),
    )
    # A curve that touches more of the seed's family than of the other belongs to the other.
    across = touches[seed]
    own_votes, other_votes = touches[:, across].sum(axis=1), touches[:, ~across].sum(axis=1)
    family: Array = across | (other_votes > own_votes)
    family[seed] = False
    return family ^ bool(family[0])


def _split(
    paths: Paths, curves: Array, places: Array, meetings: Contacts
) -> tuple[list[Strand], Array, Array]:
    """The strands that hold these crossings, and each crossing's strand and place."""
    strands: list[Strand] = []
    strand_of, places, none = np.empty(len(curves), np.int64), places.copy(), np.zeros((0, 4))
    order = np.argsort(curves, kind="stable")
    for own in np.split(order, np.flatnonzero(np.diff(curves[order])) + 1) if len(order) else ():
        curve = int(curves[own[0]])
        rows, families = np.nonzero(meetings.curves == curve)
        if len(rows) == 0:
            strand_of[own] = len(strands)
            strands.append(Strand(curve, bool(paths.cyclic[curve]), none, none))
            continue
        cuts = np.column_stack([meetings.places[rows, families], meetings.points[rows]])
        if paths.cyclic[curve]:
            period = paths.offsets[curve + 1] - paths.offsets[curve]
            places[own] += period * (places[own] < cuts[:, 0].min())
            cuts = np.concatenate([cuts + [turn * period, 0, 0, 0] for turn in (-1, 0, 1, 2)])
        cuts = cuts[np.argsort(cuts[:, 0])]
        between = np.searchsorted(cuts[:, 0], places[own])
        parts = np.unique(between)
        strand_of[own] = len(strands) + np.searchsorted(parts, between)
        limits = [0, *parts, len(cuts)]
        if paths.cyclic[curve]:
            limits[0], limits[-1] = parts[-1] - len(rows), parts[0] + len(rows)
        for start, middle, stop in zip(limits, limits[1:], limits[2:], strict=False):
            strands.append(Strand(curve, False, cuts[start:middle], cuts[middle:stop]))
    return strands, strand_of, places
