"""What the surface over a grid and the surface over any other net have in common."""

from typing import Protocol

from ...geometry import Array, MeshData


class Topology(Protocol):
    """The output's faces at one resolution."""

    vertex_count: int

    @property
    def mesh(self) -> MeshData:
        """With no positions."""

    @property
    def uvs(self) -> Array:
        """Per corner, within the unit square."""

    @property
    def parameters(self) -> Array:
        """Per vertex: s and t, in cells."""

    @property
    def cell_of(self) -> Array:
        """Per face: the cell of the net that it lies in."""

    @property
    def patch_vertices(self) -> list[Array]:
        """For each size of patch: (patches, t, s). A pole fills a whole row."""

    @property
    def patch_faces(self) -> list[Array]:
        """The same for the faces between those."""


class Surface(Protocol):
    # How many faces there are at resolution 1.
    cells: float
    # The largest (2.2) of the cuts that take effect.
    mu: float
    # Why the bounds are only estimates; empty where they are proved.
    doubt: str
    # Whether every level from 1 is the limit.
    is_patches: bool

    @property
    def mixed_difference(self) -> float:
        """L of Definition 3.13."""

    def apriori_bound(self, level: int) -> float | None: ...

    def possible_resolution(self, resolution: int) -> int:
        """The lowest resolution from this one up that gives valid faces."""

    def reference_level(self, resolution: int) -> int:
        """A level at which only the sampling is left in the bounds."""

    def topology(self, resolution: int) -> Topology: ...

    def points(self, level: int, resolution: int, dtype: type) -> Array:
        """(vertices, 3)"""

    def face_bounds(self, points: Array, resolution: int) -> Array:
        """Per face over these points: its distance from the limit, in float64."""

    def curve_distance(self, points: Array, resolution: int) -> float:
        """The largest distance of a vertex from the point of a curve that it stands for."""

    def refined_curves(self, level: int, resolution: int, dtype: type) -> list[tuple[Array, bool]]:
        """The u curves and the v curves, as (curves, samples, 3), and whether they are closed."""
