"""The lines at the foot of a modifier's panel."""

import textwrap
from collections.abc import Iterable
from typing import Any, NamedTuple

from . import stored
from .inputs import Inputs

# A message is stored as lines of this length, which the node group cuts apart.
LINE_LENGTH = 64
_WRAP_WIDTH = 40
# Blender sorts the lines by their text. Each starts with one more of these than the last.
_ORDER_MARK = "\N{ZERO WIDTH SPACE}"


class Status(NamedTuple):
    """Messages in the order of `stored.MESSAGES`."""

    errors: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    infos: tuple[str, ...] = ()


def show(modifier: Any, status: Status) -> None:
    """Write the lines that differ from those shown. That tags the object."""
    inputs = Inputs(modifier)
    for key, messages in zip(stored.MESSAGES.values(), status, strict=True):
        if inputs[key] != (text := _pack(messages)):
            inputs[key] = text


def _pack(messages: Iterable[str]) -> str:
    lines = [line for message in messages for line in textwrap.wrap(message, _WRAP_WIDTH)]
    return "".join(
        (_ORDER_MARK * index + line).ljust(LINE_LENGTH)
        for index, line in enumerate(lines[: LINE_LENGTH - _WRAP_WIDTH])
    )
