"""What the user may say about a transcription. `None` leaves a choice to the model."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import pairwise
from pathlib import Path

from rhythmtx.core.errors import SettingError
from rhythmtx.core.metre import Metre
from rhythmtx.core.sampling import Sampling

SHORTEST_VALUES = (4, 8, 16, 32)
TEMPO_RANGE = (10, 600)
MAX_SEED = 2**32 - 1
MAX_TRACK = 2**16 - 1
_PICKUP_GRID = 24  # to a quarter: thirty-seconds and triplets


@dataclass(frozen=True)
class Beats:
    """Beat times from the user. A beat is the metre's: a dotted quarter in 6/8."""

    seconds: tuple[float, ...]  # at least two, strictly ascending
    downbeats: tuple[int, ...] = ()  # indices into `seconds`, where the file marks them

    def __post_init__(self) -> None:
        if len(self.seconds) < 2 or not all(map(math.isfinite, self.seconds)):
            raise SettingError("beats must be at least two finite times")
        if any(later <= earlier for earlier, later in pairwise(self.seconds)):
            raise SettingError("beat times must ascend")
        for index in self.downbeats:
            _check_whole("a downbeat's index", index, 0, len(self.seconds) - 1)


@dataclass(frozen=True)
class Settings:
    model: str = "auto"
    params: Path | None = None  # a model file; None for the shipped parameters
    seed: int = 0
    sampling: Sampling = field(default_factory=Sampling)  # the paper's models only

    tracks: tuple[int, ...] = ()  # from 1; empty for all
    channels: tuple[int, ...] = ()  # 1 to 16; empty for all but drums
    merge: bool = False  # one player played every pitched track and channel
    instrument: str | None = None  # None to go by the file's programs
    concert_pitch: bool = False
    clean: bool = False  # drop notes that were never meant
    edits: Path | bool = True  # a file of corrections; True for the one beside the take, if any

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
    strength: float = 1.0  # how far MIDI's notes move toward their written places, 0 to 1

    ornaments: bool = True  # trills, turns, mordents and tremolos as signs
    arpeggios: bool = True
    dynamics: bool = True  # with hairpins
    accents: bool = True
    slurs: bool = True
    pedal: bool = True
    tempo_words: bool = True  # rit., accel. and a tempo
    fermatas: bool = True
    octave_lines: bool = True
    multi_rests: bool = True

    def __post_init__(self) -> None:
        for name, kind in _KINDS.items():
            value = getattr(self, name)
            if not isinstance(value, kind):
                raise SettingError(f"{name.replace('_', ' ')} cannot be {value!r}")
        _check_whole("the seed", self.seed, 0, MAX_SEED)
        for track in self.tracks:
            _check_whole("a track", track, 1, MAX_TRACK)
        for channel in self.channels:
            _check_whole("a channel", channel, 1, 16)
        if self.split is not None:
            _check_whole("the split", self.split, 0, 127)
        if self.shortest not in (None, *SHORTEST_VALUES):
            raise SettingError(f"the shortest value must be 4, 8, 16 or 32, not {self.shortest!r}")
        slowest, fastest = TEMPO_RANGE
        if self.tempo is not None and not slowest <= self.tempo <= fastest:
            raise SettingError(
                f"the tempo must be {slowest} to {fastest} quarters a minute, not {self.tempo}"
            )
        if self.beats is not None and self.tempo is not None:
            raise SettingError("beat times fix the tempo: give --beats or --tempo, not both")
        if self.pickup is not None:
            self._check_pickup(self.pickup)

    def _check_pickup(self, pickup: Fraction) -> None:
        if pickup < 0 or (pickup * _PICKUP_GRID).denominator != 1:
            raise SettingError(
                f"the pickup must be 0 or more quarters, in steps of 1/{_PICKUP_GRID}, not "
                f"{float(pickup):g}; write a triplet as a fraction, like 1/3"
            )
        if self.time_signature and pickup >= self.time_signature.bar:
            raise SettingError(
                f"the pickup must be shorter than a bar of {self.time_signature}, which is "
                f"{float(self.time_signature.bar):g} quarters, not {float(pickup):g}"
            )


_KINDS = {
    "model": str,
    "params": Path | None,
    "sampling": Sampling,
    "tracks": tuple,
    "channels": tuple,
    "click": bool | None,
    "beats": Beats | None,
    "tempo": float | int | None,
    "time_signature": Metre | None,
    "pickup": Fraction | int | None,
    "shortest": int | None,
    "triplets": bool,
    "swing": bool | None,
    "adapt": bool,
    "key": str | None,
    "title": str | None,
    "steady_midi": bool,
}


def _check_whole(what: str, value: object, lowest: int, highest: int) -> None:
    if not isinstance(value, int) or not lowest <= value <= highest:
        raise SettingError(
            f"{what} must be a whole number from {lowest} to {highest}, not {value!r}"
        )
