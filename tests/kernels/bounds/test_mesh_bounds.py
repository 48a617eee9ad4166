import numpy as np
import pytest
import shapes
from hypothesis import given, settings
from hypothesis import strategies as st
from mesh_checks import SCHEMES, planned, refined
from scipy.spatial import cKDTree

import subdivkit as sk
from benchmarks.true_distance import bound_and_truth
from subdivkit.kernels.bounds import remainders
from subdivkit.kernels.bounds.polygons import drawing_bounds
from subdivkit.kernels.bounds.tables import tables_for
from subdivkit.kernels.checks.coordinates import rounding_error
from subdivkit.kernels.limit import tiles
from subdivkit.kernels.limit.patches import catalogue_for
from subdivkit.kernels.runtime import cache
from subdivkit.kernels.surfaces import primal
from subdivkit.kernels.topology.polygons import Faces

every_scheme = pytest.mark.parametrize("scheme", SCHEMES.values(), ids=SCHEMES)
DATA = {
    "smooth": lambda rng, count: np.zeros((count, 3)),
    "noisy": lambda rng, count: rng.normal(size=(count, 3)),
    "spiked": lambda rng, count: (
        50.0 * np.outer(np.arange(count) == rng.integers(count), [0, 0, 1])
    ),
    "alternating": lambda rng, count: 9.0 * np.outer((-1) ** np.arange(count), [0, 0, 1]),
}


def checked(shape, scheme, level, **options):
    ahead = 2 if isinstance(scheme, sk.Ternary) else 4 - level // 2
    result, truth = bound_and_truth(*shape, scheme, level, ahead, **options)
    assert (result.bound >= truth).all()
    return result, truth


@every_scheme
@pytest.mark.parametrize(
    "name", ["cylinder", "sheet", "moebius", "three_on_an_edge", "valence_two"]
)
@settings(max_examples=8)
@given(st.integers(0, 10**6), st.sampled_from(list(DATA)), st.integers(0, 2), st.booleans())
def test_never_too_small(scheme, name, seed, data, level, single):
    points, faces = shapes.SHAPES[name]()
    points = points + DATA[data](np.random.default_rng(seed), len(points))
    points = points.astype(np.float32) + np.float32(3000) if single else points
    result, _ = checked((points, faces), scheme, level)
    assert result.proved.all() and result.bound.dtype == result.vertices.dtype == points.dtype


@every_scheme
@settings(max_examples=6)
@given(
    st.lists(
        st.lists(st.integers(0, 6), min_size=3, max_size=5, unique=True), min_size=2, max_size=5
    )
)
def test_never_too_small_on_a_soup_of_faces(scheme, faces):
    result, _ = checked((np.random.default_rng(0).normal(size=(7, 3)), faces), scheme, 1)
    assert np.isfinite(result.bound).all()


@every_scheme
@pytest.mark.parametrize("level", [0, 1, 3])
def test_never_too_small_at_creases_darts_and_tips(scheme, level):
    points, faces = shapes.torus(5, 4)
    points += np.random.default_rng(level).normal(0, 0.5, points.shape)
    level = min(level, 2) if isinstance(scheme, sk.Ternary) else level
    result, _ = checked(
        (points, faces), scheme, level, creases=[(0, 1), (1, 5), (5, 9)], corners=[14]
    )
    assert result.proved.all()


@settings(max_examples=20)
@given(
    st.one_of(
        st.builds(
            sk.TenPoint, st.floats(0.47, 0.57), vertex_rule=st.sampled_from(["zorin", "qu_agarwal"])
        ),
        st.builds(sk.TrigBoxSpline, st.floats(0, 1.04), st.booleans()),
        st.builds(sk.TrigDooSabin, st.floats(0, 1.04), st.booleans()),
        st.builds(sk.Ternary, st.just("four_point"), st.floats(-0.1, 0.3)),
        st.builds(sk.Ternary, st.just("three_point"), st.floats(0.22, 0.4)),
    ),
    st.integers(0, 2),
)
def test_never_too_small_over_the_parameter_ranges(scheme, level):
    points, faces = shapes.cube()
    result, _ = checked(
        (points + np.random.default_rng(0).normal(1, 0.4, (8, 3)), faces), scheme, level
    )
    assert np.isfinite(result.bound).all()


@every_scheme
@pytest.mark.parametrize("name", ["torus", "cube"])
def test_within_three_times_the_truth(scheme, name):
    result, truth = checked(shapes.SHAPES[name](), scheme, 2)
    assert result.bound.max() < 3 * truth.max()
    assert np.median(result.bound / truth) < 3


