"""The curve schemes written plainly from the papers, with each point's parameter beside it."""

import numpy as np
from hypothesis import strategies as st
from scipy.spatial import KDTree

import subdivkit as sk
from subdivkit.kernels.masks.ternary import rows

SCHEMES = [sk.CornerCut(), sk.NonlinearFourPoint(), sk.Ternary()]
SQUARE = np.array([(0.0, 0.0), (1.0, 0.0), (1.0, 1.0), (0.0, 1.0)])
KINDS = ("smooth", "noisy", "spiked", "alternating", "uneven")


def scheme_name(scheme):
    return type(scheme).__name__


def polygon(kind, count, dimension=3, seed=0):
    random = np.random.default_rng(seed)
    if kind == "noisy":
        return random.normal(size=(count, dimension))
    if kind == "uneven":
        steps = random.normal(size=(count, dimension)) * 10 ** random.uniform(-2, 1, (count, 1))
        return np.cumsum(steps, axis=0)
    points = np.zeros((count, dimension))
    if kind == "smooth":
        angle = np.arange(count) * 2 * np.pi / count
        points[:, 0], points[:, 1] = 2 * np.cos(angle), np.sin(angle)
        points[:, -1] += 0.3 * np.sin(2 * angle + random.uniform(0, 6))
    else:
        points[:, 0] = np.arange(count)
        points[:, 1] = (-1) ** np.arange(count) if kind == "alternating" else 0
        points[random.integers(count), -1] += 3 * (kind == "spiked")
    return points


polygons = st.builds(
    polygon, st.sampled_from(KINDS), st.integers(3, 12), st.integers(2, 4), st.integers(0, 999)
)


def _interleave(*columns):
    return np.stack(columns, axis=1).reshape(-1, *columns[0].shape[1:])


def _keep_ends(old, new):
    return np.concatenate([old[:1], new, old[-1:]])


def _cut(points, parameters, period, alpha, beta):
    table = np.column_stack([points, parameters])
    ahead = np.roll(table, -1, axis=0)
    ahead[-1, -1] += period
    start, end = (table, ahead) if period else (table[:-1], ahead[:-1])
    cuts = (np.reshape(cut, (-1, 1)) for cut in (alpha, beta))
    new = _interleave(*((1 - cut) * start + cut * end for cut in cuts))
    new = new if period else _keep_ends(table, new)
    return new[:, :-1], new[:, -1]


def cut_corners(points, scheme, levels, closed):
    parameters, period = np.arange(float(len(points))), len(points) * closed
    cuts = [scheme.alpha, scheme.beta]
    for level in range(levels):
        edges = len(points) - (not closed)
        now = [cut(level, edges) if callable(cut) else cut for cut in cuts]
        points, parameters = _cut(points, parameters, period, *now)
        for index, cut in enumerate(cuts):
            if isinstance(cut, tuple):
                cuts[index] = (*(() if closed else cut[:1]), *np.repeat(cut, 2))
    return points, parameters


def ternary(points, scheme, levels, closed):
    for _ in range(levels):
        if closed:
            padded = np.take(points, range(-1, len(points) + 2), axis=0, mode="wrap")
        else:
            padded = np.vstack([2 * points[0] - points[1], points, 2 * points[-1] - points[-2]])
        stencils = np.lib.stride_tricks.sliding_window_view(padded, 4, axis=0)
        new = _interleave(*(stencils @ row for row in rows(scheme)))
        points = new if closed else _keep_ends(points, new[1:])
    return points, np.arange(len(points)) / 3**levels


def _lagrange(alpha, beta):
    """(5)"""
    return np.array(
        [
            -3 * (4 * beta + 3) / (64 * (alpha**2 + alpha) * (alpha + beta + 1)),
            3 * (4 * alpha + 1) * (4 * beta + 3) / (64 * alpha * (beta + 1)),
            (4 * alpha + 1) * (4 * beta + 3) / (64 * beta * (alpha + 1)),
            -3 * (4 * alpha + 1) / (64 * (beta**2 + beta) * (alpha + beta + 1)),
        ]
    )


