"""The optimiser of every network: Keller Jordan's Muon for hidden matrices, AdamW for the rest.

torch's own Muon always works in bfloat16, which many processors only emulate.
"""

import torch
from torch import Tensor, nn

BFLOAT16 = bool(torch.cpu._is_avx512_bf16_supported())
"""Whether this processor multiplies in bfloat16, which is then over half as fast again."""
_MOMENTUM = 0.95
_NEWTON_SCHULZ = (3.4445, -4.775, 2.0315)  # Jordan's coefficients, for five steps


class Optimiser:
    def __init__(self, network: nn.Module, decay: float) -> None:
        named = dict(network.named_parameters())
        hidden = [name for name, each in named.items() if each.ndim == 2 and "exit" not in name]
        self.network, self.decay = network, decay
        self.momenta = {named[name]: torch.zeros_like(named[name]) for name in hidden}
        others = [each for name, each in named.items() if name not in hidden]
        self.adam = torch.optim.AdamW(others, betas=(0.9, 0.98), weight_decay=0.01)

    def step(self, loss: Tensor, rate: float) -> None:
        self.network.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(self.network.parameters(), 2.0)
        self.adam.param_groups[0]["lr"] = rate
        self.adam.step()
        with torch.no_grad():
            for matrix, momentum in self.momenta.items():
                momentum.lerp_(matrix.grad, 1 - _MOMENTUM)
                update = _orthogonal(matrix.grad.lerp(momentum, _MOMENTUM))
                size = 0.2 * max(matrix.shape) ** 0.5  # as large as AdamW's steps
                matrix.mul_(1 - self.decay * rate).sub_(update, alpha=rate * size)

    def state(self) -> dict[str, Tensor]:
        state = {f"muon/{index}": each for index, each in enumerate(self.momenta.values())}
        for index, moments in self.adam.state_dict()["state"].items():
            state |= {f"adam/{index}/{name}": each for name, each in moments.items()}
        return state

    def restore(self, state: dict[str, Tensor]) -> None:
        for index, momentum in enumerate(self.momenta.values()):
            momentum.copy_(state[f"muon/{index}"])
        moments: dict[int, dict[str, Tensor]] = {}
        for key, each in state.items():
            if key.startswith("adam/"):
                _, number, name = key.split("/")
                moments.setdefault(int(number), {})[name] = each
        self.adam.load_state_dict(self.adam.state_dict() | {"state": moments})


def _orthogonal(matrix: Tensor) -> Tensor:
    if matrix.shape[0] < matrix.shape[1]:
        return _orthogonal(matrix.T).T
    first, third, fifth = _NEWTON_SCHULZ
    matrix = (matrix / (matrix.norm() + 1e-9)).to(torch.bfloat16 if BFLOAT16 else matrix.dtype)
    for _ in range(5):
        gram = matrix.T @ matrix
        matrix = torch.addmm(
            matrix, matrix, torch.addmm(gram, gram, gram, beta=third, alpha=fifth), beta=first
        )
    return matrix.float()
