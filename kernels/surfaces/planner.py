"""Decides when a mesh needs a new plan, and when it has only moved."""

from collections.abc import Callable, Mapping
from typing import Any

from ..geometry import Array, MeshData
from ..rules.rule import Rule
from ..runtime.memo import Memo
from ..topology.cage import Cage, CageOptions, build_cage, marks_of
from ..topology.levels import Splitter
from .surface import Surface

SurfaceMaker = Callable[[Cage, Splitter], Surface]


class Planner:
    def __init__(self, make_surface: SurfaceMaker) -> None:
        self._make_surface, self._memo = make_surface, Memo()

    def surface(
        self, mesh: MeshData, rest: Array | None, rule: Rule, values: Mapping[str, Any]
    ) -> Surface:
        """`mesh.positions` and `rest` have three columns."""
        given = (values.get(name, False) for name in CageOptions._fields[1:-1])
        options = CageOptions(rule.polygon_split, *given)._replace(has_darts=rule.has_darts)
        marks = list(marks_of(mesh, options).items())
        topology = (
            len(mesh.positions),
            mesh.face_offsets,
            mesh.corner_verts,
            mesh.edges,
            marks,
            options,
        )
        # Without a rest shape, polygons stay split as they were in the first pose.
        first = self._memo("first pose", lambda _: mesh.positions.copy(), topology)
        shapes = (mesh.positions, first) if rest is None else (rest, rest)
        decides_features = options.weld or options.angle_limit > 0
        decides_split = (
            options.split not in ("none", "quadrants")
            and len(mesh.corner_verts) > 3 * mesh.face_count
        )
        deciding = shapes[0] if decides_features else None, shapes[1] if decides_split else None
        cage = self._memo("cage", lambda *_: build_cage(mesh, options, *shapes), topology, deciding)
        return self._memo(
            "surface",
            lambda *_: self._make_surface(cage, rule.splitter),
            cage.identity,
            rule.splitter,
        )
