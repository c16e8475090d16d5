"""Which notes a General MIDI, GM2, Roland GS or Yamaha XG device would play as drums."""

from collections.abc import Iterator, Sequence

import numpy as np

from rhythmtx.core.arrays import Bools, Floats, Ints
from rhythmtx.core.drum_kit import DRUM_CHANNEL, KIT_PROGRAMS, looks_like_a_kit
from rhythmtx.core.recording import CONTROL, PROGRAM, Message
from rhythmtx.readers.midi_sysex import part_settings, reset_of

_GM2_DRUM_BANK, _GM2_MELODY_BANK = 120, 121
_XG_DRUM_BANKS = (126, 127)  # under GS these hold the melodic sounds of older devices


def drum_notes(messages: Sequence[Message], number: int, onsets: Floats, pitches: Ints) -> Bools:
    """(notes,) for channel `number`, given its banks and programs and its port's SysEx."""
    changes = [(-np.inf, number == DRUM_CHANNEL), *_changes(messages, number, pitches)]
    times, states = zip(*changes, strict=True)
    return np.asarray(np.array(states)[np.searchsorted(times, onsets, side="right") - 1])


def _changes(
    messages: Sequence[Message], number: int, pitches: Ints
) -> Iterator[tuple[float, bool]]:
    """(seconds, whether the channel is drums from then on)."""
    standard, bank = "", None
    rhythm_parts, moved = {DRUM_CHANNEL}, dict[int, int]()
    for message in messages:
        if reset := reset_of(message.data):
            standard, bank, rhythm_parts, moved = reset, None, {DRUM_CHANNEL}, {}
        for part, parameter, value in _settings(message.data):
            drums = None
            if parameter == "channel":
                moved[part] = value
            elif parameter == "drums":
                drums = value > 0
            elif part == number and parameter == "bank":
                bank = value
            elif part == number and parameter == "program" and bank is not None:
                # A bank waits for its program change.
                drums = _bank_is_drums(standard, bank, value, pitches)
            if drums is not None:
                (rhythm_parts.add if drums else rhythm_parts.discard)(part)
        yield message.seconds, any(moved.get(part, part) == number for part in rhythm_parts)


def _settings(data: bytes) -> Iterator[tuple[int, str, int]]:
    """(part, parameter, value) for what a message sets. A part starts on its own channel."""
    if data[0] & 0xF0 in (CONTROL, PROGRAM):
        yield data[0] & 0x0F, "bank" if data[0] < PROGRAM else "program", data[-1]
    else:
        yield from part_settings(data)


def _bank_is_drums(standard: str, bank: int, program: int, pitches: Ints) -> bool | None:
    """None where the bank leaves the part as it was."""
    if bank in (_GM2_DRUM_BANK, _GM2_MELODY_BANK):
        return bank == _GM2_DRUM_BANK
    if standard == "GS":
        return None
    if bank in _XG_DRUM_BANKS:
        return True
    # XG makes any other bank melodic, but sequencers send bank 0 to their drums out of habit.
    if standard == "XG" and not (program in KIT_PROGRAMS and looks_like_a_kit(pitches)):
        return False
    return None
