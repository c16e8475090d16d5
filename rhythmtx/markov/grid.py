"""The positions that a Markov model knows, and what each family makes of onsets on them."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from rhythmtx.core.arrays import Ints
from rhythmtx.core.errors import SettingError
from rhythmtx.markov.registry import Model

RESOLUTIONS = (1, 2, 3, 4, 6, 8, 12, 24)
MAX_POSITIONS = 96
MAX_PATTERN_POSITIONS = 10
MAX_SHIFT = 7
MAX_CELLS = 1_100_000
MAX_MODIFIED_POSITIONS = 48


@dataclass(frozen=True)
class TatumGrid:
    """The paper's is sixteenths in a bar of two quarters."""

    resolution: int = 4  # ticks a quarter
    bar: int = 8  # ticks

    def __post_init__(self) -> None:
        if self.resolution not in RESOLUTIONS:
            choices = ", ".join(map(str, RESOLUTIONS))
            raise SettingError(f"the grid must be one of {choices} positions a quarter")
        if not 2 <= self.bar <= MAX_POSITIONS:
            raise SettingError(f"a bar must hold 2 to {MAX_POSITIONS} positions, not {self.bar}")

    @classmethod
    def of(cls, resolution: int, bar_quarters: Fraction | float) -> TatumGrid:
        bar = bar_quarters * resolution
        if bar % 1 != 0:
            raise SettingError(f"a bar of {bar_quarters} quarters does not end on the grid")
        return cls(resolution, int(bar))

    @property
    def bar_quarters(self) -> Fraction:
        return Fraction(self.bar, self.resolution)

    @property
    def max_shift(self) -> int:
        return min(self.bar - 1, MAX_SHIFT)

    def alphabet(self, family: str) -> int:
        """How many symbols a family has."""
        return int(2**self.bar - 1) if family == "Pat" else self.bar

    def symbols(self, family: str, ticks: Ints) -> Ints:
        """Ascending onsets as values less one, positions, or bars' bit masks less one."""
        if family == "Note":
            return np.asarray((np.diff(ticks) - 1) % self.bar)
        bars, positions = np.divmod(ticks, self.bar)
        if family == "Met":
            return np.asarray(positions)
        openings = np.flatnonzero(np.diff(bars, prepend=bars[0] - 1))
        return np.asarray(np.add.reduceat(1 << positions, openings) - 1)

    def obstacle(self, model: Model) -> str | None:
        """Why the model is too large to run on this grid, if it is."""
        opening = f"{model.name} is too large for {self.bar} positions a bar"
        alphabet = self.alphabet(model.family)
        if model.family == "Pat" and self.bar > MAX_PATTERN_POSITIONS:
            return (
                f"{opening}: they make {alphabet:,} patterns, and pattern models take at most "
                f"{MAX_PATTERN_POSITIONS} positions; use NoteMM or MetMM"
            )
        if (cells := alphabet ** (model.order + 1)) > MAX_CELLS:
            return f"{opening}: its table would have {cells:,} cells; use a lower order"
        if model.modified and self.bar > MAX_MODIFIED_POSITIONS:
            return f"{opening}: shifts and divisions take at most {MAX_MODIFIED_POSITIONS}"
        return None

    def check(self, model: Model) -> None:
        if obstacle := self.obstacle(model):
            raise SettingError(obstacle)
