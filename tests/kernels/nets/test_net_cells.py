"""Nets that are no full grid: hulls, curves that stop, outlines and lofts."""

import numpy as np
import pytest
from hull_shapes import LAUNCH, SHIP, both_sides, finned, hand_drawn_bow, hull_curves, random_table
from hypothesis import given, settings
from hypothesis import strategies as st
from net_shapes import graph, polylines, shuffled, sphere, vase, wave
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation

import subdivkit as sk

CHAIKIN = sk.CornerCut()
RINGS = (True, False)


def surface(lines, levels=2, resolution=8, smooth=True, **options):
    net = sk.Net.from_curves(lines, smooth=smooth, **options)
    return sk.refine_net(net, CHAIKIN, levels, resolution=resolution)


def miss(result, points):
    return cKDTree(result.vertices).query(points)[0].max()


def normals(result):
    """As long as the faces' areas."""
    starts, stops = result.face_offsets[:-1], result.face_offsets[1:]
    a, b, c, d = (
        result.vertices[result.corner_verts[at]]
        for at in (starts, starts + 1, starts + 2, stops - 1)
    )
    return np.cross(c - a, d - b) / 2


def area(result):
    return np.linalg.norm(normals(result), axis=1).sum()


def largest_crease(result):
    """In degrees, between neighbouring faces."""
    unit = normals(result) / np.linalg.norm(normals(result), axis=1, keepdims=True)
    sums = np.zeros((len(result.edges), 3))
    np.add.at(sums, result.corner_edges, np.repeat(unit, np.diff(result.face_offsets), axis=0))
    inner = np.linalg.norm(sums[np.bincount(result.corner_edges) == 2], axis=1)
    return np.degrees(2 * np.arccos(min(inner.min() / 2, 1)))


def check_clean(result, euler=1):
    assert result.warnings == []
    assert len(result.vertices) - len(result.edges) + len(result.faces) == euler
    sides = [(face[i - 1], face[i]) for face in result.faces for i in range(1 - len(face), 1)]
    assert len(set(sides)) == len(sides)
    assert (np.sort(sides) == np.sort(result.edges[result.corner_edges])).all()
    assert len(np.unique(np.sort(result.edges), axis=0)) == len(result.edges)
    assert result.proved.all()


def off_hull(hull, points):
    """The distance, to first order, of points that are clear of the profile."""
    x, y, z = points[(points[:, 2] > hull.keel(points[:, 0]) + hull.length / 400)].T
    step = 1e-5
    slopes = [
        (hull.breadth(x + dx, z + dz) - hull.breadth(x, z)) / step for dx, dz in step * np.eye(2)
    ]
    return abs(abs(y) - hull.breadth(x, z)) / np.sqrt(1 + slopes[0] ** 2 + slopes[1] ** 2)


@pytest.mark.parametrize("both", [False, True])
@pytest.mark.parametrize("profile", [False, True])
def test_a_table_of_offsets_gives_its_hull(profile, both):
    lines = hull_curves(LAUNCH, profile, both=both)
    result = surface(shuffled(lines))
    check_clean(result)
    assert miss(result, np.concatenate(lines)) < 1e-9
    # On a boat of 8 m, from offsets in whole millimetres.
    assert off_hull(LAUNCH, result.vertices).max() < 0.008
    assert result.vertices[:, 1].min() == pytest.approx(-1.3 * both, abs=1e-3 * both)
    middles = result.vertices[result.faces].mean(axis=1)
    assert (normals(result)[:, 1] * middles[:, 1] > 0).all()


