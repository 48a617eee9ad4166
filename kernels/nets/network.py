"""Finds the net in curves that were drawn in any order and direction."""

from typing import NamedTuple

import numpy as np

from ..errors import RefineError
from ..geometry import Array, CurveData
from .cells.arcs import Graph, find_graph
from .cells.patchwork import as_patchwork
from .families import Drawing
from .tracing.attempts import Attempt
from .tracing.contacts import Contacts, find_contacts
from .tracing.fins import half_with_fin
from .tracing.grids import as_grid
from .tracing.joining import joined, with_corners
from .tracing.lofts import as_loft
from .tracing.paths import CurveError, Paths
from .tracing.planes import resting_planes
from .tracing.reading import points_of, read_sketch
from .tracing.strokes import Sketch
from .tracing.welding import welded

# In degrees: how far a curve may turn where two of its parts meet. In an outline, more than the
# second is a corner.
_JOINT, _OUTLINE_JOINT = 50.0, 5.0


class Tracing(NamedTuple):
    """The options of the same names."""

    snap: float | None
    smooth_lines: str
    loose_ends: str = "auto"
    keep_flat: bool = True
    flip_normals: bool = False


def trace(curves: CurveData, options: Tracing) -> Drawing:
    sketch = read_sketch(curves, options.smooth_lines, options.snap)
    if options.keep_flat:
        sketch = sketch._replace(planes=resting_planes(sketch))
    try:
        best, mirror = _whole_or_half(sketch, options)
    except CurveError as error:
        error.points = points_of(curves, list(error.curves))
        raise
    return Drawing(
        best.net,
        np.float32 if curves.positions.dtype == np.float32 else np.float64,
        best.paths.smooth,
        max(
            best.gap.width,
            *(stroke.gap for stroke in best.paths.strokes if len(stroke.members) > 1),
            0.0,
        ),
        tuple(best.warnings()),
        best.paths.sketch.planes if mirror is None else sketch.planes,
        4 * sketch.exact,
        mirror,
    )


def _whole_or_half(sketch: Sketch, options: Tracing) -> tuple[Attempt, Array | None]:
    """With the centre plane, if a fin leaves no other way than to mirror one half."""
    try:
        return _best_attempt(sketch, options), None
    except CurveError:
        if not options.keep_flat or (half := half_with_fin(sketch)) is None:
            raise
    return _best_attempt(half.sketch, options), half.plane


def _best_attempt(sketch: Sketch, options: Tracing) -> Attempt:
    """A grid if the curves are one; else whichever reading loses least of them."""
    best = _grid(sketch, options)
    if best and not best.doubtful and best.trimmed.max() <= best.paths.drawing_error:
        return best
    sketch = sketch if best else welded(sketch)
    chains = joined(sketch, options.snap, 180.0)
    is_outline = len(chains.strokes) == 1
    whole = joined(sketch, options.snap, _OUTLINE_JOINT if is_outline else _JOINT)
    if whole is not sketch:
        best = _better(best, _grid(whole, options))
    covers = options.loose_ends == "cover"
    if best and not (covers or best.doubtful):
        return best
    if best and not covers:
        options = options._replace(loose_ends="trim")
    try:
        other = _irregular(sketch if is_outline else whole, chains, options)
    except RefineError:
        if best is None:
            raise
        return best
    return _better(best, other) or other


def _better(first: Attempt | None, second: Attempt | None) -> Attempt | None:
    if first is None or second is None:
        return first or second
    return second if second.loss < first.loss - first.paths.drawing_error else first


def _grid(sketch: Sketch, options: Tracing) -> Attempt | None:
    paths = Paths(sketch)
    return as_grid(paths, *_contacts(paths, options), options.flip_normals)


def _irregular(sketch: Sketch, chains: Sketch, options: Tracing) -> Attempt:
    """Cells of any shape; or a loft, where the curves only join up into separate `chains`."""
    paths = Paths(with_corners(sketch))
    graph: Graph = find_graph(paths, _contacts(paths, options)[0], options.snap)
    if len(chains.strokes) > 1 and graph.degrees.max() <= 2:
        return as_loft(Paths(chains), options.flip_normals)
    return as_patchwork(graph, options.loose_ends, options.flip_normals)


def _contacts(paths: Paths, options: Tracing) -> tuple[Contacts, float]:
    radius = paths.default_snap if options.snap is None else options.snap
    return find_contacts(paths, max(radius, paths.sketch.exact)), radius
