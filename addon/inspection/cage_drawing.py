"""The lines of the cage overlays, ready to draw."""

from typing import Any

import bmesh
import gpu
import numpy as np
from gpu_extras.batch import batch_for_shader

from ...kernels.geometry import Array
from ..geometry.attributes import read_positions, read_values
from ..names import ON_CAGE
from .bounds import evaluated_parts

# Edit Mode has no bulk calls, and the edges of a denser cage sink in by less than a pixel.
_MOST_EDGES = 20_000
# How far under the surface an edge is still drawn, as a share of the longest edge beside it.
_DEPTH = 0.6


class SurfaceLines:
    """The edges of a modifier's result that lie on edges of its cage."""

    def __init__(self, item: Any, depsgraph: Any) -> None:
        self._batch = None
        with evaluated_parts(item, depsgraph) as (mesh, _):
            if mesh is not None and ON_CAGE in mesh.attributes and not item.data.is_editmode:
                edges = read_values(mesh.attributes[".edge_verts"])
                chosen = edges[read_values(mesh.attributes[ON_CAGE])]
                self._batch = _batch(read_positions(mesh)[chosen])

    def draw(self, context: Any, item: Any) -> None:
        theme = context.preferences.themes[0].view_3d
        _draw(context, item, self._batch, (*theme.wire, 1))


class BuriedEdges:
    """The edges of a mesh in Edit Mode, drawn through a surface that bulges over them."""

    def __init__(self, item: Any, depsgraph: Any) -> None:
        cage: Any = bmesh.from_edit_mesh(item.data)
        edges = cage.edges if len(cage.edges) <= _MOST_EDGES else ()
        cage.verts.index_update()
        rows = []
        for edge in edges:
            if not edge.hide and (faces := edge.link_faces):
                one, other = edge.verts
                normals = (*faces[0].normal, *faces[-1].normal)
                rows.append((*one.co, *other.co, *normals, one.index, other.index, edge.select))
        table = np.array(rows, np.float32).reshape(-1, 15)
        self._ends, self._normals = (table[:, at : at + 6].reshape(-1, 2, 3) for at in (0, 6))
        self._selected = table[:, 14] > 0
        verts = np.unique(table[:, 12:14], return_inverse=True)[1].reshape(-1, 2)
        lengths = np.linalg.norm(self._ends[:, 0] - self._ends[:, 1], axis=1)
        longest = np.zeros(verts.size, np.float32)
        np.maximum.at(longest, verts, lengths[:, None])
        self._depths = _DEPTH * longest[verts][..., None]

    def draw(self, context: Any, item: Any) -> None:
        view = context.region_data
        eye = np.array((view.view_matrix @ item.matrix_world).inverted_safe(), np.float32)[:3]
        to_eye = eye[:, 3] - self._ends if view.is_perspective else 0 * self._ends + eye[:, 2]
        distances = np.maximum(np.linalg.norm(to_eye, axis=2, keepdims=True), 1e-20)
        depths = np.minimum(self._depths, distances / 2) if view.is_perspective else self._depths
        # Along the line of sight, so that each edge stays where it is on the screen.
        ends = self._ends + to_eye * (depths / distances)
        faces_eye = ((self._normals * to_eye).sum(axis=2) > 0).any(axis=1)
        theme = context.preferences.themes[0].view_3d
        for selected, colour in ((False, theme.wire_edit), (True, theme.edge_select)):
            chosen = faces_eye & (self._selected == selected)
            _draw(context, item, _batch(ends[chosen]), (*colour, 0.9))


def _shader() -> Any:
    return gpu.shader.from_builtin("POLYLINE_UNIFORM_COLOR")


def _batch(ends: Array) -> Any:
    content: Any = {"pos": np.ascontiguousarray(ends, np.float32).reshape(-1, 3)}
    return batch_for_shader(_shader(), "LINES", content) if len(ends) else None


def _draw(context: Any, item: Any, batch: Any, colour: tuple[float, ...]) -> None:
    if batch is None:
        return
    shader, view = _shader(), context.region_data
    shader.bind()
    shader.uniform_float("viewportSize", (context.region.width, context.region.height))
    shader.uniform_float("lineWidth", context.preferences.system.ui_scale)
    shader.uniform_float("color", colour)
    # Just in front of the faces that the lines lie on.
    projection = view.window_matrix.copy()
    if view.is_perspective:
        projection[2][3] *= 1.003
    else:
        projection[2][3] += 0.003 * view.view_distance * projection[2][2]
    gpu.state.depth_test_set("LESS_EQUAL")
    gpu.state.blend_set("ALPHA")
    matrices: Any = gpu.matrix
    with matrices.push_pop(), matrices.push_pop_projection():
        matrices.load_projection_matrix(projection)
        matrices.multiply_matrix(item.matrix_world)
        batch.draw(shader)
    gpu.state.blend_set("NONE")
    gpu.state.depth_test_set("NONE")
