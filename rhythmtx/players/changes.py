"""What a change of program means to a player, and whose controllers are dynamics."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rhythmtx.core.instruments import BOWED, BOWED_PROGRAMS, kind_of, name_of
from rhythmtx.core.performance import Instrument, InstrumentChange, Performance
from rhythmtx.core.settings import Settings
from rhythmtx.players.instruments import as_kind

# General MIDI's programs that are a way of playing: the words for it, and those that end it.
_TECHNIQUES = {
    44: ("trem.", "ord."),
    45: ("pizz.", "arco"),
    59: ("con sord.", "senza sord."),
    28: ("P.M.", "ord."),
    31: ("harm.", "ord."),
}
_FAMILIES = (BOWED_PROGRAMS, range(56, 62), range(24, 32))  # strings, brass and guitars
# Organs and reeds, bowed strings, voices, wind, synthesizers' leads and pads, and folk wind.
_SUSTAINING = {*range(16, 24), *range(40, 45), *range(48, 55), *range(56, 96), *range(109, 112)}
_RESTLESS = 4  # notes: a part that changes more often, as games do, is only colouring its sound
_FEW_CHANGES = 8


def name_changes(performance: Performance, settings: Settings) -> Performance:
    """Each change of program as a technique or another instrument, or else not at all."""
    by_part = defaultdict(list)
    for change in performance.instrument_changes:
        by_part[change.part].append(change)
    instruments = list(performance.instruments)
    changes: list[InstrumentChange] = []
    for part, instrument in enumerate(performance.instruments):
        sent = by_part[part]
        if instrument.drums or not (sent or instrument.program in _TECHNIQUES):
            continue
        onsets = performance.onsets[performance.parts == part]
        if len(sent) > max(_FEW_CHANGES, len(np.unique(onsets)) / _RESTLESS):
            continue
        if instrument.program in _TECHNIQUES and (plain := _plain(instrument, sent)):
            instruments[part] = plain if instrument.kind else _of_program(plain, settings)
            sent = [InstrumentChange(float(onsets[0]), part, instrument), *sent]
        changes += _named(instruments[part], sent, settings)
    changes.sort(key=lambda change: change.seconds)
    return replace(performance, instruments=tuple(instruments), instrument_changes=tuple(changes))


def _plain(opening: Instrument, sent: list[InstrumentChange]) -> Instrument | None:
    """The instrument of a part that opens with a technique, if its name or its next sound tells."""
    kind = kind_of(opening)
    later = (each.instrument.program for each in sent)
    program = next((each for each in later if each not in _TECHNIQUES), None)
    if program is not None and _are_kin(opening.program, program):
        return replace(opening, program=program)
    if kind and kind.name in BOWED:
        return replace(opening, program=kind.programs[0])
    return None


def _named(
    player: Instrument, sent: list[InstrumentChange], settings: Settings
) -> Iterator[InstrumentChange]:
    own, technique = player, None
    chosen = settings.instrument is not None
    for seconds, part, sound, _ in sent:
        program = sound.program
        words: list[str] = []
        in_a_way = program in _TECHNIQUES and _are_kin(player.program, program)
        following = player if in_a_way or chosen else _taken_up(own, sound, settings)
        changed = not _are_alike(player, following)
        if technique and not changed and not (in_a_way and technique == _TECHNIQUES[program]):
            words.append(technique[1])
        if in_a_way and technique != _TECHNIQUES[program]:
            words = [each for each in words if each != "ord."] + [_TECHNIQUES[program][0]]
        technique = _TECHNIQUES[program] if in_a_way else None
        if changed:
            player = following
            yield InstrumentChange(seconds, part, replace(player, name=_called(player)))
        elif words:
            yield InstrumentChange(seconds, part, replace(player, program=program), " ".join(words))


def _taken_up(own: Instrument, sound: Instrument, settings: Settings) -> Instrument:
    """The part's own instrument if the sound suits it, as a clarinet's does a bass clarinet."""
    kind = kind_of(own)
    bowed = own.program in BOWED_PROGRAMS and sound.program in BOWED_PROGRAMS
    if sound.program == own.program or (kind and sound.program in kind.programs):
        return own
    return own if bowed and not kind_of(sound) else _of_program(sound, settings)


def _of_program(sound: Instrument, settings: Settings) -> Instrument:
    kind = kind_of(sound)
    return as_kind(sound, kind, settings.concert_pitch) if kind else sound


def _called(player: Instrument) -> str:
    """Not by the track's name, which may be that of both instruments."""
    return player.kind or name_of(replace(player, name=""))


def _are_kin(one: int, other: int) -> bool:
    return any(one in family and other in family for family in _FAMILIES)


def _are_alike(one: Instrument, other: Instrument) -> bool:
    return one.kind == other.kind and (bool(one.kind) or one.program == other.program)


def keep_dynamics(performance: Performance) -> Performance:
    """No controller swells a struck or plucked note: on such a part they only mix or fade it."""
    programs = [
        *enumerate(performance.instruments),
        *(c[1:3] for c in performance.instrument_changes),
    ]
    sustaining = {part for part, each in programs if each.program in _SUSTAINING and not each.drums}
    curves = tuple(curve for curve in performance.expression if curve.part in sustaining)
    return replace(performance, expression=curves)
