import numpy as np
import pytest
from hull_shapes import LAUNCH, both_sides, finned, hand_drawn_bow, hull_curves
from hypothesis import given, settings
from hypothesis import strategies as st
from net_shapes import (
    add_quad_distances,
    graph,
    net_of,
    polylines,
    sphere,
    torus,
    true_distance,
    vase,
    wave,
)
from scipy.spatial import cKDTree

import subdivkit as sk

CHAIKIN = sk.CornerCut()
SHAPES = {
    "open": (wave, (3, 2), (False, False)),
    "vase": (vase(4), (4, 2), (True, False)),
    "sphere": (sphere(4, 3), (4, 3), (True, False)),
    "torus": (torus(3, 3), (3, 3), (True, True)),
}


def rough_net(shape, kind, smooth, seed, dtype=np.float64):
    """Polylines whose points between the crossings are moved."""
    random, steps = np.random.default_rng(seed), 2 + seed % 5
    lines = sum(polylines(*SHAPES[shape], steps=steps), [])
    for index, line in enumerate(lines):
        moves = {
            "smooth": np.zeros((len(line), 1)),
            "noisy": random.normal(0, 0.03, line.shape),
            "spiked": 0.2 * (random.random(line.shape) < 0.05),
            "alternating": 0.05 * (-1.0) ** (index + np.arange(len(line)))[:, None],
        }[kind]
        line += moves * (np.arange(len(line)) % steps > 0)[:, None] * np.ptp(line, axis=0).max() / 3
    return sk.Net.from_curves([line.astype(dtype) for line in lines], 1e-4, smooth=smooth)


@settings(max_examples=30)
@given(
    st.sampled_from(list(SHAPES)),
    st.sampled_from(["smooth", "noisy", "spiked", "alternating"]),
    st.booleans(),
    st.integers(0, 1000),
    st.sampled_from([0.03, 0.03, 0.23]),
    st.integers(0, 5),
    st.integers(1, 9),
    st.sampled_from([np.float32, np.float64]),
)
def test_never_below_the_true_distance(shape, kind, smooth, seed, spread, level, steps, dtype):
    net, random = rough_net(shape, kind, smooth, seed, dtype), np.random.default_rng(seed)
    pair = [sk.CornerCut(*random.uniform(-spread, spread, 2) + [0.25, 0.75]) for _ in "st"]
    result = sk.refine_net(net, pair, level, resolution=steps)
    assert result.vertices.dtype == result.bound.dtype == dtype
    assert (result.bound >= true_distance(net, pair, result, fine=4, level=7)).all()
    assert (result.proved == result.convergent).all()


@given(st.integers(0, 1000), st.integers(0, 2), st.integers(1, 6))
def test_weights_per_interval(seed, level, resolution):
    net, random = rough_net("torus", "noisy", seed % 2, seed), np.random.default_rng(seed)
    scheme = sk.CornerCut(random.uniform(0.1, 0.4, 3), random.uniform(0.6, 0.9, 3))
    result = sk.refine_net(net, scheme, level, resolution=resolution)
    assert (result.bound >= true_distance(net, scheme, result, fine=4, level=7)).all()


@given(st.floats(0.3, 9), st.floats(0.3, 9), st.integers(0, 3), st.integers(1, 8))
def test_callables_get_an_estimate(a, b, level, resolution):
    net = net_of(graph(lambda s, t: np.sin(a * s + t) * np.cos(b * t) + abs(s - a / 5)), (2, 2))
    result = sk.refine_net(net, CHAIKIN, level, resolution=resolution)
    assert (result.bound >= true_distance(net, CHAIKIN, result)).all()
    assert not result.proved.any()


def test_a_tolerance_that_rests_on_an_estimate_warns():
    bump = graph(lambda s, t: np.exp(-(((s - 0.5123) / 1e-4) ** 2)) + 0 * t)
    drawn = rough_net("open", "smooth", True, 0)
    for net, scheme, cause in (
        (net_of(bump), CHAIKIN, "the curves are functions"),
        (drawn, sk.CornerCut(lambda level, count: 0.25), "the weights are a function"),
        (drawn, sk.CornerCut.de_rham(), "outside the proved range"),
    ):
        warning = sk.refine_net(net, scheme, tolerance=0.05, bounds=False).warnings[-1]
        assert "rests on an estimate" in warning
        assert cause in warning
    assert sk.refine_net(drawn, CHAIKIN, tolerance=0.05).warnings == []
    assert sk.refine_net(net_of(bump), CHAIKIN).warnings == []


