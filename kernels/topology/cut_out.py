"""A part of a level as a mesh of its own, over which the limit is the same as in the whole."""

from typing import NamedTuple

import numpy as np

from ..geometry import Array
from ..runtime.jit import in_place
from ..runtime.vectors import INDEX
from .half_edges import EXTRAORDINARY, Fades, HalfEdges, Tables, face_of_half
from .parents import take


class _Numbers(NamedTuple):
    faces: Array
    edges: Array
    vertices: Array


def cut_out(mesh: HalfEdges, chosen: Array, rings: int, dual: bool) -> tuple[HalfEdges, Array]:
    """The chosen faces first, then so many rings around them; and which points they take."""
    sizes = mesh.face_count, len(mesh.edges), mesh.vertex_count
    # Per element of the whole its number in the part, plus 1; and the other way round.
    new = _Numbers(*(np.zeros(size, np.int32) for size in sizes))
    old = _Numbers(*(np.empty(size, np.int32) for size in sizes))
    count = _grow(mesh.verts, mesh.sides, chosen, rings, np.zeros(sizes[2], np.uint8), new, old)
    halves = count * mesh.sides
    shapes = halves, halves, halves, 2 * min(halves, sizes[1]), min(halves, sizes[1])
    part = Tables._make(
        [*(np.empty(shape, np.int32) for shape in shapes), np.empty(halves, np.uint8)]
    )
    edge_count, vertex_count = _copy(mesh.tables, mesh.sides, count, new, old, part)
    faces, edges, vertices = old.faces[:count], old.edges[:edge_count], old.vertices[:vertex_count]

    sharpness = np.append(mesh.sharpness, 0.0).take(edges, mode="clip")
    sharpness[part.opposite.take(part.owner[:edge_count]) < 0] = np.inf
    fades = mesh.fades
    if fades.weights.size:
        rows = np.where(vertices < len(fades.marks), vertices, -1)
        fades = Fades(take(fades.marks, rows), take(fades.weights, rows))
    trimmed = (
        part.ends.reshape(-1, 2)[:edge_count],
        part.owner[:edge_count],
        part.kind[:vertex_count],
    )
    result = HalfEdges(mesh.sides, *part[:3], *trimmed, sharpness, vertex_count, fades)
    if not dual:
        return result, vertices
    first_vertex = mesh.face_count + mesh.cage_edges
    sources = np.concatenate([faces, mesh.face_count + edges, first_vertex + vertices])
    # Only sharp edges and corners use their points.
    return result, np.minimum(sources, first_vertex + mesh.cage_vertices - 1)


@in_place
def _grow(
    verts: Array, sides: int, chosen: Array, rings: int, near: Array, new: _Numbers, old: _Numbers
) -> int:
    count, done = len(chosen), 0
    for i in range(count):
        old.faces[i], new.faces[chosen[i]] = chosen[i], i + 1
    for _ in range(rings):
        for i in range(done, count):
            for h in range(sides * old.faces[i], sides * (old.faces[i] + 1)):
                near[verts[h & INDEX] & INDEX] = 1
        done = count
        for face in range(len(new.faces)):
            if new.faces[face] == 0:
                touches = 0
                for h in range(sides * face, sides * (face + 1)):
                    touches |= near[verts[h & INDEX] & INDEX]
                if touches:
                    old.faces[count], new.faces[face], count = face, count + 1, count + 1
    return count


@in_place
def _copy(
    whole: Tables, sides: int, count: int, new: _Numbers, old: _Numbers, part: Tables
) -> tuple[int, int]:
    edges = vertices = 0
    for face in range(count):
        first, source = (sides * face) & INDEX, (sides * old.faces[face]) & INDEX
        for i in range(sides):
            vertex = whole.verts[source + i] & INDEX
            if new.vertices[vertex] == 0:
                old.vertices[vertices], part.kind[vertices] = vertex, whole.kind[vertex]
                new.vertices[vertex] = vertices = vertices + 1
            part.verts[first + i] = new.vertices[vertex] - 1
        for i in range(sides):
            h, edge, across = first + i, whole.corner_edges[source + i], whole.opposite[source + i]
            here, ahead = part.verts[h], part.verts[h + 1 if i + 1 < sides else first]
            if new.edges[edge] == 0:
                old.edges[edges], part.owner[edges] = edge, h
                part.ends[2 * edges], part.ends[2 * edges + 1] = here, ahead
                new.edges[edge] = edges = edges + 1
            part.corner_edges[h], part.opposite[h] = new.edges[edge] - 1, -1
            beyond = face_of_half(across, sides)
            if across >= 0 and new.faces[beyond]:
                part.opposite[h] = across + sides * (new.faces[beyond] - 1 - beyond)
            else:
                part.kind[here] = max(part.kind[here], EXTRAORDINARY)
    return edges, vertices
