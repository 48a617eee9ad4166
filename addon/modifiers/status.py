"""The messages at the foot of a modifier's panel."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from . import stored
from .inputs import Inputs

# Ends each message in the stored text, which the node group cuts apart.
END = "\n"
# What fits in a panel of the default width.
_LINE_LENGTH = 32
# Blender sorts messages by their text, so each starts with one more of these.
_NOTHING = "\N{ZERO WIDTH SPACE}"


class Status(NamedTuple):
    """Messages in the order of `stored.MESSAGES`."""

    errors: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    infos: tuple[str, ...] = ()


def write(modifier: Any, status: Status) -> bool:
    """Store the messages in an original or evaluated modifier. Returns whether they differ."""
    texts = zip(stored.MESSAGES.values(), map(_pack, status), strict=True)
    return Inputs(modifier).set_quietly(dict(texts))


def in_lines(summary: str) -> tuple[str, ...]:
    """A list of facts, broken between them only."""
    lines: list[str] = []
    for fact in summary.split(", "):
        if lines and len(joined := f"{lines[-1]}, {fact}") <= _LINE_LENGTH:
            lines[-1] = joined
        else:
            lines.append(fact[:1].upper() + fact[1:])
    return tuple(lines)


def unpack(text: str) -> list[str]:
    return [message.lstrip(_NOTHING) for message in text.split(END)[:-1]]


def _pack(messages: Iterable[str]) -> str:
    lines = (message.replace(END, " ") for message in messages if message)
    return "".join(_NOTHING * index + line + END for index, line in enumerate(lines))
