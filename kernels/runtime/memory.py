"""How much memory a result will need at its peak, and whether that much is free."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from functools import cached_property
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

if TYPE_CHECKING:
    from ..geometry import Geometry

# The peak over the size of the result's arrays. Blender adds its own copy, and one for undo.
_SCRIPT_COPIES, _BLENDER_COPIES = 2, 3
# A shape key is held once more while it is written.
_SHAPE_KEY_WEIGHT = 4 / 3
# What a Curve object keeps for each point, with its bevel list.
_SPLINE_POINT_BYTES = 260
# Less than this always passes, which spares small jobs a call to the system.
_TRIFLE = 16_000_000

# Copies of the arrays, and further bytes for each point of a curve.
_destination: ContextVar[tuple[int, int]] = ContextVar("destination", default=(_SCRIPT_COPIES, 0))
_export_copies: ContextVar[int] = ContextVar("export_copies", default=0)
_budget: ContextVar[Budget | None] = ContextVar("budget", default=None)
_last_need: WeakKeyDictionary[object, float] = WeakKeyDictionary()


class Budget:
    """The memory of one job that refines `geometry` to curves, or to faces with `sides` sides."""

    def __init__(self, geometry: Geometry | None = None, sides: int = 4, held: float = 0.0) -> None:
        self._geometry, self._sides, self._held = geometry, sides, held
        self._copies, self._spline_bytes = _destination.get()
        self._copies += _export_copies.get()
        self.granted = 0.0
        # What the job holds for each face or point while it works, where that is not little.
        self.working_bytes = 0

    @cached_property
    def free(self) -> float:
        """Asked once, since what the job takes afterwards is part of its estimate."""
        from .free_memory import free_bytes

        return free_bytes()

    def need(self, count: int, noun: str) -> float:
        """The peak for a result of `count` "faces" or "points", in bytes."""
        kept = self._face_bytes if noun == "faces" else self._point_bytes
        return count * (kept + self.working_bytes)

    def fits(self, count: int, noun: str) -> bool:
        need = self.need(count, noun)
        return need <= max(_TRIFLE, self._held) or need <= self.free

    def grant(self, count: int, noun: str) -> None:
        self.granted = max(self.granted, self.need(count, noun))

    @cached_property
    def _face_bytes(self) -> float:
        sides = self._sides
        return self._bytes(FACE=1, CORNER=sides, EDGE=sides / 2, POINT=sides / 2 - 1)

    @cached_property
    def _point_bytes(self) -> float:
        return self._bytes(POINT=1, EDGE=1) + self._spline_bytes

    def _bytes(self, **elements: float) -> float:
        geometry = self._geometry
        float_size = 8 if geometry is None else geometry.positions.itemsize
        # A point has a position, a bound, and whether that is proved.
        sizes = {"FACE": 4.0, "CORNER": 8.0, "EDGE": 8.0, "POINT": 4.0 * float_size + 1, "CURVE": 0}
        for item in () if geometry is None else geometry.attributes.values():
            weight = _SHAPE_KEY_WEIGHT if item.carry.name == "POSITION" else 1
            sizes[item.domain] += item.values[:1].nbytes * weight
        return self._copies * sum(sizes[domain] * count for domain, count in elements.items())


def budget() -> Budget:
    """That of the running job; outside one, of a result without attributes."""
    return _budget.get() or Budget()


@contextmanager
def job(geometry: Geometry, sides: int, refiner: object) -> Iterator[None]:
    """A refiner holds the memory of its last result, so it may always make as much again."""
    held = _last_need.get(refiner, 0.0)
    own = Budget(geometry, sides, held)
    with _setting(_budget, own):
        yield
    _last_need[refiner] = own.granted or held


def for_blender(splines: bool = False) -> AbstractContextManager[None]:
    """The results of this block become Blender's data; with `splines`, a Curve object's."""
    return _setting(_destination, (_BLENDER_COPIES, _SPLINE_POINT_BYTES if splines else 0))


def for_export(copies: int) -> AbstractContextManager[None]:
    """The results of this block go to an exporter that takes this many times their arrays."""
    return _setting(_export_copies, copies)


@contextmanager
def _setting(variable: ContextVar[Any], value: object) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


def in_words(size: float) -> str:
    for unit in ("kB", "MB", "GB", "TB"):
        size /= 1000
        if size < 999.5 or unit == "TB":
            break
    return f"{size:,.{1 if size < 10 else 0}f} {unit}"