def distance_in_patches(net, result, fine=5):
    """Per vertex, the largest distance of its quads, however drawn, from a finer result."""
    deep = sk.refine_net(net, CHAIKIN, 7, resolution=result.resolution * fine, bounds=False)
    coarse, finer = (
        item._surface.topology(item.resolution).patch_vertices for item in (result, deep)
    )
    distance = np.zeros(len(result.vertices))
    for numbers, deep_numbers in zip(coarse, finer, strict=True):
        for own, limit in zip(numbers, deep.vertices[deep_numbers], strict=True):
            add_quad_distances(result.vertices[own].astype(float), own, limit, distance)
    return distance


def irregular_net(kind, smooth, seed, dtype=np.float64):
    random = np.random.default_rng(seed)
    if kind == "loft":
        lines = [wave(np.linspace(0, 3, random.integers(3, 8)), t) for t in range(3)]
    elif kind == "dipping":
        lines = sum(
            polylines(graph(lambda s, t: (s * t) ** (2 + seed % 3) / 50), (2, 2), steps=4), []
        )
    elif kind == "bow":
        lines = hand_drawn_bow(["one stem", "keel sweeps up", "one rail stops short"][seed % 3])
    else:
        lines = sum(polylines(wave, (2, 2), steps=3), [])
        lines.append(wave(np.linspace(0, 2, 7), np.linspace(0, 2, 7)))
        for line in lines:
            line[np.arange(7) % 3 > 0, 2] += random.normal(0, 0.04, 4)
    return sk.Net.from_curves([line.astype(dtype) for line in lines], smooth=smooth)


IRREGULAR = st.sampled_from(["loft", "dipping", "bow", "diagonal"])


@settings(max_examples=30)
@given(
    IRREGULAR,
    st.booleans(),
    st.integers(0, 99),
    st.integers(0, 2),
    st.integers(1, 18),
    st.sampled_from([np.float32, np.float64]),
)
def test_irregular_nets_are_within_their_bounds(kind, smooth, seed, level, resolution, dtype):
    net = irregular_net(kind, smooth, seed, dtype)
    result = sk.refine_net(net, CHAIKIN, level, resolution=resolution)
    assert (result.bound >= distance_in_patches(net, result)).all()
    assert result.proved.all()


@pytest.mark.parametrize("level", [0, 2])
@pytest.mark.parametrize("smooth", [False, True])
def test_both_sides_of_a_fin_are_within_their_bounds(smooth, level):
    lines = [line.astype(np.float32) for line in both_sides(finned("skeg"))]
    net = sk.Net.from_curves(lines, smooth=smooth)
    result = sk.refine_net(net, CHAIKIN, level, resolution=3, distance="surface")
    assert (result.bound >= distance_in_patches(net, result)).all()
    back = result.vertices[:, 1] < 0
    apart, originals = cKDTree(result.vertices).query(result.vertices[back] * [1, -1, 1])
    assert back.any()
    assert apart.max() < 1e-6
    assert (result.bound[back] >= result.bound[originals]).all()


def test_a_hull_meets_a_tolerance_with_tight_bounds():
    net = sk.Net.from_curves(hull_curves(LAUNCH), smooth=True)
    result = sk.refine_net(net, CHAIKIN, tolerance=0.002)
    distance = distance_in_patches(net, result, 4)
    assert (distance <= result.bound).all()
    assert 0.001 < distance.max() < result.bound.max() <= 0.002


def test_batches_do_not_change_the_result(monkeypatch):
    net = irregular_net("bow", True, 0)
    whole = sk.refine_net(net, CHAIKIN)
    monkeypatch.setattr("subdivkit.kernels.nets.surface.patches._BATCH", 30)
    parts = sk.refine_net(net, CHAIKIN)
    assert abs(parts.vertices - whole.vertices).max() < 1e-14
    assert abs(parts.bound - whole.bound).max() < 1e-14


def triangles(result, diagonal):
    first, last = result.face_offsets[:-1, None], result.face_offsets[1:, None] - 1
    quads = np.roll(result.corner_verts[np.minimum(first + np.arange(4), last)], diagonal, axis=1)
    return np.concatenate([quads[:, :3], quads[:, [0, 2, 3]]])


def distance_to_triangles(points, corners):
    """To the nearest of the triangles around each point: inside it, or on a side."""
    near = corners[cKDTree(corners.mean(axis=1)).query(points, min(24, len(corners)))[1]]
    away, sides = points[:, None, None] - near, np.roll(near, -1, axis=2) - near
    shares = np.clip((away * sides).sum(axis=3) / ((sides**2).sum(axis=3) + 1e-300), 0, 1)
    to_sides = np.linalg.norm(away - shares[..., None] * sides, axis=3).min(axis=2)
    normals = np.cross(sides[:, :, 0], sides[:, :, 1])
    inside = ((np.cross(sides, away) * normals[:, :, None]).sum(axis=3) > 0).all(axis=2)
    heights = abs((away[:, :, 0] * normals).sum(axis=2)) / (
        np.linalg.norm(normals, axis=2) + 1e-300
    )
    return np.where(inside, heights, to_sides).min(axis=1)


