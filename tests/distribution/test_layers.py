"""What may import what, and when."""

import ast
import sys

import pytest

import subdivkit

RUN_TIME = {"numpy", "numba"}
BLENDER = {"bpy", "bpy_extras", "bmesh", "mathutils", "addon_utils", "blf", "gpu", "gpu_extras"}


# In `kernels`, each imports only those before it.
ORDER = (
    "errors geometry results runtime schemes checks masks topology rules limit bounds surfaces "
    "curves nets scattered facets"
).split()


def imports_of(path, checkout, depth=0):
    """The packages that a file imports anywhere; the project's own as ".kernels" and so on."""
    package = path.relative_to(checkout).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module.split(".")[0]
        elif isinstance(node, ast.ImportFrom):
            inside = package[: len(package) + 1 - node.level]
            names = [node.module] if node.module else [alias.name for alias in node.names]
            yield from ("." + (*inside, *name.split("."))[depth] for name in names)


@pytest.mark.parametrize(
    ("layer", "allowed"),
    [
        ("kernels", {*RUN_TIME, ".kernels"}),
        ("presets", {".kernels", ".presets"}),
        ("addon", {"numpy", *BLENDER, ".kernels", ".presets", ".addon", ".__version__"}),
    ],
)
def test_a_layer_imports_only_what_lies_below_it(checkout, layer, allowed):
    paths = list((checkout / layer).rglob("*.py"))
    assert paths
    foreign = {
        (path.relative_to(checkout).as_posix(), name)
        for path in paths
        for name in imports_of(path, checkout)
        if name not in allowed | sys.stdlib_module_names
    }
    assert not foreign


def test_the_folders_of_the_kernels_are_layers(checkout):
    for path in (checkout / "kernels").rglob("*.py"):
        own = path.relative_to(checkout).with_suffix("").parts[1]
        if own != "__init__":
            used = {name[1:] for name in imports_of(path, checkout, 1) if name[0] == "."}
            assert used <= set(ORDER[: ORDER.index(own) + 1]), path


@pytest.mark.parametrize(
    ("code", "absent"),
    [
        ("sk.TenPoint(); sk.list_presets()", {"bpy", *RUN_TIME}),
        ("import subdivkit.addon.command_line.commands", {"bpy", *RUN_TIME}),
        # bpy loads numpy for an add-on of its own; Blender with that one disabled does not.
        ("import bpy; sys.modules.pop('numpy', None); sk.register()", RUN_TIME),
        ("[getattr(sk, name) for name in sk.__all__]", {"bpy"}),
    ],
)
def test_nothing_heavy_loads_before_it_is_used(run, code, absent):
    end = "print('modules:', *sys.modules, flush=True); os._exit(0)"
    printed = run(sys.executable, "-c", f"import os, sys, subdivkit as sk; {code}; {end}")
    loaded = set(printed.split("modules:")[1].split())
    assert subdivkit.__name__ in loaded
    assert not loaded & absent
