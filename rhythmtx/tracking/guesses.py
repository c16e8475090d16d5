"""The metres and tempos that are worth a search."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rhythmtx.core.arrays import Floats
from rhythmtx.core.metre import MAX_NUMERATOR, Metre
from rhythmtx.core.settings import Settings
from rhythmtx.tracking.activations import TEMPOS, FreeActivations
from rhythmtx.tracking.grid import METRES

_PEAKS = 3  # tempos for each metre
_PEAK_OCTAVES = 0.4
_HOPELESS = 0.005  # of the best guess


@dataclass(frozen=True)
class Guess:
    metre: Metre
    tempo: float  # quarters a minute
    chance: float = 1.0  # by the network alone


def guess(heard: FreeActivations, settings: Settings) -> list[Guess]:
    """The peaks of the network's belief over metre and tempo that the user allows, best first."""
    belief = heard.belief
    pickup = settings.pickup or 0
    allowed = [m for m in METRES if pickup < m.bar and not (settings.swing and m.compound)]
    if settings.time_signature or not allowed:
        allowed = [settings.time_signature or Metre(min(int(pickup) + 1, MAX_NUMERATOR), 4)]
    guesses = []
    for metre in allowed:
        row = belief[METRES.index(metre)] if metre in METRES else belief.sum(axis=0)
        guesses += _peaks(metre, row + 1e-12, settings.tempo)
    least = _HOPELESS * max(one.chance for one in guesses)
    return sorted((one for one in guesses if one.chance >= least), key=lambda one: -one.chance)


def belief_near(belief: Floats, tempo: float) -> float:
    """How much of `belief`, of shape (tempos,), lies at `tempo` and not at half or twice it."""
    return float(belief @ (np.exp(-((np.log2(TEMPOS / tempo) / 0.3) ** 2)) + 1e-9))


def _peaks(metre: Metre, belief: Floats, tempo: float | None) -> list[Guess]:
    if tempo:
        return [Guess(metre, tempo, belief_near(belief, tempo))]
    octaves, guesses = np.log2(TEMPOS), []
    for _ in range(_PEAKS):
        near = np.abs(octaves - octaves[belief.argmax()]) < _PEAK_OCTAVES
        peak = 2 ** np.average(octaves[near], weights=belief[near])
        guesses.append(Guess(metre, float(peak), float(belief[near].sum())))
        belief = np.where(near, 1e-15, belief)
    return guesses
