"""A mesh joined to its mirror image as the Mirror modifier does it, and cut off from it again."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..errors import RefineError
from ..geometry import Array, Attribute, Carry, MeshData
from .polygons import Faces, offsets_of

# A face attribute: which faces belong to an image.
_IMAGE = ".subdiv_image"


class Mirror(NamedTuple):
    """One axis of a Mirror modifier that merges."""

    # The three rows of an affine map.
    reflection: tuple[tuple[float, ...], ...]
    # A vertex nearer than this to its image is joined to it.
    threshold: float
    # For u and v: whether the image's are flipped, and what is added to them then.
    flips: tuple[bool, bool]
    offsets: tuple[float, float]
    # Whether they are flipped within each UDIM tile.
    by_tile: bool

    def image(self, points: Array) -> Array:
        matrix = np.array(self.reflection)
        image: Array = (points @ matrix[:, :3].T + matrix[:, 3]).astype(points.dtype)
        return image

    def joins(self, points: Array) -> Array:
        joins: Array = np.linalg.norm(self.image(points) - points, axis=1) < self.threshold
        return joins

    def uv_image(self, uvs: Array) -> Array:
        flipped = np.ceil(uvs) - np.fmod(uvs, 1) if self.by_tile else 1 - uvs
        image: Array = (np.where(self.flips, flipped, uvs) + self.offsets).astype(uvs.dtype)
        return image


def with_image(mesh: MeshData, mirror: Mirror) -> MeshData:
    """The mesh's own elements come first. Loose edges get no image."""
    faces = Faces(len(mesh.positions), mesh.face_offsets, mesh.corner_verts)
    joined = mirror.joins(mesh.positions)
    # Backwards, which turns the faces over.
    new_faces = np.flatnonzero(~np.logical_and.reduceat(joined[faces.verts], faces.offsets[:-1]))
    new_faces, corners = new_faces[::-1], faces.corners_of(new_faces)[::-1]
    new_points = np.flatnonzero(~joined)
    on_faces = _among(mesh.corner_edges, len(mesh.edges))
    new_edges = np.flatnonzero(on_faces & ~joined[mesh.edges].all(axis=1))
    point_images, edge_images = _images(new_points, joined), _images(new_edges, on_faces)

    def shape(points: Array) -> Array:
        if not mirror.joins(points[joined]).all():
            raise RefineError(
                "A shape key pulls the Mirror modifier's seam open, which a baked mesh cannot "
                "follow. Move those vertices back onto the seam, or raise the Merge distance."
            )
        image = mirror.image(points)
        own = np.where(joined[:, None], (points + image) / 2, points)
        return np.concatenate([own, image[new_points]])

    def doubled(item: Attribute) -> Attribute:
        if item.carry is Carry.POSITION and item.domain == "POINT":
            return replace(item, values=shape(item.values))
        rows = {"POINT": new_points, "EDGE": new_edges, "FACE": new_faces, "CORNER": corners}
        image = item.values[rows[item.domain]]
        if (item.domain, item.data_type) == ("CORNER", "FLOAT2"):
            image = mirror.uv_image(image)
        return replace(item, values=np.concatenate([item.values, image]))

    is_image = np.ones(faces.count + len(new_faces), bool)
    is_image[: faces.count] = _IMAGE in mesh.attributes and mesh.attributes[_IMAGE].values
    return MeshData(
        shape(mesh.positions),
        offsets_of(np.append(faces.sizes, faces.sizes[new_faces])),
        np.append(faces.verts, point_images[faces.verts[corners]]),
        np.concatenate([mesh.edges, point_images[mesh.edges[new_edges]]]),
        np.append(mesh.corner_edges, edge_images[mesh.corner_edges[faces.previous[corners]]]),
        {name: doubled(item) for name, item in mesh.attributes.items()}
        | {_IMAGE: Attribute("FACE", is_image, Carry.INHERIT)},
    )


def without_images(mesh: MeshData, own_vertices: int) -> tuple[MeshData, Array]:
    """What has come of the first mesh, and which vertices those are."""
    attributes, sizes = dict(mesh.attributes), np.diff(mesh.face_offsets)
    faces = ~attributes.pop(_IMAGE).values
    corners = faces.repeat(sizes)
    points = _among(mesh.corner_verts[corners], len(mesh.positions))
    points[:own_vertices] = True
    edges = _among(mesh.corner_edges[corners], len(mesh.edges))
    edges |= ~_among(mesh.corner_edges, len(mesh.edges))
    kept = {"POINT": points, "EDGE": edges, "FACE": faces, "CORNER": corners}
    new_point, new_edge = (np.cumsum(flags, dtype=np.int32) - 1 for flags in (points, edges))
    own = MeshData(
        mesh.positions[points],
        offsets_of(sizes[faces]),
        new_point[mesh.corner_verts[corners]],
        new_point[mesh.edges[edges]],
        new_edge[mesh.corner_edges[corners]],
        {name: replace(a, values=a.values[kept[a.domain]]) for name, a in attributes.items()},
    )
    return own, points


def _among(indices: Array, count: int) -> Array:
    flags = np.zeros(count, bool)
    flags[indices] = True
    return flags


def _images(new: Array, elements: Array) -> Array:
    """Per element, the number of its image. One that is not among the `new` is its own."""
    images = np.arange(len(elements), dtype=np.int32)
    images[new] = len(elements) + np.arange(len(new))
    return images