@pytest.mark.parametrize("scheme", [SCHEMES["ten_point"], SCHEMES["ten_point_paper"]])
@pytest.mark.parametrize("data", DATA)
@pytest.mark.parametrize("common", [1, 4])
def test_never_too_small_from_the_coarser_tiles_of_common_types(scheme, data, common, monkeypatch):
    points, faces = shapes.bipyramid(3)
    shape = points + DATA[data](np.random.default_rng(0), len(points)), faces
    # Measuring the largest bounds again would hide which tables were used.
    monkeypatch.setattr(primal, "worth_measuring", lambda bound: np.zeros(0, int))
    fine, _ = checked(shape, scheme, 3)
    monkeypatch.setattr(tiles, "COMMON", common)
    coarse, _ = checked(shape, scheme, 3)
    assert not np.array_equal(coarse.bound, fine.bound)


@pytest.mark.parametrize("level", [1, 2, 3])
@pytest.mark.parametrize("sides", [5, 8, 11])
def test_doo_sabin_is_tight_at_a_saddle_of_many_faces(sides, level):
    points, faces = shapes.bipyramid(sides)
    points[:, 2] += 0.5 * (points[:, 0] ** 2 - points[:, 1] ** 2)
    result, truth = checked((points, faces), sk.TrigDooSabin(), level)
    assert result.bound.max() < 1.6 * truth.max()


def test_rows_that_the_next_step_does_not_move():
    shape = shapes.sheet(12, 12, lambda x, y: (-1) ** y, True)
    result, truth = checked(shape, sk.TenPoint(), 0)
    assert truth[6 * 12 + 6] == pytest.approx(0.136, abs=2e-3)
    assert result.bound[6 * 12 + 6] < 0.6


@pytest.mark.parametrize("scheme", [sk.TenPoint(), sk.Ternary()])
def test_a_flat_grid_is_its_own_limit(scheme):
    assert sk.refine_mesh(*shapes.sheet(height=lambda x, y: x), scheme, 1).bound.max() < 1e-9


@every_scheme
def test_beside_a_huge_fan_the_bound_is_an_estimate(scheme):
    points, faces = shapes.bipyramid(66)
    points += np.random.default_rng(0).normal(0, 0.02, points.shape)
    result, truth = bound_and_truth(
        points, faces, scheme, 1, 3 if isinstance(scheme, sk.Ternary) else 5
    )
    assert (result.bound >= truth).all() and result.bound.max() < 4 * truth.max()
    assert not result.proved[np.abs(result.vertices[:, 2]).argmax()]


@pytest.mark.parametrize("scheme", [sk.TenPoint(0.1), sk.Ternary(tension=3.0)])
def test_no_limit_gives_an_infinite_bound_and_a_warning(scheme):
    result = sk.refine_mesh(*shapes.cube(), scheme, 1)
    assert np.isinf(result.bound).all() and not result.proved.any()
    assert "no limit" in result.warnings[-1]
    with pytest.raises(sk.RefineError, match="no known limit"):
        sk.refine_mesh(*shapes.cube(), scheme, tolerance=0.1)


@every_scheme
def test_tolerance_picks_the_lowest_level_that_meets_it(scheme):
    largest = [sk.refine_mesh(*shapes.cube(), scheme, level).bound.max() for level in range(4)]
    for level, bound in enumerate(largest[:3]):
        assert sk.refine_mesh(*shapes.cube(), scheme, tolerance=bound).levels == level
        result = sk.refine_mesh(*shapes.cube(), scheme, tolerance=0.999 * bound, bounds=False)
        assert np.array_equal(result.vertices, refined(shapes.cube(), scheme, level + 1).vertices)


@settings(max_examples=60)
@given(st.integers(0, 10**6), st.integers(5, 9), st.floats(0, 0.5), st.floats(0, 1), st.booleans())
def test_a_fold_covers_every_way_to_draw_a_polygon(seed, sides, across, up, on_chain):
    rng = np.random.default_rng(seed)
    points = shapes.ring(sides) + rng.normal(0, [across, across, up], (sides, 3))
    face = Faces(sides, np.int32([0, sides]), np.arange(sides, dtype=np.int32))
    fold = drawing_bounds(face, points, np.array([on_chain]))[0]
    steps = 40
    u, v = np.mgrid[: steps + 1, : steps + 1].reshape(2, -1) / steps
    bilinear = np.column_stack([(1 - u) * (1 - v), u * (1 - v), u * v, (1 - u) * v])
    middles = (points + np.roll(points, -1, axis=0)) / 2
    centre, corners = points.mean(0), range(sides)
    if on_chain:
        centre, corners, middles[[0, -2]] = middles[-1], corners[1:-1], points[[0, -1]]
    pieces = [bilinear @ [centre, middles[i - 1], points[i], middles[i]] for i in corners]
    spacing = np.ptp(points, axis=0).max() / steps
    for turned in (np.roll(points, first, axis=0) for first in range(sides)):
        drawn = [bilinear @ turned[[0, i, i + 1, 0]] for i in range(1, sides - 1)]
        for these, those in ((pieces, drawn), (drawn, pieces)):
            assert cKDTree(np.vstack(these)).query(np.vstack(those)[::7])[0].max() <= fold + spacing


