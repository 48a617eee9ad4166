"""Each weight and constant against a plain formula, so that a wrong one cannot pass."""

import numpy as np
import pytest
from net_shapes import as_grid, graph, net_of, polylines, reference, vase, wave
from scipy.interpolate import CubicHermiteSpline

import subdivkit as sk
from subdivkit.kernels.nets.splines import family_of

CHAIKIN = sk.CornerCut()
CUTS = [lambda level, edges: (0.25, 0.75)] * 2


def catmull_rom(count, closed, at):
    """(parameters, knots): central differences as slopes, and parabolas at open ends."""
    values = np.eye(count)
    slopes = (np.roll(values, -1, axis=0) - np.roll(values, 1, axis=0)) / 2
    if closed:
        rows = np.arange(count + 1) % count
        return CubicHermiteSpline(np.arange(count + 1), values[rows], slopes[rows])(at % count)
    slopes[0] = (-3 * values[0] + 4 * values[1] - values[2]) / 2
    slopes[-1] = (3 * values[-1] - 4 * values[-2] + values[-3]) / 2
    return CubicHermiteSpline(np.arange(count), values, slopes)(at)


@pytest.mark.parametrize(
    ("shape", "cells", "closed"), [(wave, (3, 2), (False, False)), (vase(4), (4, 2), (True, False))]
)
def test_the_first_step_is_taken_from_gordons_surface(shape, cells, closed):
    net = sk.Net.from_curves(
        sum(polylines(shape, cells, closed, steps=2), []), smooth=True, keep_flat=False
    )

    def gordon(s, t):
        s, t = s[0], t[:, 0]
        in_s, in_t = (
            catmull_rom(len(net.v_curves), closed[0], s),
            catmull_rom(len(net.u_curves), False, t),
        )
        u, v = np.array([u(s) for u in net.u_curves]), np.array([v(t) for v in net.v_curves])
        knots = np.array([u(np.arange(len(v))) for u in net.u_curves])
        lofts = np.einsum("tj,jsx->tsx", in_t, u) + np.einsum("si,itx->tsx", in_s, v)
        return lofts - np.einsum("tj,si,jix->tsx", in_t, in_s, knots)

    expected = reference(gordon, cells, closed, CUTS, 2, 3, first=1).reshape(-1, 3)
    result = sk.refine_net(net, CHAIKIN, 2, resolution=3, bounds=False)
    assert result.vertices == pytest.approx(expected, abs=1e-12)


def test_a_curves_speed_at_a_crossing_is_the_harmonic_mean():
    at = [0, 1, 4, 6]
    lines = [np.array([(0, y, 0), (6, y, 0)]) for y in (0, 1)] + [
        np.array([(x, 0, 0), (x, 1, 0)]) for x in at
    ]
    x = sk.Net.from_curves(lines).u_curves[0](np.array([0, 1, 2, 3 - 1e-6]) + [[0], [1e-6]])[:, 0]
    assert (x[4:] - x[:4]) / 1e-6 == pytest.approx([0.75, 1.5, 2.4, 1.8], abs=1e-4)


def test_the_bending_of_a_parabola_and_of_a_corner():
    powers = np.zeros((3, 4, 3))
    powers[0, 2, 0] = powers[1, 1, 0] = powers[2, 1, 1] = 1
    family = family_of(
        1, False, np.array([0, 1, 1]), np.array([(0, 1), (0, 0.5), (0.5, 1)]), powers
    )
    chords, turns = family.bends(np.arange(2), np.array([0.25, 0.75]))[:, :, 0]
    assert chords == pytest.approx([1 / 16, 8**0.5 / 8])
    assert turns == pytest.approx([1, 8**0.5])


def test_the_bound_is_the_sum_that_its_proof_gives():
    """Between straight curves there are only the nodes, the remainder and the twist."""
    roof = graph(lambda s, t: abs(s - 1) * abs(t - 1))
    result = sk.refine_net(net_of(roof, (2, 2)), CHAIKIN, 0, resolution=1)
    # The reference level is 3, and all its kinks lie at whole 64ths.
    heights = reference(roof, (2, 2), (False, False), CUTS, 3, 64)[..., 2]
    at = np.arange(129) / 64
    lines = np.array([0.0, 1, 2])
    for _ in range(3):
        lines = np.array(
            [0, *(lines[:-1, None] + np.diff(lines)[:, None] * [0.25, 0.75]).ravel(), 2]
        )
    mass = np.pad(abs(np.diff(np.diff(heights, 2, axis=0), 2, axis=1)), 1) * 64**2
    padded = np.pad(lines, 1, "edge")
    spans = (at > padded[:-2, None]) & (at < padded[2:, None])
    widths = np.maximum(np.diff(padded)[:-1], np.diff(padded)[1:])
    shrink = 0.25
    remainder = (
        (spans @ mass @ spans.T * np.outer(widths, widths)).max() / 16 * shrink / (1 - 3 * shrink)
    )
    nodes = abs(heights - roof(*np.meshgrid(at, at))[..., 2]).max()
    assert remainder > 0.01 * nodes
    assert result.bound.max() == pytest.approx(nodes + remainder + 1 / 4, rel=1e-9)


def test_a_patch_is_the_coons_patch_of_its_sides():
    lines = [wave(np.linspace(0, 2, 9), t) for t in (0, 1, 2.5)]
    result = sk.refine_net(sk.Net.from_curves(lines, smooth=True), CHAIKIN, 0, resolution=4)
    patch = result.vertices[result._surface.topology(4).patch_vertices[0][1]]
    s, t = np.linspace(0, 1, 5)[:, None], np.linspace(0, 1, 5)[:, None, None]
    ruled = (1 - t) * patch[0] + t * patch[-1]
    rest = patch - ruled
    assert abs(rest).max() > 1e-3
    assert result.curve_distance < 1e-12
    assert rest == pytest.approx((1 - s) * rest[:, :1] + s * rest[:, -1:], abs=1e-12)


def test_two_curves_that_miss_each_other_move_halfway():
    u_curves, v_curves = polylines(graph(lambda s, t: 0 * s), (2, 2), steps=1)
    net = sk.Net.from_curves([*u_curves, *(line + [0, 0, 0.02] for line in v_curves)])
    assert as_grid(sk.refine_net(net, CHAIKIN))[0][..., 2] == pytest.approx(0.01)
