"""What was played: notes in seconds, and what the file claims about them."""

from __future__ import annotations

from dataclasses import dataclass

from rhythmtx.core.arrays import Floats, Ints
from rhythmtx.core.metre import MetreChanges
from rhythmtx.core.timeline import TempoMap


@dataclass(frozen=True)
class Instrument:
    name: str = ""
    program: int = 0  # General MIDI, from 0
    drums: bool = False


@dataclass(frozen=True)
class Click:
    """A file's tempo map and time signatures. Nobody need have played to them."""

    tempo_map: TempoMap
    metres: MetreChanges
    resolution: int  # the file's ticks a quarter


@dataclass(frozen=True, eq=False)
class Performance:
    """At least one note, in order of onset and then pitch. Every array has shape (notes,)."""

    onsets: Floats  # seconds
    offsets: Floats  # seconds at which the key came up, whatever the pedal did; NaN if unknown
    pitches: Ints  # MIDI note numbers
    velocities: Ints  # 1 to 127
    parts: Ints  # indices into `instruments`
    instruments: tuple[Instrument, ...] = (Instrument(),)
    click: Click | None = None  # None where the source has no beat: SMPTE time, a list of onsets
    key: tuple[int, bool] | None = None  # the file's key signature: (sharps, is minor)
    title: str = ""
    source: str = "performance"  # names the input in messages, and must steer no result
    warnings: tuple[str, ...] = ()  # what was repaired or left out on reading

    def __len__(self) -> int:
        return len(self.onsets)
