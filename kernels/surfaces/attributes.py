"""Takes the input's attributes to a result, and keeps those that have not changed."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..checks.coordinates import check_points
from ..geometry import Array, Attribute, Carry, MeshData
from ..rules.rule import Rule
from ..runtime.memo import Memo
from ..topology.cage import Cage
from ..topology.seams import uv_cage
from .planner import SurfaceMaker
from .selection import Selection
from .surface import Data, Surface, Tessellation


class Attributes:
    def __init__(self, make_surface: SurfaceMaker) -> None:
        self._make_surface, self._memo = make_surface, Memo()

    def __call__(
        self,
        inputs: Mapping[str, Attribute],
        plan: tuple[Rule, Surface, Tessellation],
        smoothing: str,
    ) -> dict[str, Attribute]:
        rule, surface, result = plan
        materials, found = inputs.get("material_index"), {}
        ranks = _data("", materials) if materials and materials.domain == "FACE" else None
        for name, attribute in inputs.items():
            given = attribute.domain, attribute.carry, attribute.data_type, attribute.values, result
            if attribute.carry is Carry.POSITION and attribute.domain == "POINT":
                shape = check_points(attribute.values, f"{name} vertex", 3)
                values = self._memo(
                    name, lambda *_, shape=shape: _shape_key(shape, *plan), given, rule
                )
            elif (
                smoothing != "none" and _is_uv_map(attribute) and not isinstance(result, Selection)
            ):
                smooth = partial(self._smooth_uvs, attribute, smoothing, *plan)
                values = self._memo(
                    name, lambda *_, smooth=smooth: smooth(), given, rule, smoothing
                )
            else:
                linear = partial(result.interpolate, _data(name, attribute), ranks)
                values = self._memo(
                    name, lambda *_, linear=linear: linear(), given, materials and materials.values
                )
            found[name] = replace(attribute, values=values)
        self._memo.forget_unused()
        return found

    def _smooth_uvs(
        self, uvs: Attribute, smoothing: str, rule: Rule, surface: Surface, result: Tessellation
    ) -> Array:
        """The same rule, on the map as a mesh of its own."""
        cage, points = uv_cage(surface.cage, uvs, smoothing)
        own = self._make_surface(cage, surface.splitter)
        return result.on_corners(own, own.pose(rule, points))[:, :2].astype(uvs.values.dtype)


def with_angled_edges(mesh: MeshData, cage: Cage) -> dict[str, Attribute]:
    """The mesh's attributes, with one that can mark the edges which the angle limit keeps sharp."""
    if "sharp_edge" in mesh.attributes or not cage.angled.any():
        return mesh.attributes
    unmarked = Attribute("EDGE", np.zeros(len(mesh.edges), bool), Carry.INHERIT, "BOOLEAN")
    return mesh.attributes | {"sharp_edge": unmarked}


def scaled(positions: Array, rule: Rule, result: Tessellation, dtype: Any) -> Array:
    growth = rule.growth(result.growth_level)
    return (positions if growth == 1 else positions * growth).astype(dtype, copy=False)


def _shape_key(shape: Array, rule: Rule, surface: Surface, result: Tessellation) -> Array:
    return scaled(result.positions(surface.pose(rule, shape)), rule, result, shape.dtype)


def _is_uv_map(attribute: Attribute) -> bool:
    return (
        attribute.domain == "CORNER"
        and attribute.data_type == "FLOAT2"
        and bool(np.isfinite(attribute.values).all())
    )


def _data(name: str, attribute: Attribute) -> Data:
    def on(cage: Cage) -> Array:
        values = cage.interpolate(attribute)
        if name == "sharp_edge" and attribute.domain == "EDGE":
            values[: len(cage.angled)][cage.angled] = True
        return values

    return Data(attribute, on)
