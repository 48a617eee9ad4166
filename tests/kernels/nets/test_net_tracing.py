import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from net_shapes import as_grid, graph, polylines, revolved, shuffled, sphere, torus, vase, wave
from scipy.spatial import cKDTree

import subdivkit as sk
from subdivkit.kernels.geometry import MeshData
from subdivkit.kernels.schemes.registry import METHODS

CHAIKIN = sk.CornerCut()
METHOD = METHODS["net_corner_cut"]
RINGS = (True, False)


def dome(rails, cells):
    return sphere(rails, 2 * cells), (rails, cells), RINGS


SHAPES = {
    "sheet": (wave, (4, 3), (False, False)),
    "four curves": (wave, (1, 1), (False, False)),
    "ladder": (wave, (3, 1), (False, False)),
    "short ladder": (wave, (1, 2), (False, False)),
    "two by two": (wave, (2, 2), (False, False)),
    "vase": (vase(5), (5, 3), RINGS),
    "three rails": (vase(3), (3, 2), RINGS),
    "four rails": (vase(4), (4, 2), RINGS),
    "two rails": (vase(2), (2, 3), RINGS),
    "torus": (torus(5, 4), (5, 4), (True, True)),
    "sphere": (sphere(5, 4), (5, 4), RINGS),
    "equator": (sphere(5, 2), (5, 2), RINGS),
    "dome": dome(6, 3),
    "dome of four": dome(4, 2),
    "dome of three": dome(3, 2),
    "one ring": dome(5, 1),
    "fan": (sphere(12, 6), (3, 3), (False, False)),
    "leaf": (sphere(6, 4), (1, 4), (False, False)),
    "bottle": (revolved(lambda t: 0.02 + (3 - t) / 3, lambda t: t, 6), (6, 3), RINGS),
}


def lines_of(shape, **options):
    return [line for line in sum(polylines(*shape, **options), []) if np.ptp(line, 0).max() > 1e-9]


def surface(lines, levels=2, **options):
    return sk.refine_net(sk.Net.from_curves(lines, **options), CHAIKIN, levels, resolution=4)


def apart(a, b):
    return max(cKDTree(a).query(b)[0].max(), cKDTree(b).query(a)[0].max())


def on_knots(shape):
    return shape[0](*np.meshgrid(*(np.arange(count + 1) for count in shape[1]))).reshape(-1, 3)


def volume(result):
    corners = result.vertices[result.corner_verts]
    starts = result.face_offsets[:-1]
    return np.linalg.det(corners[starts[:, None] + [0, 1, 2]]).sum()


@pytest.mark.parametrize("name", SHAPES)
@pytest.mark.parametrize("seed", range(3))
def test_any_order_and_direction(name, seed):
    shape = SHAPES[name]
    lines = lines_of(shape)
    net = sk.Net.from_curves(shuffled(lines, seed))
    assert net.closed == shape[2]
    assert net.gap < 1e-9
    result = sk.refine_net(net, CHAIKIN, 2, resolution=4)
    assert apart(result.vertices, surface(lines).vertices) < 1e-7
    assert apart(sk.refine_net(net, CHAIKIN, 0, resolution=1).vertices, on_knots(shape)) < (
        1e-9 if name != "two rails" else 2
    )
    assert len(result.face_offsets) - 1 == 16 * shape[1][0] * shape[1][1]
    if shape[2][0]:
        assert volume(result) > 0


@pytest.mark.parametrize(
    ("name", "euler"), [("sheet", 1), ("vase", 0), ("torus", 0), ("sphere", 2), ("fan", 1)]
)
def test_the_mesh_is_clean(name, euler):
    result = surface(shuffled(lines_of(SHAPES[name])))
    assert len(result.vertices) - len(result.edges) + len(result.faces) == euler
    sides = [(face[i - 1], face[i]) for face in result.faces for i in range(1 - len(face), 1)]
    assert len(set(sides)) == len(sides)
    assert (np.sort(sides) == np.sort(result.edges[result.corner_edges])).all()
    assert cKDTree(result.vertices).query(result.vertices, 2)[0][:, 1].min() > 1e-3


@pytest.mark.parametrize("name", ["sheet", "four curves", "vase", "sphere", "dome"])
@given(seed=st.integers(0, 1000))
def test_near_misses_are_snapped_and_ends_trimmed(name, seed):
    shape, random = SHAPES[name], np.random.default_rng(seed)
    overshoot = random.choice([0.0, 0.3])
    rings = lines_of(shape, overshoot=overshoot, steps=20)
    net = sk.Net.from_curves(
        shuffled([line + random.uniform(-0.004, 0.004, 3) for line in rings], seed)
    )
    assert 1e-5 < net.gap < 0.03
    result = sk.refine_net(net, CHAIKIN, 0, resolution=1)
    assert apart(result.vertices, on_knots(shape)) < 0.03
    for j, u_curve in enumerate(net.u_curves):
        for i, v_curve in enumerate(net.v_curves):
            assert abs(u_curve([i]) - v_curve([j])).max() < 1e-12


