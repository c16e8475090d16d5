"""Fits notation's networks with torch, which nothing but rebuilding them needs."""

from collections.abc import Callable, Iterator

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor
from torch.nn import functional
from tqdm import trange

from rhythmtx.files.model_file import Section
from rhythmtx.notation.lengths import IN_LOWER_VOICE
from rhythmtx.notation.spelling import NAMES
from rhythmtx.training.lstm import ResidualLstm
from rhythmtx.training.notation.examples import NO_CANDIDATE, Example
from rhythmtx.training.optimiser import Optimiser

_WINDOW = 64  # steps
_BATCH = 16  # windows
_POOL = 4000  # windows
_REUSE = 2  # making a window costs nearly as much as learning from it
_LEARNING_RATE, _DECAY = 0.005, 0.05


def hand_loss(logits: Tensor, staves: Tensor) -> Tensor:
    return _binary_loss(logits[:, 0], staves)


def length_loss(logits: Tensor, traits: Tensor, answers: Tensor, voicing: Tensor) -> Tensor:
    weights = functional.pad(logits[:, :NO_CANDIDATE], (0, 1), value=-100.0)
    scores = weights.gather(1, traits.flatten(1).long()).view(traits.shape).sum(2)
    ends = functional.cross_entropy(scores, answers, ignore_index=-1)
    return ends + 0.2 * _binary_loss(logits[:, IN_LOWER_VOICE:], voicing)


def spelling_loss(logits: Tensor, names: Tensor) -> Tensor:
    known = names.flatten() >= 0
    return functional.cross_entropy(logits.view(-1, NAMES)[known], names.flatten()[known].long())


def _binary_loss(logits: Tensor, answers: Tensor) -> Tensor:
    known = (answers >= 0).float()
    return functional.binary_cross_entropy_with_logits(logits, answers * known, known)


def fit(
    examples: Iterator[Example],
    loss: Callable[..., Tensor],
    shape: tuple[int, int, int],
    steps: int,
    rng: Generator,
) -> Section:
    """A network of `shape` (width, layers, outputs). `loss` takes its logits and the answers."""
    torch.manual_seed(0)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    windows = _windows(examples)
    pool = [next(windows) for _ in range(_POOL // 4)]
    trainee = ResidualLstm(pool[0][0].shape[1], *shape)
    optimiser = Optimiser(trainee, _DECAY)
    running = 0.0
    for step in (progress := trange(steps, mininterval=20)):
        pool = [*pool[-_POOL:], *(next(windows) for _ in range(_BATCH // _REUSE))]
        batch = [pool[index] for index in rng.integers(len(pool), size=_BATCH)]
        features, *answers = (
            torch.from_numpy(np.stack(each, 1)) for each in zip(*batch, strict=True)
        )
        error = loss(trainee(features)[1].flatten(0, 1), *(each.flatten(0, 1) for each in answers))
        rate = _LEARNING_RATE * min((step + 1) / 50, 1, 1.5 * (1 - step / steps))
        optimiser.step(error, rate)
        running += max(0.005, 1 / (step + 1)) * (error.item() - running)
        progress.set_postfix_str(f"loss {running:.4f}", refresh=False)
    torch.set_flush_denormal(False)  # it holds for the whole thread
    return trainee.export()


def _windows(examples: Iterator[Example]) -> Iterator[Example]:
    """Cuts examples up. The last window overlaps, so that endings are learned too."""
    for example in examples:
        arrays, last = tuple(map(np.ascontiguousarray, example)), len(example[0]) - _WINDOW
        for first in np.linspace(0, last, -(-last // _WINDOW) + 1, dtype=int) if last >= 0 else ():
            yield tuple(array[first : first + _WINDOW] for array in arrays)
