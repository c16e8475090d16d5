"""Fits the default model's network with torch, which only `make priors` needs."""

import io
import logging
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn

from rhythmtx.files.atomic import write_atomically
from rhythmtx.files.model_file import Section
from rhythmtx.tracking.network import CONDITIONED_STAGE, FIRST_STAGE
from rhythmtx.tracking.states import FIRST_EIGHTH
from rhythmtx.training.batches import Schedule, batches_by_round
from rhythmtx.training.examples import Example, example
from rhythmtx.training.lstm import ResidualLstm
from rhythmtx.training.optimiser import Optimiser
from rhythmtx.training.sampling import Sampler

_LEARNING_RATE, _DECAY, _DROPOUT = 3e-3, 0.07, 0.03
_WARMING, _COOLING = 60, 0.7  # updates at the start, and the share of them at the end
_LOSS_WEIGHTS = (
    1.0,
    0.5,
    0.1,
    0.1,
    6.0,
    1.0,
    0.3,
    0.7,
    0.8,
    1.4,
)  # for both stages' outputs


class _Trainee(nn.Module):
    def __init__(self, example: Example, schedule: Schedule) -> None:
        super().__init__()
        width, (before, after) = schedule.width, schedule.layers
        self.untold = ResidualLstm(
            example.features.shape[1], width, before, sum(FIRST_STAGE), _DROPOUT
        )
        self.told = ResidualLstm(
            width + example.told.shape[1],
            width,
            after,
            sum(CONDITIONED_STAGE),
            _DROPOUT,
            carried=True,
        )
        # An eighth competes only with those of its own kind of bar.
        kinds = np.repeat(np.arange(len(FIRST_EIGHTH) - 1), np.diff(FIRST_EIGHTH))
        self.rivals = torch.tensor(np.where(kinds[:, None] == kinds, 0, -1e4), dtype=torch.float32)

    def forward(self, features: Tensor, told: Tensor, labels: Tensor) -> Tensor:
        """The loss of each output."""
        state, first = self.untold(features)
        second = self.told(torch.cat([state, told], dim=2))[1]
        heads = [
            *first.flatten(0, 1).split(FIRST_STAGE, 1),
            *second.flatten(0, 1).split(CONDITIONED_STAGE, 1),
        ]
        answers = labels.flatten(0, 1).T
        heads[len(FIRST_STAGE)] = (
            heads[len(FIRST_STAGE)] + self.rivals[answers[len(FIRST_STAGE)].clamp(min=0)]
        )
        losses = [nn.functional.cross_entropy(*pair) for pair in zip(heads, answers, strict=True)]
        return torch.stack(losses).nan_to_num()


def fit(sampler: Sampler, schedule: Schedule, checkpoint: Path) -> dict[str, Section]:
    """The sections `untold` and `told`. A run that was stopped goes on from `checkpoint`.

    Every round has its own seed, so the result does not depend on where a run was stopped.
    """
    torch.set_num_threads(1)  # the other core simulates
    torch.set_flush_denormal(True)
    torch.manual_seed(0)
    rng = np.random.default_rng(0)
    trainee = _Trainee(example(sampler.recording(rng), rng), schedule)
    optimiser = Optimiser(trainee, _DECAY)
    done = _resume(checkpoint, trainee, optimiser)
    for turn, batches in enumerate(batches_by_round(sampler, schedule, done), done):
        torch.manual_seed(turn)
        total = np.zeros(len(_LOSS_WEIGHTS))
        for update, batch in enumerate(zip(*batches, strict=True), turn * schedule.updates):
            features, told, labels = map(torch.from_numpy, batch)
            losses = trainee(features.float(), told.float(), labels.long())
            left = 1 - update / (schedule.rounds * schedule.updates)
            rate = _LEARNING_RATE * min((update + 1) / _WARMING, 1, left / _COOLING)
            optimiser.step(losses @ torch.tensor(_LOSS_WEIGHTS), rate)
            total += losses.detach().numpy()
        _save(checkpoint, turn + 1, trainee, optimiser)
        logging.getLogger("rhythmtx").info(
            "round %d of %d: losses %s",
            turn + 1,
            schedule.rounds,
            (total / schedule.updates).round(3),
        )
    torch.set_flush_denormal(False)  # it holds for the whole thread
    return {"untold": trainee.untold.export(), "told": trainee.told.export()}


def _save(path: Path, rounds: int, trainee: _Trainee, optimiser: Optimiser) -> None:
    state = trainee.state_dict() | optimiser.state()
    buffer = io.BytesIO()
    np.savez(buffer, rounds=rounds, **{name: each.numpy() for name, each in state.items()})
    write_atomically(path, buffer.getvalue())


def _resume(path: Path, trainee: _Trainee, optimiser: Optimiser) -> int:
    """Loads the checkpoint if there is one, and returns how many rounds it has had."""
    if not path.exists():
        return 0
    with np.load(path) as arrays:
        stored = {name: torch.tensor(arrays[name]) for name in arrays}
    trainee.load_state_dict({name: stored[name] for name in trainee.state_dict()})
    optimiser.restore(stored)
    return int(stored["rounds"])
