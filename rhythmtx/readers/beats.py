"""Reads a file of beat times, with each beat's number, its bar's, or a downbeat flag if given."""

import logging
import math
import re
from itertools import pairwise
from pathlib import Path

from rhythmtx.core.errors import InputError
from rhythmtx.core.settings import Beats
from rhythmtx.files.limits import check_length, read_limited
from rhythmtx.files.table import Table, parse_table, to_number

_TIME = r"(beat ?)?(times?|timestamps?|seconds|secs?)|onsets?|start( ?time)?|t"
_BEAT = r"beats?"  # the times if nothing else is, and otherwise the count
_FLAG = r"(is )?downbeats?"
_COUNT = r"(beat ?)?(number|no|position|count|in (bar|measure))|label"
_BAR = r"(bars?|measures?)( ?(number|no|index))?"
_DOWNBEAT = re.compile(r"1([.,]0+)?|[0-9]+[.,:]1|db(,.*)?|downbeat|true|yes|x", re.I)
_MOST_BEATS = 12  # in a bar; a column that counts further without starting again is an index


def read_beats(path: Path) -> Beats:
    """Beat times in seconds, and which are downbeats."""
    return parse_beats(read_limited(path), path)


def parse_beats(content: bytes, path: Path) -> Beats:
    headings = "|".join((_TIME, _BEAT, _FLAG, _COUNT, _BAR))
    table = parse_table(content, str(path), headings)
    time, others = _columns(table)
    table = table.timed_by(time)
    seconds = table.seconds(time)
    if len(seconds) < 2:
        raise InputError(path, "a beat file needs at least two beats")
    for row, (before, after) in zip(table.rows[1:], pairwise(seconds), strict=True):
        if after <= before:
            raise table.fault(row, f"beat times must rise, but {after:g} follows {before:g}")
    check_length(str(path), seconds[-1] - min(seconds[0], 0))
    readings = [(column, _numbers(table, column)) for column in others]
    # A beat's own number also places the first downbeat, so it goes before its bar's.
    marked = [_by_beat(table, *one) for one in readings if not _numbers_bars(one[1])]
    marked += [_by_bar(numbers) for _, numbers in readings if _numbers_bars(numbers)]
    downbeats = next((one for one in marked if 0 < len(one) < len(seconds)), ())
    for column, (words, _) in enumerate(table.headings):
        if not downbeats and words and column != time and column not in others:
            table.warnings.append(f"the column {words!r} is not used")
    for warning in table.warnings:
        logging.getLogger("rhythmtx").warning("%s: %s", path, warning)
    return Beats(tuple(seconds), downbeats)


def _columns(table: Table) -> tuple[int, list[int]]:
    """The column of times, and those that may mark the downbeats, the likeliest first."""
    if not table.headings:
        columns = range(min(table.width(), 8))
        # An index, or the numbers of bar and beat, may stand before the times.
        fractional = [at for at in columns if _mostly_fractional(table, at)]
        time = fractional[0] if fractional and _mostly_rising(table, fractional[0]) else 0
        # Tools that write several flags put the downbeat's last.
        return time, [at for at in reversed(columns) if at != time and not _ends(table, time, at)]
    named, beat = table.column(_TIME), table.column(_BEAT)
    if (chosen := beat if named is None else named) is None:
        raise InputError(table.name, "the header names no column of times; call it 'time'")
    return chosen, [
        at
        for pattern in (_FLAG, _COUNT, _BEAT, _BAR)
        for at, (words, _) in enumerate(table.headings)
        if at != chosen and re.fullmatch(pattern, words)
    ]


def _mostly_fractional(table: Table, column: int) -> bool:
    """Whether it holds times rather than counts, which 12.3 for bar and beat is too."""
    cells = [row.cell(column) for row in table.rows]
    if column and all(re.fullmatch(r"[0-9]+[.,:][1-9]", cell) for cell in cells):
        return False
    return 4 * sum(":" in cell or to_number(cell) % 1 > 0 for cell in cells) > len(cells)


def _mostly_rising(table: Table, column: int) -> bool:
    numbers = [to_number(row.cell(column)) for row in table.rows]
    return sum(after > before for before, after in pairwise(numbers)) > 0.8 * (len(numbers) - 1)


def _ends(table: Table, time: int, column: int) -> bool:
    """Whether the column holds the ends of labels, as Audacity's second does."""
    same = all(row.cell(column) == row.cell(time) for row in table.rows)
    return same or (_mostly_fractional(table, column) and _mostly_rising(table, column))


def _numbers(table: Table, column: int) -> list[float]:
    """NaN for words and empty cells. A word among numbers is refused."""
    cells = [row.cell(column) for row in table.rows]
    numbers = [to_number(cell) for cell in cells]
    odd = [at for at, cell in enumerate(cells) if cell and math.isnan(numbers[at])]
    odd = [at for at in odd if not _DOWNBEAT.fullmatch(cells[at])]
    if odd and 2 * sum(map(math.isfinite, numbers)) > len(cells):
        raise table.fault(
            table.rows[odd[0]], f"{cells[odd[0]]!r} is not the number of a beat or bar"
        )
    return numbers


def _numbers_bars(numbers: list[float]) -> bool:
    """Whether the numbers rise by one now and then, repeated or left out in between."""
    given = [number for number in numbers if math.isfinite(number)]
    steps = [after - before for before, after in pairwise(given)]
    rises = steps.count(1)
    return (
        0 < rises < 0.6 * len(numbers) and rises + steps.count(0) == len(steps) and max(given) > 1
    )


def _by_bar(numbers: list[float]) -> tuple[int, ...]:
    given = [(at, number) for at, number in enumerate(numbers) if math.isfinite(number)]
    starts = [at for (_, before), (at, after) in pairwise(given) if after > before]
    # The first bar may be a pickup, which shows by its length if every beat has its bar's number.
    whole = len(given) < len(numbers) or len(starts) < 2 or starts[0] == starts[1] - starts[0]
    return (given[0][0], *starts) if whole else tuple(starts)


def _by_beat(table: Table, column: int, numbers: list[float]) -> tuple[int, ...]:
    if len(numbers) > _MOST_BEATS and all(
        after == before + 1 for before, after in pairwise(numbers)
    ):
        return ()
    if 0 in numbers and 2 in numbers and (numbers.count(0) > 1 or numbers.index(0) > 0):
        return tuple(at for at, number in enumerate(numbers) if number == 0)  # counted from 0
    return tuple(at for at, row in enumerate(table.rows) if _DOWNBEAT.fullmatch(row.cell(column)))
