"""Where squares underflow, the bound stays above the truth and a tolerance is refused."""

import numpy as np
import pytest
from curve_reference import SCHEMES, SQUARE, scheme_name
from net_shapes import net_of, wave

import subdivkit as sk

TETRAHEDRON = np.array([(1.0, 1, 1), (1, -1, -1), (-1, 1, -1), (-1, -1, 1)])
FACES = [(0, 1, 2), (0, 3, 1), (0, 2, 3), (1, 3, 2)]
HILL = np.array([(0, 0, 0), (2, 0, 0), (2, 2, 0), (0, 2, 0), (1, 1, 1.0)])
FAN = [(0, 1, 4), (1, 2, 4), (2, 3, 4), (3, 0, 4)]


def check(refine, scale=1e-170):
    """The bound at size 1 is within a few times the truth, and the truth scales."""
    usual, tiny = (refine(size, levels=1).bound for size in (1.0, scale))
    assert np.isfinite(tiny).all() and tiny.min() >= float(usual.max()) * scale
    with pytest.raises(sk.RefineError, match="the rounding of the coordinates"):
        refine(scale, tolerance=scale / 100)


@pytest.mark.parametrize("scheme", SCHEMES, ids=scheme_name)
@pytest.mark.parametrize("dtype, scale", [(np.float64, 1e-170), (np.float32, 1e-43)])
def test_curves(scheme, dtype, scale):
    check(lambda size, **ask: sk.refine_curve((SQUARE * size).astype(dtype), scheme, **ask), scale)


@pytest.mark.parametrize("scheme", [sk.TenPoint(), sk.TrigDooSabin()], ids=scheme_name)
def test_meshes(scheme):
    check(lambda size, **ask: sk.refine_mesh(TETRAHEDRON * size, FACES, scheme, **ask))


def test_nets():
    def refine(size, **ask):
        return sk.refine_net(net_of(lambda s, t: wave(s, t) * size), sk.CornerCut(), **ask)

    check(refine)


def test_heights():
    check(lambda size, **ask: sk.interpolate_heights(HILL * (1, 1, size), FAN, **ask))


def test_heights_over_a_tiny_area():
    check(lambda size, **ask: sk.interpolate_heights(HILL * size, FAN, **ask))