def test_the_term_covers_an_outline_that_crosses_itself():
    flat = [(0.74, 0.6), (-1.8, -0.23), (-1.42, -0.08), (-1.87, 0.1), (-0.48, -1.95)]
    points = np.pad([*flat, (-1.02, -1.55), (-1.02, -0.49)], [(0, 0), (0, 1)])
    face = Faces(7, np.int32([0, 7]), np.arange(7, dtype=np.int32))
    # Drawn from its first corner, it is that far from its pieces.
    assert drawing_bounds(face, points)[0] > 0.88


def test_a_large_sector_whose_steps_do_not_shrink_has_no_finite_estimate():
    angles = np.linspace(0, np.pi, 18)
    points = np.vstack([(0, 0, 1), np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])])
    faces = [(0, i + 1, i + 2) for i in range(17)]
    scheme = sk.TenPoint(weights=(0.15, 0.2, -0.3), vertex_rule="qu_agarwal")
    assert np.isinf(sk.refine_mesh(points, faces, scheme, 0).bound[0])
    with pytest.raises(sk.RefineError, match="no known limit"):
        sk.refine_mesh(points, faces, scheme, tolerance=20)
    assert (
        "rests on an estimate"
        in sk.refine_mesh(points, faces, sk.TenPoint(), tolerance=1).warnings[-1]
    )


@pytest.mark.parametrize("name", ["ten_point", "box_spline", "ternary", "catmull_clark", "loop"])
@settings(max_examples=4)
@given(st.lists(st.floats(0, 3.5), min_size=4, max_size=4), st.integers(0, 2))
def test_never_too_small_at_crease_weights(name, sharpness, level):
    creases = {"creases": [(0, 1), (1, 5), (5, 9)], "sharpness": sharpness[:3]}
    corners = {"corners": [14], "corner_sharpness": sharpness[3]}
    result, _ = checked(
        shapes.torus(5, 4), SCHEMES[name], min(level, 1 + (name != "ternary")), **creases, **corners
    )
    assert result.proved.all()


@every_scheme
def test_the_largest_bound_is_tight(scheme):
    result, truth = checked(shapes.torus(), scheme, 2)
    assert result.bound.max() < (1.35 if len(result.faces[0]) == 3 else 1.6) * truth.max()


@every_scheme
def test_rounding_stays_within_its_allowance(scheme):
    """Far from the origin the same result is rounded more coarsely, and by nothing else differs."""
    points, faces = shapes.cylinder()
    points = (points + 1e9) - 1e9
    level = 3 if isinstance(scheme, sk.Ternary) else 5
    near, far = (refined((points + shift, faces), scheme, level).vertices for shift in (0, 1e9))
    assert np.linalg.norm(far - 1e9 - near, axis=1).max() < rounding_error(far) / 8


def test_a_damaged_stored_table_is_computed_again(tmp_path, monkeypatch):
    scheme = sk.TenPoint(0.5123)
    expected = sk.refine_mesh(*shapes.torus(), scheme, 2).bound
    monkeypatch.setattr(cache, "_root", tmp_path)
    for damage in (None, lambda data: data, lambda data: data[:-64] + bytes(64), lambda data: b""):
        for file in tmp_path.iterdir():
            file.write_bytes(damage(file.read_bytes()))
        tables_for.cache_clear()
        assert np.array_equal(sk.refine_mesh(*shapes.torus(), scheme, 2).bound, expected)
        assert any(tmp_path.iterdir())


def test_tables_do_not_depend_on_rounding(monkeypatch):
    """Else two machines of a render farm would give one mesh different faces."""
    rule = planned(shapes.cube(), sk.Loop())[0]
    patch = catalogue_for(rule.splitter, rule.support).regular
    points, exact = np.random.default_rng(0).normal(size=(patch.size, 5)), remainders.gap
    expected = remainders.Remainders(rule)[patch].of(points)
    noise = np.random.default_rng(1)
    monkeypatch.setattr(
        remainders, "gap", lambda *a: exact(*a) * noise.normal(1, 1e-14, exact(*a).shape)
    )
    assert np.allclose(remainders.Remainders(rule)[patch].of(points), expected, 1e-6, 0)
