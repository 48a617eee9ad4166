"""The new point on an edge, in the ten-point scheme. Equation numbers are Qu and Agarwal's."""

import numpy as np

from ..geometry import Array
from ..runtime.jit import inlined, parallel
from ..runtime.vectors import (
    INDEX,
    Vector,
    add,
    add_scaled,
    lerp,
    load,
    mirror,
    scale,
    store,
    subtract,
)
from ..topology.cells import PINNED, REGULAR, fan_at, fan_of, following, preceding, turn_left
from ..topology.split_triangles import beyond_first_half, beyond_second_half, three_points

Weights = tuple[float, float, float]
# By valence and place in the ring: looking up is several times quicker.
_COSINES = np.cos(2 * np.pi * np.arange(16) / np.arange(16).clip(1)[:, None])


@parallel(1024, allocates=False)
def regular_points(
    start: int,
    stop: int,
    corner_edges: Array,
    verts: Array,
    twin: Array,
    kind: Array,
    points: Array,
    w1: float,
    w2: float,
    w3: float | None,
    refined: Array,
    skipped: Array,
) -> None:
    """Split cells, four siblings at a time: their stencils share most of their points.

    Each corner `a` of their parent does the edges from the middle `p` ahead to `a` and to the
    middle `r` behind. Where w3 is None, its term is not compiled at all.
    """
    for parent in range(start & INDEX, stop & INDEX):
        first = 12 * parent
        if (twin[first] | twin[first + 3] | twin[first + 6]) < 0:
            for h in range(first, first + 9):
                skipped[corner_edges[h]] = True
            continue
        a, b, c = three_points(verts, points, first, 3)
        p, q, r = three_points(verts, points, first + 9, 1)
        by_a = beyond_second_half(verts, twin, points, first + 2)
        by_b = beyond_second_half(verts, twin, points, first + 5)
        by_c = beyond_second_half(verts, twin, points, first + 8)
        for h in range(first, first + 9, 3):
            across = beyond_first_half(verts, twin, points, h)
            ends = add(p, r)
            point = _butterfly(ends, add(a, q), add(add(across, by_a), add(b, c)), w1, w2)
            if w3 is not None:
                before = h - 3 if h > first else h + 6
                straight = add(by_b, beyond_first_half(verts, twin, points, before))
                point = add_scaled(point, w3, subtract(straight, ends))
            store(refined, corner_edges[h + 1], point)
            if kind[verts[h] & INDEX] == REGULAR:
                ends, far = add(a, p), beyond_first_half(verts, twin, points, twin[h] - 2)
                point = _butterfly(ends, add(r, across), add(add(q, by_a), add(far, by_b)), w1, w2)
                if w3 is not None:
                    straight = add(b, beyond_second_half(verts, twin, points, twin[h + 2] + 2))
                    point = add_scaled(point, w3, subtract(straight, ends))
                store(refined, corner_edges[h], point)
            else:
                skipped[corner_edges[h]] = True
            a, b, c, p, q, r, by_a, by_b, by_c = b, c, a, q, r, p, by_b, by_c, by_a


@parallel(1024, allocates=False)
def modified_points(
    start: int,
    stop: int,
    edges: Array,
    owner: Array,
    verts: Array,
    twin: Array,
    kind: Array,
    points: Array,
    w1: float,
    w2: float,
    w3: float | None,
    refined: Array,
) -> None:
    for i in range(start, stop):
        store(
            refined,
            edges[i],
            _modified_point(verts, twin, kind, points, owner[edges[i]], w1, w2, w3),
        )


@parallel(1024, allocates=False)
def papers_points(
    start: int,
    stop: int,
    owner: Array,
    verts: Array,
    twin: Array,
    kind: Array,
    points: Array,
    weights: Weights,
    valence_3_weights: Weights,
    refined: Array,
) -> None:
    for edge in range(start, stop):
        point = _papers_point(verts, twin, kind, points, owner[edge], weights, valence_3_weights)
        store(refined, edge, point)


