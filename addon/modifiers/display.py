"""What Edit Mode and the paint modes need of a result: hidden faces, the face mask, few wires."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...kernels.geometry import Array, Attribute, Carry, Domain, MeshData
from ...kernels.results import Outcome
from ..geometry import Source
from ..geometry.attributes import read_values
from ..names import ON_CAGE
from . import stack

_HIDDEN_FACES, _HIDDEN_EDGES, _MASK = ".hide_poly", ".hide_edge", ".select_poly"


class Display(NamedTuple):
    hides_faces: bool = False
    masks_faces: bool = False
    # Whether to mark the edges that lie on the cage's, and whether to hide the others.
    marks_cage: bool = False
    hides_wires: bool = False


def display_for(host: Any, optimal: bool, cage_lines: bool) -> Display:
    if host.type != "MESH":
        return Display()
    editing = stack.in_edit_mode(host)
    painting = host.mode.endswith("_PAINT") and host.data.use_paint_mask
    # Blender obeys hidden edges in Edit Mode only.
    hides_wires = editing and optimal
    return Display(
        editing or host.mode != "OBJECT", painting, hides_wires or cage_lines, hides_wires
    )


def marked(mesh: MeshData, source: Source, display: Display) -> MeshData:
    """`mesh` with those states of its source that its result is to inherit."""
    data, marks = source.data, {}
    if display.hides_faces and _HIDDEN_FACES in data.attributes:
        marks[_HIDDEN_FACES] = _flags("FACE", read_values(data.attributes[_HIDDEN_FACES]))
    if display.masks_faces:
        layer = data.attributes.get(_MASK)
        chosen = np.zeros(mesh.face_count, bool) if layer is None else read_values(layer)
        marks[_MASK] = _flags("FACE", chosen)
    if display.marks_cage:
        # Marks come from our modifier above, unless Apply has left them in the object's own mesh.
        owner: Any = source.object.original
        is_left = ON_CAGE in owner.data.attributes
        layer = None if is_left else data.attributes.get(ON_CAGE)
        on_cage = np.ones(len(mesh.edges), bool) if layer is None else read_values(layer)
        marks[ON_CAGE] = _flags("EDGE", on_cage)
    return replace(mesh, attributes=mesh.attributes | marks)


def with_hidden_edges(outcome: Outcome, display: Display) -> Outcome:
    mesh = outcome.geometry
    faces = mesh.attributes.get(_HIDDEN_FACES)
    on_cage = mesh.attributes.get(ON_CAGE) if display.hides_wires else None
    if not isinstance(mesh, MeshData) or (faces is None and on_cage is None):
        return outcome
    hidden = np.zeros(len(mesh.edges), bool)
    if faces is not None:
        hidden[mesh.corner_edges] = True
        hidden[mesh.corner_edges[np.repeat(~faces.values, np.diff(mesh.face_offsets))]] = False
    if on_cage is not None:
        hidden |= ~on_cage.values
    attributes = mesh.attributes | {_HIDDEN_EDGES: _flags("EDGE", hidden)}
    return replace(outcome, geometry=replace(mesh, attributes=attributes))


def switch_off_on_cage(host: Any, ours: int) -> list[str]:
    """Blender cannot trace a result of nodes to the cage, which would vanish. Returns notes."""
    below = (
        [place for place in stack.enabled(host, "VIEWPORT") if place > ours]
        if stack.in_edit_mode(host)
        else []
    )
    modifiers = (host.modifiers[place] for place in (ours, *below))
    culprits = [item for item in modifiers if item.show_on_cage and host.is_editable]
    for item in culprits:
        item.show_on_cage = False
    return [
        f"On Cage was turned off for {item.name}: Blender would hide the cage, "
        "and nothing could be selected."
        for item in culprits
    ]


def _flags(domain: Domain, values: Array) -> Attribute:
    return Attribute(domain, values, Carry.INHERIT, "BOOLEAN")