def test_the_gap_is_reported_and_snap_limits_it():
    u_curves, v_curves = polylines(graph(lambda s, t: 0 * s), overshoot=0.2)
    lines = [*u_curves, *v_curves[:-1], v_curves[-1] + [0, 0, 0.05]]
    assert sk.Net.from_curves(lines).gap == pytest.approx(0.05)
    with pytest.raises(sk.RefineError, match="Nothing crosses curve 9"):
        sk.Net.from_curves(lines, snap=0.04)
    lines[-1] = lines[-1] + [0, 0, 0.4]
    assert sk.Net.from_curves(lines, snap=0.5).gap == pytest.approx(0.45)


@pytest.mark.parametrize("whole_circles", [False, True])
def test_profiles_that_run_through_the_pole(whole_circles):
    shape = (sphere(4, 4), (4, 4 if whole_circles else 3), RINGS)
    rings, rails = polylines(*shape)
    profiles = [np.concatenate([rails[i][::-1], rails[i + 2][1:]]) for i in (0, 1)]
    result = surface(shuffled([*rings[1:4], *profiles]))
    assert apart(result.vertices, surface(lines_of(shape)).vertices) < 1e-9


def test_lines_closer_than_the_snap_distance():
    at = [0, 1, 1.01, 2, 3]
    fine = np.linspace(0, 3, 301)
    lines = [wave(fine, t) for t in at] + [wave(s, fine) for s in at]
    corners = sk.refine_net(sk.Net.from_curves(shuffled(lines)), CHAIKIN, 0, resolution=1).vertices
    assert apart(corners, wave(*np.meshgrid(at, at)).reshape(-1, 3)) < 1e-9


def test_curves_keep_their_shape_and_get_a_continuous_speed():
    at = [0, 0.3, 1.9, 2.4, 4]
    fine = np.sort(np.concatenate([at, np.random.default_rng(0).uniform(0, 4, 9), [1.0, 1.0]]))
    lines = [wave(fine, t) for t in at] + [wave(s, fine) for s in at]
    curve = sk.Net.from_curves(lines).u_curves[1]
    steps = np.linspace(0, 4, 40001)
    points = curve(steps)
    assert points[:, 2] == pytest.approx(np.interp(points[:, 0], fine, lines[1][:, 2]), abs=1e-12)
    assert (np.diff(points[:, 0]) > 0).all()
    velocities = np.diff(sk.Net.from_curves(lines, smooth=True).u_curves[1](steps), axis=0)
    assert abs(np.diff(velocities, axis=0)).max() < 0.02 * abs(velocities).max()


def largest_kink(result):
    """The largest angle between the planes on both sides of a line along t, in degrees."""
    grid = as_grid(result)[0]
    along = grid[2:, 2:-2] - grid[:-2, 2:-2]
    middle = grid[1:-1]
    left = 3 * middle[:, 2:-2] - 4 * middle[:, 1:-3] + middle[:, :-4]
    right = 4 * middle[:, 3:-1] - 3 * middle[:, 2:-2] - middle[:, 4:]
    a, b = np.cross(left, along), np.cross(right, along)
    return np.degrees(np.arctan2(np.linalg.norm(np.cross(a, b), axis=2), (a * b).sum(2)).max())


def test_smooth_nets_lose_the_creases_that_the_algorithm_keeps():
    net = sk.Net.from_curves(lines_of(SHAPES["sheet"]), smooth=True)
    plain = sk.Net(net.u_curves, net.v_curves)
    coons, paper, ours = (
        largest_kink(sk.refine_net(item, CHAIKIN, level, resolution=64, bounds=False))
        for item, level in ((net, 0), (plain, 5), (net, 2))
    )
    assert coons > 3
    assert paper > 0.5 * coons
    assert ours < 0.2 * coons


@pytest.mark.parametrize(("scale", "shift"), [(1e-6, 0), (1, 1e6), (-3, 0), (1e9, 0)])
@pytest.mark.parametrize("smooth", [False, True])
def test_size_and_place_do_not_matter(scale, shift, smooth):
    lines = lines_of(SHAPES["sheet"], overshoot=0.2)
    moved = surface([line * scale + shift for line in lines], smooth=smooth)
    plain = surface(lines, smooth=smooth)
    assert (moved.vertices - shift) / scale == pytest.approx(plain.vertices, abs=1e-6)
    assert moved.bound / abs(scale) == pytest.approx(plain.bound, rel=0.01)


def test_inputs_are_unchanged_and_points_left_out():
    lines = sum(polylines(*SHAPES["sphere"]), [])
    before = [line.copy() for line in lines]
    assert "curve 0 and curve 4" in surface(lines).warnings[0]
    assert all((a == b).all() for a, b in zip(lines, before, strict=True))


U, V = polylines(graph(lambda s, t: 0 * s), (3, 3))
LIFTED = V[1] + np.outer(np.exp(-((V[1][:, 1] - 1) ** 2) * 9), [0, 0, 0.5])
RING = np.array([[0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1], [0, 0, 1]])


