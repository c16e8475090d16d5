"""Fits the default model's network with torch, which only `make priors` needs."""

import io
import logging
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor, nn

from rhythmtx.files.atomic import write_atomically
from rhythmtx.files.model_file import Section
from rhythmtx.tracking.outputs import TOLD, UNTOLD
from rhythmtx.tracking.positions import FIRST_EIGHTH
from rhythmtx.training.examples import Example
from rhythmtx.training.lstm import ResidualLstm


class Phase(NamedTuple):
    """Rounds that each simulate fresh takes, and learn from those of the last `kept` rounds."""

    rounds: int
    fresh: int  # onset groups a round
    kept: int
    updates: int  # a round


class Schedule(NamedTuple):
    # Simulating costs half as much as learning, so at first each take is used four times. Later
    # the network would learn them by heart, and each is used once.
    phases: tuple[Phase, ...] = (Phase(65, 80_000, 4, 78), Phase(45, 232_000, 1, 60))
    batch: tuple[int, int] = (30, 128)  # windows, and groups in each
    width: int = 192
    layers: tuple[int, int] = (2, 2)  # before and after the reading is told

    @property
    def rounds(self) -> list[Phase]:
        return [phase for phase in self.phases for _ in range(phase.rounds)]


_LEARNING_RATE, _DROPOUT = 3e-3, 0.05
_WARMING, _COOLING = 60, 0.5  # updates at the start, and the share of rounds at the end
_LOSS_WEIGHTS = (1.0, 0.5, 0.1, 0.1, 1.0, 0.3, 0.7, 1.0)  # in the order of UNTOLD and TOLD


class _Trainee(nn.Module):
    def __init__(self, example: Example, schedule: Schedule) -> None:
        super().__init__()
        width, (before, after) = schedule.width, schedule.layers
        self.untold = ResidualLstm(example.features.shape[1], width, before, sum(UNTOLD), _DROPOUT)
        self.told = ResidualLstm(
            width + example.told.shape[1], width, after, sum(TOLD), _DROPOUT, carried=True
        )
        # An eighth competes only with those of its own kind of bar.
        kinds = np.repeat(np.arange(len(FIRST_EIGHTH) - 1), np.diff(FIRST_EIGHTH))
        self.rivals = torch.tensor(np.where(kinds[:, None] == kinds, 0, -1e4), dtype=torch.float32)

    def forward(self, features: Tensor, told: Tensor, labels: Tensor) -> Tensor:
        """The loss of each output."""
        state, first = self.untold(features)
        second = self.told(torch.cat([state, told], dim=2))[1]
        heads = [*first.flatten(0, 1).split(UNTOLD, 1), *second.flatten(0, 1).split(TOLD, 1)]
        answers = labels.flatten(0, 1).T
        heads[len(UNTOLD)] = heads[len(UNTOLD)] + self.rivals[answers[len(UNTOLD)].clamp(min=0)]
        losses = [nn.functional.cross_entropy(*pair) for pair in zip(heads, answers, strict=True)]
        return torch.stack(losses).nan_to_num()


class _SinglePrecision(torch.overrides.TorchFunctionMode):
    """Muon has no setting to keep it from bfloat16, which most processors only emulate."""

    def __torch_function__(
        self, function: Any, types: Any, args: Sequence[Any] = (), kwargs: Any = None
    ) -> Any:
        return args[0].clone() if function is Tensor.bfloat16 else function(*args, **kwargs or {})


