"""Mesh schemes from arrays against OpenSubdiv, which works in float32 and on one core.

Triangle schemes are set against its Loop and quad schemes against its Catmull-Clark. Its times are
scaled to our number of output vertices.
"""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import subdivkit as sk
from subdivkit.kernels.geometry import Array

from .far import Cage, Topology
from .measure import Ratio, in_turn

_PEER_LEVEL = 4
# The scheme, its level, whether it makes triangles, and the target without bounds.
_SCHEMES = {
    "Loop": (sk.Loop(), 4, True, 5.0),
    "Ten-point": (sk.TenPoint(), 4, True, 5.0),
    "Box spline": (sk.TrigBoxSpline(), 4, True, 5.0),
    "Catmull-Clark": (sk.CatmullClark(), 4, False, 4.0),
    "Doo-Sabin": (sk.TrigDooSabin(), 4, False, 2.5),
    "Ternary surface": (sk.Ternary(), 2, False, 2.5),
}


def speed(data: Path) -> Iterator[Ratio]:
    vertices, faces = _triangles(data / "spot.obj")
    cage, single = Cage(len(vertices), np.full(len(faces), 3), faces), vertices.astype(np.float32)
    for name, (scheme, level, loop, target) in _SCHEMES.items():
        ours, plan = (
            partial(sk.refine_mesh, vertices, faces, scheme, level),
            sk.MeshPlan(faces, scheme),
        )
        kept = Topology(cage, loop, _PEER_LEVEL)
        plain, bounded, whole, posed, points = in_turn(
            partial(ours, bounds=False),
            ours,
            partial(_from_arrays, cage, loop, single),
            partial(plan.refine, vertices, level, bounds=False),
            partial(kept.points, single),
            rounds=9,
        )
        share = len(ours(bounds=False).vertices) / kept.vertex_count
        peer = f"OpenSubdiv {'Loop' if loop else 'Catmull-Clark'}"
        yield Ratio(f"{name}, spot.obj level {level}", plain, peer, share * whole, target)
        yield Ratio("The same with bounds", bounded, peer, share * whole, 2 if loop else 1)
        yield Ratio("A new pose", posed, "its points alone", share * points, 2.5)


def _from_arrays(cage: Cage, loop: bool, vertices: Array) -> tuple[Topology, Array]:
    """Both are returned, so that freeing them is no more timed than freeing ours."""
    topology = Topology(cage, loop, _PEER_LEVEL)
    return topology, topology.points(vertices)


def _triangles(path: Path) -> tuple[Array, Array]:
    rows = [line.split() for line in path.read_text().splitlines()]
    vertices = [row[1:4] for row in rows if row[:1] == ["v"]]
    faces = [[int(at.split("/")[0]) - 1 for at in row[1:]] for row in rows if row[:1] == ["f"]]
    return np.array(vertices, float), np.array(faces, np.int32)
