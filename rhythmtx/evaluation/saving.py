"""Results as text, JSON, CSV and plots."""

import json
import logging
from collections.abc import Mapping, Sequence
from pathlib import Path

from rhythmtx.batch.outputs import write_reports
from rhythmtx.core.errors import RhythmtxError
from rhythmtx.core.extras import require_extra
from rhythmtx.evaluation import plots
from rhythmtx.evaluation.earlier_reports import adopt_reports
from rhythmtx.evaluation.entropy import EntropyAnalysis
from rhythmtx.evaluation.results import Evaluation, Row
from rhythmtx.files.csv_table import csv_bytes

JSON_VERSION = 1

_DECIMALS = {"cross_entropy": 5, "seconds": 3, "played_seconds": 3, "errors": 1}


def json_text(content: Mapping[str, object]) -> str:
    return json.dumps({"version": JSON_VERSION, **content}, indent=2) + "\n"


def evaluation_json(evaluation: Evaluation, mistakes: bool = False) -> str:
    failures = [{"file": error.source, "cause": error.cause} for error in evaluation.failures]
    listing = {"mistakes": evaluation.mistakes} if mistakes else {}
    return json_text({"results": evaluation.results, "failures": failures, **listing})


def table_cells(rows: Sequence[Row]) -> list[list[str]]:
    """The header and then each row, with numbers rounded for reading."""
    header = list(dict.fromkeys(key for row in rows for key in row))
    return [header, *([_cell(key, row.get(key)) for key in header] for row in rows)]


def table_lines(rows: Sequence[Row]) -> list[str]:
    """Text to the left of its column, numbers to the right."""
    cells = table_cells(rows)
    columns = []
    for key, column in zip(cells[0], zip(*cells, strict=True), strict=True):
        align = str.ljust if any(isinstance(row.get(key), str) for row in rows) else str.rjust
        columns.append([align(cell, max(map(len, column))) for cell in column])
    return ["  ".join(line).rstrip() for line in zip(*columns, strict=True)]


def _cell(key: str, value: object) -> str:
    if isinstance(value, float):
        decimals = 2 if "percent" in key or key.endswith("_f") else _DECIMALS.get(key)
        return f"{value:g}" if decimals is None else f"{value:.{decimals}f}"
    return "" if value is None else str(value)


def evaluation_plots(evaluation: Evaluation) -> dict[str, bytes]:
    """By file stem."""
    rates = [row for row in evaluation.results if "error_percent" in row]
    sweeps = dict.fromkeys(row["sweep"] for row in rates if "sweep" in row)
    if not sweeps:
        return {"errors": plots.error_plot(rates)} if rates else {}
    return {
        f"sweep-{name}": plots.sweep_plot(name, [row for row in rates if row["sweep"] == name])
        for name in sweeps
    }


def save_evaluation(evaluation: Evaluation, folder: Path) -> None:
    tables = {
        "results": evaluation.results,
        "pieces": evaluation.pieces,
        "mistakes": evaluation.mistakes,
    }
    pictures = evaluation_plots(evaluation) if _can_plot() else {}
    document = {"results.json": evaluation_json(evaluation).encode()}
    save_reports(folder, report_files(tables, pictures) | document)


def save_analysis(analysis: EntropyAnalysis, folder: Path) -> None:
    pictures = {}
    if _can_plot():
        pictures["entropies"] = plots.entropy_plot(analysis.model, analysis.generic, vars(analysis))
        pictures["patterns"] = plots.pattern_plot(analysis.patterns)
    tables = {"entropies": analysis.rows(), "patterns": analysis.patterns}
    document = {"summary.json": json_text(analysis.summary()).encode()}
    save_reports(folder, report_files(tables, pictures) | document)


def save_reports(folder: Path, files: Mapping[str, bytes]) -> None:
    adopt_reports(folder, files)
    write_reports(folder, files)


def report_files(
    tables: Mapping[str, Sequence[Row]], pictures: Mapping[str, bytes]
) -> dict[str, bytes]:
    files = {f"{stem}.csv": csv_bytes(rows) for stem, rows in tables.items()}
    return files | {f"{stem}.svg": svg for stem, svg in pictures.items()}


def _can_plot() -> bool:
    try:
        require_extra("matplotlib")
    except RhythmtxError as error:
        logging.getLogger("rhythmtx").warning("no plots: %s", error)
        return False
    return True
