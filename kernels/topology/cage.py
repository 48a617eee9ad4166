"""The cage: an input mesh repaired, with its features found and its polygons split for a scheme."""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from ..errors import RefineError
from ..geometry import Array, Attribute, MeshData
from . import features, repair
from .creases import sharpness_of
from .parents import ParentMap, take
from .polygons import Faces, Polygons, edge_keys, find_edges, with_edges
from .quadrants import quadrant_parents, quadrants
from .triangulate import diagonals_suit, star_shaped, triangulate

# "quads" first cuts polygons whose quadrants would overlap into triangles; "quadrants" does not.
Split = Literal["auto", "diagonal", "centre", "quads", "quadrants", "none"]
MARKS = ("crease_edge", "sharp_edge", "crease_vert")


class CageOptions(NamedTuple):
    split: Split
    use_creases: bool
    use_sharp: bool
    angle_limit: float
    keep_corners: bool
    weld: bool
    crease_weights: bool = False
    # As in OpenSubdiv: creases end in darts, and a corner's only face may have any number of sides.
    has_darts: bool = False


@dataclass(frozen=True, eq=False)
class Cage:
    polygons: Polygons
    # Edges of no face, which pass through.
    loose_edges: Array
    # For the edges of the polygons, then the loose ones: the input edge, or -1.
    edge_sources: Array
    # Per edge of the polygons: whether the angle limit made it sharp.
    angled: Array
    # From the elements of the cage `before` the last split, or else from the input's.
    parents: ParentMap
    before: "Cage | None" = None
    warnings: tuple[str, ...] = ()
    # Per edge of the polygons: the one of `before` that it lies on, or -1.
    edge_parents: Array | None = None
    # Of the whole cage: the sharpness of vertices before creases that meet there made them corners.
    own_sharpness: Array | None = None

    @property
    def whole(self) -> "Cage":
        """Before any split."""
        return self.before.whole if self.before else self

    @property
    def is_quadrants(self) -> bool:
        """Whether the last split made a quad at every corner."""
        return self.before is not None and bool((self.polygons.sizes == 4).all())

    @property
    def whole_faces(self) -> Array:
        """Per polygon, the one of `whole` that it lies in."""
        if self.before is None:
            return np.arange(self.polygons.count, dtype=np.int32)
        return self.before.whole_faces.take(self.parents.faces)

    @property
    def whole_edges(self) -> Array:
        """The same per edge, or -1."""
        if self.before is None or self.edge_parents is None:
            return np.arange(len(self.polygons.edges))
        return take(self.before.whole_edges + 1, self.edge_parents) - 1

    @property
    def identity(self) -> tuple[object, ...]:
        """All that tells one cage from another."""
        mesh, parents = self.polygons, self.whole.parents
        sources = (
            self.whole.own_sharpness,
            self.edge_sources,
            self.angled,
            parents.points,
            parents.corners,
            self.warnings,
        )
        return mesh.offsets, mesh.verts, *mesh.features, mesh.has_darts, self.loose_edges, *sources

    def interpolate(self, attribute: Attribute) -> Array:
        """An input attribute's values on the cage."""
        if attribute.domain == "EDGE":
            return take(attribute.values, self.edge_sources)
        values = self.before.interpolate(attribute) if self.before else attribute.values
        return self.parents.interpolate(attribute, values)

    def in_quadrants(self) -> "Cage":
        mesh = self.polygons
        edges = np.append(np.repeat(np.arange(len(mesh.edges)), 2), np.full(len(mesh.verts), -1))
        return self._split_into(quadrants(mesh), quadrant_parents(mesh), edges)

    def split(self, split: Split, shape: Array) -> "Cage":
        """`shape` decides how concave polygons are cut."""
        cage, mesh, to_quads = self, self.polygons, split in ("quads", "quadrants")
        if split == "none" or (mesh.sizes == (4 if to_quads else 3)).all():
            return cage
        if split == "auto":
            split = "diagonal" if diagonals_suit(mesh) else "centre"
        if split != "quadrants":
            large, none = mesh.sizes > 3, np.zeros(mesh.count, bool)
            convex = none if split == "diagonal" else star_shaped(mesh, shape)
            by_diagonals, by_centre = large & ~convex, large & convex if split == "centre" else none
            if by_diagonals.any() or by_centre.any():
                pieces, parents = triangulate(mesh, shape, by_diagonals, by_centre)
                cage = self._split_into(pieces, parents, find_edges(pieces.edges, mesh.edges))
        return cage.in_quadrants() if to_quads else cage

    def _split_into(self, mesh: Polygons, parents: ParentMap, edges: Array) -> "Cage":
        """`edges` has the parent of each new edge, or -1."""
        own, loose = np.split(self.edge_sources, [len(self.polygons.edges)])
        sources = np.concatenate([take(own + 1, edges) - 1, loose], dtype=np.int32)
        angled = take(self.angled, edges)
        return Cage(mesh, self.loose_edges, sources, angled, parents, self, self.warnings, edges)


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
    polygons = replace(with_edges(faces), has_darts=options.has_darts)
    on_faces = find_edges(edges, polygons.edges)
    loose = np.flatnonzero((on_faces < 0) & (edges[:, 0] != edges[:, 1]))
    loose = loose[np.sort(np.unique(edge_keys(*edges[loose].T), return_index=True)[1])]

    angled = np.zeros(len(polygons.edges), bool)
    if options.angle_limit > 0:
        angled = features.sharp_by_angle(polygons, shape, options.angle_limit)
    sharpness, vertex_sharpness = np.where(angled, np.inf, 0.0), np.zeros(len(kept))
    for name, values in marks_of(mesh, options).items():
        target, at = (vertex_sharpness, renumbered) if name == MARKS[2] else (sharpness, on_faces)
        marked = np.flatnonzero((values > 0) & (at >= 0))
        np.maximum.at(target, at[marked], values[marked])
    weak = sum(int(((s > 0) & np.isfinite(s)).sum()) for s in (sharpness, vertex_sharpness))
    if not options.crease_weights:
        sharpness[sharpness > 0] = vertex_sharpness[vertex_sharpness > 0] = np.inf
    polygons, touching = _with_corners(polygons, sharpness, vertex_sharpness, options, shape)

    warnings = _warnings(polygons, shape, faulty, touching, kept)
    if weak and not options.crease_weights:
        warnings.append(
            f"Creases below 1 count as fully sharp here ({weak:,}). For soft creases, turn on "
            "Crease Weights where the scheme has them, or use Catmull-Clark or Loop."
        )
    sources = np.concatenate([find_edges(polygons.edges, edges), loose], dtype=np.int32)
    whole = Cage(
        polygons,
        edges[loose],
        sources,
        angled,
        repaired,
        None,
        tuple(warnings),
        None,
        vertex_sharpness,
    )
    return whole.split(options.split, split_shape)


