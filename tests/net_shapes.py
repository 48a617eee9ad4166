"""Nets for the tests, and a plain Algorithm 3.12 to compare with."""

import numpy as np

import subdivkit as sk


def graph(height):
    return lambda s, t: np.stack(np.broadcast_arrays(s, t, height(s, t)), axis=-1).astype(float)


wave = graph(lambda s, t: np.sin(1.1 * s) * np.cos(0.9 * t))


def revolved(radius, height, rails):
    def surface(s, t):
        angle = 2 * np.pi * np.asarray(s) / rails
        columns = radius(t) * np.cos(angle), radius(t) * np.sin(angle), height(t)
        return np.stack(np.broadcast_arrays(*columns), axis=-1)

    return surface


def vase(rails=6):
    return revolved(lambda t: 1 + 0.4 * np.sin(1.3 * t), lambda t: 0.8 * t, rails)


def sphere(rails=6, cells=4):
    return revolved(
        lambda t: np.sin(np.pi * t / cells), lambda t: -np.cos(np.pi * t / cells), rails
    )


def torus(rails=6, rings=4):
    turn = 2 * np.pi / rings
    return revolved(lambda t: 2 + 0.7 * np.cos(turn * t), lambda t: 0.7 * np.sin(turn * t), rails)


def net_of(surface, cells=(4, 4), closed=(False, False)):
    return sk.Net(
        [lambda s, j=j: surface(s, j) for j in range(cells[1] + (not closed[1]))],
        [lambda t, i=i: surface(i, t) for i in range(cells[0] + (not closed[0]))],
        closed,
    )


def polylines(surface, cells=(4, 4), closed=(False, False), steps=12, overshoot=0.0):
    """The u curves and the v curves. A ring repeats its first point."""
    s, t = (
        np.linspace(-more, count + more, count * steps + 1)
        for count, more in zip(cells, overshoot * ~np.array(closed), strict=True)
    )
    return (
        [surface(s, j) for j in range(cells[1] + (not closed[1]))],
        [surface(i, t) for i in range(cells[0] + (not closed[0]))],
    )


def shuffled(lines, seed=0):
    random = np.random.default_rng(seed)
    return [lines[index][:: random.choice([-1, 1])] for index in random.permutation(len(lines))]


def reference(surface, cells, closed, cuts, levels, resolution, first=0):
    """F <- PF + QF - PQF on the tensor grid of all lines and samples, as (t, s, 3).

    `cuts` has a function (level, edges) -> (alpha, beta) for each direction. The net of the
    level `first` is read from `surface`.
    """
    picks, projections, grids = [], [], []
    for count, periodic, cut in zip(cells, closed, cuts, strict=True):
        lines = [np.arange(count + (not periodic), dtype=float)]
        for level in range(levels):
            old = np.append(lines[-1], lines[-1][0] + count) if periodic else lines[-1]
            shares = np.column_stack(np.broadcast_arrays(*cut(level, len(old) - 1), old[1:])[:2])
            new = (old[:-1, None] + shares * np.diff(old)[:, None]).ravel()
            lines.append(new if periodic else np.concatenate([[0], new, [count]]))
        samples = np.arange(count * resolution + (not periodic)) / resolution
        grid = np.concatenate([*lines, samples])
        starts = np.cumsum([0, *map(len, lines)])
        matrices = np.zeros((levels + 1, len(grid), len(grid)))
        for matrix, knots, start in zip(matrices, lines, starts, strict=False):
            for index, hat in enumerate(np.eye(len(knots))):
                period = count if periodic else None
                matrix[:, start + index] = np.interp(grid, knots, hat, period=period)
        picks.append(slice(starts[-1], None))
        projections.append(matrices[first:])
        grids.append(grid)
    values = np.moveaxis(surface(*np.meshgrid(*grids)), -1, 0)
    for p, q in zip(*projections, strict=True):
        values = values @ p.T + q @ values - q @ values @ p.T
    return np.moveaxis(values, 0, -1)[picks[1], picks[0]]


def as_grid(result):
    """The vertices as (t, s, 3), with a closed direction's first line repeated at its end."""
    ways = result._surface._t, result._surface._s
    shape = [len(way.samples(result.resolution)) for way in ways]
    numbers = np.empty(shape, int)
    column, row = np.round(result.parameters * result.resolution).astype(int).T
    for pole in np.flatnonzero(np.bincount(row)[row] == 1):
        numbers[row[pole]] = pole
    numbers[row, column] = np.arange(len(row))
    numbers = np.pad(numbers, [(0, int(way.closed)) for way in ways], "wrap")
    return result.vertices[numbers].astype(float), numbers


def true_distance(net, scheme, result, fine=6, level=7):
    """Per vertex, the largest distance of its quads, however drawn, from a deep level."""
    deep = sk.refine_net(net, scheme, level, resolution=result.resolution * fine, bounds=False)
    distance = np.zeros(len(result.vertices))
    add_quad_distances(*as_grid(result), as_grid(deep)[0], distance)
    return distance


def add_quad_distances(grid, numbers, limit, distance):
    fine = (len(limit) - 1) // (len(grid) - 1)
    twists = np.diff(np.diff(grid, axis=0), axis=1)
    quads = np.zeros((len(grid) - 1, grid.shape[1] - 1))
    for j, q in enumerate(np.linspace(0, 1, fine + 1)):
        rows = (1 - q) * grid[:-1] + q * grid[1:]
        for i, p in enumerate(np.linspace(0, 1, fine + 1)):
            there = limit[j::fine, i::fine][: len(quads), : quads.shape[1]]
            away = there - (1 - p) * rows[:, :-1] - p * rows[:, 1:]
            for fold in (0, min(p, q) - p * q, max(p + q - 1, 0) - p * q):
                quads = np.maximum(quads, np.linalg.norm(away - fold * twists, axis=2))
    for corner in (numbers[:-1, :-1], numbers[1:, :-1], numbers[:-1, 1:], numbers[1:, 1:]):
        np.maximum.at(distance, corner, quads)
