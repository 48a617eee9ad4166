"""A polynomial through one point, fitted to its neighbours by weighted least squares."""

import math
from typing import NamedTuple

import numpy as np

from ..geometry import Array
from ..runtime.jit import inlined, kernel

# The terms of a plane, a quadratic and a cubic, beside the constant.
LINEAR_TERMS, QUADRATIC_TERMS, CUBIC_TERMS = 2, 5, 9


class Table(NamedTuple):
    """Room for one fit. A row is a neighbour."""

    # (rows, 3): x, y and z, measured from the point.
    offsets: Array
    weights: Array
    # The weighted terms, then the weighted heights; once fitted, made orthogonal in turn.
    columns: Array
    # [i, j]: how much of column i was taken from column j. [i, i]: the square of column i.
    shares: Array
    # One number per term.
    solution: Array


class Fit(NamedTuple):
    rows: int
    # The terms that were asked for, and those that the neighbours determine.
    asked: int
    terms: int
    # The polynomial is one of u = a x and v = b x + c y, which spread the neighbours evenly.
    a: float
    b: float
    c: float
    # The sum of the squares of the weighted residuals.
    misfit: float


@kernel
def empty_table(rows: int) -> Table:
    size = CUBIC_TERMS + 1
    columns, shares = np.empty((size, rows)), np.empty((size, size))
    return Table(np.empty((rows, 3)), np.empty(rows), columns, shares, np.empty(size))


@inlined
def fit(table: Table, rows: int, asked: int, least: float) -> Fit:
    """Lowers the degree until each term differs from all earlier ones by the share `least`."""
    a, b, c = _even_axes(table, rows)
    columns = table.columns
    for row in range(rows):
        x, y, weight = table.offsets[row, 0], table.offsets[row, 1], table.weights[row]
        u, v = a * x, b * x + c * y
        columns[0, row], columns[1, row] = weight * u, weight * v
        if asked == CUBIC_TERMS:
            uu, uv, vv = weight * u * u, weight * u * v, weight * v * v
            columns[2, row], columns[3, row], columns[4, row] = uu, uv, vv
            columns[5, row], columns[6, row] = uu * u, uu * v
            columns[7, row], columns[8, row] = vv * u, vv * v
        columns[asked, row] = weight * table.offsets[row, 2]
    terms = posed = _orthogonalise(table, rows, asked, least)
    if LINEAR_TERMS < posed < CUBIC_TERMS:
        terms = QUADRATIC_TERMS if posed >= QUADRATIC_TERMS else LINEAR_TERMS
    misfit = 0.0
    for row in range(rows):
        misfit += columns[asked, row] ** 2
    for term in range(terms, posed):
        misfit += table.shares[term, asked] ** 2 * table.shares[term, term]
    return Fit(rows, asked, terms, a, b, c, misfit)


@inlined
def _even_axes(table: Table, rows: int) -> tuple[float, float, float]:
    xx = xy = yy = 1e-300
    for row in range(rows):
        weight = table.weights[row]
        x, y = weight * table.offsets[row, 0], weight * table.offsets[row, 1]
        xx, xy, yy = xx + x * x, xy + x * y, yy + y * y
    c = 1 / math.sqrt(max(yy - xy * (xy / xx), 1e-14 * (xx + yy)))
    return 1 / math.sqrt(xx), -c * xy / xx, c


@inlined
def _orthogonalise(table: Table, rows: int, terms: int, least: float) -> int:
    """Modified Gram-Schmidt. Returns how many terms are independent of those before them."""
    columns, shares = table.columns, table.shares
    for term in range(terms):
        square = taken = 0.0
        for row in range(rows):
            square += columns[term, row] * columns[term, row]
        for earlier in range(term):
            taken += shares[earlier, term] * shares[earlier, term] * shares[earlier, earlier]
        if not square > least * least * (square + taken):
            return term
        shares[term, term] = square
        for later in range(term + 1, terms + 1):
            product = 0.0
            for row in range(rows):
                product += columns[term, row] * columns[later, row]
            shares[term, later] = share = product / square
            for row in range(rows):
                columns[later, row] -= share * columns[term, row]
    return terms


@inlined
def add_derivatives(table: Table, found: Fit, factor: float, out: Array, point: int) -> None:
    """Add `factor` times the derivatives by x, y, xx, xy and yy."""
    solution = table.solution
    for term in range(CUBIC_TERMS - 1, -1, -1):
        solution[term] = factor * table.shares[term, found.asked] if term < found.terms else 0.0
        for later in range(term + 1, found.terms):
            solution[term] -= table.shares[term, later] * solution[later]
    u, v, uu, uv, vv = solution[0], solution[1], solution[2], solution[3], solution[4]
    a, b, c = found.a, found.b, found.c
    out[point, 0] += a * u + b * v
    out[point, 1] += c * v
    out[point, 2] += 2 * (a * a * uu + a * b * uv + b * b * vv)
    out[point, 3] += c * (a * uv + 2 * b * vv)
    out[point, 4] += 2 * c * c * vv


@inlined
def variances(table: Table, found: Fit, x: float, y: float) -> tuple[float, float]:
    """Of the height that the five derivatives give at (x, y): the variance if each neighbour's
    height has a variance of 1, and if each weighted height has."""
    u, v = found.a * x, found.b * x + found.c * y
    parts, shares = table.solution, table.shares
    parts[0], parts[1], parts[2], parts[3], parts[4] = u, v, u * u, u * v, v * v
    for term in range(found.terms):
        part = parts[term] if term < QUADRATIC_TERMS else 0.0
        for earlier in range(term):
            part -= shares[earlier, term] * parts[earlier]
        parts[term] = part
    plain = weighted = 0.0
    for term in range(found.terms):
        weighted += parts[term] ** 2 / shares[term, term]
        parts[term] /= shares[term, term]
    for row in range(found.rows):
        influence = 0.0
        for term in range(found.terms):
            influence += parts[term] * table.columns[term, row]
        plain += (influence * table.weights[row]) ** 2
    return plain, weighted


@inlined
def noise(table: Table, found: Fit) -> float:
    """The standard deviation of the heights that would explain the misfit."""
    expected = 0.0
    for row in range(found.rows):
        leverage = 0.0
        for term in range(found.terms):
            leverage += table.columns[term, row] ** 2 / table.shares[term, term]
        expected += table.weights[row] ** 2 * (1 - leverage)
    return math.sqrt(found.misfit / max(expected, 1e-300))
