"""Corner cutting of points (Conti, Dyn and Romani, 2020)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from ..errors import RefineError
from .curve_options import CURVE_OPTIONS, OUTLINE_OPTIONS
from .method import Method
from .parameters import Choice, Parameter, Scheme, described, parameters_of, parse_rows

_SHARE = {"minimum": 0.0, "maximum": 1.0, "excludes_minimum": True, "excludes_maximum": True}
_DE_RHAM = Parameter(
    "w", "float", 0.25, "", "", 0.0, 0.5, excludes_minimum=True, excludes_maximum=True
)
_HALF_ANGLE = Parameter("h", "float", 0.0, "", "", 0.0, math.pi / 2, excludes_maximum=True)
_SEGMENTS = Parameter(
    "segments",
    "int",
    0,
    "Circle Segments",
    "A regular polygon with this many sides becomes an exact circle "
    "(0 counts the points of each closed curve)",
    minimum=0,
    soft_range=(0, 64),
    only_when=("rule", ("circle",)),
)


@dataclass(frozen=True, eq=False, repr=False)
class TrigonometricCut(Scheme):
    """Alpha, or beta if `mirrored`, of the rule that keeps circles."""

    h: float
    mirrored: bool = False

    def __call__(self, level: int, edge_count: int) -> float:
        alpha = 1 / (2 + 2 * math.cos(self.h / 2**level))
        return 1 - alpha if self.mirrored else alpha


@dataclass(frozen=True, eq=False, repr=False)
class CornerCut(Scheme):
    """Cuts every edge at `alpha` and `beta`, 0 < alpha < beta < 1. The default is Chaikin's scheme.

    Each is a number, one value per input edge (its descendants inherit it), or a function
    ``(level, edge_count) -> number or array``, which is called for the step from `level`.
    """

    alpha: Any = described(
        "float", 0.25, "First Cut", "How far along each edge its first new point lies", **_SHARE
    )
    beta: Any = described(
        "float", 0.75, "Second Cut", "How far along each edge its second new point lies", **_SHARE
    )

    def __post_init__(self) -> None:
        for parameter in parameters_of(self):
            value = _checked_cut(parameter, getattr(self, parameter.name))
            object.__setattr__(self, parameter.name, value)
        if not callable(self.alpha) and not callable(self.beta):
            _check_order(self.alpha, self.beta)

    @classmethod
    def chaikin(cls) -> Self:
        """Cuts at 1/4 and 3/4. The limit is the quadratic B-spline."""
        return cls()

    @classmethod
    def de_rham(cls, w: float = 1 / 3) -> Self:
        """Splits each edge in the ratio w : 1 - 2w : w."""
        return cls(_DE_RHAM.check(w), 1 - _DE_RHAM.check(w))

    @classmethod
    def trigonometric(cls, h: float) -> Self:
        """Turns a regular polygon whose edges each span the angle 2h into its inscribed circle."""
        h = _HALF_ANGLE.check(h)
        return cls(TrigonometricCut(h), TrigonometricCut(h, mirrored=True))

    @classmethod
    def for_circle(cls, segments: int) -> Self:
        """The trigonometric rule for a regular polygon with that many sides."""
        if _SEGMENTS.check(segments) < 3:
            raise RefineError(f"segments is {segments}. A circle needs at least 3.")
        return cls.trigonometric(math.pi / segments)

    @classmethod
    def _from_values(cls, values: Mapping[str, Any]) -> Self:
        rule = values.get("rule", "free")
        if rule == "free":
            return cls(values["alpha"], values["beta"])
        if rule == "de_rham":
            return cls.de_rham(_DE_RHAM._replace(name="alpha").check(values["alpha"]))
        if rule == "circle" and values["segments"]:
            return cls.for_circle(values["segments"])
        return cls.chaikin()


def _checked_cut(parameter: Parameter, value: Any) -> Any:
    if callable(value):
        return value
    if hasattr(value, "tolist"):
        value = value.tolist()
    if not isinstance(value, list | tuple):
        return parameter.check(value)
    for edge, item in enumerate(value):
        if not (isinstance(item, float) and 0 < item < 1):
            parameter._replace(name=f"{parameter.name} of edge {edge}").check(item)
    return tuple(map(float, value))


def _check_order(alpha: Any, beta: Any) -> None:
    counts = [len(cut) for cut in (alpha, beta) if isinstance(cut, tuple)]
    if len(set(counts)) > 1:
        raise RefineError(
            f"alpha has {counts[0]} values and beta has {counts[1]}. Give one of each per edge."
        )
    columns = (
        cut if isinstance(cut, tuple) else (cut,) * max(counts, default=1) for cut in (alpha, beta)
    )
    for edge, (first, second) in enumerate(zip(*columns, strict=True)):
        if first >= second:
            raise RefineError(
                f"alpha is {first:g} and beta is {second:g}{f' on edge {edge}' if counts else ''}. "
                "Make the first cut (alpha) smaller than the second (beta)."
            )


def parse_level_cuts(text: str) -> list[list[float]]:
    pairs = parse_rows(text, "The cuts per level")
    for level, pair in enumerate(pairs, 1):
        if len(pair) != 2 or not 0 < pair[0] < pair[1] < 1:
            raise RefineError(
                f"The cuts of level {level} are {' '.join(f'{cut:g}' for cut in pair)}. Give two "
                "rising numbers between 0 and 1, and a semicolon before the next level's."
            )
    return pairs


def _attribute_option(cut: Parameter) -> Parameter:
    return Parameter(
        f"{cut.name}_attribute",
        "text",
        "",
        f"{cut.label} Attribute",
        f"Attribute that gives each edge its own {cut.label}, wherever it is not 0. "
        "On curves, a point's value is that of the edge that starts there",
        only_when=cut.only_when,
        panel="Advanced",
    )


_ALPHA = parameters_of(CornerCut)[0]._replace(only_when=("rule", ("free", "de_rham")))
_BETA = parameters_of(CornerCut)[1]._replace(only_when=("rule", ("free",)))
_RULE = Parameter(
    "rule",
    "choice",
    "free",
    "Rule",
    "Where edges are cut",
    choices=(
        Choice("free", "Two Cuts", "Cut at First Cut and Second Cut"),
        Choice("chaikin", "Chaikin", "Cut a quarter from each end, which gives a quadratic spline"),
        Choice("de_rham", "De Rham", "Cut First Cut from each end. Smooth up to 1/3"),
        Choice("circle", "Circle", "Turn regular polygons into exact circles"),
    ),
)
_LARGEST_CUT = Parameter(
    "largest_cut",
    "float",
    0.0,
    "Largest Cut",
    "Round each corner no further than this along its sides, in the object's own units, so that "
    "long sides stay straight (0 sets no limit)",
    minimum=0.0,
    unit="length",
)
_LEVEL_CUTS = Parameter(
    "level_cuts",
    "text",
    "",
    "Cuts per Level",
    "The two cuts of each of the first levels, such as 0.1 0.9; 1/3 2/3. "
    "Later levels use First Cut and Second Cut",
    only_when=("rule", ("free",)),
    panel="Advanced",
)

CORNER_CUT = Method(
    "corner_cut",
    "Corner Cutting",
    "Smooth curves by cutting their corners. Stays inside the control points",
    "curves",
    CornerCut,
    "curves.corner_cut",
    (
        *(
            _ALPHA,
            _BETA,
            _RULE,
            _SEGMENTS,
            *CURVE_OPTIONS,
            *map(_attribute_option, (_ALPHA, _BETA)),
        ),
        *(_LARGEST_CUT, _LEVEL_CUTS, *OUTLINE_OPTIONS),
    ),
    default_levels=3,
)
