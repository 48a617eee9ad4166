"""The scattered method: triangulated points in, a smooth mesh through them out."""

from dataclasses import dataclass, replace

import numpy as np

from ..geometry import Array, Attribute, Carry, Geometry, MeshData
from ..results import Analysis, Outcome
from ..rules import ten_point
from ..rules.rule import Rule
from ..schemes.mesh_options import MESH_OPTIONS
from ..schemes.method import Settings
from ..surfaces.patches import PatchRule, PatchSurface
from ..surfaces.refiner import NORMALS, MeshRefiner
from ..surfaces.surface import Surface
from ..topology.cage import Cage
from ..topology.parents import normalised
from .heights import height_net
from .slopes import CUBIC_TERMS, LINEAR_TERMS, neighbour_lists
from .stars import star_nets
from .triangulation import LAYERED_SHARE, folded_share

_NO_FEATURES = {option.name: option.default for option in MESH_OPTIONS} | {"use_creases": False}
_TERMS = {"cubic": CUBIC_TERMS, "linear": LINEAR_TERMS}


def refiner() -> "ScatteredRefiner":
    return ScatteredRefiner()


@dataclass(frozen=True)
class FittedPatches(PatchRule):
    # Of the polynomials that are reproduced.
    terms: int
    closed: bool

    def nets(self, cage: Cage, points: Array) -> dict[int, Array]:
        mesh = cage.polygons
        neighbours = neighbour_lists(mesh.edges, mesh.vertex_count)
        given = points, mesh.verts.reshape(-1, 3), neighbours, self.terms
        return dict(enumerate(star_nets(*given))) if self.closed else {2: height_net(*given)}


class ScatteredRefiner:
    """Takes what `triangulated` gives."""

    def __init__(self) -> None:
        self._plain, self._patches = ten_point.refiner(), _PatchRefiner()

    def refine(self, geometry: Geometry, settings: Settings) -> Outcome:
        assert isinstance(geometry, MeshData)
        chosen, own = self._choose(geometry, settings)
        outcome = chosen.refine(geometry, own)
        closed = _is_closed(geometry, settings)
        warnings = [*outcome.warnings, *_rounding_warnings(geometry, outcome.levels)]
        if settings.values["shape"] == "auto" and not closed:
            warnings += _layer_warnings(geometry)
        return replace(outcome, warnings=warnings, facts={"as": "closed" if closed else "heights"})

    def analyse(self, geometry: Geometry, settings: Settings) -> Analysis:
        assert isinstance(geometry, MeshData)
        chosen, own = self._choose(geometry, settings)
        return chosen.analyse(geometry, own)

    def _choose(self, mesh: MeshData, settings: Settings) -> tuple[MeshRefiner, Settings]:
        own = settings._replace(values={**settings.values, **_NO_FEATURES})
        precision = settings.values["precision"]
        if precision == "none":
            return self._plain, own
        self._patches.with_normals = settings.scheme.limit_normals
        return self._patches, own._replace(
            scheme=FittedPatches(_TERMS[precision], _is_closed(mesh, settings))
        )


class _PatchRefiner(MeshRefiner):
    """Takes its rule as the scheme."""

    def __init__(self) -> None:
        super().__init__(lambda rule: rule, PatchSurface)
        self.with_normals = False

    def _attributes(
        self, mesh: MeshData, rule: Rule, surface: Surface, level: int
    ) -> dict[str, Attribute]:
        attributes = super()._attributes(mesh, rule, surface, level)
        if self.with_normals:
            assert isinstance(surface, PatchSurface)
            pose = surface.pose(rule, surface.cage.place(mesh.positions, True))
            normals = normalised(pose.normals(level)).astype(mesh.positions.dtype)
            attributes[NORMALS] = Attribute("POINT", normals, Carry.UNIT, "FLOAT_VECTOR")
        return attributes


def _is_closed(mesh: MeshData, settings: Settings) -> bool:
    """By Euler's formula: triangles in a plane are fewer."""
    return settings.values["shape"] != "heights" and mesh.face_count == 2 * len(mesh.positions) - 4


def _layer_warnings(mesh: MeshData) -> list[str]:
    if folded_share(mesh.positions, mesh.corner_verts.reshape(-1, 3)) <= LAYERED_SHARE:
        return []
    return [
        "The heights jump up and down, as if the points lay in layers, but they are not "
        "clearly star-shaped. Set Shape to Heights for rough ground, or try Closed."
    ]


def _rounding_warnings(mesh: MeshData, level: int) -> list[str]:
    points: Array = mesh.positions
    step = float(np.spacing(abs(points).max()))
    spacing = float(np.ptp(points, axis=0).max()) / np.sqrt(mesh.face_count) / 2**level
    if level == 0 or step < 0.02 * spacing:
        return []
    return [
        f"This far from their origin, new points are rounded to steps of {step:.3g}. "
        "Use Object > Set Origin > Origin to Geometry first."
    ]
