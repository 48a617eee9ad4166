"""What a user should know about a surface through points."""

import numpy as np

from ..geometry import Array
from ..results import Outcome
from ..rules.rule import Rule
from ..schemes.method import Settings
from .triangulation import Triangulated

# Overshoot is large from this share of the heights' range, or of a closed shape's size.
_LARGE, _LARGE_IF_CLOSED = 0.15, 0.5


def warnings_for(mesh: Triangulated, outcome: Outcome, settings: Settings) -> list[str]:
    result, is_ten_point = outcome.geometry.positions, settings.values["precision"] == "none"
    warnings = [*mesh.warnings, *_rounding(mesh, outcome.levels)]
    if settings.values["stay_in_range"] and (mesh.closed or is_ten_point):
        warnings.append(
            "Stay in Range had no effect. It is for heights, at Cubic or Linear Precision."
        )
    if mesh.closed:
        return warnings + _bulge(mesh.positions, result)
    return warnings + _overshoot(mesh.positions[:, 2], result, is_ten_point)


def for_points(warnings: list[str]) -> list[str]:
    """The warnings of a mesh scheme, without advice that only a mesh can take."""
    # Near points on the boundary look like an open seam, but triangles join them.
    kept = (warning for warning in warnings if "Weld Seams" not in warning)
    advice = "The ten-point scheme needs evenly spaced points. Set Precision to Cubic or Linear."
    return [warning.replace(Rule.against_folds, advice) for warning in kept]


def _overshoot(heights: Array, result: Array, is_ten_point: bool) -> list[str]:
    low, high = float(heights.min()), float(heights.max())
    bottom, top = result[result[:, 2].argmin()], result[result[:, 2].argmax()]
    below, above = low - float(bottom[2]), float(top[2]) - high
    rounding = 16 * float(np.finfo(result.dtype).eps) * max(-low, high)
    if max(below, above) <= _LARGE * (high - low) + rounding:
        return []
    x, y, z = top if above > below else bottom
    remedy = "Set Precision to Cubic and turn" if is_ten_point else "Turn"
    return [
        f"The surface overshoots to a height of {z:g} at x {x:g}, y {y:g}, but the points lie "
        f"from {low:g} to {high:g}. {remedy} on Stay in Range, or add points there."
    ]


def _bulge(points: Array, result: Array) -> list[str]:
    low, high = points.min(axis=0), points.max(axis=0)
    beyond = max((low - result.min(axis=0)).max(), (result.max(axis=0) - high).max())
    if beyond <= _LARGE_IF_CLOSED * (high - low).max():
        return []
    return [
        f"The surface overshoots the points by {beyond:.3g}. Merge points that are very near each "
        "other, or add points where there are few."
    ]


def _rounding(mesh: Triangulated, level: int) -> list[str]:
    points = mesh.positions
    step = float(np.spacing(abs(points).max()))
    spacing = float(np.ptp(points, axis=0).max()) / np.sqrt(mesh.face_count) / 2**level
    if level == 0 or step < 0.02 * spacing:
        return []
    return [
        f"This far from their origin, new points are rounded to steps of {step:.3g}. "
        "Use Object > Set Origin > Origin to Geometry first."
    ]
