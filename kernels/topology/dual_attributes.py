"""Attributes on a Doo-Sabin result: from each corner's quadrant, then on the straddling faces."""

from collections.abc import Iterable

import numpy as np

from ..geometry import Array, Attribute, Carry
from .dual_faces import AHEAD, BEHIND, INNER, TIP, DualFaces, behind
from .interpolate import apply_table, to_corners
from .parents import take
from .polygons import Polygons
from .quadrants import quadrant_parents
from .split_quads import DUAL_QUADS
from .straddling import BATCH, Batch, Straddling

# The nine sites of a quadrant, as blends of its corners: corners, middles of sides, centre.
_SITES = np.concatenate(
    [np.eye(4), (np.eye(4) + np.roll(np.eye(4), 1, axis=1)) / 2, np.full((1, 4), 0.25)]
)


class DualTransfer:
    def __init__(
        self, cage: Polygons, level: int, faces: DualFaces, edges: tuple[Array, Array]
    ) -> None:
        self.faces, self._cage, self._level = faces, cage, level
        self.straddling, self.mesh = Straddling(cage, level, faces), faces.mesh
        self._edges, self._corner_edges = edges

    def interpolate(self, attribute: Attribute, values: Array, materials: Array | None) -> Array:
        batches = self.straddling.batches(materials)
        if attribute.domain == "FACE":
            return self._on_faces(values, batches)
        if attribute.domain == "EDGE":
            return self._on_edges(values, batches)
        if attribute.domain == "CORNER":
            return self._on_corners(values, attribute.carry, batches)
        return self._on_points(values, attribute.carry)

    def _on_faces(self, values: Array, batches: Iterable[Batch]) -> Array:
        owners = self.straddling.input_faces(self.faces.halves.take(self.mesh.offsets[:-1]))
        for batch in batches:
            owners[batch.faces] = batch.input_faces[batch.owners]
        return values.take(owners, axis=0)

    def _on_points(self, values: Array, carry: Carry) -> Array:
        faces, count = self.faces, self.mesh.vertex_count
        result = np.zeros((count, *values.shape[1:]), values.dtype)
        if carry is not Carry.MARK:
            on_quads = self._on_quads(values[self._cage.verts], carry)
            own, others = count - len(faces.further_points), np.flatnonzero(faces.roles)
            result[:own] = apply_table(on_quads[: 4 * own], carry, _SITES[8:])
            sites = _sites(faces.halves[others], faces.roles[others])
            result[self.mesh.verts[others]] = _at_sites(on_quads, carry, sites)
        result[faces.kept[faces.kept >= 0]] = values[faces.kept >= 0]
        return result

    def _on_quads(self, corner_values: Array, carry: Carry) -> Array:
        """Values at the corners of the quadrants."""
        cage = self._cage
        if cage.oriented is not cage:
            corner_values = np.concatenate([corner_values, corner_values[cage.mirrored_corners]])
        on_corners = Attribute("CORNER", corner_values, carry)
        values = quadrant_parents(cage.oriented).interpolate(on_corners, corner_values)
        return to_corners(values, carry, DUAL_QUADS, self._level)

    def _on_corners(self, values: Array, carry: Carry, batches: Iterable[Batch]) -> Array:
        on_quads, halves = self._on_quads(values, carry), self.faces.halves
        centres = apply_table(on_quads, carry, _SITES[8:])
        result = np.empty((len(halves), *values.shape[1:]), values.dtype)
        for start in range(0, len(halves), 4 * BATCH):
            part = slice(start, start + 4 * BATCH)
            result[part] = centres.take(halves[part] >> 2, axis=0)
        for batch in batches:
            moved, sites = _off_centre(batch, on_quads)
            result[batch.corners[moved]] = _at_sites(on_quads, carry, sites)
        return result

    def _on_edges(self, values: Array, batches: Iterable[Batch]) -> Array:
        """Sharp edges keep their values. Another mark moves to where its owner's faces end."""
        count, loose = len(self._edges), values[len(self._cage.edges) :]
        result = np.zeros((count + len(loose), *values.shape[1:]), values.dtype)
        result[count:] = loose
        is_set, leans = values.reshape(len(values), -1).any(axis=1), np.zeros(count, np.int8)
        for batch in batches if is_set.any() else ():
            halves, roles, after = batch.halves, batch.roles, batch.mesh.next
            edges, ahead = self._corner_edges.take(batch.corners), roles.take(after)
            sides = np.where(ahead == AHEAD, halves.take(after), behind(halves))
            parents = self.straddling.input_edges(sides)
            marked = (roles == INNER) & (ahead == INNER) & (parents >= 0) & is_set.take(parents)
            on_sharp = (roles != INNER) & (ahead != INNER)
            if marked.any():
                forward, backward = _stops_passed(batch, marked | on_sharp)
                lean = (forward == 0).astype(np.int8) - (backward == 0)
                # An edge's second face finds here whether the first one leans the other way.
                np.add.at(leans, edges[marked], lean[marked])
                marks = np.maximum.reduceat(np.where(marked, parents, -1), batch.mesh.offsets[:-1])
                mark = marks.take(batch.mesh.face_of)
                beyond = (mark >= 0) & ((forward > 0) & (backward > 0) | (abs(leans[edges]) == 2))
                result[edges[beyond]] = values[mark[beyond]]
            result[edges[on_sharp]] = take(values, parents[on_sharp])
        return result


