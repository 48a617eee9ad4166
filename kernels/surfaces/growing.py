"""Splits the faces of a forest until they are within a tolerance."""

import numpy as np

from ..bounds.drawings import APART, ASIDE, HEIGHT, WIDTH, Drawn
from ..checks import limits
from ..errors import RefineError
from ..geometry import Array
from ..runtime import progress
from ..runtime.jit import parallel
from ..topology.forest import Forest
from .goals import Goal, tolerances
from .set_measuring import SetMeasuring

_DEEPEST = 40
# By the roots' sides: a face's neighbours seldom tilt less than so many times its height over its
# width.
_TILT = {3: 3.0, 4: 1.0}
# Sliding is not expected to take a face's distance aside down by more than this.
_MOST_GAIN = 4096.0
_NO_LIMIT = (
    "These parameters have no known limit, so no level meets a tolerance. "
    "Choose parameters in the convergent range, or give levels."
)


def grow(forest: Forest, measuring: SetMeasuring, goal: Goal) -> None:
    """Faces are first judged alone, on the way down. Sliding needs their neighbours, so the whole
    mesh is judged again with its cracks closed, until no face fails."""
    done, tilt = 0.0, _TILT[forest.splitter.sides]

    def judge(faces: Array, pieces: Array, firsts: Array) -> Array:
        nonlocal done
        guesses = np.empty(len(pieces))
        _guess(len(pieces), measuring.drawn, pieces, goal.as_sets, tilt, guesses)
        excess = np.maximum.reduceat(guesses, firsts) / tolerances(goal, forest, faces)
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
        sliding = measuring.sliding()
        failing = np.flatnonzero(sliding.to_mesh > measuring.allowed(sliding))
        if not len(failing):
            return
        faces = np.unique(measuring.slid_leaves[failing])
        _check_size(forest, faces, np.full(len(faces), 2.0))
        forest.split(faces)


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
    start: int, stop: int, drawn: Drawn, rows: Array, as_sets: bool, tilt: float, guesses: Array
) -> None:
    """What `Sliding` will find, or a little less."""
    for i in range(start, stop):
        measures = drawn.measures[rows[i]]
        guess, height, aside = measures[APART], measures[HEIGHT], measures[ASIDE]
        if as_sets:
            guess = np.sqrt(height * height + aside * aside)
            if measures[WIDTH] > 0:
                slid = height * (1 + tilt * aside / measures[WIDTH])
                guess = min(guess, max(slid, aside / _MOST_GAIN))
        guesses[i] = guess
