"""`inference.lstm.Network` in torch, to be fitted and then exported."""

from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from rhythmtx.files.model_file import Section


def _lstm_name(layer: int, way: int) -> str:
    return f"layers.{layer}.{{}}_l0{'_reverse' * way}"


class ResidualLstm(nn.Module):  # type: ignore[misc]
    """`Network.run` explains `carried`."""

    def __init__(
        self,
        features: int,
        width: int,
        layers: int,
        outputs: int,
        dropout: float = 0.0,
        carried: bool = False,
    ) -> None:
        super().__init__()
        self.dropout, self.carried = dropout, carried
        self.entry = nn.Linear(features, width)
        self.layers = nn.ModuleList(
            nn.LSTM(width, width // 2, bidirectional=True) for _ in range(layers)
        )
        self.exit = nn.Linear(width, outputs)

    def forward(self, features: Tensor) -> tuple[Tensor, Tensor]:
        """(steps, batch, features) -> the last state and the logits."""
        state = self.entry(self._dropped(features)).relu()
        if self.carried:
            state = state + features[:, :, : state.shape[2]]
        for layer in self.layers:
            state = state + layer(self._dropped(state))[0]
        return state, self.exit(state)

    def _dropped(self, values: Tensor) -> Tensor:
        """Whole channels, since neighbouring steps would fill in single ones."""
        kept = nn.functional.dropout(torch.ones(1, *values.shape[1:]), self.dropout, self.training)
        return values * kept.to(values.dtype)

    def start_from(self, section: Section) -> None:
        """Takes an exported network's weights. Inputs and outputs that it lacks start at zero."""
        arrays = {name: torch.tensor(array.astype(np.float32)) for name, array in section.items()}
        given: dict[str, Tensor] = {}
        for name in ("entry", "exit"):
            given |= {f"{name}.weight": arrays[name][:-1].T, f"{name}.bias": arrays[name][-1]}
        for layer, way in np.ndindex(arrays["inward"].shape[:2]):
            name, inward = _lstm_name(layer, way), arrays["inward"][layer, way]
            given[name.format("weight_ih")] = inward[:-1].T
            given[name.format("bias_ih")] = inward[-1]
            given[name.format("weight_hh")] = arrays["recurrent"][layer, way].T
        for name, weights in self.state_dict().items():
            weights.zero_()
            if name in given:
                weights[tuple(map(slice, given[name].shape))] = given[name]

    def export(self) -> Section:
        weights = {name: value.numpy() for name, value in self.state_dict().items()}
        lstms = [[_lstm_name(layer, way) for way in (0, 1)] for layer in range(len(self.layers))]

        def inward(name: str) -> Any:
            bias = weights[name.format("bias_ih")] + weights[name.format("bias_hh")]
            return np.vstack([weights[name.format("weight_ih")].T, bias])

        arrays = {
            "entry": np.vstack([weights["entry.weight"].T, weights["entry.bias"]]),
            "inward": [[inward(name) for name in pair] for pair in lstms],
            "recurrent": [[weights[name.format("weight_hh")].T for name in pair] for pair in lstms],
            "exit": np.vstack([weights["exit.weight"].T, weights["exit.bias"]]),
        }
        return {name: np.array(array, dtype=np.float16) for name, array in arrays.items()}