@pytest.mark.parametrize("smooth", [False, True])
@pytest.mark.parametrize("drawn", ["all", "no outline", "sections"])
def test_a_flat_side_and_bottom_stay_flat(drawn, smooth):
    lines = hull_curves(SHIP, drawn == "all", drawn == "all")
    result = surface(lines[: len(SHIP.stations)] if drawn == "sections" else lines, smooth=smooth)
    check_clean(result)
    x, y, z = result.vertices.T
    assert (y.min(), y.max(), z.min()) == (0, 8, 0)
    middle = (x >= 30) & (x <= 65)
    assert y[middle & (z >= 2)] == pytest.approx(8, abs=1e-12)
    assert z[middle & (y <= 6)] == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize(
    "seed",
    [
        *(116, 566, 639),  # A waterline ends within rounding of a station.
        *(60, 70, 126, 462, 496, 572, 622, 794),  # A waterline skims the sheer.
        230,  # It skims the tops of the stations.
        62,  # The last station's foot is a corner of the boundary.
    ],
)
def test_awkward_tables_give_one_sheet_with_no_fold(seed):
    lines, smooth = random_table(seed)
    result = surface(shuffled(lines, seed), resolution=16, smooth=smooth)
    assert result.folded is None
    assert len(result.vertices) - len(result.edges) + len(result.faces) == 1
    assert miss(result, np.concatenate(lines)) < 0.006 * (LAUNCH, SHIP)[seed % 2].length


@pytest.mark.parametrize("smooth", [False, True])
@pytest.mark.parametrize("kind", ["keel", "skeg"])
@pytest.mark.parametrize("seed", range(2))
def test_two_sides_share_a_flat_fin(kind, smooth, seed):
    half = surface(finned(kind), smooth=smooth)
    result = surface(shuffled(both_sides(finned(kind)), seed), smooth=smooth)
    assert result.warnings == []
    assert miss(result, np.concatenate(both_sides([half.vertices]))) < 1e-6
    assert not cKDTree(result.vertices).query_pairs(1e-9)
    sides = np.stack([result.faces, np.roll(result.faces, -1, axis=1)], axis=2).reshape(-1, 2)
    assert (np.sort(sides) == np.sort(result.edges[result.corner_edges])).all()
    assert len(np.unique(np.sort(result.edges), axis=0)) == len(result.edges)

    flat = (half.vertices[half.faces, 1] < 1e-9).all(axis=1)
    fin = np.linalg.norm(normals(half)[flat], axis=1).sum()
    assert fin > 0.5
    assert area(result) == pytest.approx(2 * area(half) - fin)
    y = result.vertices[result.faces, 1].mean(axis=1)
    assert (normals(result)[:, 1] * y >= 0).all()


def test_stations_may_run_down_one_side_of_a_fin_and_up_the_other():
    lines = finned("keel")
    stations = [np.vstack([line[::-1] * [1, -1, 1], line[1:]]) for line in lines[6:]]
    turn = Rotation.from_rotvec([0.3, -1.1, 0.7])
    result = surface([turn.apply(line) for line in [*both_sides(lines[:6]), *stations]])
    assert result.warnings == []
    assert miss(result, turn.apply(np.concatenate(both_sides(lines)))) < 1e-9


def test_unlike_sides_of_a_fin_are_not_mirrored():
    lines = finned("keel")
    with pytest.raises(sk.RefineError, match="more than two sheets"):
        surface([*lines, *(line * [1, -0.9, 1] for line in lines)])


def table_with_zeros():
    """A full grid, whose forefoot is a fin in the centre plane."""
    breadths = np.array(
        [[3, 3, 3, 1, 0, 0], [4, 4, 4, 2.5, 0, 0], *[[4, 4, 4, 3.5, b, 0] for b in (0.2, 2)]]
    )
    grid = np.stack(
        np.broadcast_arrays(8.0 * np.arange(6), breadths, 2.0 * np.arange(4)[:, None]), -1
    )
    return [*grid, *grid.swapaxes(0, 1)]


@pytest.mark.parametrize("smooth", [False, True])
@pytest.mark.parametrize("turned", [False, True])
def test_a_full_table_keeps_its_flats_and_its_centre_plane(turned, smooth):
    turn = Rotation.from_rotvec(np.array([0.3, -1.1, 0.7]) * turned)
    lines = [turn.apply(line) for line in table_with_zeros()]
    kept, free = (surface(lines, smooth=smooth, keep_flat=keep) for keep in (True, False))
    assert (kept.corner_verts == free.corner_verts).all()

    def errors(result):
        x, y, z = turn.inv().apply(result.vertices).T
        return -y.min(), y.max() - 4, abs(y[(x <= 16) & (z >= 2)] - 4).max()

    assert max(errors(kept)) < 1e-9
    assert min(errors(free)) > 1e-4
    assert miss(kept, np.concatenate(lines)) < 1e-9


