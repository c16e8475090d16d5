"""Naming and writing outputs, so that no input, edit or other output is lost."""

import itertools
import logging
import os
import posixpath
import shutil
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from hashlib import file_digest
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import BinaryIO, cast

from rhythmtx.batch.manifest import Manifest
from rhythmtx.batch.records import Entry, Item, sha256
from rhythmtx.core.errors import InputError
from rhythmtx.files.atomic import discard_scraps, replacing, write_atomically, write_error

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
            self.write_one(output, content)
            outputs.append(output)
        return tuple(outputs)

    def write_one(self, output: str, content: bytes) -> None:
        try:
            self._write_one(output, content)
        except OSError as error:
            raise write_error(self._folder / output, error) from error

    def _write_one(self, output: str, content: bytes) -> None:
        path, new = self._folder / output, sha256(content)
        found = sha256(path.read_bytes()) if path.exists() else ""
        ours = self._manifest.written(output)
        if found and found != new and found not in ours:
            what = _whose(ours)
            if self._force:
                _move_aside(path, what)
            elif ours[:1] == (new,):
                _log.warning("%s %s, and is kept: the transcription is the same", path, what)
                return
            else:
                raise InputError(path, f"{what}; --force moves it aside, or -o writes elsewhere")
        with self._manifest.writing(output, new, found if found in ours else ""):
            if found != new:
                write_atomically(path, content)


@contextmanager
def replacing_report(manifest: Manifest, name: str, heading: bytes = b"") -> Iterator[BinaryIO]:
    """For tables and plots, which must not hold up a run: a file that is not ours is moved aside.

    One that the manifest does not list is ours if it opens with `heading`.
    """
    path = manifest.folder / name
    discard_scraps(path)
    with ExitStack() as recorded, replacing(path) as file, SpooledTemporaryFile(2**20) as draft:
        yield cast(BinaryIO, draft)
        draft.seek(0)
        new, ours, found = file_digest(draft, "sha256").hexdigest(), manifest.written(name), ""
        if path.is_file():
            with path.open("rb") as old:
                unlisted = bool(heading) and not ours and old.read(len(heading)) == heading
                old.seek(0)
                found = file_digest(old, "sha256").hexdigest()
            if found not in (new, *ours) and not unlisted:
                _move_aside(path, _whose(ours))
                found = ""
        recorded.enter_context(manifest.writing(name, new, found))
        draft.seek(0)
        shutil.copyfileobj(draft, file)


def write_reports(folder: Path, files: Mapping[str, bytes]) -> None:
    with Manifest(folder) as manifest:
        for name, content in files.items():
            with replacing_report(manifest, name) as file:
                file.write(content)


def step_aside(stem: str, suffix: str, is_taken: Callable[[str], bool]) -> str:
    """`a.mid`, or `a.quantized.mid` where an input has that name.

    A part's suffix, such as `-Horn.mid`, steps aside to `a-Horn.part.mid`.
    """
    player, dot, kind = suffix.rpartition(".")
    stem += player
    while is_taken(stem + dot + kind):
        stem += ".part" if player else ".quantized"
    return stem + dot + kind


def _stems(name: str) -> Iterator[str]:
    yield posixpath.splitext(name)[0]
    yield name
    for number in itertools.count(2):
        yield f"{name}.{number}"


def _whose(ours: tuple[str, ...]) -> str:
    return "has been edited" if ours else "was not written by rhythmtx"


def _move_aside(path: Path, what: str) -> None:
    backups = (path.with_name(f"{path.name}.{number}.bak") for number in itertools.count(1))
    kept = path.rename(next(backup for backup in backups if not os.path.lexists(backup)))
    _log.warning("%s %s, and is kept as %s", path, what, kept.name)
