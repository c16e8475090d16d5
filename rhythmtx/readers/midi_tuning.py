"""By how many semitones a file tells a device to transpose a channel."""

from collections.abc import Iterator, Sequence

import numpy as np

from rhythmtx.core.arrays import Floats, Ints
from rhythmtx.core.recording import (
    DATA_ENTRY,
    REGISTERED_PARAMETER,
    RESET_CONTROLLERS,
    SYSEX,
    UNREGISTERED_PARAMETER,
    Message,
)
from rhythmtx.readers.midi_sysex import master_shift, part_settings, reset_of

TUNING_CONTROLS = (DATA_ENTRY, *REGISTERED_PARAMETER, *UNREGISTERED_PARAMETER)

_COARSE_TUNING = dict(zip(REGISTERED_PARAMETER, (0, 2), strict=True))
_CENTRE = 64
_WIDEST = 24  # semitones; devices take no more, so a value beyond is meant for something else


def key_shifts(messages: Sequence[Message], number: int, onsets: Floats) -> Ints:
    """(notes,) for channel `number`, given its parameter messages and its port's SysEx."""
    times, shifts = zip((-np.inf, 0), *_changes(messages, number), strict=True)
    return np.asarray(np.array(shifts)[np.searchsorted(times, onsets, side="right") - 1])


def _changes(messages: Sequence[Message], number: int) -> Iterator[tuple[float, int]]:
    """(seconds, semitones from then on). The channel's, the part's and the device's add up."""
    selected: dict[int, int] = {}
    values: dict[str | int, int] = {}  # "channel", "device", and each part's by its number
    moved: dict[int, int] = {}  # parts that listen to another channel
    for message in messages:
        data = message.data
        if reset_of(data):
            selected, values, moved = {}, {}, {}
        elif data[0] == SYSEX:
            if (value := master_shift(data)) is not None:
                values["device"] = value
            for part, parameter, value in part_settings(data):
                if parameter == "key shift":
                    values[part] = value
                elif parameter == "channel":
                    moved[part] = value
        elif data[1] in REGISTERED_PARAMETER:
            selected[data[1]] = data[2]
        elif data[1] in (*UNREGISTERED_PARAMETER, RESET_CONTROLLERS):
            selected = {}
        elif selected == _COARSE_TUNING:
            values["channel"] = data[2]
        part = next((each for each in (number, *moved) if moved.get(each, each) == number), number)
        shifts = (values.get(stage, _CENTRE) - _CENTRE for stage in ("channel", part, "device"))
        yield message.seconds, sum(shift for shift in shifts if abs(shift) <= _WIDEST)
