"""The ten-point scheme of Qu and Agarwal. Equation numbers are the paper's."""

from dataclasses import dataclass
from typing import cast

import numpy as np

from ..geometry import Array
from ..runtime.threads import in_chunks
from ..schemes.ten_point import TenPoint
from ..surfaces.refiner import MeshRefiner
from ..topology.cage import Cage, Split
from ..topology.cells import Cells
from ..topology.split_triangles import TRIANGLES
from .rule import Rule, Verdict
from .ten_point_stencils import Weights, modified_points, papers_points, regular_points

# From this valence up, the tangent eigenvalue of the paper's rule can be overtaken.
_ROUGH_VALENCE = 8


def refiner() -> MeshRefiner:
    return MeshRefiner(TenPointRule.of)


def cubic_weights(tension: float) -> Weights:
    """(2.5)"""
    w1 = tension - 9 / 16
    return w1, -2 * w1, 1 / 2 - tension


def is_continuous(weights: Weights) -> bool:
    """(2.7)"""
    w1, w2, w3 = weights
    along = abs(1 / 2 - 2 * w1 - w2) + 2 * abs(w2) + 2 * abs(w3) + abs(w1 - w3)
    return along < 1 and 4 * abs(w1) + 2 * abs(w2) + 2 * abs(w3) < 1 / 2


def is_smooth(weights: Weights) -> bool:
    """(2.13)"""
    w1, w2, w3 = weights
    sides = (-w1 - 7 * w3, 8 * (w1 + 0.07) - 3 * (w3 - 0.01), w1 + w3 + 0.17, 7 * w3 - 10 * w1)
    return abs(w2 + 2 * w1) < 1e-7 and w1 != 0 and min(sides) >= 0


@dataclass(frozen=True)
class TenPointRule(Rule):
    weights: Weights
    # The tension of (3.1); None for Zorin's rule at every irregular vertex.
    valence_3_tension: float | None
    polygons: Split

    splitter = TRIANGLES

    @classmethod
    def of(cls, scheme: TenPoint) -> "TenPointRule":
        own_tension = scheme.weights is None and 0.5275 < scheme.tension < 0.55
        tension = scheme.tension if own_tension else 0.535
        return cls(
            scheme.weights or cubic_weights(scheme.tension),
            None if scheme.vertex_rule == "zorin" else tension,
            cast(Split, scheme.polygons),
        )

    @property
    def polygon_split(self) -> Split:
        return self.polygons

    @property
    def interpolating(self) -> bool:
        return True

    @property
    def reach(self) -> int:
        return 2

    def step(self, cells: Cells, points: Array, level: int) -> Array:
        refined = np.empty((len(points) + len(cells.owner), 3))
        in_chunks(len(points), 2**14, lambda a, b: np.copyto(refined[a:b], points[a:b]))
        count, mesh = len(cells.owner), (cells.verts, cells.twin, cells.kind, points)
        w1, w2, w3 = self.weights
        on_edges = refined[len(points) :]
        if self.valence_3_tension is None:
            skipped = np.full(count, not cells.is_split)
            if cells.is_split:
                parents, results = cells.cell_count // 4, (on_edges, skipped)
                regular_points(parents, cells.corner_edges, *mesh, w1, w2, w3 or None, *results)
            others = np.flatnonzero(skipped)
            modified_points(len(others), others, cells.owner, *mesh, w1, w2, w3 or None, on_edges)
        else:
            valence_3_weights = cubic_weights(self.valence_3_tension)
            papers_points(count, cells.owner, *mesh, self.weights, valence_3_weights, on_edges)
        return refined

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
        rough[mesh.edges[mesh.chain]] = False
        return rough & ~mesh.pinned & (self.valence_3_tension is not None)

    def warnings(self, cage: Cage) -> list[str]:
        warnings = super().warnings(cage)
        if len(rough := np.flatnonzero(self.rough(cage))):
            warnings.append(
                f"The Qu-Agarwal rule may not be smooth at valence {_ROUGH_VALENCE} or more "
                f"({len(rough):,} vertices, the first is {rough[0]}). Use the Zorin vertex rule."
            )
        return warnings
