"""An organ's manuals and pedal, which a file keeps apart, as one part."""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np

from rhythmtx.core.arrays import Ints
from rhythmtx.core.instruments import ORGAN, kind_of, parse_instrument
from rhythmtx.core.performance import Instrument, Performance
from rhythmtx.players.hands import fits_a_hand
from rhythmtx.players.parts import channel_of, join, notes_by_part, share_accompanied

_PEDAL_STAFF = 2

_PEDAL = r"(?i)(?<![^\W\d_])(p[eé]da+l(s|e|es|ier|board|werk)?|ped|pedaliera)(?![^\W\d_])"
# Names that only an organ's manuals have, and those that they share with other players.
_DIVISION = (
    r"(?i)\b(swell|great|positi(v[eo]?|e?f)|manuals?|manuale?|\w+werk|r[uü]ckpositiv|r[eé]cit"
    r"|grand[ -]orgue)(?![^\W\d_])"
)
_OF_AN_ORGAN = (
    r"(?i)^[\W\d_IV]*$|org[aeu]|(?<![^\W\d_])(choir|solo|echo|man|sw|gt|ch|hw|upper|lower|right"
    r"|left|[rl]\.?h|staff)(?![^\W\d_])"
)
_HIGHEST_PEDAL = 67
_TWO_FEET = 0.25  # the share of a pedal line's notes that may be accompanied
_AT_ONCE = 0.5  # the share of a manual's notes that come while the other plays, if each has a hand


def join_organs(performance: Performance, instrument: str | None) -> Performance:
    """`hands` keeps each note's staff. `instrument` is the one that the user named, if any."""
    if len(performance.instruments) < 2:
        return performance
    chosen = instrument is not None and parse_instrument(instrument) is ORGAN
    notes = notes_by_part(performance)
    consoles = defaultdict(list)
    for part, each in enumerate(performance.instruments):
        if _may_be_a_division(each, chosen):
            consoles[channel_of(performance, notes[part]).port].append(part)
    hands = np.full(len(performance), -1)
    organs = []
    for parts in consoles.values():
        pedals = _pedals(performance, parts, notes)
        manuals = [part for part in parts if part not in pedals]
        named = all(re.search(_DIVISION, performance.instruments[part].name) for part in manuals)
        if manuals and (pedals or (named and len(manuals) > 1)):
            for part in pedals:
                hands[notes[part]] = _PEDAL_STAFF
            for staff, manual in enumerate(_as_hands(performance, [notes[at] for at in manuals])):
                hands[manual] = staff
            program = performance.instruments[manuals[0]].program
            program = program if program in ORGAN.programs else ORGAN.programs[0]
            staves = 3 if pedals else 2
            organs.append((parts, Instrument(ORGAN.name, program, kind=ORGAN.name, staves=staves)))
    return replace(join(performance, organs), hands=hands) if organs else performance


def _may_be_a_division(instrument: Instrument, chosen: bool) -> bool:
    """Files imitate an organ's stops with flutes and reeds, so a telling name is enough."""
    name = instrument.name
    if instrument.drums:
        return False
    if chosen or kind_of(instrument) is ORGAN:
        return any(re.search(form, name) for form in (_OF_AN_ORGAN, _DIVISION, _PEDAL))
    rest = re.sub(r"(?i)org\w+", "", re.sub(_DIVISION, "", re.sub(_PEDAL, "", name)))
    return rest != name and re.fullmatch(r"[\W\d_IV]*", rest) is not None


def _pedals(performance: Performance, parts: list[int], notes: list[Ints]) -> list[int]:
    """Those so named; or of three unnamed staves, the last if it is a line for the feet."""
    named = [part for part in parts if re.search(_PEDAL, performance.instruments[part].name)]
    if named or len(parts) != 3:
        return named
    lowest = min(parts, key=lambda part: performance.pitches[notes[part]].mean())
    playable = performance.pitches[notes[lowest]].max() <= _HIGHEST_PEDAL
    return (
        [lowest] if playable and share_accompanied(performance, notes[lowest]) <= _TWO_FEET else []
    )


def _as_hands(performance: Performance, manuals: list[Ints]) -> list[Ints]:
    """(upper, lower) if each hand keeps to its manual; nothing if both move between them."""
    if len(manuals) != 2 or not all(fits_a_hand(performance, each) for each in manuals):
        return []
    fewer, more = sorted(manuals, key=len)
    ends = np.maximum.accumulate(np.fmax(performance.offsets[more], performance.onsets[more]))
    middles = np.fmax((performance.onsets + performance.offsets) / 2, performance.onsets)[fewer]
    before = np.searchsorted(performance.onsets[more], middles, side="right") - 1
    if np.mean((before >= 0) & (ends[before] >= middles)) < _AT_ONCE:
        return []
    return sorted(manuals, key=lambda each: -performance.pitches[each].mean())
