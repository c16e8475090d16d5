"""Which notes a General MIDI, GM2, Roland GS or Yamaha XG device would play as drums."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from rhythmtx.core.arrays import Bools, Floats, Ints
from rhythmtx.core.drum_kit import DRUM_CHANNEL, KIT_PROGRAMS, looks_like_a_kit
from rhythmtx.core.recording import CONTROL, PROGRAM, Message

_GM2_DRUM_BANK, _GM2_MELODY_BANK = 120, 121
_XG_DRUM_BANKS = (126, 127)  # under GS these hold the melodic sounds of older devices

_RESETS = {
    "GM": re.compile(rb"\xf0\x7e.\x09[\x01-\x03]", re.S),
    "GS": re.compile(rb"\xf0\x41.\x42\x12[\x00\x40]\x00\x7f[\x00\x01]", re.S),
    "XG": re.compile(rb"\xf0\x43[\x10-\x1f]\x4c\x00\x00[\x7e\x7f]", re.S),
}
# Each matches (part, first parameter, values). GS ends with a checksum.
_GS_PART = re.compile(rb"\xf0\x41.\x42\x12\x40([\x10-\x1f])(.)(.+).\xf7", re.S)
_XG_PART = re.compile(rb"\xf0\x43[\x10-\x1f]\x4c\x08([\x00-\x0f])(.)(.+)\xf7", re.S)
_GS_PARAMETERS = {0x02: "channel", 0x15: "drums"}
_XG_PARAMETERS = {0x01: "bank", 0x03: "program", 0x04: "channel", 0x07: "drums"}
_GS_PARTS = (9, *range(9), *range(10, 16))  # GS addresses put part 10 first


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
        if reset := next((name for name, form in _RESETS.items() if form.match(message.data)), ""):
            standard, bank, rhythm_parts, moved = reset, None, {DRUM_CHANNEL}, {}
        for part, parameter, value in _settings(message.data):
            drums = None
            if parameter == "channel":
                moved[part] = value
            elif parameter == "drums":
                drums = value > 0
            elif part == number and parameter == "bank":
                bank = value
            elif part == number and bank is not None:  # a bank waits for its program change
                drums = _bank_is_drums(standard, bank, value, pitches)
            if drums is not None:
                (rhythm_parts.add if drums else rhythm_parts.discard)(part)
        yield message.seconds, any(moved.get(part, part) == number for part in rhythm_parts)


def _settings(data: bytes) -> Iterator[tuple[int, str, int]]:
    """(part, parameter, value) for what a message sets. A part starts on its own channel."""
    if data[0] & 0xF0 in (CONTROL, PROGRAM):
        yield data[0] & 0x0F, "bank" if data[0] < PROGRAM else "program", data[-1]
    for form, parameters, parts in (
        (_GS_PART, _GS_PARAMETERS, _GS_PARTS),
        (_XG_PART, _XG_PARAMETERS, range(16)),
    ):
        if found := form.fullmatch(data):
            for address, value in enumerate(found[3], found[2][0]):
                if address in parameters:
                    yield parts[found[1][0] & 0x0F], parameters[address], value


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
