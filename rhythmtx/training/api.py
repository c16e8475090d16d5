"""The Python function behind `train`."""

from collections.abc import Iterable
from fractions import Fraction
from pathlib import Path

from rhythmtx.batch.corpora import PathLike, Progress, Scores, as_sources, no_progress
from rhythmtx.markov.preprocessing import check_preprocessing
from rhythmtx.markov.registry import expand_names
from rhythmtx.training.user_scores import Training, train_models


def train(
    scores: Scores,
    output: PathLike,
    *,
    model: str | Iterable[str] | None = None,
    grid: int = 4,
    bar_length: Fraction | float | None = None,
    preprocess: str = "general",
    jobs: int | None = None,
    progress: Progress = no_progress,
) -> Training:
    """Write a model file from scores, music21 streams and corrected takes.

    It serves the named models, or else all that it can. The Markov models get `grid` positions a
    quarter in a bar of `bar_length` quarters, by default one that suits the scores.
    """
    check_preprocessing(preprocess)
    names = expand_names(model) if model else None
    return train_models(
        as_sources(scores), Path(output), names, grid, bar_length, preprocess, jobs, progress
    )
