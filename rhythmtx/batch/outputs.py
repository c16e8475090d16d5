"""Naming and writing outputs, so that no input, edit or other output is lost."""

import itertools
import logging
import os
import posixpath
from collections.abc import Callable, Iterator
from pathlib import Path

from rhythmtx.batch.manifest import Manifest
from rhythmtx.batch.records import Entry, Item, sha256
from rhythmtx.core.errors import InputError
from rhythmtx.files.atomic import discard_scraps, write_atomically, write_error

SUMMARY_STEM = "rhythmtx-summary"

_log = logging.getLogger("rhythmtx")


class Outputs:
    """The files of one folder. With `force`, a file that is not ours is moved aside."""

    def __init__(self, manifest: Manifest, is_input: Callable[[Path], bool], force: bool) -> None:
        self._manifest = manifest
        self._folder = manifest.folder
        self._is_input = is_input
        self._force = force
        for output in manifest.interrupted_writes():
            discard_scraps(self._folder / output)

    def reserve(self, item: Item) -> str:
        """The stem of an item's outputs. If `a.mid` has taken `a`, then `a.midi` gets `a.midi`."""
        return next(
            stem
            for stem in _stems(item.name)
            if stem.casefold() != SUMMARY_STEM
            and self._manifest.claim(stem, item.paths[0], item.name)
        )

    def write(self, entry: Entry, stem: str, files: dict[str, bytes]) -> tuple[str, ...]:
        def is_taken(output: str) -> bool:
            other = output.rpartition(".")[0]
            return self._is_input(self._folder / output) or (
                other != stem and not self._manifest.claim(other, entry.path, entry.name)
            )

        outputs = []
        for suffix, content in files.items():
            output = step_aside(stem, suffix, is_taken)
            try:
                self._write_one(output, content)
            except OSError as error:
                raise write_error(self._folder / output, error) from error
            outputs.append(output)
        return tuple(outputs)

    def _write_one(self, output: str, content: bytes) -> None:
        path, new = self._folder / output, sha256(content)
        found = sha256(path.read_bytes()) if path.exists() else ""
        ours = self._manifest.written(output)
        if found and found != new and found not in ours:
            what = "has been edited" if ours else "was not written by rhythmtx"
            if self._force:
                kept = _move_aside(path)
                _log.warning("%s %s, and is kept as %s", path, what, kept.name)
            elif ours[:1] == (new,):
                _log.warning("%s %s, and is kept: the transcription is the same", path, what)
                return
            else:
                raise InputError(path, f"{what}; --force moves it aside, or -o writes elsewhere")
        with self._manifest.writing(output, new, found if found in ours else ""):
            if found != new:
                write_atomically(path, content)


def step_aside(stem: str, suffix: str, is_taken: Callable[[str], bool]) -> str:
    """`a.mid`, or `a.quantized.mid` where an input has that name."""
    while is_taken(stem + suffix):
        stem += ".quantized"
    return stem + suffix


def _stems(name: str) -> Iterator[str]:
    yield posixpath.splitext(name)[0]
    yield name
    for number in itertools.count(2):
        yield f"{name}.{number}"


def _move_aside(path: Path) -> Path:
    backups = (path.with_name(f"{path.name}.{number}.bak") for number in itertools.count(1))
    return path.rename(next(backup for backup in backups if not os.path.lexists(backup)))
