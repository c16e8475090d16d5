"""A folder's takes as CSV and JSON: failures first, then the least certain."""

import json
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from rhythmtx.batch.outputs import SUMMARY_STEM
from rhythmtx.batch.records import Entry
from rhythmtx.formats.atomic import discard_scraps, write_atomically
from rhythmtx.formats.csv_table import csv_bytes
from rhythmtx.verdict import bar_ranges

VERSION = 1

_COUNTS = ("confidence", "notes", "bars")
_READING = ("click", "tempo", "time_signature", "pickup", "swing")
_NOTES = ("doubtful_bars", "runner_up", "warnings", "cause", "outputs")


def write_summary(folder: Path, entries: Callable[[], Iterable[Entry]]) -> None:
    """`entries` is called for each file, so that none need be held in memory."""
    for suffix, lines in ((".csv", _csv_lines), (".json", _json_lines)):
        path = folder / f"{SUMMARY_STEM}{suffix}"
        discard_scraps(path)
        write_atomically(path, lines(entries()))


def _csv_lines(entries: Iterable[Entry]) -> Iterator[bytes]:
    yield csv_bytes([("input", "status", *_COUNTS, *_READING, *_NOTES)])
    for entry in entries:
        result = entry.result
        row = (
            entry.name,
            entry.status,
            *map(result.get, _COUNTS),
            *map(result.get("reading", {}).get, _READING),
            " ".join(bar_ranges(result.get("doubtful_bars", ()))),
            result["runners_up"][0]["flags"] if result.get("runners_up") else "",
            "; ".join(result.get("warnings", ())),
            entry.cause,
            "; ".join(entry.outputs),
        )
        yield csv_bytes([row])


def _json_lines(entries: Iterable[Entry]) -> Iterator[bytes]:
    yield f'{{"format": "rhythmtx-summary", "version": {VERSION}, "takes": ['.encode()
    for index, entry in enumerate(entries):
        take = {
            "input": entry.name,
            "status": entry.status,
            "cause": entry.cause or None,
            **entry.result,
            "outputs": entry.outputs,
            "sha256": entry.sha256[0] if entry.sha256 else None,
            "settings": entry.settings,
        }
        yield f"{',' if index else ''}\n{json.dumps(take)}".encode()
    yield b"\n]}\n"
