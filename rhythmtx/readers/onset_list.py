"""Reads a CSV or text list of onsets, optionally with offsets, pitches and velocities."""

import math
import re

import numpy as np
from numpy.typing import ArrayLike

from rhythmtx.core.arrays import Floats
from rhythmtx.core.errors import InputError
from rhythmtx.core.performance import Performance
from rhythmtx.files.limits import check_length, check_note_count, check_pauses
from rhythmtx.files.table import Table, parse_table, to_number

DEFAULT_PITCH = 72  # inside the treble staff
DEFAULT_VELOCITY = 80

_ONSET = r"(note )?(onsets?|start|begin|on)( ?times?)?|times?|timestamps?|seconds|secs?|t"
_OFFSET = r"(note )?(offsets?|end|stop|off|release)( ?times?)?"
_DURATION = r"durations?|dur|length"
_PITCH = r"(midi ?)?(pitch(es)?|notes?|key)( ?(number|name|midi))?|midi"
_VELOCITY = r"velocity|velocities|vel"
_NOTE_NAME = re.compile(r"([A-Ga-g])([#♯b♭]{0,2})(-1|[0-9])")
_LONGEST_LIKELY_NOTE = 10.0  # seconds


def from_onsets(
    onsets: ArrayLike,
    offsets: ArrayLike | None = None,
    pitches: ArrayLike | None = None,
    velocities: ArrayLike | None = None,
    name: str = "onsets",
) -> Performance:
    """A performance from (notes,) arrays in any order. Seconds; an unknown offset is NaN."""
    starts = _column(onsets, "onsets", None, name)
    if not len(starts):
        raise InputError(name, "there are no notes")
    check_note_count(len(starts), name)
    ends, keys, strengths = (
        np.full(len(starts), default) if given is None else _column(given, what, len(starts), name)
        for what, given, default in (
            ("offsets", offsets, np.nan),
            ("pitches", pitches, DEFAULT_PITCH),
            ("velocities", velocities, DEFAULT_VELOCITY),
        )
    )
    for wrong, cause in (
        (~np.isfinite(starts), "its onset is not a finite number"),
        (np.isinf(ends) | (ends < starts), "its offset is before its onset, or infinite"),
        (~((keys >= 0) & (keys <= 127)), "its pitch is not a MIDI note number, 0 to 127"),
        (~((strengths >= 1) & (strengths <= 127)), "its velocity is not from 1 to 127"),
    ):
        if wrong.any():
            at = int(np.argmax(wrong))
            raise InputError(name, f"note {at + 1}, at {starts[at]:g} s: {cause}")
    check_length(name, float(np.fmax(starts, ends).max() - min(starts.min(), 0)))
    check_pauses(name, starts, ends)
    keys = np.rint(keys)
    order = np.lexsort((keys, starts))
    return Performance(
        onsets=starts[order],
        offsets=ends[order],
        pitches=keys[order].astype(np.int64),
        velocities=np.rint(strengths[order]).astype(np.int64),
        parts=np.zeros(len(starts), dtype=np.int64),
        source=name,
    )


def _column(values: ArrayLike, what: str, count: int | None, name: str) -> Floats:
    try:
        column = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(name, f"{what} must be numbers") from error
    if column.ndim != 1:
        raise InputError(name, f"{what} must have one dimension, not shape {column.shape}")
    if count is not None and len(column) != count:
        raise InputError(name, f"there are {count} onsets but {len(column)} {what}")
    return column


def parse_onset_list(content: bytes, name: str) -> Performance:
    """Columns go by their headings. Without a header they are onset, offset, pitch, velocity."""
    table = parse_table(content, name, "|".join((_ONSET, _OFFSET, _DURATION, _PITCH, _VELOCITY)))
    if table.headings:
        onset, offset, duration, pitch, velocity = map(
            table.column, (_ONSET, _OFFSET, _DURATION, _PITCH, _VELOCITY)
        )
        if onset is None:
            raise InputError(name, "the header names no column of onsets; call it 'onset'")
    else:
        onset, duration = 0, None
        offset, pitch, velocity = _unnamed_columns(table)
    onsets = np.array(table.seconds(onset))
    offsets = None
    if offset is not None:
        offsets = np.array(table.seconds(offset, required=False))
    elif duration is not None:
        offsets = onsets + table.seconds(duration, required=False)
    return from_onsets(
        onsets,
        offsets,
        None if pitch is None else _numbers(table, pitch, "pitch", DEFAULT_PITCH),
        None if velocity is None else _numbers(table, velocity, "velocity", DEFAULT_VELOCITY),
        name,
    )


def _unnamed_columns(table: Table) -> tuple[int | None, int | None, int | None]:
    """Which columns hold offsets, pitches and velocities. Labels are passed over."""

    def values(column: int) -> Floats:
        return np.array([pitch_number(row.cell(column)) for row in table.rows if row.cell(column)])

    def holds_midi_numbers(column: int) -> bool:
        numbers = values(column)
        return len(numbers) > 0 and bool(np.isin(numbers, range(12, 128)).all())

    second = np.array([to_number(row.cell(1)) for row in table.rows])
    held = (second - table.seconds(0))[~np.isnan(second)]
    ends = len(held) > 0 and held.min() >= 0 and np.median(held) < _LONGEST_LIKELY_NOTE
    keys = holds_midi_numbers(1)
    # Annotation tools label their marks by counting, in a circle or upward.
    counts = bool(np.isin(second, range(12)).all() or (np.diff(second) == 1).all())
    if (ends and keys and not holds_midi_numbers(2)) or (
        len(held) and not (ends or keys or counts)
    ):
        raise table.fault(
            table.rows[0],
            f"{table.rows[0].cell(1)!r} in the second column is ambiguous; add a header line "
            "that names the columns, such as onset, offset, duration or pitch",
        )
    offset, pitch = (1, 2) if ends else (None, 1)
    if not holds_midi_numbers(pitch):
        return offset, None, None
    loud = values(pitch + 1)
    has_velocities = len(loud) > 0 and np.isin(loud, range(1, 128)).all()
    return offset, pitch, pitch + 1 if has_velocities else None


def _numbers(table: Table, column: int, what: str, default: int) -> list[float]:
    numbers = []
    for row in table.rows:
        text = row.cell(column)
        number = pitch_number(text) if text else default
        if not 0 <= number <= 127:
            raise table.fault(row, f"{text!r} is not a MIDI {what}, 0 to 127")
        numbers.append(number)
    return numbers


def pitch_number(text: str) -> float:
    """A number, or the MIDI number of a name such as F#4 (C4 is 60); else NaN."""
    if not (name := _NOTE_NAME.fullmatch(text)):
        return to_number(text) if text else math.nan
    shift = sum(1 if sign in "#♯" else -1 for sign in name[2])
    return 12 * (int(name[3]) + 1) + "C D EF G A B".index(name[1].upper()) + shift
