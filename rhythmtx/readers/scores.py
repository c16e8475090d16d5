"""Reads a score file of any supported kind, for training and evaluation.

MusicXML, kern and ABC have fast readers of our own. music21 reads the other formats, and whatever
syntax those do not know.
"""

from pathlib import Path

from rhythmtx.core.errors import InputError, UnknownSyntaxError
from rhythmtx.core.written import WrittenPiece
from rhythmtx.files.limits import read_limited
from rhythmtx.files.text import decode_text
from rhythmtx.readers.performances import MIDI_SUFFIXES
from rhythmtx.readers.score_abc import parse_abc
from rhythmtx.readers.score_kern import parse_kern
from rhythmtx.readers.score_midi import parse_midi_score
from rhythmtx.readers.score_music21 import FORMATS, fall_back, is_musedata, parse_with_music21
from rhythmtx.readers.score_musicxml import MeiError, parse_musicxml

# Archives may hold anything, and analyses and chant have no melody's rhythm.
_ONLY_WHEN_NAMED = ("RomanText", "Clercq-Temperley", "Volpiano")
SCORE_SUFFIXES = (
    *(one for one, kind in FORMATS.items() if kind.title not in _ONLY_WHEN_NAMED and one != ".zip"),
    *MIDI_SUFFIXES,
)
"""Those that a folder is searched for."""


def is_score(path: Path) -> bool:
    """Of a file that a search found by its ending: whether it is not Markdown instead."""
    try:
        return path.suffix.lower() != ".md" or is_musedata(read_limited(path))
    except InputError:
        return False


def read_score(path: Path, skipped: list[InputError] | None = None) -> list[WrittenPiece]:
    """The pieces in a file, with ties merged. Repeats are read once, as printed.

    A tune that cannot be read, in a book with others that can, joins `skipped`.
    """
    suffix, name = path.suffix.lower(), str(path)
    content = read_limited(path)
    if suffix not in (*FORMATS, *MIDI_SUFFIXES):
        raise InputError(path, f"not a score file: the endings are {', '.join(SCORE_SUFFIXES)}")
    if not content:
        raise InputError(path, "the file is empty")
    if suffix in MIDI_SUFFIXES:
        return [parse_midi_score(content, path)]
    try:
        match FORMATS[suffix].title:
            case "MusicXML":
                return parse_musicxml(content, name)
            case "kern":
                return parse_kern(decode_text(content, name), name)
            case "ABC":
                return parse_abc(decode_text(content, name), name, skipped, _fall_back_on_tune)
    except MeiError:
        suffix = ".mei"
    except UnknownSyntaxError as error:
        return fall_back(content, suffix, error)
    return parse_with_music21(content, suffix, name)


def _fall_back_on_tune(tune: str, fault: InputError) -> list[WrittenPiece]:
    return fall_back(tune.encode(), ".abc", fault)
