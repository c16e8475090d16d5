"""What a score's words and signs tell a player at each onset. `onsets` are quarters, ascending."""

import re
from bisect import bisect
from statistics import mode

import numpy as np

from rhythmtx.core.arrays import Floats
from rhythmtx.core.written import WrittenPiece

# Steps of velocity from mezzo forte, about as far apart as pianists play them.
_DYNAMICS = {"ppp": -30, "pp": -23, "p": -14, "mp": -6, "mf": 0, "f": 10, "ff": 19, "fff": 25}
_HAIRPINS = {"crescendo": 10, "diminuendo": -10}

# Beats a minute, in the middle of the range that metronomes print for each word.
_WORDS = {
    "prestissimo": 190,
    "presto": 165,
    "vivace|vivo|lebhaft|schnell|rasch|vif": 145,
    "allegretto|allegro moderato": 106,
    "allegro|geschwind": 134,
    "moderato|m(ä|a)(ß|ss)ig|mod(é|e)r(é|e)": 92,
    "andantino": 74,
    "andante": 64,
    "larghetto": 54,
    "adagio|lento|langsam|lent": 48,
    "largo|grave": 42,
}
_PATTERNS = [(re.compile(rf"\b({words})\b", re.I), rate) for words, rate in _WORDS.items()]
# Quarters to such a beat. Minims and dotted beats go slower than the word says of quarters.
_QUARTERS = {(2, False): 1.65, (8, True): 1.05, (4, True): 2.0}


def loudness(piece: WrittenPiece, onsets: Floats) -> Floats:
    """Steps of velocity from mezzo forte."""
    times, levels, swell = [-1.0], [0.0], 0.0
    for onset, kind, text in piece.directions:
        if kind == "hairpin" or (kind == "dynamic" and text in _DYNAMICS):
            reached = float(np.clip(levels[-1] + swell, _DYNAMICS["ppp"], _DYNAMICS["fff"]))
            times += [float(onset) - 1e-3, float(onset)]
            levels += [reached, _DYNAMICS.get(text, reached)]
            swell = _HAIRPINS.get(text, 0)
    return np.asarray(np.interp(onsets, np.maximum.accumulate(times), levels))


def pedalling(piece: WrittenPiece, onsets: Floats) -> Floats:
    """1 where the pedal is pressed, -1 while it is up, and 0 where it is held or never marked."""
    marks = sorted(
        (float(at), kind == "pedal-down") for at, kind, _ in piece.directions if "pedal" in kind
    )
    if not marks:
        return np.zeros(len(onsets))
    times, down = np.array([(-1.0, False), *marks]).T
    last = np.searchsorted(times, onsets + 1e-6) - 1
    return np.asarray(np.where(down[last] > 0, onsets - times[last] < 1e-3, -1.0))


def tempos(piece: WrittenPiece, onsets: Floats) -> Floats:
    """Quarters a minute by the metronome mark or the last tempo word; NaN where neither holds.

    A mark holds for the metre that it stands over, so it outlasts a few bars of another.
    """
    starts, marked = [bar.start for bar in piece.bars], {}
    for onset, kind, text in piece.directions:
        rate = kind == "words" and next((r for words, r in _PATTERNS if words.search(text)), 0)
        if rate:
            index = max(bisect(starts, onset) - 1, 0)
            metre = piece.bars[index].metre
            in_one = 0.7 if metre.bar == 1.5 else 1.0
            marked[index] = rate * in_one * _QUARTERS.get((metre.denominator, metre.compound), 1.0)
    marked[0] = piece.tempo or marked.get(0, np.nan)
    rates = []
    for index, bar in enumerate(piece.bars):
        if index in marked:
            tempo, metre = marked[index], mode(each.metre for each in piece.bars[index : index + 5])
        rates.append(tempo if bar.metre == metre else np.nan)
    return np.array(rates)[np.searchsorted(np.array(starts, dtype=np.float64), onsets + 1e-6) - 1]
