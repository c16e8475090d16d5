"""Recognises the tables and plots of release 7890f7f, which listed them in no manifest."""

import csv
import io
import json
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from rhythmtx.batch.manifest import Manifest
from rhythmtx.batch.records import sha256
from rhythmtx.files.csv_table import csv_bytes

_DOCUMENTS = {"results.json": "failures", "summary.json": "dirichlet_mean"}  # a key of each
_FIRST_COLUMNS = ("model", "kind", "pattern")
_SECONDS_APART = 5  # between the files of one run, or of one copying of its folder


def adopt_reports(folder: Path, names: Iterable[str]) -> None:
    """List that release's files as ours: as they are, or as edited since."""
    with Manifest(folder) as manifest:
        unlisted = [one for one in names if (folder / one).is_file() and not manifest.written(one)]
        document = next((one for one in unlisted if _is_document(folder / one)), None)
        for name in unlisted:
            content = (folder / name).read_bytes()
            if name.endswith(".html"):
                ours = intact = _is_page(content)
            else:
                ours = bool(document)
                intact = bool(document and _is_intact(folder / name, folder / document))
            if ours:
                with manifest.writing(name, sha256(content if intact else b"edited"), ""):
                    pass


def _is_document(path: Path) -> bool:
    if path.name not in _DOCUMENTS:
        return False
    with suppress(ValueError, TypeError, KeyError):
        document = json.loads(path.read_bytes())
        return document["version"] == 1 and _DOCUMENTS[path.name] in document
    return False


def _is_page(content: bytes) -> bool:
    opening = b'<!doctype html><html lang="en"><head><meta charset="utf-8">'
    titled = b"<title>Evaluation of " in content[:1000]
    return content.startswith(opening) and titled and content.rstrip().endswith(b"</html>")


def _is_intact(path: Path, document: Path) -> bool:
    """Whether it has the very form that we give it, and is no younger than the last file saved."""
    content, saved = path.read_bytes(), json.loads(document.read_bytes())
    if path == document:
        return content == (json.dumps(saved, indent=2) + "\n").encode()
    if path.name == "results.csv":
        return content == csv_bytes(saved.get("results", []))
    if path.stat().st_mtime > document.stat().st_mtime + _SECONDS_APART:
        return False
    if path.suffix == ".svg":
        return b'<g id="figure_1">' in content and content.endswith(b"</svg>\n")
    with suppress(csv.Error):
        rows = list(csv.reader(io.StringIO(content.decode(errors="replace"), newline="")))
        regular = len(set(map(len, rows))) == 1 and content.endswith(b"\r\n")
        return not rows or (regular and any(one in rows[0][:1] for one in _FIRST_COLUMNS))
    return False
