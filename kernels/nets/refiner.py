"""The net method: curves or mesh edges in, a mesh out."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import RefineError
from ..geometry import Array, Attribute, Carry, CurveData, Geometry, MeshData
from ..results import Analysis, LevelCost, Outcome
from ..schemes.corner_cut import CornerCut
from ..schemes.method import Settings
from .surface import theorem
from .surface.cutting import Cutting, Plan, Sampled
from .tracing.edge_lines import EdgeLines, find_lines
from .tracing.network import trace
from .tracing.paths import corner_points, read_paths

# Position, offset, four corners with edges and UVs, two edges, and the bound's three attributes.
_BYTES_PER_FACE = 12 + 4 + 4 * 16 + 2 * 8 + 9
_ANALYSED_LEVELS = 7


def refiner() -> "NetRefiner":
    return NetRefiner()


class NetRefiner:
    def __init__(self) -> None:
        self._plan: Plan | None = None
        self._lines: tuple[Array, EdgeLines] | None = None
        self._last: Outcome | None = None

    def refine(self, geometry: Geometry, settings: Settings) -> Outcome:
        cutting = self._cutting(geometry, settings)
        resolution = settings.values["resolution"]
        sampled = cutting.sample(settings.levels, resolution, settings.tolerance, settings.bounds)
        outcome = cutting.outcome(sampled)
        uvs = Attribute("CORNER", cutting.plan.quads(sampled.resolution).uvs, Carry.BLEND, "FLOAT2")
        keys = self._shape_keys(geometry, settings, sampled)
        facts: dict[str, float | str] = {
            "resolution": str(sampled.resolution),
            "mu": cutting.plan.mu,
            "L": cutting.mixed_difference,
            "largest gap": cutting.net.gap,
            "curve distance": cutting.curve_distance(sampled),
        }
        extras: dict[str, Geometry] = {}
        if settings.values["net_curves"]:
            families = cutting.refined_curves(sampled.level, sampled.resolution)
            extras["Net"] = _as_curves(families, (cutting.net.u.closed, cutting.net.v.closed))
        last = self._last or outcome
        positions = _kept(outcome.geometry.positions, last.geometry.positions)
        self._last = replace(
            outcome,
            geometry=replace(
                outcome.geometry, positions=positions, attributes={"UVMap": uvs, **keys}
            ),
            bound=_kept(outcome.bound, last.bound),
            proved=_kept(outcome.proved, last.proved),
            facts=facts,
            extras=extras,
        )
        return self._last

    def analyse(self, geometry: Geometry, settings: Settings) -> Analysis:
        cutting = self._cutting(geometry, settings)
        faces = cutting.plan.face_count(settings.values["resolution"])
        costs = [
            LevelCost(level, faces, faces * _BYTES_PER_FACE, cutting.apriori_bound(level))
            for level in range(_ANALYSED_LEVELS)
        ]
        verdict = theorem.verdict(cutting.plan.mu)
        verdict += " Levels add no faces to a net; its Resolution does."
        warnings = list(cutting.net.warnings)
        rough = self._rough_points(geometry, settings)
        return Analysis(costs, cutting.convergent, verdict, rough, warnings)

    def _shape_keys(
        self, mesh: Geometry, settings: Settings, like: Sampled
    ) -> dict[str, Attribute]:
        """The surface of each other pose of a grid of edges."""
        plan, keys = self._plan, {}
        for name, key in mesh.attributes.items() if isinstance(mesh, MeshData) else ():
            if key.carry is Carry.POSITION and name.startswith(".shape_key"):
                cutting = self._cutting(replace(mesh, positions=key.values), settings)
                if cutting.plan is not plan:
                    raise RefineError("A shape key changes how the lines meet. Remove that key.")
                posed = cutting.outcome(cutting.sample(like.level, like.resolution, None, False))
                keys[name] = replace(key, values=posed.geometry.positions)
        return keys

    def _cutting(self, geometry: Geometry, settings: Settings) -> Cutting:
        values = settings.values
        snap = values["snap"] or None
        paths = read_paths(self._curves(geometry), values["smooth_lines"], snap)
        net = trace(paths, snap, values["flip_normals"])
        cuts = (values[f"{name}_v"] or values[name] for name in ("alpha", "beta"))
        schemes = settings.scheme, CornerCut(*cuts)
        if self._plan is None or not self._plan.fits(net, schemes):
            self._plan = Plan(net, schemes)
        dtype = np.float32 if geometry.positions.dtype == np.float32 else np.float64
        return Cutting(net, self._plan, dtype, values["remove_creases"] and paths.smooth)

    def _curves(self, geometry: Geometry) -> CurveData:
        if isinstance(geometry, CurveData):
            return geometry
        if not self._knows(geometry):
            self._lines = geometry.edges, find_lines(geometry)
        assert self._lines is not None
        return self._lines[1].curves(geometry.positions)

    def _knows(self, mesh: MeshData) -> bool:
        if self._lines is None or self._lines[1].vertices.max() >= len(mesh.positions):
            return False
        return np.array_equal(self._lines[0], mesh.edges)

    def _rough_points(self, geometry: Geometry, settings: Settings) -> Array:
        """The corners of the curves, which stay in the surface."""
        corners = corner_points(self._curves(geometry), settings.values["smooth_lines"])
        if isinstance(geometry, MeshData) and self._lines is not None:
            corners = np.unique(self._lines[1].vertices[corners])
        return corners


def _kept(new: Any, old: Any) -> Any:
    """The old array where the new one equals it."""
    comparable = new is not None and old is not None and new is not old and new.dtype == old.dtype
    return old if comparable and np.array_equal(new, old) else new


def _as_curves(families: tuple[Array, Array], closed: tuple[bool, bool]) -> CurveData:
    counts = [len(family) for family in families]
    lengths = np.repeat([family.shape[1] for family in families], counts)
    return CurveData(
        np.concatenate([family.reshape(-1, 3) for family in families]),
        np.append(0, np.cumsum(lengths)).astype(np.int32),
        np.repeat(closed, counts),
    )
