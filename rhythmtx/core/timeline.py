"""The map between score time and clock time."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rhythmtx.core.arrays import Floats

_INSTANT = 1 / 16  # quarters: the shortest value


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

    def halted(self, quarters: float, seconds: float) -> TempoMap:
        """With so many `seconds` more in the instant before position `quarters`."""
        knots = np.union1d(self.quarters, quarters + np.array([-1, -_INSTANT, 0, 1]))
        knots = knots[np.diff(knots, prepend=-np.inf) > 1e-6]
        return TempoMap(knots, self.to_seconds(knots) + seconds * (knots > quarters - 1e-6))


def _extrapolate(points: ArrayLike, xs: Floats, ys: Floats) -> Floats:
    x = np.asarray(points, dtype=np.float64)
    left = np.clip(np.searchsorted(xs, x, side="right") - 1, 0, len(xs) - 2)
    slope = (ys[left + 1] - ys[left]) / (xs[left + 1] - xs[left])
    return np.asarray(ys[left] + slope * (x - xs[left]))
