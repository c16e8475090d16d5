"""Runs a small two-way LSTM from its weights, without torch."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from rhythmtx.core.arrays import Singles
from rhythmtx.inference.compiled import kernel


@dataclass(frozen=True, eq=False)
class Network:
    """A dense layer, residual LSTM layers, and a dense layer. Matrices are (inputs, outputs)."""

    entry: Singles  # (features + 1, width); the last row of a matrix with "+ 1" is its bias
    inward: Singles  # (layers, 2 directions, width + 1, 2 * width): gates i, f, g, o
    recurrent: Singles  # (layers, 2 directions, width / 2, 2 * width)
    exit: Singles  # (width + 1, outputs)

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.typing.ArrayLike]) -> Network:
        return cls(**{name: np.asarray(array, dtype=np.float32) for name, array in arrays.items()})

    def __call__(self, features: Singles) -> Singles:
        """(steps, features) -> (steps, outputs) logits."""
        return self.run(features)[1]

    def run(self, features: Singles, carried: bool = False) -> tuple[Singles, Singles]:
        """The last state, (steps, width), and the logits.

        With `carried`, the features open with another network's state, which this one adds to.
        """
        state = np.maximum(_dense(features, self.entry), 0)
        if carried:
            state += features[:, : state.shape[1]]
        for inward, recurrent in zip(self.inward, self.recurrent, strict=True):
            ahead = _recur(_dense(state, inward[0]), recurrent[0])
            behind = _recur(_dense(state[::-1].copy(), inward[1]), recurrent[1])[::-1]
            state = state + np.hstack([ahead, behind])
        return state, _dense(state, self.exit)


def _dense(inputs: Singles, matrix: Singles) -> Singles:
    return np.asarray(inputs @ matrix[:-1] + matrix[-1])


@kernel
def _recur(drive: Singles, recurrent: Singles) -> Singles:
    units = len(recurrent)
    outputs = np.zeros((len(drive) + 1, units), dtype=np.float32)
    cell = np.zeros(units, dtype=np.float32)
    half, one = np.float32(0.5), np.float32(1)
    for step in range(len(drive)):
        gates = drive[step]
        # Four rows at a time, since storing the gates costs more than the products do.
        signals = outputs[step]
        for unit in range(0, units - 3, 4):
            a, b, c, d = signals[unit], signals[unit + 1], signals[unit + 2], signals[unit + 3]
            w, x, y, z = (
                recurrent[unit],
                recurrent[unit + 1],
                recurrent[unit + 2],
                recurrent[unit + 3],
            )
            for gate in range(len(gates)):
                gates[gate] += a * w[gate] + b * x[gate] + c * y[gate] + d * z[gate]
        for unit in range(units - units % 4, units):
            for gate in range(len(gates)):
                gates[gate] += signals[unit] * recurrent[unit, gate]
        for unit in range(units):
            admit = half * (one + _tanh(half * gates[unit]))
            keep = half * (one + _tanh(half * gates[units + unit]))
            show = half * (one + _tanh(half * gates[3 * units + unit]))
            cell[unit] = keep * cell[unit] + admit * _tanh(gates[2 * units + unit])
            outputs[step + 1, unit] = show * _tanh(cell[unit])
    return outputs[1:]


@kernel
def _tanh(value: np.float32) -> np.float32:
    """Lambert's continued fraction, within 1e-4. Unlike the library's, it vectorises."""
    x = min(max(value, np.float32(-4.97)), np.float32(4.97))
    square = x * x
    above = np.float32(135135) + square * (np.float32(17325) + square * (np.float32(378) + square))
    below = np.float32(62370) + square * (np.float32(3150) + square * np.float32(28))
    return x * above / (np.float32(135135) + square * below)
