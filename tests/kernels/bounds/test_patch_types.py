"""The bounds are proved on small models, so the models must behave exactly as real meshes do."""

import numpy as np
import pytest
import shapes
from mesh_checks import SCHEMES, planned

import subdivkit as sk
from subdivkit.kernels.bounds.constants import constants_for
from subdivkit.kernels.limit import tiles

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
    level = level or surface.cell_bounds.typed_level(rule, 0)
    splitter, constants = rule.splitter, constants_for(rule)
    cells, finer = surface.levels.cells(level), surface.levels.cells(level + 1)
    rng = np.random.default_rng(0)
    data = surface.pose(rule, rng.normal(size=(surface.cage.polygons.vertex_count, 3))).points(
        level
    )
    # The two sides of a mesh with mixed winding have to agree; otherwise any points will do.
    if surface.cage.polygons.oriented is surface.cage.polygons:
        data = rng.normal(size=data.shape)
    refined, drawn = rule.step(cells, data, level), rule.drawn(cells, data)
    corners = rule.corners(cells, data).reshape(cells.cell_count, -1, 3)
    for patch, _, chosen in surface.cell_bounds.tiles(rule, level, 0):
        local = data[patch.points_around(cells, chosen).T]
        assert np.allclose(constants.corners(patch) @ local, corners[chosen], 0, 1e-13)
        own = patch.matrix(rule.drawn, slice(splitter.children * cells.sides)) @ local
        assert np.allclose(own, drawn.reshape(cells.cell_count, -1, 3)[chosen], 0, 1e-13)
        for i, (child, matrix) in enumerate(constants.steps(patch, level)):
            children = chosen * np.int32(splitter.children) + np.int32(i)
            assert np.allclose(
                matrix @ local, refined[child.points_around(finer, children).T], 0, 1e-13
            )
