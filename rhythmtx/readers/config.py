"""TOML files of command-line settings."""

import logging
import tomllib
from collections.abc import Collection
from pathlib import Path
from typing import Any

from rhythmtx.core.errors import InputError, SettingError
from rhythmtx.files.limits import read_limited
from rhythmtx.files.text import decode_text, is_encoding_guessed

VERSION = 1

# What a word processor or a web page puts in place of TOML's own spaces and quotes.
_TYPOGRAPHY = str.maketrans("\u00a0\u201c\u201d\u2018\u2019", " \"\"''")
_log = logging.getLogger("rhythmtx")


def read_config(path: Path, command: str, commands: Collection[str]) -> dict[str, list[str]]:
    """A command's entries as the words that would follow each flag.

    They stand at the top of the file or in a table named for the command, which wins.
    """
    try:
        content = read_limited(path)
        text = decode_text(content, str(path))
    except InputError as error:
        raise SettingError(str(error)) from error
    guessed = is_encoding_guessed(content)
    try:
        document = _parse(text)
    except (ValueError, RecursionError) as error:
        advice = "; the file is not UTF-8, which may be why: save it as UTF-8" if guessed else ""
        raise SettingError(f"{path}: not valid TOML: {error}{advice}") from error

    entries = _normalise(document, path)
    version = entries.pop("version", VERSION)
    if str(version) != str(VERSION):
        raise SettingError(
            f"{path}: config version {version!r} is not known; this rhythmtx reads {VERSION}"
        )
    tables = {key: entries.pop(key) for key in list(entries) if isinstance(entries[key], dict)}
    for name in tables:
        if name not in commands:
            raise SettingError(f"{path}: [{name}] is not a command; use {', '.join(commands)}")
    entries |= _normalise(tables.get(command, {}), path)
    words = {key: _words(value, f"{path}: {key}") for key, value in entries.items()}
    if guessed:
        for word in (word for entry in words.values() for word in entry if not word.isascii()):
            _log.warning("%s: not UTF-8, so the letters of %r are a guess", path, word)
    return words


def _parse(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        return tomllib.loads(text.translate(_TYPOGRAPHY))


def _normalise(table: dict[str, Any], path: Path) -> dict[str, Any]:
    entries = {}
    for spelling, value in table.items():
        key = spelling.strip().lower().replace("_", "-")
        if key in entries:
            raise SettingError(f"{path}: {key} is set twice")
        entries[key] = value
    return entries


def _words(value: object, where: str) -> list[str]:
    values = value if isinstance(value, list) else [value]
    if any(isinstance(each, list | dict) for each in values):
        raise SettingError(f"{where}: takes text, numbers, true or false")
    words = [str(each).lower() if isinstance(each, bool) else str(each) for each in values]
    if any("\0" in word for word in words):
        raise SettingError(f"{where}: holds a null character")
    return words
