"""Crushed notes: a neighbour that is struck with its main note and let go at once.

Meant or brushed, such a note is written as a grace note. With a length of its own it would make a
cluster of its main note, or cut a sliver from it.
"""

import numpy as np

from rhythmtx.inference.windows import moving_median
from rhythmtx.notation.embellishments.playing import Playing

_STEP = 2  # semitones
_LOOKAHEAD = 6  # notes, in order of onset
_LONGEST = 0.07  # seconds that the key is held
_NEAR = 0.08  # seconds between the two notes, where the rhythm does not join them
_SOFTER = 0.8  # share of the main note's velocity; a second that is struck as hard is a chord's
_INAUDIBLE, _AROUND = 0.42, 8  # share of the velocity of so many notes on each side, however held
# Shares of the main note's energy, taken as time held × velocity².
_SLIGHT = 0.45  # at the main note's position
_FAINT = 0.15  # just after it
_FAINTEST = 0.05  # just before it, where the short note of a dotted rhythm lies
_TOGETHER, _RECURRENCES, _NEARBY = 0.05, 3, 6.0  # seconds, times, and seconds on each side


def find_crushed_notes(playing: Playing) -> None:
    performance, ticks = playing.performance, playing.rhythm.ticks
    onsets = performance.onsets
    held = performance.offsets - onsets
    velocities = np.where(playing.drums, np.nan, performance.velocities)
    energy = held * velocities**2
    usual = moving_median(performance.velocities.astype(np.float64), _AROUND)
    inaudible = velocities < _INAUDIBLE * usual
    crushed: dict[int, int] = {}
    for ahead in range(min(_LOOKAHEAD, len(held) - 1), 0, -1):
        step = abs(playing.keys[ahead:] - playing.keys[:-ahead])
        first = np.flatnonzero((step > 0) & (step <= _STEP))
        second = first + ahead
        joined, near = ticks[first] == ticks[second], onsets[second] - onsets[first] < _NEAR
        for graces, mains, share in ((first, second, _FAINTEST), (second, first, _FAINT)):
            most = np.where(joined, _SLIGHT, share * near) * energy[mains]
            slight = (held[graces] < _LONGEST) & (energy[graces] < most)
            slight &= velocities[graces] < _SOFTER * velocities[mains]
            slight |= inaudible[graces] & ~inaudible[mains] & (joined | near)
            crushed.update(zip(graces[slight].tolist(), mains[slight].tolist(), strict=True))
    leading: dict[int, list[int]] = {}
    crushed = {grace: main for grace, main in crushed.items() if not _recurs(playing, grace, main)}
    for grace, main in sorted(crushed.items()):
        while main in crushed:
            main = crushed[main]
        leading.setdefault(main, []).append(grace)
    for main, notes in leading.items():
        playing.add_graces(notes, main)


def _recurs(playing: Playing, grace: int, main: int) -> bool:
    """Whether the two keys keep being struck together. Then they are a chord, however uneven."""
    onsets, at = playing.performance.onsets, playing.onset[grace]
    near = np.arange(*np.searchsorted(onsets, (at - _NEARBY, at + _NEARBY)))
    near = near[near != grace]
    first, second = (onsets[near[playing.keys[near] == playing.key[n]]] for n in (grace, main))
    return bool((abs(first[:, None] - second) < _TOGETHER).any(axis=1).sum() >= _RECURRENCES)
