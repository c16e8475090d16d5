"""`rhythmtx transcribe` at work: one take, or a corpus."""

import logging
import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from rhythmtx.batch.corpus import read_files
from rhythmtx.batch.inputs import walk
from rhythmtx.batch.manifest import Manifest
from rhythmtx.batch.outputs import SUMMARY_STEM, Outputs, step_aside
from rhythmtx.batch.recipe import Recipe
from rhythmtx.batch.records import Product, input_name, named_item
from rhythmtx.batch.takes import Takes
from rhythmtx.cli.console import is_quiet, progress, say, say_error
from rhythmtx.cli.destination import Destination
from rhythmtx.core.errors import InputError
from rhythmtx.core.settings import Settings
from rhythmtx.core.summary import Verdict, verdict_lines
from rhythmtx.evaluation.performed import is_quantized
from rhythmtx.files.atomic import same_file, write_atomically
from rhythmtx.files.audio import AUDIO_SUFFIXES
from rhythmtx.readers.performances import read_performance
from rhythmtx.workers import DEFAULT_TIME_LIMIT
from rhythmtx.workers.failure import Failure
from rhythmtx.workers.pool import Pool
from rhythmtx.writers.suffixes import SUFFIXES, format_of


@dataclass(frozen=True)
class Request:
    inputs: tuple[Path, ...]
    also_read: tuple[Path, ...]
    destination: Destination
    settings: Settings
    force: bool
    audio: bool = False  # whether folders are searched for recordings too

    def recipe(self) -> Recipe:
        return Recipe.checked(self.settings, self.destination.formats)

    def takes(self, recipe: Recipe, manifest: Manifest) -> Takes:
        return Takes(self.inputs, self.also_read, recipe, manifest, self.force, self.audio)


def transcribe_one(request: Request, time_limit: float | None, scheduler: str | None) -> None:
    """In this process, given no limit or scheduler. The folder is locked only for the writing."""
    (source,) = request.inputs
    recipe, destination = request.recipe(), request.destination
    files = read_files(recipe.with_edits(named_item(source)))
    with Pool(1, time_limit, scheduler) as pool:
        (product,) = pool.map(recipe, [files])
    if isinstance(product, Failure):
        raise product.error(input_name(source))

    if destination.kind == "stream":
        sys.stdout.buffer.writelines(product.files.values())
        sys.stdout.buffer.flush()
        written = [destination.path]
    elif destination.kind == "file":
        written = list(_write_named(request, product, [*request.also_read, source]))
    else:
        with Manifest(destination.path) as manifest:
            entry = request.takes(recipe, manifest).store(files, product)
        if entry.status == "failed":
            raise InputError(source, entry.cause)
        written = [destination.path / output for output in entry.outputs]
    _tell(source, written, product.result, product.unheeded, err=destination.kind == "stream")


def transcribe_corpus(
    request: Request, jobs: int | None, time_limit: float | None, scheduler: str | None
) -> bool:
    """Whether every take went well."""
    recipe, folder = request.recipe(), request.destination.path
    counts: Counter[str] = Counter()
    with (
        Pool(jobs, time_limit or DEFAULT_TIME_LIMIT, scheduler) as pool,
        Manifest(folder) as manifest,
    ):
        takes = request.takes(recipe, manifest)
        if not any(takes):
            raise _nothing_to_transcribe(request)
        total = 0 if is_quiet() else sum(1 for _ in takes)
        for entry in progress(takes.run(pool), total, "takes"):
            counts[entry.status] += 1
            if entry.status == "failed":
                say_error(f"{entry.path}: {entry.cause}")
            elif entry.status == "done":
                written = [folder / output for output in entry.outputs]
                _tell(entry.path, written, entry.result, entry.unheeded)
    if not is_quiet():
        say(
            f"{counts['done']} transcribed, {counts['unchanged']} unchanged, "
            f"{counts['failed']} failed; see {folder / SUMMARY_STEM}.csv"
        )
    return not counts["failed"]


def _write_named(request: Request, product: Product, read: list[Path]) -> Iterator[Path]:
    """The file that -o names. Other formats go beside it, under the rule for folders."""
    named, files = request.destination.path, dict(product.files)

    def is_input(path: Path) -> bool:
        return any(same_file(path, other) for other in read)

    own = SUFFIXES[str(format_of(named))]
    # `-o *.mid` names a take. MIDI that we leave partly unquantized is told from one by its hash.
    like_a_take = own == ".mid" and (request.settings.strength < 1 or _holds_playing(named))
    if not like_a_take and not is_input(named):
        write_atomically(named, files.pop(own))
        yield named
    if files:
        with Manifest(named.parent) as manifest:
            outputs = Outputs(manifest, is_input, request.force)
            for suffix, content in files.items():
                name = step_aside(
                    named.stem,
                    named.suffix if suffix == own else suffix,
                    lambda name: is_input(named.with_name(name)),
                )
                outputs.write_one(name, content)
                yield named.with_name(name)


def _holds_playing(path: Path) -> bool:
    try:
        return path.is_file() and not is_quantized(read_performance(path, Settings()))
    except InputError:
        return False


def _tell(
    source: Path,
    written: Iterable[Path],
    verdict: Verdict,
    unheeded: tuple[str, ...],
    err: bool = False,
) -> None:
    log, name = logging.getLogger("rhythmtx"), input_name(source)
    for warning in verdict["warnings"]:
        if warning in unheeded:
            log.error("%s", warning)  # even under --quiet
        else:
            log.warning("%s: %s", name, warning)
    if not is_quiet():
        lines = (f"  {line}" for line in verdict_lines(verdict))
        say(f"{name} -> {', '.join(map(str, written))}", *lines, err=err)


def _nothing_to_transcribe(request: Request) -> InputError:
    cause = "no MIDI or audio files here" if request.audio else "no MIDI files here"
    if not request.audio and any(any(walk(each, AUDIO_SUFFIXES)) for each in request.inputs):
        cause += ", only audio: add --audio"
    return InputError(", ".join(map(str, request.inputs)), cause)
