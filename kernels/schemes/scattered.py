"""The ten-point scheme through scattered points."""

from ..method import Method
from .ten_point import TenPoint

SCATTERED_SURFACE = Method(
    "scattered_surface",
    "Surface through Points",
    "Make a smooth surface that passes through scattered points",
    "points",
    TenPoint,
    "scattered.refiner",
    omit=("polygons",),
)
