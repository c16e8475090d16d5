"""Finds and reads the scores and performances that the user names."""

import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from rhythmtx.batch.inputs import walk
from rhythmtx.batch.records import Item
from rhythmtx.core.errors import InputError, SettingError
from rhythmtx.core.written import WrittenPiece
from rhythmtx.readers import written_positions
from rhythmtx.readers.paper_files import paper_file_kind, read_rhythms
from rhythmtx.readers.performances import MIDI_SUFFIXES
from rhythmtx.readers.scores import SCORE_SUFFIXES, read_score
from rhythmtx.workers import DEFAULT_TIME_LIMIT
from rhythmtx.workers.failure import Failure
from rhythmtx.workers.pool import Pool

PathLike: TypeAlias = str | os.PathLike[str]
Progress: TypeAlias = Callable[[Iterable[Any], int, str], Iterable[Any]]
"""Takes items, their number and a label, and passes the items through."""

_ANSWER_SUFFIXES = (
    written_positions.SUFFIX,
    *(suffix for suffix in SCORE_SUFFIXES if suffix not in MIDI_SUFFIXES),
)


def no_progress(items: Iterable[Any], _total: int, _label: str) -> Iterable[Any]:
    return items


def as_paths(given: PathLike | Iterable[PathLike]) -> list[Path]:
    paths = [Path(given)] if isinstance(given, str | os.PathLike) else list(map(Path, given))
    if not paths:
        raise SettingError("no files or folders were given")
    return paths


def find_files(paths: Iterable[Path]) -> Iterator[Item]:
    """The files themselves, and below each folder its scores, MIDI and files of the paper's."""
    for path in paths:
        if not path.is_dir():
            yield Item(path.name, (path,))
            continue
        for item in walk(path, (*SCORE_SUFFIXES, ".txt")):
            if item.paths[0].suffix.lower() != ".txt" or paper_file_kind(item.paths[0]):
                yield item


def find_cases(paths: Iterable[Path]) -> Iterator[Item]:
    """As `find_files`, but a MIDI file comes with the score or table that shares its name."""
    for path in paths:
        for item in find_files([path]):
            file = item.paths[0]
            if file.suffix.lower() in MIDI_SUFFIXES:
                yield Item(item.name, (file, *_beside(file, _ANSWER_SUFFIXES)[:1]))
            elif file == path or file.suffix.lower() == ".txt" or not _beside(file, MIDI_SUFFIXES):
                yield item


def _beside(path: Path, suffixes: Iterable[str]) -> list[Path]:
    spellings = (spelt for suffix in suffixes for spelt in (suffix, suffix.upper()))
    return [other for suffix in spellings if (other := path.with_suffix(suffix)).is_file()]


def read_pieces(path: Path) -> list[WrittenPiece]:
    kind = paper_file_kind(path)
    if kind == "performances":
        raise InputError(path, "holds performances, not scores")
    return read_rhythms(path) if kind else read_score(path)


def stream_pieces(
    paths: list[Path],
    jobs: int | None,
    progress: Progress,
    failures: list[InputError],
    read: Callable[[Path], list[WrittenPiece]] = read_pieces,
) -> Iterator[WrittenPiece]:
    """Every piece, in order. A file that cannot be read joins `failures`, unless it is alone."""
    files = [
        file
        for item in find_files(paths)
        if (file := item.paths[0]) in paths or paper_file_kind(file) != "performances"
    ]
    if not files:
        raise InputError(", ".join(map(str, paths)), "no scores here")
    if len(files) == 1:
        yield from read(files[0])
        return
    with Pool(jobs, DEFAULT_TIME_LIMIT) as pool:
        results = progress(pool.map(read, files), len(files), "scores")
        for result, file in zip(results, files, strict=True):
            if isinstance(result, Failure):
                failures.append(result.error(file))
            else:
                yield from result


def nothing_usable(
    paths: list[Path], left_out: Counter[str], failures: Sequence[InputError] = ()
) -> InputError:
    causes = [f"{count} notes {cause}" for cause, count in left_out.most_common(3)]
    told = "; ".join([*causes, *map(str, failures[:3])]) or "there are too few notes"
    return InputError(", ".join(map(str, paths)), f"no melody that the model can use: {told}")
