"""The bounds are proved on small models, so the models must behave exactly as real meshes do."""

import numpy as np
import pytest
import shapes
from mesh_checks import SCHEMES, planned

import subdivkit as sk
from subdivkit.kernels.bounds.tiled import typed_level
from subdivkit.kernels.limit import tiles
from subdivkit.kernels.limit.matrices import matrices_for
from subdivkit.kernels.limit.patches import catalogue_for

MORE = {"three_point": sk.Ternary("three_point"), "tension": sk.TenPoint(0.53)}
MORE["valence_3"] = sk.TenPoint(vertex_rule="qu_agarwal")


@pytest.mark.parametrize("scheme", {**SCHEMES, **MORE}.values(), ids={**SCHEMES, **MORE})
@pytest.mark.parametrize("name", shapes.SHAPES)
def test_every_matrix_gives_what_the_kernels_give_on_the_whole_mesh(scheme, name):
    check_matrices(scheme, name)


@pytest.mark.parametrize("scheme", [sk.TenPoint(0.53), MORE["valence_3"]])
@pytest.mark.parametrize("name", shapes.SHAPES)
def test_common_types_above_the_isolating_level_do_so_too(scheme, name, monkeypatch):
    monkeypatch.setattr(tiles, "isolating_level", lambda catalogue: 1)
    check_matrices(scheme, name, level=1)


def check_matrices(scheme, name, level=None):
    points, faces = shapes.SHAPES[name]()
    features = {"creases": [faces[0][:2]], "corners": faces[-1][:1]}
    rule, surface = planned((points, faces), scheme, **features)
    level = level or typed_level(rule, 0)
    splitter, matrices = rule.splitter, matrices_for(rule)
    cells, finer = surface.levels.mesh(level), surface.levels.mesh(level + 1)
    rng = np.random.default_rng(0)
    data = surface.pose(rule, rng.normal(size=points.shape)).points(level)
    # The two sides of a mesh with mixed winding have to agree; otherwise any points will do.
    if surface.cage.polygons.oriented is surface.cage.polygons:
        data = rng.normal(size=data.shape)
    refined, drawn = rule.step(cells, data, level), rule.drawn(cells, data)
    corners = rule.corners(cells, data).reshape(cells.face_count, -1, 3)
    for patch, _, chosen in tiles.cover(
        surface.levels,
        surface.levels.mesh(0).face_count,
        catalogue_for(splitter, rule.support),
        level,
        0,
    ):
        local = data[patch.points_around(cells, chosen).T]
        assert np.allclose(matrices.corners(patch) @ local, corners[chosen], 0, 1e-13)
        own = patch.matrix(rule.drawn, slice(splitter.children * cells.sides)) @ local
        assert np.allclose(own, drawn.reshape(cells.face_count, -1, 3)[chosen], 0, 1e-13)
        for i, (child, matrix) in enumerate(matrices.steps(patch, level)):
            children = chosen * np.int32(splitter.children) + np.int32(i)
            assert np.allclose(
                matrix @ local, refined[child.points_around(finer, children).T], 0, 1e-13
            )
