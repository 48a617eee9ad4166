"""Other control points for the same curves, each a weighted mean of a few old ones."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..geometry import Array, Carry, CurveData, Domain
from ..runtime.memo import Memo


@dataclass(frozen=True, eq=False)
class Resampling:
    # (new points, k): old points, of which the first starts the old edge, and their weights.
    sources: Array
    weights: Array
    offsets: Array

    @cached_property
    def nearest(self) -> Array:
        """Per new point: the old one with the largest weight."""
        nearest: Array = np.take_along_axis(self.sources, self.weights.argmax(1)[:, None], 1)[:, 0]
        return nearest

    def curves(self, old: CurveData, positions: Array, stage: str, memo: Memo) -> CurveData:
        """`old` with these new `positions`."""
        attributes = {
            name: replace(
                item,
                values=memo(
                    (stage, name), Resampling.values, self, item.values, item.domain, item.carry
                ),
            )
            for name, item in old.attributes.items()
        }
        return CurveData(positions, self.offsets, old.cyclic, attributes)

    def values(self, old: Array, domain: Domain = "POINT", carry: Carry = Carry.POSITION) -> Array:
        if domain != "POINT":
            return old if domain == "CURVE" else old[self.sources[:, 0]]
        nearest: Array = old[self.nearest]
        if carry is Carry.MARK:  # It stays on the new point that is most like its old one.
            order = np.lexsort((-self.weights.max(axis=1), self.nearest))
            nearest[order[1:][np.diff(self.nearest[order]) == 0]] = 0
        if carry in (Carry.MARK, Carry.INHERIT) or old.dtype.kind != "f":
            return nearest
        own, rows = nearest.reshape(len(nearest), 1, -1), old.reshape(len(old), -1)[self.sources]
        if carry is Carry.UNIT and rows.shape[2] == 4:  # q and -q are one rotation.
            rows = np.where((rows * own).sum(axis=2, keepdims=True) < 0, -rows, rows)
        new = own[:, 0] + np.einsum("nk,nkc->nc", self.weights, rows - own)
        if carry is Carry.UNIT:
            lengths = np.linalg.norm(new, axis=1, keepdims=True)
            new = np.where(lengths < 1e-6, own[:, 0], new / np.maximum(lengths, 1e-6))
        blended: Array = new.reshape(nearest.shape).astype(old.dtype)
        return blended
