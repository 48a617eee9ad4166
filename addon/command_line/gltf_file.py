"""A glTF 2.0 file as its JSON and bytes, so that what is not changed is written back as it came."""

import base64
import json
import mimetypes
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

import numpy as np

from ...kernels.errors import RefineError
from ...kernels.geometry import Array

_TYPES = {5120: "i1", 5121: "u1", 5122: "<i2", 5123: "<u2", 5125: "<u4", 5126: "<f4"}
_WIDTHS = {"SCALAR": 1, "VEC2": 2, "VEC3": 3, "VEC4": 4, "MAT4": 16}
_VERTEX_BUFFER, _INDEX_BUFFER = 34962, 34963


@contextmanager
def checking(path: Path) -> Iterator[None]:
    """Whatever is missing or out of range in this block is the file's fault."""
    try:
        yield
    except RefineError:
        raise
    except (LookupError, ValueError, TypeError, AttributeError, struct.error) as error:
        raise RefineError(
            f"{path} is no whole glTF 2.0 file ({type(error).__name__}: {error}). Export it again."
        ) from None


class GltfFile:
    """Every index stays as it is, since unknown extensions may hold one."""

    def __init__(self, path: Path) -> None:
        self.path, data = path, memoryview(path.read_bytes())
        self._buffers: dict[int, memoryview] = {}
        # The bytes of the views that were added.
        self._new: dict[int, memoryview] = {}
        self._spare: dict[str, list[int]] = {"accessors": [], "bufferViews": []}
        with checking(path):
            if bytes(data[:4]) == b"glTF":
                stop = 20 + struct.unpack_from("<I", data, 12)[0]
                if bytes(data[stop + 4 : stop + 8]) == b"BIN\0":
                    self._buffers[0] = data[stop + 8 :]
                data = data[20:stop]
            self.json: dict[str, Any] = json.loads(bytes(data))
            if not self.json["asset"]["version"].startswith("2."):
                raise ValueError(f"its version is {self.json['asset']['version']}")

    def items(self, kind: str) -> list[Any]:
        found: list[Any] = self.json.get(kind, [])
        return found

    def primitives(self) -> list[Any]:
        return [item for mesh in self.items("meshes") for item in mesh.get("primitives", ())]

    def is_compressed(self) -> bool:
        used = self.items("extensionsUsed")
        return any(name.endswith(("mesh_compression", "meshopt_compression")) for name in used)

    def read(self, index: int) -> Array:
        """An accessor as (count, components); normalized integers as the floats they stand for."""
        accessor = self.json["accessors"][index]
        dtype, width = np.dtype(_TYPES[accessor["componentType"]]), _WIDTHS[accessor["type"]]
        values: Array
        if "bufferView" in accessor:
            values = self._rows(accessor, accessor["count"], width, dtype)
        else:
            values = np.zeros((accessor["count"], width), dtype)
        if sparse := accessor.get("sparse"):
            kind = np.dtype(_TYPES[sparse["indices"]["componentType"]])
            places = self._rows(sparse["indices"], sparse["count"], 1, kind)[:, 0]
            values[places] = self._rows(sparse["values"], sparse["count"], width, dtype)
        if accessor.get("normalized"):
            values = np.maximum(values / np.iinfo(dtype).max, -1).astype(np.float32)
        return values

    def release(self, accessors: set[int]) -> None:
        """Let `add` use the places of these accessors and their views, where nothing else does."""
        used = {index for primitive in self.primitives() for index in accessors_of(primitive)}
        for key in ("input", "output", "inverseBindMatrices"):
            used.update(_values_of(key, [self.items("animations"), self.items("skins")]))
        for instances in _values_of("attributes", self.items("nodes"), dict):
            used.update(value for value in instances.values() if isinstance(value, int))
        spare = sorted(accessors - used)
        kept = [item for index, item in enumerate(self.items("accessors")) if index not in spare]
        views = set(_values_of("bufferView", [self.json["accessors"][index] for index in spare]))
        views -= set(_values_of("bufferView", self.json | {"accessors": kept}))
        self._spare = {"accessors": spare, "bufferViews": sorted(views)}

    def add(self, values: Array, *, are_indices: bool = False, with_range: bool = False) -> int:
        """A new accessor for (count, components) values."""
        count, width = values.shape
        view: dict[str, int] = {"target": _INDEX_BUFFER if are_indices else _VERTEX_BUFFER}
        rows = np.ascontiguousarray(values).view(np.uint8)
        if not are_indices and rows.shape[1] % 4:
            rows = np.pad(rows, ((0, 0), (0, -rows.shape[1] % 4)))
            view["byteStride"] = rows.shape[1]
        accessor: dict[str, Any] = {
            "bufferView": self._add_view(view, rows.reshape(-1).data),
            "componentType": next(code for code, name in _TYPES.items() if values.dtype == name),
            "type": list(_WIDTHS)[width - 1],
            "count": count,
        }
        if with_range:
            accessor |= {"min": values.min(axis=0).tolist(), "max": values.max(axis=0).tolist()}
        return self._place("accessors", accessor)

    def write(self, path: Path, warnings: list[str]) -> None:
        """One buffer and the images go into a .glb file, or beside a .gltf file."""
        for index in self._spare["accessors"]:
            self.json["accessors"][index] = {"componentType": 5126, "type": "SCALAR", "count": 1}
        for index in self._spare["bufferViews"]:
            self.json["bufferViews"][index], self._new[index] = {}, memoryview(bytes(4))
        self._bring_images(path, warnings)
        parts: list[bytes | memoryview] = []
        size = 0
        with checking(self.path):
            for index, view in enumerate(self.items("bufferViews")):
                data = self._view(index)
                view |= {"buffer": 0, "byteOffset": size, "byteLength": len(data)}
                parts += [data, bytes(-len(data) % 4)]
                size += len(data) + len(parts[-1])
        binary = path.with_suffix(".bin") if path.suffix == ".gltf" else path
        self.json["buffers"] = [{"byteLength": size}]
        if binary == path:
            text = json.dumps(self.json, separators=(",", ":")).encode()
            text += b" " * (-len(text) % 4)
            if (total := 28 + len(text) + size) >= 2**32:
                raise RefineError("A .glb file ends at 4 GB. Write .gltf, or use a lower level.")
            head = struct.pack("<4sIII4s", b"glTF", 2, total, len(text), b"JSON")
            parts[:0] = [head, text, struct.pack("<I4s", size, b"BIN\0")]
        else:
            self.json["buffers"][0]["uri"] = quote(binary.name)
            path.write_text(json.dumps(self.json, indent=1), encoding="utf-8")
        with binary.open("wb") as file:
            file.writelines(parts)

    def _bring_images(self, path: Path, warnings: list[str]) -> None:
        copies: dict[Path, Path] = {}
        for index, image in enumerate(self.items("images")):
            uri = image.get("uri", "data:")
            if uri.startswith("data:") or "://" in uri:
                continue
            name = Path(unquote(uri))
            source = self.path.parent / name
            if not source.is_file():
                warnings.append(f"The texture {source} is missing.")
            elif path.suffix == ".glb":
                image["bufferView"] = self._add_view({}, memoryview(source.read_bytes()))
                kind = mimetypes.guess_type(name.name)[0] or f"image/{name.suffix[1:].lower()}"
                image.setdefault("mimeType", kind)
                del image["uri"]
            else:
                if name.anchor or ".." in name.parts:
                    name = copies.setdefault(name, Path(f"{path.stem}_{index}_{name.name}"))
                    image["uri"] = quote(name.name)
                (path.parent / name).parent.mkdir(parents=True, exist_ok=True)
                (path.parent / name).write_bytes(source.read_bytes())

    def _add_view(self, view: dict[str, int], data: memoryview) -> int:
        index = self._place("bufferViews", view)
        self._new[index] = data
        return index

    def _place(self, kind: str, item: dict[str, Any]) -> int:
        items = self.json.setdefault(kind, [])
        index = self._spare[kind].pop(0) if self._spare[kind] else len(items)
        items[index : index + 1] = [item]
        return index

    def _rows(self, place: Any, count: int, width: int, dtype: np.dtype[Any]) -> Array:
        index = place["bufferView"]
        stride = self.json["bufferViews"][index].get("byteStride", width * dtype.itemsize)
        strides, offset = (stride, dtype.itemsize), place.get("byteOffset", 0)
        return np.ndarray((count, width), dtype, self._view(index), offset, strides).copy()

    def _view(self, index: int) -> memoryview:
        if index in self._new:
            return self._new[index]
        view = self.json["bufferViews"][index]
        if view["buffer"] not in self._buffers:
            uri = self.json["buffers"][view["buffer"]]["uri"]
            self._buffers[view["buffer"]] = memoryview(
                base64.b64decode(uri.partition(",")[2])
                if uri.startswith("data:")
                else (self.path.parent / unquote(uri)).read_bytes()
            )
        data = self._buffers[view["buffer"]][view.get("byteOffset", 0) :][: view["byteLength"]]
        if len(data) < view["byteLength"]:
            raise ValueError("a buffer is cut short")
        return data


def accessors_of(primitive: Any) -> set[int]:
    tables = (primitive["attributes"], *primitive.get("targets", ()))
    found = {index for table in tables for index in table.values()}
    return found | ({primitive["indices"]} if "indices" in primitive else set())


def _values_of(key: str, tree: Any, kind: type = int) -> Iterator[Any]:
    """The values of that key and type, at any depth."""
    if isinstance(tree, dict):
        if isinstance(tree.get(key), kind):
            yield tree[key]
        tree = list(tree.values())
    for branch in tree if isinstance(tree, list) else ():
        yield from _values_of(key, branch, kind)
