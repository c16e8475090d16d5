"""What the user may say about a transcription. `None` leaves a choice to the model."""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path

from rhythmtx.metre import Metre
from rhythmtx.sampling import Sampling


@dataclass(frozen=True)
class Beats:
    """Beat times from the user. A beat is the metre's: a dotted quarter in 6/8."""

    seconds: tuple[float, ...]  # at least two, strictly ascending
    downbeats: tuple[int, ...] = ()  # indices into `seconds`, where the file marks them


@dataclass(frozen=True)
class Settings:
    model: str = "auto"
    params: Path | None = None  # a model file; None for the shipped parameters
    seed: int = 0
    sampling: Sampling = field(default_factory=Sampling)  # the paper's models only

    tracks: tuple[int, ...] = ()  # from 1; empty for all
    channels: tuple[int, ...] = ()  # 1 to 16; empty for all but drums

    click: bool | None = None  # whether the file's tempo map was played to
    beats: Beats | None = None
    tempo: float | None = None  # quarters a minute
    time_signature: Metre | None = None
    pickup: Fraction | None = None  # quarters from the first note to the first downbeat
    shortest: int | None = None  # 4, 8, 16 or 32: nothing shorter than this value is written
    triplets: bool = True
    swing: bool | None = None
    adapt: bool = True  # learn a piece-specific prior from the take

    key: str | None = None  # such as "Eb" or "f# minor"
    split: int | None = None  # the lowest MIDI pitch of the upper staff
    title: str | None = None
    steady_midi: bool = False  # write MIDI at one tempo, not on the performance's beat
