"""An estimate for faces beside a sector that is too large to have a patch type."""

from dataclasses import replace

import numpy as np

from ..geometry import Array, Carry
from ..limit.neighbourhoods import LARGEST_CLOSED_SECTOR, LARGEST_OPEN_SECTOR
from ..limit.regions import Region
from ..topology.interpolate import to_corners
from .lattice import Lattice

# The faces at the large sector are followed for so many levels, and the ratio of their sizes is
# taken over the last few. Steps that shrink by less than the slowest ratio count as not shrinking.
_LEVELS, _MEASURED, _SLOWEST = {2: 12, 3: 8}, 4, 0.97


def estimate(region: Region, lattice: Lattice) -> tuple[Array, Array]:
    """Samples from a finer level. The remainder is twice the next step, plus all later steps at
    the large sector: infinite where they do not shrink."""
    count, splitter = len(region), region.rule.splitter
    for _ in range(lattice.depth):
        region = region.children()
    samples = np.empty((count, lattice.size, 3))
    samples[:, lattice.cells] = region.corners().reshape(count, -1, splitter.sides, 3)
    owners = np.arange(count).repeat(len(lattice.cells))
    remainder, steps = np.zeros(count), np.zeros(count)
    for level in range(_LEVELS[splitter.arity]):
        if level == 1:
            ratio = _ratio(region)
        before, region = region.corners().reshape(-1, 3), region.children()
        moves = region.corners().reshape(-1, 3) - to_corners(before, Carry.BLEND, splitter, 1)
        steps = np.zeros(count)
        squares = np.einsum("ij,ij->i", moves, moves).reshape(len(owners), -1).max(axis=1)
        np.maximum.at(steps, owners, np.sqrt(squares))
        remainder += steps * (1.25 if level else 2.0)
        followed = _at_large_sectors(region)
        region, owners = region.take(followed), owners.repeat(splitter.children)[followed]
        if not len(region):
            return samples, remainder
    if ratio > _SLOWEST:
        return samples, np.full(count, np.inf)
    return samples, remainder + 1.25 * steps * ratio / (1 - ratio)


def _ratio(region: Region) -> float:
    """By how much a step shrinks the faces at the sector. Random points bring out the worst."""
    rng, sizes = np.random.default_rng(0), []
    region = replace(region.cut(), points=rng.normal(size=region.cut().points.shape))
    for _ in range(_LEVELS[region.rule.splitter.arity]):
        region = region.children()
        region = region.take(_at_large_sectors(region))
        sizes.append(np.ptp(region.corners(), axis=1).max(initial=1e-300))
    return float((sizes[-1] / sizes[-1 - _MEASURED]) ** (1 / _MEASURED))


def _at_large_sectors(region: Region) -> Array:
    mesh, links = region.mesh, region.mesh.links
    is_open = mesh.twin[links.ring[links.offsets[:-1]]] < 0
    large = np.diff(links.offsets) > np.where(is_open, LARGEST_OPEN_SECTOR, LARGEST_CLOSED_SECTOR)
    at_large = np.zeros(mesh.face_count, bool)
    at_large[links.ring[large[links.sector]] // mesh.sides] = True
    chosen: Array = at_large[region.faces]
    return chosen
