from dataclasses import replace

import bpy
import numpy as np
from blender_meshes import add, assert_valid, positions, primitive, values

from subdivkit.addon.geometry.attributes import write_values
from subdivkit.addon.geometry.meshes import read_mesh, write_mesh
from subdivkit.kernels.results import Outcome


def monkey_outcome():
    geometry = read_mesh(primitive("monkey").data)
    bound = np.full(507, 0.1)
    return Outcome(geometry=geometry, levels=0, bound=bound, proved=bound > 0, apriori_bound=0.7)


def test_a_mesh_survives_the_round_trip_and_bounds_round_up():
    outcome, copy = monkey_outcome(), add(bpy.data.meshes.new("Copy"))
    write_mesh(copy.data, outcome)
    assert_valid(copy)
    again = read_mesh(copy.data)
    for name in ("positions", "face_offsets", "corner_verts", "edges", "corner_edges"):
        np.testing.assert_array_equal(getattr(again, name), getattr(outcome.geometry, name))
    assert again.attributes.keys() == outcome.geometry.attributes.keys()
    assert 0.7 <= float(values(copy, "subdiv_bound_apriori").min()) < 0.700001
    assert 0.1 <= float(values(copy, "subdiv_bound").min()) < 0.100001


def test_only_changed_arrays_are_written_again():
    first, copy = monkey_outcome(), add(bpy.data.meshes.new("Copy"))
    write_mesh(copy.data, first)
    write_values(copy.data, "UVMap", "FLOAT2", "CORNER", np.full((1968, 2), 9))
    kept = {"UVMap": first.geometry.attributes["UVMap"]}
    moved = replace(first.geometry, positions=first.geometry.positions * 2, attributes=kept)
    write_mesh(copy.data, replace(first, geometry=moved, apriori_bound=None), first)
    np.testing.assert_array_equal(positions(copy), moved.positions)
    assert (values(copy, "UVMap") == 9).all()
    assert not {"sharp_face", "subdiv_bound_apriori"} & set(copy.data.attributes.keys())


def test_new_topology_replaces_everything():
    first, copy = monkey_outcome(), add(bpy.data.meshes.new("Copy"))
    write_mesh(copy.data, first)
    cube = Outcome(geometry=read_mesh(primitive("cube").data), levels=0, bound=None, proved=None)
    write_mesh(copy.data, cube, first)
    assert_valid(copy)
    np.testing.assert_array_equal(values(copy, "UVMap"), cube.geometry.attributes["UVMap"].values)
    assert "subdiv_bound" not in copy.data.attributes
