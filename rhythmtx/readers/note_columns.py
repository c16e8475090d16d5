"""Which column of a table of notes holds what. A guess is added to the table's warnings.

Without a header, most of a column's cells decide, so that one odd cell is an error in its line and
does not change the meaning of the rest.
"""

import math
import re
from typing import NamedTuple

import numpy as np

from rhythmtx.core.arrays import Bools, Floats
from rhythmtx.core.errors import InputError
from rhythmtx.files.table import Table, to_number

_ONSET = r"(note )?(onsets?|start|begin|on)( ?times?)?|times?|timestamps?|seconds|secs?|t"
_OFFSET = r"(note )?(offsets?|end|stop|off|release)( ?times?)?"
_DURATION = r"durations?|dur|length"
_PITCH = r"(midi ?)?(pitch(es)?|notes?|key)( ?(number|name|midi))?|midi"
_FREQUENCY = r"freq(uency|uencies)?|f0|hz|hertz"
_VELOCITY = r"velocity|velocities|vel"
_LEVEL = r"level|amplitude"
_VALUE, _LABEL = r"values?", r"labels?|text|name"
_FRAMES = r"(start |end )?(frames?|samples?)"
_NOT_NEEDED = r"|.*bends?|index|id|n|no|confidence|channel|track"
HEADINGS = "|".join((_ONSET, _OFFSET, _DURATION, _PITCH, _FREQUENCY, _VELOCITY, _FRAMES))

_NOTE_NAME = re.compile(r"([A-Ga-g])([#♯b♭]{0,2})(-1|[0-9])")
_LONGEST_LIKELY_NOTE = 10.0  # seconds
_PITCHES = (12, 8000)  # from C0 as a note number to above the piano in hertz


class Columns(NamedTuple):
    offset: int | None = None
    duration: int | None = None
    pitch: int | None = None
    velocity: int | None = None  # from 1 to 127, or a level from 0 to 1
    hertz: bool = False


def onset_column(table: Table) -> int:
    onset = table.column(_ONSET) if table.headings else 0
    if onset is None:
        if any(re.fullmatch(_FRAMES, words) for words, _ in table.headings):
            raise InputError(table.name, "times are in audio frames; export them in seconds")
        raise InputError(table.name, "the header names no column of onsets; call it 'onset'")
    return onset


def find_columns(table: Table, onsets: Floats) -> Columns:
    """`onsets` are in seconds."""
    columns = _named(table) if table.headings else _unnamed(table, onsets)
    used = {onset_column(table), *columns[:4]}
    if columns.offset is not None and table.headings:
        used.add(table.column(_DURATION))
    for column in sorted(set(range(min(table.width(), 32))) - used):
        words = table.headings[column][0] if column < len(table.headings) else None
        numbers = numbers_in(table, column)
        if _mostly(np.isfinite(numbers), table, column) and not _counts(table, column):
            if words is None:
                table.warnings.append(f"column {column + 1} is not used; a header could name it")
            elif not re.fullmatch(_NOT_NEEDED, words):
                table.warnings.append(f"the column {words!r} is not used")
    return columns


def numbers_in(table: Table, column: int) -> Floats:
    """(rows,) each cell as `pitch_number` reads it."""
    return np.array([pitch_number(row.cell(column)) for row in table.rows])


def hertz_to_pitch(hertz: Floats) -> Floats:
    return np.asarray(69 + 12 * np.log2(np.where(hertz > 0, hertz, np.nan) / 440))


def _named(table: Table) -> Columns:
    offset, duration, pitch, velocity = map(table.column, (_OFFSET, _DURATION, _PITCH, _VELOCITY))
    if velocity is None:
        velocity = _first(table, _LEVEL)
        if velocity is not None and not _holds_loudness(table, velocity):
            velocity = None
    if pitch is not None:
        hertz = table.unit(pitch).startswith("h") or _in_hertz(table, pitch, called_pitch=True)
        return Columns(offset, duration, pitch, velocity, hertz)
    if (pitch := table.column(_FREQUENCY)) is not None:
        return Columns(offset, duration, pitch, velocity, hertz=True)
    # Annotation tools call a pitch a value, or keep it in the label.
    for column in (_first(table, _VALUE), _first(table, _LABEL)):
        if column is not None and _holds_pitches(table, column):
            hertz = table.unit(column).startswith("h") or _in_hertz(table, column)
            return Columns(offset, duration, column, velocity, hertz)
    return Columns(offset, duration, None, velocity)


def _first(table: Table, pattern: str) -> int | None:
    named = (at for at, (words, _) in enumerate(table.headings) if re.fullmatch(pattern, words))
    return next(named, None)


