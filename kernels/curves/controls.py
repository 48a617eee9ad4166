"""Turns a refiner's input into control polygons, with their corners and pieces."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..checks.coordinates import check_points
from ..errors import RefineError
from ..geometry import Array, Attribute, Carry, CurveData, Geometry, MeshData
from ..runtime.memo import Memo
from ..schemes.corner_cut import CornerCut
from ..schemes.curve_options import CORNER_ATTRIBUTE, FINDINGS
from ..schemes.method import Settings
from ..schemes.tolerance_options import (
    REST_POSITIONS,
    SMALLEST_SCALE,
    ZERO_SCALE,
)
from .attributes import numbers_on_points
from .chains import HALF_EDGES, Chains, trace
from .checking import checked_curves, checked_mesh
from .contacts import find_contacts
from .drawn import draw, find_bends, is_spline_setting
from .pieces import Pieces, repeats_first_point, split, turns_sharply
from .weld import Stretches, find_network, find_stretches

# Without Weld, shared stretches are looked for among this many points, if all splines are open
# (as hair is) and if not, with so many tests for each point.
_MOST_OPEN_POINTS, _MOST_POINTS, _TESTS_PER_POINT = 10_000, 200_000, 100
_MOST_WELD_TESTS = 10**9


@dataclass(eq=False)
class Controls:
    """What a scheme refines. `prepare` fills it in, step by step."""

    curves: CurveData
    # Per point of `curves`.
    corners: Array
    warnings: list[str]
    # Where the input is a mesh: that, checked, and how its edges became the curves.
    mesh: MeshData | None
    chains: Chains | None
    # Where splines are welded: those, and how they became the curves.
    splines: CurveData | None = None
    stretches: Stretches | None = None
    # For each step that changed the points: per new point, the old one nearest to it.
    origins: list[Array] = field(default_factory=list)
    # The pose that decides the topology, if not the current one.
    rest: Array | None = None
    # What multiplies the tolerance: one number, or one per point.
    scales: Array = field(default_factory=lambda: np.ones(1))
    pieces: Pieces = field(init=False)

    @property
    def deciding_pose(self) -> Array:
        rest = self.curves.attributes.get(REST_POSITIONS)
        return self.curves.positions if rest is None else rest.values


def prepare(geometry: Geometry, settings: Settings, memo: Memo) -> Controls:
    """Arrays that equal those of the last call come back as the same objects."""
    values = settings.values
    adaptive = values["adaptive"] and settings.tolerance is not None
    controls = _checked(geometry, values, adaptive and values["keep_topology"], memo)
    if controls.mesh is None:
        _follow_drawing(controls, settings, memo)
    if len(controls.curves.cyclic) > 1:
        _weld(controls, values, memo)

    curves = controls.curves
    shape = (controls.deciding_pose, curves.offsets, curves.cyclic)
    repeats = memo("repeats", repeats_first_point, *shape)
    corners = controls.corners
    if angle := values["angle_limit"]:
        corners = corners | memo("sharp", turns_sharply, *shape, repeats, angle)
    controls.pieces = memo("pieces", split, curves.offsets, curves.cyclic, repeats, corners)
    if rest := curves.attributes.pop(REST_POSITIONS, None):
        controls.rest = rest.values
    if adaptive and (name := values["tolerance_scale"]):
        if name not in curves.attributes:
            raise RefineError(
                f"There is no vertex group or attribute {name!r} to scale the tolerance. "
                "Name another, or leave Tolerance Scale empty."
            )
        scales = numbers_on_points(curves, name)
        controls.scales = np.fmax(scales, SMALLEST_SCALE).clip(max=1e30)
        if zeros := np.count_nonzero(scales <= 0):
            controls.warnings.append(ZERO_SCALE.format(zeros))
    return controls


def _checked(
    geometry: Geometry, values: Mapping[str, Any], with_rest: bool, memo: Memo
) -> Controls:
    positions = memo.settled("positions", check_points(geometry.positions))
    if len(positions) == 0:
        raise RefineError("There are no points to smooth. Give at least one.")
    attributes = {
        name: replace(item, values=memo.settled(("input", name), item.values))
        for name, item in geometry.attributes.items()
        if name not in FINDINGS and (with_rest or not name.startswith(REST_POSITIONS))
    }
    if rest := attributes.get(REST_POSITIONS):
        checked = check_points(rest.values, dimension=positions.shape[1])
        attributes[REST_POSITIONS] = Attribute("POINT", checked, Carry.POSITION)
    mesh = chains = None
    if isinstance(geometry, MeshData):
        mesh = checked_mesh(geometry, positions, attributes, memo)
        curves, chains = _chain_curves(mesh, values["output"] == "curves", memo)
        mesh.attributes.pop(REST_POSITIONS, None)
    else:
        curves = checked_curves(geometry, positions, attributes, memo)
    return Controls(curves, *_marked_corners(curves, values["corner_attribute"]), mesh, chains)


def _follow_drawing(controls: Controls, settings: Settings, memo: Memo) -> None:
    """Replace Bézier and NURBS splines by points along them, or say that they are not."""
    curves, drawn = controls.curves, settings.values["drawn"]
    bends = find_bends(curves)
    if bends is not None and (ignored := bends.unknown if drawn else bends.splines):
        remedy = "Their custom knots cannot be read" if drawn else "Turn on Drawn Curve"
        controls.warnings.append(
            f"Only the control points of {ignored:,} Bézier or NURBS spline{'s' * (ignored > 1)} "
            f"are smoothed, so the result and its bound ignore the drawn shape. {remedy}."
        )
    if bends is None or not drawn:
        kept = {
            name: item for name, item in curves.attributes.items() if not is_spline_setting(name)
        }
        controls.curves = replace(curves, attributes=kept)
        return
    controls.curves, plan, drawn_corners = draw(curves, bends, settings.tolerance, memo)
    controls.corners = plan.values(controls.corners, carry=Carry.MARK)
    if not isinstance(settings.scheme, CornerCut):  # The others would overshoot them.
        controls.corners |= drawn_corners
    controls.origins.append(plan.nearest)


def _weld(controls: Controls, values: Mapping[str, Any], memo: Memo) -> None:
    """Cut splines into the stretches that they share, or say that they will part."""
    curves, weld, pose = controls.curves, values["weld"], controls.deciding_pose
    if not weld and len(pose) > (_MOST_POINTS if curves.cyclic.any() else _MOST_OPEN_POINTS):
        return
    tests = _MOST_WELD_TESTS if weld else _TESTS_PER_POINT * len(pose)
    contacts = memo("contacts", find_contacts, pose, curves.offsets, curves.cyclic, tests)
    if weld and not contacts.complete:
        controls.warnings.append(
            "The splines are too tangled to find points that lie inside another spline's edge. "
            "They are welded only where both have a point."
        )
    network = memo("network", find_network, contacts, curves.offsets, curves.cyclic)
    if network is None:
        return
    if not weld:
        if len(partings := np.unique(network.places[network.partings])):
            place = ", ".join(f"{value:.4g}" for value in curves.positions[partings[0]])
            controls.warnings.append(
                f"Splines share a border, first at ({place}), and will overlap or part there. "
                "Turn on Weld Borders."
            )
        return

    plan, places = network.resampling, network.places
    positions = plan.values(curves.positions)
    first = np.unique(places, return_index=True, return_inverse=True)
    together = np.where(network.shared, first[1][first[2]], np.arange(len(places)))
    controls.splines = splines = plan.curves(curves, positions[together], "touching", memo)
    corners = np.zeros(len(places), bool)
    corners[together[plan.values(controls.corners, carry=Carry.MARK)]] = True
    topology = (plan.offsets, curves.cyclic, places, network.junctions, network.shared)
    controls.stretches = stretches = memo("stretches", find_stretches, *topology)
    named = ("alpha_attribute", "beta_attribute", "knot_attribute", "tolerance_scale")
    steering = {HALF_EDGES, REST_POSITIONS, *(values.get(name, "") for name in named)}
    controls.curves = stretches.curves(splines, steering, memo)
    controls.corners = corners[together][stretches.master]
    controls.origins += [plan.nearest, stretches.own]


def _chain_curves(mesh: MeshData, to_curves: bool, memo: Memo) -> tuple[CurveData, Chains]:
    if to_curves and mesh.face_count:
        raise RefineError("Curves cannot hold this mesh's faces. Delete them, or output a mesh.")
    chains = memo("chains", trace, len(mesh.positions), mesh.edges, mesh.corner_edges, to_curves)
    index = {"POINT": chains.vertices, "EDGE": chains.edge_of_point}
    attributes = {HALF_EDGES: chains.marker}
    for name, item in mesh.attributes.items():
        if item.domain in index:
            values = memo(("chain", name), np.take, item.values, index[item.domain], 0)
            attributes[name] = Attribute(item.domain, values, item.carry, item.data_type)
    positions = memo("chain positions", np.take, mesh.positions, chains.vertices, 0)
    return CurveData(positions, chains.offsets, chains.cyclic, attributes), chains


def _marked_corners(curves: CurveData, name: str) -> tuple[Array, list[str]]:
    attribute = curves.attributes.get(name)
    if attribute is not None and attribute.domain != "EDGE":
        return numbers_on_points(curves, name) >= 0.5, []
    expected = name in ("", CORNER_ATTRIBUTE.default)
    warnings = [] if expected else [f"There is no point attribute {name!r} to mark corners."]
    return np.zeros(len(curves.positions), bool), warnings
