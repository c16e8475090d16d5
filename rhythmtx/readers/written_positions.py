"""Tables that say where each played note is written: columns `seconds`, `pitch` and `onset`."""

import re
from fractions import Fraction
from typing import NamedTuple

from rhythmtx.core.errors import InputError
from rhythmtx.files.table import parse_table

SUFFIX = ".tsv"
_QUARTERS = re.compile(r"-?\d{1,9}(\.\d{1,9}|/[1-9]\d{0,8})?")


class WrittenPosition(NamedTuple):
    seconds: float
    pitch: int
    onset: Fraction  # quarters


def parse_written_positions(content: bytes, name: str) -> list[WrittenPosition]:
    """A row with no onset is a note that is not in the score, and is passed over."""
    table = parse_table(content, name, "seconds")
    seconds, pitch, onset = map(table.column, ("seconds", "pitch", "onset"))
    if seconds is None or pitch is None or onset is None:
        raise InputError(name, "needs the columns seconds, pitch and onset")
    positions = []
    for row, time in zip(table.rows, table.seconds(seconds), strict=True):
        if not (quarters := row.cell(onset)):
            continue
        if not _QUARTERS.fullmatch(quarters):
            raise table.fault(row, f"{quarters!r} is not a position in quarters, such as 7/2")
        if not re.fullmatch("[0-9]{1,3}", row.cell(pitch)):
            raise table.fault(row, f"{row.cell(pitch)!r} is not a MIDI pitch")
        positions.append(WrittenPosition(time, int(row.cell(pitch)), Fraction(quarters)))
    return positions
