"""When a modifier does less than its settings ask: under Simplify, and during a drag."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ...kernels.schemes.method import Method, Refiner, Settings

if TYPE_CHECKING:
    from ...kernels.geometry import Geometry
    from ...kernels.results import Outcome


def simplified_level(depsgraph: Any, method: Method | None = None) -> int | None:
    """Simplify's Max Subdivision, where it is on. As in Blender, it leaves curves alone."""
    render = depsgraph.scene_eval.render
    if not render.use_simplify or (method is not None and method.takes == "curves"):
        return None
    is_render = depsgraph.mode == "RENDER"
    return int(render.simplify_subdivision_render if is_render else render.simplify_subdivision)


def at_level(settings: Settings, level: int) -> Settings:
    return settings._replace(levels=level, tolerance=None)


def exceeds(
    outcome: Outcome, level: int, refiner: Refiner, geometry: Geometry, settings: Settings
) -> bool:
    """Whether that level is lighter than the outcome. An adaptive one can be deep and yet small."""
    if outcome.levels <= level or not settings.values.get("adaptive"):
        return outcome.levels > level
    costs = refiner.analyse(geometry, at_level(settings, level)).costs
    faces = getattr(outcome.geometry, "face_count", 0)
    return any(cost.level == level and cost.size < faces for cost in costs)


def draft_of(settings: Settings, last: Outcome | None) -> Settings:
    """Settings that need no bounds, whose tables take seconds for each value of a slider."""
    if settings.tolerance and last is not None and not settings.values.get("adaptive"):
        settings = settings._replace(levels=last.levels)
    return settings._replace(tolerance=None, bounds=False)
