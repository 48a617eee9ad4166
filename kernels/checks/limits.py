"""The limits of size and memory, and the choice of a level that meets a tolerance within them."""

import math
from collections.abc import Callable

from ..errors import RefineError
from ..runtime import memory, progress
from ..schemes.method import LEVELS, TOLERANCE
from ..schemes.parameters import Parameter

_LIMIT = Parameter("limit", "int", 50_000_000, "", "", 1, 500_000_000)  # Indices are int32.
_size_limit: int = _LIMIT.default
# Below this many elements a level takes milliseconds, so trying it beats predicting it.
_CHEAP_SIZE = 50_000


def set_size_limit(limit: int) -> int:
    """Refuse results with more than `limit` faces or points. Returns the previous limit."""
    global _size_limit
    previous, _size_limit = _size_limit, _LIMIT.check(limit)
    return previous


def size_limit() -> int:
    return _size_limit


def check_request(
    levels: int | None, tolerance: float | None, default_levels: int = LEVELS.default
) -> tuple[int, float | None]:
    """Check the `levels` and `tolerance` arguments of the array API."""
    if tolerance is None:
        return LEVELS.check(default_levels if levels is None else levels), None
    if levels is not None:
        raise RefineError("Both levels and tolerance are given. Give only one of them.")
    return 0, TOLERANCE._replace(excludes_minimum=True).check(tolerance)


def check_size(level: int, size_at: Callable[[int], int], noun: str) -> None:
    """Refuse a level whose `noun` ("faces" or "points") are too many, or do not fit in memory."""
    size = int(size_at(level))
    if not _fits(size, noun):
        highest = _highest_level(size_at, noun)
        remedy = f"Use level {highest} or lower" if highest >= 0 else "Use a smaller input"
        raise RefineError(f"Level {level} would make {_too_many(size, noun, remedy)}")
    memory.budget().grant(size, noun)


def check_count(count: int, noun: str, remedy: str = "Use a larger tolerance") -> None:
    """The same for a result that has no one level, such as an adaptive one, while it grows."""
    if not _fits(int(count), noun):
        raise RefineError(f"The result would have at least {_too_many(int(count), noun, remedy)}")
    memory.budget().grant(int(count), noun)


def check_above_rounding(tolerance: float, rounding: float) -> None:
    if tolerance < rounding:
        raise RefineError(
            f"A tolerance of {tolerance:.3g} is below the rounding of the coordinates "
            f"({rounding:.3g}). Use a larger tolerance, or move the geometry nearer its origin."
        )


def lowest_level(
    tolerance: float,
    largest_bound: Callable[[int], float],
    size_at: Callable[[int], int],
    noun: str,
    *,
    best_gain: float,
    rounding: float,
    adaptive_helps: bool = False,
    speeds_up: bool = False,
) -> int:
    """The lowest level whose largest bound is within `tolerance`.

    `largest_bound` is called with 0, 1, 2 and so on. One level divides a bound by about `best_gain`
    at best, and no bound is below `rounding`; hopeless requests are refused from these, early.
    With `adaptive_helps`, a refusal names the Adaptive option. With `speeds_up`, slow first levels
    are not taken to mean slow later ones.
    """
    check_above_rounding(tolerance, rounding)
    check_size(0, size_at, noun)
    highest, previous = _highest_level(size_at, noun), math.inf
    for level in range(highest + 1):
        progress.report(f"Trying level {level}", level / (highest + 1))
        bound = largest_bound(level)
        if bound <= tolerance:
            memory.budget().grant(int(size_at(level)), noun)
            return level
        if not math.isfinite(bound):
            raise RefineError(
                "These parameters have no known limit, so no level meets a tolerance. "
                "Choose parameters in the convergent range, or give levels."
            )
        if size_at(level) < _CHEAP_SIZE or level < 2:
            hope = bound / 16 / best_gain ** (highest - level)
        elif speeds_up:
            hope = bound / 4 / best_gain ** (highest - level)
        else:
            gain = min(1.1 * best_gain, 1.3 * max(previous / bound, math.sqrt(best_gain)))
            hope = bound / gain ** (highest - level)
        if hope > tolerance - rounding:
            break
        previous = bound
    budget, beyond = memory.budget(), int(size_at(highest + 1))
    if beyond > _size_limit or budget.fits(beyond, noun):
        room, way_out = f"the limit of {_size_limit:,} {noun}", "raise the size limit"
    else:
        need = memory.in_words(budget.need(beyond, noun))
        room = (
            f"the {memory.in_words(budget.free)} of free memory (level {highest + 1} needs {need})"
        )
        way_out = "free some memory"
    remedy = "Turn on Adaptive, use" if adaptive_helps else "Use"
    raise RefineError(
        f"A tolerance of {tolerance:.3g} cannot be met within {room}: "
        f"level {level} is within {bound:.3g}, and level {highest} is the last that fits. "
        f"{remedy} a larger tolerance, or {way_out}."
    )


def _fits(count: int, noun: str) -> bool:
    return count <= _size_limit and memory.budget().fits(count, noun)


def _too_many(count: int, noun: str, remedy: str) -> str:
    if count > _size_limit:
        return (
            f"{count:,} {noun}, over the limit of {_size_limit:,}. "
            f"{remedy}, or raise the size limit."
        )
    budget = memory.budget()
    return (
        f"{count:,} {noun}, which need about {memory.in_words(budget.need(count, noun))} of "
        f"memory, and {memory.in_words(budget.free)} is free. {remedy}, or free some memory."
    )


def _highest_level(size_at: Callable[[int], int], noun: str) -> int:
    levels = range(int(LEVELS.maximum) + 1)
    return next((level - 1 for level in levels if not _fits(int(size_at(level)), noun)), levels[-1])
