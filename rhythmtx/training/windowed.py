"""Fits a small network to windows of examples, as notation's and harmony's are."""

from collections.abc import Callable, Iterator

import numpy as np
import torch
from numpy.random import Generator
from numpy.typing import NDArray
from torch import Tensor
from torch.nn import functional
from tqdm import trange

from rhythmtx.files.model_file import Section
from rhythmtx.training.lstm import ResidualLstm
from rhythmtx.training.optimiser import Optimiser

Batch = list[Tensor]
"""An example's arrays, each of shape (steps, windows, ...)."""

_REUSE = 2  # making a window costs a good part of learning from it
_LEARNING_RATE, _DECAY = 0.005, 0.05


def binary_loss(logits: Tensor, answers: Tensor) -> Tensor:
    """A negative answer is unknown, and costs nothing."""
    known = (answers >= 0).float()
    return functional.binary_cross_entropy_with_logits(logits, answers * known, known)


def pooled_batches(
    windows: Iterator[tuple[NDArray[np.generic], ...]], size: int, kept: int, rng: Generator
) -> Iterator[Batch]:
    """Of `size` windows each, drawn from the last `kept`."""
    pool = [next(windows) for _ in range(kept // 4)]
    while True:
        pool = [*pool[-kept:], *(next(windows) for _ in range(size // _REUSE))]
        batch = [pool[index] for index in rng.integers(len(pool), size=size)]
        yield [torch.from_numpy(np.stack(each, 1)) for each in zip(*batch, strict=True)]


def fit_network(
    batches: Iterator[Batch],
    loss: Callable[[ResidualLstm, Batch], Tensor],
    shape: tuple[int, int, int, int],
    steps: int,
    dropout: float = 0.0,
) -> Section:
    """A network of `shape` (inputs, width, layers, outputs)."""
    torch.manual_seed(0)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    trainee = ResidualLstm(*shape, dropout)
    optimiser = Optimiser(trainee, _DECAY)
    running = 0.0
    for step in (progress := trange(steps, mininterval=20)):
        error = loss(trainee, next(batches))
        optimiser.step(error, _LEARNING_RATE * min((step + 1) / 50, 1, 1.5 * (1 - step / steps)))
        running += max(0.005, 1 / (step + 1)) * (error.item() - running)
        progress.set_postfix_str(f"loss {running:.4f}", refresh=False)
    torch.set_flush_denormal(False)  # it holds for the whole thread
    return trainee.export()
