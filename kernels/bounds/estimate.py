"""An estimate for faces beside a sector that is too large to have a patch type."""

from dataclasses import replace

import numpy as np

from ..errors import RefineError
from ..geometry import Array, Carry
from ..limit.regions import Region
from ..runtime.jit import in_place
from ..runtime.vectors import add_scaled, dot, length, load, subtract
from ..topology.interpolate import to_corners
from ..topology.parents import normalised
from .lattice import Lattice

# The faces at sectors of more than `_FOLLOWED` are followed for so many levels, by arity. The ratio
# of their sizes is taken over the last few; above the slowest one they count as not shrinking.
_FOLLOWED, _LEVELS, _MEASURED, _SLOWEST = 8, {2: 9, 3: 6}, 3, 0.97
_MARGIN = 1.25
# Time and memory are linear in the size of a sector, but a few hundred times that of refining it.
_LARGEST_SECTOR = 20_000


def estimate(region: Region, lattice: Lattice) -> tuple[Array, Array]:
    """The samples and remainders of a Survey. Samples come from a finer level.

    A face that is left behind adds its last step to its distance from them. Those at the large
    sector add all their later steps, by the measured ratio: infinity, if they do not shrink.
    """
    count, splitter, region = len(region), region.rule.splitter, region.cut()
    if (largest := np.diff(region.mesh.links.offsets).max()) > _LARGEST_SECTOR:
        raise RefineError(
            f"A vertex or face has {largest:,} edges, and bounds allow {_LARGEST_SECTOR:,}. "
            "Split it, or refine by levels with Bounds off."
        )
    for _ in range(lattice.depth):
        before, region = region.corners(), region.children()
    reference, samples = region.corners(), np.empty((count, lattice.size, 3))
    corners = reference
    samples[:, lattice.cells] = reference.reshape(count, -1, splitter.sides, 3)
    across = samples[:, 3 if splitter.sides == 4 else 0] - samples[:, 1]
    normals = normalised(np.cross(samples[:, 2] - samples[:, 0], across))
    owners, remainders = np.arange(count).repeat(len(lattice.cells)), np.zeros((count, 2))
    ratio, levels = _ratio(region), _LEVELS[splitter.arity]
    if ratio > _SLOWEST:
        return samples, np.full((count, 2), np.inf)
    for level in range(levels + 1):
        followed = _at_large_sectors(region)
        later = np.where(followed, (level == levels) * max(1.0, ratio / (1 - ratio)), 1.0)
        _raise_remainders(
            splitter.blend, (before, corners, reference), owners, later, normals, remainders
        )
        if level == levels or not followed.any():
            break
        before, region = corners[followed], region.take(followed).children()
        corners, owners = region.corners(), owners[followed].repeat(splitter.children)
        reference = to_corners(reference[followed].reshape(-1, 3), Carry.BLEND, splitter, 1)
        reference = reference.reshape(corners.shape)
    return samples, _MARGIN * remainders


@in_place
def _raise_remainders(
    blend: Array,
    faces: tuple[Array, ...],
    owners: Array,
    later: Array,
    normals: Array,
    remainders: Array,
) -> None:
    """`faces` are the corners of parents, of their children, and of the samples' surface there."""
    (before, corners, reference), (children, sides, _) = faces, blend.shape
    for parent in range(len(before)):
        owner = owners[children * parent]
        normal, step, step_along = load(normals, owner), 0.0, 0.0
        for child in range(children):
            for k in range(sides):
                move = load(corners[children * parent + child], k)
                for j in range(sides):
                    move = add_scaled(move, -blend[child, k, j], load(before[parent], j))
                step, step_along = max(step, length(move)), max(step_along, abs(dot(move, normal)))
        for face in range(children * parent, children * (parent + 1)):
            for k in range(sides):
                away = subtract(load(corners[face], k), load(reference[face], k))
                whole, along = length(away), abs(dot(away, normal))
                remainders[owner, 0] = max(remainders[owner, 0], whole + later[face] * step)
                remainders[owner, 1] = max(remainders[owner, 1], along + later[face] * step_along)


def _ratio(region: Region) -> float:
    """By how much a step shrinks the faces at the sector. Random points bring out the worst."""
    region, sizes = region.take(_at_large_sectors(region)), []
    if not len(region):
        return 0.0
    region = region.cut()
    region = replace(region, points=np.random.default_rng(0).normal(size=region.points.shape))
    for _ in range(_LEVELS[region.rule.splitter.arity]):
        region = region.children()
        region = region.take(_at_large_sectors(region))
        corners = region.corners()
        sizes.append(np.abs(corners[:, 1] - corners[:, 0]).max(initial=1e-300))
    return float((sizes[-1] / sizes[-1 - _MEASURED]) ** (1 / _MEASURED))


def _at_large_sectors(region: Region) -> Array:
    mesh, links = region.mesh, region.mesh.links
    large = np.diff(links.offsets) > _FOLLOWED
    at_large = np.zeros(mesh.face_count, bool)
    at_large[links.ring[large[links.sector]] // mesh.sides] = True
    chosen: Array = at_large[region.faces]
    return chosen
