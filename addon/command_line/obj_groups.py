"""The groups of an OBJ file, which Blender's importer drops or cuts apart, as a face attribute."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ..geometry.attributes import read_array, read_values, write_values

# Each face's number in the mesh's list of group names, which is a custom property of this name.
GROUP = "obj_group"
_STATEMENT = re.compile(rb"^[ \t]*([og])(?:[ \t]+(.*?))?[ \t\r]*$", re.MULTILINE)
_FACE = re.compile(rb"^[ \t]*f[ \t]", re.MULTILINE)


def read(data: bytes, warnings: list[str]) -> None:
    """Mark the faces that were just imported from `data`. They are in the file's order."""
    runs: dict[str, list[tuple[str, int]]] = {}
    owner = group = ""
    pieces = [None, None, *_STATEMENT.split(data)]
    for kind, name, text in zip(*[iter(pieces)] * 3, strict=True):
        name = (name or b"").decode(errors="replace")
        owner, group = (name, "") if kind == b"o" else (owner, name)
        if count := len(_FACE.findall(text or b"")):
            runs.setdefault(owner, []).append((group, count))
    meshes = {item.name: item.data for item in bpy.data.objects if item.type == "MESH"}
    for owner, own in runs.items():
        groups, counts = zip(*own, strict=True)
        if not any(groups):
            continue
        mesh: Any = next(iter(meshes.values())) if len(meshes) == 1 else meshes.get(owner)
        if mesh is None or len(mesh.polygons) != sum(counts):
            names = ", ".join(filter(None, dict.fromkeys(groups)))
            warnings.append(f"Blender reads other faces, so these groups are not kept: {names}.")
            continue
        numbers = {name: index for index, name in enumerate(dict.fromkeys(groups))}
        write_values(mesh, GROUP, "INT", "FACE", np.repeat([numbers[g] for g in groups], counts))
        mesh[GROUP] = list(numbers)


def write(path: Path, objects: Sequence[Any], warnings: list[str]) -> None:
    """Add the groups of `objects` to the file that Blender has just exported."""
    grouped = {
        item.name.replace(" ", "_").encode(): item
        for item in objects
        if item.type == "MESH" and GROUP in item.data and GROUP in item.data.attributes
    }
    if not grouped:
        return
    plain = path.rename(path.with_suffix(".plain"))
    groups: Iterator[str] = iter(())
    last = ""
    with plain.open("rb") as source, path.open("wb") as output:
        for line in source:
            if line.startswith(b"f "):
                if (group := next(groups, "")) != last:
                    output.write(f"g {group or 'default'}\n".encode())
                last = group
            elif line.startswith(b"o "):
                item = grouped.pop(line[2:].strip(), None)
                groups = iter(()) if item is None else _in_export_order(item)
            output.write(line)
    plain.unlink()
    warnings += [f"The groups of {item.name} are not kept." for item in grouped.values()]


def _in_export_order(item: Any) -> Iterator[str]:
    """The exporter sorts the faces by material."""
    mesh = item.evaluated_get(bpy.context.evaluated_depsgraph_get()).data
    if GROUP not in mesh.attributes:
        return iter(())
    order = np.argsort(read_array(mesh.polygons, "material_index", np.int32), kind="stable")
    names = dict(enumerate(item.data[GROUP]))
    return (names.get(number, "") for number in read_values(mesh.attributes[GROUP])[order].tolist())
