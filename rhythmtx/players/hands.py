"""Two tracks that are one pianist's hands."""

import re
from collections import defaultdict
from dataclasses import replace
from itertools import pairwise

import numpy as np

from rhythmtx.core.arrays import Ints
from rhythmtx.core.chords import group_onsets
from rhythmtx.core.instruments import is_keyboard
from rhythmtx.core.performance import Instrument, Performance
from rhythmtx.players.parts import channel_of, join, notes_by_part

_HAND = re.compile(
    r"(?<![^\W_])(?:(right|r\.?h\.?|treble|upper)|left|l\.?h\.?|lower|bass$)(?:[ _]hand)?(?!\w)",
    re.I,
)
_APART = 7  # semitones between the hands' middle pitches; a duet in thirds has less
_UNISON = 2
_REACH = 16  # semitones: a tenth
_TOO_WIDE = 0.1  # share of a hand's chords that may be beyond its reach, and so rolled


def join_hands(performance: Performance) -> Performance:
    """Such a pair becomes one part, and `hands` keeps which track had each note."""
    if len(performance.instruments) < 2:
        return performance
    notes = notes_by_part(performance)
    same_sound = defaultdict(list)
    for part, instrument in enumerate(performance.instruments):
        if is_keyboard(instrument) and not instrument.staves:
            same_sound[channel_of(performance, notes[part]).port, instrument.program].append(part)
    hands = np.full(len(performance), -1) if performance.hands is None else performance.hands.copy()
    pianos = []
    for parts in same_sound.values():
        for pair in pairwise(parts):
            one, other = (performance.instruments[part] for part in pair)
            upper, lower = sorted(
                (notes[part] for part in pair), key=lambda each: -performance.pitches[each].mean()
            )
            if hands[notes[pair[0]][0]] < 0 and (
                _are_named_as_hands(one, other)
                or (
                    other.name in ("", one.name)
                    and _play_as_hands(performance, upper, lower, one.name, len(parts))
                )
            ):
                hands[upper], hands[lower] = 0, 1
                name = _HAND.sub("", one.name).strip(" -_,:()")
                pianos.append((list(pair), replace(one, name=name)))
    return replace(join(performance, pianos), hands=hands) if pianos else performance


def _are_named_as_hands(one: Instrument, other: Instrument) -> bool:
    first, second = _HAND.search(one.name), _HAND.search(other.name)
    return bool(first and second and bool(first[1]) != bool(second[1]))


def _play_as_hands(
    performance: Performance, upper: Ints, lower: Ints, name: str, keyboards: int
) -> bool:
    apart = np.median(performance.pitches[upper]) - np.median(performance.pitches[lower])
    if "piano" in name.lower():  # as notation programs export a piano's staves
        return bool(apart > _UNISON)
    if keyboards > 2 or apart < _APART:  # four such tracks are as likely a choir
        return False
    return fits_a_hand(performance, upper) and fits_a_hand(performance, lower)


def fits_a_hand(performance: Performance, notes: Ints) -> bool:
    chords = group_onsets(performance.keep(notes))
    return bool((chords.top - chords.bottom > _REACH).mean() <= _TOO_WIDE)
