"""Which instrument each part is written for: the user's, or else the file's."""

import re
from dataclasses import replace

from rhythmtx.core.instruments import (
    BOWED,
    BOWED_PROGRAMS,
    DRUMS,
    ORGAN,
    InstrumentKind,
    find_kind,
    kind_of,
    parse_instrument,
)
from rhythmtx.core.performance import Instrument, Performance
from rhythmtx.core.settings import Settings
from rhythmtx.players.parts import join, with_notice

_DESK = re.compile(r"\b(solo|i{1,3}|iv|\d+(st|nd|rd|th))\b", re.I)  # as in "Horn II"
_AMBIGUOUS = re.compile(r"[\W\d_]*(bass|baritone|percussion|drum)[\W\d_]*", re.I)
_BOWINGS = (44, 45)  # the programs for tremolo and pizzicato
_NO_PROGRAM = 0  # what a track has if it never chose a sound


def identify_instruments(performance: Performance, concert_pitch: bool) -> Performance:
    """By program. A track's name settles what that leaves open: bass clarinet, or no program."""
    instruments = []
    for instrument in performance.instruments:
        name = _DESK.sub("", instrument.name)
        named = None if _AMBIGUOUS.fullmatch(name) else find_kind(name)
        kind = kind_of(instrument)
        if named and named is not DRUMS and not instrument.drums:
            of_a_section = not kind and named.name in BOWED and instrument.program in BOWED_PROGRAMS
            if instrument.program in named.programs or of_a_section:
                kind = named
            elif instrument.program == _NO_PROGRAM:
                kind, instrument = named, replace(instrument, program=named.programs[0])
        instruments.append(as_kind(instrument, kind, concert_pitch) if kind else instrument)
    return replace(performance, instruments=tuple(instruments))


def choose_instrument(performance: Performance, settings: Settings) -> Performance:
    """`--instrument` for every pitched part, or for the drums if nothing else plays."""
    if settings.instrument is None or settings.lead_sheet:  # there it names the melody's player
        return performance
    kind = parse_instrument(settings.instrument)
    instruments = performance.instruments
    parts = [part for part, each in enumerate(instruments) if not each.drums]
    parts = parts or list(range(len(instruments)))
    groups = []
    for part in parts:
        old = instruments[part]
        pedals = kind is ORGAN and old.staves == 3
        suits = old.program in kind.programs or (kind.name in BOWED and old.program in _BOWINGS)
        new = replace(
            as_kind(old, kind, settings.concert_pitch),
            name=old.name if len(parts) > 1 and old.name else kind.name,
            program=old.program if suits else kind.programs[0],
            staves=3 if pedals else 2 if kind.grand_staff else 1,
        )
        groups.append(([part], new))
    if performance.hands is not None and kind is not ORGAN:  # the left hand takes the pedal's notes
        performance = replace(performance, hands=performance.hands.clip(max=1))
    return join(performance, groups)


def check_ranges(performance: Performance) -> Performance:
    """A notice if an instrument that the user chose cannot play some of its notes."""
    for part, instrument in enumerate(performance.instruments):
        if instrument.staves and (kind := kind_of(instrument)):
            pitches = performance.pitches[performance.parts == part]
            if outside := int(((pitches < kind.lowest) | (pitches > kind.highest)).sum()):
                lie = "1 note lies" if outside == 1 else f"{outside} notes lie"
                notice = f"{lie} outside the range of the {kind.name}"
                performance = with_notice(performance, notice)
    return performance


def as_kind(instrument: Instrument, kind: InstrumentKind, concert_pitch: bool) -> Instrument:
    return replace(
        instrument,
        kind=kind.name,
        drums=kind is DRUMS,
        transposition=(0, 0) if concert_pitch else kind.transposition,
    )
