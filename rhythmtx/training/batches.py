"""Simulates the network's batches in a second process, a round ahead of the learning."""

from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rhythmtx.training.examples import example
from rhythmtx.training.sampling import Sampler

Batches = tuple[NDArray[Any], ...]
"""An `Example`'s arrays, each (updates, groups, windows, columns), in half the usual bits."""


class Schedule(NamedTuple):
    """No take is used twice, since the network would learn them by heart."""

    rounds: int = 168
    updates: int = 40  # a round
    batch: tuple[int, int] = (28, 160)  # windows, and groups in each
    width: int = 192
    layers: tuple[int, int] = (3, 2)  # before and after the reading is told
    # Once it can hold a metre it must learn to let go: from this round, this share of recordings
    # change metre.
    changes: tuple[int, float] = (61, 0.16)


_sampler: list[Sampler] = []  # the second process's


def batches_by_round(sampler: Sampler, schedule: Schedule, first: int) -> Iterator[Batches]:
    with ProcessPoolExecutor(1, get_context("spawn"), _keep, (sampler,)) as pool:
        ahead = None
        for turn in range(first, schedule.rounds):
            ready, ahead = ahead, pool.submit(_simulate, schedule, turn)
            if ready:
                yield ready.result()
        if ahead:
            yield ahead.result()


def _keep(sampler: Sampler) -> None:
    _sampler.append(sampler)


def _simulate(schedule: Schedule, turn: int) -> Batches:
    """Recordings end to end, cut into windows that are then shuffled."""
    rng, (count, length) = np.random.default_rng(turn), schedule.batch
    windows = schedule.updates * count
    examples, groups, changing = [], 0, schedule.changes[1] * (turn >= schedule.changes[0])
    while groups < windows * length:
        features, told, labels = example(_sampler[0].recording(rng, changing), rng)
        examples.append(
            (features.astype(np.float16), told.astype(np.float16), labels.astype(np.int16))
        )
        groups += len(labels)
    order = rng.permutation(windows).reshape(schedule.updates, 1, count)
    rows = order * length + np.arange(length)[:, None]
    return tuple(np.concatenate(arrays)[rows] for arrays in zip(*examples, strict=True))
