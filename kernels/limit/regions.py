"""Some faces of one level, with all that the limit over them depends on."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..geometry import Array
from ..rules.pose import step
from ..rules.rule import Rule
from ..topology.cut_out import cut_out
from ..topology.half_edges import HalfEdges
from .neighbourhoods import SEMI_SHARP, TOO_LARGE, keys_of
from .patches import PatchType, catalogue_for
from .tiles import grouped, isolating_level, near_extraordinary

# Looking up every face's type is quicker than marking the mesh, up to this share of its faces.
_FEW = 1 / 32


@dataclass(frozen=True, eq=False)
class Region:
    """Work on it follows the number of `faces`, however deep the level."""

    rule: Rule
    mesh: HalfEdges
    points: Array
    level: int
    faces: Array

    def __len__(self) -> int:
        return len(self.faces)

    def take(self, chosen: Array | slice) -> "Region":
        return replace(self, faces=np.ascontiguousarray(self.faces[chosen]))

    def cut(self, rings: int | None = None) -> "Region":
        """On a mesh of its own, whose first faces they are."""
        rule, first = self.rule, np.arange(len(self), dtype=np.int32)
        if len(self) == self.mesh.face_count and np.array_equal(self.faces, first):
            return self
        rings = rule.support if rings is None else rings
        mesh, sources = cut_out(self.mesh, self.faces, rings, rule.splitter.dual)
        return Region(rule, mesh, self.points.take(sources, axis=0), self.level, first)

    def children(self, rings: int | None = None) -> "Region":
        own, splitter = self.cut(rings), self.rule.splitter
        points = step(own.rule, own.mesh, own.points, own.level)
        faces = np.arange(len(self) * splitter.children, dtype=np.int32)
        return Region(own.rule, splitter.split(own.mesh), points, own.level + 1, faces)

    def corners(self) -> Array:
        """(faces, sides, 3)"""
        if not self.rule.splitter.dual:
            return self.points.take(
                self.mesh.verts.reshape(-1, self.mesh.sides)[self.faces], axis=0
            )
        corners = self.rule.corners(self.mesh, self.points)
        return corners.reshape(-1, self.mesh.sides, 3).take(self.faces, axis=0)

    def by_type(self) -> Iterator[tuple[PatchType | int, Array]]:
        """Places in `faces`, with their type, or else TOO_LARGE or SEMI_SHARP.

        The last also stands for extraordinary vertices that are not isolated yet: either way, the
        faces' descendants will have types.
        """
        mesh, catalogue = self.mesh, catalogue_for(self.rule.splitter, self.rule.support)
        places, isolated = np.arange(len(self)), self.level >= isolating_level(catalogue)
        if len(self) > _FEW * mesh.face_count or not isolated:
            every = np.arange(mesh.face_count, dtype=np.int32)
            near = near_extraordinary(mesh, every, catalogue.support).take(self.faces)
            if not near.all():
                yield catalogue.regular, places[~near]
            places = places[near]
        if len(places) and not isolated:
            yield SEMI_SHARP, places
        elif len(places):
            for key, group in grouped(keys_of(mesh, self.faces[places], catalogue.support), places):
                typed = key not in (TOO_LARGE, SEMI_SHARP)
                yield catalogue.type_of(key, mesh, self.faces[group[0]]) if typed else key, group
