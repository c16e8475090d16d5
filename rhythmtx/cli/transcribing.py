"""`rhythmtx transcribe` at work: one take, or a corpus."""

import logging
import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from rhythmtx.batch.corpus import read_files
from rhythmtx.batch.manifest import Manifest
from rhythmtx.batch.outputs import SUMMARY_STEM, step_aside
from rhythmtx.batch.recipe import Recipe
from rhythmtx.batch.records import Item, Product
from rhythmtx.batch.takes import Takes
from rhythmtx.cli.console import is_quiet, progress, say, say_error
from rhythmtx.cli.destination import Destination
from rhythmtx.core.errors import InputError
from rhythmtx.core.settings import Settings
from rhythmtx.core.summary import Verdict, verdict_lines
from rhythmtx.files.atomic import same_file, write_atomically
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

    def recipe(self) -> Recipe:
        return Recipe.checked(self.settings, self.destination.formats)

    def takes(self, recipe: Recipe, manifest: Manifest) -> Takes:
        return Takes(self.inputs, self.also_read, recipe, manifest, self.force)


def transcribe_one(request: Request, time_limit: float | None, scheduler: str | None) -> None:
    """In this process, given no limit or scheduler. The folder is locked only for the writing."""
    (source,) = request.inputs
    recipe, destination = request.recipe(), request.destination
    files = read_files(Item(source.name, (source,)))
    with Pool(1, time_limit, scheduler) as pool:
        (product,) = pool.map(recipe, [files])
    if isinstance(product, Failure):
        raise product.error(source)

    if destination.kind == "stream":
        sys.stdout.buffer.writelines(product.files.values())
        sys.stdout.buffer.flush()
        written = [destination.path]
    elif destination.kind == "file":
        written = list(_write_named(request, product))
    else:
        with Manifest(destination.path) as manifest:
            entry = request.takes(recipe, manifest).store(files, product)
        if entry.status == "failed":
            raise InputError(source, entry.cause)
        written = [destination.path / output for output in entry.outputs]
    _tell(source, written, product.result, err=destination.kind == "stream")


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
            raise InputError(", ".join(map(str, request.inputs)), "no MIDI files here")
        total = 0 if is_quiet() else sum(1 for _ in takes)
        for entry in progress(takes.run(pool), total, "takes"):
            counts[entry.status] += 1
            if entry.status == "failed":
                say_error(f"{entry.path}: {entry.cause}")
            elif entry.status == "done":
                _tell(entry.path, [folder / output for output in entry.outputs], entry.result)
    if not is_quiet():
        say(
            f"{counts['done']} transcribed, {counts['unchanged']} unchanged, "
            f"{counts['failed']} failed; see {folder / SUMMARY_STEM}.csv"
        )
    return not counts["failed"]


def _write_named(request: Request, product: Product) -> Iterator[Path]:
    """The file that -o names, and any other formats beside it."""
    named = request.destination.path

    def is_input(name: str) -> bool:
        read = (*request.inputs, *request.also_read)
        return any(same_file(named.with_name(name), path) for path in read)

    for suffix, content in product.files.items():
        path = named
        if suffix != SUFFIXES[str(format_of(named))] or is_input(named.name):
            path = named.with_name(step_aside(named.stem, suffix, is_input))
        write_atomically(path, content)
        yield path


def _tell(source: Path, written: Iterable[Path], verdict: Verdict, err: bool = False) -> None:
    for warning in verdict["warnings"]:
        logging.getLogger("rhythmtx").warning("%s: %s", source, warning)
    if not is_quiet():
        lines = (f"  {line}" for line in verdict_lines(verdict))
        say(f"{source} -> {', '.join(map(str, written))}", *lines, err=err)
