"""What is known of the limit over each face of a region, however the face will be drawn."""

from typing import NamedTuple

import numpy as np

from ..geometry import Array
from ..limit.neighbourhoods import TOO_LARGE
from ..limit.patches import PatchType, catalogue_for
from ..limit.regions import Region
from ..runtime.jit import inlined, parallel
from ..runtime.vectors import Vector, add, add_scaled, dot, length, load, store, subtract
from .estimate import estimate
from .evaluate import Job, corner_normal, sample_tables
from .lattice import Lattice, lattice_for
from .tables import tables_for

# Looking ahead goes through this many faces at a time.
_BATCH = 2**15


class Survey(NamedTuple):
    # (faces, lattice, 3): points of the limit.
    samples: Array
    # (faces, 2): how far the limit is from the surface spanned between the samples, and how far
    # along the `corner_normal`.
    remainders: Array
    estimated: Array


def empty_survey(count: int, lattice: Lattice) -> Survey:
    return Survey(np.empty((count, lattice.size, 3)), np.empty((count, 2)), np.zeros(count, bool))


def survey(region: Region) -> Survey:
    """From the tables of patch types; for a face that has no type yet, from its children's."""
    lattice, tables = lattice_for(region.rule.splitter), tables_for(region.rule)
    found, jobs = empty_survey(len(region), lattice), []
    regular = catalogue_for(region.rule.splitter, region.rule.support).regular
    converges = tables.of_lattice(regular, region.level) is not None
    for patch, places in region.by_type() if converges else [(regular, np.arange(len(region)))]:
        if isinstance(patch, PatchType):
            if table := tables.of_lattice(patch, region.level):
                jobs.append(
                    Job(patch, table, region.mesh, region.faces[places], region.points, places)
                )
            else:
                found.samples[places], found.remainders[places] = 0, np.inf
                found.estimated[places] = True
        elif patch == TOO_LARGE:
            found.samples[places], found.remainders[places] = estimate(region.take(places), lattice)
            found.estimated[places] = True
        else:
            for batch in np.array_split(places, -(-len(places) // _BATCH)):
                finer = survey(region.take(batch).children())
                _from_children(len(batch), batch, finer, lattice.from_children, found)
    sample_tables(jobs, found.samples, found.remainders)
    return found


def of_parents(children: Survey, lattice: Lattice) -> Survey:
    count = len(children.estimated) // lattice.splitter.children
    found = empty_survey(count, lattice)
    _from_children(count, np.arange(count), children, lattice.from_children, found)
    return found


@parallel(256, allocates=False)
def _from_children(
    start: int, stop: int, places: Array, finer: Survey, lattice: tuple[Array, ...], found: Survey
) -> None:
    sources, cells, weights = lattice
    size, sides = len(sources), cells.shape[1]
    children = len(cells) // size
    for i in range(start, stop):
        own = found.samples[places[i]]
        for j in range(size):
            store(own, j, load(finer.samples[children * i + sources[j] // size], sources[j] % size))
        normal, whole, along = corner_normal(own, sides), 0.0, 0.0
        for child in range(children * i, children * (i + 1)):
            squared = height = 0.0
            for j in range(size):
                away, row = load(finer.samples[child], j), (child - children * i) * size + j
                for k in range(sides):
                    away = add_scaled(away, -weights[row, k], load(own, cells[row, k]))
                squared, height = max(squared, dot(away, away)), max(height, abs(dot(away, normal)))
            rest, rest_along = finer.remainders[child, 0], finer.remainders[child, 1]
            tilt = length(subtract(normal, corner_normal(finer.samples[child], sides)))
            whole = max(whole, np.sqrt(squared) + rest)
            along = max(
                along, height + (min(rest, rest_along + tilt * rest) if tilt else rest_along)
            )
            found.estimated[places[i]] |= finer.estimated[child]
        found.remainders[places[i], 0], found.remainders[places[i], 1] = whole, along


@inlined
def largest_twist(samples: Array, cells: Array, normal: Vector) -> tuple[float, float]:
    """Of one face's square cells: in all, and along a normal."""
    squared = along = 0.0
    for i in range(len(cells)):
        twist = add(load(samples, cells[i, 0]), load(samples, cells[i, 2]))
        twist = subtract(twist, add(load(samples, cells[i, 1]), load(samples, cells[i, 3])))
        squared, along = max(squared, dot(twist, twist)), max(along, abs(dot(twist, normal)))
    return np.sqrt(squared), along
