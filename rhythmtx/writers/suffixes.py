"""The formats that a transcription can be written in, and their files' endings."""

from pathlib import PurePath

SUFFIXES = {
    "musicxml": ".musicxml",
    "mxl": ".mxl",
    "pdf": ".pdf",
    "midi": ".mid",
    "json": ".json",
    "lab": ".lab",
    "svg": ".svg",
    "wav": ".wav",
    "html": ".html",
}

PART_FORMATS = ("musicxml", "mxl", "pdf", "midi", "svg")  # the others hold the whole take

_FORMATS = {suffix: name for name, suffix in SUFFIXES.items()} | {
    ".xml": "musicxml",
    ".midi": "midi",
}


def format_of(path: PurePath) -> str | None:
    return _FORMATS.get(path.suffix.lower())
