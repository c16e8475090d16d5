"""Scores in, a model file out."""

import re
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path

from rhythmtx.batch.corpora import Progress, Sources, find_files, nothing_usable, stream_pieces
from rhythmtx.batch.melodies import PAPER_BAR, suited_grid, top_line
from rhythmtx.core.errors import InputError, SettingError
from rhythmtx.core.written import WrittenPiece
from rhythmtx.files.atomic import same_file
from rhythmtx.files.model_file import Section, write_model_file
from rhythmtx.markov import parameters
from rhythmtx.markov.grid import TatumGrid
from rhythmtx.markov.preprocessing import melody_lines
from rhythmtx.markov.registry import AUTO, MODELS, NAMES
from rhythmtx.training.corrected_takes import read_scores_or_take, takes_for_edits

# A zip archive's first header, which names its first entry.
_MODEL_FILE_OPENING = re.compile(rb"PK.{28}rhythmtx-model", re.DOTALL)


@dataclass
class Training:
    """What went into a model file."""

    models: list[str] = field(default_factory=list)  # that the file serves
    pieces: int = 0  # read
    onsets: int = 0  # that the Markov models counted
    bar_length: Fraction = PAPER_BAR  # of the Markov models, in quarters
    left_out: Counter[str] = field(default_factory=Counter)  # notes, by cause
    failures: list[InputError] = field(
        default_factory=list
    )  # files and tunes that could not be read


def train_models(
    sources: Sources,
    output: Path,
    names: list[str] | None,
    resolution: int,
    bar_length: Fraction | float | None,
    preprocessing: str,
    jobs: int | None,
    progress: Progress,
) -> Training:
    """With no `names`, every model that the grid and the scores allow."""
    models = [MODELS[name] for name in names or NAMES if name != AUTO]
    needed = models if names else []
    grid = TatumGrid.of(resolution, PAPER_BAR if bar_length is None else bar_length)
    is_open = bar_length is None and preprocessing != "paper"
    for model in () if is_open else needed:
        grid.check(model)
    if output.is_dir():
        raise SettingError(f"{output} is a folder; name the model file, such as mine.npz")
    if any(same_file(output, item.paths[0]) for item in find_files(sources.paths)):
        raise SettingError(f"{output} is one of the scores; choose another output")
    _refuse_other_kind(output)

    training = Training()
    melodies: list[WrittenPiece] = []

    def counted(pieces: Iterable[WrittenPiece]) -> Iterator[WrittenPiece]:
        for piece in pieces:
            training.pieces += 1
            if models:
                melodies.append(top_line(piece))
            else:
                training.left_out.update(piece.left_out)
            yield piece

    files = sources._replace(paths=takes_for_edits(sources.paths))
    pieces = counted(stream_pieces(files, jobs, progress, training.failures, read_scores_or_take))
    sections = _auto_section(pieces) if AUTO in (names or NAMES) else {}
    training.models += [AUTO] * len(sections)
    deque(pieces, maxlen=0)  # read them, where auto has not
    if is_open:
        grid = suited_grid(melodies, resolution, needed)
        for model in needed:
            grid.check(model)
    models = [model for model in models if not grid.obstacle(model)]
    training.bar_length, runs = grid.bar_quarters, []
    for melody in melodies:
        lines = melody_lines(melody, grid, preprocessing)
        runs += lines.runs
        training.left_out.update(lines.left_out)
    if runs and models:
        trained = parameters.count_parameters(runs, grid, models)
        sections[parameters.SECTION] = trained.section()
        training.models += [name for name, model in MODELS.items() if trained.serves(model)]
        training.onsets = sum(map(len, runs))
    if not sections or not set(names or ()) <= set(training.models):
        raise nothing_usable(str(sources), training.left_out, training.failures)
    write_model_file(output, sections)
    return training


def _refuse_other_kind(output: Path) -> None:
    """In `train -o *.musicxml`, the shell makes the first score the output."""
    if output.is_file() and output.stat().st_size:
        with output.open("rb") as file:
            if not _MODEL_FILE_OPENING.match(file.read(64)):
                raise SettingError(
                    f"{output} exists and is not a model file, so it is not replaced; "
                    "name the model file after -o, such as mine.npz"
                )


def _auto_section(pieces: Iterable[WrittenPiece]) -> dict[str, Section]:
    from rhythmtx.tracking.prior import SECTION, prior_section
    from rhythmtx.training.counts import train_prior

    counts = train_prior(pieces)
    return {SECTION: prior_section(counts)} if len(counts.weights) else {}