def fit(
    draw: Callable[[Generator], Example], schedule: Schedule, checkpoint: Path
) -> dict[str, Section]:
    """The sections `untold` and `told`. A run that was stopped goes on from `checkpoint`.

    Every round has its own seed, so the result does not depend on where a run was stopped.
    """
    torch.set_num_threads(1)  # more gain little on windows this small, and stall on a busy machine
    torch.set_flush_denormal(True)
    torch.manual_seed(0)
    trainee = _Trainee(draw(np.random.default_rng(0)), schedule)
    hidden = {n: p for n, p in trainee.named_parameters() if p.ndim == 2 and "exit" not in n}
    others = [p for name, p in trainee.named_parameters() if name not in hidden]
    optimisers = [
        torch.optim.Muon(list(hidden.values()), weight_decay=0.1, adjust_lr_fn="match_rms_adamw"),
        torch.optim.AdamW(others, betas=(0.9, 0.98), weight_decay=0.01),
    ]
    done = _resume(checkpoint, trainee, optimisers)
    rounds = schedule.rounds
    pool: dict[int, Example] = {}
    for turn, phase in list(enumerate(rounds))[done:]:
        kept = range(max(turn - phase.kept + 1, 0), turn)
        pool = {
            at: pool[at]
            if at in pool
            else _simulate(draw, rounds[at].fresh, np.random.default_rng(at))
            for at in kept
        }
        rng = np.random.default_rng(turn)
        pool[turn] = _simulate(draw, phase.fresh, rng)
        torch.manual_seed(turn)
        losses = _learn(trainee, optimisers, list(pool.values()), turn, schedule, rng)
        _save(checkpoint, turn + 1, trainee, optimisers)
        logging.getLogger("rhythmtx").info(
            "round %d of %d: losses %s", turn + 1, len(rounds), losses.round(3)
        )
    return {"untold": trainee.untold.export(), "told": trainee.told.export()}


def _simulate(draw: Callable[[Generator], Example], groups: int, rng: Generator) -> Example:
    """Takes end to end. A window may span two, as a recording may hold two pieces."""
    examples = []
    while groups > 0:
        examples.append(draw(rng))
        groups -= len(examples[-1].labels)
    return Example(*map(np.concatenate, zip(*examples, strict=True)))


def _learn(
    trainee: _Trainee,
    optimisers: list[Any],
    pool: Sequence[Example],
    turn: int,
    schedule: Schedule,
    rng: Generator,
) -> Any:
    """One round, and its mean losses. The windows tile the pool, so that none is seen twice."""
    (count, length), rounds = schedule.batch, schedule.rounds
    updates = rounds[turn].updates
    windows = [
        (takes, start)
        for takes in pool
        for start in range(int(rng.integers(length)), len(takes.labels) - length, length)
    ]
    order = np.resize(rng.permutation(len(windows)), (updates, count))
    total = np.zeros(len(_LOSS_WEIGHTS))
    for update, chosen in enumerate(order, turn * updates):
        batch = [[array[windows[at][1] :][:length] for array in windows[at][0]] for at in chosen]
        losses = trainee(
            *(torch.from_numpy(np.stack(arrays, axis=1)) for arrays in zip(*batch, strict=True))
        )
        trainee.zero_grad()
        (losses @ torch.tensor(_LOSS_WEIGHTS)).backward()
        nn.utils.clip_grad_norm_(trainee.parameters(), 2.0)
        rate = _LEARNING_RATE * min(
            (update + 1) / _WARMING, 1, (1 - update / (len(rounds) * updates)) / _COOLING
        )
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = rate
            with _SinglePrecision():
                optimiser.step()
        total += losses.detach().numpy()
    return total / updates


def _save(path: Path, rounds: int, trainee: _Trainee, optimisers: list[Any]) -> None:
    arrays = {f"weights/{name}": value.numpy() for name, value in trainee.state_dict().items()}
    for number, optimiser in enumerate(optimisers):
        for index, state in optimiser.state_dict()["state"].items():
            arrays |= {f"{number}/{index}/{name}": value.numpy() for name, value in state.items()}
    buffer = io.BytesIO()
    np.savez(buffer, rounds=rounds, **arrays)
    write_atomically(path, buffer.getvalue())


def _resume(path: Path, trainee: _Trainee, optimisers: list[Any]) -> int:
    """Loads the checkpoint if there is one, and returns how many rounds it has had."""
    if not path.exists():
        return 0
    with np.load(path) as arrays:
        stored = {tuple(name.split("/")): torch.tensor(arrays[name]) for name in arrays}
    trainee.load_state_dict({key[1]: value for key, value in stored.items() if key[0] == "weights"})
    for number, optimiser in enumerate(optimisers):
        state: dict[int, dict[str, Tensor]] = {}
        for key, value in stored.items():
            if key[0] == str(number):
                state.setdefault(int(key[1]), {})[key[2]] = value
        optimiser.load_state_dict(optimiser.state_dict() | {"state": state})
    return int(stored["rounds",])
