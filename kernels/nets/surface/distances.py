"""How far each quad of the output is from a finer grid of reference points."""

import math
from typing import NamedTuple

from ...geometry import Array
from ...runtime.jit import in_place
from ...runtime.vectors import dot, lerp, load, subtract


class Nodes(NamedTuple):
    """One direction of the reference points: their parameters, and the node at each vertex."""

    parameters: Array
    vertices: Array


@in_place
def add_distances(reference: Array, corners: Array, s: Nodes, t: Nodes, out: Array) -> None:
    """Add each bilinear quad's largest distance from its reference points, and its twist."""
    for j in range(out.shape[0]):
        bottom, top = t.vertices[j], t.vertices[j + 1]
        per_t = 1 / (t.parameters[top] - t.parameters[bottom])
        for i in range(out.shape[1]):
            left, right = s.vertices[i], s.vertices[i + 1]
            per_s = 1 / (s.parameters[right] - s.parameters[left])
            a, b = load(corners[j], i), load(corners[j], i + 1)
            d, c = load(corners[j + 1], i), load(corners[j + 1], i + 1)
            largest = 0.0
            for row in range(bottom, top + 1):
                q = (t.parameters[row] - t.parameters[bottom]) * per_t
                start, stop, points = lerp(a, d, q), lerp(b, c, q), reference[row]
                for column in range(left, right + 1):
                    p = (s.parameters[column] - s.parameters[left]) * per_s
                    away = subtract(load(points, column), lerp(start, stop, p))
                    largest = max(largest, dot(away, away))
            twist = subtract(subtract(c, d), subtract(b, a))
            out[j, i] += math.sqrt(largest) + math.sqrt(dot(twist, twist)) / 4
