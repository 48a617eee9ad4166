"""The plan of Doo-Sabin, whose points sit on the quadrants of the cage's faces."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ..bounds.largest import closely
from ..bounds.pieces import Pieces
from ..bounds.polygons import drawing_bounds
from ..bounds.vertex_bounds import FaceBounds
from ..geometry import Array
from ..rules.doo_sabin import DooSabinRule
from ..rules.pose import Pose
from ..rules.rule import Rule
from ..runtime.jit import parallel
from ..runtime.vectors import INDEX
from ..topology.cage import Cage
from ..topology.creases import as_half_edges
from ..topology.dual_attributes import DualTransfer
from ..topology.dual_faces import INNER, dual_edges, dual_faces
from ..topology.half_edges import HalfEdges
from ..topology.interpolate import finished
from ..topology.levels import Levels, Splitter
from ..topology.polygons import Faces, offsets_of, spans
from ..topology.quadrants import flat_points, quadrants
from .folds import shrunk
from .surface import (
    Data,
    Surface,
    Tessellation,
    lower,
    tightened,
    with_loose_edges,
    worth_measuring,
)
from .unsplit import Unsplit, measure_bilinear


class DualSurface(Surface):
    root_level = 1

    def __init__(self, cage: Cage, splitter: Splitter) -> None:
        # Of the edges and vertices, only sharp ones and the cage's own need room among the points.
        mesh = _sharp_edges_first(as_half_edges(quadrants(cage.polygons.oriented), 4))
        mesh = replace(mesh, cage_vertices=cage.polygons.vertex_count)
        super().__init__(cage, Levels(mesh, splitter))

    @cached_property
    def roots(self) -> Cage:
        return self.cage.in_quadrants()

    @property
    def root_count(self) -> int:
        return len(self.cage.polygons.verts)

    def size(self, level: int) -> int:
        mesh = self.cage.polygons
        if level == 0:
            return mesh.count
        steps, (at_vertices, strips) = 2 ** (level - 1), self._counts
        inside = mesh.count + len(mesh.verts) * (steps - 1) * steps
        return int(at_vertices + strips * (2 * steps - 1) + inside)

    @cached_property
    def _counts(self) -> tuple[int, int]:
        """The faces at the cage's vertices, and the strips of faces along its edges."""
        mesh = self.cage.polygons
        cover = mesh.oriented
        corners, offsets = cover.sectors
        first, sizes = corners[offsets[:-1]], np.diff(offsets)
        is_open, tip = cover.twin[first] < 0, cover.is_corner[cover.verts[first]] & (sizes > 1)
        at_vertices = np.where(tip, sizes + is_open, 1)[is_open | (sizes > 2)].sum()
        strips = np.where(mesh.sharp, mesh.faces_per_edge, 1).sum()
        return int(at_vertices) * mesh.count // cover.count, int(strips)

    def _make(self, level: int) -> Tessellation:
        return DualLevel(self, level) if level else Unsplit(self)

    def pose(self, rule: Rule, positions: Array) -> Pose:
        assert isinstance(rule, DooSabinRule)
        flat = flat_points(self.cage.polygons.oriented, self.lifting.points(positions, False))
        return Pose(self.levels, rule, rule.first_step(self.levels.mesh(0), flat), positions)