@inlined
def _butterfly(ends: Vector, apexes: Vector, wings: Vector, w1: float, w2: float) -> Vector:
    """(2.4) without w3, from the sums of the points that have the same weight."""
    return add_scaled(add_scaled(scale(1 / 2 - 2 * w1 - w2, ends), w2, apexes), w1, wings)


@inlined
def _ten_point(
    verts: Array, twin: Array, points: Array, h: int, w1: float, w2: float, w3: float | None
) -> Vector:
    """(2.4), for the edge of `h`."""
    g = twin[h] & INDEX
    ends = add(load(points, verts[h]), load(points, verts[g]))
    apexes = add(_apex(verts, points, h), _apex(verts, points, g))
    wings = add(_wings(verts, twin, points, h), _wings(verts, twin, points, g))
    point = _butterfly(ends, apexes, wings, w1, w2)
    if w3 is not None:
        straight = add(_straight_on(verts, twin, points, h), _straight_on(verts, twin, points, g))
        point = add_scaled(point, w3, subtract(straight, ends))
    return point


@inlined
def _apex(verts: Array, points: Array, h: int) -> Vector:
    return load(points, verts[preceding(h, 3)])


@inlined
def _tip(verts: Array, points: Array, h: int) -> Vector:
    return load(points, verts[following(h, 3)])


@inlined
def _across(verts: Array, twin: Array, points: Array, h: int) -> Vector:
    """The apex on the other side of `h`; beyond a chain, the mirrored ghost a + b - c."""
    if twin[h] >= 0:
        return _apex(verts, points, twin[h])
    return subtract(add(load(points, verts[h]), _tip(verts, points, h)), _apex(verts, points, h))


@inlined
def _wings(verts: Array, twin: Array, points: Array, h: int) -> Vector:
    ahead, behind = following(h, 3), preceding(h, 3)
    return add(_across(verts, twin, points, ahead), _across(verts, twin, points, behind))


