"""The places in a face at which the limit is sampled: the vertices of its descendants."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from ..geometry import Array
from ..topology.interpolate import blend_table
from ..topology.levels import Splitter
from ..topology.transitions import nodes_of


@dataclass(frozen=True, eq=False)
class Lattice:
    splitter: Splitter
    depth: int
    # (samples, sides): blends of the face's corners. The face's nodes come first.
    places: Array
    # (descendants, sides): their corners as samples.
    cells: Array

    @property
    def size(self) -> int:
        return len(self.places)

    @cached_property
    def from_children(self) -> tuple[Array, Array, Array]:
        """Which of its children's samples each of a face's is. And for each of those, the cell of
        the face that it lies in, with its weights there."""
        splitter, sides = self.splitter, self.splitter.sides
        places = (self.places @ splitter.blend).reshape(-1, sides)
        finest = blend_table(splitter, self.depth + 1)
        cell, row = np.divmod(_nearest(places, finest), splitter.children * sides)
        weights = splitter.blend.reshape(-1, sides)[row]
        return _nearest(self.places, places), self.cells[cell], weights


@cache
def lattice_for(splitter: Splitter) -> Lattice:
    depth = 2 if splitter.arity == 2 else 1
    corners = blend_table(splitter, depth)
    every = np.concatenate([nodes_of(splitter), corners])
    places = every[np.unique(_nearest(every, every))]
    return Lattice(splitter, depth, places, _nearest(corners, places).reshape(-1, splitter.sides))


def _nearest(these: Array, among: Array) -> Array:
    first: Array = (np.abs(these[:, None] - among).sum(axis=2) < 1e-9).argmax(axis=1)
    return first.astype(np.int32)
