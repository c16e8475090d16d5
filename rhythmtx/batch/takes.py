"""Transcribing files and folders into an output folder."""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain
from pathlib import Path

from rhythmtx.batch.corpus import CorpusRun, Files
from rhythmtx.batch.inputs import walk
from rhythmtx.batch.manifest import Manifest
from rhythmtx.batch.outputs import SUMMARY_STEM, Outputs
from rhythmtx.batch.recipe import Recipe
from rhythmtx.batch.records import Entry, Item, Product, named_item
from rhythmtx.batch.summary import write_summary
from rhythmtx.files.audio import AUDIO_SUFFIXES
from rhythmtx.readers.performances import MIDI_SUFFIXES
from rhythmtx.workers.pool import Pool

_TASK = "transcribe"


class Takes:
    """The takes in `inputs`, bound for the manifest's folder.

    `also_read` are other files of the user's, such as the beats, which no output may replace.
    Folders are searched for recordings only with `audio`.
    """

    def __init__(
        self,
        inputs: Sequence[Path],
        also_read: Sequence[Path],
        recipe: Recipe,
        manifest: Manifest,
        force: bool,
        audio: bool = False,
    ) -> None:
        self._inputs = list({os.path.abspath(path): path for path in inputs}.values())
        self._recipe = recipe
        self._suffixes = MIDI_SUFFIXES + AUDIO_SUFFIXES * audio
        self._manifest = manifest
        self._root = manifest.folder.resolve()
        self._searched = [path.resolve() for path in self._inputs if path.is_dir()]
        self._named = set(_identities([*inputs, *also_read]))
        outputs = Outputs(manifest, self._is_input, force)
        self._corpus = CorpusRun(_TASK, recipe.as_json(), manifest, force, outputs)

    def __iter__(self) -> Iterator[Item]:
        return map(self._recipe.with_edits, self._find())

    def _find(self) -> Iterator[Item]:
        for path in self._inputs:
            if not path.is_dir():
                yield named_item(path)
                continue
            real = path.resolve()
            overlaps = real.is_relative_to(self._root) or self._root.is_relative_to(real)
            for item in walk(path, self._suffixes):
                if not (overlaps and self._is_output(real / item.name)):
                    yield item

    def run(self, pool: Pool) -> Iterator[Entry]:
        """Entries as they finish. The summary is written after the last."""
        absent = []  # the manifest lists only inputs that exist
        for entry in self._corpus.run(self._recipe, self, pool):
            if entry.status == "failed" and not os.path.lexists(entry.path):
                absent.append(entry)
            yield entry
        self._summarise(absent)

    def store(self, files: Files, product: Product) -> Entry:
        """Keep a lone take, and bring any summary of an earlier run up to date."""
        entry = self._corpus.store(next(iter(self)), files, product)
        if (self._root / f"{SUMMARY_STEM}.csv").exists():
            self._summarise([])
        return entry

    def _summarise(self, absent: list[Entry]) -> None:
        listed = self._manifest.entries(_TASK, "confidence")
        write_summary(self._manifest, chain(absent, listed))

    def _is_output(self, real: Path) -> bool:
        return real.is_relative_to(self._root) and bool(
            self._manifest.written(real.relative_to(self._root).as_posix())
        )

    def _is_input(self, path: Path) -> bool:
        if not self._named.isdisjoint(_identities([path])):
            return True
        if path.suffix.lower() not in self._suffixes or not os.path.lexists(path):
            return False
        real = path.parent.resolve() / path.name
        return any(map(real.is_relative_to, self._searched)) and not self._is_output(real)


def _identities(paths: Iterable[Path]) -> Iterator[tuple[int, int]]:
    for path in paths:
        with suppress(OSError):
            status = path.stat()
            yield status.st_dev, status.st_ino
