"""The ten-point scheme of Qu and Agarwal. Equation numbers are the paper's."""

from dataclasses import dataclass
from typing import cast

import numpy as np

from ..geometry import Array
from ..masks.ten_point import Weights, cubic_weights, is_continuous, is_smooth
from ..runtime.threads import in_chunks
from ..schemes.ten_point import TenPoint
from ..topology.cage import Cage, Split
from ..topology.half_edges import HalfEdges
from ..topology.split_triangles import TRIANGLES
from .rule import Rule, Verdict
from .siblings import ten_point_siblings
from .ten_point_stencils import edge_points, zorin_points

# From this valence up, the tangent eigenvalue of the paper's rule can be overtaken.
_ROUGH_VALENCE = 8


@dataclass(frozen=True)
class TenPointRule(Rule):
    weights: Weights
    # Those of (3.1); None for Zorin's rule at every extraordinary vertex.
    at_valence_3: Weights | None
    polygons: Split

    splitter = TRIANGLES

    @classmethod
    def of(cls, scheme: TenPoint) -> "TenPointRule":
        own_tension = scheme.weights is None and 0.5275 < scheme.tension < 0.55
        tension = scheme.tension if own_tension else 0.535
        return cls(
            Weights(*scheme.weights) if scheme.weights else cubic_weights(scheme.tension),
            None if scheme.vertex_rule == "zorin" else cubic_weights(tension),
            cast(Split, scheme.polygons),
        )

    @property
    def polygon_split(self) -> Split:
        return self.polygons

    @property
    def interpolating(self) -> bool:
        return True

    @property
    def support(self) -> int:
        return 2

    def step(self, mesh: HalfEdges, points: Array, level: int) -> Array:
        links, weights = mesh.links, self.weights
        finer, zorin = np.empty((len(points) + len(mesh.edges), 3)), np.empty((len(links.ring), 3))
        in_chunks(len(points), 2**14, lambda a, b: np.copyto(finer[a:b], points[a:b]))
        on_edges, fast = finer[len(points) :], mesh.is_split and self.at_valence_3 is None
        left = np.full(len(on_edges), not fast)
        if fast:
            w3 = weights.w3 or None
            ten_point_siblings(mesh.face_count // 4, links, points, weights, w3, on_edges, left)
        zorin_points(len(links.offsets) - 1, links, points, zorin)
        edges = np.flatnonzero(left)
        edge_points(len(edges), edges, links, points, zorin, weights, self.at_valence_3, on_edges)
        return finer

    def verdict(self) -> Verdict:
        if is_smooth(self.weights):
            return Verdict(True, "Smooth: the weights meet condition (2.13) of Qu and Agarwal.")
        known = "continuous, but not smooth" if is_continuous(self.weights) else "to converge"
        return Verdict(
            False,
            f"These weights are {'proved' if is_continuous(self.weights) else 'not proved'} "
            f"{known}. A tension from 0.492 to 0.536 is proved smooth.",
        )

    def rough(self, cage: Cage) -> Array:
        mesh = cage.polygons
        rough = np.bincount(mesh.verts, minlength=mesh.vertex_count) >= _ROUGH_VALENCE
        rough[mesh.edges[mesh.sharp]] = False
        return rough & ~mesh.is_corner & (self.at_valence_3 is not None)

    def warnings(self, cage: Cage) -> list[str]:
        warnings = super().warnings(cage)
        if len(rough := np.flatnonzero(self.rough(cage))):
            warnings.append(
                f"The Qu-Agarwal rule may not be smooth at valence {_ROUGH_VALENCE} or more "
                f"({len(rough):,} vertices, the first is {rough[0]}). Use the Zorin vertex rule."
            )
        return warnings