@pytest.mark.parametrize(
    ("lines", "message", "meant"),
    [
        ([*U, *V, V[0] + 9], "Nothing crosses curve 8", [8]),
        ([*U, V[0], LIFTED, *V[2:]], r"between curve 1 and curve 5 near \(", [1, 5]),
        ([*U, RING], "most are open, but not curve 4", [4]),
        ([U[0], V[0] + [0, 0, 2]], "curve 0 and curve 1, and they lie too far askew", [0, 1]),
        ([U[0]], "No area is enclosed by curve 0", [0]),
    ],
)
def test_errors_name_the_curves_and_their_points(lines, message, meant):
    with pytest.raises(sk.RefineError, match=message) as caught:
        sk.Net.from_curves(lines)
    owners = np.repeat(np.arange(len(lines)), [len(line) for line in lines])
    assert caught.value.points.tolist() == np.flatnonzero(np.isin(owners, meant)).tolist()


def test_a_doubled_curve_counts_once():
    assert apart(surface([*U, *V, V[1]]).vertices, surface([*U, *V]).vertices) < 1e-9


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ([*U, V[0] * np.nan], "Curve 4: .*NaN"),
        ([*U, V[0][:, :2]], "Curve 4: .*shape"),
        ([], "0 curves"),
        ([U[0][:1], np.zeros((0, 3))], "single point"),
        ([U[0][:2]] * 3000, "3,000 curves"),
    ],
)
def test_bad_curves(lines, message):
    with pytest.raises(sk.RefineError, match=message):
        sk.Net.from_curves(lines)


@given(st.integers(0, 10_000))
def test_scribbles_give_a_clear_error_or_a_finite_surface(seed):
    random = np.random.default_rng(seed)
    lines = [random.integers(0, 3, (random.integers(1, 5), 3)) * [1, 1, 0] for _ in range(seed % 7)]
    try:
        result = surface(lines, smooth=seed % 2)
    except sk.RefineError as error:
        assert str(error).endswith(".")
    else:
        assert np.isfinite(result.bound).all()


def edge_grid(lines, seed):
    points, numbers = np.unique(np.concatenate(lines).round(9) + 0.0, axis=0, return_inverse=True)
    order = np.random.default_rng(seed).permutation(len(points))
    chains = np.split(order[numbers.ravel()], np.cumsum([len(line) for line in lines])[:-1])
    edges = np.concatenate([np.column_stack([chain[:-1], chain[1:]]) for chain in chains])
    return MeshData(points[np.argsort(order)], edges=edges.astype(np.int32))


@pytest.mark.parametrize("name", [name for name in SHAPES if name not in ("two rails", "leaf")])
@pytest.mark.parametrize("steps", [1, 5])
def test_a_grid_of_edges_is_the_net_of_its_lines(name, steps):
    lines = lines_of(SHAPES[name], steps=steps)
    for seed in range(3):
        settings = METHOD.settings(resolution=4, smooth_lines="none", bounds=False)
        outcome = METHOD.refiner().refine(edge_grid(lines, seed), settings)
        assert apart(outcome.geometry.positions, surface(lines).vertices) < 1e-7


def test_smoothed_edges_make_a_round_sphere():
    outcome = METHOD.refiner().refine(
        edge_grid(lines_of(SHAPES["sphere"], steps=1), 0), METHOD.settings()
    )
    assert np.linalg.norm(outcome.geometry.positions, axis=1) == pytest.approx(1, abs=0.01)


def test_the_refiner_keeps_what_did_not_change():
    mesh, refiner = edge_grid(lines_of(SHAPES["vase"], steps=2), 0), METHOD.refiner()
    first = refiner.refine(mesh, METHOD.settings())
    again = refiner.refine(mesh, METHOD.settings())
    assert again.geometry.positions is first.geometry.positions
    assert again.bound is first.bound
    moved = refiner.refine(MeshData(mesh.positions * 2, edges=mesh.edges), METHOD.settings())
    assert moved.geometry.positions == pytest.approx(2 * first.geometry.positions)
    assert moved.geometry.corner_verts is first.geometry.corner_verts
    assert moved.geometry.attributes["UVMap"].values is first.geometry.attributes["UVMap"].values
    assert moved.proved is first.proved


def test_analysis():
    mesh = edge_grid(lines_of(SHAPES["sheet"], steps=1), 0)
    analysis = METHOD.refiner().analyse(mesh, METHOD.settings())
    outcome = METHOD.refiner().refine(mesh, METHOD.settings())
    assert analysis.costs[2].size == outcome.geometry.face_count
    assert analysis.costs[2].apriori_bound == outcome.apriori_bound > 0
    assert (analysis.in_proved_range, len(analysis.rough_points)) == (True, 0)
    analysis = METHOD.refiner().analyse(mesh, METHOD.settings(smooth_lines="none", alpha_v=0.4))
    # All bend some line, but for the corners and the straight rim at s = 0.
    assert (analysis.in_proved_range, len(analysis.rough_points)) == (False, 14)
