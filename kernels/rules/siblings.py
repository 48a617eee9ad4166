"""Fast paths for triangles that were just split. Four siblings share most of their stencils.

Their parent has the corners a, b, c and the middles p, q, r. Each corner `a` does the edges from
the middle `p` ahead to `a` and to the middle `r` behind. Tests hold these equal to the plain rules.
"""

from ..geometry import Array
from ..masks.ten_point import Weights, eight_points
from ..runtime.jit import in_place, inlined, parallel
from ..runtime.vectors import INDEX, Vector, add, add_scaled, lerp, load, scale, store
from ..topology.half_edges import REGULAR, Links


@parallel(1024, allocates=False)
def ten_point_siblings(
    start: int,
    stop: int,
    mesh: Links,
    points: Array,
    weights: Weights,
    w3: float | None,
    on_edges: Array,
    skipped: Array,
) -> None:
    """The edges whose stencil is regular. Where `w3` is None, its term is not compiled at all."""
    verts, twin, corner_edges = mesh.verts, mesh.twin, mesh.corner_edges
    for parent in range(start & INDEX, stop & INDEX):
        first = 12 * parent
        if (twin[first] | twin[first + 3] | twin[first + 6]) < 0:
            for h in range(first, first + 9):
                skipped[corner_edges[h]] = True
            continue
        a, b, c = three_points(verts, points, first, 3)
        p, q, r = three_points(verts, points, first + 9, 1)
        by_a = _beyond_second_half(verts, twin, points, first + 2)
        by_b = _beyond_second_half(verts, twin, points, first + 5)
        by_c = _beyond_second_half(verts, twin, points, first + 8)
        for h in range(first, first + 9, 3):
            across = _beyond_first_half(verts, twin, points, h)
            point = eight_points(add(p, r), add(a, q), add(add(across, by_a), add(b, c)), weights)
            if w3 is not None:
                before = h - 3 if h > first else h + 6
                straight = add(by_b, _beyond_first_half(verts, twin, points, before))
                point = add_scaled(point, w3, straight)
            store(on_edges, corner_edges[h + 1], point)
            if mesh.kind[verts[h] & INDEX] == REGULAR:
                far = _beyond_first_half(verts, twin, points, twin[h] - 2)
                wings = add(add(q, by_a), add(far, by_b))
                point = eight_points(add(a, p), add(r, across), wings, weights)
                if w3 is not None:
                    straight = add(b, _beyond_second_half(verts, twin, points, twin[h + 2] + 2))
                    point = add_scaled(point, w3, straight)
                store(on_edges, corner_edges[h], point)
            else:
                skipped[corner_edges[h]] = True
            a, b, c, p, q, r, by_a, by_b, by_c = b, c, a, q, r, p, by_b, by_c, by_a


@in_place
def averaging_siblings(
    start: int, stop: int, mesh: Links, points: Array, mask: Vector, finer: Array
) -> None:
    """All edges, and the middles that are on no sharp edge."""
    verts, twin, corner_edges, (end, apex, ring) = mesh.verts, mesh.twin, mesh.corner_edges, mask
    on_edges = finer[len(points) :]
    for parent in range(start & INDEX, stop & INDEX):
        first = 12 * parent
        a, b, c = three_points(verts, points, first, 3)
        p, q, r = three_points(verts, points, first + 9, 1)
        for i in range(3):
            h, second = first + 3 * i, first + 3 * ((i + 1) % 3) + 2
            store(on_edges, corner_edges[h + 1], add_scaled(scale(end, add(p, r)), apex, add(a, q)))
            if twin[h] < 0:
                store(on_edges, corner_edges[h], scale(0.5, add(a, p)))
                store(on_edges, corner_edges[second], scale(0.5, add(p, b)))
            elif twin[h] < h:
                by_a = add(r, _beyond_first_half(verts, twin, points, h))
                by_b = add(q, _beyond_second_half(verts, twin, points, second))
                store(on_edges, corner_edges[h], add_scaled(scale(end, add(a, p)), apex, by_a))
                store(on_edges, corner_edges[second], add_scaled(scale(end, add(p, b)), apex, by_b))
                around = add(add(a, b), add(by_a, by_b))
                store(finer, verts[h + 1], lerp(p, scale(1 / 6, around), ring))
            a, b, c, p, q, r = b, c, a, q, r, p


@inlined
def three_points(
    verts: Array, points: Array, first: int, step: int
) -> tuple[Vector, Vector, Vector]:
    """Of every `step`-th corner: 1 for those of a face, 3 for those of four siblings' parent."""
    h, step = first & INDEX, step & INDEX
    a, b = load(points, verts[h]), load(points, verts[h + step])
    return a, b, load(points, verts[h + 2 * step])


@inlined
def _beyond_first_half(verts: Array, twin: Array, points: Array, h: int) -> Vector:
    """The apex across `h`, which runs from a parent's corner to the middle of its side."""
    return load(points, verts[(twin[h & INDEX] - 1) & INDEX])


@inlined
def _beyond_second_half(verts: Array, twin: Array, points: Array, h: int) -> Vector:
    """The apex across `h`, which runs from the middle of a parent's side to its corner."""
    return load(points, verts[(twin[h & INDEX] + 2) & INDEX])
