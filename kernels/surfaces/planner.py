"""Decides when a mesh needs a new plan, and when it has only moved."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..checks.coordinates import check_points
from ..geometry import Array, MeshData
from ..rules.rule import Rule, Splitter
from ..topology.cage import Cage, CageOptions, build_cage
from .surface import Surface

SurfaceMaker = Callable[[Cage, Splitter], Surface]
# An optional point attribute: the undeformed shape, which then decides splits, seams and angles.
REST_POSITIONS = ".subdiv_rest"
_MARKS = ("crease_edge", "sharp_edge", "crease_vert")


class Planner:
    def __init__(self, make_surface: SurfaceMaker) -> None:
        self._make_surface = make_surface
        self._surface: Surface | None = None
        self._options: CageOptions | None = None
        self._topology: list[Array] = []
        self._shapes: list[Array] = []

    def surface(self, mesh: MeshData, rule: Rule, values: Mapping[str, Any]) -> Surface:
        options = CageOptions(
            rule.polygon_split, *(values[name] for name in CageOptions._fields[1:])
        )
        marks = (getattr(mesh.attributes.get(name), "values", ()) for name in _MARKS)
        topology = [np.array(len(mesh.positions)), mesh.face_offsets, mesh.corner_verts, mesh.edges]
        topology += [np.greater(mark, 0) for mark in marks]
        known = (
            self._surface if options == self._options and _equal(topology, self._topology) else None
        )
        if REST_POSITIONS in mesh.attributes:
            shapes = 2 * [check_points(mesh.attributes[REST_POSITIONS].values, "vertex", 3)]
        else:
            # Polygons stay split as they were in the first pose.
            shapes = [mesh.positions, self._shapes[1] if known else mesh.positions.copy()]
        if known and not self._shape_matters(mesh, options, shapes):
            return known
        cage = build_cage(mesh, options, *shapes)
        surface = (
            known if known and cage.same_as(known.cage) else self._make_surface(cage, rule.splitter)
        )
        self._surface, self._options = surface, options
        self._topology, self._shapes = topology, shapes
        return surface

    def _shape_matters(self, mesh: MeshData, options: CageOptions, shapes: list[Array]) -> bool:
        decides_features = options.weld or options.angle_limit > 0
        decides_split = options.split != "none" and len(mesh.corner_verts) > 3 * mesh.face_count
        return any(
            decides and not np.array_equal(shape, before)
            for decides, shape, before in zip(
                (decides_features, decides_split), shapes, self._shapes, strict=True
            )
        )


def _equal(these: list[Array], those: list[Array]) -> bool:
    return all(map(np.array_equal, these, those))
