"""The Cycles set-up that all of the project's pictures share.

    before = studio.render([cage], wires=[cage], frame=[cage, result])
    after = studio.render([result], frame=[cage, result])
    studio.sheet([("Cage", before), ("Level 3", after)], "picture.png")

Evaluated copies of the objects are rendered in a scene of their own, which is then removed.
"""

import math
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from mathutils import Matrix, Vector
from PIL import Image, ImageDraw, ImageFont

Colour = tuple[float, float, float]
Direction = tuple[float, float, float]

BLUE: Colour = (0.03, 0.16, 0.42)
PALE_BLUE: Colour = (0.14, 0.3, 0.58)
ORANGE: Colour = (0.9, 0.25, 0.02)
DARK: Colour = (0.01, 0.01, 0.012)
THREE_QUARTER: Direction = (0.55, -1.0, 0.45)

_PAPER, _INK = (244, 244, 242), (35, 35, 40)
# Seen from the camera: place, width, height, watts. Long strips show creases as broken highlights.
_LIGHTS = (
    ((-3.5, 3.5, 4.0), 3.0, 3.0, 420.0),
    ((5.0, 0.5, 2.0), 0.7, 8.0, 260.0),
    ((0.0, 5.0, -1.5), 8.0, 0.7, 260.0),
    ((-4.5, -2.5, 1.5), 0.5, 7.0, 110.0),
)


def render(
    objects: Sequence[Any],
    *,
    wires: Sequence[Any] = (),
    dots: Sequence[Any] = (),
    frame: Sequence[Any] = (),
    direction: Direction = THREE_QUARTER,
    size: int = 400,
    samples: int = 16,
    smooth: bool | None = None,
    colour: Colour = BLUE,
    wire_colour: Colour = DARK,
    wire_radius: float = 0.004,
) -> Image.Image:
    """A square picture, seen from `direction`, that fits `frame` or else all that is shown.

    `objects` keep their materials; those with none are glossy, and those with no faces are tubes.
    `wires` show their edges and `dots` their vertices. `smooth` overrides the objects' shading.
    """
    with _temporary_data():
        scene = _scene(size, samples)
        shown = [[_snapshot(item) for item in group] for group in (objects, wires, dots)]
        everything = [mesh for group in shown for mesh in group]
        fit = _fit([_snapshot(item) for item in frame] or everything, direction)
        for mesh in everything:
            mesh.transform(fit)
        for mesh in shown[0]:
            if len(mesh.polygons):
                _add_surface(scene, mesh, colour, smooth)
            else:
                _add_marks(scene, mesh, "edges", 2.5 * wire_radius, colour)
        for mesh in shown[1]:
            _add_marks(scene, mesh, "edges", wire_radius, wire_colour)
        for mesh in shown[2]:
            _add_marks(scene, mesh, "vertices", 4 * wire_radius, ORANGE)
        with tempfile.TemporaryDirectory() as folder:
            scene.render.filepath = str(Path(folder, "tile.png"))
            bpy.ops.render.render(write_still=True, scene=scene.name)
            with Image.open(scene.render.filepath) as picture:
                paper = Image.new("RGBA", picture.size, _PAPER)
                return Image.alpha_composite(paper, picture.convert("RGBA")).convert("RGB")


