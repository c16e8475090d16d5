"""The published numbers, read from the paper's `figures` folder and, if present, its source."""

import re
from pathlib import Path
from typing import Any

from rhythmtx.core.errors import InputError
from rhythmtx.files.limits import read_limited
from rhythmtx.files.text import decode_text

_SWEEP_FILES = {
    "alpha": ("alpha_synth", 0),
    "sigma": ("sigt_real", 1),
    "iterations": ("Niter_synth", 2),
}
_TABLE_CELL = re.compile(r"(\w+MM\d\w*)\s*&\s*\$(<?[\d.]+)(?:\\times10\^(\d))?\$")


def error_rates(folder: Path, data: str) -> list[dict[str, Any]]:
    """Figure 7, for `real` or `synth` data."""
    return [
        {"model": name.replace("DS", "SD"), "error_percent": mean, "error_percent_sd": deviation}
        for family in ("Note", "Met", "Pat")
        for name, (_, mean, deviation) in _rows(folder / "figures" / f"ER_{data}_{family}MM.txt", 3)
    ]


def sweep(folder: Path, setting: str, model: str) -> list[dict[str, Any]]:
    """One curve of Figure 9."""
    stem, column = _SWEEP_FILES[setting]
    return [
        {"model": model, "value": row[column], "error_percent": row[4], "error_percent_sd": row[5]}
        for _, row in _rows(folder / "figures" / f"ER_{stem}_{model}.txt", 6)
    ]


def entropies(folder: Path, model: str) -> dict[str, list[float]]:
    """The three curves of Figure 4, or of one half of Figure 5."""
    rows = _rows(folder / "figures" / f"DistributionOfEntropy_{model}.txt", 3)
    kinds = ("pieces", "samples", "dirichlet")
    return {kind: [row[column] for _, row in rows] for column, kind in enumerate(kinds)}


def entropy_notes(folder: Path, model: str) -> dict[str, float]:
    """The generic entropy and α that head the same file."""
    text = _text(folder / "figures" / f"DistributionOfEntropy_{model}.txt")
    patterns = {"generic": r"#Gen model entropy: *(\d+\.?\d*)", "alpha": r"#alpha: *(\d+\.?\d*)"}
    found = {key: re.search(pattern, text) for key, pattern in patterns.items()}
    return {key: float(match[1]) for key, match in found.items() if match}


def table(folder: Path, label: str) -> dict[str, float | str]:
    """A table of `paper.tex` by model, or nothing: the authors' data archive lacks the source."""
    source = folder / "paper.tex"
    before, found, _ = (_text(source) if source.exists() else "").partition(
        f"\\label{{tab:{label}}}"
    )
    cells = _TABLE_CELL.findall(before.rpartition("\\begin{tabular}")[2]) if found else []
    return {
        name: digits if digits.startswith("<") else float(f"{digits}e{power or 0}")
        for name, digits, power in cells
    }


def _rows(path: Path, numbers: int) -> list[tuple[str, list[float]]]:
    """Each line's first word, and its last `numbers` numbers."""
    rows = []
    for at, words in enumerate(map(str.split, _text(path).split("\n")), start=1):
        if not words or words[0].startswith("#"):
            continue
        try:
            rows.append((words[0], [float(words[index]) for index in range(-numbers, 0)]))
        except (ValueError, IndexError) as error:
            raise InputError(path, f"line {at} does not end in {numbers} numbers") from error
    return rows


def _text(path: Path) -> str:
    return decode_text(read_limited(path), str(path))
