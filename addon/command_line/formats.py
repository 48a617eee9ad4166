"""Files to scene and back, through Blender's own importers and exporters."""

import codecs
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import addon_utils
import bpy

from ...kernels.errors import RefineError
from . import losses, obj_groups
from .gltf_file import GltfFile
from .outputs import GLTF_SUFFIXES, Job

# These hold a whole scene with its transforms, and know which way is up.
SCENE_SUFFIXES = (".blend", *GLTF_SUFFIXES)
_ops: Any = bpy.ops


def start_empty() -> None:
    _ops.wm.read_homefile(use_empty=True, use_factory_startup=True)


def load(job: Job, warnings: list[str]) -> None:
    """Replace the open file by the job's input."""
    path, suffix = str(job.input.absolute()), job.input.suffix.lower()
    if suffix == ".blend":
        _finish(_ops.wm.open_mainfile, filepath=path, load_ui=True)
        return
    start_empty()
    if suffix == ".obj":
        _check_obj(data := job.input.read_bytes())
        _finish(_ops.wm.obj_import, filepath=path, **_obj_axes(job.output))
        obj_groups.read(data, warnings)
    elif suffix == ".ply":
        _finish(_ops.wm.ply_import, filepath=path)
    elif suffix == ".stl":
        _finish(_ops.wm.stl_import, filepath=path)
    else:
        _enable_gltf()
        _finish(_ops.import_scene.gltf, filepath=path, disable_bone_shape=True, loglevel=30)
    warnings += losses.on_reading(job.input, job.output)


def save(job: Job, path: Path, results: Sequence[Any], warnings: list[str]) -> None:
    """Write the scene to `path`, or only `results` where the format holds no scene."""
    if path.suffix == ".blend":
        _finish(_ops.wm.save_as_mainfile, filepath=str(path), copy=True)
        return
    layer: Any = bpy.context.view_layer
    for item in layer.objects:
        item.select_set(False)
    for item in results:
        _select_for_export(item)
    if path.suffix in SCENE_SUFFIXES:
        _enable_gltf()
        _finish(
            _ops.export_scene.gltf,
            filepath=str(path),
            export_format="GLB" if path.suffix == ".glb" else "GLTF_SEPARATE",
            export_apply=True,
            use_mesh_edges=True,
            export_cameras=True,
            export_lights=True,
            export_extras=True,
            export_attributes=True,
            **_gltf_options(job.input),
        )
        return
    common = {"filepath": str(path), "export_selected_objects": True}
    if path.suffix == ".obj":
        colours = any(item.type == "MESH" and item.data.color_attributes for item in results)
        materials = any(item.material_slots for item in results)
        options = {"export_colors": colours, "export_materials": materials}
        if materials and any(image.packed_file for image in bpy.data.images):
            warnings.append("OBJ cannot hold packed textures. Write .blend or glTF to keep them.")
        options["export_pbr_extensions"] = _has_pbr_materials(job.input)
        _finish(_ops.wm.obj_export, **common, **options, **_obj_axes(job.input))
        obj_groups.write(path, results, warnings)
    elif path.suffix == ".ply":
        normals = any(item.type == "MESH" and item.data.has_custom_normals for item in results)
        _finish(_ops.wm.ply_export, **common, export_normals=normals)
    else:
        _finish(_ops.wm.stl_export, **common)
        if path.stat().st_size <= 84:  # The header's size.
            raise RefineError("STL holds faces only, and the result has none. Write OBJ or PLY.")


def _check_obj(data: bytes) -> None:
    """Refuse what Blender's importer would turn into a wrong mesh."""
    if data.startswith(codecs.BOM_UTF8 + b"v"):
        raise RefineError("A byte-order mark hides the first vertex. Save the file without one.")
    if found := re.search(rb"\nv [^\n#nN]*[nN][aAfF]", b"\n" + data):
        line = data.count(b"\n", 0, found.start()) + 1
        raise RefineError(f"The vertex in line {line} is not finite. Correct or remove it.")


def _obj_axes(other: Path) -> dict[str, str]:
    """OBJ has Y up to a scene. Among formats that know no up, coordinates stay as they are."""
    return {} if other.suffix.lower() in SCENE_SUFFIXES else {"forward_axis": "Y", "up_axis": "Z"}


def _has_pbr_materials(source: Path) -> bool:
    """Whether an OBJ's material files give roughness, metal, sheen or coat."""
    if source.suffix.lower() != ".obj":
        return False
    names = re.findall(rb"mtllib[ \t]+(.*\S)", source.read_bytes())
    paths = [source.parent / name.decode(errors="replace") for name in names]
    texts = (path.read_bytes() for path in paths if path.is_file())
    return any(re.search(rb"\n\s*(map_)?P[rmsc]\s", text) for text in texts)


def _gltf_options(source: Path) -> dict[str, Any]:
    """What brings most of a glTF input through Blender."""
    if source.suffix.lower() not in GLTF_SUFFIXES:
        return {}
    file = GltfFile(source)
    return {
        "export_copyright": file.json["asset"].get("copyright", ""),
        "export_tangents": any("TANGENT" in item["attributes"] for item in file.primitives()),
        "export_force_sampling": False,
    }


def _select_for_export(item: Any) -> None:
    item.hide_viewport = item.hide_select = False
    item.hide_set(False)
    if item.type == "CURVES":  # The exporters pass over hair.
        only = {"selected_editable_objects": [item], "active_object": item, "object": item}
        item.select_set(True)
        with bpy.context.temp_override(**only):
            _finish(_ops.object.convert, target="MESH")
    if item.type == "MESH" and (colours := item.data.color_attributes) and not colours.active_color:
        colours.active_color = colours[0]
    item.select_set(True)


def _enable_gltf() -> None:
    if not addon_utils.check("io_scene_gltf2")[1]:
        addon_utils.enable("io_scene_gltf2", default_set=False)


def _finish(operator: Any, **arguments: Any) -> None:
    try:
        finished = "FINISHED" in operator(**arguments)
    except RuntimeError as error:
        last = str(error).partition("\nLocation: ")[0].strip().splitlines()[-1]
        reason = last.removeprefix("Error: ")
        raise RefineError(f"Blender says: {reason}") from None
    if not finished:
        raise RefineError(f"Blender's {operator.idname_py()} failed. Check the file in Blender.")
