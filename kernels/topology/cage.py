"""The cage: an input mesh repaired, with its features found and its polygons split for a scheme."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from ..errors import RefineError
from ..geometry import Array, Attribute, MeshData
from ..rules.lifting import Lifting
from . import features, repair
from .parents import Lineage, take
from .polygons import Faces, Polygons, edge_keys, find_edges, with_edges
from .quadrants import quadrant_lineage, quadrants
from .triangulate import diagonals_suit, star_shaped, triangulate

Split = Literal["auto", "diagonal", "centre", "quads", "none"]


class CageOptions(NamedTuple):
    split: Split
    use_creases: bool
    use_sharp: bool
    angle_limit: float
    keep_corners: bool
    weld: bool


class _Step(NamedTuple):
    """One split of the polygons."""

    lineage: Lineage
    # None where the split added no points.
    lifting: Lifting | None
    makes_quads: bool


@dataclass(frozen=True, eq=False)
class Cage:
    polygons: Polygons
    # Edges of no face, which pass through.
    loose_edges: Array
    # For the edges of the polygons, then the loose ones: the input edge, or -1.
    edge_sources: Array
    # Per edge of the polygons: whether the angle limit made it sharp.
    angled: Array
    repaired: Lineage
    steps: tuple[_Step, ...]
    warnings: tuple[str, ...]

    def place(self, positions: Array, interpolating: bool) -> Array:
        """The cage's points in float64, for a pose of the input."""
        points: Array = positions.take(self.repaired.points, axis=0).astype(np.float64, copy=False)
        for lineage, lifting, makes_quads in self.steps:
            if lifting is None:
                continue
            if makes_quads and not interpolating:
                points = lifting.approximating(points)
            elif makes_quads:
                points = np.concatenate([points, *lifting.interpolating(points)])
            elif interpolating:
                first_corners = lineage.groups.verts[lineage.groups.offsets[:-1]]
                centres = lifting.interpolating(points)[1][lifting.mesh.face_of[first_corners]]
                points = np.concatenate([points, centres])
            else:
                centres = lineage.groups.mean(points[lineage.old_verts[lineage.groups.verts]])
                points = np.concatenate([points, centres])
        return points

    def carry(self, attribute: Attribute) -> Array:
        """An input attribute's values on the cage."""
        if attribute.domain == "EDGE":
            return take(attribute.values, self.edge_sources)
        values = self.repaired.carry(attribute, attribute.values)
        for step in self.steps:
            values = step.lineage.carry(attribute, values)
        return values

    def same_as(self, other: "Cage") -> bool:
        return all(map(np.array_equal, self._identity, other._identity))

    @cached_property
    def _identity(self) -> tuple[Array, ...]:
        mesh = self.polygons
        sources = (self.edge_sources, self.angled, self.repaired.points, self.repaired.corners)
        return (mesh.offsets, mesh.verts, mesh.creased, mesh.pinned, self.loose_edges, *sources)


