"""The hidden Markov model that the beam search decodes, and what it answers.

The state is a position in a bar, with the kind of value that led there. This is the bar pointer of
Whiteley, Cemgil and Godsill (2006), stepping from onset to onset as in the metrical model of
Nakamura and Yoshii (2021). All weights are logarithms, and all positions are ticks.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rhythmtx.core.arrays import Bools, Floats, Ints, Singles
from rhythmtx.inference.beam.timing import Timing

QUARTER = 240
EIGHTH, SIXTEENTH = QUARTER // 2, QUARTER // 4
FREE = -1

Records = NDArray[Any]

STEP = np.dtype(
    [
        ("seconds", "f8"),  # with a click, its quarters times the period
        ("gap", "f8"),  # seconds since the step before
        ("period", "f8"),  # the usual seconds of a quarter
        ("steady", "f8"),  # the power of the Kalman filter's likelihood
        ("cut", "f8"),  # the weight of leaving the bar before incomplete
        ("bar", "i8"),  # index into `Hmm.bars`
        ("origin", "i8"),  # with a click, a tick at which such a bar begins
        ("position", "i8"),  # the only one allowed, or FREE
        ("turns", "i8"),  # how many bar lines the value must pass, or FREE
        ("opens", "?"),  # a section begins, so that no value leads here
    ],
    align=True,
)


class Hmm(NamedTuple):
    bars: Ints  # (bars,) their lengths
    states: Ints  # (bars, ticks) rows of `transitions`
    allowed: Bools  # (bars, ticks)
    on_beat: Bools  # (bars, ticks) where `Timing.on_beat` holds
    slots: Ints  # (ticks of an eighth,) columns of `by_slot`
    classes: Ints  # (ticks,) of each value; the last stands for all longer ones
    kinds: Ints  # (ticks,) coarser classes, by which a value is remembered
    transitions: Singles  # (states, kinds, classes) for leaving a state by a value above 0

    steps: Records  # (steps,) of STEP
    by_slot: Singles  # (steps, slots) for the position within the eighth
    by_sixteenth: Singles  # (steps, sixteenths) and for that within the bar
    values: Ints  # (steps, moves) that may lead to each step; 0 joins the chord before
    moves: Singles  # (steps, moves) their weights; minus infinity where unused
    first_pause: int  # moves from this one on are followed by time outside the beat

    timing: Timing
    clicked: bool  # whether ticks count from time 0; otherwise from the bar's downbeat
    margin: float  # nats behind the best at which a rival phase is given up


class Edges(NamedTuple):
    """Moves of the model. Arrays have shape (edges,), in order of step."""

    step: Ints
    state: Ints  # that it leaves
    kind: Ints  # of the value before
    value: Ints
    position: Ints  # that it reaches
    cut: Ints  # where not 0, the bar before has only so many eighths
    paused: Bools
    posterior: Floats


class Decoded(NamedTuple):
    path: Edges  # Viterbi's, with one edge for each step
    likely: Edges  # all that are not negligible
    log_evidence: float
    first_tick: int
