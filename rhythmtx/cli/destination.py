"""What `-o` and `--format` mean together."""

import logging
import os
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from pathlib import Path
from typing import Literal

from rhythmtx.core.errors import SettingError
from rhythmtx.core.settings import OPTIONS, Settings
from rhythmtx.files.atomic import same_file
from rhythmtx.files.audio import AUDIO_SUFFIXES
from rhythmtx.writers.suffixes import PART_FORMATS, SUFFIXES, format_of

_OTHER_FILES = {
    **dict.fromkeys((".csv", ".tsv", ".txt", ".toml", ".npz", ".zip", ".mp4"), ""),
    **dict.fromkeys(AUDIO_SUFFIXES, " (for sound, write .wav or .mid)"),
    **dict.fromkeys((".png", ".jpg", ".jpeg"), " (for a picture, write .pdf or .svg)"),
    **dict.fromkeys(
        (".mscz", ".mscx", ".sib", ".musx", ".dorico", ".gp5"),
        " (write .musicxml, and export that from a notation program)",
    ),
}
_PAGES = ("musicxml", "mxl", "pdf", "svg", "html")
_SHOWN_IN = {
    "steady_midi": ("midi",),
    "strength": ("midi",),
    "composer": _PAGES,
    "tab": _PAGES,
    "repeats": (*_PAGES, "json"),
}


@dataclass(frozen=True)
class Destination:
    kind: Literal["folder", "file", "stream"]
    path: Path
    formats: tuple[str, ...]


def choose_destination(
    inputs: Sequence[Path], output: str | None, formats: Sequence[str], report: bool
) -> Destination:
    lone = len(inputs) == 1 and not inputs[0].is_dir()
    page = ("html",) * report
    usual = tuple(dict.fromkeys((*(formats or ["musicxml"]), *page)))
    if Path("-") in inputs:
        if not lone:
            raise SettingError("standard input must be the only input")
        output = output or "-"
    if output is None:
        return Destination("folder", _beside(inputs), usual)
    path = Path(output)
    if output == "-":
        if not lone or len(usual) > 1:
            raise SettingError("standard output takes one format of one file")
        return Destination("stream", path, usual)
    if output.endswith(("/", os.sep)) or path.is_dir():
        return Destination("folder", path, usual)

    named = format_of(path)
    if named is None:
        suffix = path.suffix.lower()
        misspelt = get_close_matches(suffix, [SUFFIXES["musicxml"]], cutoff=0.8)
        if suffix in _OTHER_FILES or misspelt or (lone and re.fullmatch(r"\.[a-z]{2,4}", suffix)):
            raise SettingError(
                f"{path}: rhythmtx writes no {suffix}{_OTHER_FILES.get(suffix, '')}. A file's "
                f"suffix must be one of {', '.join(SUFFIXES.values())}; end a folder's name with /"
            )
        return Destination("folder", path, usual)
    if not lone:
        raise SettingError(f"{path}: several takes need a folder, and this names a file")
    if formats and named not in (*formats, *page):
        raise SettingError(f"{path}: the suffix means {named}, and --format asks for {formats[0]}")
    if same_file(path, inputs[0]):
        raise SettingError(f"{path}: this is the input, which is never overwritten")
    return Destination("file", path, (named, *formats, *page))


def fit_to_formats(
    settings: Settings, destination: Destination, typed: Collection[str]
) -> Settings:
    """Refuse or report a `typed` flag that no output obeys; a config's may serve other runs."""
    formats = set(destination.formats)
    if "paper" in typed and "pdf" not in formats:
        raise SettingError("--paper is the size of a PDF's pages: add -f pdf")
    if settings.parts and destination.kind == "stream":
        raise SettingError("--parts writes several files, and standard output takes one")
    if settings.parts and formats.isdisjoint(PART_FORMATS):
        raise SettingError(f"--parts needs one of these formats: {', '.join(PART_FORMATS)}")
    for name, shown_in in _SHOWN_IN.items():
        if name in typed and getattr(settings, name) is not False and formats.isdisjoint(shown_in):
            logging.getLogger("rhythmtx").warning(
                "%s shows in none of these outputs: add -f %s", OPTIONS[name].flags[0], shown_in[0]
            )
    if "lab" in formats and not settings.lead_sheet:
        if "chords" in typed and not settings.chords:
            raise SettingError("a lab file holds chords, and --no-chords asks for none")
        return replace(settings, chords=True)
    return settings


def check_folder_name(path: Path | None) -> None:
    """For the commands whose -o is always a folder."""
    if path and not path.is_dir() and (format_of(path) or path.suffix.lower() in _OTHER_FILES):
        raise SettingError(f"{path}: this names a file, and -o takes a folder for several")


def _beside(inputs: Sequence[Path]) -> Path:
    folders = [path if path.is_dir() else path.parent for path in inputs]
    if len({folder.resolve() for folder in folders}) > 1:
        raise SettingError("the inputs are in several folders: say where to write with -o DIR")
    if inputs[0].is_fifo() or inputs[0].is_char_device():
        raise SettingError(f"{inputs[0]} is not a file: say where to write with -o")
    return folders[0]
