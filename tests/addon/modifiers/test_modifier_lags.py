"""Simulations and other objects, which Blender evaluates before a result is there."""

import bpy
import numpy as np
import pytest
from modifier_scenes import (
    OCTAHEDRON,
    TRIANGLES,
    add,
    animate_shape,
    assert_same,
    edit,
    lift,
    mesh_object,
    move,
    node_modifier,
    panel,
    shown,
    ten_point,
)

import subdivkit as sk


def wrap(host, target):
    modifier = host.modifiers.new("Wrap", "SHRINKWRAP")
    modifier.target, modifier.show_in_editmode = target, True


@pytest.mark.parametrize("through_another", [False, True])
def test_one_objects_input_depends_on_anothers_result_without_lag(through_another):
    host, twin = (mesh_object(OCTAHEDRON * 3 + 0.3, name=name) for name in ("A", "Twin"))
    source = target = mesh_object(name="Source")
    cage = animate_shape(source)
    add(source, levels=2)
    lift(source, 0.25)
    if through_another:
        target = mesh_object(OCTAHEDRON * 2, name="Between")
        wrap(target, source)
    wrap(host, target)
    wrap(twin, target)
    modifier = add(host)
    for frame in (5, 2):
        bpy.context.scene.frame_set(frame)
        assert_same(shown(source), ten_point(cage(frame), levels=2) + [0, 0, 0.25])
        assert_same(shown(host), ten_point(shown(twin)))
    assert panel(modifier, "WARNING") == ""


def test_nodes_that_read_anothers_result_do_not_lag():
    source = mesh_object(name="Source")
    add(source)
    host = mesh_object()
    node_modifier(host, lambda n, _: n.add("GeometryNodeObjectInfo", source).outputs["Geometry"])
    add(host)
    first = sk.refine_mesh(move(source), TRIANGLES, sk.TenPoint(), 1)
    assert_same(shown(host), ten_point(first.vertices, first.faces))


def test_a_lag_that_remains_is_shown():
    source, host = mesh_object(name="Source"), mesh_object(OCTAHEDRON * 3)
    add(source)
    wrap(host, source)
    modifier = add(host)
    edit(source, "EDIT")
    assert "Follows Source one update late" in panel(modifier, "WARNING")
    bpy.ops.object.mode_set(mode="OBJECT")
    assert panel(modifier, "WARNING") == ""


def play(*hosts):
    """The positions of each object on frames 1 to 6."""
    frames = []
    for frame in range(1, 7):
        bpy.context.scene.frame_set(frame)
        frames.append([shown(host) for host in hosts])
    return [np.array(positions) for positions in zip(*frames, strict=True)]


def pin(host, indices):
    host.vertex_groups.new(name="Pin").add(indices, 1, "REPLACE")


def drape(host):
    host.modifiers.new("Cloth", "CLOTH").settings.vertex_group_mass = "Pin"


@pytest.mark.parametrize("baked", [False, True])
def test_cloth_below_gets_each_frames_shape(baked):
    host = mesh_object()
    cage = animate_shape(host)
    pin(host, [0])
    add(host)
    drape(host)
    if baked:
        host.modifiers["Cloth"].point_cache.frame_end = 6
        bpy.ops.ptcache.bake_all()
    (frames,) = play(host)
    assert_same(frames[:, 0], [cage(frame)[0] for frame in range(1, 7)], 1e-4)
    assert frames[-1, 1, 2] < -0.02


def test_cloth_above_falls_as_it_does_alone():
    host, twin = mesh_object(), mesh_object(name="Twin")
    for item in (host, twin):
        pin(item, [0])
        drape(item)
    add(host)
    refined_frames, cages = play(host, twin)
    assert cages[-1, 1, 2] < -0.02
    assert_same(refined_frames, [ten_point(cage) for cage in cages], 1e-4)
    for frame in (2, 5):
        bpy.context.scene.frame_set(frame)
        assert_same(shown(host), refined_frames[frame - 1], 1e-4)


@pytest.mark.parametrize("animated", [False, True])
def test_cloth_below_can_be_scrubbed_if_its_input_is_still_or_it_is_baked(animated):
    host = mesh_object()
    pin(host, [0])
    modifier = add(host)
    drape(host)
    if animated:
        animate_shape(host)
        assert "Bake Cloth" in panel(modifier, "WARNING")
        host.modifiers["Cloth"].point_cache.frame_end = 6
        bpy.ops.ptcache.bake_all()
    (frames,) = play(host)
    assert frames[-1, 1, 2] < -0.02
    for frame in (2, 5):
        bpy.context.scene.frame_set(frame)
        assert_same(shown(host), frames[frame - 1], 1e-4)
    assert panel(modifier, "WARNING") == ""


def test_a_simulation_zone_below_gets_each_frames_shape():
    def running_sum(nodes, geometry):
        first = nodes.add("GeometryNodeSimulationInput")
        last = nodes.add("GeometryNodeSimulationOutput")
        first.pair_with_output(last)
        last.state_items.new("FLOAT", "Sum")
        position = nodes.value("GeometryNodeInputPosition")
        x = nodes.value("ShaderNodeSeparateXYZ", position)
        largest = nodes.add("GeometryNodeAttributeStatistic", geometry, None, x).outputs["Max"]
        nodes.feed(last.inputs["Sum"], nodes.math("ADD", first.outputs["Sum"], largest))
        return nodes.value("GeometryNodeSetPosition", geometry, None, last.outputs["Sum"])

    host = mesh_object()
    cage = animate_shape(host)
    add(host)
    node_modifier(host, running_sum)
    (frames,) = play(host)
    assert_same(frames[:, 0, 0], np.cumsum([cage(frame)[0, 0] for frame in range(1, 7)]))


def test_a_collider_below_is_warned_of():
    host = mesh_object()
    modifier = add(host)
    host.modifiers.new("Collision", "COLLISION")
    assert "Collision gets this result one frame late" in panel(modifier, "WARNING")
    host.modifiers.move(1, 0)
    assert panel(modifier, "WARNING") == ""
