"""Reads one bend of a polyline: is it a corner, part of a round, or where a round begins?

The polyline is a section across an edge, or a chain of edges. Exporters cut a round into steps of
about one length, and leave what is straight in one piece. That is all there is to go by.
"""

from ..geometry import Array
from ..runtime.jit import in_place, inlined
from ..runtime.vectors import dot, load

# Neither side is a round that would explain the bend.
CORNER = 0
# Inside a round.
EVEN = 1
# A round runs into a line, or into another round, with one tangent.
JOIN = 2

# Going away from the bend: the first segment's length, the bend after it, the second segment's
# length, and the bend after that. Bends are positive if they turn the same way, and 0 at an end.
Side = tuple[float, float, float, float]

# A neighbouring bend counts from this share of the one that is read.
SMALLEST_BEND = 0.2
# The longest step of a round over the next one, by the number of bends in a row that turn alike.
_EQUAL, _FEW_BENDS, _MANY_BENDS = 1.004, 1.5, 2.5


@inlined
def read_bend(bend: float, own: Side, other: Side) -> tuple[int, float, bool]:
    """The kind of bend, the angle from the own segment to the tangent, and whether that segment is
    straight."""
    if _ends_arc(bend, other) and not _is_arc(own):
        return JOIN, 0.0, True
    if _ends_arc(bend, own) and not _is_arc(other):
        return JOIN, bend, False
    by_length = bend * own[0] / (own[0] + other[0])
    run = 1 + _run(bend, own) + _run(bend, other)
    if run > 2 and _alike(own[0], other[0], _FEW_BENDS if run == 3 else _MANY_BENDS):
        return EVEN, by_length, False
    if _alike(own[0], other[0], _EQUAL) and (_is_in_arc(bend, own) or _is_in_arc(bend, other)):
        return EVEN, by_length, False
    own_lean, other_lean = _lean(own), _lean(other)
    is_longer = own[0] > other[0]
    if bend > 1.5 * (abs(own_lean) + abs(other_lean)):
        if _alike(own[0], other[0], _MANY_BENDS):
            return CORNER, by_length, False
        return CORNER, own_lean if is_longer else bend - other_lean, is_longer and own_lean == 0
    # An error in the tangent moves the longer segment more, so that one decides.
    lean = own_lean if is_longer else bend - other_lean
    return JOIN, lean, own_lean == 0 and own[0] > _MANY_BENDS * other[0]


@in_place
def continue_lines(
    sides: Array, starts: Array, directions: Array, bends: Array, least: float, onward: Array
) -> None:
    """Pair the half-edges that leave a vertex in opposite directions, with a similar bend."""
    for vertex in range(len(starts) - 1):
        around = sides[starts[vertex] : min(starts[vertex + 1], starts[vertex] + 16)]
        for side in around:
            best = least
            for other in around:
                cosine = -dot(load(directions, side), load(directions, other))
                if cosine > best and 1 / 3 < bends[side] / bends[other] < 3:
                    best, onward[side] = cosine, other
        for side in around:
            if onward[side] >= 0 and onward[onward[side]] != side:
                onward[side] = -1


@inlined
def _alike(a: float, b: float, ratio: float) -> bool:
    return a <= ratio * b and b <= ratio * a


@inlined
def _run(bend: float, side: Side) -> int:
    return 0 if side[1] < bend / 3 else 1 if side[3] <= 0 else 2


@inlined
def _is_arc(side: Side) -> bool:
    return side[1] != 0 and _alike(side[0], side[2], _EQUAL)


@inlined
def _ends_arc(bend: float, side: Side) -> bool:
    """Where an arc meets its tangent, the bend is half of those inside it."""
    goes_on = side[3] == 0 or _alike(side[3], side[1], 1.1) or _alike(side[3], bend, 1.1)
    return _is_arc(side) and _alike(side[1], 2 * bend, 1.1) and goes_on


@inlined
def _is_in_arc(bend: float, side: Side) -> bool:
    return _alike(2 * side[1], bend, 1.1) or (_is_arc(side) and _alike(side[1], bend, 1.1))


@inlined
def _lean(side: Side) -> float:
    """The angle from the first segment to the round that it belongs to, or 0 if there is none."""
    if _is_arc(side) or (side[1] * side[3] > 0 and _alike(side[0], side[2], _MANY_BENDS)):
        return side[1] * side[0] / (side[0] + side[2])
    return 0.0
