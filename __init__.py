"""Subdivision schemes that Blender lacks, with a bound on the distance to the limit.

The names in ``__all__`` and ``subdivkit.addon.set_modifier`` are the public API. Everything else is
private. Names load at first use, so importing this package loads neither numpy, numba nor bpy.
"""

from importlib import import_module as _import_module
from typing import Any as _Any

__version__ = "0.1.0"

_PUBLIC = {
    "kernels.errors": ("RefineError",),
    "kernels.checks.limits": ("set_size_limit",),
    "kernels.results": ("MeshResult",),
    "kernels.schemes.b_splines": ("CatmullClark", "Loop"),
    "kernels.schemes.corner_cut": ("CornerCut",),
    "kernels.schemes.defacet": ("Defacet",),
    "kernels.schemes.nonlinear_four_point": ("NonlinearFourPoint",),
    "kernels.schemes.ten_point": ("TenPoint",),
    "kernels.schemes.ternary": ("Ternary",),
    "kernels.schemes.trigonometric": ("TrigBoxSpline", "TrigDooSabin"),
    "kernels.surfaces.api": ("MeshPlan", "refine_mesh"),
    "kernels.curves.api": ("CurveResult", "refine_curve", "smallest_rho"),
    "kernels.bounds.apriori": ("ternary_bound", "ternary_depth"),
    "kernels.nets.api": ("Net", "NetResult", "refine_net"),
    "kernels.scattered.api": ("interpolate_heights", "sampling_error"),
    "presets": ("list_presets", "load_preset"),
}
_HOME = {name: module for module, names in _PUBLIC.items() for name in names}
__all__ = sorted(_HOME)


def __getattr__(name: str) -> _Any:
    if name == "addon":
        return _import_module(".addon", __name__)
    if name not in _HOME:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(_import_module(f".{_HOME[name]}", __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "register", "unregister"]


def register() -> None:
    """Add SubdivKit's operators, modifiers and panels to the running Blender."""
    _import_module(".addon", __name__).register()


def unregister() -> None:
    """Remove all that `register` added."""
    _import_module(".addon", __name__).unregister()
