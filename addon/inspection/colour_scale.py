"""The heat map's logarithmic scale: bounds are spread over several powers of ten."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...kernels.geometry import Array

# From near to far. It grows lighter all the way, so that it reads without colour vision too, and
# avoids the orange of selected points.
RAMP = (
    (0.20, 0.12, 0.42),
    (0.18, 0.36, 0.64),
    (0.12, 0.60, 0.62),
    (0.42, 0.80, 0.42),
    (0.90, 1.00, 0.55),
)
NO_LIMIT = (1.0, 0.1, 0.8)
_WIDEST_RATIO = 1000.0
_NARROWEST_RATIO = 4.0


class ColourScale(NamedTuple):
    low: float
    high: float

    @classmethod
    def covering(cls, bounds: Sequence[Array]) -> "ColourScale":
        """From nearly the least of all finite bounds to the largest."""
        values = np.concatenate(bounds)
        values = values[np.isfinite(values) & (values > 0)]
        if len(values) == 0:
            return cls(1 / _NARROWEST_RATIO, 1.0)
        low, high = float(np.quantile(values, 0.02)), float(values.max())
        return cls(min(max(low, high / _WIDEST_RATIO), high / _NARROWEST_RATIO), high)

    def value_at(self, share: float) -> float:
        return float(self.low * (self.high / self.low) ** share)

    def colours(self, bound: Array) -> Array:
        """One RGBA row per bound."""
        finite = np.isfinite(bound)
        clipped = np.clip(np.where(finite, bound, self.high), self.low, self.high)
        share = np.log(clipped / self.low) / math.log(self.high / self.low)
        colours = np.ones((len(bound), 4), np.float32)
        for channel, stops in enumerate(zip(*RAMP, strict=True)):
            colours[:, channel] = np.interp(share, np.linspace(0, 1, len(RAMP)), stops)
        colours[~finite, :3] = NO_LIMIT
        return colours
