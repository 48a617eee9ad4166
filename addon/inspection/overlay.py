"""Paints bounds over the viewport. Nothing in the file is touched, least of all materials."""

from functools import cache
from typing import Any

import blf
import gpu
import numpy as np
from gpu_extras.batch import batch_for_shader

from ..feedback import length
from ..scale import largest_stretch
from .bounds import displayed
from .colour_scale import NO_LIMIT, RAMP, ColourScale

_VERTEX_CODE = """
void main() {
  vec4 in_view = to_view * vec4(pos, 1.0);
  place = in_view.xyz;
  tint = color;
  gl_Position = to_screen * in_view;
  /* Just in front of Blender's own drawing of the same faces. */
  gl_Position.z -= 2e-6 * gl_Position.w;
}
"""
_FRAGMENT_CODE = """
void main() {
  float facing = abs(normalize(cross(dFdx(place), dFdy(place))).z);
  /* The ramp is in display colours, and the viewport's buffer is linear. */
  result = vec4(pow(tint.rgb * (0.62 + 0.38 * facing), vec3(2.2)), 1.0);
}
"""


class Picture:
    """The heat map of some objects, on one scale in scene units, ready to draw."""

    def __init__(self, objects: list[Any], depsgraph: Any) -> None:
        found = {item: bounds for item in objects if (bounds := displayed(item, depsgraph))}
        distances = [
            bounds.bound * largest_stretch(item.matrix_world) for item, bounds in found.items()
        ]
        self.surfaces: list[tuple[Any, Any]] = []
        self.lines: list[tuple[Any, Any]] = []
        self.scale = ColourScale.covering(distances) if found else None
        if self.scale is None:
            return
        self.limited = any(np.isfinite(distance).any() for distance in distances)
        self.unlimited = not all(np.isfinite(distance).all() for distance in distances)
        self.proved = np.concatenate([bounds.proved for bounds in found.values()]).mean()
        for (item, bounds), distance in zip(found.items(), distances, strict=True):
            if len(bounds.elements) == 0:
                continue
            content: Any = {"pos": bounds.positions, "color": self.scale.colours(distance)}
            indices: Any = np.ascontiguousarray(bounds.elements, np.int32)
            if indices.shape[1] == 3:
                batch = batch_for_shader(_surface_shader(), "TRIS", content, indices=indices)
                self.surfaces.append((item.matrix_world.copy(), batch))
            else:
                batch = batch_for_shader(_line_shader(), "LINES", content, indices=indices)
                self.lines.append((item.matrix_world.copy(), batch))

    def draw_geometry(self, context: Any) -> None:
        stack: Any = gpu.matrix
        gpu.state.depth_test_set("LESS_EQUAL")
        gpu.state.depth_mask_set(True)
        for matrix, batch in self.surfaces:
            shader = _surface_shader()
            shader.bind()
            shader.uniform_float("to_view", context.region_data.view_matrix @ matrix)
            shader.uniform_float("to_screen", context.region_data.window_matrix)
            batch.draw(shader)
        gpu.state.depth_mask_set(False)
        # In front of everything, or a bevel would hide its own curve.
        gpu.state.depth_test_set("NONE")
        gpu.state.blend_set("ALPHA")
        for matrix, batch in self.lines:
            shader = _line_shader()
            shader.bind()
            shader.uniform_float("viewportSize", (context.region.width, context.region.height))
            shader.uniform_float("lineWidth", 6 * context.preferences.system.ui_scale)
            with stack.push_pop():
                stack.multiply_matrix(matrix)
                batch.draw(shader)
        gpu.state.blend_set("NONE")

    def draw_legend(self, context: Any) -> None:
        unit = 20 * context.preferences.system.ui_scale
        covered = sum(
            region.width
            for region in context.area.regions
            if region.type in ("TOOLS", "UI") and region.alignment == "RIGHT"
        )
        covered *= context.preferences.system.use_region_overlap
        left, bottom = context.region.width - covered - 9.5 * unit, 0.6 * unit
        if self.scale is None:
            _box(left, bottom, 9 * unit, 1.5 * unit, [(0.1, 0.1, 0.1, 0.8)] * 2)
            _text("Select an object with bounds", left + unit / 2, bottom + 0.55 * unit, unit)
            return
        height = (3 + 7 * self.limited + self.unlimited) * unit
        _box(left, bottom, 9 * unit, height, [(0.1, 0.1, 0.1, 0.8)] * 2)
        left, y = left + unit / 2, bottom + unit / 2
        _text(f"Proved at {int(self.proved * 100)}% of the points", left, y, unit)
        y += 1.2 * unit
        if self.limited:
            _box(left, y, unit, 6.4 * unit, [(*colour, 1) for colour in RAMP])
            for share in np.linspace(0, 1, len(RAMP)):
                label = length(self.scale.value_at(share)) + ("" if share else " or less")
                _text(label, left + 1.4 * unit, y + (6.4 * share - 0.2) * unit, unit)
            y += 7 * unit
        if self.unlimited:
            _box(left, y, unit, 0.6 * unit, [(*NO_LIMIT, 1)] * 2)
            _text("No limit", left + 1.4 * unit, y + 0.1 * unit, unit)
            y += unit
        _text("Distance to the smooth shape", left, y + 0.3 * unit, unit)


def _box(left: float, bottom: float, width: float, height: float, colours: list[Any]) -> None:
    """A rectangle shaded through `colours` from the bottom up."""
    heights = np.linspace(bottom, bottom + height, len(colours))
    content: Any = {
        "pos": [(x, y, 0) for y in heights for x in (left, left + width)],
        "color": [colour for colour in colours for _ in range(2)],
    }
    shader = gpu.shader.from_builtin("SMOOTH_COLOR")
    gpu.state.blend_set("ALPHA")
    batch_for_shader(shader, "TRI_STRIP", content).draw(shader)
    gpu.state.blend_set("NONE")


def _text(text: str, x: float, y: float, unit: float) -> None:
    blf.size(0, 0.55 * unit)
    blf.color(0, 0.92, 0.92, 0.92, 1)
    blf.position(0, round(x), round(y), 0)
    blf.draw(0, text)


def _line_shader() -> Any:
    return gpu.shader.from_builtin("POLYLINE_SMOOTH_COLOR")


@cache
def _surface_shader() -> Any:
    types: Any = gpu.types
    between = types.GPUStageInterfaceInfo("subdivkit_heat_map")
    between.smooth("VEC3", "place")
    between.smooth("VEC4", "tint")
    info = types.GPUShaderCreateInfo()
    info.push_constant("MAT4", "to_view")
    info.push_constant("MAT4", "to_screen")
    info.vertex_in(0, "VEC3", "pos")
    info.vertex_in(1, "VEC4", "color")
    info.vertex_out(between)
    info.fragment_out(0, "VEC4", "result")
    info.vertex_source(_VERTEX_CODE)
    info.fragment_source(_FRAGMENT_CODE)
    return gpu.shader.create_from_info(info)