def sheet(
    tiles: Sequence[tuple[str, Image.Image]], path: str | Path, columns: int | None = None
) -> None:
    """Save labelled tiles side by side. A label may have several lines."""
    columns = columns or len(tiles)
    size = tiles[0][1].width
    letter = max(12, size // 24)
    height = size + round(letter * (1.3 * max(label.count("\n") for label, _ in tiles) + 2.2))
    picture = Image.new("RGB", (columns * size, math.ceil(len(tiles) / columns) * height), _PAPER)
    pen, font = ImageDraw.Draw(picture), ImageFont.load_default(letter)
    for index, (label, tile) in enumerate(tiles):
        left, top = index % columns * size, index // columns * height
        picture.paste(tile, (left, top))
        pen.text((left + size / 2, top + size), label, _INK, font, anchor="ma", align="center")
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    picture.save(path, optimize=True, quality=90)


def selected(data: Any) -> Any:
    """A new object in the user's scene: active, and the only one that is selected."""
    blender: Any = bpy
    item = _add(blender.context.scene, data)
    blender.ops.object.select_all(action="DESELECT")
    blender.context.view_layer.objects.active = item
    item.select_set(True)
    return item


def glossy(colour: Colour, roughness: float = 0.12) -> Any:
    """A lacquer, whose sharp reflections show creases and ripples."""
    material: Any = _with_nodes(bpy.data.materials.new("Glossy"))
    inputs = material.node_tree.nodes["Principled BSDF"].inputs
    inputs["Base Color"].default_value = (*colour, 1.0)
    inputs["Roughness"].default_value = roughness
    return material


def _with_nodes(owner: Any) -> Any:
    if owner.node_tree is None:  # Before Blender 5.0.
        owner.use_nodes = True
    return owner


@contextmanager
def _temporary_data() -> Iterator[None]:
    kinds = ("scenes", "objects", "meshes", "lights", "cameras", "materials", "worlds")

    def existing() -> set[Any]:
        return {item for kind in (*kinds, "node_groups") for item in getattr(bpy.data, kind)}

    bpy.context.evaluated_depsgraph_get()  # Live modifiers make their data now, and keep it.
    before = existing()
    try:
        yield
    finally:
        bpy.data.batch_remove(list(existing() - before))


def _scene(size: int, samples: int) -> Any:
    """Lights, and a camera that looks down on the square from -1 to 1."""
    scene: Any = bpy.data.scenes.new("Studio")
    scene.render.engine = "CYCLES"
    scene.render.resolution_x = scene.render.resolution_y = size
    scene.render.film_transparent = True
    scene.cycles.samples, scene.cycles.max_bounces = samples, 4
    scene.view_settings.view_transform = "Standard"
    scene.world = _with_nodes(bpy.data.worlds.new("Studio"))
    scene.world.node_tree.nodes["Background"].inputs["Color"].default_value = (0.4, 0.4, 0.42, 1)
    scene.camera = _add(scene, bpy.data.cameras.new("Camera"))
    scene.camera.data.type, scene.camera.data.ortho_scale = "ORTHO", 2.2
    scene.camera.location.z = 50
    for place, width, height, watts in _LIGHTS:
        light: Any = bpy.data.lights.new("Light", "AREA")
        light.shape, light.size, light.size_y, light.energy = "RECTANGLE", width, height, watts
        lamp = _add(scene, light)
        lamp.location = place
        lamp.rotation_euler = Vector((0, 0, 1)).rotation_difference(place).to_euler()
    return scene


def _add(scene: Any, data: Any) -> Any:
    item = bpy.data.objects.new(data.name, data)
    scene.collection.objects.link(item)
    return item


def _snapshot(item: Any) -> Any:
    evaluated = item.evaluated_get(bpy.context.evaluated_depsgraph_get())
    mesh = bpy.data.meshes.new_from_object(evaluated)
    mesh.transform(evaluated.matrix_world)
    return mesh


def _fit(meshes: Sequence[Any], direction: Direction) -> Matrix:
    """The matrix that turns `direction` to the camera, and fills its view with the meshes."""
    turn = Vector(direction).to_track_quat("Z", "Y").to_matrix().transposed()
    parts = [np.empty((len(mesh.vertices), 3), np.float32) for mesh in meshes]
    for mesh, part in zip(meshes, parts, strict=True):
        mesh.vertices.foreach_get("co", part.ravel())
    points = np.concatenate(parts) @ np.array(turn).T
    low, high = points.min(axis=0), points.max(axis=0)
    scale = Matrix.Scale(2 / (high - low)[:2].max(), 4)
    return scale @ Matrix.Translation(-(low + high) / 2) @ turn.to_4x4()


def _add_surface(scene: Any, mesh: Any, colour: Colour, smooth: bool | None) -> None:
    if not any(mesh.materials):
        mesh.materials.clear()
        mesh.materials.append(glossy(colour))
    if smooth is not None:
        mesh.shade_smooth() if smooth else mesh.shade_flat()
    _add(scene, mesh)


def _add_marks(scene: Any, mesh: Any, on: str, radius: float, colour: Colour) -> None:
    """Tubes on "edges", or balls on "vertices"."""
    tree: Any = bpy.data.node_groups.new("Marks", "GeometryNodeTree")
    for side in ("INPUT", "OUTPUT"):
        tree.interface.new_socket("Geometry", in_out=side, socket_type="NodeSocketGeometry")
    steps = ["MeshToCurve", "CurveToMesh"] if on == "edges" else ["MeshToPoints"]
    names = ["NodeGroupInput", *(f"GeometryNode{step}" for step in [*steps, "SetMaterial"])]
    chain = [tree.nodes.new(name) for name in [*names, "NodeGroupOutput"]]
    for earlier, later in zip(chain, chain[1:], strict=False):
        tree.links.new(earlier.outputs[0], later.inputs[0])
    if on == "edges":
        profile = tree.nodes.new("GeometryNodeCurvePrimitiveCircle")
        profile.inputs["Resolution"].default_value = 8
        profile.inputs["Radius"].default_value = radius
        tree.links.new(profile.outputs[0], chain[2].inputs["Profile Curve"])
    else:
        chain[1].inputs["Radius"].default_value = radius
    chain[-2].inputs["Material"].default_value = glossy(colour, roughness=0.6)
    _add(scene, mesh).modifiers.new("Marks", "NODES").node_group = tree