def test_corner_cutting_does_not_cross_the_plane_that_curves_end_on():
    lines = sum(polylines(graph(lambda s, t: (s * t) ** 3 / 99), (3, 3), steps=6), [])
    kept, free = (surface(lines, smooth=False, keep_flat=keep) for keep in (True, False))
    assert free.vertices[:, 2].min() < -1e-4
    assert kept.vertices == pytest.approx(np.maximum(free.vertices, 0), abs=1e-12)


@pytest.mark.parametrize("case", ["one stem", "keel sweeps up", "one rail stops short"])
def test_a_hand_drawn_bow_is_whole(case):
    lines = hand_drawn_bow(case)
    result = surface(shuffled(lines), resolution=64)
    check_clean(result)
    assert miss(result, [(2, 0, 0.25)]) < 1e-9
    assert miss(result, np.concatenate(lines)) < 0.01


def test_the_surface_ends_where_the_curves_do():
    u_curves, v_curves = polylines(graph(lambda s, t: 0 * s), (2, 2), steps=1)
    result = surface([u_curves[0][:2], *u_curves[1:], *v_curves[:2], v_curves[2][1:]])
    check_clean(result)
    assert area(result) == pytest.approx(3)


@settings(max_examples=15)
@given(st.integers(0, 10_000))
def test_curves_may_stop_within_the_net(seed):
    random, lines = np.random.default_rng(seed), []
    u_curves, v_curves = polylines(wave, (5, 4), steps=4)
    for line in v_curves[1:-1]:
        lines.append(line[4 * random.integers(0, 2) : len(line) - 4 * random.integers(0, 3)])
    result = surface(shuffled([*u_curves, v_curves[0], *lines, v_curves[-1]], seed), resolution=4)
    check_clean(result)
    # The grid is completed.
    assert len(result.faces) == 5 * 4 * 16
    assert abs(result.vertices - wave(*result.vertices.T[:2])).max() < 0.15


