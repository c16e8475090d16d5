"""Cuts recordings into the network's batches."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rhythmtx.training.examples import example
from rhythmtx.training.sampling import Sampler

Batch = tuple[NDArray[Any], ...]
"""An `Example`'s arrays, each (groups, windows, columns)."""


class Schedule(NamedTuple):
    """The defaults train from random weights."""

    rounds: int = 400
    rate: float = 3e-3  # of learning, at its highest
    seed: int = 0
    updates: int = 40  # a round
    batch: tuple[int, int] = (32, 160)  # windows, and groups in each
    width: int = 192
    layers: tuple[int, int] = (3, 2)  # of the first stage, and of the conditioned one
    # Once it can hold a metre it must learn to let go: from this round, this share of recordings
    # change metre.
    changes: tuple[int, float] = (60, 0.08)


def batches_by_round(sampler: Sampler, schedule: Schedule, first: int) -> Iterator[Iterator[Batch]]:
    """A recording serves in two rounds, cut at other places: more, and it is learned by heart."""
    earlier = _recordings(sampler, schedule, first)
    for turn in range(first, schedule.rounds):
        later = _recordings(sampler, schedule, turn + 1)
        yield _batches([*map(np.concatenate, zip(earlier, later, strict=True))], schedule, turn)
        earlier = later


def _recordings(sampler: Sampler, schedule: Schedule, turn: int) -> Batch:
    """Half a round's examples, end to end, and enough to spare for a window."""
    rng, (count, length) = np.random.default_rng([schedule.seed, turn]), schedule.batch
    examples, groups, changing = [], 0, schedule.changes[1] * (turn >= schedule.changes[0])
    while groups < (schedule.updates * count / 2 + 1) * length:
        examples.append(example(sampler.recording(rng, changing), rng))
        groups += len(examples[-1].labels)
    return tuple(map(np.concatenate, zip(*examples, strict=True)))


def _batches(arrays: list[NDArray[Any]], schedule: Schedule, turn: int) -> Iterator[Batch]:
    rng, (count, length) = np.random.default_rng([schedule.seed, turn, 1]), schedule.batch
    starts = rng.integers(length) + length * rng.permutation(schedule.updates * count)
    for windows in starts.reshape(schedule.updates, count):
        yield tuple(each[windows + np.arange(length)[:, None]] for each in arrays)
