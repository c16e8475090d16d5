"""The figures that combine the default model's scores. `make priors` fits them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple


class Weights(NamedTuple):
    """The defaults are where fitting starts; see training/weight_fitting.py. Costs are in nats."""

    # Log odds that are added to the network's for a reading.
    two_four: float = 0.3
    three_four: float = 0.0
    compound: float = 0.5
    slow_compound: float = -2.0  # a slow 6/8 reads well enough as 3/4, but a waltz not as 6/8
    rare: float = -1.0  # 3/8, 3/2 and 6/4
    slower: float = -0.2  # for each doubling of the quarter's length

    # Finding the sections.
    nested: float = 0.15  # the share of belief that a reading with the same bars and pulse gets
    same_pulse: float = 0.01
    pace: float = 0.65  # the power of an interval's length by which its group counts
    trend: float = 60.0  # the cost of moving the usual tempo by a sixth of an octave
    sway: float = 0.18  # a group's cost for being that far from the usual tempo
    drift: float = 2.0  # and the cost of getting there
    switch: float = 200.0  # the cost of another reading
    switch_paused: float = 28.0  # the same after a long pause
    pause: float = 1.5  # seconds without an onset that are halfway to such a pause
    same_tempo: float = 0.7  # factors of those costs where only the metre changes,
    rescaled: float = 2.5  # and where the same pulse may just be written in other values

    # Trying a reading: powers of what the trial shows for its mean group.
    tried_level: float = 3.0
    tried_value: float = 12.0
    tried_timing: float = 2.3
    tried_tuplets: float = 6.0  # triplets throughout read better in compound time
    tried_bar: float = 0.4  # for each doubling of the bar, as short ones are easier to be sure of
    tried_alike: float = 2.5  # nats for keeping to the tempo of the longest section

    # Decoding the bars. The first are powers of the network's probabilities.
    eighth: float = 0.15
    eighth_sung: float = 0.04  # the same in a song, whose syncopations mislead for bars on end
    opening: float = 1.5  # more for the take's first note, whose place says the most
    slot: float = 0.3
    plainness: float = 0.5  # of a slot's usual share, which the value has counted already
    timing: float = 0.3  # the power of the interval's likelihood at the smoothed tempo
    timing_strict: float = 0.8  # more in strict time
    quintuplet: float = 1.0  # the cost of one under rubato, where a hurried beat sounds the same
    figures: float = 4.0
    cut: float = 9.0  # the cost of a bar that ends early, on a beat
    cut_off_beat: float = 2.0  # more where that is no beat
    cut_strict: float = 4.0  # more in strict time
    cut_paused: float = 1.0  # less for each doubling of the interval beyond a quarter
    piece: float = 0.3  # the power of the piece-specific prior
    repeat_value: float = 0.5  # the powers of what repeats say
    repeat_place: float = 0.2
    steady: float = 1.5  # the power of the beam search's values, in strict time
    steady_network: float = 0.3  # and the share that is then left to the network's
    search_place: float = 0.2  # powers of the network's probabilities within that search
    search_value: float = 0.25
    clicked: float = 0.35  # and within the search with a click

    # Corrections.
    taught: float = 0.55  # beside a moved bar line, the chance that the network is out of step
    reach: float = 60.0  # bars over which that falls by a factor of e
    doubt: float = 0.05  # and how much sooner, for each doubtful value

    # Confidence: a reading's, as a power of its odds, and a bar's, by `confidence.bar_signs`.
    sharpness: float = 0.6
    bar_odds: tuple[float, ...] = (0.0,) * 16

    @classmethod
    def of(cls, stored: Mapping[str, Any]) -> Weights:
        """From a model file's section, which has an array for each field."""
        fields: dict[str, Any] = {
            name: tuple(array.tolist()) if array.ndim else float(array)
            for name, array in stored.items()
        }
        return cls(**fields)
