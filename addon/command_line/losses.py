"""Names what Blender's importers pass over, and what an output format cannot hold."""

import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..geometry.meshes import read_topology
from .gltf_file import GltfFile
from .obj_groups import GROUP
from .outputs import GLTF_SUFFIXES

_MOST_NAMES = 6
_MESH_FILE = {"faces", "loose edges", "modifiers", "colours", "UV map", "custom normals"}
_GLTF = {"materials", "further UV maps", "further colours", "animation", "shape keys", "skin"}
# What each format holds, of the kinds that `_content` finds. Point files hold none.
_HOLDS = {
    ".obj": _MESH_FILE | {"materials", "groups", "separate objects"},
    ".ply": _MESH_FILE | {"point attributes"},
    ".stl": {"faces", "modifiers"},
    **dict.fromkeys(GLTF_SUFFIXES, _MESH_FILE | _GLTF | {"separate objects"}),
}
_SAID_AS = {"point attributes": "attributes", "skin": "vertex groups"}
_GLTF_OBJECTS = ("MESH", "CURVE", "SURFACE", "FONT", "META", "ARMATURE", "EMPTY", "CAMERA", "LIGHT")
_PROCEDURAL = re.compile(r"TEX_(?!IMAGE|COORD)")
# Blender's own bookkeeping, and what the result tells of itself.
_NO_CONTENT = (
    *(".", "position", "material_index", "sharp_", "custom_normal", "subdiv_", "cyclic"),
    *("curve_type", "resolution", "normal_mode", "handle_", "nurbs_", "knots_mode"),
)
_IMPORTED_EXTENSIONS = re.compile(
    r"KHR_(lights_punctual|texture_transform|mesh_quantization|draco_mesh_compression"
    r"|animation_pointer|materials_(pbrSpecularGlossiness|unlit|clearcoat|transmission|specular"
    r"|sheen|ior|volume|emissive_strength|variants|anisotropy))"
    r"|EXT_(mesh_gpu_instancing|texture_webp|meshopt_compression)"
)
_OBJ_EXTRAS = {b"p": "points", b"surf": "free-form surfaces", b"curv2": "trimming curves"}
_STL_TRIANGLE = np.dtype([("numbers", "<f4", 12), ("colour", "<u2")])


def on_reading(path: Path, output: Path) -> list[str]:
    suffix = path.suffix.lower()
    if suffix in GLTF_SUFFIXES:
        lost = _unread_gltf(GltfFile(path), output.suffix.lower() in GLTF_SUFFIXES)
    else:
        reader = {".obj": _unread_obj, ".ply": _unread_ply, ".stl": _unread_stl}.get(suffix)
        lost = reader(path.read_bytes()) if reader else iter(())
    names = "; ".join(lost)
    return [f"Not kept on the way through Blender: {names}."] if names else []


def kinds_in(objects: Sequence[Any]) -> set[str]:
    return {kind for item in objects for kind, _ in _content(item)}


def on_writing(
    suffix: str, results: Sequence[Any], others: Sequence[Any], given: set[str]
) -> list[str]:
    """What a file with this ending lacks of the refined objects, and of the scene's others.

    `given` is `kinds_in` of the input. Faces and normals that the refining made are no loss.
    """
    if suffix == ".blend":
        return []
    lost: dict[str, list[str]] = {}
    if suffix in GLTF_SUFFIXES:
        results = [*results, *(item for item in others if _gltf_holds(item))]
        others = [item for item in others if not _gltf_holds(item)]
    elif len(results) > 1 and "separate objects" not in _HOLDS.get(suffix, ()):
        lost["separate objects"] = [item.name for item in results]
    held = _HOLDS.get(suffix, set()) | ({"faces", "custom normals"} - given)
    for item in results:
        for kind, name in _content(item):
            # glTF's rule for attributes of one's own.
            is_custom = suffix in GLTF_SUFFIXES and "attributes" in kind and name[:1] == "_"
            if kind not in held and not is_custom:
                lost.setdefault(_SAID_AS.get(kind, kind), []).append(name)
    if others:
        lost["other objects"] = [item.name for item in others]
    names = "; ".join(_listed(kind, names) for kind, names in lost.items())
    return [f"Not kept in {suffix}: {names}. Write .blend to keep everything."] if lost else []


def _listed(kind: str, names: Iterable[str]) -> str:
    own = [name for name in dict.fromkeys(names) if name]
    more = f" and {len(own) - _MOST_NAMES} more" if len(own) > _MOST_NAMES else ""
    return f"{kind} ({', '.join(own[:_MOST_NAMES])}{more})" if own else kind


def _gltf_holds(item: Any) -> bool:
    if item.type == "MESH":
        return bool(item.data.edges or item.modifiers or not item.data.vertices)
    return item.type in _GLTF_OBJECTS and not (item.type == "LIGHT" and item.data.type == "AREA")


