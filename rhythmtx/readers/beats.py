"""Reads a file of beat times, with the beat's number in its bar or a downbeat flag if given."""

import re
from itertools import pairwise
from pathlib import Path

from rhythmtx.core.errors import InputError
from rhythmtx.core.settings import Beats
from rhythmtx.files.limits import check_length, read_limited
from rhythmtx.files.table import Table, parse_table, to_number

_TIME = r"(beat ?)?(times?|timestamps?|seconds|secs?)|onsets?|start|t"
_BEAT = r"beats?"  # the times if nothing else is, and otherwise the count
_COUNT = r"(beat ?)?(number|position|count|in bar)|label|(is )?downbeats?"
_DOWNBEAT = re.compile(r"1([.,]0+)?|[0-9]+[.:]1|db(,.*)?|downbeat|true|yes|x", re.I)


def read_beats(path: Path) -> Beats:
    """Beat times in seconds. Beat 1, `db` or a true flag beside a time marks a downbeat."""
    table = parse_table(read_limited(path), str(path), "|".join((_TIME, _BEAT, _COUNT)))
    time, count = _columns(table)
    seconds = table.seconds(time)
    if len(seconds) < 2:
        raise InputError(path, "a beat file needs at least two beats")
    for row, (before, after) in zip(table.rows[1:], pairwise(seconds), strict=True):
        if after <= before:
            raise table.fault(row, f"beat times must rise, but {after:g} follows {before:g}")
    check_length(str(path), seconds[-1] - min(seconds[0], 0))
    labels = [row.cell(count) for row in table.rows]
    downbeats = [at for at, label in enumerate(labels) if _DOWNBEAT.fullmatch(label)]
    only_numbered = all(to_number(label) == at for at, label in enumerate(labels, 1))
    says_nothing = len(downbeats) == len(seconds) or (only_numbered and len(labels) > 12)
    return Beats(tuple(seconds), () if says_nothing else tuple(downbeats))


def _columns(table: Table) -> tuple[int, int | None]:
    if not table.headings:
        # Tools that write several columns put the label or the downbeat flag last.
        last = max(at for row in table.rows for at, cell in enumerate(row.cells) if cell or not at)
        repeats_time = all(row.cell(last) == row.cell(0) for row in table.rows)
        return 0, None if repeats_time else last
    time, beat, count = map(table.column, (_TIME, _BEAT, _COUNT))
    if time is not None:
        return time, beat if count is None else count
    if beat is None:
        raise InputError(table.name, "the header names no column of times; call it 'time'")
    return beat, count
