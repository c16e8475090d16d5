"""A folder's takes as CSV and JSON: failures first, then the least certain."""

import json
from collections.abc import Iterable

from rhythmtx.batch.manifest import Manifest
from rhythmtx.batch.outputs import SUMMARY_STEM, replacing_report
from rhythmtx.batch.records import Entry
from rhythmtx.core.summary import bar_ranges
from rhythmtx.files.csv_table import csv_bytes

VERSION = 1

_COUNTS = ("confidence", "notes", "bars")
_READING = ("click", "tempo", "time_signature", "pickup", "swing")
_NOTES = ("doubtful_bars", "runner_up", "warnings", "cause", "outputs")


def write_summary(manifest: Manifest, entries: Iterable[Entry]) -> None:
    """In one pass, so that no entry need be held in memory."""
    columns = csv_bytes([("input", "status", *_COUNTS, *_READING, *_NOTES)])
    opening = f'{{"format": "rhythmtx-summary", "version": {VERSION}, "takes": ['.encode()
    with (
        replacing_report(manifest, f"{SUMMARY_STEM}.csv", columns) as table,
        replacing_report(manifest, f"{SUMMARY_STEM}.json", opening) as document,
    ):
        table.write(columns)
        document.write(opening)
        for index, entry in enumerate(entries):
            table.write(csv_bytes([_row(entry)]))
            document.write(f"{',' if index else ''}\n{json.dumps(_take(entry))}".encode())
        document.write(b"\n]}\n")


def _row(entry: Entry) -> tuple[object, ...]:
    result = entry.result
    return (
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


def _take(entry: Entry) -> dict[str, object]:
    return {
        "input": entry.name,
        "status": entry.status,
        "cause": entry.cause or None,
        **entry.result,
        "outputs": entry.outputs,
        "sha256": entry.sha256[0] if entry.sha256 else None,
        "settings": entry.settings,
    }
