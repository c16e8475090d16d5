"""Fits notation's networks with torch, which nothing but rebuilding them needs."""

from collections.abc import Callable, Iterator
from itertools import chain

import numpy as np
from numpy.random import Generator
from torch import Tensor
from torch.nn import functional

from rhythmtx.files.model_file import Section
from rhythmtx.notation.lengths import IN_LOWER_VOICE
from rhythmtx.notation.spelling import NAMES
from rhythmtx.training.lstm import ResidualLstm
from rhythmtx.training.notation.examples import NO_CANDIDATE, Example
from rhythmtx.training.windowed import Batch, binary_loss, fit_network, pooled_batches

_WINDOW = 64  # steps
_BATCH = 16  # windows
_POOL = 4000  # windows


def hand_loss(logits: Tensor, staves: Tensor) -> Tensor:
    return binary_loss(logits[:, 0], staves)


def length_loss(logits: Tensor, traits: Tensor, answers: Tensor, voicing: Tensor) -> Tensor:
    weights = functional.pad(logits[:, :NO_CANDIDATE], (0, 1), value=-100.0)
    scores = weights.gather(1, traits.flatten(1).long()).view(traits.shape).sum(2)
    ends = functional.cross_entropy(scores, answers, ignore_index=-1)
    return ends + 0.2 * binary_loss(logits[:, IN_LOWER_VOICE:], voicing)


def spelling_loss(logits: Tensor, names: Tensor) -> Tensor:
    known = names.flatten() >= 0
    return functional.cross_entropy(logits.view(-1, NAMES)[known], names.flatten()[known].long())


def fit(
    examples: Iterator[Example],
    loss: Callable[..., Tensor],
    shape: tuple[int, int, int],
    steps: int,
    rng: Generator,
) -> Section:
    """A network of `shape` (width, layers, outputs). `loss` takes its logits and the answers."""
    batches = pooled_batches(_windows(examples), _BATCH, _POOL, rng)
    first = next(batches)

    def error(trainee: ResidualLstm, batch: Batch) -> Tensor:
        features, *answers = batch
        return loss(trainee(features)[1].flatten(0, 1), *(each.flatten(0, 1) for each in answers))

    return fit_network(chain([first], batches), error, (first[0].shape[2], *shape), steps)


def _windows(examples: Iterator[Example]) -> Iterator[Example]:
    """Cuts examples up. The last window overlaps, so that endings are learned too."""
    for example in examples:
        arrays, last = tuple(map(np.ascontiguousarray, example)), len(example[0]) - _WINDOW
        for first in np.linspace(0, last, -(-last // _WINDOW) + 1, dtype=int) if last >= 0 else ():
            yield tuple(array[first : first + _WINDOW] for array in arrays)
