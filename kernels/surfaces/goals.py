"""What an adaptive result has to meet."""

from typing import NamedTuple

import numpy as np

from ..checks.coordinates import rounding_error
from ..checks.limits import check_above_rounding
from ..errors import RefineError
from ..geometry import Array, Attribute, Carry, MeshData
from ..rules.pose import Pose
from ..schemes.method import Settings
from ..schemes.tolerance_options import SMALLEST_SCALE, measures_sets
from ..topology.forest import Forest
from .surface import Surface


class Goal(NamedTuple):
    # Less the rounding.
    tolerance: float
    as_sets: bool
    # What the tolerance is multiplied by at the roots' corners, (roots, sides), if by anything.
    scales: Array | None


def goal_of(mesh: MeshData, settings: Settings, surface: Surface, pose: Pose) -> Goal:
    assert settings.tolerance is not None
    name, growth = settings.values.get("tolerance_scale"), pose.rule.growth(np.inf)
    scales = _scales(mesh, name, surface) if name else None
    least = 1.0 if scales is None else float(scales.min())
    # Refined points may overshoot the input, and the bound is rounded up.
    rounding = 2 * growth * rounding_error(pose.input.astype(mesh.positions.dtype))
    check_above_rounding(settings.tolerance * least, 2 * rounding)
    tolerance = (settings.tolerance * (1 - 1e-6) - rounding / least) / growth
    return Goal(tolerance, measures_sets(settings), scales)


def tolerances(goal: Goal, forest: Forest, faces: Array) -> Array:
    """The least at each face's corners."""
    if goal.scales is None:
        return np.full(len(faces), goal.tolerance)
    sides = forest.splitter.sides
    roots, weights = forest.places(faces.repeat(sides), np.tile(np.arange(sides), len(faces)))
    scales = np.einsum("ij,ij->i", weights, goal.scales[roots]).reshape(-1, sides)
    least: Array = goal.tolerance * scales.min(axis=1)
    return least


def _scales(mesh: MeshData, name: str, surface: Surface) -> Array:
    attribute = mesh.attributes.get(name)
    if attribute is None or attribute.domain != "POINT" or attribute.values.ndim != 1:
        raise RefineError(
            f"There is no vertex group, or number attribute on points, named {name!r}. "
            "Choose another for Tolerance Scale, or clear it."
        )
    values = np.clip(np.nan_to_num(attribute.values.astype(float), nan=1.0), SMALLEST_SCALE, 1e30)
    on_roots = surface.roots.interpolate(Attribute("POINT", values, Carry.BLEND))
    return on_roots.take(surface.roots.polygons.verts).reshape(-1, surface.splitter.sides)
