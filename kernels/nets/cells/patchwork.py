"""From a graph to four-sided patches: its cells are found, completed and, if need be, quartered."""

from collections import Counter
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...geometry import Array
from ..families import Patches, Patchwork
from ..splines import as_lines, lines_through
from ..tracing.attempts import Attempt
from ..tracing.paths import CurveError
from ..vectors import across, area_vector, dots, in_words, norms, units
from .arcs import STEPS, Graph
from .cells import Cells, Wedge, arch
from .completion import STRAIGHT, complete
from .cycles import Cycles, find_cycles, openings
from .implied import boundaries, has_long_ends, seams, with_curves

# The cosine between a wedge's normal and its cell's, below which it is a kink out of the surface.
_IN_SURFACE = 0.5
# Where two curves cross, an angle below this is a corner, however blunt.
_NO_CORNER = np.radians(173)
# A part faces outward if its points lie this share of the net's size outside its centre.
_BULGE = 0.002


def as_patchwork(graph: Graph, loose_ends: str, flip: bool) -> Attempt:
    _check_all_meet(graph)
    whole, graph = graph, graph.without_loose_ends()
    found = _cells(graph) if len(graph.curves) else None
    runs = seams(graph, *found[:2]) if found else []
    if (
        loose_ends != "trim"
        and len(whole.curves)
        and (loose_ends == "cover" or has_long_ends(whole))
    ):
        runs += boundaries(whole)
    if runs:
        # Where the added curves do not fit in, the drawn ones make the surface alone.
        with suppress(CurveError):
            completed = with_curves(whole, runs).without_loose_ends()
            graph, found = completed, _cells(completed)
    cycles, is_cell, angles, normals = found or _cells(graph)
    if len(graph.kinks):
        # Of the other kinks, only the corners of cells stay nodes.
        corners = is_cell[cycles.cycle_of] & (angles != np.pi)
        kinks = np.intersect1d(graph.kinks, graph.nodes.ravel()[corners])
        graph = replace(graph, kinks=kinks).only(np.ones(len(graph.curves), bool))
        cycles, is_cell, angles, normals = _cells(graph)

    turned = _faces_inward(graph, cycles, is_cell, normals) != flip
    rings = []
    wedges: dict[int, Wedge] = {}
    for cycle in np.flatnonzero(is_cell).tolist():
        ring = cycles.darts[cycle]
        if turned[cycle]:
            wedges |= {
                int(cycles.previous[dart]) ^ 1: Wedge(float(angles[dart]), -normals[dart])
                for dart in ring
            }
            ring = [dart ^ 1 for dart in ring[::-1]]
        else:
            wedges |= {dart: Wedge(float(angles[dart]), normals[dart]) for dart in ring}
        rings.append(ring)
    cells = Cells(graph, rings, wedges)
    complete(cells, 2 * len(graph.paths.cyclic) + 4)
    # An arc between two openings bounds no cell.
    bare = ~is_cell[cycles.cycle_of].reshape(-1, 2).any(axis=1)
    trimmed = graph.trimmed + np.bincount(
        graph.curves[bare], graph.lengths[bare], len(graph.trimmed)
    )
    return Attempt(_quartered(cells), graph.paths, graph.gap, trimmed)


def _check_all_meet(graph: Graph) -> None:
    """A ring counts only if it is all there is."""
    paths = graph.paths
    pairs = np.unique(np.column_stack([graph.nodes.ravel(), np.repeat(graph.curves, 2)]), axis=0)
    meeting = pairs[np.bincount(pairs[:, 0])[pairs[:, 0]] > 1, 1]
    if len(meeting) and len(lone := np.setdiff1d(graph.curves, meeting)):
        raise paths.error(
            lone, "Nothing crosses {}. Move or delete that, or raise the snap distance."
        )


