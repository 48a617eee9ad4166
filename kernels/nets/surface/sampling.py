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
from ...runtime import progress
from ...runtime.jit import in_place
from ...schemes.tolerance_options import FOLD_ATTRIBUTE
from ..families import Drawing
from . import theorem
from .folds import fold_warning, folded_faces
from .protocols import Surface

# A tolerance leaves this share of itself to the level, so that it need not go deep.
_SAMPLING_SHARE = 0.95


class Request(NamedTuple):
    # The level is not used where there is a tolerance.
    level: int
    resolution: int
    tolerance: float | None
    bounds: bool


class Sampled(NamedTuple):
    level: int
    resolution: int
    points: Array
    # Per face, in the type of the points. None where bounds are off.
    bounds: Array | None = None


class Sampler:
    def __init__(self, drawing: Drawing, surface: Surface, request: Request) -> None:
        self._drawing, self._surface, self._request = drawing, surface, request

    def sample(self) -> Sampled:
        level, resolution, tolerance, bounds = self._request[:4]
        resolution = self._surface.possible_resolution(resolution)
        self._check_size(resolution)
        if tolerance is not None:
            found = self._within(tolerance, resolution)
            return found if bounds else found._replace(bounds=None)
        sampled = self._at(level, resolution)
        return self._bounded(sampled) if bounds else sampled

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

    def _bounded(self, sampled: Sampled) -> Sampled:
        if self._surface.mu >= 1:
            bounds = np.full(self._face_count(sampled.resolution), np.inf)
        else:
            bounds = self._surface.face_bounds(sampled.points, sampled.resolution)
        bounds += rounding_error(sampled.points)
        return sampled._replace(bounds=round_up(bounds, self._drawing.dtype))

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
        for level in range(deep.level):
            progress.report(f"Trying level {level}", level / deep.level)
            lower = self._at(level, deep.resolution)
            # A bound is at least the distance from the reference level, which costs less to find.
            if abs(lower.points - deep.points).max() <= tolerance:
                if _largest(lower := self._bounded(lower)) <= tolerance:
                    return lower
        return deep

    def _deep(self, resolution: int) -> Sampled:
        progress.report(f"Trying resolution {resolution}")
        return self._bounded(self._at(self._surface.reference_level(resolution), resolution))

    def _wanted(self, sampled: Sampled, tolerance: float) -> int:
        """The resolution that should meet `tolerance`, as bounds fall with its square."""
        rounding = self._rounding()
        excess = max(_largest(sampled) - rounding, 0.0) / (tolerance - rounding)
        wanted = math.ceil(sampled.resolution * math.sqrt(excess / _SAMPLING_SHARE))
        return self._surface.possible_resolution(wanted)

    def _rounding(self) -> float:
        return rounding_error(self._surface.crossings.astype(self._drawing.dtype))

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
