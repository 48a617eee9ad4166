"""``subdivkit ...`` and ``blender --command subdivkit ...``. Importing this needs no Blender."""

import os
import sys
from typing import Any, NoReturn

_handles: list[Any] = []


def main() -> NoReturn:
    """The ``subdivkit`` command of the pip package."""
    from .commands import execute

    code = execute(sys.argv[1:], "subdivkit")
    if "bpy" in sys.modules:
        # bpy 4.5 can hang while Python shuts down, which would block a farm's slot.
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(code)
    sys.exit(code)


def register() -> None:
    import bpy

    utils: Any = bpy.utils  # Its stubs do not know that a handle is returned.
    if not _handles:
        _handles.append(utils.register_cli_command("subdivkit", _from_blender))


def unregister() -> None:
    import bpy

    while _handles:
        bpy.utils.unregister_cli_command(_handles.pop())


def _from_blender(arguments: list[str]) -> int:
    from .commands import execute

    return execute(arguments, "blender --command subdivkit")
