"""The plan: a cage's levels, built once and applied to any pose, rule or attribute."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..bounds.drawings import draw_whole, empty_drawn, unit_corners
from ..bounds.largest import Drawing, Drawings, closely
from ..bounds.sliding import Sliding
from ..bounds.survey import Survey, survey
from ..bounds.tiled import TiledBounds
from ..bounds.vertex_bounds import FaceBounds
from ..bounds.walls import beside_walls
from ..geometry import Array, Attribute, Carry
from ..limit.normals import limit_normals
from ..limit.regions import Region
from ..rules.lifting import Lifting
from ..rules.pose import Pose
from ..rules.rule import Rule
from ..runtime import progress
from ..topology.cage import Cage
from ..topology.creases import as_half_edges
from ..topology.levels import Levels, Splitter
from ..topology.polygons import Faces

# So many faces are surveyed at a time.
BATCH = 2**17


class Data(NamedTuple):
    """An attribute on its way to the result."""

    attribute: Attribute
    # Gives its values on a cage.
    on: Callable[[Cage], Array]


class Tessellation(ABC):
    """The faces of one result. Its points come from a Pose."""

    # The user's level, of the finest faces.
    level: int
    faces: Faces
    # Per face, where they differ.
    face_levels: Array | None = None

    @property
    def growth_level(self) -> float:
        """The level whose scale its points have, for a rule that grows."""
        return self.level

    @abstractmethod
    def edges(self) -> tuple[Array, Array]:
        """The edges, and that of each corner."""

    @abstractmethod
    def positions(self, pose: Pose) -> Array: ...

    @abstractmethod
    def bounds(self, pose: Pose, positions: Array, as_sets: bool) -> FaceBounds: ...

    def with_bounds(self, pose: Pose, as_sets: bool) -> tuple[Array, FaceBounds]:
        positions = self.positions(pose)
        return positions, self.bounds(pose, positions, as_sets)

    @abstractmethod
    def interpolate(self, data: Data, materials: Data | None = None) -> Array:
        """A face that lies over several takes after the one with the lowest material."""

    @abstractmethod
    def whole_faces(self, chosen: Array | None) -> Array:
        """For some faces or all, the polygon of the whole cage that each lies in."""

    def may_fold(self, pose: Pose) -> Array | None:
        """The faces that have to be looked at for folds; None for all."""
        return None

    def normals(self, pose: Pose) -> Array:
        """Per corner, the limit's."""
        raise NotImplementedError

    def on_corners(self, surface: "Surface", pose: Pose) -> Array:
        """Per corner, the point that another surface with the same roots has there."""
        same = surface.at(self.level)
        return same.positions(pose).take(same.faces.verts, axis=0)


