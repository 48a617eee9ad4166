import numpy as np
import pytest
import shapes
from hypothesis import given
from hypothesis import strategies as st
from mesh_checks import distance_between_sets, refined, spectrum
from scipy.signal import convolve2d
from scipy.spatial import ConvexHull

import subdivkit as sk
from subdivkit.kernels.masks.trigonometric import box_weights


def printed_mask(h):
    c, scale = np.cos(h), (np.cos(h / 2) * np.cos(h)) ** 2
    a1, a2 = 6 * (1 + 3 * c + 3 * c * c) / 72, (2 + 3 * c) / 72
    b1, b2 = (4 + 9 * c + 6 * c * c) / 48, (2 + 3 * c) / 48
    rows = [[a2, b2, a2, 0, 0], [b2, b1, b1, b2, 0], [a2, b1, a1, b1, a2]]
    return np.array(rows + [row[::-1] for row in rows[1::-1]]) / scale


def test_weights_at_h_0():
    assert box_weights(0) == pytest.approx((7 / 12, 5 / 72, 19 / 48, 5 / 48))


@pytest.mark.parametrize("normalized", [False, True])
def test_basis_function_of_figures_4_to_6(normalized):
    basis = np.ones((1, 1))
    for step in range(3):
        spread = np.zeros(2 * np.array(basis.shape) - 1)
        spread[::2, ::2] = basis
        basis = convolve2d(spread, printed_mask(1 / 2**step))
    growth = (np.cos(1 / 8) / np.cos(1)) ** 2
    shape = shapes.sheet(13, 13, lambda x, y: 1.0 * (x == 6) * (y == 6), True)
    x, y, z = refined(shape, sk.TrigBoxSpline(1.0, normalized), 3).vertices.T
    x, y = (np.rint(8 * (c / (1 if normalized else growth) - 6) + 14).astype(int) for c in (x, y))
    near = (np.minimum(x, y) >= 0) & (np.maximum(x, y) < 29)
    assert near.sum() == 29**2
    assert z[near] == pytest.approx(
        basis[x[near], y[near]] / (growth if normalized else 1), abs=1e-14
    )
    # Only the normalised spline stays within the hull of its control mesh.
    assert (z.max() <= 1) == normalized


def test_eigenvalues_at_h_1():
    values = spectrum(sk.TrigBoxSpline(1.0), shapes.torus(triangles=True), 1, 0)
    for value, count in ((1, 1), (0.5, 2), (0.2456, 2), (0.1185, 2)):
        assert (np.abs(values - value) < 1e-4).sum() >= count
    assert values[:5] == pytest.approx([1, 0.5, 0.5, 0.2456, 0.2456], abs=1e-4)


@pytest.mark.parametrize("valence", range(3, 13))
def test_tangent_eigenvalue_leads_at_every_valence(valence):
    values = spectrum(sk.TrigBoxSpline(0.0), shapes.bipyramid(valence), 2, valence)
    tangent = 19 / 48 + 10 / 48 * np.cos(2 * np.pi / valence)
    assert values[:3] == pytest.approx([1, tangent, tangent])
    assert values[3] < tangent - 0.05


@given(st.integers(0, 10**6), st.floats(0, 1.04), st.sampled_from(["diagonal", "centre"]))
def test_stays_in_the_convex_hull(seed, h, polygons):
    points, faces = shapes.cylinder()
    points = points + np.random.default_rng(seed).normal(0, 0.3, points.shape)
    result = refined((points, faces[:-1]), sk.TrigBoxSpline(h, polygons=polygons), 3)
    planes = ConvexHull(points).equations
    assert (result.vertices @ planes[:, :3].T + planes[:, 3]).max() < 1e-12


@pytest.mark.parametrize("kind", [sk.TrigBoxSpline, sk.TrigDooSabin])
def test_raw_is_the_normalised_result_scaled_about_the_origin(kind):
    raw, normalised = (
        refined(shapes.cube(), kind(1.0, flag), 1).vertices for flag in (False, True)
    )
    assert distance_between_sets(raw, 2.6382 * normalised) < 1e-4
