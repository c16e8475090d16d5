"""The numbers that combine the tracker's evidence.

Every value in this file is set by hand. `training/weight_fitting.py` starts from them, and writes
those that it moves to priors/tracker.json. A number is fitted if it stands there, and only then.
Costs are in nats.
"""

from __future__ import annotations

import json
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from rhythmtx.inference.beam.timing import Timing

FITTED = Path(__file__).parents[1] / "priors" / "tracker.json"


class Powers(NamedTuple):
    """How much each kind of evidence counts in the decoder. The defaults are for rubato."""

    value: float = 1.0  # the network's word on the value,
    slot: float = 0.5  # on the subdivision,
    in_beat: float = 0.15  # on the eighth's position in its beat,
    in_half: float = 0.1  # on the beat's in a bar or half of one,
    in_bar: float = 0.05  # and on the half's, which says the least
    ends: float = 2.7  # more for a piece's first note, whose position says the most
    pause: float = 0.6  # the network's word on time outside the beat,
    pause_cost: float = 1.5  # and the cost of such time besides
    interval: float = 0.3  # one interval's likelihood at the smoothed tempo
    steady: float = 0.0  # the Kalman filter's
    step: float = 0.5  # the score model's
    step_in_bar: float = 0.3  # and what the position in the bar adds to it
    repeat_value: float = 0.5  # what the same passage says elsewhere
    repeat_position: float = 0.2
    ngrams: float = 4.0
    linger: float = 2.0  # for each nat that a value is shorter than it was played
    spread: float = 1.5  # for a chord that is a little spread
    restruck: float = 5.0  # the cost of a chord in which one key is struck twice
    quintuplet: float = 2.0  # the cost of each note of one; a hurried beat sounds the same
    cut: float = 12.0  # the cost of an incomplete bar

    def towards(self, other: Powers, share: float) -> Powers:
        return Powers._make(a + share * (b - a) for a, b in zip(self, other, strict=True))


# In strict time the filter leads, and the network counts for less beside it.
_STRICT = Powers(
    value=0.4,
    slot=0.25,
    in_beat=0.1,
    in_half=0.07,
    in_bar=0.04,
    ends=1.5,
    pause=0.5,
    pause_cost=3.5,
    interval=0.1,
    steady=1.3,
    step=1.0,
    repeat_value=0.7,
    repeat_position=0.1,
    ngrams=1.5,
    linger=0.0,
    spread=0.0,
    quintuplet=0.3,
    cut=10.0,
)
# Against a click, the network's word on the subdivision is mostly the timing over again.
_CLICK = _STRICT._replace(
    value=0.3, slot=0.05, in_beat=0.15, interval=0.05, steady=1, step_in_bar=1
)


class Parameters(NamedTuple):
    rubato: Powers = Powers()
    strict: Powers = _STRICT
    click: Powers = _CLICK
    aligned: Powers = _CLICK._replace(value=0.6, slot=0.3, in_beat=0.3)  # to the player's beats
    aligned_errors: float = 1.3  # the factor by which errors widen between such beats
    barring: float = 0.2  # the power of the network in choosing among the bar lines of a click
    lone_pause: float = 0.3  # a factor of the chance of a pause, in a take that has no other
    breath: float = 2.0  # nats for a pause where a recorded line breathes after a long note
    sung: float = 0.3  # a factor of the network's word on a song, whose syncopations mislead it

    # The path through the hypotheses.
    nested: float = 0.3  # the share of an activation that goes to the same bars and tatum
    same_tatum: float = 0.01
    pace: float = 0.65  # the power of an interval's length by which its group counts
    trend: float = 60.0  # the cost of moving the usual tempo by a sixth of an octave
    sway: float = 0.7  # a group's cost for being that far from the usual tempo
    drift: float = 2.0  # and the cost of getting there
    switch: float = 360.0  # the cost of another hypothesis
    switch_silent: float = 50.0  # the same after a long silence
    silence: float = 1.5  # seconds without an onset that are halfway to such a silence
    switch_boundary: float = 25.0  # the same where another piece or metre surely begins
    boundary: float = 22.0  # and more for each nat of its doubt
    same_tempo: float = 0.7  # factors of those costs where only the metre changes,
    rescaled: float = 2.5  # and where the same tatum may just be written in other values
    hope: float = 1.3  # how far behind the best a hypothesis may be, and still be tried
    length: float = 0.1  # the power of a section's length by which its hypothesis's odds count
    alike: float = 0.7  # the cost of an octave between neighbouring sections' tempos
    change: float = 0.5  # and of another metre, for each nat of doubt that another piece begins

    # Marked bars.
    taught: float = 0.55  # beside a moved bar line, the chance that the network is out of step
    reach: float = 60.0  # bars over which that falls by a factor of e
    doubt: float = 0.05  # and how much sooner, for each doubtful value

    # Coefficients of the features in `trials` and `confidence`.
    hypothesis_odds: tuple[float, ...] = (
        *(1.0, 1.0, 5.0, 4.0, 0.3, 1.5, -25.0, 6.0),
        *(0.5, 2.0),
        *(0.0, 0.3, -0.5, 0.3, -1.7, 0.3, -1.0),
    )
    bar_odds: tuple[float, ...] = ()
    take_odds: tuple[float, ...] = ()
    clicked_take_odds: tuple[float, ...] = ()

    def changed(self, numbers: Mapping[str, Any]) -> Parameters:
        """The keys are names such as `sung` and `strict.value`."""
        fields = self._asdict()
        for name, number in numbers.items():
            outer, _, inner = name.partition(".")
            number = tuple(number) if isinstance(number, list) else number
            fields[outer] = fields[outer]._replace(**{inner: number}) if inner else number
        return Parameters(**fields)


MANNERS = (
    Timing(0.018, 0.026, 0.65, 0.004, period_drift=0.002, period_doubt=0.06, freedom=6.0),
    Timing(0.012, 0.018, 0.65, 0.008, 0.015, 0.06, stretch=0.01, freedom=30.0),
    Timing(0.01, 0.05, 0.75, 0.004, 0.01, 0.1, stretch=0.035, rubato=1.0, freedom=4.0),
)
"""An amateur counting, a musician without a metronome, and one who bends the beat a little."""


@cache
def shipped_parameters() -> Parameters:
    return Parameters().changed(json.loads(FITTED.read_text(encoding="utf-8")))
