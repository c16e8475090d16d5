"""From a model's values to positions that stay on the beat.

The Markov models see intervals alone, so one wrong value would move every later note off its bar
line. Here each note chooses among the positions near where it was played, for the best sum of its
value's log posterior and its distance from the beat. A slip then costs two values, not a piece.
"""

from typing import NamedTuple

import numpy as np

from rhythmtx.core.arrays import Bools, Floats, Ints
from rhythmtx.inference.compiled import kernel

CHOICES = 7  # positions for each note
UNSAMPLED = 1e-3  # the posterior of a value that no path took, if its timing fits
OFF_BEAT = 0.25  # quarters: the scale of a Cauchy-like distance from the beat
JOINED = 1e-4  # the posterior of joining the chord before
LOST = -100.0  # the score of a key struck twice at one position, which one note cannot show


class Evidence(NamedTuple):
    """What the playing and the model say of a take's chords, in ticks."""

    played: Floats  # (chords,) positions on the beat, not yet rounded
    restruck: Bools  # (chords,) whether it repeats a key of the chord before
    shares: Floats  # (chords - 1, bar) posterior of the interval less one, modulo the bar
    sigmas: Floats  # (chords - 1,) of a played interval


def place_on_beat(
    evidence: Evidence, resolution: int, steps: tuple[int, ...], opening: int | None
) -> tuple[Ints, Floats]:
    """Each chord's tick, a multiple of one of `steps` and not below 0, and its confidence."""
    period = int(np.lcm.reduce(steps))
    offsets = np.unique(np.concatenate([np.arange(0, period, step) for step in steps]))
    periods, within = np.divmod(evidence.played, period)
    nearest = periods.astype(np.int64) * len(offsets) + np.abs(
        within[:, None] - np.append(offsets, period)
    ).argmin(axis=1)
    indices = np.maximum(nearest[:, None] + np.arange(CHOICES) - CHOICES // 2, 0)
    ticks = indices // len(offsets) * period + offsets[indices % len(offsets)]
    if opening is not None:
        ticks = np.maximum(ticks, opening)
        ticks[0] = opening

    distances = (ticks - evidence.played[:, None]) / (OFF_BEAT * resolution)
    values = ticks[1:, None, :] - ticks[:-1, :, None]  # (intervals, from, to)
    shares = _shares(evidence, values)
    misfit = (values - np.diff(evidence.played)[:, None, None]) / evidence.sigmas[:, None, None]
    scores = np.log(shares + UNSAMPLED / (1 + misfit**2) ** 2)
    joined = np.where(
        evidence.restruck[1:, None, None], LOST, np.log(JOINED / (1 + misfit**2) ** 2)
    )
    scores = np.where(values > 0, scores, np.where(values == 0, joined, -np.inf))
    path = _best_path(-np.log1p(distances**2), scores)

    chords = np.arange(len(path))
    confidence = np.concatenate(([1.0], shares[chords[:-1], path[:-1], path[1:]]))
    return ticks[chords, path], np.minimum(confidence, 1.0)


def _shares(evidence: Evidence, values: Ints) -> Floats:
    """Of the values that differ by whole bars, the one nearest the playing takes the posterior."""
    intervals, bar = evidence.shares.shape
    played = np.diff(evidence.played)[:, None, None]
    nearest = (values > 0) & (values - played >= -bar / 2) & (values - played < bar / 2)
    return np.asarray(
        nearest * evidence.shares[np.arange(intervals)[:, None, None], (values - 1) % bar]
    )


@kernel
def _best_path(singles: Floats, pairs: Floats) -> Ints:
    """The choices with the best sum of (notes, choices) and (notes - 1, from, to) scores."""
    notes, choices = singles.shape
    best, back = singles.copy(), np.zeros((notes, choices), dtype=np.int64)
    for note in range(1, notes):
        for choice in range(choices):
            top = -np.inf
            for before in range(choices):
                score = best[note - 1, before] + pairs[note - 1, before, choice]
                if score > top:
                    top, back[note, choice] = score, before
            best[note, choice] += top
    path = np.zeros(notes, dtype=np.int64)
    for choice in range(choices):
        if best[-1, choice] > best[-1, path[-1]]:
            path[-1] = choice
    for note in range(notes - 1, 0, -1):
        path[note - 1] = back[note, path[note]]
    return path