def _annihilator(before, middle, after):
    """(8)"""
    num = (before @ middle) * (after @ after) - (before @ after) * (after @ middle)
    den = (before @ before) * (after @ after) - (before @ after) ** 2
    return 0.5 if num * den == 0 else abs(num / den)


def nonlinear_closed(points, rho, levels):
    """Definition 11 as printed, for points in general position."""
    for level in range(levels):
        limit, new = 1 + rho / 2**level, []
        for index in range(len(points)):
            stencil = np.take(points, range(index - 1, index + 3), axis=0, mode="wrap")
            edges = np.diff(stencil, axis=0)
            a, b = _annihilator(*edges), _annihilator(*edges[::-1])
            root = np.sqrt(a * (a + 1) * b * (b + 1))
            ratios = 1 / (a + root / (b + 1)), 1 / (b + root / (a + 1))
            alpha, beta = np.clip(ratios, 1 / limit, limit)
            new += [_lagrange(alpha, beta) @ stencil, _lagrange(beta, alpha)[::-1] @ stencil]
        points = np.array(new)
    return points


def refined(points, scheme, levels, closed):
    """Points and parameters. The non-linear scheme's branches make the kernel its own reference."""
    if isinstance(scheme, sk.CornerCut):
        return cut_corners(points, scheme, levels, closed)
    if isinstance(scheme, sk.Ternary):
        return ternary(points, scheme, levels, closed)
    new = sk.refine_curve(points, scheme, levels, closed=closed, bounds=False).points
    index, scale = np.arange(len(new)), 2**levels
    if closed or levels == 0:
        return new, (index + (scale - 1) / 2) / scale
    return new, np.clip((index - 0.5) / scale, 0, len(points) - 1)


def true_distances(points, scheme, result, closed, deeper):
    """Per point of `result`: the parametric distance of its two segments from a deeper level."""
    period = len(points) if closed else None
    parameters = refined(points, scheme, result.levels, closed)[1]
    fine, fine_parameters = refined(points, scheme, result.levels + deeper, closed)
    places = np.concatenate([fine_parameters, parameters])

    def along(at, polyline):
        return np.stack([np.interp(places, at, c, period=period) for c in polyline.T], axis=1)

    gaps = np.linalg.norm(along(fine_parameters, fine) - along(parameters, result.points), axis=1)
    if closed:
        places = (places - parameters[0]) % period + parameters[0]
    per_segment = np.zeros(len(parameters))
    np.maximum.at(per_segment, np.searchsorted(parameters, places, "right") - 1, gaps)
    before = np.roll(per_segment, 1)
    before[0] *= closed
    return np.maximum(per_segment, before)


def distances_to(points, polyline, closed):
    """From each of `points` to a polyline. Of a long one, only the nearest segments are tried."""
    polyline = np.asarray(polyline, float)
    start, edge = polyline, np.roll(polyline, -1, axis=0) - polyline
    edge[-1] *= closed
    near = np.arange(len(start))[None]
    if len(start) * len(points) > 2_000_000:
        lengths = np.linalg.norm(edge, axis=1)
        parts = np.ceil(lengths / lengths.mean()).astype(int)
        segment = np.repeat(near[0], parts)
        share = (np.arange(len(segment)) - (np.cumsum(parts) - parts)[segment] + 0.5) / parts[
            segment
        ]
        near = segment[KDTree(start[segment] + share[:, None] * edge[segment]).query(points, 16)[1]]
    offset, edge = points[:, None] - start[near], edge[near]
    share = (offset * edge).sum(-1) / np.maximum((edge * edge).sum(-1), 1e-300)
    return np.linalg.norm(offset - share.clip(0, 1)[..., None] * edge, axis=-1).min(axis=1)


def set_distances(coarse, dense, closed):
    """Per segment of `coarse`, its distance from `dense`; and the largest distance back."""
    coarse, dense = np.asarray(coarse, float), np.asarray(dense, float)
    edge = np.roll(coarse, -1, axis=0) - coarse
    edge[-1] *= closed
    along = coarse[:, None] + np.linspace(0, 1, 9)[:, None] * edge[:, None]
    out = distances_to(along.reshape(-1, coarse.shape[1]), dense, closed).reshape(-1, 9).max(axis=1)
    return out, distances_to(dense, coarse, closed).max()
