"""The triangles of one glTF mesh as a Blender mesh, and the refined mesh as glTF primitives."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import bpy
import numpy as np

from ...kernels.geometry import Array, MeshData
from ..geometry import shape_keys
from ..geometry.attributes import read_array, write_values
from .gltf_file import GltfFile

_TRIANGLES, _STRIP, _FAN = 4, 5, 6
_FLOAT_TYPES = {1: "FLOAT", 2: "FLOAT2", 3: "FLOAT_VECTOR", 4: "FLOAT_COLOR"}
_NORMALS, _JOINT = "custom_normal", "joint "
# These refer to materials and attributes, and to no vertex or triangle by its number.
_LASTING_EXTENSIONS = ("KHR_materials_variants", "EXT_mesh_features", "EXT_structural_metadata")
# Attributes by morph target, where the base is -1, and by name.
_Key = tuple[int, str]


class _Part(NamedTuple):
    """One primitive, with only the vertices that it uses."""

    primitive: Any
    corners: Array
    values: dict[_Key, Array]


def has_triangles(primitive: Any) -> bool:
    return primitive.get("mode", _TRIANGLES) >= _TRIANGLES and "POSITION" in primitive["attributes"]


class GltfMesh:
    def __init__(self, file: GltfFile, index: int) -> None:
        self._file, mesh = file, file.json["meshes"][index]
        self.name: str = mesh.get("name") or f"Mesh_{index}"
        self._others = [item for item in mesh["primitives"] if not has_triangles(item)]
        self._parts = [_read(file, item) for item in mesh["primitives"] if has_triangles(item)]
        self._keys = {key: rows for part in self._parts for key, rows in part.values.items()}
        self._names = {key: f"gltf {number}" for number, key in enumerate(self._keys)}
        self._morphs = [key for key in self._keys if key[1] == "POSITION" and key[0] >= 0]

    def build(self) -> Any:
        """A new Blender mesh. What may jump at a seam is on its corners, and so outlasts a weld."""
        positions = self._joined((-1, "POSITION"))
        starts = np.cumsum([0, *(len(part.values[-1, "POSITION"]) for part in self._parts)])
        corners = np.concatenate([p.corners + s for p, s in zip(self._parts, starts, strict=False)])
        mesh: Any = bpy.data.meshes.new(self.name)
        if len(corners) == 0:
            return mesh
        mesh.vertices.add(len(positions))
        mesh.loops.add(len(corners))
        mesh.polygons.add(len(corners) // 3)
        mesh.polygons.foreach_set("loop_start", np.arange(0, len(corners), 3, dtype=np.uint32))
        write_values(mesh, "position", "FLOAT_VECTOR", "POINT", positions)
        write_values(mesh, ".corner_vert", "INT", "CORNER", corners)
        mesh.update(calc_edges=True)
        owners = np.repeat(range(len(self._parts)), [len(p.corners) // 3 for p in self._parts])
        write_values(mesh, "material_index", "INT", "FACE", owners)
        for key in filter(_is_on_corners, self._keys):
            values, name = self._joined(key)[corners], self._names[key]
            if key == (-1, "NORMAL"):
                # Flat shading stays flat, and then follows the new faces.
                own = np.repeat(_face_normals(positions[corners]), 3, axis=0)
                if ((values * own).sum(axis=1) < 0.9999)[own.any(axis=1)].any():
                    write_values(mesh, _NORMALS, "FLOAT_VECTOR", "CORNER", values)
            elif values.dtype.kind == "f":
                write_values(mesh, name, _FLOAT_TYPES[values.shape[1]], "CORNER", values)
            else:
                for index, column in enumerate(values.T):
                    write_values(mesh, f"{name} {index}", "INT", "CORNER", column.astype(np.int32))
        for (target, name), rows in self._keys.items():
            if target < 0 and name.startswith("_") and rows.shape[1] == 1:
                # Under its own name too, for options such as Tolerance Scale.
                write_values(mesh, name, "FLOAT", "POINT", self._joined((target, name)))
        self._write_weights(mesh)
        holder: Any = bpy.data.objects.new("keys", mesh)
        if self._morphs:
            holder.shape_key_add(from_mix=False)
        for key in self._morphs:
            block = holder.shape_key_add(from_mix=False)
            block.points.foreach_set("co", (positions + self._joined(key)).reshape(-1))
        bpy.data.objects.remove(holder)
        return mesh

    def primitives(self, mesh: Any, geometry: MeshData, warnings: list[str]) -> list[Any]:
        """Those of the refined `mesh`, with new accessors. Lines and points stay as they were."""
        triangles = read_array(mesh.loop_triangles, "loops", np.uint32, 3).view(np.int32)
        faces = np.searchsorted(geometry.face_offsets, triangles[:, 0], "right") - 1
        owners = geometry.attributes["material_index"].values[faces]
        on_points = {(-1, "POSITION"): geometry.positions, **self._skin(geometry)}
        if self._morphs:
            for key, shape in zip(self._morphs, shape_keys.read(mesh)[1].values(), strict=True):
                on_points[key] = shape.values - geometry.positions
        found = []
        for index, part in enumerate(self._parts):
            if len(corners := triangles[owners == index].reshape(-1)):
                on_corners = self._on_corners(part, geometry, corners)
                vertices = geometry.corner_verts[corners]
                firsts, indices = _shared(vertices, list(on_corners.values()))
                values = {key: rows[vertices[firsts]] for key, rows in on_points.items()}
                values |= {key: rows[firsts] for key, rows in on_corners.items()}
                found.append(self._primitive(part.primitive, values, indices, warnings))
        return found + self._others

    def _joined(self, key: _Key) -> Array:
        """The values of all parts' vertices; zero where a part has none."""
        own = [part.values[key] for part in self._parts if key in part.values]
        width, dtype = max(rows.shape[1] for rows in own), np.result_type(*own)
        blocks = []
        for part in self._parts:
            blocks.append(np.zeros((len(part.values[-1, "POSITION"]), width), dtype))
            if (rows := part.values.get(key)) is not None:
                blocks[-1][:, : rows.shape[1]] = rows
        return np.concatenate(blocks)

    def _joint_sets(self) -> range:
        return range(sum(name.startswith("JOINTS_") for _, name in self._keys))

    def _write_weights(self, mesh: Any) -> None:
        if sets := self._joint_sets():
            joints = np.hstack([self._joined((-1, f"JOINTS_{index}")) for index in sets])
            weights = np.hstack([self._joined((-1, f"WEIGHTS_{index}")) for index in sets])
            for joint in np.unique(joints[weights > 0]):
                own = (weights * (joints == joint)).sum(axis=1)
                write_values(mesh, f"{_JOINT}{joint}", "FLOAT", "POINT", own)

    def _skin(self, geometry: MeshData) -> dict[_Key, Array]:
        """Each vertex's strongest joints, as many as the input had room for."""
        if not (sets := self._joint_sets()):
            return {}
        weights = np.zeros((len(geometry.positions), 4 * len(sets)), np.float32)
        joints = np.zeros(weights.shape, np.uint16)
        for name, attribute in geometry.attributes.items():
            if name.startswith(_JOINT):
                rows = np.flatnonzero(attribute.values > 0)
                rows = rows[attribute.values[rows] > weights[rows].min(axis=1)]
                places = rows, weights[rows].argmin(axis=1)
                weights[places], joints[places] = attribute.values[rows], int(name[len(_JOINT) :])
        order = np.argsort(-weights, axis=1, kind="stable")
        weights /= np.maximum(weights.sum(axis=1, keepdims=True), np.float32(1e-30))
        return {
            (-1, f"{name}_{index}"): np.take_along_axis(values, order[:, 4 * index :][:, :4], 1)
            for name, values in (("JOINTS", joints), ("WEIGHTS", weights))
            for index in sets
        }

    def _on_corners(self, part: _Part, geometry: MeshData, corners: Array) -> dict[_Key, Array]:
        attributes, found = geometry.attributes, {}
        if _NORMALS in attributes:
            normals = attributes[_NORMALS]
            places = geometry.corner_verts[corners] if normals.domain == "POINT" else corners
            if normals.values[places].any():
                found[-1, "NORMAL"] = normals.values[places]
        elif (-1, "NORMAL") in part.values:
            flat = _face_normals(geometry.positions[geometry.corner_verts[corners]])
            found[-1, "NORMAL"] = np.repeat(flat, 3, axis=0)
        for key, given in part.values.items():
            name, width = self._names[key], given.shape[1]
            if name in attributes:
                found[key] = attributes[name].values[corners].reshape(len(corners), -1)[:, :width]
            elif f"{name} 0" in attributes:
                columns = [attributes[f"{name} {index}"].values[corners] for index in range(width)]
                found[key] = np.column_stack(columns).astype(given.dtype)
        return found

    def _primitive(
        self, old: Any, values: dict[_Key, Array], indices: Array, warnings: list[str]
    ) -> Any:
        if (-1, "NORMAL") in values:
            normals = values[-1, "NORMAL"]
            normals[~normals.any(axis=1)] = (0, 0, 1)
            if (-1, "TANGENT") in values:
                values[-1, "TANGENT"] = _tangents(values[-1, "TANGENT"], normals)
        tables: list[dict[str, int]] = [{} for _ in range(1 + len(old.get("targets", ())))]
        for (target, name), rows in values.items():
            if target + 1 < len(tables):
                tables[target + 1][name] = self._file.add(rows, with_range=name == "POSITION")
        small = indices.astype(np.uint16 if indices.max() < 65535 else np.uint32)
        new = old | {"attributes": tables[0], "mode": _TRIANGLES}
        new["indices"] = self._file.add(small[:, None], are_indices=True)
        if "targets" in old:
            new["targets"] = tables[1:]
        if "extensions" in old:
            given = new.pop("extensions")
            if kept := {name: given[name] for name in given if name in _LASTING_EXTENSIONS}:
                new["extensions"] = kept
            for name in given.keys() - kept.keys():
                warnings.append(f"{self.name}: {name} is not kept, as it may number the vertices.")
        return new


