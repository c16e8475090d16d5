"""The Python function behind `train`."""

from collections.abc import Iterable
from fractions import Fraction
from pathlib import Path

from rhythmtx.batch.corpora import PathLike, Progress, as_paths, no_progress
from rhythmtx.markov.grid import TatumGrid
from rhythmtx.markov.preprocessing import check_preprocessing
from rhythmtx.markov.registry import expand_names
from rhythmtx.training.user_scores import Training, train_models


def train(
    scores: PathLike | Iterable[PathLike],
    output: PathLike,
    *,
    model: str | Iterable[str] | None = None,
    grid: int = 4,
    bar_length: Fraction | float = 2,
    preprocess: str = "general",
    jobs: int | None = None,
    progress: Progress = no_progress,
) -> Training:
    """Write a model file from scores and corrected takes, for the named models or else for all.

    The Markov models get `grid` positions a quarter in a bar of `bar_length` quarters.
    """
    check_preprocessing(preprocess)
    names = expand_names(model) if model else None
    positions = TatumGrid.of(grid, bar_length)
    return train_models(
        as_paths(scores), Path(output), names, positions, preprocess, jobs, progress
    )
