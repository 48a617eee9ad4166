"""Uses the normals that a mesh brings, as far as they describe its surface."""

import numpy as np

from ..geometry import Array
from .features import Features
from .triangles import Triangles, ahead, dots

# Cosines. Files keep normals to four decimals.
_SAME, _AGREEING, _FACING = np.cos(np.radians(0.3)), np.cos(np.radians(1.0)), 0.5
# The share of a shell's area on which normals may contradict the shape.
_CONTRADICTED = 0.1


def are_faceted(normals: Array) -> bool:
    """Whether each triangle has one normal for its three corners."""
    return bool((dots(normals, ahead(normals)) > _SAME).all())


def splits(mesh: Triangles, normals: Array) -> Array:
    """Per half-edge: whether the normals part there. In a faceted shell that means nothing."""
    # At both ends, since they also part at the tip of a cone.
    parted = ~mesh.on_edges(dots(normals, normals[mesh.next[mesh.twin]]) >= _AGREEING)
    found: Array = parted & np.repeat(_in_smooth_shell(mesh, normals), 3)
    return found


def with_own_normals(mesh: Triangles, features: Features, normals: Array, steep: Array) -> Features:
    """`features` overruled where the normals can be trusted. `steep` half-edges stay sharp.

    Means of face normals, which any smooth-shaded model has, would make its flats bulge.
    """
    shells, known = mesh.shells, features.regions >= 0
    at_tip = features.tips[mesh.verts]
    differs = known & ~_at_all_corners((dots(normals, features.exact) > _AGREEING) | at_tip)
    doubt = np.bincount(shells, mesh.areas * differs) / np.bincount(shells, mesh.areas + 1e-300)
    facing = dots(normals, np.repeat(mesh.normals, 3, axis=0))
    parted = splits(mesh, normals)
    blurred = np.zeros(len(mesh.points), bool)
    blurred[mesh.verts[steep & ~parted & (mesh.twin >= 0)]] = True
    trusted = _in_smooth_shell(mesh, normals) & (doubt < _CONTRADICTED)[shells]
    trusted &= _at_all_corners(((facing > _FACING) & ~blurred[mesh.verts]) | at_tip)

    # What was recognised is more exact than a stored normal that agrees with it.
    taken = trusted & (differs | ~known)
    flat = np.where(taken, _at_all_corners(facing > np.cos(1e-3)), features.flat)
    own = np.where(np.repeat(flat, 3)[:, None], np.repeat(mesh.normals, 3, axis=0), normals)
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


def _at_all_corners(holds: Array) -> Array:
    everywhere: Array = holds.reshape(-1, 3).all(axis=1)
    return everywhere