def marks_of(mesh: MeshData, options: CageOptions) -> dict[str, Array]:
    """The sharpness that each of the MARKS in use gives the input's edges or vertices."""
    found = {}
    for name, domain in zip(MARKS, ("EDGE", "EDGE", "POINT"), strict=True):
        mark = mesh.attributes.get(name)
        used = options.use_sharp if name == "sharp_edge" else options.use_creases
        if used and mark is not None and mark.domain == domain and mark.values.ndim == 1:
            weighted = mark.values.dtype.kind == "f" and name != "sharp_edge"
            found[name] = sharpness_of(mark.values if weighted else (mark.values > 0) * 1.0)
    return found


def _with_corners(
    mesh: Polygons, sharpness: Array, vertex_sharpness: Array, options: CageOptions, shape: Array
) -> tuple[Polygons, Array]:
    """The marked polygons, and the vertices where separate sheets touch."""
    mesh = mesh.with_features(sharpness, vertex_sharpness)
    corners, touching = features.junctions(mesh)
    if options.keep_corners and (mesh.faces_per_edge == 1).any():
        corners |= features.lone_corners(mesh, only_quads=not options.has_darts)
    if options.angle_limit > 0:
        corners |= features.sharp_turns(mesh, shape, options.angle_limit)
    return mesh.with_features(sharpness, np.where(corners, np.inf, vertex_sharpness)), touching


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
