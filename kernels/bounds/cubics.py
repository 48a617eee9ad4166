"""Bounds on Clough-Tocher patches. docs/proofs/scattered.md has the argument.

A triangle is within 1/6 of the largest second derivative along a side of the surface over it.
"""

from typing import NamedTuple

import numpy as np

from ..geometry import Array
from ..limit.cubics import corners_in_root, middle
from ..masks.cubics import Weights, blossom, dot, evaluate, in_piece
from ..runtime.jit import inlined, parallel
from ..runtime.vectors import Vector, add_scaled, load, scale, store, subtract
from ..topology.split_triangles import TRIANGLES
from .evaluate import corner_normal
from .gaps import Corners
from .lattice import lattice_for
from .survey import Survey, empty_survey

_Nets = tuple[Array, ...]


class Patches(NamedTuple):
    # By axis, for each that is not linear.
    nets: dict[int, Array]
    verts: Array
    points: Array


def level_bounds(nets: dict[int, Array], level: int, corners: Corners) -> Array:
    """For all faces of a level: the next level's largest move, and what remains after that."""
    squares = np.zeros(len(corners[0]) // 3)
    for axis, net in nets.items():
        _add_squared_bounds(len(squares), level, net, corners, axis, squares)
    return np.sqrt(squares, out=squares)


def survey(patches: Patches, faces: Array, level: int) -> Survey:
    lattice = lattice_for(TRIANGLES)
    found, roots = empty_survey(len(faces), lattice), (patches.verts, patches.points)
    nets = tuple(
        np.ascontiguousarray(patches.nets.get(axis, np.zeros((0, 3, 10)))) for axis in range(3)
    )
    _survey(len(faces), faces, level, nets, roots, lattice.places, found)
    return found


@inlined
def _reaches(p: Weights, q: Weights, r: Weights) -> bool:
    """Whether a face with these corners, as weights of a piece, lies partly in it."""
    return max(p[0], q[0], r[0]) > 0 and max(p[1], q[1], r[1]) > 0


@inlined
def _bending(net: Array, root: int, k: int, p: Weights, q: Weights, r: Weights) -> Weights:
    """The second derivative of piece k from p to q, at each corner."""
    if len(net) == 0:
        return 0.0, 0.0, 0.0
    second = blossom(net, root, k, subtract(q, p), subtract(q, p))
    return 6 * dot(second, p), 6 * dot(second, q), 6 * dot(second, r)


@parallel(allocates=False)
def _add_squared_bounds(
    start: int, stop: int, level: int, net: Array, corners: Corners, axis: int, out: Array
) -> None:
    verts, points = corners
    for face in range(start, stop):
        root, (a, b, c) = face >> 2 * level, corners_in_root(face, level)
        move = bending = 0.0
        for side in range(3):
            here, ahead = verts[3 * face + side], verts[3 * face + (side + 1) % 3]
            chord = (points[here, axis] + points[ahead, axis]) / 2
            move = max(move, abs(evaluate(net, root, middle(a, b))[0] - chord))
            a, b, c = b, c, a
        for k in range(3):
            p, q, r = in_piece(a, k), in_piece(b, k), in_piece(c, k)
            for _ in range(3 if _reaches(p, q, r) else 0):
                at_p, at_q, at_r = _bending(net, root, k, p, q, r)
                bending = max(bending, abs(at_p), abs(at_q), abs(at_r))
                p, q, r = q, r, p
        out[face] += (move + bending / 6 / 4) ** 2


@inlined
def _blend(weights: Weights, a: Vector, b: Vector, c: Vector) -> Vector:
    return add_scaled(add_scaled(scale(weights[0], a), weights[1], b), weights[2], c)


@parallel(1024, allocates=False)
def _survey(
    start: int,
    stop: int,
    faces: Array,
    level: int,
    nets: _Nets,
    roots: Corners,
    places: Array,
    found: Survey,
) -> None:
    verts, points = roots
    for i in range(start, stop):
        root, (a, b, c), own = (
            faces[i] >> 2 * level,
            corners_in_root(faces[i], level),
            found.samples[i],
        )
        first, second = load(points, verts[3 * root]), load(points, verts[3 * root + 1])
        for j in range(len(places)):
            at = _blend(load(places, j), a, b, c)
            store(own, j, _blend(at, first, second, load(points, verts[3 * root + 2])))
            for axis in range(3):
                if len(nets[axis]):
                    own[j, axis] = evaluate(nets[axis], root, at)[0]
        normal, squared, along = corner_normal(own, 3), 0.0, 0.0
        for k in range(3):
            p, q, r = in_piece(a, k), in_piece(b, k), in_piece(c, k)
            for _ in range(3 if _reaches(p, q, r) else 0):
                x, y = _bending(nets[0], root, k, p, q, r), _bending(nets[1], root, k, p, q, r)
                z = _bending(nets[2], root, k, p, q, r)
                for corner in range(3):
                    bending = x[corner], y[corner], z[corner]
                    squared, along = (
                        max(squared, dot(bending, bending)),
                        max(along, abs(dot(bending, normal))),
                    )
                p, q, r = q, r, p
        # The lattice's cells have a quarter of the face's sides.
        found.remainders[i, 0], found.remainders[i, 1] = np.sqrt(squared) / 6 / 16, along / 6 / 16