def _sites(halves: Array, roles: Array | int) -> Array:
    corner = halves & 3
    sites: Array = 9 * (halves >> 2).astype(np.int64) + np.choose(
        roles, [8, 4 + corner, 4 + (corner + 3) % 4, corner]
    )
    return sites


def _at_sites(on_quads: Array, carry: Carry, sites: Array) -> Array:
    if len(sites) == 0:
        return on_quads[:0]
    quads, shape = sites // 9, on_quads.shape[1:]
    around = on_quads.reshape(-1, 4, *shape).take(quads, axis=0).reshape(-1, *shape)
    wanted = 9 * np.arange(len(sites)) + sites % 9
    values: Array = apply_table(around, carry, _SITES).take(wanted, axis=0)
    return values


def _off_centre(batch: Batch, on_quads: Array) -> tuple[Array, Array]:
    """The corners that do not take the value at their quadrant's centre, and their sites.

    Each corner has the value where it lies, so textures stay in place. One that lies across a seam
    from the owner stops at the seam.
    """
    mesh, halves, roles = batch.mesh, batch.halves, batch.roles
    owners = batch.owners.take(mesh.face_of)
    foreign = np.flatnonzero(batch.input_faces != batch.input_faces.take(owners))
    own, owners_own = (on_quads.take(halves[at], axis=0) for at in (foreign, owners[foreign]))
    agree = np.isclose(own, owners_own, 1e-6, 1e-6)
    cut_off = foreign[~agree.all(axis=tuple(range(1, agree.ndim)))]
    joined = roles == INNER
    joined[cut_off] = False
    moved = np.flatnonzero(~joined)
    sites = np.empty(len(roles), np.int64)
    sites[moved] = _sites(halves[moved], roles[moved])
    sites[cut_off] = _sites(halves[owners[cut_off]], TIP)
    for neighbours, facing in ((mesh.previous, BEHIND), (mesh.next, AHEAD)):
        beside = cut_off[joined[neighbours[cut_off]] & (roles[cut_off] == INNER)]
        sites[beside] = _sites(halves[neighbours[beside]], facing)
    return moved, sites[moved]


def _stops_passed(batch: Batch, stops: Array) -> tuple[Array, Array]:
    """Per side of a face: the `stops` on the way to it from the owner, in both directions."""
    mesh = batch.mesh
    passed = np.cumsum(stops) - stops
    totals = np.add.reduceat(stops.astype(int), mesh.offsets[:-1]).take(mesh.face_of)
    owners = batch.owners.take(mesh.face_of)
    forward = passed - passed.take(owners) + totals * (np.arange(len(stops)) < owners)
    return forward, totals - forward - stops
