import numpy as np
import pytest
import shapes
from mesh_checks import SCHEMES, faces_of, refined

import subdivkit as sk


def rounded_plate():
    """Flat, 100 by 40, with one rounded corner, as a CAD program cuts it into triangles."""
    angles = np.linspace(0, np.pi / 2, 5)
    arc = np.column_stack([97 + 3 * np.cos(angles), 37 + 3 * np.sin(angles)])
    points = np.pad(np.vstack([(0, 0), (100, 0), arc, (0, 40)]), [(0, 0), (0, 1)])
    return points, [(0, i, i + 1) for i in range(1, 7)]


@pytest.mark.parametrize("scheme", [sk.TenPoint(), sk.Ternary()])
@pytest.mark.parametrize(
    "goal", [{"levels": 2}, {"levels": 4}, {"tolerance": 0.05, "adaptive": True}]
)
def test_flipped_faces_are_counted_and_marked(scheme, goal):
    result = sk.refine_mesh(*rounded_plate(), scheme, bounds=False, **goal)
    flipped = faces_of(result).normals(result.vertices)[:, 2] < 0
    assert flipped.any() and np.array_equal(result.folded, flipped)
    assert f"({flipped.sum():,}, the first near" in result.warnings[-1]
    assert "Defacet" in result.warnings[-1]


@pytest.mark.parametrize("scheme", SCHEMES.values(), ids=SCHEMES)
@pytest.mark.parametrize("name", ["cube", "tetrahedron", "torus", "cylinder", "moebius", "flipped"])
def test_even_shapes_do_not_fold(scheme, name):
    result = refined(shapes.SHAPES[name](), scheme, 3)
    assert result.folded is None and not any("folded" in line for line in result.warnings)


def test_a_fold_that_the_input_has_is_not_reported():
    points, faces = shapes.sheet(5, 3, lambda x, y: 0 * x)
    points[:, 0], points[:, 2] = np.abs(points[:, 0] - 2), 0.01 * points[:, 0]
    assert refined((points, faces), sk.TenPoint(), 3).folded is None