def _cells(graph: Graph) -> tuple[Cycles, Array, Array, Array]:
    """The cycles, which of them are cells, and the angle and normal at the start of each dart."""
    if len(graph.curves) == 0:
        raise graph.paths.error(
            range(len(graph.paths.cyclic)),
            "No area is enclosed by {}. Draw at least two curves each way, or two sections, or "
            "close the outline.",
        )
    cycles = find_cycles(graph)
    is_cell = ~openings(graph, cycles)
    _check_simple(graph, cycles, is_cell)
    points, tangents = graph.samples
    cycle_of, back, darts = cycles.cycle_of, cycles.previous ^ 1, np.arange(len(points))
    away = points - points[[cycle[0] for cycle in cycles.darts], :1][cycle_of]
    areas = np.cross(away[:, :-1], away[:, 1:]).sum(axis=1)
    plane = units(np.column_stack([np.bincount(cycle_of, column) for column in areas.T]))[cycle_of]

    ahead, behind = tangents[:, 0], tangents[back, 0]
    angles = np.arccos(np.clip(dots(ahead, behind), -1, 1))
    own = np.cross(ahead, behind)
    leaning = dots(units(own), plane)
    starts = graph.nodes.ravel()
    # Only where a curve passes, bends or forks can a corner be concave, or no corner at all.
    passing = graph.curves[darts // 2] == graph.curves[back // 2]
    fork = (graph.degrees[starts] == 3) & (np.bincount(starts, passing) == 0)[starts]
    bending = passing | (graph.degrees[starts] < 3) | (fork & (leaning < _IN_SURFACE))
    # The boundary of a wavy cell has corners that lean far from its mean plane.
    least = np.where(is_cell[cycle_of[darts ^ 1]], _IN_SURFACE, _IN_SURFACE / 2)
    straight = np.where(
        bending, (angles >= STRAIGHT) | (abs(leaning) < least), angles >= _NO_CORNER
    )
    concave = bending & ~straight & (leaning < 0)
    own[concave] *= -1
    # Where the two tangents span no plane, the other cells at the node or the whole cell give one.
    sums = np.zeros_like(graph.points)
    np.add.at(sums, starts, own * (is_cell[cycle_of] & ~straight)[:, None])
    fallback = np.where(
        (dots(units(sums[starts]), plane) > _IN_SURFACE)[:, None], sums[starts], plane
    )
    along = units(np.where(straight[:, None], ahead - behind, ahead + behind))
    normals = units(np.where((straight | (angles < 0.1))[:, None], across(fallback, along), own))
    off = np.zeros(len(is_cell))
    np.maximum.at(off, cycle_of, abs(dots(away, plane[:, None])).max(axis=1))
    flat = off[cycle_of] <= 4 * graph.paths.sketch.exact
    normals[flat] = plane[flat]
    angles = np.where(
        straight, np.pi, np.where(concave, 2 * np.pi - angles, np.minimum(angles, 0.99 * STRAIGHT))
    )
    return cycles, is_cell, angles, normals


def _check_simple(graph: Graph, cycles: Cycles, is_cell: Array) -> None:
    """Arcs that pass over each other without a node leave a cycle that runs along them twice."""
    starts = graph.nodes.ravel().tolist()
    for cycle, darts in enumerate(cycles.darts):
        twice = [arc for arc, count in Counter(dart // 2 for dart in darts).items() if count > 1]
        if is_cell[cycle]:
            wrong = len({starts[dart] for dart in darts}) < len(darts)
        else:
            alone = not is_cell[cycles.parts == cycles.parts[cycle]].any()
            wrong = alone or bool(twice and _has_handles(graph, cycles, cycle))
        if wrong:
            arcs = twice or [dart // 2 for dart in darts]
            place = in_words(graph.samples[0][2 * arcs[0], STEPS // 2], graph.paths.size)
            raise graph.paths.error(
                np.unique(graph.curves[arcs]),
                f"No surface fits between {{}} near {place}: curves pass each other there without "
                "meeting, or more than two sheets join. Make them meet, raise the snap distance, "
                "or delete one.",
            )


def _has_handles(graph: Graph, cycles: Cycles, cycle: int) -> bool:
    """Of the cycle's part, by Euler's formula."""
    darts = np.flatnonzero(cycles.parts[cycles.cycle_of] == cycles.parts[cycle])
    nodes = len(np.unique(graph.nodes.ravel()[darts]))
    return bool(nodes - len(darts) // 2 + (cycles.parts == cycles.parts[cycle]).sum() != 2)


def _faces_inward(graph: Graph, cycles: Cycles, is_cell: Array, normals: Array) -> Array:
    """Per cycle, for its whole part. A sheet that bulges neither way faces up."""
    inward = np.zeros(len(is_cell), bool)
    points = graph.points[graph.nodes.ravel()]
    for part in np.unique(cycles.parts):
        darts = (is_cell & (cycles.parts == part))[cycles.cycle_of]
        if (outward := graph.paths.sketch.outward) is not None:
            inward[cycles.parts == part] = normals[darts].sum(axis=0) @ outward < 0
            continue
        out = dots(points[darts] - points[darts].mean(axis=0), normals[darts])
        bulges = abs(out.mean()) > max(_BULGE * graph.paths.size, abs(out).mean() / 2)
        inward[cycles.parts == part] = out.mean() < 0 if bulges else normals[darts, 2].mean() < -0.1
    return inward


def _quartered(cells: Cells) -> Patchwork:
    """A cell of four edges is one patch. Any other gets spokes from its edges to a centre."""
    whole, rows = len(cells.edges), []
    for cell, ring in enumerate(cells.cycles):
        ends = [(2, 0) if dart % 2 else (0, 2) for dart in ring]
        if len(ring) == 4:
            rows.append(([dart // 2 for dart in ring], ends, cell))
            continue
        spokes = _spokes(cells, ring)
        for at, dart in enumerate(ring):
            sides = [dart // 2, spokes[at], spokes[at - 1], ring[at - 1] // 2]
            rows.append((sides, [(ends[at][0], 1), (0, 1), (1, 0), (1, ends[at - 1][1])], cell))
    added = [lines_through(np.array(cells.added_lines))] if cells.added_lines else []
    edge_lines = np.array([edge.line for edge in cells.edges])
    return Patchwork(
        as_lines(cells.drawn_lines, *added),
        edge_lines,
        np.array([edge.span for edge in cells.edges]),
        np.where(np.arange(len(edge_lines)) < whole, 2, 1),
        np.array([edge.nodes for edge in cells.edges]),
        edge_lines < cells.drawn_count,
        Patches(*(np.array(column) for column in zip(*rows, strict=True))),
    )


def _spokes(cells: Cells, ring: list[int]) -> list[int]:
    middles = np.array([cells.points(dart)[STEPS // 2] for dart in ring])
    normals = np.array([cells.normals(dart)[STEPS // 2] for dart in ring])
    corners = np.array([cells.points(dart)[0] for dart in ring])
    normal = units(area_vector(middles))
    centre = middles.mean(axis=0) + (middles - corners).mean(axis=0) / 3
    # As high as arcs of circles from the middles would reach; the nearer ones count for more.
    sums = normals + normal
    weights = (sums @ normal) / np.maximum(norms(across(middles - centre, normal)), 1e-100) ** 2
    centre += (
        normal * (weights @ dots(middles - centre, sums)) / max(weights @ (sums @ normal), 1e-300)
    )
    node = cells.new_node()
    return [
        cells.add_edge(arch(middle, centre, own, normal), (-1 - dart // 2, node))
        for dart, middle, own in zip(ring, middles, normals, strict=True)
    ]
