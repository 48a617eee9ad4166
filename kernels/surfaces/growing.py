"""Splits the faces of a forest until they are within a tolerance."""

import numpy as np

from ..bounds.drawings import APART, ASIDE, HEIGHT, WIDTH, Drawn
from ..checks import limits
from ..errors import RefineError
from ..geometry import Array
from ..runtime import progress
from ..runtime.jit import parallel
from ..topology.forest import Forest
from .goals import Goal
from .measuring import Measuring

_DEEPEST = 40
# By the roots' sides: a face's neighbours seldom tilt less than so many times its height over its
# width.
_TILT = {3: 3.0, 4: 1.0}
_NO_LIMIT = (
    "These parameters have no known limit, so no level meets a tolerance. "
    "Choose parameters in the convergent range, or give levels."
)


def grow(forest: Forest, measuring: Measuring, goal: Goal, fixed: tuple[Array, Array]) -> None:
    """Faces are first judged alone, on the way down. Sliding needs their neighbours, so the whole
    mesh is judged again with its cracks closed, until no face fails."""
    done, tilt = 0.0, _TILT[forest.splitter.sides]

    def judge(faces: Array, pieces: Array, firsts: Array) -> Array:
        nonlocal done
        guesses, sharp = np.empty(len(pieces)), fixed_vertices(forest, fixed)
        _guess(len(pieces), measuring.drawn, pieces, sharp, (goal.as_sets, tilt), guesses)
        excess = np.maximum.reduceat(guesses, firsts) / _tolerances(forest, faces, goal)
        if not np.isfinite(excess).all():
            raise RefineError(_NO_LIMIT)
        _check_size(forest, faces, excess)
        done += (0.9 - done) / 8
        progress.report(f"Level {forest.faces.level[faces[0]]}", done)
        return np.asarray(excess > 1)

    while True:
        measuring.update(judge)
        if not goal.as_sets:
            return
        leaves = forest.leaves
        (rows, counts), drawn = measuring.pieces(leaves), measuring.drawn
        sliding = measuring.sliding(fixed_vertices(forest, fixed))
        allowed: Array | float = goal.tolerance
        if goal.scales is not None:
            allowed = _least_nearby(
                drawn.verts[rows], _tolerances(forest, leaves, goal).repeat(counts)
            )
            allowed = -sliding.over_targets(-allowed)
        failing = np.flatnonzero(sliding.to_mesh > allowed)
        if not len(failing):
            return
        faces = np.unique(leaves[np.searchsorted(np.cumsum(counts), failing, "right")])
        _check_size(forest, faces, np.full(len(faces), 2.0))
        forest.split(faces)


def fixed_vertices(forest: Forest, fixed: tuple[Array, Array]) -> Array:
    """`Surface.fixed`, for the vertices of a forest."""
    edges, vertices = fixed
    found: Array = np.append(edges, False).take(forest.vertex_edges)
    found[: len(vertices)] = vertices
    return found


def _tolerances(forest: Forest, faces: Array, goal: Goal) -> Array:
    """The least at each face's corners."""
    if goal.scales is None:
        return np.full(len(faces), goal.tolerance)
    sides = forest.splitter.sides
    roots, weights = forest.places(faces.repeat(sides), np.tile(np.arange(sides), len(faces)))
    scales: Array = (
        np.einsum("ij,ij->i", weights, goal.scales[roots]).reshape(-1, sides).min(axis=1)
    )
    return goal.tolerance * scales


def _least_nearby(verts: Array, values: Array) -> Array:
    """Over two rings of faces, which is as far as a face's bound is passed on to vertices."""
    verts = np.where(verts < 0, verts[:, :1], verts)
    for _ in range(2):
        around = np.full(verts.max() + 1, np.inf)
        np.minimum.at(around, verts.ravel(), values.repeat(4))
        values = around[verts].min(axis=1)
    return values


def _check_size(forest: Forest, faces: Array, excess: Array) -> None:
    """A bound shrinks no faster than the faces' area, so a hopeless request is seen early."""
    if excess.max() > 1 and forest.faces.level[faces[excess > 1]].max() >= _DEEPEST:
        raise RefineError(
            f"The tolerance is not met after {_DEEPEST} levels. Use a larger one, or parameters "
            "nearer the defaults."
        )
    children = forest.splitter.children
    leaves = len(forest.faces.level) * (children - 1) // children
    limits.check_count(
        leaves + int(np.maximum(excess[excess > 1] / 16, children - 1).sum()), "faces"
    )


@parallel(allocates=False)
def _guess(
    start: int,
    stop: int,
    drawn: Drawn,
    rows: Array,
    fixed: Array,
    how: tuple[bool, float],
    guesses: Array,
) -> None:
    """What `Sliding` will find, or a little less."""
    as_sets, tilt = how
    for i in range(start, stop):
        verts, measures = drawn.verts[rows[i]], drawn.measures[rows[i]]
        guess, height, aside = measures[APART], measures[HEIGHT], measures[ASIDE]
        if as_sets:
            guess = np.sqrt(height * height + aside * aside)
            held = (
                fixed[verts[0]]
                | fixed[verts[1]]
                | fixed[verts[2]]
                | fixed[max(verts[3], verts[0] * (verts[3] < 0))]
            )
            if not held and measures[WIDTH] > 0:
                guess = min(guess, height * (1 + tilt * aside / measures[WIDTH]))
        guesses[i] = guess
