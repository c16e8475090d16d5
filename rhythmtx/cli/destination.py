"""What `-o` and `--format` mean together."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from rhythmtx.core.errors import SettingError
from rhythmtx.files.atomic import same_file
from rhythmtx.writers.suffixes import SUFFIXES, format_of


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
        if lone and re.fullmatch(r"\.[A-Za-z]{2,4}", path.suffix):
            raise SettingError(
                f"{path}: a file's suffix must be one of {', '.join(SUFFIXES.values())}; "
                "end a folder's name with /"
            )
        return Destination("folder", path, usual)
    if not lone:
        raise SettingError(f"{path}: several takes need a folder, and this names a file")
    if formats and named not in (*formats, *page):
        raise SettingError(f"{path}: the suffix means {named}, and --format asks for {formats[0]}")
    if same_file(path, inputs[0]):
        raise SettingError(f"{path}: this is the input, which is never overwritten")
    return Destination("file", path, (named, *formats, *page))


def _beside(inputs: Sequence[Path]) -> Path:
    folders = [path if path.is_dir() else path.parent for path in inputs]
    if len({folder.resolve() for folder in folders}) > 1:
        raise SettingError("the inputs are in several folders: say where to write with -o DIR")
    if inputs[0].is_fifo() or inputs[0].is_char_device():
        raise SettingError(f"{inputs[0]} is not a file: say where to write with -o")
    return folders[0]
