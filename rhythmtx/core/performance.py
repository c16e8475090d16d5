"""What was played: notes in seconds, and what the file claims about them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

from rhythmtx.core.arrays import Bools, Floats, Ints
from rhythmtx.core.metre import MetreChanges
from rhythmtx.core.recording import Recording
from rhythmtx.core.timeline import TempoMap


@dataclass(frozen=True)
class Instrument:
    name: str = ""
    program: int = 0  # General MIDI, from 0
    drums: bool = False
    transposition: tuple[int, int] = (0, 0)  # (steps, semitones) from written to sounding pitch
    kind: str = ""  # a name in `core.instruments`; empty to go by the program
    staves: int | None = None  # None to go by the notes


class Pedal(NamedTuple):
    """One press of the sustain pedal."""

    part: int
    down: float  # seconds
    up: float


class Text(NamedTuple):
    """A syllable or a marker, as the file spells it."""

    seconds: float
    text: str
    part: int | None = None  # None where the file ties it to no part


class KeyChange(NamedTuple):
    seconds: float
    sharps: int
    minor: bool


class Dropped(NamedTuple):
    """A played note that is not written."""

    seconds: float
    pitch: int
    velocity: int
    cause: str
    # Indices into the recording, if MIDI output still plays it: its own, and that of the note
    # that it doubles (again its own if there is none).
    recorded_as: int | None = None
    original: int | None = None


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
    later_keys: tuple[KeyChange, ...] = ()  # this and the next four are in order of time
    pedals: tuple[Pedal, ...] = ()
    lyrics: tuple[Text, ...] = ()
    markers: tuple[Text, ...] = ()
    dropped: tuple[Dropped, ...] = ()
    suspect: Bools | None = None  # notes that seem unmeant: written, but no evidence of the beat
    hands: Ints | None = None  # 0 upper and 1 lower where the file has a track for each; else -1
    recording: Recording | None = None  # None unless the source is MIDI
    recorded_as: Ints | None = None  # indices into the recording's notes

    def __len__(self) -> int:
        return len(self.onsets)

    def keep(self, notes: Bools | Ints) -> Performance:
        """Only these notes, of which there is at least one."""
        return replace(
            self,
            onsets=self.onsets[notes],
            offsets=self.offsets[notes],
            pitches=self.pitches[notes],
            velocities=self.velocities[notes],
            parts=self.parts[notes],
            suspect=None if self.suspect is None else self.suspect[notes],
            hands=None if self.hands is None else self.hands[notes],
            recorded_as=None if self.recorded_as is None else self.recorded_as[notes],
        )