def _read(file: GltfFile, primitive: Any) -> _Part:
    values = {key: file.read(index) for key, index in _attributes(primitive)}
    if "indices" in primitive:
        order = file.read(primitive["indices"])[:, 0].astype(np.int64)
    else:
        order = np.arange(len(values[-1, "POSITION"]), dtype=np.int64)
    mode, first = primitive.get("mode", _TRIANGLES), np.arange(max(len(order) - 2, 0))
    if mode == _STRIP:
        order = order[np.column_stack([first, first + 1 + first % 2, first + 2 - first % 2])]
    elif mode == _FAN:
        order = order[np.column_stack([first + 1, first + 2, 0 * first])]
    triangles = order.reshape(-1, 3)
    # Strips are joined by triangles that repeat a vertex.
    triangles = triangles[(triangles != np.roll(triangles, 1, axis=1)).all(axis=1)]
    used, corners = np.unique(triangles.reshape(-1), return_inverse=True)
    for key, rows in values.items():
        # Other whole numbers are quantized lengths and directions.
        is_label = key[1].startswith(("_", "JOINTS_"))
        values[key] = rows[used] if is_label else rows[used].astype(np.float32)
    return _Part(primitive, corners, values)


def _attributes(primitive: Any) -> Iterator[tuple[_Key, int]]:
    for target, table in enumerate((primitive["attributes"], *primitive.get("targets", ())), -1):
        for name, index in table.items():
            yield (target, name), index