def _content(item: Any) -> Iterator[tuple[str, str]]:
    """Each thing that an object has beside its points: its kind, and its name or nothing."""
    data, keys = item.data, getattr(item.data, "shape_keys", None)
    for material in filter(None, (slot.material for slot in item.material_slots)):
        yield "materials", material.name
        if any(_PROCEDURAL.match(node.type) for node in getattr(material.node_tree, "nodes", ())):
            yield "procedural textures", material.name
    kinds = {modifier.type for modifier in item.modifiers}
    yield from (("modifiers", modifier.name) for modifier in item.modifiers)
    skin = "skin" if "ARMATURE" in kinds else "vertex groups"
    yield from ((skin, group.name) for group in item.vertex_groups)
    # Applying any other modifier takes the keys away.
    shapes = "shape keys under modifiers" if kinds - {"ARMATURE"} else "shape keys"
    yield from ((shapes, block.name) for block in (keys.key_blocks[1:] if keys else ()))
    for animated in filter(None, (getattr(it, "animation_data", None) for it in (item, keys))):
        if animated.action or animated.nla_tracks:
            yield "animation", ""
    if item.type == "MESH":
        if data.polygons:
            yield "faces", ""
            if not np.bincount(read_topology(data)[3], minlength=len(data.edges)).all():
                yield "loose edges", ""
        if data.has_custom_normals:
            yield "custom normals", ""
    for layer in getattr(data, "attributes", ()):
        if not layer.name.startswith(_NO_CONTENT):
            yield _kind_of(layer, data), "" if layer.name == GROUP else layer.name


def _kind_of(layer: Any, data: Any) -> str:
    if layer.name == GROUP:
        return "groups"
    if layer.name in getattr(data, "uv_layers", ()):
        return "UV map" if layer.name == data.uv_layers.active.name else "further UV maps"
    if layer.name in data.color_attributes:
        first = getattr(data.color_attributes, "active_color", None) or data.color_attributes[0]
        return "colours" if layer.name == first.name else "further colours"
    return "point attributes" if layer.domain == "POINT" else "attributes"


def _unread_obj(data: bytes) -> Iterator[str]:
    found = set(re.findall(rb"\n[ \t]*(p|surf|curv2)[ \t]", data))
    yield from (name for keyword, name in _OBJ_EXTRAS.items() if keyword in found)


def _ply_header(data: bytes) -> list[list[str]]:
    """Its lines, as words."""
    head = data[: max(data.find(b"end_header"), 0)].decode(errors="replace")
    return [line.split() for line in head.splitlines() if line.strip()]


def _unread_ply(data: bytes) -> Iterator[str]:
    lost: dict[str, list[str]] = {}
    element = ""
    for words in _ply_header(data):
        if words[0] == "element":
            element = words[1] if words[2:] != ["0"] else ""
            if element not in ("", "vertex", "face", "edge", "tristrips"):
                lost.setdefault("elements", []).append(element)
        elif words[0] == "property":
            is_topology = re.fullmatch(r"vertex_ind(ex|ices)|vertex[12]", words[-1])
            in_faces = element in ("face", "edge", "tristrips") and not is_topology
            if in_faces or (element == "vertex" and words[1] == "list"):
                lost.setdefault(f"{element} properties", []).append(words[-1])
        elif [word.lower() for word in words[:2]] == ["comment", "texturefile"]:
            lost.setdefault("the texture's name", []).append(" ".join(words[2:]))
    return (_listed(kind, names) for kind, names in lost.items())


def _unread_stl(data: bytes) -> Iterator[str]:
    if len(data) == 84 + _STL_TRIANGLE.itemsize * int.from_bytes(data[80:84], "little"):
        colours = np.frombuffer(data, _STL_TRIANGLE, offset=84)["colour"]
        # Some programs pad these bytes with spaces.
        if b"COLOR=" in data[:80] or not np.isin(colours, (0, 0x2020)).all():
            yield "the colours of the faces"
    elif len(solids := re.findall(rb"^\s*solid\b[ \t]*(.*?)\s*$", data, re.MULTILINE)) > 1:
        yield _listed("the division into solids", (n.decode(errors="replace") for n in solids))


def _unread_gltf(file: GltfFile, to_gltf: bool) -> Iterator[str]:
    if unknown := [
        n for n in file.items("extensionsUsed") if not _IMPORTED_EXTENSIONS.fullmatch(n)
    ]:
        yield _listed("extensions", unknown)
    if to_gltf and file.items("animations"):
        yield "the order and the exact keys of the animations"
    if not to_gltf and any("TANGENT" in item["attributes"] for item in file.primitives()):
        yield "tangents"
    if not to_gltf and (notice := file.json["asset"].get("copyright")):
        yield f"the copyright ({notice})"
    if "extras" in file.json or "extras" in file.json["asset"]:
        yield "the extras of the file as a whole"
