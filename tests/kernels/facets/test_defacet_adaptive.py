"""Defacet with faces of mixed levels."""

import numpy as np
import pytest
from part_shapes import PARTS, assert_watertight_and_unfolded, samples

import subdivkit as sk

TIGHT = ["plate", "thin_tube", "narrow_fillet", "mitred_rod", "pencil", "rounded_box"]


@pytest.mark.parametrize("name", TIGHT)
@pytest.mark.parametrize("tolerance", [0.12, 0.02])
def test_an_adaptive_result_is_closed_and_near_the_solid(name, tolerance):
    part = PARTS[name]()
    result = sk.refine_mesh(*part[:2], sk.Defacet(), tolerance=tolerance, adaptive=True)
    assert not result.warnings and result.bound.max() <= tolerance
    assert_watertight_and_unfolded(result)
    # The tolerance is to the patches, whose own error shows at the vertices.
    own_error = part.distance(sk.refine_mesh(*part[:2], sk.Defacet(), 3).vertices).max()
    assert part.distance(samples(result.vertices, result.faces)).max() <= tolerance + own_error


def test_flats_take_no_more_faces_than_they_need():
    part = PARTS["rounded_box"]()
    adaptive, uniform = (
        sk.refine_mesh(*part[:2], sk.Defacet(), tolerance=0.01, adaptive=on) for on in (True, False)
    )
    on_top = [(r.vertices[r.faces][:, :, 2] == 9).all(axis=1).sum() for r in (adaptive, uniform)]
    assert on_top[0] < on_top[1]


@pytest.mark.parametrize("name", TIGHT)
@pytest.mark.parametrize("seed", range(3))
def test_no_mix_of_levels_folds_a_face(name, seed):
    part, random = PARTS[name](), np.random.default_rng(seed)
    scales = np.where(random.random(len(part.vertices)) < 0.15, 0.01, 1)
    result = sk.refine_mesh(
        *part[:2], sk.Defacet(), tolerance=1.0, adaptive=True, tolerance_scale=scales
    )
    assert result.levels >= 2 and not result.warnings
    assert_watertight_and_unfolded(result)
