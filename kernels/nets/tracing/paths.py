"""The curves of a net in one table of cubic pieces."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from ...errors import RefineError
from ...geometry import Array
from ..vectors import dots, norms, units
from .smoothing import smoothed
from .strokes import Form, Sketch, listed

# By default, curves may miss each other by this share of the net, and of a typical cell.
_SNAP_SHARES = 0.03, 0.3
# The same for what may be moved or trimmed away without a warning.
_ERROR_SHARES = 0.01, 0.05


class CurveError(RefineError):
    """An error about some of the input's `curves`."""

    curves: tuple[int, ...] = ()


class Paths:
    """A place on a curve is the number of its piece within the curve, plus the share of that."""

    def __init__(self, sketch: Sketch) -> None:
        self.sketch, self.size = sketch, sketch.size
        self.strokes = [smoothed(stroke, sketch) for stroke in sketch.strokes]
        self.pieces = np.concatenate([stroke.pieces for stroke in self.strokes])
        self.offsets = np.cumsum([0, *(len(stroke.pieces) for stroke in self.strokes)])
        self.cyclic = np.array([stroke.cyclic for stroke in self.strokes])

    @property
    def smooth(self) -> bool:
        """Whether these are splines, with no polygon among them but straight lines."""
        forms = {
            item.form for item in self.strokes if item.form is Form.SPLINE or len(item.points) > 2
        }
        return forms == {Form.SPLINE}

    @property
    def default_snap(self) -> float:
        return self._share(*_SNAP_SHARES)

    @property
    def drawing_error(self) -> float:
        return self._share(*_ERROR_SHARES) + self.sketch.exact

    @cached_property
    def lengths(self) -> Array:
        return np.diff(self._walked[self.offsets])

    def length_to(self, curves: Array, places: Array) -> Array:
        """From the start of each curve. Places may lie turns away on a cyclic one."""
        rounds, rest = np.divmod(places, self.counts(curves))
        starts = self.offsets[curves]
        walked = np.interp(starts + rest, np.arange(len(self._walked)), self._walked)
        lengths: Array = walked - self._walked[starts] + rounds * self.lengths[curves]
        return lengths

    def place_at(self, curves: Array, lengths: Array) -> Array:
        """The reverse of `length_to`."""
        rounds, rest = np.divmod(lengths, self.lengths[curves])
        starts = self.offsets[curves]
        places = np.interp(self._walked[starts] + rest, self._walked, np.arange(len(self._walked)))
        found: Array = places - starts + rounds * self.counts(curves)
        return found

    def kinks(self, degrees: float) -> tuple[Array, Array, Array]:
        """The curve, the place and the angle of each joint that turns by more than `degrees`."""
        curves = np.repeat(np.arange(len(self.cyclic)), np.diff(self.offsets))
        places = np.arange(len(curves)) - self.offsets[curves]
        before, after = (units(self.at(curves, places + step)[1]) for step in (-1e-4, 1e-4))
        angles = np.degrees(np.arccos(np.clip(dots(before, after), -1, 1)))
        sharp = (angles > degrees) & ((places > 0) | self.cyclic[curves])
        return curves[sharp], places[sharp].astype(np.float64), angles[sharp]

    def names(self, curves: Iterable[int]) -> str:
        return listed(self.strokes[curve] for curve in dict.fromkeys(curves))

    def error(self, curves: Iterable[int], message: str) -> CurveError:
        """The curves' names take the place of {} in the message."""
        curves = list(curves)
        error = CurveError(sentence(message.replace("{}", self.names(curves))))
        error.curves = tuple(member for curve in curves for member in self.strokes[curve].members)
        return error

    @cached_property
    def _walked(self) -> Array:
        return np.append(0.0, np.cumsum(norms(self.pieces[:, 1:].sum(axis=1))))

    def _share(self, of_net: float, of_cell: float) -> float:
        cell = 2 * float(self._walked[-1]) / len(self.cyclic) ** 2
        return min(of_net * self.size, of_cell * cell)

    def counts(self, curves: Array) -> Array:
        counts: Array = self.offsets[curves + 1] - self.offsets[curves]
        return counts

    def inside(self, curves: Array, places: Array) -> Array:
        """The places, wrapped around cyclic curves and held within the ends of others."""
        counts = self.counts(curves)
        return np.where(self.cyclic[curves], places % counts, np.clip(places, 0, counts))

    def at(self, curves: Array, places: Array) -> tuple[Array, Array]:
        """Points and derivatives."""
        places = self.inside(curves, places)
        piece = np.minimum(places.astype(np.int64), self.counts(curves) - 1)
        x = (places - piece)[..., None]
        a, b, c, d = np.moveaxis(self.pieces[self.offsets[curves] + piece], -2, 0)
        return a + x * (b + x * (c + x * d)), b + x * (2 * c + 3 * x * d)


def sentence(text: str) -> str:
    return text[0].upper() + text[1:]