def build_cage(mesh: MeshData, options: CageOptions, shape: Array, split_shape: Array) -> Cage:
    """`shape` decides seams and angles, and `split_shape` how concave polygons are split."""
    faces, edges = Faces(len(shape), mesh.face_offsets, mesh.corner_verts), mesh.edges
    kept = renumbered = np.arange(len(shape), dtype=np.int32)
    if options.weld:
        faces, kept, renumbered = repair.weld(faces, shape.astype(np.float64))
        edges = renumbered[edges]
    shape, split_shape = (
        points.take(kept, axis=0).astype(np.float64, copy=False) for points in (shape, split_shape)
    )
    faces, repaired, faulty = repair.clean(faces, kept)
    if faces.count == 0:
        raise RefineError("No face has three different vertices. Delete them, or repair the mesh.")
    polygons = with_edges(faces)
    on_faces = find_edges(edges, polygons.edges)
    loose = np.flatnonzero((on_faces < 0) & (edges[:, 0] != edges[:, 1]))
    loose = loose[np.sort(np.unique(edge_keys(*edges[loose].T), return_index=True)[1])]

    angled = np.zeros(len(polygons.edges), bool)
    if options.angle_limit > 0:
        angled = features.sharp_by_angle(polygons, shape, options.angle_limit)
    creased, pinned = angled.copy(), np.zeros(len(kept), bool)
    marked = _marked(mesh, "crease_edge", "EDGE", options.use_creases)
    marked = np.concatenate([marked, _marked(mesh, "sharp_edge", "EDGE", options.use_sharp)])
    creased[on_faces[marked][on_faces[marked] >= 0]] = True
    pinned[renumbered[_marked(mesh, "crease_vert", "POINT", options.use_creases)]] = True
    polygons = polygons.with_features(creased, pinned)
    junction, touching = features.junctions(polygons)
    pinned |= junction
    if options.keep_corners and (polygons.faces_per_edge == 1).any():
        pinned |= features.quad_corners(polygons)
    if options.angle_limit > 0:
        pinned |= features.chain_turns(polygons, shape, options.angle_limit)
    polygons = polygons.with_features(creased, pinned)

    split, steps, sources = _split(polygons, options.split, split_shape)
    edge_sources = take(find_edges(polygons.edges, edges) + 1, sources) - 1
    return Cage(
        split,
        edges[loose],
        np.concatenate([edge_sources, loose], dtype=np.int32),
        take(angled, sources),
        repaired,
        tuple(steps),
        tuple(_warnings(polygons, shape, faulty, touching, kept)),
    )


def _marked(mesh: MeshData, name: str, domain: str, used: bool) -> Array:
    attribute = mesh.attributes.get(name)
    if not used or attribute is None or attribute.domain != domain or attribute.values.ndim != 1:
        return np.zeros(0, np.intp)
    return np.flatnonzero(attribute.values > 0)


def _split(mesh: Polygons, split: Split, shape: Array) -> tuple[Polygons, list[_Step], Array]:
    """The split polygons, the steps to them, and for each of their edges its parent or -1."""
    steps: list[_Step] = []
    parents = np.arange(len(mesh.edges))
    if split == "none" or (mesh.sizes == (4 if split == "quads" else 3)).all():
        return mesh, steps, parents
    if split == "auto":
        split = "diagonal" if diagonals_suit(mesh) else "centre"
    large, none = mesh.sizes > 3, np.zeros(mesh.count, bool)
    convex = none if split == "diagonal" else star_shaped(mesh, shape)
    by_diagonals, by_centre = large & ~convex, large & convex if split == "centre" else none
    if by_diagonals.any() or by_centre.any():
        triangles, lineage = triangulate(mesh, shape, by_diagonals, by_centre)
        steps.append(_Step(lineage, Lifting(mesh) if lineage.groups.count else None, False))
        parents, mesh = find_edges(triangles.edges, mesh.edges), triangles
    if split == "quads":
        steps.append(_Step(quadrant_lineage(mesh), Lifting(mesh), True))
        parents = np.concatenate([np.repeat(parents, 2), np.full(len(mesh.verts), -1)])
        mesh = quadrants(mesh)
    return mesh, steps, parents


def _warnings(mesh: Polygons, shape: Array, faulty: int, touching: Array, kept: Array) -> list[str]:
    warnings = []
    if faulty:
        warnings.append(
            f"Faces that repeat a vertex or another face were repaired or left out ({faulty:,})."
        )
    if len(shared := kept[mesh.edges[mesh.faces_per_edge > 2]]):
        warnings.append(
            f"Non-manifold edges, which have more than two faces, stay sharp as creases "
            f"({len(shared):,}, the first from vertex {shared[0, 0]} to {shared[0, 1]})."
        )
    if touching.any():
        warnings.append(
            f"Non-manifold vertices, where separate sheets touch, stay in place as corners "
            f"({touching.sum():,}, the first is vertex {kept[touching.argmax()]})."
        )
    partners = repair.seam_partners(np.unique(mesh.edges[mesh.faces_per_edge == 1]), shape)
    if doubles := int((partners != np.arange(len(shape))).sum()):
        warnings.append(
            f"Vertices on open edges lie on one another ({doubles:,}), so cracks or creases will "
            "open along these seams. Turn on Weld Seams to join them."
        )
    return warnings
