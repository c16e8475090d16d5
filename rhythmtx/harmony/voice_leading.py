"""How each of one player's notes stands among its neighbours: the melody network's features."""

import numpy as np

from rhythmtx.core.arrays import Bools, Floats, Ints, Singles
from rhythmtx.harmony.notes import BETWEEN, Frames, Notes
from rhythmtx.inference.columns import Ramps, one_hot, ramps, side_by_side

_NEIGHBOURS = 14  # notes on each side
_LEAPS = (-14, -7, -2.5, 0, 2.5, 7, 14)  # semitones
_OCTAVES_OF_TIME = (-3, -1.5, -0.5, 0.5, 2.5)  # log2 of quarters


def melody_features(notes: Notes, frames: Frames, in_band: bool) -> Singles:
    """(notes, features) for one player. Those that do not apply are 0."""
    count = len(notes)
    opens = np.diff(notes.start, prepend=-1) > 0
    chord, firsts = np.cumsum(opens) - 1, np.flatnonzero(opens)
    lasts = np.append(firsts[1:], count) - 1
    above, below = lasts[chord] - np.arange(count), np.arange(count) - firsts[chord]
    pitch, tops = notes.pitch, notes.pitch[lasts]
    gaps = np.log2(np.diff(notes.start[firsts], prepend=-8, append=notes.start[-1] + 8))
    length = np.log2(notes.release - notes.start)
    frame = frames.holding(notes.start)
    loudness = (notes.velocity - np.median(notes.velocity)) / 12

    def against_next_key(values: Floats | Ints, way: int) -> Floats:
        return np.where((above if way > 0 else below) > 0, np.roll(values, -way) - values, np.nan)

    others = np.arange(count)[:, None] + np.arange(-_NEIGHBOURS, _NEIGHBOURS + 1)
    exists = (others >= 0) & (others < count)
    others = others.clip(0, count - 1)
    leaps, waits = pitch[others] - pitch[:, None], notes.start[others] - notes.start[:, None]
    earlier, later = exists & (waits < 0), exists & (waits > 0)
    covering = earlier & (notes.release[others] > notes.start[:, None] + 0.1)
    covered = later & (notes.start[others] < notes.release[:, None] - 0.1)

    def neighbour(among: Bools, semitone: float) -> list[Ramps]:
        """The note that the ear would join to each, if a `semitone` weighs so many quarters."""
        distances = np.where(among, abs(waits) + semitone * abs(leaps), np.inf)
        other = others[np.arange(count), distances.argmin(axis=1)]
        found = np.where(among.any(axis=1), 1.0, np.nan)
        wait = abs(notes.start[other] - notes.start) + 1e-3
        leader = np.minimum(other, np.arange(count))
        return [
            ramps(found * (pitch[other] - pitch), *_LEAPS[1:-1]),
            ramps(found * np.log2(wait), *_OCTAVES_OF_TIME[1:]),
            ramps(found * (notes.release - notes.start)[leader] / wait, 0.2, 0.8, 1.1, 2),
            ramps(found * (above[other] == 0), 0, 1),
            ramps(found * (loudness[other] - loudness), -2, 0, 2),
            ramps(found * (length[other] - length), -2, 2),
        ]

    return side_by_side(
        one_hot(above.clip(max=3), 4),
        one_hot(below.clip(max=3), 4),
        one_hot(frames.weakness_at(notes.start), BETWEEN + 1),
        ramps(pitch, 36, 50, 58, 64, 70, 78, 92),
        ramps(pitch - np.percentile(tops, 70), *_LEAPS),
        ramps(pitch - pitch[others].max(axis=1), -24, -12, -5, 0),
        ramps(pitch - pitch[others].min(axis=1), 0, 12, 36),
        ramps(np.roll(tops, 1)[chord] - pitch, *_LEAPS),
        ramps(np.roll(tops, -1)[chord] - pitch, *_LEAPS),
        ramps(against_next_key(pitch, 1), 0, 3, 7, 13),
        ramps(-against_next_key(pitch, -1), 0, 3, 7, 13),
        ramps(gaps[chord], *_OCTAVES_OF_TIME),
        ramps(gaps[chord + 1], *_OCTAVES_OF_TIME),
        ramps(length, *_OCTAVES_OF_TIME),
        ramps(np.log2(frames.seconds / np.diff(frames.edges))[frame], -2, -0.7, 1),
        *(ramps(against_next_key(length, way), -2, -0.2, 0.2, 2) for way in (1, -1)),
        *(ramps(against_next_key(loudness, way), -2, 0, 2) for way in (1, -1)),
        ramps(loudness, -2, 0, 1, 3),
        ramps(loudness - loudness[others].mean(axis=1), -2, 0, 2),
        *(
            ramps((overlap & side).sum(axis=1), 0, 2)
            for overlap in (covering, covered)
            for side in (leaps > 0, leaps < 0)
        ),
        *(((waits == 0) & (leaps == octave)).any(axis=1) for octave in (12, -12)),
        *(each for side in (earlier, later) for s in (0.15, 1.0) for each in neighbour(side, s)),
        np.full(count, np.std(loudness).clip(max=2)),
        np.full(count, in_band),
    )
