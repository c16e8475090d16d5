"""The loop of a corpus run: skip what is done, record what fails, carry on."""

import json
import os
import stat
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from rhythmtx.batch.manifest import Manifest, ManifestError
from rhythmtx.batch.outputs import Outputs
from rhythmtx.batch.records import (
    STANDARD_INPUT,
    Entry,
    Item,
    Product,
    input_name,
    program_identity,
)
from rhythmtx.core.errors import DiskFullError, InputError
from rhythmtx.files.audio import is_audio, is_audio_file
from rhythmtx.files.limits import MAX_FILE_BYTES, check_size, read_limited
from rhythmtx.workers.attachment import Attachment
from rhythmtx.workers.failure import Failure
from rhythmtx.workers.pool import Pool

Files = tuple[Attachment, ...]
Work = Callable[[Files], Product]


class CorpusRun:
    """One task under one set of settings. Without a manifest, nothing is skipped or kept.

    `task` tells apart the runs that share a manifest. `settings` is JSON that covers everything
    but the files on which a result depends.
    """

    def __init__(
        self,
        task: str,
        settings: Mapping[str, Any],
        manifest: Manifest | None = None,
        force: bool = False,
        outputs: Outputs | None = None,
    ) -> None:
        self._task = task
        self._settings = json.loads(json.dumps({"program": program_identity(), **settings}))
        self._manifest = manifest
        self._force = force
        self._outputs = outputs

    def run(self, work: Work, items: Iterable[Item], pool: Pool) -> Iterator[Entry]:
        """An entry for each item, as they finish. Only trouble with the disk ends the run."""
        for (entry, stem), outcome in pool.as_finished(work, map(self._prepare, items)):
            yield entry if outcome is None else self._finish(entry, stem, outcome)

    def store(self, item: Item, files: Files, product: Product) -> Entry:
        """Keep a product that was made elsewhere."""
        return self._finish(self._entry(item, files), self._reserve(item), product)

    def _prepare(self, item: Item) -> tuple[tuple[Entry, str], Files | None]:
        """An item's entry and stem, and its files if there is work to do."""
        try:
            for path in item.paths:
                _refuse_pipe(path)
            files = read_files(item)
        except InputError as error:
            failure = Failure(error.cause, error.source)
            return (self._finish(self._entry(item, ()), "", failure), ""), None
        # Reserved here, in the items' order, so that names do not depend on which job is faster.
        entry, stem = self._entry(item, files), self._reserve(item)
        if earlier := self._still_good(entry):
            return (replace(earlier, status="unchanged"), stem), None
        return (entry, stem), files

    def _entry(self, item: Item, files: Files) -> Entry:
        hashes = tuple(file.sha256 for file in files)
        return Entry(item.name, item.paths[0], hashes, self._settings, "done")

    def _reserve(self, item: Item) -> str:
        return self._outputs.reserve(item) if self._outputs else ""

    def _still_good(self, entry: Entry) -> Entry | None:
        if self._manifest is None or self._force:
            return None
        earlier, folder = self._manifest.entry(self._task, entry.path), self._manifest.folder
        if (
            earlier
            and (earlier.status, earlier.name) == ("done", entry.name)
            and (earlier.sha256, earlier.settings) == (entry.sha256, entry.settings)
            and all(os.path.exists(os.path.join(folder, output)) for output in earlier.outputs)
        ):
            return earlier
        return None

    def _finish(self, entry: Entry, stem: str, outcome: Product | Failure) -> Entry:
        if isinstance(outcome, Failure):
            entry = _failed(entry, outcome.error(entry.path))
        else:
            try:
                outputs = self._write(entry, stem, outcome)
                entry = replace(
                    entry, result=outcome.result, outputs=outputs, unheeded=outcome.unheeded
                )
            except (DiskFullError, ManifestError):
                raise
            except InputError as error:
                entry = _failed(entry, error)
        if self._manifest:
            self._manifest.record(self._task, entry)
        return entry

    def _write(self, entry: Entry, stem: str, product: Product) -> tuple[str, ...]:
        if self._manifest is None or self._outputs is None:
            return ()
        # An earlier entry must not vouch for outputs that are about to change.
        self._manifest.forget(self._task, entry.path)
        return self._outputs.write(entry, stem, product.files)


def read_files(item: Item) -> Files:
    """Only the first file, the take, may be audio."""
    take, *beside = item.paths
    return (_read_take(take), *(Attachment(path, read_limited(path)) for path in beside))


def _read_take(path: Path) -> Attachment:
    if path == STANDARD_INPUT:
        return Attachment(path, _read_standard_input())
    if is_audio_file(path):
        with suppress(OSError):  # read_limited gives the cause
            if path.stat().st_size > MAX_FILE_BYTES:
                return Attachment.left_in_place(path)
            return Attachment(path, path.read_bytes())
    return Attachment(path, read_limited(path))


def _read_standard_input() -> bytes:
    name = input_name(STANDARD_INPUT)
    if sys.stdin is None or sys.stdin.isatty():
        raise InputError(name, "nothing is piped in")
    content = sys.stdin.buffer.read(MAX_FILE_BYTES + 1)
    if not is_audio(content):
        check_size(content, name)
    elif len(content) > MAX_FILE_BYTES:
        raise InputError(name, f"audio of over {MAX_FILE_BYTES // 2**20} MB must be a named file")
    return content


def _refuse_pipe(path: Path) -> None:
    """Reading one could wait for ever, and no time limit covers the reading."""
    with suppress(OSError):
        if stat.S_ISFIFO(path.stat().st_mode):
            raise InputError(path, "a pipe, not a file")


def _failed(entry: Entry, error: InputError) -> Entry:
    cause = error.cause if error.source == str(entry.path) else str(error)
    return replace(entry, status="failed", cause=cause)
