"""Where the elements of a repaired or split mesh come from, so that attributes can follow."""

from typing import NamedTuple

import numpy as np

from ..geometry import Array, Attribute, Carry
from .polygons import Faces, offsets_of


class ParentMap(NamedTuple):
    """Indices into the elements before the step.

    Points and corners past those that there were stand for the means of the `groups`.
    """

    old_verts: Array
    # Lists of old corners.
    groups: Faces
    points: Array
    corners: Array
    faces: Array

    def interpolate(self, attribute: Attribute, values: Array) -> Array:
        if attribute.domain == "FACE":
            return take(values, self.faces)
        on_points = attribute.domain == "POINT"
        if self.groups.count:
            members = self.old_verts[self.groups.verts] if on_points else self.groups.verts
            means = _means(values[members], self.groups.sizes, attribute.carry)
            values = np.concatenate([values, means])
        return take(values, self.points if on_points else self.corners)


def corner_groups(faces: Faces, chosen: Array) -> Faces:
    """The corners of the chosen faces, as groups of a ParentMap."""
    return Faces(len(faces.verts), offsets_of(faces.sizes[chosen]), faces.corners_of(chosen))


def take(values: Array, sources: Array) -> Array:
    """Rows of `values`, and zero where the source is -1."""
    if len(values) == 0:
        return np.zeros((len(sources), *values.shape[1:]), values.dtype)
    taken = values.take(sources, axis=0)
    taken[sources < 0] = 0
    return taken


def blends(values: Array, carry: Carry) -> bool:
    return values.dtype.kind == "f" and carry not in (Carry.INHERIT, Carry.MARK)


def are_quaternions(values: Array, carry: Carry) -> bool:
    """Whether a value and its negative mean the same, so that signs must agree before blending."""
    return carry is Carry.UNIT and values.shape[1:] == (4,)


def normalised(values: Array) -> Array:
    lengths = np.sqrt(np.einsum("ij,ij->i", values, values))[:, None]
    unit: Array = values / np.where(lengths > 0, lengths, 1)
    return unit


def _means(values: Array, sizes: Array, carry: Carry) -> Array:
    starts = np.cumsum(sizes) - sizes
    firsts: Array = values[starts]
    if not blends(values, carry):
        return np.zeros_like(firsts) if carry is Carry.MARK else firsts
    if are_quaternions(values, carry):
        opposed = (values * np.repeat(firsts, sizes, axis=0)).sum(axis=1, keepdims=True) < 0
        values = np.where(opposed, -values, values)
    sums = np.add.reduceat(values, starts, dtype=np.float64)
    means: Array = (sums.T / sizes).T.astype(values.dtype)
    return means