class Surface(ABC):
    """The `roots` are the polygons that `levels` starts from. They are the user's `root_level`.

    With mixed winding `levels` has both sides of each, and the first of them is the result.
    """

    root_level = 0

    def __init__(self, cage: Cage, levels: Levels) -> None:
        self.cage, self.levels, self.splitter = cage, levels, levels.splitter
        self.lifting = Lifting(cage)

    @cached_property
    def roots(self) -> Cage:
        return self.cage

    @cached_property
    def tiled(self) -> TiledBounds:
        return TiledBounds(self.levels, self.root_count)

    @property
    def root_count(self) -> int:
        return self.cage.polygons.count

    @cached_property
    def front(self) -> Levels:
        """The levels of the roots alone. They have no use for links."""
        mesh = self.roots.polygons
        if mesh.oriented is mesh and not self.splitter.dual:
            return self.levels
        apart = mesh.with_features(np.full(len(mesh.edges), np.inf), np.zeros(mesh.vertex_count))
        return Levels(as_half_edges(apart, self.splitter.sides), self.splitter)

    @cached_property
    def fixed(self) -> tuple[Array, Array]:
        """The roots' edges and vertices that nothing slides across."""
        mesh = self.roots.polygons
        edges, vertices = mesh.sharp.copy(), mesh.is_corner.copy()
        edges[mesh.corner_edges[mesh.twisted]] = True
        vertices[mesh.edges[edges]] = True
        return edges, vertices

    @abstractmethod
    def size(self, level: int) -> int:
        """The number of faces, without building them."""

    @abstractmethod
    def _make(self, level: int) -> Tessellation: ...

    def at(self, level: int) -> Tessellation:
        self.levels.forget_beyond(max(level - self.root_level, 2))
        return self._make(level)

    def pose(self, rule: Rule, positions: Array) -> Pose:
        """For (n, 3) positions of the input."""
        return Pose(
            self.levels, rule, self.lifting.points(positions, rule.interpolating), positions
        )

    def region(self, pose: Pose, level: int, faces: Array) -> Any:
        """Some faces, in rising order, of a level counted from the roots."""
        # Cutting a few faces out of a large level costs more than refining them again.
        small = self.root_count * self.splitter.children**level < 64 * len(faces) + 2**15
        if level == 0 or (small and pose.is_at_hand(level)):
            mesh = self.levels.mesh(level)
            return Region(pose.rule, mesh, pose.points(level), level, faces.astype(np.int32))
        parents, child = np.divmod(faces, self.splitter.children)
        new = np.diff(parents, prepend=-1) > 0
        children = self.region(pose, level - 1, parents[new]).children()
        return children.take((np.cumsum(new) - 1) * self.splitter.children + child)

    def survey(self, region: Any) -> Survey:
        return survey(region)

    def corner_normals(self, region: Any) -> Array:
        return limit_normals(region)

    def normal_attribute(self, result: Tessellation, normals: Array) -> Attribute:
        return Attribute("CORNER", normals, Carry.UNIT, "FLOAT_VECTOR")

    def can_fold(self, pose: Pose) -> bool:
        return True

    def measure(self, pose: Pose, level: int, faces: Array, drawings: Drawings) -> FaceBounds:
        """Parametric bounds for faces of a level. The drawings number them from 0."""
        bound, estimated = np.empty(len(faces)), [faces[:0]]
        for start in range(0, len(faces), BATCH):

            def own(parts: Array, places: Array, first: int = start) -> list[Drawing]:
                return drawings(first + parts, places)

            region = self.region(pose, level, faces[start:][:BATCH])
            bound[start:][:BATCH], flagged = closely(self.splitter, self.survey, region, own)
            estimated.append(start + flagged)
        return FaceBounds(bound, np.concatenate(estimated))

    def measure_as_sets(
        self, pose: Pose, level: int, positions: Array, margins: Array | None = None
    ) -> FaceBounds:
        """For all faces of a level of `front`, drawn between `positions` or within `margins` of
        that."""
        mesh, (edges, vertices) = self.front.mesh(level, linked=False), self.fixed
        fixed = np.zeros(mesh.vertex_count, bool)
        fixed[: len(vertices)] = vertices
        sharp = np.zeros(len(mesh.edges), np.uint8)
        sharp[: mesh.cage_edges] = edges.repeat(self.splitter.arity**level)
        fixed[mesh.edges[sharp > 0]] = True
        faces, verts = (
            np.arange(mesh.face_count, dtype=np.int32),
            mesh.verts.reshape(-1, mesh.sides),
        )
        whole, estimated = empty_drawn(len(faces)), np.empty(len(faces), bool)
        for start in range(0, len(faces), BATCH):
            progress.report("Bounds", start / len(faces))
            part = slice(start, start + BATCH)
            found = self.survey(self.region(pose, level, faces[part]))
            drawn, estimated[part] = (
                draw_whole(self.splitter, found, verts[part], positions),
                found.estimated,
            )
            whole.verts[part], whole.measures[part] = drawn
        bits = sharp[mesh.corner_edges].reshape(verts.shape) @ (
            1 << np.arange(mesh.sides, dtype=np.uint8)
        )
        sliding = Sliding(whole, faces, positions, fixed, bits)
        chosen, walled = sliding.walled(None)
        if len(chosen):
            outlines = np.tile(np.resize(unit_corners(mesh.sides), (4, 2)), (len(chosen), 1, 1))
            region, rows = self.region(pose, level, chosen), np.arange(len(chosen))
            sliding.lower(
                chosen, beside_walls(self.splitter, self.survey, region, rows, outlines, walled)
            )
        bound = sliding.both_ways()
        if margins is not None:
            bound += sliding.over_targets(margins)
        return FaceBounds(bound, sliding.with_targets(np.flatnonzero(estimated)))


def worth_measuring(bound: Array, cost: int = 1) -> Array:
    """The faces that have no bound yet, and the few that may hold the largest.

    `cost` is that of measuring one, where a face of the levels has 1.
    """
    largest = bound.max()
    finite = np.isfinite(largest)
    largest = largest if finite else bound.max(initial=0, where=np.isfinite(bound))
    faces = np.flatnonzero(bound >= largest / 2)
    most = (1024 + len(bound) // 512) // cost + (0 if finite else np.isinf(bound[faces]).sum())
    return (
        faces if len(faces) <= most else np.sort(faces[np.argpartition(-bound[faces], most)[:most]])
    )


def tightened(bound: Array, faces: Array, measured: FaceBounds) -> FaceBounds:
    """Each of the faces with the lower of its two bounds. A proved one is not given up."""
    old, new = bound[faces], measured.bound
    proved = measured.estimated[np.isfinite(old[measured.estimated])]
    new[proved] = np.inf
    bound[faces] = np.minimum(old, new)
    return FaceBounds(bound, faces[np.setdiff1d(measured.estimated, proved)])


def lower(one: FaceBounds, other: FaceBounds) -> FaceBounds:
    return FaceBounds(
        np.minimum(one.bound, other.bound), np.union1d(one.estimated, other.estimated)
    )


def with_loose_edges(edges: Array, loose: Array) -> Array:
    return np.concatenate([edges, loose]) if len(loose) else edges


def levels_of(cage: Cage, splitter: Splitter) -> Levels:
    return Levels(as_half_edges(cage.polygons, splitter.sides), splitter)
