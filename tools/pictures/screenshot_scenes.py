"""The scenes of the manual's screenshots. screenshots.py runs this inside Blender."""

import importlib.util
import os
import subprocess
import sys
import traceback
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from mathutils import Euler

context: Any = bpy.context
ops: Any = bpy.ops
IMAGES = Path("docs/images").absolute()
# Each pause lets Blender handle events and draw once.
Steps = Iterator[float]
_SETTLE = (0.2,) * 8


def modifier_panel(view: Any) -> Steps:
    new_scene(view, 3.4, "torus", major_segments=7, minor_segments=5, minor_radius=0.42)
    context.scene.objects[0].rotation_euler.x = 0.75
    view.spaces.active.region_3d.view_location.z = -0.3
    with inside(view):
        ops.subdivkit.add_modifier(scheme="TEN_POINT", from_menu=True)
        ops.object.shade_smooth()
        ops.object.mode_set(mode="EDIT")
        ops.mesh.select_all(action="DESELECT")
        context.evaluated_depsgraph_get()
        ops.screen.area_split(direction="VERTICAL", factor=0.73)
    yield from _SETTLE
    left, right = sorted(areas("VIEW_3D"), key=lambda area: area.x)
    right.type = "PROPERTIES"
    left.spaces.active.show_region_toolbar = left.spaces.active.show_gizmo = False
    yield from _SETTLE
    right.spaces.active.context = "MODIFIER"
    yield from _SETTLE
    save(
        "modifier-panel.png", left.x, left.y + 150, right.x + right.width, left.y + left.height - 55
    )
    with inside(left):
        ops.object.mode_set(mode="OBJECT")
    with inside(right):
        ops.screen.area_close()
    yield from _SETTLE


def heat_map(view: Any) -> Steps:
    new_scene(view, 4.6)
    view.spaces.active.show_region_ui = True
    yield from _SETTLE
    region(view, "UI").active_panel_category = "SubdivKit"
    with inside(view):
        ops.ed.undo_push()
        ops.subdivkit.catmull_clark("EXEC_DEFAULT", True, tolerance=0.002, from_menu=True)
        ops.subdivkit.heat_map()
    yield from _SETTLE
    redo = region(view, "HUD")
    yield from click(redo.x + 60, redo.y + 12)
    save("blender-heat-map.jpg", view.x, view.y, view.x + view.width, view.y + view.height - 54)
    with inside(view):
        ops.subdivkit.heat_map()


def analysis(view: Any) -> Steps:
    new_scene(view, 4.6)
    with inside(view):
        ops.subdivkit.ten_point(analyse=True, vertex_rule="qu_agarwal")
    sidebar = region(view, "UI")
    top = sidebar.y + sidebar.height
    for header in range(2):  # Close the panels above.
        yield from click(sidebar.x + 80, top - 16 - 29 * header)
    save("blender-analysis.png", sidebar.x, top - 540, sidebar.x + sidebar.width - 20, top - 58)


def new_scene(view: Any, distance: float, shape: str = "monkey", **sizes: float) -> None:
    with inside(view):
        bpy.data.batch_remove(context.scene.objects)
        getattr(ops.mesh, f"primitive_{shape}_add")(**sizes)
    space = view.spaces.active
    space.region_3d.view_rotation = Euler((1.45, 0, 0.35)).to_quaternion()
    space.region_3d.view_location, space.region_3d.view_distance = (0, 0, 0), distance
    for part in ("floor", "axis_x", "axis_y", "cursor", "text", "object_origins"):
        setattr(space.overlay, f"show_{part}", False)


def window() -> Any:
    return context.window_manager.windows[0]


def areas(kind: str) -> list[Any]:
    return [area for area in window().screen.areas if area.type == kind]


def region(area: Any, kind: str) -> Any:
    return next(item for item in area.regions if item.type == kind)


def inside(area: Any) -> Any:
    return context.temp_override(window=window(), area=area, region=region(area, "WINDOW"))


def click(x: int, y: int) -> Steps:
    for kind, value in (("MOUSEMOVE", "NOTHING"), ("LEFTMOUSE", "PRESS"), ("LEFTMOUSE", "RELEASE")):
        window().event_simulate(kind, value, x=x, y=y)
        yield 0.2
    window().event_simulate("MOUSEMOVE", "NOTHING", x=window().width // 2, y=10)
    yield from _SETTLE


def save(name: str, left: int, bottom: int, right: int, top: int) -> None:
    whole = Path(bpy.app.tempdir, "window.png")
    with context.temp_override(window=window()):
        ops.screen.screenshot(filepath=str(whole))
    if not pixels_of(whole)[..., :3].any():
        # On a virtual X screen, Blender's own picture is black. ImageMagick's is not.
        subprocess.run(["import", "-window", "root", str(whole)], check=True)
    part = pixels_of(whole)[bottom:top, left:right]
    image: Any = bpy.data.images.new(name, part.shape[1], part.shape[0])
    image.pixels.foreach_set(part.ravel())
    image.file_format = "JPEG" if name.endswith(".jpg") else "PNG"
    image.save(filepath=str(IMAGES / name), quality=88)
    print(f"Saved docs/images/{name}", flush=True)


def pixels_of(path: Path) -> Any:
    image: Any = bpy.data.images.load(str(path))
    pixels = np.empty((image.size[1], image.size[0], 4), np.float32)
    image.pixels.foreach_get(pixels.ravel())
    return pixels


def all_scenes() -> Steps:
    window().event_simulate("ESC", "PRESS")  # Closes the splash screen.
    yield from _SETTLE
    for scene in (modifier_panel, heat_map, analysis):
        yield from scene(*areas("VIEW_3D"))


def main() -> None:
    site = Path(sys.argv[-1]).absolute()
    sys.path.append(str(site))
    os.environ.setdefault("NUMBA_CACHE_DIR", str(site.with_name("cache")))
    # The checkout's folder can have any name.
    spec: Any = importlib.util.spec_from_file_location("subdivkit", Path("__init__.py").absolute())
    sys.modules["subdivkit"] = package = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(package)
    package.register()
    context.preferences.view.show_tooltips = False
    steps = all_scenes()

    def step() -> float:
        try:
            return next(steps)
        except StopIteration:
            os._exit(0)
        except Exception:
            traceback.print_exc()
            os._exit(1)

    bpy.app.timers.register(step, first_interval=1)


if __name__ == "__main__":
    main()
