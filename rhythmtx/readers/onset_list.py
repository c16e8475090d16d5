"""Reads a CSV or text list of onsets, optionally with offsets, pitches and velocities."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from rhythmtx.core.arrays import Floats
from rhythmtx.core.errors import InputError
from rhythmtx.core.performance import Performance
from rhythmtx.files.limits import check_length, check_note_count, check_pauses
from rhythmtx.files.table import Table, parse_table
from rhythmtx.readers.note_columns import (
    HEADINGS,
    find_columns,
    hertz_to_pitch,
    numbers_in,
    onset_column,
    pitch_number,
)

__all__ = ["from_onsets", "parse_onset_list", "pitch_number"]

DEFAULT_PITCH = 72  # inside the treble staff
DEFAULT_VELOCITY = 80

_FEWEST_FRAMES = 50
_LONGEST_HOP = 0.025  # seconds; nobody plays that fast for that long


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
    check_note_count(len(starts), name, listed=True)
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
    """Columns go by their headings, and without a header by what they hold."""
    table = parse_table(content, name, HEADINGS)
    onset = onset_column(table)
    table = table.timed_by(onset)
    onsets = np.array(table.seconds(onset))
    columns = find_columns(table, onsets)
    offsets = pitches = velocities = None
    if columns.offset is not None:
        offsets = np.array(table.seconds(columns.offset, required=False))
    elif columns.duration is not None:
        offsets = onsets + table.seconds(columns.duration, required=False)
    if offsets is None:
        _refuse_pitch_track(onsets, name)
    elif (early := np.flatnonzero(offsets < onsets)).size:
        raise table.fault(table.rows[early[0]], "the offset is before the onset")
    elif (offsets == onsets).all():  # labels of points in time
        offsets = None
    if columns.pitch is not None:
        pitches = _pitches(table, columns.pitch, columns.hertz)
    if columns.velocity is not None:
        velocities = _velocities(table, columns.velocity)
    performance = from_onsets(onsets, offsets, pitches, velocities, name)
    return replace(performance, warnings=tuple(table.warnings))


def _refuse_pitch_track(times: Floats, name: str) -> None:
    gaps = np.diff(times)
    hop = float(np.median(gaps)) if len(gaps) >= _FEWEST_FRAMES else 0
    if 0 < hop < _LONGEST_HOP and np.mean(np.abs(gaps - hop) < 0.2 * hop) > 0.8:
        cause = f"a row every {1000 * hop:.0f} ms is a pitch track, not notes; export the notes"
        raise InputError(name, cause)


def _pitches(table: Table, column: int, hertz: bool) -> Floats:
    pitches = numbers_in(table, column)
    if hertz:
        pitches = hertz_to_pitch(pitches)
    what = "a frequency in MIDI's range" if hertz else "a MIDI pitch, 0 to 127"
    return _checked(table, column, pitches, 0, "pitch", what, DEFAULT_PITCH)


def _velocities(table: Table, column: int) -> Floats:
    levels = numbers_in(table, column)
    if 2 * np.sum(levels < 1) > np.sum(levels >= 1) or not np.any(levels > 1):  # from 0 to 1
        levels = np.where(levels >= 0, np.maximum(127 * levels, 1), levels)
    return _checked(
        table, column, levels, 1, "velocity", "a MIDI velocity, 1 to 127", DEFAULT_VELOCITY
    )


def _checked(
    table: Table, column: int, values: Floats, least: int, noun: str, what: str, default: int
) -> Floats:
    """Refuse an odd cell, and say so where an empty one gets the default."""
    empty = np.array([not row.cell(column) for row in table.rows])
    for index in np.flatnonzero(~empty & ~((values >= least) & (values <= 127))):
        row = table.rows[index]
        raise table.fault(row, f"{row.cell(column)!r} is not {what}")
    if empty.any():
        more = f" and {empty.sum() - 1} more" if empty.sum() > 1 else ""
        table.warnings.append(
            f"line {table.rows[empty.argmax()].line}{more}: no {noun}; used {default}"
        )
    return np.where(empty, default, values)
