"""Finishes Blender's Apply where the modifier had no result for the object's own data.

Apply runs no handlers. The node group then passes its input on with a receipt, an attribute whose
number stands for the settings. The next update finds the receipt, and refines that data.
"""

import sys
import zlib
from collections.abc import Mapping
from typing import Any

import bpy

from ...kernels.errors import RefineError
from ...kernels.runtime import memory
from ...kernels.schemes.method import Method
from ..feedback import draw_message
from ..geometry import Source
from ..names import RECEIPT
from ..scale import largest_stretch
from . import stored
from .inputs import Inputs

_MOST_ORDERS = 4096
# By number. Undo can bring back a receipt long after its modifier has gone.
_orders: dict[int, tuple[Method, Mapping[str, Any]]] = {}


def distrust(*twins: Any) -> None:
    """Have Apply refine anew, with the settings of the first of these copies of one modifier."""
    order = order_of(twins[0])
    for inputs in map(Inputs, twins):
        inputs.set_stamp("VIEWPORT", stored.Stamp())
        inputs.set_quietly({stored.ORDER: order})


def watch_unevaluated(depsgraph: Any) -> None:
    """Blender reports no changes to a disabled object, but shows its panel and can Apply."""
    host = depsgraph.view_layer.objects.active
    if host is not None and not host.evaluated_get(depsgraph).is_evaluated:
        for modifier in filter(stored.is_live, host.modifiers):
            distrust(modifier)


def order_of(modifier: Any) -> int:
    """The number under which a modifier's settings are remembered; 0 if it has no valid ones."""
    method = stored.method_of(modifier.node_group.original)
    assert method is not None
    try:
        values = Inputs(modifier).values(method)
    except RefineError:
        return 0
    number = zlib.crc32(repr((method.name, values)).encode()) >> 1 or 1
    _orders.pop(number, None)
    _orders[number] = method, values
    if len(_orders) > _MOST_ORDERS:
        del _orders[next(iter(_orders))]
    return number


def finish() -> None:
    """Refine all data that holds a receipt."""
    for host in bpy.data.objects if _orders else ():
        data: Any = host.data
        if RECEIPT in getattr(data, "attributes", ()) and data.is_editable:
            if host.mode != "EDIT":
                _redeem(host)


def _redeem(host: Any) -> None:
    receipt = host.data.attributes[RECEIPT]
    order = _orders.get(receipt.data[0].value) if len(receipt.data) else None
    host.data.attributes.remove(receipt)
    try:
        if order is None:
            raise RefineError("The modifier's settings are no longer known.")
        _refine(host, *order)
    except (RefineError, MemoryError) as error:
        _say(f"{host.name} stays as it was: {error} Undo brings the modifier back.")


def _refine(host: Any, method: Method, values: Mapping[str, Any]) -> None:
    from ...kernels.geometry import MeshData
    from . import arrivals, writing

    settings = method.settings(**values)
    if settings.tolerance:
        stretch = largest_stretch(host.matrix_world)
        settings = settings._replace(tolerance=settings.tolerance / stretch)
    arrival = arrivals.read(Source(host, host.data, evaluated=True), method, settings)
    with memory.for_blender():
        outcome = method.refine(arrival.geometry, settings)
    if host.type != ("MESH" if isinstance(outcome.geometry, MeshData) else "CURVES"):
        raise RefineError("The result is another kind of object. Use Object > Convert.")
    writing.replace_own_data(host, outcome)


def _say(message: str) -> None:
    def show() -> None:
        manager: Any = bpy.context.window_manager
        with bpy.context.temp_override(window=manager.windows[0]):
            manager.popup_menu(
                lambda menu, _: draw_message(menu.layout, message, "ERROR", 420), title="Apply"
            )

    print(f"SubdivKit: {message}", file=sys.stderr)
    if not bpy.app.background:
        bpy.app.timers.register(show)
