"""Fits the default model's network with torch, which only `make priors` needs."""

import io
import logging
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn

from rhythmtx.files.atomic import write_atomically
from rhythmtx.files.model_file import Section
from rhythmtx.tracking.network import CONDITIONED_STAGE, FIRST_STAGE, SECTIONS
from rhythmtx.tracking.states import FIRST_EIGHTH, PULSES, SIGNATURES
from rhythmtx.training.batches import Schedule, batches_by_round
from rhythmtx.training.examples import UNKNOWN, Example, Labels, example
from rhythmtx.training.lstm import ResidualLstm
from rhythmtx.training.optimiser import BFLOAT16, Optimiser
from rhythmtx.training.sampling import Sampler

_DECAY, _DROPOUT = 0.07, 0.03
_WARMING, _COOLING = 60, 0.7  # updates at the start, and the share of them at the end
# Set by hand. Openings and pauses are rare, and a missed one moves every bar after it.
_LOSS_WEIGHTS = {
    **{"hypothesis": 1.0, "first_level": 0.5, "style": 0.1, "rubato": 0.1, "opening": 6.0},
    **{"swing": 0.4, "eighth": 1.0, "level": 0.3, "slot": 0.7, "verdict": 0.6, "value": 1.4},
    **{"pause": 3.0, "tempo": 0.7},
}


class _Trainee(nn.Module):
    def __init__(self, example: Example, schedule: Schedule) -> None:
        super().__init__()
        width, (before, after) = schedule.width, schedule.layers
        inputs = example.features.shape[1], width + example.conditions.shape[1]
        self.stages = nn.ModuleList(
            [
                ResidualLstm(inputs[0], width, before, sum(FIRST_STAGE), _DROPOUT),
                ResidualLstm(inputs[1], width, after, sum(CONDITIONED_STAGE), _DROPOUT, True),
            ]
        )
        # An eighth competes only with those of its own kind of bar.
        kinds = np.repeat(np.arange(len(FIRST_EIGHTH) - 1), np.diff(FIRST_EIGHTH))
        self.rivals = torch.tensor(np.where(kinds[:, None] == kinds, 0, -1e4), dtype=torch.float32)

    def forward(self, features: Tensor, conditions: Tensor, labels: Tensor) -> Tensor:
        """The loss for each of `Labels`. A masked label adds nothing."""
        with torch.autocast("cpu", torch.bfloat16, enabled=BFLOAT16):
            state, first = self.stages[0](features)
            second = self.stages[1](torch.cat([state, conditions], dim=2))[1]
        outputs = [
            *first.flatten(0, 1).float().split(FIRST_STAGE, 1),
            *second.flatten(0, 1).float().split(CONDITIONED_STAGE, 1),
        ]
        heads = dict(zip(Labels._fields, outputs, strict=False))
        answers = dict(zip(Labels._fields, labels.flatten(0, 1).T, strict=True))
        heads["eighth"] = heads["eighth"] + self.rivals[answers["eighth"].clamp(min=0)]
        unbarred = answers["tempo"] != UNKNOWN
        hypotheses = heads["hypothesis"][unbarred].view(-1, len(SIGNATURES), len(PULSES))
        heads["tempo"], answers["tempo"] = hypotheses.logsumexp(1), answers["tempo"][unbarred]
        losses = [
            nn.functional.cross_entropy(heads[name], answers[name], reduction="sum")
            for name in Labels._fields
        ]
        return torch.stack(losses) / len(unbarred)


def fit(
    sampler: Sampler,
    schedule: Schedule,
    checkpoint: Path,
    start: Mapping[str, Section] | None = None,
) -> dict[str, Section]:
    """The network's sections, from random weights or from those of `start`.

    A run that was stopped goes on from `checkpoint`. Every round has its own seed, so the result
    does not depend on where it was stopped.
    """
    torch.set_num_threads(1)  # so small a network gains little from more
    torch.set_flush_denormal(True)
    torch.manual_seed(schedule.seed)
    rng = np.random.default_rng(0)
    trainee = _Trainee(example(sampler.recording(rng), rng), schedule)
    stages = dict(zip(SECTIONS, trainee.stages, strict=True))
    for name, stage in stages.items() if start else ():
        stage.start_from((start or {})[name])
    optimiser = Optimiser(trainee, _DECAY)
    weights = torch.tensor([_LOSS_WEIGHTS[name] for name in Labels._fields])
    done = _resume(checkpoint, trainee, optimiser)
    for turn, batches in enumerate(batches_by_round(sampler, schedule, done), done):
        torch.manual_seed(schedule.seed * schedule.rounds + turn)
        total = np.zeros(len(weights))
        for update, batch in enumerate(batches, turn * schedule.updates):
            features, conditions, labels = map(torch.from_numpy, batch)
            kind = torch.bfloat16 if BFLOAT16 else torch.float32
            losses = trainee(features.to(kind), conditions.to(kind), labels.long())
            left = 1 - update / (schedule.rounds * schedule.updates)
            rate = schedule.rate * min((update + 1) / _WARMING, 1, left / _COOLING)
            optimiser.step(losses @ weights, rate)
            total += losses.detach().numpy()
        _save(checkpoint, turn + 1, trainee, optimiser)
        means = zip(Labels._fields, total / schedule.updates, strict=True)
        summary = ", ".join(f"{name} {loss:.3f}" for name, loss in means)
        logging.getLogger("rhythmtx").info("round %d of %d: %s", turn + 1, schedule.rounds, summary)
    torch.set_flush_denormal(False)  # it holds for the whole thread
    return {name: stage.export() for name, stage in stages.items()}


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
