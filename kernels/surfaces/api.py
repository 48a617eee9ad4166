"""The array API for meshes."""

from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from ..checks.coordinates import check_indices, check_points
from ..checks.limits import check_request
from ..checks.meshes import check_mesh, check_normals, check_pairs, flatten_faces
from ..errors import RefineError
from ..geometry import Array, Attribute, Carry, MeshData
from ..results import MeshResult, mesh_result_fields
from ..schemes.method import Settings
from ..schemes.registry import METHODS
from ..schemes.tolerance_options import NORMALS, REST_POSITIONS

if TYPE_CHECKING:
    from .refiner import MeshRefiner

_SCALE = "tolerance_scale"


def refine_mesh(
    vertices: Any,
    faces: Any,
    scheme: Any,
    levels: int | None = None,
    *,
    tolerance: float | None = None,
    creases: Any = None,
    bounds: bool = True,
    corners: Any = None,
    angle_limit: float = 0.0,
    keep_corners: bool = True,
    weld: bool = False,
    normals: Any = None,
    sharpness: Any = None,
    corner_sharpness: Any = None,
    distance: str | None = None,
    adaptive: bool = False,
    tolerance_scale: Any = None,
) -> MeshResult:
    """Subdivide a polygon mesh `levels` times (2 by default), or until it is within `tolerance`.

    `vertices` is (n, 3), or (n, d) for other data, and `faces` an (m, k) array or a list of index
    lists. `creases` lists vertex pairs and `corners` vertices that stay sharp; so do edges that
    bend by more than `angle_limit` (radians; 0 is off) and, with `keep_corners`, the corners of a
    grid. `sharpness` and `corner_sharpness` give each of them the number of levels for which it is
    sharp, as in OpenSubdiv. `weld` joins split seams. A Defacet follows `normals`: one for each
    vertex or corner.

    With `adaptive`, faces are split only where the tolerance needs it; `tolerance_scale` multiplies
    that at each vertex. `distance` is what bounds measure: "parametric", between matching points,
    or "surface", between the two surfaces as sets. None is "surface" for an adaptive tolerance.
    """
    plan = MeshPlan(
        faces,
        scheme,
        creases=creases,
        corners=corners,
        angle_limit=angle_limit,
        keep_corners=keep_corners,
        weld=weld,
        normals=normals,
        sharpness=sharpness,
        corner_sharpness=corner_sharpness,
        distance=distance,
        adaptive=adaptive,
        tolerance_scale=tolerance_scale,
    )
    return plan._refine(vertices, levels, tolerance, bounds)