@inlined
def _straight_on(verts: Array, twin: Array, points: Array, h: int) -> Vector:
    """The point behind the start of `h`: at odd valence the mean of two, at a chain a ghost."""
    size, _, last = fan_of(twin, h, 3)
    if last >= 0:
        return mirror(load(points, verts[h]), _tip(verts, points, h))
    for _ in range(size // 2):
        h = turn_left(twin, h, 3)
    return lerp(_tip(verts, points, h), _apex(verts, points, h), (size % 2) / 2)


@inlined
def _chain_point(verts: Array, twin: Array, kind: Array, points: Array, h: int) -> Vector:
    """(-1, 9, 9, -1) / 16 along the chain, which a ghost continues beyond a corner."""
    g = following(h, 3)
    a, b = load(points, verts[h]), load(points, verts[g])
    before, after = mirror(a, b), mirror(b, a)
    if kind[verts[h]] != PINNED:
        before = _apex(verts, points, fan_of(twin, h, 3)[2])
    if kind[verts[g]] != PINNED:
        after = _tip(verts, points, fan_of(twin, g, 3)[1])
    return add_scaled(scale(9 / 16, add(a, b)), -1 / 16, add(before, after))


@inlined
def _zorin_weight(j: int, valence: int) -> float:
    """Of ring vertex `j`, counted from the edge's other end (Zorin, Schröder, Sweldens 1996)."""
    if valence == 3:
        return 5 / 12 if j == 0 else -1 / 12
    common = valence < len(_COSINES)
    cosine: float = _COSINES[valence, j] if common else np.cos(2 * np.pi * j / valence)
    if valence == 4:
        return 1 / 16 + cosine / 4 + (1 / 16 if j % 2 == 0 else -1 / 16)
    return (1 / 4 + cosine + (2 * cosine * cosine - 1) / 2) / valence


@inlined
def _zorin_point(verts: Array, twin: Array, points: Array, h: int, valence: int) -> Vector:
    point = centre = load(points, verts[h])
    for j in range(valence):
        spoke = subtract(_tip(verts, points, h), centre)
        point = add_scaled(point, _zorin_weight(j, valence), spoke)
        h = turn_left(twin, h, 3)
    return point


@inlined
def _smooth_valence(verts: Array, twin: Array, kind: Array, h: int) -> int:
    """The valence at the start of `h`; 0 on a chain, and -1 at a pinned tip."""
    size, _, last = fan_at(verts, twin, kind, h, 3)
    return 0 if last >= 0 else -1 if kind[verts[h]] == PINNED else size


@inlined
def _modified_point(
    verts: Array,
    twin: Array,
    kind: Array,
    points: Array,
    h: int,
    w1: float,
    w2: float,
    w3: float | None,
) -> Vector:
    """An edge near a feature or an irregular vertex, with Zorin's rule at the latter."""
    g = twin[h]
    if g < 0:
        return _chain_point(verts, twin, kind, points, h)
    m, n = _smooth_valence(verts, twin, kind, h), _smooth_valence(verts, twin, kind, g)
    # An edge to a pinned tip ignores the tip's ring, which is what makes the tip sharp.
    use_m, use_n = m > 0 and (m != 6 or n < 0), n > 0 and (n != 6 or m < 0)
    if use_m or use_n:
        first = _zorin_point(verts, twin, points, h if use_m else g, m if use_m else n)
        if use_m and use_n:
            return lerp(first, _zorin_point(verts, twin, points, g, n), 0.5)
        return first
    if m < 0 or n < 0:
        return lerp(load(points, verts[h]), load(points, verts[g]), 0.5)
    return _ten_point(verts, twin, points, h, w1, w2, w3)


@inlined
def _is_valence_3(twin: Array, h: int) -> bool:
    turned = h
    for _ in range(3):
        turned = turn_left(twin, turned, 3)
        if turned < 0:
            return False
    return turned == h


@inlined
def _valence_3_point(verts: Array, twin: Array, points: Array, h: int, weights: Weights) -> Vector:
    """The first row of (3.1), for an edge that starts at V."""
    w1, w2, w3 = weights
    t = 1 / 2 - w3
    point = add_scaled(scale(t, load(points, verts[h])), w1 + t, _tip(verts, points, h))
    point = add_scaled(point, w1 + w3, _straight_on(verts, twin, points, twin[h]))
    point = add_scaled(point, w1, add(_apex(verts, points, h), _apex(verts, points, twin[h])))
    for weight in (w2, w3, w2):
        point = add_scaled(point, weight, _across(verts, twin, points, following(h, 3)))
        h = turn_left(twin, h, 3)
    return point


@inlined
def _papers_point(
    verts: Array,
    twin: Array,
    kind: Array,
    points: Array,
    h: int,
    weights: Weights,
    valence_3_weights: Weights,
) -> Vector:
    """(3.1) round a vertex of valence 3, and the regular stencil elsewhere."""
    g = twin[h]
    if g < 0 or (kind[verts[h]] == PINNED or kind[verts[g]] == PINNED):
        return _modified_point(verts, twin, kind, points, h, weights[0], weights[1], weights[2])
    at_h, at_g = _is_valence_3(twin, h), _is_valence_3(twin, g)
    if at_h or at_g:
        point = _valence_3_point(verts, twin, points, h if at_h else g, valence_3_weights)
        if at_h and at_g:
            return lerp(point, _valence_3_point(verts, twin, points, g, valence_3_weights), 0.5)
        return point
    on_ring = _is_valence_3(twin, preceding(h, 3)) or _is_valence_3(twin, preceding(g, 3))
    w1, w2, w3 = valence_3_weights if on_ring else weights
    return _ten_point(verts, twin, points, h, w1, w2, w3)
