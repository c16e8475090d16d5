"""The map between score time and clock time."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rhythmtx.core.arrays import Floats


@dataclass(frozen=True, eq=False)
class TempoMap:
    """Straight lines through at least two knots; the outer tempos continue for ever."""

    quarters: Floats  # (knots,) strictly ascending
    seconds: Floats  # (knots,) strictly ascending

    @classmethod
    def steady(cls, tempo: float, origin: float = 0.0) -> TempoMap:
        """`tempo` quarters a minute, with position 0 at `origin` seconds."""
        return cls(np.array([0.0, 1.0]), np.array([origin, origin + 60.0 / tempo]))

    def to_seconds(self, quarters: ArrayLike) -> Floats:
        return _extrapolate(quarters, self.quarters, self.seconds)

    def to_quarters(self, seconds: ArrayLike) -> Floats:
        return _extrapolate(seconds, self.seconds, self.quarters)


def _extrapolate(points: ArrayLike, xs: Floats, ys: Floats) -> Floats:
    x = np.asarray(points, dtype=np.float64)
    left = np.clip(np.searchsorted(xs, x, side="right") - 1, 0, len(xs) - 2)
    slope = (ys[left + 1] - ys[left]) / (xs[left + 1] - xs[left])
    return np.asarray(ys[left] + slope * (x - xs[left]))
