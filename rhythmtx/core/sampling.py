"""Settings of the paper's models and their inference."""

from dataclasses import dataclass
from numbers import Integral, Real

from rhythmtx.core.errors import SettingError

DECODERS = ("paper", "posterior")

_CONCENTRATIONS = (1e-6, 1e9)
_PROBABILITIES = (1e-6, 1.0)
_RANGES = {
    "sigma": (1e-4, 10.0),
    "alpha": _CONCENTRATIONS,
    "alpha_initial": _CONCENTRATIONS,
    "alpha_shift": _CONCENTRATIONS,
    "alpha_division": _CONCENTRATIONS,
    "alpha_order2": _CONCENTRATIONS,
    "alpha_order1": _CONCENTRATIONS,
    "no_shift": _PROBABILITIES,
    "no_division": _PROBABILITIES,
    "iterations": (1, 100_000),
    "chains": (1, 100),
    "beam_width": (1, 1_000_000_000),
}


@dataclass(frozen=True)
class Sampling:
    """`None` takes the model's own default."""

    decode: str = "posterior"  # or "paper"
    sigma: float | None = None  # seconds by which a played interval deviates
    alpha: float | None = None  # concentration of the unigram or transition rows
    iterations: int | None = None  # of each chain
    chains: int | None = None
    beam_width: int | None = None  # states kept after each note; None keeps all
    alpha_initial: float | None = None  # concentration of the opening rows; None for `alpha`
    alpha_shift: float | None = None
    alpha_division: float | None = None
    alpha_order2: float | None = None  # of the shorter contexts that MetMM3B's rows lean on
    alpha_order1: float | None = None
    no_shift: float | None = None  # generic probability that an onset is not shifted
    no_division: float | None = None  # generic probability that a note is not divided

    def __post_init__(self) -> None:
        if self.decode not in DECODERS:
            raise SettingError(f"decode must be {' or '.join(DECODERS)}, not {self.decode!r}")
        for name, (low, high) in _RANGES.items():
            value = getattr(self, name)
            kind, noun = (Integral, "whole number") if isinstance(low, int) else (Real, "number")
            if value is not None and not (
                isinstance(value, kind) and low <= getattr(self, name) <= high
            ):
                label = name.replace("_", "-")
                raise SettingError(
                    f"{label} must be a {noun} from {low:g} to {high:g}, not {value!r}"
                )