def _is_on_corners(key: _Key) -> bool:
    return not key[1].startswith(("POSITION", "JOINTS_", "WEIGHTS_"))


def _unit(vectors: Array) -> Array:
    lengths = np.linalg.norm(vectors.astype(np.float64), axis=1, keepdims=True)
    unit: Array = (vectors / np.where(lengths > 0, lengths, 1)).astype(np.float32)
    return unit


def _face_normals(corners: Array) -> Array:
    a, b, c = (corners[index::3].astype(np.float64) for index in range(3))
    return _unit(np.cross(b - a, c - a))


def _tangents(blended: Array, normals: Array) -> Array:
    """Made square to the normals again. The fourth number is the handedness."""
    along = blended[:, :3] - normals * (blended[:, :3] * normals).sum(axis=1, keepdims=True)
    lost = np.linalg.norm(along, axis=1) < 1e-4
    along[lost] = np.cross(normals[lost], np.eye(3)[abs(normals[lost]).argmin(axis=1)])
    return np.column_stack([_unit(along), np.where(blended[:, 3] < 0, -1, 1).astype(np.float32)])


def _shared(vertices: Array, columns: Sequence[Array]) -> tuple[Array, Array]:
    """One corner for each glTF vertex, and the indices. Corners that agree share a vertex."""
    slack = [1e-5 * abs(rows).max() if rows.dtype.kind == "f" else None for rows in columns]
    left, leader = np.arange(len(vertices)), np.empty(vertices.max() + 1, np.int64)
    indices, firsts, count = np.empty(len(vertices), np.int64), [], 0
    while len(left):
        leader[vertices[left]] = left
        leaders, same = leader[vertices[left]], np.ones(len(left), bool)
        for rows, most in zip(columns, slack, strict=True):
            own, other = rows[left], rows[leaders]
            same &= ~(own != other if most is None else abs(own - other) > most).any(axis=1)
        firsts.append(left[leaders == left])
        indices[firsts[-1]] = count + np.arange(len(firsts[-1]))
        indices[left[same]] = indices[leaders[same]]
        left, count = left[~same], count + len(firsts[-1])
    return np.concatenate(firsts), indices
