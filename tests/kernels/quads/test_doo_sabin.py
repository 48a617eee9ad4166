import numpy as np
import pytest
import shapes
from hypothesis import given
from hypothesis import strategies as st
from mesh_checks import distance_between_sets, faces_of, mesh_data, refined, run, spectrum

import subdivkit as sk
from subdivkit.kernels.geometry import Attribute, Carry


def printed_step(points, faces, h):
    """(2.2)"""
    half, whole = np.cos(h / 2) ** 2, np.cos(h)
    for face in faces:
        corners = points[list(face)]
        gamma = 1 / (4 * len(face) * half * whole**2)
        beside = np.roll(corners, 1, 0) + np.roll(corners, -1, 0)
        own = 1 / (4 * half * whole) + 1 / (4 * half)
        yield from gamma * corners.sum(0) + beside / (8 * half * whole) + own * corners


@given(st.floats(0, 1.04), st.sampled_from(["cube", "cylinder", "tetrahedron", "torus"]))
def test_equals_the_printed_rule(h, name):
    points, faces = shape = shapes.SHAPES[name]()
    for level in (1, 2, 3):
        result = refined(shape, sk.TrigDooSabin(h, normalized=False), level)
        expected = list(printed_step(points, faces, h / 2 ** (level - 1)))
        assert len(expected) == len(result.vertices)
        assert distance_between_sets(result.vertices, expected) < 1e-13
        points, faces = result.vertices, result.faces


@pytest.mark.parametrize("n", [4, 7])
@pytest.mark.parametrize("level", [1, 2, 5])
def test_a_torus_cage_lies_on_the_exact_surface_of_revolution(n, level):
    x, y, z = refined(shapes.torus(n, n), sk.TrigDooSabin.for_circle(n), level).vertices.T
    shrink = np.cos(np.pi / n) / np.cos(np.pi / n / 2**level)
    assert np.hypot(np.hypot(x, y) / shrink - 2, z) == pytest.approx(0.7 * shrink, abs=1e-13)


def test_an_open_tube_keeps_its_rims_and_is_round():
    points, faces = shapes.cylinder(6)
    x, y, z = refined((points, faces[:6]), sk.TrigDooSabin.for_circle(6), 4).vertices.T
    assert np.hypot(x, y) == pytest.approx(np.cos(np.pi / 6) / np.cos(np.pi / 96))
    assert np.isclose(z, 1).sum() == np.isclose(z, -1).sum() == 96
    assert np.abs(z).max() == pytest.approx(1)


@pytest.mark.parametrize("sides", range(3, 13))
def test_tangent_eigenvalue_leads_in_every_face(sides):
    values = spectrum(sk.TrigDooSabin(0.0), shapes.bipyramid(sides), 1, sides)
    tangent = 1 / 2 + np.cos(2 * np.pi / sides) / 4
    assert values[:3] == pytest.approx([1, tangent, tangent])
    assert values[3] < tangent - 0.05


def flat_sheet_in_two_islands():
    mesh = mesh_data(shapes.sheet(5, 4, lambda x, y: 0))
    faces = faces_of(mesh)
    right = faces.mean(mesh.positions[faces.verts])[:, 0] > 2
    uv = mesh.positions[faces.verts, :2] + 10 * right[faces.face_of, None]
    seam = (mesh.positions[mesh.edges, 0] == 2).all(axis=1)
    mesh.attributes.update(
        uv=Attribute("CORNER", uv, Carry.BLEND),
        material_index=Attribute("FACE", 1 - right.astype(np.int32), Carry.INHERIT),
        seam=Attribute("EDGE", seam, Carry.INHERIT),
    )
    return mesh


@pytest.mark.parametrize("level", [1, 3])
def test_textures_stay_in_place_and_stop_at_seams(level):
    result = run("trig_doo_sabin", flat_sheet_in_two_islands(), levels=level, h=0.0)
    faces, values = faces_of(result), {n: a.values for n, a in result.attributes.items()}
    expected = result.positions[faces.verts, :2]
    # The strip along the seam goes to the lower material, which is on the right.
    right = np.maximum.reduceat(expected[:, 0], faces.offsets[:-1]) > 2
    assert np.array_equal(values["material_index"], 1 - right)
    right = right[faces.face_of]
    expected[right, 0] = np.maximum(expected[right, 0], 2)
    exact = np.abs(values["uv"] - 10 * right[:, None] - expected).max(axis=1) < 1e-12
    assert exact.all()
    border = np.isclose(result.positions[result.edges, 0], 2 - 0.5 / 2**level).all(axis=1)
    assert np.array_equal(values["seam"], border)
