"""Verovio's spacing, roughly, in its tenths of a millimetre. It stretches each line to fit."""

import math
from bisect import bisect_left
from itertools import pairwise
from operator import itemgetter

from rhythmtx.core.score import Key, Part, Score

LETTER = 20

_CLEF_AND_MARGINS, _SHARP = 190, 20
_BAR_LINE, _ONSET, _ROOT_QUARTER = 40, 30, 36
_SYMBOL_LETTER, _NARROWEST = 30, 100


def opening_width(key: Key) -> int:
    """Of a line, before its first bar."""
    return _CLEF_AND_MARGINS + _SHARP * abs(key.sharps)


def bar_width(score: Score, at: int) -> float:
    bar = score.bars[at]
    starts, altered = {bar.stop - bar.downbeat}, set()
    graces = letters = symbols = 0
    for part in score.parts:
        sung = 0
        for voice in () if at in part.bar_repeats else part.voices[at]:
            for event in voice.events:
                starts.add(start := event.figure.start)
                graces += not event.figure.length
                for head in event.heads:
                    if head.accidental:
                        altered.add(start)
                if event.syllables:
                    sung += 1 + max(len(syllable.text) for syllable in event.syllables)
        letters = max(letters, sung)
        if part.symbols:
            changes = part.symbols[symbols_within(part, bar.start, bar.stop)]
            symbols = max(symbols, sum(len(str(change.symbol)) + 1 for change in changes))
    spaces = sum(math.sqrt(later - start) for start, later in pairwise(sorted(starts)))
    notes = _ONSET * (len(starts) - 1 + graces) + _SHARP * len(altered)
    notes_width = notes + _ROOT_QUARTER * spaces / math.sqrt(score.resolution)
    return _BAR_LINE + max(_NARROWEST, notes_width, LETTER * letters, _SYMBOL_LETTER * symbols)


def symbols_within(part: Part, start: int, stop: int) -> slice:
    return slice(*(bisect_left(part.symbols, tick, key=itemgetter(0)) for tick in (start, stop)))
