"""What refining gives back: `Outcome` and `Analysis` to the add-on, `Result` to scripts."""

from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .geometry import Array, Geometry, MeshData


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """What every result has."""

    levels: int
    # Per point: no segment or face around it is further from the limit. None with bounds=False.
    bound: Array | None
    # Per point: whether the bound is proved or an estimate. None with bounds=False.
    proved: Array | None
    # The paper's bound, where one of its theorems applies.
    apriori_bound: float | None = None
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True, eq=False, kw_only=True)
class Outcome(Result):
    """Refined geometry with its attributes. `bound` has the type of the positions, rounded up."""

    geometry: Geometry
    # Short facts for the report line, by name, such as mu or the largest gap.
    facts: dict[str, float | str] = field(default_factory=dict)
    # Further geometry that was asked for, by name, such as a net's refined curves.
    extras: dict[str, Geometry] = field(default_factory=dict)

    def result_fields(self) -> dict[str, Any]:
        return {item.name: getattr(self, item.name) for item in fields(Result)}


@dataclass(frozen=True, eq=False, kw_only=True)
class MeshResult(Result):
    """A refined surface. The flat arrays are in Blender's form."""

    vertices: Array
    face_offsets: Array
    corner_verts: Array
    edges: Array
    corner_edges: Array
    # Unit normals of the limit surface per vertex, where the scheme was asked for them.
    normals: Array | None = None
    # Per face: its level, in an adaptive result; whether it has folded over, if any has.
    face_levels: Array | None = None
    folded: Array | None = None

    @cached_property
    def faces(self) -> Array | list[list[int]]:
        """An (m, k) array where all faces have k sides, else a list of index lists."""
        sizes = np.diff(self.face_offsets)
        if len(sizes) == 0 or sizes.min() == sizes.max():
            return self.corner_verts.reshape(len(sizes), sizes[0] if len(sizes) else 3)
        corners, offsets = self.corner_verts.tolist(), self.face_offsets.tolist()
        return [corners[start:stop] for start, stop in zip(offsets, offsets[1:], strict=False)]


def mesh_result_fields(outcome: Outcome) -> dict[str, Any]:
    """The arguments of a MeshResult."""
    mesh = outcome.geometry
    assert isinstance(mesh, MeshData)
    return {
        **outcome.result_fields(),
        "vertices": mesh.positions,
        "face_offsets": mesh.face_offsets,
        "corner_verts": mesh.corner_verts,
        "edges": mesh.edges,
        "corner_edges": mesh.corner_edges,
        "face_levels": getattr(mesh.attributes.get("subdiv_level"), "values", None),
        "folded": getattr(mesh.attributes.get("subdiv_folded"), "values", None),
    }


class LevelCost(NamedTuple):
    level: int
    # Faces of a surface, points of a curve.
    size: int
    memory_bytes: int
    apriori_bound: float | None


@dataclass(frozen=True, eq=False)
class Analysis:
    costs: list[LevelCost]
    # Whether a theorem says that these parameters converge, and a sentence that says which.
    in_proved_range: bool
    verdict: str
    # Indices of the input points at which the limit will not be smooth.
    rough_points: Array
    warnings: list[str] = field(default_factory=list)
