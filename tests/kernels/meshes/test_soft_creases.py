"""Crease weights and smooth UVs in every scheme that has them."""

from dataclasses import replace

import numpy as np
import pytest
import shapes
from subsurf_cases import apart, edges_of, random_features, triangles_of

import subdivkit as sk
from subdivkit.kernels.geometry import Attribute, Carry, MeshData
from subdivkit.kernels.schemes.mesh_options import UV_SMOOTH
from subdivkit.kernels.schemes.registry import METHODS

OLDER = ["ten_point", "trig_box_spline", "ternary_surface"]
every_scheme = pytest.mark.parametrize("name", [*OLDER, "catmull_clark", "loop"])


def points(name, vertices, faces, levels=3, **features):
    levels -= name == "ternary_surface"
    scheme = METHODS[name].scheme()
    return sk.refine_mesh(vertices, faces, scheme, levels, bounds=False, **features).vertices


def mesh_data(vertices, faces, **attributes):
    mesh = sk.refine_mesh(vertices, faces, sk.CatmullClark(), 0, bounds=False)
    topology = mesh.face_offsets, mesh.corner_verts, mesh.edges, mesh.corner_edges
    return MeshData(vertices, *topology, attributes)


def run(name, mesh, refiner=None, **values):
    method = METHODS[name]
    return method.refine(mesh, method.settings(**{"bounds": False, **values}), refiner)


@every_scheme
@pytest.mark.parametrize("shape", ["cube", "cylinder", "triangles"])
def test_the_shape_goes_from_smooth_to_sharp_without_a_jump(name, shape):
    vertices, faces = shapes.bipyramid(5) if shape == "triangles" else shapes.SHAPES[shape]()
    # A loop, a crease that ends, and a corner.
    creases = [*edges_of(faces[-1:]), edges_of(faces[:1])[0]]

    def at(sharpness):
        weights = {"sharpness": sharpness, "corner_sharpness": sharpness}
        return points(name, vertices, faces, creases=creases, corners=[2], **weights)

    smooth, sharp = points(name, vertices, faces), at(None)
    assert np.abs(at(0) - smooth).max() < 1e-12 and np.abs(at(9) - sharp).max() < 1e-12
    for whole in range(5):
        for side in (max(whole - 1e-6, 0), whole + 1e-6):
            assert np.abs(at(side) - at(whole)).max() < 1e-5
    distances = [np.linalg.norm(at(sharpness) - sharp) for sharpness in (0, 0.3, 0.7, 1, 1.5)]
    assert (np.diff(distances) < 1e-12).all() and distances[-1] < distances[0] / 2


@every_scheme
@pytest.mark.parametrize("shape", ["cylinder", "triangles"])
def test_mixed_winding_changes_nothing(name, shape):
    vertices, faces = shapes.cylinder()
    faces = triangles_of(faces) if shape == "triangles" else faces
    mixed = [face[:1] + face[:0:-1] if i % 3 else face for i, face in enumerate(faces)]
    for seed in range(3):
        features = random_features(vertices, faces, seed)
        assert apart(*(points(name, vertices, f, **features) for f in (faces, mixed))) < 1e-12


@pytest.mark.parametrize("name", [*OLDER, "trig_doo_sabin"])
def test_older_schemes_take_a_weak_crease_as_sharp_and_say_so(name):
    def creased(weight, **values):
        crease = Attribute("EDGE", np.full(12, weight, np.float32), Carry.INHERIT)
        return run(name, mesh_data(*shapes.cube(), crease_edge=crease), **values)

    weak, full = creased(0.2), creased(1)
    assert np.array_equal(weak.geometry.positions, full.geometry.positions)
    assert "count as fully sharp" in weak.warnings[0] and not full.warnings
    if name in OLDER:
        soft = creased(0.2, **METHODS[name].menu_values | {"levels": 2})
        assert np.abs(soft.geometry.positions - full.geometry.positions).max() > 0.01
        bulges = np.abs(soft.geometry.positions).max() > 1
        assert ["bulges" in text for text in soft.warnings] == [True] * bool(bulges)


def uneven_sheet():
    """Flat, with a support loop, and two islands whose UVs are its x and y, 10 apart."""
    vertices, faces = shapes.sheet(7, 5, height=lambda x, y: 0)
    vertices[:, 0] = np.repeat([0, 1, 2, 3, 4, 4.2, 6], 5)
    uvs = vertices[np.ravel(faces), :2] + 10 * (np.arange(96) < 32)[:, None]
    return mesh_data(vertices, faces, UVMap=Attribute("CORNER", uvs, Carry.BLEND, "FLOAT2"))


@every_scheme
@pytest.mark.parametrize("amount", [{"levels": 2}, {"tolerance": 0.01, "adaptive": True}], ids=str)
def test_smooth_uvs_slide_with_the_surface_and_seams_stay(name, amount):
    def slip(uv_smooth):
        result = run(name, uneven_sheet(), uv_smooth=uv_smooth, distance="parametric", **amount)
        mesh = result.geometry
        places, uvs = mesh.positions[mesh.corner_verts, :2], mesh.attributes["UVMap"].values
        moved = uvs[:, 0] > 8
        assert np.array_equal(
            moved, moved[mesh.face_offsets[:-1]].repeat(np.diff(mesh.face_offsets))
        )
        assert uvs[~moved, 0].min() == pytest.approx(2) == uvs[moved, 0].max() - 10
        return np.abs(uvs - places)[places[:, 0] > 3.9].max()

    assert slip("preserve_corners") < 0.01 < 0.05 < slip("none")


@every_scheme
@pytest.mark.parametrize("uv_smooth", [choice.value for choice in UV_SMOOTH.choices])
def test_a_new_pose_keeps_the_uvs_of_the_last(name, uv_smooth):
    mesh, refiner = uneven_sheet(), METHODS[name].refiner()
    uvs = mesh.attributes["UVMap"]
    again = {"UVMap": replace(uvs, values=uvs.values.copy())}
    first, second = (
        run(name, pose, refiner, uv_smooth=uv_smooth).geometry.attributes["UVMap"].values
        for pose in (mesh, replace(mesh, positions=mesh.positions**2, attributes=again))
    )
    assert first is second
