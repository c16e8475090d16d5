"""Finds and reads the scores and performances that the user names."""

import logging
import os
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from rhythmtx.batch.inputs import walk
from rhythmtx.batch.records import Item
from rhythmtx.core.errors import InputError, SettingError
from rhythmtx.core.written import WrittenPiece
from rhythmtx.readers import written_positions
from rhythmtx.readers.paper_files import paper_file_kind, read_rhythms
from rhythmtx.readers.performances import MIDI_SUFFIXES
from rhythmtx.readers.scores import SCORE_SUFFIXES, is_score, read_score
from rhythmtx.workers import DEFAULT_TIME_LIMIT
from rhythmtx.workers.failure import Failure
from rhythmtx.workers.pool import Pool

if TYPE_CHECKING:
    from music21.stream import Stream

PathLike: TypeAlias = str | os.PathLike[str]
Scores: TypeAlias = "PathLike | Stream[Any] | Iterable[PathLike | Stream[Any]]"
Reader: TypeAlias = Callable[[Path, list[InputError]], list[WrittenPiece]]
"""Takes a file, and the list that its unreadable tunes join."""
Progress: TypeAlias = Callable[[Iterable[Any], int, str], Iterable[Any]]
"""Takes items, their number and a label, and passes the items through."""

BEAT_SUFFIXES = (".beats.tsv", ".beats.csv", ".beats.txt", ".beats")
_ANSWER_SUFFIXES = (
    written_positions.SUFFIX,
    *(suffix for suffix in SCORE_SUFFIXES if suffix not in MIDI_SUFFIXES),
)


def no_progress(items: Iterable[Any], _total: int, _label: str) -> Iterable[Any]:
    return items


class Sources(NamedTuple):
    """What the user named: files and folders, and the pieces of any music21 streams."""

    paths: list[Path]
    pieces: list[WrittenPiece]

    def __str__(self) -> str:
        return ", ".join([*map(str, self.paths), *(piece.name for piece in self.pieces[:3])])


def as_sources(given: Scores) -> Sources:
    # Whoever holds a stream has imported music21.
    stream = getattr(sys.modules.get("music21.stream"), "Stream", Path)
    alone = isinstance(given, str | os.PathLike | stream) or not isinstance(given, Iterable)
    sources = Sources([], [])
    items: list[Any] = [given] if alone else list(given)  # type: ignore[arg-type]
    for number, item in enumerate(items, 1):
        if isinstance(item, str | os.PathLike):
            sources.paths.append(Path(item))
        elif isinstance(item, stream):
            from rhythmtx.readers.score_streams import read_stream

            sources.pieces.extend(read_stream(item, number))
        else:
            raise SettingError(f"give paths or music21 streams, not {type(item).__name__}")
    if not items:
        raise SettingError("no files or folders were given")
    return sources


def find_files(paths: Iterable[Path]) -> Iterator[Item]:
    """The files themselves, and below each folder its scores, MIDI and files of the paper's."""
    for path in paths:
        if not path.is_dir():
            yield Item(path.name, (path,))
            continue
        for item in walk(path, (*SCORE_SUFFIXES, ".txt")):
            file = item.paths[0]
            if paper_file_kind(file) if file.suffix.lower() == ".txt" else is_score(file):
                yield item


def find_cases(paths: Iterable[Path]) -> Iterator[Item]:
    """As `find_files`, but a MIDI file comes with the answer and the beats that share its name."""
    for path in paths:
        for item in find_files([path]):
            file = item.paths[0]
            if file.suffix.lower() in MIDI_SUFFIXES:
                answers = list(filter(is_score, _beside(file, _ANSWER_SUFFIXES)))
                yield Item(item.name, (file, *answers[:1], *_beside(file, BEAT_SUFFIXES)[:1]))
            elif file == path or file.suffix.lower() == ".txt" or not _beside(file, MIDI_SUFFIXES):
                yield item


def _beside(path: Path, suffixes: Iterable[str]) -> list[Path]:
    spellings = (spelt for suffix in suffixes for spelt in (suffix, suffix.upper()))
    return [other for suffix in spellings if (other := path.with_suffix(suffix)).is_file()]


def read_pieces(path: Path, skipped: list[InputError] | None = None) -> list[WrittenPiece]:
    kind = paper_file_kind(path)
    if kind == "performances":
        raise InputError(path, "holds performances, not scores")
    return read_rhythms(path) if kind else read_score(path, skipped)


def stream_pieces(
    sources: Sources,
    jobs: int | None,
    progress: Progress,
    failures: list[InputError],
    read: Reader = read_pieces,
) -> Iterator[WrittenPiece]:
    """Every piece, in order. What cannot be read joins `failures`, unless it is all there is."""
    files = [
        file
        for item in find_files(sources.paths)
        if (file := item.paths[0]) in sources.paths or paper_file_kind(file) != "performances"
    ]
    if not files and not sources.pieces:
        raise InputError(str(sources), "no scores here")
    if len(files) == 1 and not sources.pieces:
        yield from _announced(read(files[0], failures))
    elif files:
        with Pool(jobs, DEFAULT_TIME_LIMIT) as pool:
            results = progress(pool.map(partial(_read_all, read), files), len(files), "scores")
            for result, file in zip(results, files, strict=True):
                if isinstance(result, Failure):
                    failures.append(result.error(file))
                else:
                    failures += result[1]
                    yield from _announced(result[0])
    yield from sources.pieces


def _read_all(read: Reader, path: Path) -> tuple[list[WrittenPiece], list[InputError]]:
    skipped: list[InputError] = []
    return read(path, skipped), skipped


def _announced(pieces: list[WrittenPiece]) -> list[WrittenPiece]:
    for warning in (warning for piece in pieces for warning in piece.warnings):
        logging.getLogger("rhythmtx").warning("%s", warning)
    return pieces


def nothing_usable(
    source: str, left_out: Counter[str], failures: Sequence[InputError] = ()
) -> InputError:
    causes = [f"{count} notes {cause}" for cause, count in left_out.most_common(3)]
    told = "; ".join([*causes, *map(str, failures[:3])]) or "there are too few notes"
    return InputError(source, f"no melody that the model can use: {told}")
