"""Attributes on a Doo-Sabin result, whose faces straddle the input's edges and vertices.

Such a face takes after one *owner* among the input faces that it touches: the one with the lowest
material, then the lowest index.
"""

from functools import cached_property

import numpy as np

from ..geometry import Array, Attribute, Carry
from ..meshes.cage import Cage
from ..meshes.levels import Levels
from ..meshes.lineage import take
from ..meshes.polygons import Polygons
from ..meshes.quadrants import quadrant_lineage
from ..meshes.spread import apply_table, to_corners
from .dual_faces import AHEAD, BEHIND, CELL, PIN, DualFaces, behind

# The nine sites of a cell, as blends of its corners: corners, middles of sides, centre.
_SITES = np.concatenate(
    [np.eye(4), (np.eye(4) + np.roll(np.eye(4), 1, axis=1)) / 2, np.full((1, 4), 0.25)]
)


class DualTransfer:
    def __init__(
        self,
        cage: Cage,
        levels: Levels,
        level: int,
        faces: DualFaces,
        mesh: Polygons,
        materials: Array | None,
    ) -> None:
        self._cage, self._levels, self._level = cage, levels, level
        self._faces, self._mesh, self._materials = faces, mesh, materials

    def carry(self, attribute: Attribute, values: Array) -> Array:
        if attribute.domain == "FACE":
            on_faces: Array = values[self._input_faces[self._owners]]
            return on_faces
        if attribute.domain == "EDGE":
            return self._on_edges(values)
        if attribute.domain == "CORNER":
            return self._on_corners(self._at_sites(attribute, values))
        carried = np.zeros((self._mesh.vertex_count, *values.shape[1:]), values.dtype)
        if attribute.carry is not Carry.MARK:
            at_sites = self._at_sites(attribute, values[self._cage.polygons.verts])
            carried[self._mesh.verts] = at_sites[self._sites(self._faces.halves, self._faces.roles)]
        kept = self._faces.kept
        carried[kept[kept >= 0]] = values[kept >= 0]
        return carried

    @cached_property
    def _input_faces(self) -> Array:
        """Per corner of the result, the input face that it lies over."""
        cage = self._cage.polygons
        faces: Array = (
            cage.oriented.face_of[self._faces.halves >> 2 * (self._level + 1)] % cage.count
        )
        return faces

    @cached_property
    def _owners(self) -> Array:
        """Per face of the result, a corner that lies over its owner."""
        count = self._cage.polygons.count
        order = (
            np.arange(count)
            if self._materials is None
            else np.argsort(self._materials, kind="stable")
        )
        rank = np.argsort(order)[self._input_faces] + count * (self._faces.roles != CELL)
        owners: Array = (
            np.minimum.reduceat(rank << 32 | np.arange(len(rank)), self._mesh.offsets[:-1])
            & 0xFFFFFFFF
        )
        return owners

    def _at_sites(self, attribute: Attribute, corner_values: Array) -> Array:
        cage = self._cage.polygons
        if cage.oriented is not cage:
            corner_values = np.concatenate([corner_values, corner_values[cage.mirrored_corners]])
        on_corners = Attribute("CORNER", corner_values, attribute.carry)
        values = quadrant_lineage(cage.oriented).carry(on_corners, corner_values)
        values = to_corners(values, attribute.carry, self._levels.splitter, self._level)
        return apply_table(values, attribute.carry, _SITES)

    @staticmethod
    def _sites(halves: Array, roles: Array | int) -> Array:
        corner = halves & 3
        sites: Array = 9 * (halves >> 2) + np.choose(
            roles, [8, 4 + corner, 4 + (corner + 3) % 4, corner]
        )
        return sites

    def _on_corners(self, at_sites: Array) -> Array:
        """Each corner has the value where it lies, so textures stay in place. One that lies across
        a seam from the owner stops at the seam."""
        mesh, halves, roles = self._mesh, self._faces.halves, self._faces.roles
        sites, middles = self._sites(halves, roles), self._sites(halves, PIN)
        owners = self._owners[mesh.face_of]
        foreign = np.flatnonzero(self._input_faces != self._input_faces[owners])
        agree = np.isclose(
            at_sites[middles[foreign]], at_sites[middles[owners[foreign]]], 1e-6, 1e-6
        )
        cut_off = foreign[~agree.all(axis=tuple(range(1, agree.ndim)))]
        joined = roles == CELL
        joined[cut_off] = False
        sites[cut_off] = middles[owners[cut_off]]
        for neighbours, facing in ((mesh.preceding, BEHIND), (mesh.following, AHEAD)):
            beside = cut_off[joined[neighbours[cut_off]] & (roles[cut_off] == CELL)]
            sites[beside] = self._sites(halves[neighbours[beside]], facing)
        return at_sites.take(sites, axis=0)

    def _cage_edges(self, halves: Array) -> Array:
        """The input edge that each half-edge of a cell lies on, or -1."""
        cage = self._cage.polygons
        edges = self._levels.cells(self._level).corner_edges[halves] >> self._level + 1
        parents = np.arange(len(cage.edges))
        if cage.oriented is not cage:
            parents = np.concatenate([parents, np.flatnonzero(~cage.chain)])
        return np.where(edges < len(parents), parents.take(edges, mode="clip"), -1)

    def _on_edges(self, values: Array) -> Array:
        """Chains keep their values. A marked inner edge moves to where its owner's faces end."""
        mesh, halves, roles = self._mesh, self._faces.halves, self._faces.roles
        sources = np.full(len(mesh.edges), -1)
        ahead = roles[mesh.following]
        crossing = (roles == CELL) & (ahead == CELL)
        parents = self._cage_edges(np.where(ahead == AHEAD, halves[mesh.following], behind(halves)))
        is_set = values.reshape(len(values), -1).any(axis=1)
        marked = crossing & (parents >= 0) & is_set[parents]
        on_chain = (roles != CELL) & (ahead != CELL)
        if marked.any():
            # Count the marks passed on the way from the owner to each side, in both directions.
            stops = marked | on_chain
            passed = np.cumsum(stops) - stops
            totals = np.add.reduceat(stops.astype(int), mesh.offsets[:-1])[mesh.face_of]
            owners = self._owners[mesh.face_of]
            forward = passed - passed[owners] + totals * (np.arange(len(roles)) < owners)
            backward = totals - forward - stops
            mark = np.maximum.reduceat(np.where(marked, parents, -1), mesh.offsets[:-1])[
                mesh.face_of
            ]
            lean = marked * ((forward == 0).astype(int) - (backward == 0))
            sides_differ = np.abs(np.bincount(mesh.corner_edges, lean))[mesh.corner_edges] == 2
            beyond = (mark >= 0) & ((forward > 0) & (backward > 0) | sides_differ)
            sources[mesh.corner_edges[beyond]] = mark[beyond]
        sources[mesh.corner_edges[on_chain]] = parents[on_chain]
        return np.concatenate([take(values, sources), values[len(self._cage.polygons.edges) :]])
