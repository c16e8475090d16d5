"""Fits the networks for chords and melody with torch, which nothing but rebuilding them needs."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor
from torch.nn import functional
from tqdm import trange

from rhythmtx.files.model_file import Section
from rhythmtx.harmony.chords import IS_BASS, IS_CHANGE, IS_SILENT, OUTPUTS
from rhythmtx.harmony.chroma import ABOVE_ROOT
from rhythmtx.training.harmony.examples import Example
from rhythmtx.training.lstm import ResidualLstm
from rhythmtx.training.optimiser import Optimiser

_POOL = 3000  # windows
_REUSE = 2  # making a window costs a good part of learning from it
_LEARNING_RATE, _DECAY = 0.005, 0.05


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
        + _binary_loss(logits[:, :, IS_CHANGE].mean(1), changes)
    )


def _melody_loss(logits: Tensor, _: Tensor, roles: Tensor) -> Tensor:
    return _binary_loss(logits[:, :, 0], roles)


def _binary_loss(logits: Tensor, answers: Tensor) -> Tensor:
    known = (answers >= 0).float()
    return functional.binary_cross_entropy_with_logits(logits, answers * known, known)


CHORDS = Task((64, 2, OUTPUTS), 48, 8, _from_each_root, _chord_loss, dropout=0.1)
MELODY = Task((96, 3, 1), 96, 24, lambda features, _: features, _melody_loss)


def fit(task: Task, examples: Iterator[Example], steps: int, rng: Generator) -> Section:
    torch.manual_seed(0)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    batches = _batches(_windows(examples, task.window), task.batch, rng)
    trainee = ResidualLstm(task.hear(*next(batches)).shape[2], *task.shape, task.dropout)
    optimiser = Optimiser(trainee, _DECAY)
    running = 0.0
    for step in (progress := trange(steps, mininterval=20)):
        batch = next(batches)
        error = task.loss(trainee(task.hear(*batch))[1], *batch)
        optimiser.step(error, _LEARNING_RATE * min((step + 1) / 50, 1, 1.5 * (1 - step / steps)))
        running += max(0.005, 1 / (step + 1)) * (error.item() - running)
        progress.set_postfix_str(f"loss {running:.4f}", refresh=False)
    torch.set_flush_denormal(False)  # it holds for the whole thread
    return trainee.export()


def _batches(windows: Iterator[Example], size: int, rng: Generator) -> Iterator[list[Tensor]]:
    pool = [next(windows) for _ in range(_POOL // 4)]
    while True:
        pool = [*pool[-_POOL:], *(next(windows) for _ in range(size // _REUSE))]
        batch = [pool[index] for index in rng.integers(len(pool), size=size)]
        yield [torch.from_numpy(np.stack(each, 1)) for each in zip(*batch, strict=True)]


def _windows(examples: Iterator[Example], steps: int) -> Iterator[Example]:
    """Cuts examples up. One that is too short is heard round and round."""
    for example in examples:
        count = len(example[0])
        last = max(count - steps, 0)
        for first in np.linspace(0, last, round(last / steps) + 1, dtype=int):
            yield tuple(array[(first + np.arange(steps)) % count] for array in example)
