"""The lines at the foot of a modifier's panel."""

import textwrap
from collections.abc import Iterable
from typing import Any, NamedTuple

from . import stored
from .inputs import Inputs

# A message is stored as lines of this length, which the node group cuts apart.
LINE_LENGTH = 64
_WRAP_WIDTH = 32
# Fills the lines up. Blender sorts them by their text, so each also starts with one more of these.
_NOTHING = "\N{ZERO WIDTH SPACE}"


class Status(NamedTuple):
    """Messages in the order of `stored.MESSAGES`."""

    errors: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    infos: tuple[str, ...] = ()


def write(modifier: Any, status: Status) -> bool:
    """Store the lines in an original or evaluated modifier. Returns whether they differ."""
    texts = zip(stored.MESSAGES.values(), map(_pack, status), strict=True)
    return Inputs(modifier).set_quietly(dict(texts))


def in_lines(summary: str) -> tuple[str, ...]:
    """A list of facts, broken between them only."""
    lines: list[str] = []
    for fact in summary.split(", "):
        if lines and len(joined := f"{lines[-1]}, {fact}") <= _WRAP_WIDTH:
            lines[-1] = joined
        else:
            lines.append(fact[:1].upper() + fact[1:])
    return tuple(lines)


def _pack(messages: Iterable[str]) -> str:
    lines = [line for message in messages for line in textwrap.wrap(message, _WRAP_WIDTH)]
    return "".join(
        (_NOTHING * index + line).ljust(LINE_LENGTH, _NOTHING)
        for index, line in enumerate(lines[: LINE_LENGTH - _WRAP_WIDTH])
    )