def distance_as_sets(net, result, diagonal):
    """Both ways, and the error of the dense result that stands for the limit."""
    limit = sk.refine_net(net, CHAIKIN, 6, resolution=6 * result.resolution)
    drawn = result.vertices[triangles(result, diagonal)]
    inner = (
        np.array([(1, 1, 1), (1.5, 1.5, 0), (0, 1.5, 1.5), (1.5, 0, 1.5)]) / 3 @ drawn
    ).reshape(-1, 3)
    there = distance_to_triangles(limit.vertices, drawn).max()
    back = distance_to_triangles(inner, limit.vertices[triangles(limit, 0)]).max()
    return max(there, back - limit.bound.max())


@pytest.mark.parametrize("kind", [*SHAPES, "loft", "dipping", "bow", "diagonal"])
def test_distance_as_sets(kind):
    for seed in range(2):
        net = (
            rough_net(kind, "smooth", seed, 1)
            if kind in SHAPES
            else irregular_net(kind, seed, seed)
        )
        result, parametric = (
            sk.refine_net(net, CHAIKIN, 2 * seed, resolution=4, distance=distance)
            for distance in ("surface", None)
        )
        assert (result.vertices == parametric.vertices).all()
        assert (result.bound <= parametric.bound).all()
        true = max(distance_as_sets(net, result, diagonal) for diagonal in (0, 1))
        assert true <= result.bound.max() < 2 * true
        assert result.proved.all()


def test_sliding_within_a_flat_net_costs_few_faces():
    def flat(s, t):
        s, t = np.broadcast_arrays(s, t)
        return np.stack([s + 0.2 * np.sin(3 * s) * np.sin(t), t, 0.0 * s], axis=-1)

    _, v_curves = polylines(flat, (2, 2))
    frame = [np.array([(-1, y, 0), (3, y, 0)]) for y in (0, 1, 2)]
    ends = [np.array([(x, 0, 0), (x, 2, 0)]) for x in (-1, 3)]
    net = sk.Net.from_curves([*frame, *ends, *v_curves], smooth=True)
    parametric, as_sets = (
        sk.refine_net(net, CHAIKIN, tolerance=1e-4, resolution=1, distance=distance)
        for distance in ("parametric", "surface")
    )
    assert as_sets.bound.max() <= 1e-4
    assert len(as_sets.faces) < len(parametric.faces) / 4


def test_holds_across_tiles_and_the_seam():
    net = rough_net("torus", "noisy", True, 3)
    result = sk.refine_net(net, CHAIKIN, 1, resolution=40)
    distance = true_distance(net, CHAIKIN, result, fine=2, level=7)
    assert (result.bound >= distance).all()
    assert np.median(result.bound / distance) < 2


def test_weights_that_are_functions_give_estimates_unless_known():
    net = rough_net("open", "smooth", True, 0)
    assert not sk.refine_net(net, sk.CornerCut(lambda level, count: 0.25)).proved.any()
    assert sk.refine_net(net, sk.CornerCut.for_circle(12)).proved.all()


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(
    ("kind", "smooth", "level"),
    [("smooth", False, 2), ("smooth", True, 2), ("noisy", False, 0), ("noisy", True, 2)],
)
def test_tight(shape, kind, smooth, level):
    net = rough_net(shape, kind, smooth, 1)
    result = sk.refine_net(net, CHAIKIN, level)
    distance = true_distance(net, CHAIKIN, result, fine=4, level=6)
    assert result.bound.max() < 3 * distance.max()
    assert np.median(result.bound / distance) < 3


@pytest.mark.parametrize("tolerance", [0.1, 0.02, 2e-3, 3e-4])
def test_tolerance_takes_the_lowest_level_and_no_needless_faces(tolerance):
    net = net_of(wave)
    result = sk.refine_net(net, CHAIKIN, tolerance=tolerance)
    assert result.bound.max() <= tolerance
    for level in range(result.levels):
        lower = sk.refine_net(net, CHAIKIN, level, resolution=result.resolution)
        assert lower.bound.max() > tolerance
    if result.resolution > 8:
        coarser = sk.refine_net(net, CHAIKIN, 6, resolution=int(0.88 * result.resolution))
        assert coarser.bound.max() > tolerance
    assert (result.resolution == 8) == (tolerance > 0.01)
    assert sk.refine_net(net, CHAIKIN, tolerance=tolerance, bounds=False).bound is None
