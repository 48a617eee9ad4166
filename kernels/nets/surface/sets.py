"""Bounds on the distance between the result and the limit as sets, by the argument for meshes."""

import numpy as np

from ...bounds.drawings import draw_whole, empty_drawn
from ...bounds.lattice import lattice_for
from ...bounds.sliding import Sliding
from ...bounds.survey import Survey
from ...geometry import Array
from ...topology.split_quads import QUADS
from .coons import runs
from .protocols import Topology

# Each face is compared with a result whose resolution is this many times as high.
FINER = 4
_BATCH = 1 << 15


def distances_as_sets(
    topology: Topology, points: Array, finer: Topology, finer_points: Array, finer_bounds: Array
) -> Array:
    """Per face. The finer result stands for the limit, and its own bounds are the remainders."""
    mesh, positions = topology.mesh, points.astype(np.float64)
    square = np.array([(0, 0), (1, 0), (1, 1), (0, 1)]) * FINER
    columns, rows = np.rint(lattice_for(QUADS).places @ square).astype(np.int64).T
    drawn = empty_drawn(mesh.face_count)
    for vertices, faces, fine_vertices, fine_faces in zip(
        topology.patch_vertices,
        topology.patch_faces,
        finer.patch_vertices,
        finer.patch_faces,
        strict=True,
    ):
        for batch in runs(faces.size, _BATCH):
            patch, j, i = (
                at[:, None]
                for at in np.unravel_index(np.arange(batch.start, batch.stop), faces.shape)
            )
            samples = finer_points[fine_vertices[patch, FINER * j + rows, FINER * i + columns]]
            down, along = np.divmod(np.arange(FINER**2), FINER)
            rest = finer_bounds[fine_faces[patch, FINER * j + down, FINER * i + along]].max(axis=1)
            survey = Survey(samples, np.column_stack([rest, rest]), np.zeros(len(rest), bool))
            corners = vertices[patch, j + square[:, 1] // FINER, i + square[:, 0] // FINER]
            own = faces[patch, j, i][:, 0]
            drawn.verts[own], drawn.measures[own] = draw_whole(QUADS, survey, corners, positions)
    fixed = np.zeros(len(points), bool)
    fixed[mesh.edges[np.bincount(mesh.corner_edges) == 1]] = True
    return Sliding(drawn, np.arange(mesh.face_count, dtype=np.int32), positions, fixed).both_ways()
