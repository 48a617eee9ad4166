"""One way to read the curves as a net, and what it costs the drawing."""

from typing import NamedTuple

import numpy as np

from ...geometry import Array
from ..families import Grid, Patchwork, crossings_of
from ..vectors import in_words, norms
from .paths import Paths, sentence
from .strokes import listed


class Gap(NamedTuple):
    """The largest distance between curves that were taken to meet."""

    width: float
    curves: list[int]
    point: Array


class Attempt(NamedTuple):
    net: Grid | Patchwork
    paths: Paths
    gap: Gap
    # Per curve: the length that is no part of the surface.
    trimmed: Array
    # Whether a net that is no grid might lose less.
    doubtful: bool = False

    @property
    def loss(self) -> float:
        return self.gap.width + float(self.trimmed.sum())

    def warnings(self) -> list[str]:
        paths, found = self.paths, []
        if paths.sketch.singles:
            found.append(f"Left out for having no length: {listed(paths.sketch.singles)}.")
        if self.gap.width > paths.drawing_error:
            found.append(
                f"{paths.names(self.gap.curves)} miss each other by {self.gap.width:.3g} near "
                f"{in_words(self.gap.point, paths.size)}, and were pulled together. Make them "
                "meet, or lower the snap distance."
            )
        if (mended := max(paths.strokes, key=lambda stroke: stroke.gap)).gap > paths.drawing_error:
            found.append(
                f"A gap of {mended.gap:.3g} in {mended.label} was closed. Make its ends meet, or "
                "lower the snap distance."
            )
        cut = np.flatnonzero(self.trimmed > paths.drawing_error)
        if len(cut):
            cut = cut[np.argsort(-self.trimmed[cut], kind="stable")]
            found.append(
                f"A length of {'up to ' * (len(cut) > 1)}{self.trimmed[cut[0]]:.3g} was trimmed "
                f"from {paths.names(cut)}, near {self._loosest_end(cut[0])}. "
                "To keep it, draw a curve across the ends, or set Loose "
                "Ends to Cover."
            )
        if paths.sketch.planes is not None and len(planes := paths.sketch.planes):
            depths = (planes[:, 3] - paths.pieces[:, 0] @ planes[:, :3].T).max(axis=1)
            if depths.max() > paths.drawing_error:
                curve = np.searchsorted(paths.offsets, depths.argmax(), "right") - 1
                found.append(
                    f"{paths.names([int(curve)])} swings {depths.max():.3g} through a plane that "
                    "the net rests on, and the surface stops at that. If it is meant to, turn off "
                    "Keep Flat."
                )
        return [sentence(text) for text in found]

    def _loosest_end(self, curve: int) -> str:
        """The point of a curve that is furthest from all crossings."""
        points, crossings = self.paths.strokes[curve].points, crossings_of(self.net)
        points = points[np.linspace(0, len(points) - 1, 16).astype(np.int64)]
        return in_words(
            max(points, key=lambda point: norms(crossings - point).min()), self.paths.size
        )
