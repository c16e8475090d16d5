"""Reads a score file of any supported kind, for training and evaluation."""

from pathlib import Path

from rhythmtx.core.errors import InputError
from rhythmtx.core.written import WrittenPiece
from rhythmtx.files.limits import read_limited
from rhythmtx.files.text import decode_text
from rhythmtx.readers.performances import MIDI_SUFFIXES
from rhythmtx.readers.score_abc import parse_abc
from rhythmtx.readers.score_kern import parse_kern
from rhythmtx.readers.score_midi import parse_midi_score
from rhythmtx.readers.score_musicxml import parse_musicxml

_XML_SUFFIXES = (".musicxml", ".xml", ".mxl")
_TEXT_NOTATIONS = {".krn": parse_kern, ".kern": parse_kern, ".abc": parse_abc}
SCORE_SUFFIXES = (*_XML_SUFFIXES, *_TEXT_NOTATIONS, *MIDI_SUFFIXES)


def read_score(path: Path) -> list[WrittenPiece]:
    """The pieces in a file, with ties merged. Repeats are read once, as printed."""
    suffix = path.suffix.lower()
    content = read_limited(path)
    if suffix not in SCORE_SUFFIXES:
        raise InputError(path, f"not a score file: the endings are {', '.join(SCORE_SUFFIXES)}")
    if not content:
        raise InputError(path, "the file is empty")
    if suffix in MIDI_SUFFIXES:
        return [parse_midi_score(content, path)]
    if suffix in _XML_SUFFIXES:
        return parse_musicxml(content, str(path))
    return _TEXT_NOTATIONS[suffix](decode_text(content, str(path)), str(path))