class DualLevel(Tessellation):
    """One face for each sector of the quadrants. It is made of *pieces*: a child of each."""

    def __init__(self, surface: DualSurface, level: int) -> None:
        self.level, self._surface = level, surface
        cage, mesh, image = surface.cage, surface.cage.polygons, None
        if mesh.oriented is not mesh:
            image = np.concatenate([len(mesh.verts) + mesh.mirrored_corners, mesh.mirrored_corners])
            for _ in range(level - 1):
                image = (4 * image[:, None] + np.array([0, 3, 2, 1], np.int32)).ravel()
        loose = np.bincount(mesh.verts, minlength=mesh.vertex_count) == 0
        loose[cage.loose_edges] = True
        self.outlines = dual_faces(surface.levels.mesh(level - 1), image, loose)
        self.faces, self._image = self.outlines.mesh, image
        self._edges = dual_edges(surface.levels.mesh(level - 1), self.outlines)
        self._transfer = DualTransfer(mesh, level - 1, self.outlines, self._edges)
        # The last quadrants are as large as the result, and no pose needs them.
        surface.levels.forget_beyond(max(level - 2, 0))

    def edges(self) -> tuple[Array, Array]:
        loose = self.outlines.kept[self._surface.cage.loose_edges]
        return with_loose_edges(self._edges[0], loose), self._edges[1]

    def positions(self, pose: Pose) -> Array:
        points, further = pose.points(self.level - 1), self.outlines.further_points
        own = points[: self.faces.vertex_count - len(further)]
        if not len(further):
            return own
        pose.forget_beyond(max(self.level - 2, 0))
        return np.concatenate([own, points[further]])

    def bounds(self, pose: Pose, positions: Array, as_sets: bool) -> FaceBounds:
        drawing = self._drawing_bounds(positions, False)
        bound = self._per_face(self._surface.tiled(pose, self.level - 1)) + drawing
        faces = worth_measuring(bound, cost=4)
        parametric = tightened(bound, faces, self._measure(pose, positions, faces, drawing[faces]))
        return lower(parametric, self._as_sets(pose, positions)) if as_sets else parametric

    def _as_sets(self, pose: Pose, positions: Array) -> FaceBounds:
        surface = self._surface
        front = surface.front.mesh(self.level, linked=False)
        drawn = pose.rule.drawn(surface.levels.mesh(self.level - 1), pose.points(self.level - 1))
        corners, margins = np.zeros((front.vertex_count, 3)), np.zeros(front.face_count)
        corners[front.verts] = drawn[: len(front.verts)]
        own = self._on_both_sides(np.arange(len(margins), dtype=np.int32))[self.outlines.halves]
        np.maximum.at(margins, own, self._drawing_bounds(positions, True).repeat(self.faces.sizes))
        pieces, estimated = measure_bilinear(surface, pose, self.level, corners, margins)
        flags = np.bincount(estimated, minlength=len(pieces)).astype(float)
        return FaceBounds(self._per_face(pieces), np.flatnonzero(self._per_face(flags)))

    def _drawing_bounds(self, positions: Array, as_sets: bool) -> Array:
        # A face along a sharp edge starts with a point of that, and its pieces meet there.
        outlines = self.outlines
        on_sharp = outlines.roles.take(self.faces.offsets[:-1]) != INNER
        bounds = drawing_bounds(self.faces, positions, on_sharp, as_sets)
        # Round a corner, each piece is drawn as two triangles.
        twists = np.repeat([0.5, -0.5, 0.5, -0.5], 2) @ positions[outlines.tip_quadrants]
        bounds[outlines.at_tip] = np.linalg.norm(twists, axis=1).reshape(-1, 3).max(axis=1) / 4
        return bounds

    def _on_both_sides(self, pieces: Array) -> Array:
        """With mixed winding, the values of the front pieces and then of their mirrored copies."""
        if self._image is None:
            return pieces
        mirrored = pieces.reshape(-1, 4)[self._image[len(pieces) // 4 :]][:, [0, 3, 2, 1]]
        return np.append(pieces, mirrored)

    def _per_face(self, pieces: Array) -> Array:
        """The largest of each face's pieces."""
        pieces = self._on_both_sides(pieces)
        siblings, collapsed = pieces.reshape(-1, 4), self.outlines.collapsed
        siblings[collapsed] = siblings[collapsed].max(axis=1, keepdims=True)
        bound = np.empty(self.faces.count)
        _largest(len(bound), self.faces.offsets, self.outlines.halves, pieces, bound)
        return bound

    def _measure(self, pose: Pose, positions: Array, faces: Array, drawing: Array) -> FaceBounds:
        """Each piece is compared with the limit wherever its face may draw it."""
        offsets, outlines, surface = self.faces.offsets, self.outlines, self._surface
        sizes = offsets[faces + 1] - offsets[faces]
        corners, starts = spans(offsets[faces], sizes), offsets_of(sizes)[:-1]
        parents, place = np.unique(outlines.halves[corners] >> 2, return_inverse=True)
        region = surface.region(pose, self.level - 1, parents).cut()
        drawn = pose.rule.drawn(region.mesh, region.points)[: 16 * len(parents)].reshape(-1, 4, 3)
        own, collapsed = (
            4 * place + (outlines.halves[corners] & 3),
            np.isin(parents, outlines.collapsed),
        )
        wanted = np.union1d(own, np.flatnonzero(collapsed.repeat(4)))

        def per_piece(per_face: Array) -> Array:
            """A piece with no face lies on an edge, and has 0."""
            values = np.zeros(len(drawn), per_face.dtype)
            values[own] = per_face.repeat(sizes)
            return values.take(wanted)

        is_quad = (sizes == 4) & np.logical_and.reduceat(outlines.roles[corners] == INNER, starts)
        halved = is_quad | np.isin(faces, outlines.at_tip)
        marks = per_piece(faces), per_piece(drawing), per_piece(is_quad), per_piece(halved)
        drawings = Pieces(drawn[wanted], 0, *marks, self.faces, positions).drawings
        found = closely(surface.splitter, surface.survey, region.children().take(wanted), drawings)
        pieces, estimated = np.zeros(len(drawn)), np.isin(own, wanted[found.estimated])
        pieces[wanted] = found.bound
        pieces.reshape(-1, 4)[collapsed] = pieces.reshape(-1, 4)[collapsed].max(1, keepdims=True)
        bound = np.maximum.reduceat(pieces[own], starts)
        return FaceBounds(bound, np.flatnonzero(np.logical_or.reduceat(estimated, starts)))

    def interpolate(self, data: Data, materials: Data | None = None) -> Array:
        cage = self._surface.cage
        values = self._transfer.interpolate(
            data.attribute, data.on(cage), materials and materials.on(cage)
        )
        return finished(values, data.attribute.carry)

    def may_fold(self, pose: Pose) -> Array | None:
        """All, but only if a quadrant between the first faces' centres has all but vanished."""
        if self.level <= 2:
            return None
        surface, mesh = self._surface, pose.levels.mesh(0)
        cage, count = surface.cage.polygons, len(mesh.verts)
        flat = flat_points(cage.oriented, surface.lifting.points(pose.input, False))
        offsets = np.arange(0, count + 1, 4, dtype=np.int32)
        quadrants = (
            Faces(len(flat), offsets, mesh.verts),
            Faces(count, offsets, np.arange(count, dtype=np.int32)),
        )
        corners = pose.rule.corners(mesh, pose.points(0))
        return (
            None if len(shrunk(*quadrants, flat, corners, surface.root_count, 0.1)) else offsets[:0]
        )

    def whole_faces(self, chosen: Array | None) -> Array:
        firsts = self.faces.offsets[:-1] if chosen is None else self.faces.offsets[chosen]
        return self._transfer.straddling.input_faces(self.outlines.halves.take(firsts))


def _sharp_edges_first(mesh: HalfEdges) -> HalfEdges:
    """The same mesh, whose `cage_edges` are the sharp ones alone."""
    sharp = mesh.sharpness > 0
    if sharp.any():
        order = np.argsort(~sharp, kind="stable")
        number = np.empty(len(order), np.int32)
        number[order] = np.arange(len(order), dtype=np.int32)
        edges, owner = mesh.edges.take(order, axis=0), mesh.owner.take(order)
        mesh = replace(mesh, corner_edges=number.take(mesh.corner_edges), edges=edges, owner=owner)
    return replace(mesh, sharpness=mesh.sharpness[sharp])


@parallel(2**15, allocates=False)
def _largest(
    start: int, stop: int, offsets: Array, pieces: Array, bounds: Array, per_face: Array
) -> None:
    for face in range(start & INDEX, stop & INDEX):
        largest = 0.0
        for i in range(offsets[face] & INDEX, offsets[face + 1] & INDEX):
            bound = bounds[pieces[i] & INDEX]
            largest = bound if bound > largest else largest
        per_face[face] = largest
