"""Uses the normals that a mesh brings, as far as they describe its surface."""

import numpy as np

from ..geometry import Array
from ..topology.parents import normalised
from .features import Features
from .triangles import Triangles, ahead, dots, sums

# Cosines. Files keep normals to four decimals.
_SAME, _AGREEING, _FACING = np.cos(np.radians(0.3)), np.cos(np.radians(1.0)), 0.5
# The share of a shell's area on which normals may contradict the shape.
_CONTRADICTED = 0.1


def facing_out(mesh: Triangles, normals: Array) -> Array:
    """The normals on their triangles' front, and the triangles' own in place of missing ones."""
    facing = dots(normals, mesh.corner_normals).reshape(-1, 3).sum(axis=1)
    turned = normals * np.repeat(np.where(facing < 0, -1, 1), 3)[:, None]
    return np.where(normals.any(axis=1)[:, None], turned, mesh.corner_normals)


def are_faceted(normals: Array) -> bool:
    """Whether each triangle has one normal for its three corners."""
    return bool((dots(normals, ahead(normals)) > _SAME).all())


def splits(mesh: Triangles, normals: Array) -> Array:
    """Per half-edge: whether the normals part there. In a faceted shell that means nothing."""
    at_start = dots(normals, normals[mesh.beside]) < _AGREEING
    # At the tip of a cone they part along every edge, so there only the other end counts.
    is_tip = np.bincount(mesh.verts, ~at_start, len(mesh.points)) == 0
    parted = mesh.on_edges(at_start & ~is_tip[mesh.verts]) | ~mesh.on_edges(~at_start)
    found: Array = parted & np.repeat(_in_smooth_shell(mesh, normals), 3)
    return found


def with_own_normals(mesh: Triangles, features: Features, normals: Array) -> Features:
    """`features` overruled where the normals can be trusted.

    Means of face normals, which any smooth-shaded model has, would make its flats bulge.
    """
    shells, known = mesh.shells, features.regions >= 0
    steep, at_tip = features.steep, features.tips[mesh.verts]
    differs = known & ~_at_all_corners((dots(normals, features.exact) > _AGREEING) | at_tip)
    # Beside a crease that was only guessed, normals are doubted if they fit no arc.
    guessed = np.bincount(mesh.verts, features.sharp & ~steep, len(mesh.points)) > 0
    slopes = dots(normals, mesh.directions), dots(ahead(normals), mesh.directions)
    fits = abs(slopes[0] + slopes[1]) < 0.03 + abs(slopes[0] - slopes[1]) / 2
    wrong = np.where(_at_all_corners(~guessed[mesh.verts]), differs, ~_at_all_corners(fits))
    doubt = np.bincount(shells, mesh.areas * wrong) / np.bincount(shells, mesh.areas + 1e-300)
    facing = dots(normals, mesh.corner_normals)
    parted = splits(mesh, normals)
    blurred = np.zeros(len(mesh.points), bool)
    blurred[mesh.verts[steep & ~parted & (mesh.twin >= 0)]] = True
    trusted = _in_smooth_shell(mesh, normals) & (doubt < _CONTRADICTED)[shells]
    trusted &= ~_in_averaged_shell(mesh, normals, parted)
    trusted &= _at_all_corners(((facing > _FACING) & ~blurred[mesh.verts]) | at_tip)

    # What was recognised is more exact than a stored normal that agrees with it.
    taken = trusted & (differs | ~known)
    flat = np.where(taken, _at_all_corners(facing > np.cos(1e-3)), features.flat)
    own = np.where(np.repeat(flat, 3)[:, None], mesh.corner_normals, normals)
    both = np.repeat(trusted, 3) & trusted[mesh.twin // 3]
    smoothed = both & features.sharp & ~steep & ~parted
    return features._replace(
        sharp=features.sharp & ~smoothed,
        exact=np.where(np.repeat(taken, 3)[:, None], own, features.exact),
        regions=np.where(taken, 2 * mesh.count + flat, features.regions),
        flat=flat,
        straight=features.straight & ~both,
    )


def _in_smooth_shell(mesh: Triangles, normals: Array) -> Array:
    varied = ~_at_all_corners(dots(normals, ahead(normals)) > _SAME)
    smooth: Array = (np.bincount(mesh.shells, varied) > 0)[mesh.shells]
    return smooth


def _in_averaged_shell(mesh: Triangles, normals: Array, parted: Array) -> Array:
    """Shade Smooth's normals say where the surface is smooth, but nothing of its shape."""
    sectors = mesh.sectors(~parted)
    means = sums(sectors, mesh.corner_normals * mesh.openings[:, None], sectors.max() + 1)
    differs = ~_at_all_corners(dots(normals, normalised(means)[sectors]) > _SAME)
    averaged: Array = np.bincount(mesh.shells, differs) < np.bincount(mesh.shells) / 10
    return averaged.take(mesh.shells)


def _at_all_corners(holds: Array) -> Array:
    everywhere: Array = holds.reshape(-1, 3).all(axis=1)
    return everywhere
