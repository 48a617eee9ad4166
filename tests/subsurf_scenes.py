"""Objects with a Subdivision Surface modifier, and how two looks of one differ."""

import bpy
import numpy as np
from scipy.spatial import cKDTree
from subsurf_cases import CAGES

from subdivkit.addon.geometry.meshes import read_mesh
from subdivkit.kernels.schemes.mesh_options import UV_SMOOTH

UV_CHOICES = [choice.value.upper() for choice in UV_SMOOTH.choices]
WEIGHTS = (0.1, 0.25, 0.35, 0.42, 0.5, 0.53, 1, 1)


def with_subsurf(vertices, faces, edges=(), **settings):
    mesh = bpy.data.meshes.new("cage")
    mesh.from_pydata(np.asarray(vertices).tolist(), edges, faces)
    item = bpy.data.objects.new("cage", mesh)
    bpy.context.scene.collection.objects.link(item)
    for other in bpy.context.selected_objects:
        other.select_set(False)
    item.select_set(True)
    bpy.context.view_layer.objects.active = item
    add(item, "SUBSURF", **{"levels": 2, **settings})
    return item


def add(item, kind, at=None, **settings):
    modifier = item.modifiers.new(kind.title(), kind)
    for name, value in settings.items():
        setattr(modifier, name, value)
    if at is not None:
        item.modifiers.move(len(item.modifiers) - 1, at)
    return modifier


def cage(shape, seed=0, weights=WEIGHTS, **settings):
    """With random creases, and a UV map of random islands, some of them cut part of the way."""
    random, (vertices, faces) = np.random.default_rng(seed), CAGES[shape]()
    item = with_subsurf(vertices + random.normal(0, 0.05, vertices.shape), faces, **settings)
    mesh = item.data
    for name, domain, count, share in (
        ("crease_edge", "EDGE", len(mesh.edges), 0.35),
        ("crease_vert", "POINT", len(vertices), 0.15),
    ):
        values = random.choice(weights, count) * (random.random(count) < share)
        mesh.attributes.new(name, "FLOAT", domain).data.foreach_set("value", values)
    corners, sizes = np.concatenate(faces), list(map(len, faces))
    centres = np.array([vertices[face].mean(axis=0) for face in faces])
    islands = cKDTree(random.permutation(centres)[:4]).query(centres + 0.01)[1].repeat(sizes)
    uvs = (vertices @ [[1, 0.1], [0.2, 1], [0.3, 0.4]] / 4)[corners] + 0.3 * islands[:, None]
    uvs += random.normal(0, 0.02, (len(vertices), 2))[corners]
    uvs[random.random(len(uvs)) < 0.04] += 0.03
    mesh.uv_layers.new().uv.foreach_set("vector", uvs.ravel())
    return item


def look(item):
    return read_mesh(item.evaluated_get(bpy.context.evaluated_depsgraph_get()).data)


def matching_corners(one, other):
    """For each corner of one mesh, that of the other which is in the same place."""

    def places(mesh):
        points, sizes = mesh.positions[mesh.corner_verts], np.diff(mesh.face_offsets)
        centres = np.add.reduceat(points, mesh.face_offsets[:-1]) / sizes[:, None]
        return np.hstack([points, centres.repeat(sizes, axis=0)])

    assert (len(one.positions), one.face_count) == (len(other.positions), other.face_count)
    return cKDTree(places(other)).query(places(one))[1]


def differences(one, other, name="UVMap"):
    """The largest between the corners' points, and between their values of an attribute."""
    same = matching_corners(one, other)
    points = one.positions[one.corner_verts] - other.positions[other.corner_verts[same]]
    if name not in one.attributes:
        return np.abs(points).max(), 0.0
    a, b = (mesh.attributes[name] for mesh in (one, other))
    rows = {"POINT": "corner_verts", "EDGE": "corner_edges"}.get(a.domain)
    a, b = (x.values[getattr(m, rows)] if rows else x.values for x, m in ((a, one), (b, other)))
    return np.abs(points).max(), np.abs(a - b[same]).max()
