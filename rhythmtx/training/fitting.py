"""Fits a network with torch, which nothing but rebuilding the shipped prior needs."""

from collections import deque
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from itertools import count, islice
from typing import Any

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor, nn
from tqdm import trange

from rhythmtx.core.arrays import Ints, Singles
from rhythmtx.tracking.network import Network

Example = tuple[Singles, Ints]
"""Features (steps, features) and labels (steps, heads)."""

_BATCH = 3072  # steps
_WINDOWS = (32, 64, 64, 96, 128, 160, 224)  # steps
_REUSE = 3  # simulating a example costs as much as learning from it
_LEARNING_RATE = 3e-3
# Twice as fast where the processor has it, and many times slower where it is emulated.
_HAS_BFLOAT16 = torch.cpu.get_capabilities().get("avx512_bf16", False)


class _Trainee(nn.Module):
    def __init__(self, features: int, width: int, layers: int, outputs: int) -> None:
        super().__init__()
        self.entry = nn.Linear(features, width)
        self.layers = nn.ModuleList(
            nn.LSTM(width, width // 2, batch_first=True, bidirectional=True) for _ in range(layers)
        )
        self.exit = nn.Linear(width, outputs)

    def forward(self, features: Tensor) -> Tensor:
        state = self.entry(_drop_channels(features, 0.08)).relu()
        for layer in self.layers:
            state = state + layer(_drop_channels(state, 0.15))[0]
        logits: Tensor = self.exit(state)
        return logits

    def export(self) -> Network:
        weights = {name: value.numpy() for name, value in self.state_dict().items()}
        lstms = [
            [f"layers.{layer}.{{}}_l0{way}" for way in ("", "_reverse")]
            for layer in range(len(self.layers))
        ]

        def inward(name: str) -> Singles:
            bias = weights[name.format("bias_ih")] + weights[name.format("bias_hh")]
            return np.vstack([weights[name.format("weight_ih")].T, bias])

        return Network(
            np.vstack([weights["entry.weight"].T, weights["entry.bias"]]),
            np.array([[inward(name) for name in pair] for pair in lstms]),
            np.array([[weights[name.format("weight_hh")].T for name in pair] for pair in lstms]),
            np.vstack([weights["exit.weight"].T, weights["exit.bias"]]),
        )


class _SinglePrecision(torch.overrides.TorchFunctionMode):
    """Muon has no setting to keep it from working in bfloat16."""

    def __torch_function__(
        self, function: Any, types: Any, args: Sequence[Any] = (), kwargs: Any = None
    ) -> Any:
        return args[0].clone() if function is Tensor.bfloat16 else function(*args, **kwargs or {})


def _drop_channels(values: Tensor, share: float) -> Tensor:
    kept = torch.rand(values.shape[0], 1, values.shape[2]) > share
    return values * (kept / (1 - share)).to(values.dtype)


def fit(
    draw: Callable[[int, Generator], Example],
    heads: Sequence[Ints],
    shape: tuple[int, int],
    steps: int,
) -> Network:
    """Train a network of `shape` (width, layers) on examples from `draw(length, rng)`.

    Each head is an array that gives the group of each of its outputs. A label competes only
    within its group, which makes the head a conditional distribution. Negative labels are skipped.
    """
    torch.manual_seed(0)
    torch.set_flush_denormal(True)
    rng = np.random.default_rng(0)
    sizes = [len(head) for head in heads]
    rivals = [torch.tensor(np.where(h[:, None] == h, 0, -1e4), dtype=torch.float32) for h in heads]
    trainee = _Trainee(draw(_WINDOWS[0], rng)[0].shape[1], *shape, sum(sizes))
    matrices = [p for p in trainee.parameters() if p.ndim == 2 and p is not trainee.exit.weight]
    others = [p for p in trainee.parameters() if not any(p is matrix for matrix in matrices)]
    optimisers = [
        torch.optim.Muon(matrices, weight_decay=0.15, adjust_lr_fn="match_rms_adamw"),
        torch.optim.AdamW(others, weight_decay=0.01),
    ]
    pools: dict[int, deque[Example]] = {length: deque(maxlen=2000) for length in _WINDOWS}
    running = np.zeros(len(heads))
    for step in (progress := trange(steps, mininterval=20)):
        length = int(rng.choice(_WINDOWS))
        pool, size = pools[length], _BATCH // length
        drawn = (draw(length, rng) for _ in count())
        pool.extend(islice((one for one in drawn if len(one[1]) >= length), size // _REUSE))
        examples = [pool[index] for index in rng.integers(len(pool), size=size)]
        features = torch.tensor(np.array([example[0][:length] for example in examples]))
        labels = torch.tensor(np.concatenate([example[1][:length] for example in examples]))
        with torch.autocast("cpu", dtype=torch.bfloat16, enabled=_HAS_BFLOAT16):
            logits = trainee(features).flatten(0, 1)
        losses = [
            nn.functional.cross_entropy(head.float() + rival[label.clamp(min=0)], label)
            for head, rival, label in zip(logits.split(sizes, 1), rivals, labels.T, strict=True)
        ]
        trainee.zero_grad()
        torch.autograd.backward(losses)
        nn.utils.clip_grad_norm_(trainee.parameters(), 2.0)
        for optimiser in optimisers:
            warming, cooling = (step + 1) / 100, 2 * (1 - step / steps)
            optimiser.param_groups[0]["lr"] = _LEARNING_RATE * min(warming, 1, cooling)
            with nullcontext() if _HAS_BFLOAT16 else _SinglePrecision():
                optimiser.step()
        running += 0.01 * (np.array([loss.item() for loss in losses]) - running)
        progress.set_postfix_str(f"losses {running.round(3)}", refresh=False)
    return trainee.export()
