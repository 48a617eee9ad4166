"""Which rule and which plan each mesh scheme has."""

from typing import Any

from ..bounds import apriori
from ..rules.averaging import BoxSplineRule, LoopRule
from ..rules.catmull_clark import CatmullClarkRule
from ..rules.doo_sabin import DooSabinRule
from ..rules.rule import Rule, Verdict
from ..rules.ten_point import TenPointRule
from ..rules.ternary import TernaryRule
from ..schemes.b_splines import CatmullClark, Loop
from ..schemes.ten_point import TenPoint
from ..schemes.ternary import Ternary
from ..schemes.trigonometric import TrigBoxSpline, TrigDooSabin
from ..topology.cage import Cage
from ..topology.levels import Splitter
from .dual import DualSurface
from .primal import PrimalSurface
from .refiner import MeshRefiner
from .surface import Surface

_RULES: dict[type, Any] = {
    TenPoint: TenPointRule.of,
    TrigBoxSpline: lambda scheme: BoxSplineRule(scheme.h, scheme.normalized, scheme.polygons),
    TrigDooSabin: lambda scheme: DooSabinRule(scheme.h, scheme.normalized),
    Ternary: lambda scheme: TernaryRule(scheme, Verdict(*apriori.verdict(scheme, surface=True))),
    CatmullClark: lambda scheme: CatmullClarkRule(scheme.on_limit),
    Loop: lambda scheme: LoopRule(scheme.polygons, scheme.on_limit),
}


def refiner() -> MeshRefiner:
    return MeshRefiner(rule_of, surface_of)


def rule_of(scheme: Any) -> Rule:
    rule: Rule = _RULES[type(scheme)](scheme)
    return rule


def surface_of(cage: Cage, splitter: Splitter) -> Surface:
    return (DualSurface if splitter.dual else PrimalSurface)(cage, splitter)
