"""Runs a small two-way LSTM (Graves and Schmidhuber, 2005) from its weights, without torch."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from rhythmtx.core.arrays import Singles
from rhythmtx.inference.compiled import inline_kernel, lean_kernel

_LARGEST = 2**15 - 1
_CHUNK = 512  # steps at a time, to spare memory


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
        state = _dense(features, self.entry)
        np.maximum(state, 0, out=state)
        if carried:
            state += features[:, : state.shape[1]]
        (whole, step), inputs = self._in_steps, np.empty_like(state)
        chunks = [slice(first, first + _CHUNK) for first in range(0, len(state), _CHUNK)]
        for inward, recurrent in zip(self.inward, whole, strict=True):
            inputs[:] = state
            for way, (matrix, weights) in enumerate(zip(inward, recurrent, strict=True)):
                memory = np.zeros((3, matrix.shape[1]), dtype=np.float32)
                for rows in chunks[::-1] if way else chunks:
                    drive = inputs[rows] @ matrix[:-1]
                    _recur(drive, matrix[-1], weights, step, way, state[rows], memory)
        return state, _dense(state, self.exit)

    @cached_property
    def _in_steps(self) -> tuple[NDArray[np.int16], np.float32]:
        """The recurrent weights in 16 bits, and their unit: the time goes to fetching them."""
        step = np.float32(np.abs(self.recurrent).max(initial=1e-9) / _LARGEST)
        return np.round(self.recurrent / step).astype(np.int16), step


def _dense(inputs: Singles, matrix: Singles) -> Singles:
    outputs: Singles = inputs @ matrix[:-1]
    outputs += matrix[-1]
    return outputs


@lean_kernel
def _recur(
    drive: Singles,
    bias: Singles,
    weights: NDArray[np.int16],
    step: np.float32,
    way: int,
    state: Singles,
    memory: Singles,
) -> None:
    """Adds one direction's outputs to its half of `state`. `memory` carries over between calls."""
    units, size = weights.shape
    gates, cell, signals = memory[0], memory[1], memory[2]
    half, one = np.float32(0.5), np.float32(1)
    for count in range(len(drive)):
        row = len(drive) - 1 - count if way else count
        inputs, outputs = drive[row], state[row, way * units :]
        for gate in range(size):
            gates[gate] = inputs[gate] + bias[gate]
        # Four rows at a time, since storing the gates costs more than the products do.
        for unit in range(0, units - 3, 4):
            a, b, c, d = signals[unit], signals[unit + 1], signals[unit + 2], signals[unit + 3]
            w, x, y, z = weights[unit], weights[unit + 1], weights[unit + 2], weights[unit + 3]
            for gate in range(size):
                gates[gate] += a * w[gate] + b * x[gate] + c * y[gate] + d * z[gate]
        for unit in range(units - units % 4, units):
            for gate in range(size):
                gates[gate] += signals[unit] * weights[unit, gate]
        for unit in range(units):
            admit = half * (one + _tanh(half * gates[unit]))
            keep = half * (one + _tanh(half * gates[units + unit]))
            show = half * (one + _tanh(half * gates[3 * units + unit]))
            cell[unit] = keep * cell[unit] + admit * _tanh(gates[2 * units + unit])
            shown = show * _tanh(cell[unit])
            signals[unit] = shown * step
            outputs[unit] += shown


@inline_kernel
def _tanh(value: np.float32) -> np.float32:
    """Lambert's continued fraction, within 1e-4. Unlike the library's, it vectorises."""
    x = min(max(value, np.float32(-4.97)), np.float32(4.97))
    square = x * x
    above = np.float32(135135) + square * (np.float32(17325) + square * (np.float32(378) + square))
    below = np.float32(62370) + square * (np.float32(3150) + square * np.float32(28))
    return x * above / (np.float32(135135) + square * below)
