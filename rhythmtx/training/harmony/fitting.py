"""Fits the networks for chords and melody with torch, which nothing but rebuilding them needs."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor
from torch.nn import functional

from rhythmtx.files.model_file import Section
from rhythmtx.harmony.chords import IS_BASS, IS_CHANGE, IS_SILENT, OUTPUTS
from rhythmtx.harmony.chroma import ABOVE_ROOT
from rhythmtx.training.harmony.examples import Example
from rhythmtx.training.lstm import ResidualLstm
from rhythmtx.training.windowed import Batch, binary_loss, fit_network, pooled_batches

_POOL = 3000  # windows


class Task(NamedTuple):
    """A network, and how it learns. `hear` and `loss` take a batch's arrays, steps first."""

    shape: tuple[int, int, int]  # width, layers and outputs
    window: int  # steps
    batch: int  # windows
    hear: Callable[..., Tensor]  # the network's input
    loss: Callable[..., Tensor]  # takes the logits first
    dropout: float = 0.0


def _from_each_root(classes: Tensor, shared: Tensor, *_: Tensor) -> Tensor:
    """As `Chroma.from_root`, with the roots in the batch."""
    turned = classes[:, :, torch.from_numpy(ABOVE_ROOT)].flatten(3)
    return torch.cat([turned, shared[:, :, None].expand(-1, -1, 12, -1)], 3).flatten(1, 2)


def _chord_loss(logits: Tensor, *batch: Tensor) -> Tensor:
    states, basses, changes = (each.flatten() for each in batch[2:])
    logits = logits.reshape(-1, 12, OUTPUTS)
    chords = torch.cat(
        [logits[:, :, :IS_BASS].flatten(1), logits[:, :, IS_SILENT].mean(1, True)], 1
    )
    return (
        functional.cross_entropy(chords, states, ignore_index=-1)
        + 0.4 * functional.cross_entropy(logits[:, :, IS_BASS], basses, ignore_index=-1)
        + binary_loss(logits[:, :, IS_CHANGE].mean(1), changes)
    )


def _melody_loss(logits: Tensor, _: Tensor, roles: Tensor) -> Tensor:
    return binary_loss(logits[:, :, 0], roles)


CHORDS = Task((64, 2, OUTPUTS), 48, 8, _from_each_root, _chord_loss, dropout=0.1)
MELODY = Task((96, 3, 1), 96, 24, lambda features, _: features, _melody_loss)


def fit(task: Task, examples: Iterator[Example], steps: int, rng: Generator) -> Section:
    batches = pooled_batches(_windows(examples, task.window), task.batch, _POOL, rng)
    inputs = task.hear(*next(batches)).shape[2]

    def error(trainee: ResidualLstm, batch: Batch) -> Tensor:
        return task.loss(trainee(task.hear(*batch))[1], *batch)

    return fit_network(batches, error, (inputs, *task.shape), steps, task.dropout)


def _windows(examples: Iterator[Example], steps: int) -> Iterator[Example]:
    """Cuts examples up. One that is too short is heard round and round."""
    for example in examples:
        count = len(example[0])
        last = max(count - steps, 0)
        for first in np.linspace(0, last, round(last / steps) + 1, dtype=int):
            yield tuple(array[(first + np.arange(steps)) % count] for array in example)
