"""Performances drawn from the paper's timing model."""

import zlib
from dataclasses import dataclass

import numpy as np

from rhythmtx.core.arrays import Floats, Ints
from rhythmtx.core.errors import SettingError
from rhythmtx.core.settings import TEMPO_RANGE
from rhythmtx.markov.grid import TatumGrid
from rhythmtx.readers.paper_files import TimedPiece


@dataclass(frozen=True)
class Simulation:
    """The defaults are those of the paper's synthetic data."""

    tempo: float = 144.0  # quarters a minute
    noise: float = 0.04  # seconds: the deviation of each interval

    def __post_init__(self) -> None:
        if not TEMPO_RANGE[0] <= self.tempo <= TEMPO_RANGE[1]:
            raise SettingError("tempo must lie between {} and {}".format(*TEMPO_RANGE))
        if not 0 <= self.noise <= 1:
            raise SettingError(f"noise must lie between 0 and 1 second, not {self.noise}")


def simulate(
    name: str, ticks: Ints, grid: TatumGrid, simulation: Simulation, seed: int
) -> TimedPiece:
    """Whole bars are cut from any value longer than a bar."""
    values = grid.symbols("Note", ticks) + 1
    return TimedPiece(
        name,
        ticks[0] + np.concatenate(([0], np.cumsum(values))),
        play(values, grid.resolution, simulation, seed),
        grid.resolution,
        simulation.tempo,
        simulation.noise,
    )


def play(values: Ints | Floats, resolution: int, simulation: Simulation, seed: int) -> Floats:
    """The seconds of onsets that lie `values` ticks apart. The noise depends on notes and seed."""
    rng = np.random.default_rng((seed, zlib.crc32(values.astype("<i8").tobytes())))
    intervals = rng.normal(values * 60 / simulation.tempo / resolution, simulation.noise)
    return np.concatenate(([0.0], np.cumsum(intervals)))
