"""The scattered method: triangulated points in, a smooth mesh through them out."""

from dataclasses import dataclass, field, replace

import numpy as np

from ..geometry import Array, Geometry
from ..results import Analysis, Outcome
from ..runtime.memo import Memo
from ..schemes.mesh_options import MESH_OPTIONS
from ..schemes.method import Settings
from ..surfaces import methods
from ..surfaces.patches import PatchRule, PatchSurface
from ..surfaces.refiner import MeshRefiner
from ..topology.cage import Cage
from .heights import height_net
from .least_squares import CUBIC_TERMS, LINEAR_TERMS
from .neighbours import Sectors, sectors_of
from .stars import star_nets
from .triangulation import Triangulated
from .warnings import for_points, warnings_for

_NO_FEATURES = {option.name: option.default for option in MESH_OPTIONS} | {"use_creases": False}
_TERMS = {"cubic": CUBIC_TERMS, "linear": LINEAR_TERMS}


def refiner() -> "ScatteredRefiner":
    return ScatteredRefiner()


@dataclass(frozen=True)
class FittedPatches(PatchRule):
    # Of the polynomials that are reproduced.
    terms: int
    closed: bool
    stay_in_range: bool
    memo: Memo = field(compare=False)

    def nets(self, cage: Cage, points: Array) -> dict[int, Array]:
        sectors = self.memo("sectors", _sectors, cage)
        if self.closed:
            nets = star_nets(points, sectors.triangles, sectors.neighbours, self.terms)
            return dict(enumerate(nets))
        return {2: height_net(points, sectors, self.terms, self.stay_in_range)}


def _sectors(cage: Cage) -> Sectors:
    mesh = cage.polygons
    return sectors_of(mesh.verts.reshape(-1, 3), mesh.corner_edges, mesh.creased, mesh.vertex_count)


class ScatteredRefiner:
    """Takes what `triangulated` gives."""

    def __init__(self) -> None:
        self._plain, self._memo = methods.refiner(), Memo()
        self._patches = MeshRefiner(lambda rule: rule, PatchSurface)

    def refine(self, geometry: Geometry, settings: Settings) -> Outcome:
        assert isinstance(geometry, Triangulated)
        chosen, own = self._choose(geometry, settings)
        outcome = chosen.refine(geometry, own)
        if chosen is self._patches and own.scheme.stay_in_range:
            outcome = _without_rounding_beyond(outcome, geometry.positions[:, 2])
        facts = {"as": "closed" if geometry.closed else "heights", **outcome.facts}
        if geometry.repeats:
            facts["repeats merged"] = f"{geometry.repeats:,}"
        warnings = [*for_points(outcome.warnings), *warnings_for(geometry, outcome, settings)]
        return replace(outcome, warnings=warnings, facts=facts)

    def analyse(self, geometry: Geometry, settings: Settings) -> Analysis:
        assert isinstance(geometry, Triangulated)
        chosen, own = self._choose(geometry, settings)
        analysis = chosen.analyse(geometry, own)
        rough = geometry.sources[analysis.rough_points]
        warnings = [*for_points(analysis.warnings), *geometry.warnings]
        return replace(analysis, rough_points=rough[rough >= 0], warnings=warnings)

    def _choose(self, mesh: Triangulated, settings: Settings) -> tuple[MeshRefiner, Settings]:
        own = settings._replace(values={**settings.values, **_NO_FEATURES})
        precision = settings.values["precision"]
        if precision == "none":
            return self._plain, own
        stay_in_range = settings.values["stay_in_range"] and not mesh.closed
        rule = FittedPatches(_TERMS[precision], mesh.closed, stay_in_range, self._memo)
        return self._patches, own._replace(scheme=rule)


def _without_rounding_beyond(outcome: Outcome, heights: Array) -> Outcome:
    """A flat summit can come out a last digit too high."""
    points = outcome.geometry.positions.copy()
    np.clip(points[:, 2], heights.min(), heights.max(), out=points[:, 2])
    return replace(outcome, geometry=replace(outcome.geometry, positions=points))
