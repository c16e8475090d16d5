"""The two measures: wrong note values, and cross entropy. Positions are in quarter notes."""

import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from rhythmtx.core.arrays import Bools, Floats, Ints
from rhythmtx.core.rhythm import RESCALINGS
from rhythmtx.markov.markov import MarkovModel
from rhythmtx.markov.parameters import path_tallies, sequence_cells

SURE = 0.9
"""The confidence above which a note counts as one that the model is sure of."""


class Comparison(NamedTuple):
    """One piece's notes in the score's order. Every array has shape (notes,)."""

    name: str
    written: Floats
    found: Floats
    seconds: Floats
    bars: Ints  # from 1
    confidence: Floats | None  # in the interval that ends on the note

    def wrong(self) -> Bools:
        """(notes - 1,) whether each interval has the wrong value."""
        return np.asarray(np.abs(np.diff(self.written) - np.diff(self.found)) > 1e-6)

    def rescaled(self) -> "Comparison":
        """At the best single scale: with no click, quarters at 60 are eighths at 30."""
        options = (self._replace(found=self.found * scale) for scale in RESCALINGS)
        return min(options, key=lambda option: int(option.wrong().sum()))

    def counts(self) -> dict[str, int]:
        wrong = self.wrong()
        counts = {"errors": int(wrong.sum()), "notes": len(wrong)}
        if self.confidence is not None:
            sure = self.confidence[1:] > SURE
            counts |= {"sure": int(sure.sum()), "sure_right": int((sure & ~wrong).sum())}
        return counts

    def mistakes(self) -> list[dict[str, Any]]:
        """A row for each note whose value, up to the next onset, is wrong."""
        return [
            {
                "piece": self.name,
                "note": note + 1,
                "bar": int(self.bars[note]),
                "seconds": round(float(self.seconds[note]), 3),
                "written": _value(self.written, note),
                "found": _value(self.found, note),
                "played_seconds": round(float(self.seconds[note + 1] - self.seconds[note]), 3),
            }
            for note in np.flatnonzero(self.wrong()).tolist()
        ]


def _value(positions: Floats, note: int) -> str:
    return str(Fraction(positions[note + 1] - positions[note]).limit_denominator(1000))


def information(markov: MarkovModel, ticks: Ints) -> tuple[float, int]:
    """The bits that the generic model needs for these onsets, and how many symbols they are.

    Note-value models do not say where the first onset lies, so it is no symbol of theirs.
    """
    model, grid = markov.model, markov.grid
    symbols = len(ticks) - (model.family == "Note")
    if model.modified:  # many paths give the same onsets
        values = grid.symbols("Note", ticks) + 1
        log_emissions = np.where(values[:, None] == markov.values, 0.0, -1e6)
        decoder = markov.decoder(log_emissions, np.eye(grid.bar)[ticks[0] % grid.bar])
        return -decoder.log_evidence(markov.prior.weights) / math.log(2), symbols
    sequence, bits = grid.symbols(model.family, ticks), 0.0
    for tally in path_tallies(model):
        used = sequence if tally.order == model.order else sequence[: tally.order + 1]
        cells = sequence_cells(used, tally.order, grid.alphabet(model.family))
        bits -= float(np.log2(markov.parameters.table(tally).ravel()[cells]).sum())
    return bits, symbols
