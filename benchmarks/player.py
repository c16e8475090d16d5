"""The simulated player's timing and touch beside those of real concert takes.

    python benchmarks/player.py CORPORA

CORPORA holds takes/concert-free and scores/. The player's ranges are set to match these
percentiles. A stretch is the log of an interval's tempo over the median tempo around it.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import click
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rhythmtx.core.arrays import Bools, Floats
from rhythmtx.core.performance import Performance
from rhythmtx.training.corpora import is_held_out, read_corpus
from rhythmtx.training.graded import read_graded
from rhythmtx.training.player import play_piece

PERCENTILES = (2, 10, 25, 50, 75, 90, 98)
Aligned = tuple[Performance, Floats, Floats, Bools]
"""Played notes, and their written onsets, lengths and whether they open a bar."""


def real_takes(folder: Path) -> Iterator[Aligned]:
    for take in read_graded(folder):
        played, truth = take.performance.keep(take.scored), take.truth
        yield played, truth.onsets, take.lengths, truth.on_bar_line


def simulated_takes(scores: Path, cache: Path) -> Iterator[Aligned]:
    rng = np.random.default_rng(0)
    for corpus in ("chopin", "polish", "quartets"):
        for piece in filter(is_held_out, read_corpus(scores, corpus, cache)):
            take = play_piece(piece, rng)
            scored = take.sources >= 0
            lengths = np.array([float(piece.notes[at].length) for at in take.sources[scored]])
            onsets = take.onsets[scored]
            yield (
                take.performance.keep(scored),
                onsets,
                lengths,
                take.passage.strengths(onsets) == 1,
            )


def figures(take: Aligned) -> Iterator[tuple[str, Floats]]:
    played, written, lengths, opens_bar = take
    onsets, first, chord, size = np.unique(
        written, return_index=True, return_inverse=True, return_counts=True
    )
    seconds = np.bincount(chord, played.onsets) / size
    yield "seconds from the chord", np.abs(played.onsets - seconds[chord])[size[chord] > 1]
    pace = np.log(np.maximum(np.diff(seconds), 0.005) / np.diff(onsets))
    local = np.median(sliding_window_view(np.pad(pace, 8, "edge"), 17), axis=1)
    stretch, expected = pace - local, np.diff(onsets) * np.exp(local)
    yield "tempo around the take's", local - np.median(pace)
    for low, high in pairwise((0.07, 0.12, 0.2, 0.4, 9)):
        yield f"stretch of {low} to {high} s", stretch[(expected > low) & (expected <= high)]
    yield "stretch into a downbeat", stretch[opens_bar[first][1:]]
    yield "stretch after a downbeat", stretch[opens_bar[first][:-1]]
    due = lengths * np.exp(np.append(local, local[-1]))[chord]
    for low, high in pairwise((0.01, 0.12, 0.25, 0.5, 9)):
        these = (due > low) & (due <= high)
        yield (
            f"held share of {low} to {high} s",
            (played.offsets - played.onsets)[these] / due[these],
        )
    yield "seconds of a pedal", np.array([press.up - press.down for press in played.pedals])


@click.command(help=__doc__)
@click.argument("corpora", type=click.Path(exists=True, path_type=Path))
@click.option(
    "--cache", type=Path, default="out/priors/corpora", help="Where parsed scores are kept."
)
def main(corpora: Path, cache: Path) -> None:
    rows: dict[str, dict[str, list[Floats]]] = defaultdict(lambda: defaultdict(list))
    for kind, takes in (
        ("real", real_takes(corpora / "takes/concert-free")),
        ("simulated", simulated_takes(corpora / "scores", cache)),
    ):
        for take in takes:
            for name, values in figures(take):
                rows[name][kind].append(values)
    click.echo(f"{'':41}" + "".join(f"{share:6}%" for share in PERCENTILES))
    for name, kinds in rows.items():
        for kind, parts in kinds.items():
            cells = np.percentile(np.concatenate(parts), PERCENTILES)
            click.echo(f"{name:31}{kind:10}" + "".join(f"{cell:7.3f}" for cell in cells))


if __name__ == "__main__":
    main()
