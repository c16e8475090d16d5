"""What the user may say about a transcription. `None` leaves a choice to the model.

The fields here and in `Sampling` are the one list of options: the flags, the keywords, the config's
keys and a corpus run's recipe are all made from them.
"""

import math
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import pairwise
from pathlib import Path

from rhythmtx.core.errors import SettingError
from rhythmtx.core.metre import Metre
from rhythmtx.core.option import Group, check_within, options_of
from rhythmtx.core.sampling import SAMPLING_OPTIONS, Sampling

SHORTEST_VALUES = (4, 8, 16, 32)
PAPERS = ("a4", "letter")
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
            check_within("a downbeat's index", index, 0, len(self.seconds) - 1)


_page = Group("The page")
_songs = Group("Chords, lead sheets and tablature")
_rhythm = Group("What you know of the rhythm")
_players = Group("Who played what")
_marks = Group("Marks, each written unless switched off")
_midi = Group("MIDI output")
_model = Group("The model")


@dataclass(frozen=True, kw_only=True)
class Settings:
    title: str | None = _page(
        None, "The score's title.  [default: the file's own, or its name]", "TEXT"
    )
    composer: str | None = _page(None, "The name at the top right.", "TEXT")
    key: str | None = _page(
        None, 'The key it was played in, such as Eb or "f# minor".  [default: judged]', "KEY"
    )
    split: int | None = _page(
        None, "The upper staff's lowest pitch, such as 60 or C4.", "PITCH", within=(0, 127)
    )
    concert_pitch: bool = _page(False, "Write transposing instruments as they sound.")
    transpose: int = _page(0, "Move the music up, or with - down.", "SEMITONES", within=(-48, 48))
    to_key: str | None = _page(None, "Move the music into this key, the shorter way.", "KEY")
    repeats: bool | None = _page(
        None, "Fold music that returns into repeat signs.  [default: in a lead sheet]"
    )
    parts: bool = _page(False, "Also write a file for each player.")
    paper: str = _page(
        "a4", "The size of a PDF's pages.  [default: a4]", "a4|letter", choices=PAPERS
    )

    chords: bool = _songs(False, "Write chord symbols.")
    lead_sheet: bool = _songs(False, "Write the melody alone, with its lyrics and chord symbols.")
    melody_track: int | None = _songs(
        None, "The track that has the tune.  [default: judged]", "N", within=(1, MAX_TRACK)
    )
    tab: bool = _songs(False, "Add tablature under each guitar, bass or ukulele.")
    capo: int = _songs(0, "The capo's fret.", "FRET", within=(0, 12))
    tuning: str | None = _songs(
        None, 'Such as dadgad or "D2 A2 D3 G3 B3 E4".  [default: judged]', "STRINGS"
    )

    edits: Path | bool = _rhythm(
        True, "Your corrections.  [default: NAME.edits.toml beside the take]", "FILE"
    )
    click: bool | None = _rhythm(
        None, "Keep the file's tempo map, or ignore it.  [default: judged from the notes]"
    )
    tempo: float | None = _rhythm(
        None, "Quarters a minute; without a click, a starting point.", "BPM", "--tempo", "--bpm"
    )
    time_signature: Metre | None = _rhythm(
        None, "Such as 3/4 or 6/8.", "N/D", "--time-signature", "--meter", "--metre"
    )
    pickup: Fraction | None = _rhythm(
        None, "Length before the first bar line: 0, 1.5 or 3/2.", "QUARTERS"
    )
    beats: Beats | None = _rhythm(None, "Beat times in seconds, one a line.", "FILE")
    shortest: int | None = _rhythm(
        None, "The shortest value; 16 is a sixteenth.", "4|8|16|32", choices=SHORTEST_VALUES
    )
    triplets: bool = _rhythm(True, "Allow triplets.  [default: allowed]")
    swing: bool | None = _rhythm(
        None, "Write swung eighths straight, under a swing mark.  [default: judged]"
    )
    start: float | None = _rhythm(None, "Leave out what was played before this time.", "SECONDS")
    end: float | None = _rhythm(None, "Leave out what was played from this time on.", "SECONDS")

    tracks: tuple[int, ...] = _players(
        (), "Only this track, from 1; repeatable.", "N", "--track", within=(1, MAX_TRACK)
    )
    channels: tuple[int, ...] = _players(
        (), "Only this channel, 1 to 16; repeatable.", "N", "--channel", within=(1, 16)
    )
    merge: bool = _players(False, "One player played every pitched track and channel.")
    instrument: str | None = _players(
        None, 'Such as cello or "alto sax".  [default: from the file]', "NAME"
    )
    clean: bool = _players(False, "Drop what was never meant: brushed keys and false starts.")
    encoding: str | None = _players(
        None, "Of a MIDI file's lyrics and names, such as euc-kr.  [default: guessed]", "NAME"
    )

    ornaments: bool = _marks(True, "Trills, turns, mordents and tremolos, as signs.")
    arpeggios: bool = _marks(True, "Rolled chords.")
    dynamics: bool = _marks(True, "Dynamics and hairpins.")
    accents: bool = _marks(True, "Accents.")
    slurs: bool = _marks(True, "Slurs.")
    pedal: bool = _marks(True, "Pedal lines.")
    tempo_words: bool = _marks(True, "Rit., accel. and a tempo.")
    fermatas: bool = _marks(True, "Fermatas.")
    octave_lines: bool = _marks(True, "8va and 8vb.")
    multi_rests: bool = _marks(True, "Rests of several bars as one.")

    steady_midi: bool = _midi(
        False, "Write MIDI at one tempo.  [default: on the performance's beat]"
    )
    strength: float = _midi(
        1.0, "How far notes move to their written places.  [default: 1]", "0..1", within=(0.0, 1.0)
    )

    model: str = _model("auto", "See `rhythmtx models`.  [default: auto]", "NAME")
    params: Path | None = _model(None, "A model file from `rhythmtx train`.", "FILE")
    adapt: bool = _model(True, "Let the take's repeated bars correct each other.  [default: on]")
    seed: int = _model(0, "For the models that sample.  [default: 0]", "N", within=(0, MAX_SEED))
    sampling: Sampling = field(default_factory=Sampling)

    def __post_init__(self) -> None:
        for option in _OWN_OPTIONS:
            option.check(getattr(self, option.name))
        if not isinstance(self.sampling, Sampling):
            raise SettingError(f"sampling cannot be {self.sampling!r}")
        slowest, fastest = TEMPO_RANGE
        if self.tempo is not None and not slowest <= self.tempo <= fastest:
            raise SettingError(
                f"the tempo must be {slowest} to {fastest} quarters a minute, not {self.tempo}"
            )
        if self.beats is not None and self.tempo is not None:
            raise SettingError("beat times fix the tempo: give --beats or --tempo, not both")
        if self.pickup is not None:
            self._check_pickup(self.pickup)
        if self.transpose and self.to_key is not None:
            raise SettingError("give --transpose or --to-key, not both")
        self._check_stretch()

    def _check_stretch(self) -> None:
        for name, seconds in (("start", self.start), ("end", self.end)):
            if seconds is not None and not 0 <= seconds < math.inf:
                raise SettingError(f"the {name} must be 0 or more seconds, not {seconds}")
        if self.end is not None and self.end <= (self.start or 0):
            raise SettingError(f"the end, {self.end:g} s, must come after the start")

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


_OWN_OPTIONS = tuple(options_of(Settings))
OPTIONS = {option.name: option for option in (*_OWN_OPTIONS, *SAMPLING_OPTIONS)}
