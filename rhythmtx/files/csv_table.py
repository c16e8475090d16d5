"""CSV that a spreadsheet opens safely."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence

_FORMULA_STARTS = ("=", "+", "-", "@")


def csv_bytes(rows: Iterable[Mapping[str, object] | Sequence[object]]) -> bytes:
    """UTF-8 CSV of sequences (the first being the header) or of mappings (keys as the header).

    Text that a spreadsheet would run as a formula gets a leading apostrophe; numbers never do.
    """
    rows = list(rows)
    header = list(dict.fromkeys(key for row in rows if isinstance(row, Mapping) for key in row))
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    for row in [header, *rows] if header else rows:
        cells = [row.get(key) for key in header] if isinstance(row, Mapping) else row
        writer.writerow(map(_inert, cells))
    return buffer.getvalue().encode("utf-8", "backslashreplace")


def _inert(cell: object) -> object:
    if cell is None or isinstance(cell, int | float):
        return cell
    text = str(cell)
    risky = text.startswith(("\t", "\r")) or text.lstrip().startswith(_FORMULA_STARTS)
    return f"'{text}" if risky else text
