"""Settings of the paper's models and their inference."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Sampling:
    """`None` takes the model's own default."""

    decode: str = "posterior"  # or "paper"
    sigma: float | None = None  # seconds
    alpha: float | None = None
    iterations: int | None = None
    chains: int | None = None
    beam_width: int | None = None
