"""What was played: notes in seconds, and what the file claims about them."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from enum import Enum
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rhythmtx.core.arrays import Bools, Floats, Ints
from rhythmtx.core.metre import MetreChanges
from rhythmtx.core.recording import Recording
from rhythmtx.core.timeline import TempoMap


class Origin(Enum):
    """How the notes came to be known."""

    MIDI = "MIDI"
    TABLE = "table"  # a list of onsets, or arrays
    AUDIO_LINE = "audio of one line"
    AUDIO = "audio"  # of any number of lines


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
    """A marker, as the file spells it."""

    seconds: float
    text: str
    part: int | None = None  # None where the file ties it to no part


class Sung(NamedTuple):
    """A syllable as it is printed: no hyphens, tags or outer spaces."""

    seconds: float
    text: str
    ends_word: bool = True
    held: bool = False  # the file says that it is sung on over the next note
    verse: int = 0
    part: int | None = None  # None where the file ties it to no part


class InstrumentChange(NamedTuple):
    """From this note on, a part has another instrument, or plays its own in another way."""

    seconds: float  # the onset of the first such note
    part: int
    instrument: Instrument  # for a technique, the same as before but for its program
    technique: str = ""  # such as "pizz.", "arco" or "con sord."; empty for another instrument


class Expression(NamedTuple):
    """How controllers shape the loudness of a part that sustains. Each level holds to the next."""

    part: int
    seconds: Floats  # (steps,) ascending
    levels: Floats  # (steps,) from 0 to 127, like velocities

    def at(self, seconds: ArrayLike) -> Floats:
        steps = np.searchsorted(self.seconds, np.asarray(seconds), side="right") - 1
        return np.asarray(self.levels[np.maximum(steps, 0)])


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
    id: int | None = None
    # If MIDI output still plays it: the id of the note that it doubles, or else its own.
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
    origin: Origin = Origin.TABLE
    copyright: str = ""
    later_keys: tuple[KeyChange, ...] = ()  # this and the next five are in order of time
    pedals: tuple[Pedal, ...] = ()
    sung: tuple[Sung, ...] = ()
    markers: tuple[Text, ...] = ()
    instrument_changes: tuple[InstrumentChange, ...] = ()
    dropped: tuple[Dropped, ...] = ()
    expression: tuple[Expression, ...] = ()  # at most one for a part, and none that is constant
    recording: Recording | None = None  # None unless the source is MIDI
    sound: Path | bytes | None = None  # the audio file in which the notes were heard
    # Each note's index in the take as it was read, and so in `recording`. Set if not given.
    ids: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    suspect: Bools | None = None  # notes that seem unmeant: written, but no evidence of the beat
    # The staff, where the file has a track for each: 0 upper, 1 lower, 2 an organ's pedal; else -1.
    hands: Ints | None = None
    strings: Ints | None = None  # where a MIDI guitar tells it: from 1 for the highest; else 0
    confidence: Floats | None = None  # from 0 to 1: how surely a note was heard in audio

    def __post_init__(self) -> None:
        if len(self.ids) != len(self.onsets):
            object.__setattr__(self, "ids", np.arange(len(self.onsets)))

    def __len__(self) -> int:
        return len(self.onsets)

    @property
    def tracks(self) -> Ints:
        """Each note's track, from 0. Without MIDI, each part counts as a track."""
        if self.recording is None:
            return self.parts
        of_channel = np.array([channel.track for channel in self.recording.channels])
        return np.asarray(of_channel[self.recording.sent_on[self.ids]])

    def keep(self, notes: Bools | Ints) -> Performance:
        """Only these notes, of which there is at least one. Every column follows."""
        columns: dict[str, Any] = {
            name: value[notes]
            for name, value in vars(self).items()
            if isinstance(value, np.ndarray)
        }
        return replace(self, **columns)