def _unnamed(table: Table, onsets: Floats) -> Columns:
    """An offset or a duration may stand before or after the pitch. Labels are passed over."""

    def holds_offsets(column: int) -> bool:
        cells = (row.cell(column) for row in table.rows)
        held = table.scale * np.array([to_number(cell) for cell in cells]) - onsets
        if _mostly(np.array([":" in row.cell(column) for row in table.rows]), table, column):
            held = table.seconds(column, required=False) - onsets
        return _mostly(held >= 0, table, column, 0.8) and np.nanmedian(held) < _LONGEST_LIKELY_NOTE

    def holds_durations(column: int) -> bool:
        lengths = table.scale * numbers_in(table, column)
        short = _mostly((lengths >= 0) & (lengths < _LONGEST_LIKELY_NOTE), table, column)
        return short and not _counts(table, column)

    offset = duration = pitch = None
    second_is_pitch, third_is_pitch = _holds_pitches(table, 1), _holds_pitches(table, 2)
    numbered = _counts(table, 0) and len(onsets) > 4 and not (onsets % 1).any()
    if holds_offsets(1) and (third_is_pitch or not _counts(table, 1)):
        whole_keys = second_is_pitch and not (numbers_in(table, 1) % 1 > 0).any()
        if (whole_keys and not third_is_pitch and table.scale == 1) or (
            numbered and np.nanmax(numbers_in(table, 1) - onsets) > _LONGEST_LIKELY_NOTE / 2
        ):
            raise _ambiguous(table)
        offset, pitch = 1, 2 if third_is_pitch else None
    elif second_is_pitch and not (table.scale < 1 and third_is_pitch):
        pitch = 1
        if not (third_is_pitch and _holds_loudness(table, 2)):
            offset = 2 if holds_offsets(2) and not _counts(table, 2) else None
            whole = _mostly(numbers_in(table, 2) % 1 == 0, table, 2) and table.scale == 1
            duration = 2 if offset is None and holds_durations(2) and not whole else None
    elif third_is_pitch and holds_durations(1):
        duration, pitch = 1, 2
    elif _mostly(np.isfinite(numbers_in(table, 1)), table, 1) and not _counts(table, 1):
        raise _ambiguous(table)
    if duration is not None:
        table.warnings.append(
            f"read column {duration + 1} as durations; a header could say otherwise"
        )
    if pitch is None:
        return Columns(offset)
    after = max(pitch, offset or 0, duration or 0) + 1
    velocity = after if _holds_loudness(table, after) else None
    return Columns(offset, duration, pitch, velocity, _in_hertz(table, pitch))


def _ambiguous(table: Table) -> InputError:
    return table.fault(
        table.rows[0],
        f"{table.rows[0].cell(1)!r} in the second column is ambiguous; add a header line "
        "that names the columns, such as onset, offset, duration or pitch",
    )


def _mostly(passes: Bools, table: Table, column: int, share: float = 0.5) -> bool:
    """Whether at least this share of the column's filled cells pass."""
    filled = sum(bool(row.cell(column)) for row in table.rows)
    return bool(passes.any() and passes.sum() >= share * filled)


def _holds_pitches(table: Table, column: int) -> bool:
    numbers = numbers_in(table, column)
    in_range = (numbers >= _PITCHES[0]) & (numbers <= _PITCHES[1])
    return _mostly(in_range, table, column) and not _counts(table, column)


def _holds_loudness(table: Table, column: int) -> bool:
    numbers = numbers_in(table, column)
    velocities, levels = np.isin(numbers, range(1, 128)), (numbers > 0) & (numbers <= 1)
    loud = _mostly(velocities, table, column) or _mostly(levels, table, column)
    return loud and not _counts(table, column)


def _counts(table: Table, column: int) -> bool:
    """Whether the column numbers its rows: upward, in a circle, or by bar and beat as in 12.3."""
    cells = [row.cell(column) for row in table.rows]
    pairs = [re.fullmatch(r"([0-9]{1,6})[.,:]([1-9][0-9]?)", cell) for cell in cells if cell]
    places = np.array([pair.groups() for pair in pairs if pair], dtype=np.int64).reshape(-1, 2)
    if len(places) > 0.9 * len(pairs) and np.isin(np.diff(places[:, 0]), (0, 1)).all():
        cells = list(map(str, places[:, 1]))
    numbers = np.array([to_number(cell) for cell in cells])
    numbers = numbers[np.isfinite(numbers)]
    if len(numbers) < 2 or (numbers % 1).any():
        return False
    rises = np.diff(numbers) == 1
    in_order = rises.any() and np.mean(rises | (numbers[1:] <= 1)) >= 0.9
    # A chromatic scale rises by one too, but it starts higher and ends sooner.
    return bool(in_order and (numbers[0] < _PITCHES[0] or numbers[-1] > 127))


def _in_hertz(table: Table, column: int, called_pitch: bool = False) -> bool:
    """Low frequencies look like note numbers, and are told by which reading is better in tune."""
    numbers = numbers_in(table, column)
    numbers = numbers[numbers > 0]
    if not len(numbers):
        return False
    hertz = bool(np.mean(numbers > 127) >= 0.5)
    if not hertz and np.mean(numbers % 1 > 0) > 0.5:
        as_keys, as_hertz = (
            np.abs(x - x.round()).mean() for x in (numbers, hertz_to_pitch(numbers))
        )
        hertz = bool((numbers > 127).sum() > 1 or (as_hertz < as_keys and not called_pitch))
        if not hertz and not called_pitch:
            table.warnings.append(f"read column {column + 1} as MIDI note numbers, not as hertz")
    if hertz:
        table.warnings.append(f"read column {column + 1} as frequencies in hertz")
    return hertz


def pitch_number(text: str) -> float:
    """A number, or the MIDI number of a name such as F#4 (C4 is 60); else NaN."""
    if not (name := _NOTE_NAME.fullmatch(text)):
        return to_number(text) if text else math.nan
    shift = sum(1 if sign in "#♯" else -1 for sign in name[2])
    return 12 * (int(name[3]) + 1) + "C D EF G A B".index(name[1].upper()) + shift