@pytest.mark.parametrize(("shape", "euler"), [(sphere(6, 4), 2), (vase(6), 0)])
def test_a_rail_may_stop_on_a_closed_shape(shape, euler):
    rings, rails = polylines(shape, (6, 4), RINGS, steps=4)
    lines = shuffled([*rings[euler // 2 : 5 - euler // 2], rails[0][:9], *rails[1:]])
    result = surface(lines)
    check_clean(result, euler)
    dense = shape(*np.meshgrid(np.linspace(0, 6, 400), np.linspace(0, 4, 300))).reshape(-1, 3)
    assert cKDTree(dense).query(result.vertices)[0].max() < 0.03
    assert (normals(result) * result.vertices[result.faces[:, 0]])[:, :2].sum() > 0


def test_level_1_takes_out_the_creases_between_cells():
    lines = sum(polylines(wave, (3, 3), steps=6), [])
    lines = [*lines, wave(np.linspace(0, 2, 13), np.linspace(1, 3, 13))]
    coons, smooth = (largest_crease(surface(lines, level, 128)) for level in (0, 1))
    assert coons > 8
    assert smooth < 2


def test_a_chine_stays_sharp_and_its_panels_flat():
    section = np.array([(0, 0), (0.5, 0.1), (1, 0.2), (1.1, 0.7), (1.2, 1.2)])
    stations = [np.column_stack([np.full(5, x), section]) for x in range(4)]
    rails = np.array(stations).swapaxes(0, 1)
    result = surface([*stations, rails[0], rails[1, :2], rails[3], rails[4]])
    check_clean(result)
    _, y, z = result.vertices.T
    assert z == pytest.approx(np.interp(y, *section.T), abs=1e-9)
    assert miss(result, rails[2]) < 1e-9


@pytest.mark.parametrize("smooth", [False, True])
@pytest.mark.parametrize("parts", [2, 12])
def test_a_curve_in_several_parts_is_joined(parts, smooth):
    lines = sum(polylines(wave, (3, 3), steps=4), [])
    cuts = [0, 7, 12] if parts == 2 else range(13)
    split = [line[a : b + 1] for line in lines for a, b in zip(cuts, cuts[1:], strict=False)]
    result, whole = surface(shuffled(split), smooth=smooth), surface(lines, smooth=smooth)
    check_clean(result)
    assert len(result.vertices) == len(whole.vertices)
    assert miss(result, whole.vertices) < 1e-7


def outline(corners):
    corners = np.array([(*corner, 0)[:3] for corner in corners], float)
    return shuffled(list(np.stack([corners, np.roll(corners, -1, axis=0)], axis=1)))


def polygon(count, radius=1.0, height=0.0, turn=0.0):
    angles = turn + 2 * np.pi * np.arange(count + 1) / count
    return np.column_stack(
        [radius * np.cos(angles), radius * np.sin(angles), np.full(count + 1, height)]
    )


@settings(max_examples=25)
@given(st.integers(5, 14), st.integers(0, 10_000))
def test_a_plane_outline_is_filled_once(count, seed):
    corners = polygon(count)[:-1] * np.random.default_rng(seed).uniform(0.35, 1, (count, 1))
    result = surface(outline(corners), smooth=False)
    check_clean(result)
    assert (result.vertices[:, 2] == 0).all()
    inside = np.cross(corners, np.roll(corners, -1, axis=0))[:, 2].sum() / 2
    assert area(result) == pytest.approx(inside, rel=0.01)
    assert abs(normals(result)[:, 2].sum()) == pytest.approx(area(result))


def test_concave_and_round_outlines():
    letter = outline([(0, 0), (3, 0), (3, 3), (2, 3), (2, 1), (1, 1), (1, 3), (0, 3)])
    assert area(surface(letter)) == pytest.approx(7)
    assert area(surface([polygon(12)], resolution=32)) == pytest.approx(np.pi, rel=1e-3)


@pytest.mark.parametrize("sides", [5, 6])
def test_an_outline_on_a_sphere_is_filled_by_that_sphere(sides):
    corners, shares = polygon(sides, 0.7, 1), np.linspace(0, 1, 9)[:, None]
    arcs = [a + shares * (b - a) for a, b in zip(corners, corners[1:], strict=False)]
    result = surface(
        [arc / np.linalg.norm(arc, axis=1, keepdims=True) for arc in arcs], resolution=7
    )
    check_clean(result)
    assert (result.resolution, len(result.faces)) == (8, sides * 16)
    assert np.linalg.norm(result.vertices, axis=1) == pytest.approx(1, abs=2e-3)


@pytest.mark.parametrize("seed", range(3))
def test_a_loft_through_rings_of_any_count_and_start(seed):
    random, heights = np.random.default_rng(seed), np.sin(np.linspace(-1, 1, 5))
    rings = [
        polygon(random.integers(6, 15), (1 - z * z) ** 0.5, z, random.uniform(0, 6))
        for z in heights
    ]
    band = surface(shuffled(rings, seed))
    check_clean(band, 0)
    ball = surface(shuffled([*rings, np.array([[0, 0, 1.0]]), np.array([[0, 0, -1.0]])], seed))
    check_clean(ball, 2)
    for result in (band, ball):
        assert np.linalg.norm(result.vertices, axis=1) == pytest.approx(1, abs=2e-3)
        assert (
            normals(result) * result.vertices[result.corner_verts[result.face_offsets[:-1]]]
        ).sum(1).min() > 0
        assert result.curve_distance < 1e-12


def test_a_loft_of_polygons_holds_every_point():
    sections = [wave(np.linspace(0, 4, count), t) for t, count in enumerate([4, 9, 6, 13])]
    rings = [polygon(4, 1.4), polygon(4, 1.2, 1), polygon(9, 0.7, 2, 1.0), polygon(6, 1, 3)]
    for lines, euler in ((sections, 1), (rings, 0)):
        result = surface(shuffled(lines), smooth=False)
        check_clean(result, euler)
        assert miss(result, np.concatenate(lines)) < 1e-9


def test_levels_that_change_nothing_say_so():
    rings = [polygon(7, radius, z) for z, radius in enumerate([1, 1.5, 0.8])]
    default, raised = surface(rings), surface(rings, levels=3)
    assert (raised.vertices == default.vertices).all()
    assert default.warnings == []
    assert "Raise Resolution" in raised.warnings[0]
    assert surface(sum(polylines(wave), []), levels=3).warnings == []


def test_a_loft_follows_a_bend():
    rings = []
    for count, angle in enumerate(np.linspace(0, 4.5, 7), 6):
        x, y, _ = polygon(count, 0.5, turn=angle).T
        rings.append(np.column_stack([(2 + x) * np.cos(angle), y, (2 + x) * np.sin(angle)]))
    x, y, z = surface(shuffled(rings)).vertices.T
    assert np.hypot(np.hypot(x, z) - 2, y) == pytest.approx(0.5, abs=5e-3)


def test_stations_on_a_keel_are_lofted():
    lines = hull_curves(LAUNCH)
    lines = [*lines[: len(LAUNCH.stations)], lines[-1]]
    result = surface(lines, resolution=32)
    check_clean(result)
    assert miss(result, np.concatenate(lines)) < 0.04


def test_trimming_warns_and_covering_keeps_the_ends():
    lines = sum(polylines(graph(lambda s, t: 0 * s), overshoot=0.25), [])
    trimmed, covered = (surface(lines, loose_ends=choice) for choice in ("auto", "cover"))
    assert area(trimmed) == pytest.approx(16)
    assert "A length of up to 0.5 was trimmed from curve" in trimmed.warnings[0]
    check_clean(covered)
    assert miss(covered, [line[end] for line in lines for end in (0, -1)]) < 1e-9
    assert surface(sum(polylines(wave, overshoot=0.01), [])).warnings == []
    table = hull_curves(LAUNCH, profile=False)
    assert "was trimmed" in surface(table, loose_ends="trim").warnings[0]


def test_snapping_warns_beyond_drawing_error():
    u_curves, v_curves = polylines(graph(lambda s, t: 0 * s))
    slightly, far = ([*u_curves, *v_curves[:-1], v_curves[-1] + [0, 0, z]] for z in (0.01, 0.15))
    assert surface(slightly).warnings == []
    assert "and curve 9 miss each other by 0.15 near (4, " in surface(far).warnings[0]
    broken = [*u_curves, *v_curves[:-1], v_curves[-1][:17], v_curves[-1][19:]]
    assert "A gap of 0.25 in curve 9" in surface(broken, snap=0.3).warnings[0]


@pytest.mark.parametrize(
    ("scale", "shift", "dtype"), [(1e-6, 0, float), (1, 1e5, float), (1, 0, np.float32)]
)
def test_size_place_and_precision_do_not_matter(scale, shift, dtype):
    lines = hull_curves(LAUNCH)
    moved = surface([(line * scale + shift).astype(dtype) for line in lines])
    assert moved.vertices.dtype == dtype
    assert (moved.vertices - shift) / scale == pytest.approx(surface(lines).vertices, abs=1e-3)


def test_a_net_that_is_no_grid_has_curves_but_no_families():
    net = sk.Net.from_curves(hand_drawn_bow("one stem"))
    result = sk.refine_net(net, CHAIKIN)
    assert miss(result, np.concatenate(result.curves())[:, ::2].reshape(-1, 3)) < 1e-9
    assert (net.closed, result.apriori_bound) == ((False, False), None)
    with pytest.raises(sk.RefineError, match="no full grid"):
        _ = net.u_curves
