"""The figures that combine the default model's scores. `make priors` fits them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from rhythmtx.core.arrays import Floats


class Weights(NamedTuple):
    """The defaults are where fitting starts; see training/weight_fitting.py. Costs are in nats."""

    # Finding the sections.
    nested: float = 0.3  # the share of belief that a reading with the same bars and pulse gets
    same_pulse: float = 0.01
    pace: float = 0.65  # the power of an interval's length by which its group counts
    trend: float = 60.0  # the cost of moving the usual tempo by a sixth of an octave
    sway: float = 0.7  # a group's cost for being that far from the usual tempo
    drift: float = 2.0  # and the cost of getting there
    switch: float = 360.0  # the cost of another reading
    switch_paused: float = 50.0  # the same after a long pause
    pause: float = 1.5  # seconds without an onset that are halfway to such a pause
    switch_seam: float = 25.0  # the same where another piece or metre surely begins
    seam: float = 22.0  # and more for each nat of its doubt
    same_tempo: float = 0.7  # factors of those costs where only the metre changes,
    rescaled: float = 2.5  # and where the same pulse may just be written in other values
    length: float = 0.1  # the power of a section's length by which its reading's odds count
    alike: float = 0.7  # the cost of an octave between neighbouring sections' tempos
    change: float = 0.5  # and of another reading, for each nat of doubt that another piece begins

    # Choosing a reading: the log of its share of the belief, and then the signs in trials.py.
    reading_odds: tuple[float, ...] = (
        *(1.0, 1.0, 5.0, 4.0, 0.3, 1.5, -25.0, 6.0),
        *(0.5, 2.0),
        *(0.0, 0.3, -0.5, 0.3, -1.7, 0.3, -1.0),
    )

    # Decoding the bars. The first are powers of the network's probabilities:
    in_beat: float = 0.15  # of an eighth's place in its beat,
    beat: float = 0.1  # of the beat's in a bar or half of one,
    half: float = 0.05  # and of the half's, which says the least
    sung: float = 0.3  # a factor of those in a song, whose syncopations mislead for bars on end
    opening: float = 2.7  # more for a piece's first note, whose place says the most
    closing: float = 1.0  # and for its last
    slot: float = 0.5
    timing: float = 0.3  # the power of the interval's likelihood at the smoothed tempo
    timing_strict: float = 0.8  # more in strict time
    linger: float = 2.0  # under rubato, for each nat that a value is shorter than it was played
    spread: float = 1.5  # and for a chord that is a little spread
    restruck: float = 5.0  # the cost of a chord in which one key is struck twice
    quintuplet: float = 2.0  # the cost of one under rubato, where a hurried beat sounds the same
    figures: float = 4.0
    cut: float = 12.0  # the cost of a bar that ends early
    cut_paused: float = 1.0  # less for each doubling of the interval beyond a quarter
    piece: float = 0.5  # the power of the piece-specific prior
    repeat_value: float = 0.5  # the powers of what repeats say
    repeat_place: float = 0.2
    steady: float = 1.5  # the power of the beam search's values, in strict time
    steady_network: float = 0.3  # and the share that is then left to the network's
    search_place: float = 0.2  # powers of the network's probabilities within that search
    search_value: float = 0.25

    # The search with a click.
    clicked_place: float = 0.15  # powers of the network's probabilities
    clicked_value: float = 0.3
    laid_on: float = 1.3  # the factor by which errors widen between beats that follow the player
    laid_on_freedom: float = 3.0  # Student's degrees of freedom for those,
    laid_on_network: float = 2.0  # and the factor by which the network then counts for more

    # Corrections.
    taught: float = 0.55  # beside a moved bar line, the chance that the network is out of step
    reach: float = 60.0  # bars over which that falls by a factor of e
    doubt: float = 0.05  # and how much sooner, for each doubtful value

    # A bar's confidence, by `confidence.bar_signs`.
    bar_odds: tuple[float, ...] = (0.0,) * 21

    def fit(self, signs: Floats) -> float:
        """Nats for the signs of `trials.tried`."""
        return float(signs @ self.reading_odds[1 : 1 + len(signs)])

    @classmethod
    def of(cls, stored: Mapping[str, Any]) -> Weights:
        """From a model file's section, which has an array for each field."""
        fields: dict[str, Any] = {
            name: tuple(array.tolist()) if array.ndim else float(array)
            for name, array in stored.items()
        }
        return cls(**fields)
