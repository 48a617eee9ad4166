from collections import defaultdict

import numpy as np
import pytest
import shapes
from hypothesis import given
from hypothesis import strategies as st
from mesh_checks import distance_between_sets, refined, spectrum
from scipy.spatial import ConvexHull

import subdivkit as sk
from subdivkit.kernels.masks.ten_point import cubic_weights, is_continuous, is_smooth


def plain_step(points, faces, weights, zorin):
    """The new points of a closed mesh, from (2.4) and Zorin's weights as they are printed."""
    turn = defaultdict(dict)
    for a, b, c in faces:
        turn[a][b], turn[b][c], turn[c][a] = c, a, b

    def ring(centre, start):
        order = [start]
        while turn[centre][order[-1]] != start:
            order.append(turn[centre][order[-1]])
        return points[order]

    def one_sided(centre, around):
        n, j = len(around), np.arange(len(around))
        special = {3: [5 / 12, -1 / 12, -1 / 12], 4: [3 / 8, 0, -1 / 8, 0]}
        general = (1 / 4 + np.cos(2 * np.pi * j / n) + np.cos(4 * np.pi * j / n) / 2) / n
        return 3 / 4 * points[centre] + np.dot(special.get(n, general), around)

    w1, w2, w3 = weights
    for a, b in {(p, q) for p in turn for q in turn[p] if p < q}:
        rings = {a: ring(a, b), b: ring(b, a)}
        irregular = [one_sided(end, around) for end, around in rings.items() if len(around) != 6]
        if zorin and irregular:
            yield np.mean(irregular, axis=0)
            continue
        wings = sum(around[2] + around[-2] for around in rings.values())
        straight = sum((r[len(r) // 2] + r[(len(r) + 1) // 2]) / 2 for r in rings.values())
        ends, apexes = points[a] + points[b], rings[a][1] + rings[a][-1]
        yield (1 / 2 - 2 * w1 - w2 - w3) * ends + w1 * wings + w2 * apexes + w3 * straight


def random_hull(seed, count=40):
    points = np.random.default_rng(seed).normal(size=(count, 3))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    faces = ConvexHull(points).simplices
    inward = np.linalg.det(points[faces]) < 0
    faces[inward] = faces[inward, ::-1]
    return points, faces


@given(st.integers(0, 10**6), st.floats(0.45, 0.6))
def test_equals_the_printed_rules_on_any_closed_mesh(seed, tension):
    points, faces = random_hull(seed)
    first, second = (refined((points, faces), sk.TenPoint(tension), level) for level in (1, 2))
    for before, after in (((points, faces), first), ((first.vertices, first.faces), second)):
        expected = list(plain_step(*before, cubic_weights(tension), zorin=True))
        assert np.array_equal(after.vertices[: len(before[0])], before[0])
        assert distance_between_sets(after.vertices[len(before[0]) :], expected) < 1e-14


@given(st.integers(0, 10**6), st.floats(0.45, 0.6))
def test_reproduces_cubics(seed, tension):
    c = np.random.default_rng(seed).normal(size=(4, 4))

    def cubic(x, y):
        return sum(c[i, j] * x**i * y**j for i in range(4) for j in range(4 - i))

    x, y, z = refined(shapes.sheet(10, 10, cubic, True), sk.TenPoint(tension), 3).vertices.T
    inner = (np.abs(x - 4.5) <= 1.5) & (np.abs(y - 4.5) <= 1.5)
    assert np.abs(z - cubic(x, y))[inner].max() < 1e-11


@pytest.mark.parametrize(
    ("scheme", "order"),
    [(sk.TenPoint(), 4), (sk.TenPoint(0.53), 4), (sk.TenPoint(weights=(-0.04, 0.08, -0.02)), 2)],
)
def test_order_of_convergence_on_a_torus(scheme, order):
    errors = []
    for n in (64, 128):
        x, y, z = refined(shapes.torus(n, n, True), scheme, 2).vertices.T
        errors.append(np.abs(np.hypot(np.hypot(x, y) - 2, z) - 0.7).max())
    assert np.log2(errors[0] / errors[1]) == pytest.approx(order, abs=0.15)


@pytest.mark.parametrize("tension", [0.5, 0.53])
@pytest.mark.parametrize("rule", ["zorin", "qu_agarwal"])
def test_a_flat_grid_stays_regular_up_to_its_rim(tension, rule):
    shape = shapes.sheet(5, 4, lambda x, y: 2 * x - y)
    result = refined(shape, sk.TenPoint(tension, vertex_rule=rule), 2)
    x, y = np.mgrid[0:4:17j, 0:3:13j].reshape(2, -1)
    assert distance_between_sets(result.vertices, np.column_stack([x, y, 2 * x - y])) < 1e-14


def test_example_1_is_symmetric_and_has_a_four_point_rim():
    shape = shapes.fan(5)
    scheme = sk.TenPoint(weights=(-1 / 16, 1 / 8, 0), vertex_rule="qu_agarwal")
    rim = shape[0][:5]
    for _ in range(4):
        middles = (9 * (rim + np.roll(rim, -1, 0)) - np.roll(rim, 1, 0) - np.roll(rim, -2, 0)) / 16
        rim = np.stack([rim, middles], axis=1).reshape(-1, 3)
    result = refined(shape, scheme, 4)
    on_rim = np.unique(result.edges[np.bincount(result.corner_edges) == 1])
    assert distance_between_sets(result.vertices[on_rim], rim) < 1e-15
    x, y, z = result.vertices.T
    turned = (x + 1j * y) * np.exp(2j * np.pi / 5)
    assert (
        distance_between_sets(np.column_stack([turned.real, turned.imag, z]), result.vertices)
        < 1e-14
    )


def test_example_2_follows_the_regular_stencil_at_valences_4_and_5():
    weights = (-1 / 20, 1 / 10, -1 / 30)
    scheme = sk.TenPoint(weights=weights, vertex_rule="qu_agarwal", polygons="diagonal")
    points, quads = shapes.cube()
    for turns in np.ndindex(*[2] * 6):
        cage = refined(
            (points, [np.roll(q, t) for q, t in zip(quads, turns, strict=True)]), scheme, 0
        )
        if set(np.bincount(cage.corner_verts)) == {4, 5}:
            break
    assert set(np.bincount(cage.corner_verts)) == {4, 5}
    result = refined((points, cage.faces), scheme, 1)
    expected = list(plain_step(points, cage.faces, weights, zorin=False))
    assert distance_between_sets(result.vertices[8:], expected) < 1e-15


def test_example_3_keeps_the_symmetry_of_the_cube():
    weights = (-1 / 25, 2 / 25, -1 / 50)
    scheme = sk.TenPoint(weights=weights, vertex_rule="qu_agarwal", polygons="centre")
    cage = refined(shapes.cube(), scheme, 0)
    assert cage.faces.shape == (24, 3)
    centres = np.vstack([np.eye(3), -np.eye(3)])
    assert distance_between_sets(cage.vertices[8:], 4 / 3 * centres) < 1e-15
    points = refined(shapes.cube(), scheme, 3).vertices
    assert distance_between_sets(points, points[:, [1, 2, 0]]) < 1e-14
    assert distance_between_sets(points, points[:, [1, 0, 2]] * [-1, 1, 1]) < 1e-14
    # With the paper's own face points (6.3).
    papers = np.vstack([cage.vertices[:8] / 2, cage.vertices[8:] * 3 / 4 * np.sqrt(3) / 2])
    expected = list(plain_step(papers, cage.faces, weights, zorin=False))
    assert (
        distance_between_sets(refined((papers, cage.faces), scheme, 1).vertices[14:], expected)
        < 1e-15
    )


@pytest.mark.parametrize(
    ("name", "split"),
    [("cube", "centre"), ("cylinder", "centre"), ("torus", "diagonal"), ("sheet", "diagonal")],
)
def test_the_automatic_split_keeps_solids_symmetric_and_grids_regular(name, split):
    auto, chosen = (
        refined(shapes.SHAPES[name](), sk.TenPoint(polygons=p), 1) for p in ("auto", split)
    )
    assert np.array_equal(auto.vertices, chosen.vertices)


def eigenvalues(valence, **parameters):
    return spectrum(sk.TenPoint(**parameters), shapes.bipyramid(valence), 3, valence)


def test_eigenvalues_of_the_papers_rule():
    assert eigenvalues(3, vertex_rule="qu_agarwal")[:4] == pytest.approx(
        [1, 0.5272, 0.5272, 0.4579], abs=1e-4
    )
    # The second frequency overtakes the tangents, against Theorem 4.1.
    expected = [1, 0.4690, 0.4690, 0.4624, 0.4624]
    assert eigenvalues(8, vertex_rule="qu_agarwal")[:5] == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("valence", range(3, 13))
def test_zorins_rule_has_a_tangent_plane_at_every_valence(valence):
    values = eigenvalues(valence)
    assert values[:3] == pytest.approx([1, 0.5, 0.5])
    assert values[3] == pytest.approx(0.25, abs=1e-3)


def test_ranges_and_warnings():
    assert [is_smooth(cubic_weights(t)) for t in (0.4918, 0.492, 0.5367, 0.5368)] == [
        False,
        True,
        True,
        False,
    ]
    assert [is_continuous(cubic_weights(t)) for t in (0.5, 0.51, 0.599, 0.601)] == [
        False,
        True,
        True,
        False,
    ]
    shape = shapes.bipyramid(8)
    assert refined(shape, sk.TenPoint(), 1).warnings == []
    assert "valence 8" in refined(shape, sk.TenPoint(vertex_rule="qu_agarwal"), 1).warnings[0]
    assert "not smooth" in refined(shape, sk.TenPoint(0.56), 1).warnings[0]


@pytest.mark.parametrize("name", ["cylinder", "fan", "torus"])
@pytest.mark.parametrize("level", [0, 2])
def test_limit_normals_are_what_face_normals_tend_to(name, level):
    shape = shapes.SHAPES[name]()
    normals = refined(shape, sk.TenPoint(limit_normals=True), level).normals
    errors = []
    for depth in (4, 6):
        fine = refined(shape, sk.TenPoint(), depth)
        a, b, c = fine.vertices[fine.faces.T]
        sums = np.zeros_like(fine.vertices)
        np.add.at(sums, fine.faces, np.cross(b - a, c - a)[:, None])
        sums = sums[: len(normals)] / np.linalg.norm(sums[: len(normals)], axis=1, keepdims=True)
        errors.append(np.linalg.norm(sums - normals, axis=1).max())
    assert errors[1] < min(errors[0] / 2, 0.03)


def test_limit_normals_are_exact_on_a_cubic():
    result = refined(
        shapes.sheet(10, 10, lambda x, y: x * x * y / 50, True), sk.TenPoint(limit_normals=True), 2
    )
    x, y, _ = result.vertices.T
    exact = np.column_stack([-x * y / 25, -x * x / 50, np.ones_like(x)])
    exact /= np.linalg.norm(exact, axis=1, keepdims=True)
    inner = (np.abs(x - 4.5) <= 1.5) & (np.abs(y - 4.5) <= 1.5)
    assert np.abs(result.normals - exact)[inner].max() < 1e-11
