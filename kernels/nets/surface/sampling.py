"""From a surface to its mesh: points, bounds and attributes, at a level or within a tolerance."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...checks.coordinates import round_up, rounding_error
from ...checks.limits import check_count, size_limit
from ...errors import RefineError
from ...geometry import Array, Attribute, Carry
from ...results import Outcome
from ...runtime import memory, progress
from ...runtime.jit import in_place
from ...runtime.memo import Memo
from ...schemes.nets import NET_CORNER_CUT
from ...schemes.tolerance_options import FOLD_ATTRIBUTE
from ..families import Drawing, crossings_of
from . import theorem
from .folds import fold_warning, folded_faces
from .protocols import Surface, Topology
from .resting import hold_back
from .sets import FINER, distances_as_sets

# A tolerance leaves this share of itself to the level, so that it need not go deep.
_SAMPLING_SHARE = 0.95
# Above this many faces in the finer result, distances as sets give way to parametric ones.
_MOST_FINER_FACES = 16_000_000


class Request(NamedTuple):
    # The level is not used where there is a tolerance.
    level: int
    resolution: int
    tolerance: float | None
    bounds: bool
    # Whether bounds are distances between sets, in which sliding is free.
    as_sets: bool = False


class Sampled(NamedTuple):
    level: int
    resolution: int
    points: Array
    # Per face, in the type of the points. None where bounds are off.
    bounds: Array | None = None


class Sampler:
    def __init__(self, drawing: Drawing, surface: Surface, request: Request) -> None:
        self._drawing, self._surface, self._request = drawing, surface, request
        self._memo = Memo()

    def sample(self) -> Sampled:
        level, resolution, tolerance, bounds = self._request[:4]
        resolution = self._surface.possible_resolution(resolution)
        self._check_size(resolution)
        if tolerance is not None:
            found = self._within(tolerance, resolution)
            return found if bounds else found._replace(bounds=None)
        return self._finished(self._at(level, resolution), bounds)

    def outcome(self, sampled: Sampled) -> Outcome:
        """The mesh with its bounds, and with no attribute but the folds."""
        surface, topology = self._surface, self._surface.topology(sampled.resolution)
        mesh = replace(topology.mesh, positions=sampled.points)
        bound = proved = None
        if sampled.bounds is not None:
            bound = np.zeros(len(sampled.points), sampled.bounds.dtype)
            _largest_at_vertices(mesh.face_offsets, mesh.corner_verts, sampled.bounds, bound)
            proved = np.full(len(bound), not surface.doubt)
        warnings = list(self._drawing.warnings)
        if not theorem.is_convergent(surface.mu):
            warnings.append(theorem.verdict(surface.mu))
        if surface.doubt and self._request.tolerance is not None:
            warnings.append(
                f"The tolerance rests on an estimate and may be missed: {surface.doubt}."
            )
        if surface.is_patches and sampled.level > NET_CORNER_CUT.default_levels:
            warnings.append(
                "Levels above 1 change nothing here: this surface is made of patches that hold "
                "every curve, and has no corners to cut. Raise Resolution for a finer mesh."
            )
        if (folded := folded_faces(mesh, topology.cell_of)).any():
            marks = Attribute("FACE", folded, Carry.INHERIT, "BOOLEAN")
            mesh = replace(mesh, attributes={FOLD_ATTRIBUTE: marks})
            warnings.append(fold_warning(mesh, folded))
        return Outcome(
            geometry=mesh,
            levels=sampled.level,
            bound=bound,
            proved=proved,
            apriori_bound=surface.apriori_bound(sampled.level),
            warnings=warnings,
        )

    def _face_count(self, resolution: int) -> int:
        return round(self._surface.cells * resolution**2)

    def _check_size(self, resolution: int) -> None:
        if self._face_count(resolution) > size_limit():
            raise RefineError(
                f"Resolution {resolution} would make {self._face_count(resolution):,} faces, "
                f"over the limit of {size_limit():,}. Lower it, or raise the size limit."
            )
        check_count(self._face_count(resolution), "faces", "Use a lower resolution")

    def _at(self, level: int, resolution: int) -> Sampled:
        points = self._surface.points(level, resolution, self._drawing.dtype)
        return Sampled(level, resolution, points)

    def _finished(self, sampled: Sampled, with_bounds: bool = True) -> Sampled:
        """With its bounds, and on the right side of the net's planes."""
        points, resolution = sampled.points, sampled.resolution
        bounds = self._parametric(points, resolution) if with_bounds else None
        self._hold_back(points, resolution, bounds)
        if bounds is not None and self._measures_sets(resolution):
            finer = self._memo("finer", self._finer, FINER * resolution)
            as_sets = distances_as_sets(self._surface.topology(resolution), points, *finer)
            bounds = np.minimum(bounds, as_sets + rounding_error(points))
        return sampled._replace(bounds=None if bounds is None else round_up(bounds, points.dtype))

    def _parametric(self, points: Array, resolution: int) -> Array:
        if self._surface.mu >= 1:
            return np.full(self._face_count(resolution), np.inf)
        bounds = self._surface.face_bounds(points, resolution)
        bounds += rounding_error(points)
        return bounds

    def _hold_back(self, points: Array, resolution: int, bounds: Array | None) -> None:
        if self._drawing.planes is not None:
            hold_back(points, self._drawing.planes, self._surface.topology(resolution).mesh, bounds)

    def _measures_sets(self, resolution: int) -> bool:
        count = self._face_count(FINER * resolution)
        wanted = self._request.as_sets and self._surface.mu < 1 and self._drawing.mirror is None
        return wanted and count <= _MOST_FINER_FACES and memory.budget().fits(count, "faces")

    def _finer(self, resolution: int) -> tuple[Topology, Array, Array]:
        points = self._surface.points(
            self._surface.reference_level(resolution), resolution, np.float64
        )
        self._hold_back(points, resolution, bounds := self._parametric(points, resolution))
        return self._surface.topology(resolution), points, bounds

    def _within(self, tolerance: float, resolution: int) -> Sampled:
        """Levels add no faces. So raise the resolution until one will do, then take the lowest."""
        self._check_tolerance(tolerance)
        deep, failed = self._deep(resolution), None
        highest = math.isqrt(int(size_limit() / self._surface.cells))
        highest -= self._surface.possible_resolution(highest) > highest
        while _largest(deep) > tolerance:
            failed, wanted = deep.resolution, self._wanted(deep, tolerance)
            if failed == highest or wanted > 1.3 * highest:
                raise RefineError(
                    f"A tolerance of {tolerance:.3g} cannot be met within the limit of "
                    f"{size_limit():,} faces: it needs a resolution of about {wanted:,}, and "
                    f"{highest:,} is the last that fits. Use a larger tolerance, or raise the "
                    "size limit."
                )
            check_count(self._face_count(min(wanted, highest)), "faces")
            deep = self._deep(min(wanted, highest))
        # Bounds are looser at a low resolution, so a long leap from there goes too far.
        if failed and failed < (wanted := self._wanted(deep, tolerance)) < 0.97 * deep.resolution:
            coarser = self._deep(wanted)
            deep = coarser if _largest(coarser) <= tolerance else deep
        reference = self._at(deep.level, deep.resolution).points
        for level in range(deep.level):
            progress.report(f"Trying level {level}", level / deep.level)
            lower = self._at(level, deep.resolution)
            # A parametric bound is at least the distance from the reference level.
            if self._request.as_sets or abs(lower.points - reference).max() <= tolerance:
                if _largest(lower := self._finished(lower)) <= tolerance:
                    return lower
        return deep

    def _deep(self, resolution: int) -> Sampled:
        progress.report(f"Trying resolution {resolution}")
        return self._finished(self._at(self._surface.reference_level(resolution), resolution))

    def _wanted(self, sampled: Sampled, tolerance: float) -> int:
        """The resolution that should meet `tolerance`, as bounds fall with its square."""
        rounding = self._rounding()
        excess = max(_largest(sampled) - rounding, 0.0) / (tolerance - rounding)
        wanted = math.ceil(sampled.resolution * math.sqrt(excess / _SAMPLING_SHARE))
        return self._surface.possible_resolution(wanted)

    def _rounding(self) -> float:
        return rounding_error(crossings_of(self._drawing.net).astype(self._drawing.dtype))

    def _check_tolerance(self, tolerance: float) -> None:
        if self._surface.mu >= 1:
            raise RefineError(f"No level meets a tolerance. {theorem.verdict(self._surface.mu)}")
        if tolerance <= 2 * self._rounding():
            raise RefineError(
                f"A tolerance of {tolerance:.3g} is within the rounding of the coordinates "
                f"({2 * self._rounding():.3g}). Use a larger tolerance, or move the curves nearer "
                "their origin."
            )


def _largest(sampled: Sampled) -> float:
    assert sampled.bounds is not None
    return float(sampled.bounds.max())


@in_place
def _largest_at_vertices(offsets: Array, corner_verts: Array, values: Array, out: Array) -> None:
    for face in range(len(values)):
        for corner in range(offsets[face], offsets[face + 1]):
            out[corner_verts[corner]] = max(out[corner_verts[corner]], values[face])
