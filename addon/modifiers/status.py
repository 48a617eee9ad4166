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


def write(modifier: Any, status: Status) -> bool:
    """Store the lines in an original or evaluated modifier. Returns whether they differ."""
    inputs = Inputs(modifier)
    texts = zip(stored.MESSAGES.values(), map(_pack, status), strict=True)
    changed = {key: text for key, text in texts if inputs[key] != text}
    for key, text in changed.items():
        inputs.set_quietly(key, text)
    return bool(changed)


def _pack(messages: Iterable[str]) -> str:
    lines = [line for message in messages for line in textwrap.wrap(message, _WRAP_WIDTH)]
    return "".join(
        (_ORDER_MARK * index + line).ljust(LINE_LENGTH)
        for index, line in enumerate(lines[: LINE_LENGTH - _WRAP_WIDTH])
    )
