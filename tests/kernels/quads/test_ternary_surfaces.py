import numpy as np
import pytest
import shapes
from hypothesis import given
from hypothesis import strategies as st
from mesh_checks import distance_between_sets, refined, spectrum

import subdivkit as sk

MASKS = ["four_point", "three_point", "approximating"]
OWN_MASK = [(0.05, 0.9, 0.05, 0), (-0.03, 0.7, 0.36, -0.03), (-0.03, 0.36, 0.7, -0.03)]


def along_first_axis(grid, scheme, closed):
    columns = grid.reshape(len(grid), -1)
    points = sk.refine_curve(columns, scheme, 2, closed=closed, bounds=False).points
    return points.reshape(-1, *grid.shape[1:])


@given(st.integers(0, 10**6), st.sampled_from([*MASKS, OWN_MASK]), st.booleans(), st.booleans())
def test_equals_the_curve_scheme_along_both_directions(seed, mask, closed_u, closed_v):
    grid, scheme = np.random.default_rng(seed).normal(size=(5, 4, 3)), sk.Ternary(mask)
    result = refined((grid.reshape(-1, 3), shapes.grid(5, 4, (closed_u, closed_v))), scheme, 2)
    rows = along_first_axis(grid, scheme, closed_u)
    expected = along_first_axis(rows.swapaxes(0, 1), scheme, closed_v).reshape(-1, 3)
    assert len(expected) == len(result.vertices)
    assert distance_between_sets(result.vertices, expected) < 1e-13


@pytest.mark.parametrize("mask", MASKS)
@pytest.mark.parametrize("valence", range(3, 13))
def test_two_tangent_eigenvalues_lead_at_every_valence(mask, valence):
    values = spectrum(sk.Ternary(mask), shapes.bipyramid(valence), 2, valence)
    assert values[0] == pytest.approx(1)
    assert values[1] == pytest.approx(values[2])
    assert values[3] < values[1] - 0.02
    assert mask == "approximating" or values[1] == pytest.approx(1 / 3)
    # They are the tangents' if a symmetric ring, which has no other harmonic, shrinks by as much.
    radii = []
    for level in (2, 3):
        result = refined(shapes.bipyramid(valence), sk.Ternary(mask), level)
        spokes = result.edges[(result.edges == valence).any(axis=1)]
        radii.append(np.linalg.norm(result.vertices[spokes, :2], axis=2).max())
    assert radii[1] / radii[0] == pytest.approx(values[1], abs=0.01)


def test_apriori_bound_on_regular_grids_only():
    points, faces = shapes.sheet(6, 5)
    points *= [2, 1, 1]
    grid = points.reshape(6, 5, 3)
    first, second = (np.linalg.norm(np.diff(grid, axis=axis), axis=2).max() for axis in (0, 1))
    printed = (0.6667 * first + 2.7868 * second + 2.7484 * first) * 0.5556**2 / (1 - 0.5556)
    assert refined((points, faces), sk.Ternary(), 2).apriori_bound == pytest.approx(printed, 1e-3)
    assert refined(shapes.torus(), sk.Ternary(), 1).apriori_bound > 0
    assert refined(shapes.cube(), sk.Ternary(), 1).apriori_bound is None
    assert refined((points, faces), sk.Ternary(), 1, creases=[(6, 7)]).apriori_bound is None
    assert refined(shapes.torus(triangles=True), sk.Ternary(), 1).apriori_bound is None


def test_a_lopsided_mask_is_refused():
    mask = [(0, 1, 0, 0), (0, 0.7, 0.3, 0), (0, 0.4, 0.6, 0)]
    with pytest.raises(sk.RefineError, match="mirror image"):
        refined(shapes.cube(), sk.Ternary(mask), 1)
