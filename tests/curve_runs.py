"""Runs the curve methods on whole objects, as the add-on does."""

import numpy as np
import pytest

from subdivkit.kernels.geometry import Attribute, Carry, CurveData
from subdivkit.kernels.schemes.registry import METHODS

CUT, NONLINEAR, TERNARY = (
    METHODS[name] for name in ("corner_cut", "nonlinear_four_point", "ternary_curve")
)
every_method = pytest.mark.parametrize("method", [CUT, NONLINEAR, TERNARY], ids=lambda m: m.name)


def curves_of(polygons, cyclic, **attributes):
    offsets = np.cumsum([0, *map(len, polygons)], dtype=np.int32)
    return CurveData(np.vstack(polygons) * 1.0, offsets, np.array(cyclic), attributes)


def run(method, geometry, **values):
    return method.refiner().refine(geometry, method.settings(**values))


def on_points(values, carry=Carry.BLEND):
    return Attribute("POINT", np.asarray(values), carry)


def splines_of(curves, name=None):
    values = curves.positions if name is None else curves.attributes[name].values
    return np.split(values, curves.offsets[1:-1])