class MeshPlan:
    """`refine_mesh` for many poses of one mesh: the topology is worked out once, at the first.

    An adaptive plan keeps the faces that the first pose needs, and gives each pose's own bound.
    Results share their face and edge arrays with the plan, so those are read-only.
    """

    def __init__(
        self,
        faces: Any,
        scheme: Any,
        *,
        creases: Any = None,
        corners: Any = None,
        angle_limit: float = 0.0,
        keep_corners: bool = True,
        weld: bool = False,
        normals: Any = None,
        sharpness: Any = None,
        corner_sharpness: Any = None,
        distance: str | None = None,
        adaptive: bool = False,
        tolerance_scale: Any = None,
    ) -> None:
        methods = {method.scheme: method for method in METHODS.values() if method.takes == "mesh"}
        if type(scheme) not in methods:
            names = ", ".join(f"{kind.__name__}()" for kind in methods)
            raise RefineError(f"{scheme!r} is no scheme for meshes. Use one of {names}.")
        self._method, self._scheme = methods[type(scheme)], scheme
        self._options: dict[str, Any] = {
            "angle_limit": angle_limit,
            "keep_corners": keep_corners,
            "weld": weld,
            "adaptive": adaptive,
            "distance": "auto" if distance is None else distance,
            "tolerance_scale": "" if tolerance_scale is None else _SCALE,
        }
        known = {item.name for item in self._method.parameters}
        if "keep_corners" not in known:
            del self._options["keep_corners"]
        if "crease_weights" in known:
            self._options["crease_weights"] = True
        self._sharpness, self._scale = (sharpness, corner_sharpness), tolerance_scale
        if normals is not None and not hasattr(scheme, "use_normals"):
            raise RefineError(f"{type(scheme).__name__} takes no normals. Only Defacet() does.")
        self._faces, self._normals = flatten_faces(faces), normals
        self._creases, self._corners = _listed(creases), _listed(corners)
        self._refiner = cast("MeshRefiner", self._method.refiner())
        self._refiner.input_only |= {"crease_edge", "crease_vert", "sharp_edge", _SCALE}
        self._mesh: MeshData | None = None

    def refine(
        self,
        vertices: Any,
        levels: int | None = None,
        *,
        tolerance: float | None = None,
        bounds: bool = True,
    ) -> MeshResult:
        result = self._refine(vertices, levels, tolerance, bounds)
        shared = ("face_offsets", "corner_verts", "edges", "corner_edges", "proved", "face_levels")
        return replace(result, **{name: _read_only(getattr(result, name)) for name in shared})

    def _refine(
        self, vertices: Any, levels: int | None, tolerance: float | None, bounds: bool
    ) -> MeshResult:
        settings = self._settings(levels, tolerance, bounds)
        positions = check_points(vertices, "vertex", least=1)
        if self._mesh is None:
            self._mesh = self._first_mesh(positions.copy())
            # The checked arrays take half the room.
            self._faces = self._mesh.face_offsets, self._mesh.corner_verts
        if len(positions) != len(self._mesh.positions):
            raise RefineError(
                f"There are {len(positions)} vertices, but the plan is for "
                f"{len(self._mesh.positions)}. Make a new plan."
            )
        mesh = replace(self._mesh, positions=positions)
        outcome = self._method.refine(mesh, settings, self._refiner)
        if (
            tolerance
            and outcome.bound is not None
            and self._scale is None
            and outcome.bound.max() > tolerance
        ):
            outcome.warnings.append(
                f"This pose is within {outcome.bound.max():.3g} only, since it keeps the faces of "
                "the first. Make a new plan for it, or use a smaller tolerance."
            )
        fields = mesh_result_fields(outcome)
        return MeshResult(**fields, normals=vertex_normals(outcome.geometry))

    def _settings(self, levels: int | None, tolerance: float | None, bounds: bool) -> Settings:
        levels, tolerance = check_request(levels, tolerance)
        settings = self._method.settings(
            levels=levels, tolerance=tolerance or 0.0, bounds=bounds, **self._options
        )
        return settings._replace(scheme=self._scheme)

    def _first_mesh(self, positions: Array) -> MeshData:
        # These load numba, which naming `refine_mesh` should not.
        from ..topology.polygons import Faces, find_edges

        mesh = check_mesh(MeshData(positions, *self._faces))
        creases = check_pairs(self._creases, len(positions), "crease")
        if len(creases):
            ahead = Faces(len(positions), mesh.face_offsets, mesh.corner_verts).next
            sides = np.column_stack([mesh.corner_verts, mesh.corner_verts[ahead]])
            if (missing := find_edges(creases, sides) < 0).any():
                index = int(missing.argmax())
                raise RefineError(
                    f"Crease {index} joins vertices {creases[index].tolist()}, which share no "
                    "edge. List only edges of faces."
                )
        corners = check_indices(self._corners, len(positions), "corner").ravel()
        at_vertices = np.zeros(len(positions))
        np.maximum.at(
            at_vertices,
            corners,
            _crease(self._sharpness[1], len(corners), "corner_sharpness", "corner"),
        )
        on_edges = _crease(self._sharpness[0], len(creases), "sharpness", "crease")
        marks = {
            REST_POSITIONS: Attribute("POINT", positions, Carry.POSITION),
            "crease_edge": Attribute("EDGE", on_edges, Carry.INHERIT),
            "crease_vert": Attribute("POINT", at_vertices, Carry.MARK),
        }
        if self._scale is not None:
            scale = _numbers(self._scale, len(positions), _SCALE, "vertex")
            marks[_SCALE] = Attribute("POINT", scale, Carry.BLEND)
        if self._normals is not None:
            marks[NORMALS] = check_normals(self._normals, mesh)
        return replace(mesh, edges=creases, attributes=marks)


def vertex_normals(mesh: Any) -> Array | None:
    """Limit normals per vertex, if `mesh` has them; on a crease, those of one side."""
    if NORMALS not in mesh.attributes:
        return None
    normals: Array = np.zeros_like(mesh.positions)
    normals[mesh.corner_verts] = mesh.attributes[NORMALS].values
    return normals


def _crease(sharpness: Any, count: int, name: str, noun: str) -> Array:
    """Blender's crease for each sharpness."""
    values = np.full(count, np.inf) if sharpness is None else _numbers(sharpness, count, name, noun)
    crease: Array = np.sqrt(np.minimum(values / 10, 1))
    return crease


def _numbers(given: Any, count: int, name: str, noun: str) -> Array:
    try:
        values = np.broadcast_to(np.asarray(given, float), count).copy()
        if (values >= 0).all():
            return values
    except (TypeError, ValueError):
        pass
    raise RefineError(f"{name} must be one number of at least 0, or one for each {noun} ({count}).")


def _listed(indices: Any) -> Any:
    if indices is None:
        return []
    return list(indices) if isinstance(indices, Iterable) else indices


def _read_only(array: Array | None) -> Any:
    if array is not None:
        array = array.view()
        array.flags.writeable = False
    return array
