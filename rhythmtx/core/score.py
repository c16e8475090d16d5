"""What is written: parts, bars, voices, ties and tuplets. Times are in ticks."""

from __future__ import annotations

from bisect import bisect_right
from dataclasses import dataclass, field
from enum import Enum, StrEnum
from fractions import Fraction
from typing import NamedTuple

from rhythmtx.core.arrays import Floats, Ints
from rhythmtx.core.harmony import ChordChange
from rhythmtx.core.metre import Metre
from rhythmtx.core.performance import Instrument

STEPS = "CDEFGAB"
_SEMITONES = dict(zip(STEPS, (0, 2, 4, 5, 7, 9, 11), strict=True))


class Key(NamedTuple):
    sharps: int  # negative for flats
    minor: bool


class Clef(Enum):
    """(sign, line, octaves by which it sounds higher)."""

    TREBLE = ("G", 2, 0)
    LOW_TREBLE = ("G", 2, -1)
    ALTO = ("C", 3, 0)
    TENOR = ("C", 4, 0)
    BASS = ("F", 4, 0)
    LOW_BASS = ("F", 4, -1)
    PERCUSSION = ("percussion", 2, 0)
    TAB = ("TAB", 5, 0)


class Spelling(NamedTuple):
    step: str  # "A" to "G"
    alter: int  # semitones
    octave: int  # middle C is in 4

    @property
    def degree(self) -> int:
        """Steps of the staff above C0."""
        return 7 * self.octave + STEPS.index(self.step)

    @property
    def pitch(self) -> int:
        return 12 * (self.octave + 1) + _SEMITONES[self.step] + self.alter

    @classmethod
    def at(cls, degree: int, pitch: int) -> Spelling:
        """The name that `pitch` has when written on `degree`."""
        natural = cls(STEPS[degree % 7], 0, degree // 7)
        return natural._replace(alter=pitch - natural.pitch)


class Tuplet(NamedTuple):
    """`actual` notes in the time of `normal`, each a value with `flags` flags."""

    start: int  # from the bar's downbeat
    stop: int
    actual: int
    normal: int
    flags: int


class Figure(NamedTuple):
    """The rhythm of one symbol, note or rest."""

    start: int  # from the bar's downbeat
    length: int
    flags: int | None  # 1 for an eighth, 0 for a quarter, -1 for a half; None for a bar's rest
    dots: int = 0
    tuplet: Tuplet | None = None
    beams: tuple[str, ...] = ()  # MusicXML's word for each beam, the outermost first


class Sign(StrEnum):
    """What one written note or chord may carry in place of several played ones."""

    TRILL = "trill"
    TURN = "turn"  # above, main, below, main
    MORDENT = "mordent"  # main, below, main
    INVERTED_MORDENT = "inverted-mordent"  # main, above, main
    TREMOLO = "tremolo"
    BOUNCE = "bounce"  # of a bass drum's beater; nothing is printed


class Ornament(NamedTuple):
    """A sign as printed. `above` and `below` alter its neighbour notes, in semitones."""

    sign: Sign
    above: int | None = None  # None where the key and the bar already say so
    below: int | None = None
    delayed: bool = False  # a turn that follows its main note
    strokes: int = 0  # of a tremolo
    side: str = "single"  # "start" or "stop": an end of a trill's line, or of a two-note tremolo


class Syllable(NamedTuple):
    text: str
    place: str  # in its word: "single", "begin", "middle" or "end"
    extends: bool = False  # a word's last syllable, sung on over the next notes
    verse: int = 0  # its line under the staff, from 0


class Fretboard(NamedTuple):
    tuning: tuple[Spelling, ...]  # the open strings without a capo, from the last to string 1
    capo: int = 0


class Mark(Enum):
    """What stands beside the staff, and what the value of its `Direction` holds."""

    DYNAMIC = "dynamic"  # such as "mf"
    HAIRPIN = "hairpin"  # "crescendo", "diminuendo" or "stop"
    PEDAL = "pedal"  # "start", "stop" or "sim."
    OCTAVE_LINE = "octave line"  # "8va", "8vb" or "stop"
    TEMPO_WORD = "tempo word"  # "rit.", "accel." or "a tempo"
    TEMPO = "tempo"  # nothing: only playback follows it
    REHEARSAL = "rehearsal"  # the user's text
    CLEF = "clef"  # the name of a `Clef` that takes over within a bar
    WORDS = "words"  # any text, over the staff
    INSTRUMENT = "instrument"  # such as "pizz."; its sound is a General MIDI program, from 0


SPANS = (Mark.HAIRPIN, Mark.PEDAL, Mark.OCTAVE_LINE)  # the marks that a "stop" ends


class Direction(NamedTuple):
    tick: int  # a stop stands at the end of what it covers
    staff: int
    mark: Mark
    value: str
    sound: float | None = None  # for playback: a velocity, or quarters a minute

    @property
    def closes(self) -> bool:
        return self.value == "stop" and self.mark in SPANS


@dataclass(slots=True)
class Head:
    note: int  # index into the performance
    spelling: Spelling  # as it sounds, also for a transposing instrument
    tied_from: bool = False
    tied_on: bool = False
    accidental: bool = False  # whether one is printed
    ghost: bool = False  # a drum's very soft note, in brackets
    string: int = 0  # on a TAB staff, from 1 at the top line
    fret: int = 0  # counted from the capo


@dataclass(slots=True)
class Event:
    """A note or chord, or with no heads a rest or slash. A grace note has no length."""

    figure: Figure
    heads: list[Head]  # from the lowest
    staccato: bool = False
    roll: int = 0  # 1 for a chord rolled upward, -1 downward
    hidden: bool = False  # a rest that is not printed
    bracketed: bool = True  # of the tuplet that it opens
    numbered: bool = True
    accent: bool = False
    fermata: bool = False
    opens_slur: bool = False
    closes_slur: bool = False
    hi_hat: str = ""  # "open", or "closed" on the stroke that shuts it again
    ornament: Ornament | None = None
    syllables: tuple[Syllable, ...] = ()  # one for each verse that has one here
    slash: str = ""  # "beat" without a stem, or "rhythm" with one; it stands for no played note
    tied_from: bool = False  # of a slash; a note has its ties on its heads
    tied_on: bool = False
    strum: str = ""  # the stroke: "down", which begins on the lowest string, or "up"


class Voice(NamedTuple):
    """One voice's events in one bar, which they fill."""

    staff: int  # from 0 at the top
    number: int  # within the staff, from 0; even voices have their stems up
    events: list[Event]

    @property
    def sounds(self) -> bool:
        return any(event.heads or event.slash for event in self.events)


class Bar(NamedTuple):
    number: int  # 0 for a pickup
    downbeat: int  # for a pickup, where the downbeat of a full bar would be
    start: int
    stop: int
    metre: Metre


class Repeat(NamedTuple):
    """The signs of repetition at one written bar."""

    opens: bool = False
    times: int = 0  # if a repeat sign closes the bar: how often its passage is played
    ending: tuple[int, ...] = ()  # the passes, from 1, of the ending that the bar is under
    announces: int = 0  # at its opening: the times of a repeat that signs and endings do not tell


class Passage(NamedTuple):
    """From tick `played` until the next passage, the player reads on from tick `written`."""

    played: int
    written: int


@dataclass(frozen=True)
class Part:
    instrument: Instrument  # always named
    clefs: list[list[Clef]]  # [staff][bar], as each opens
    voices: list[list[Voice]]  # [bar], by staff and then number
    directions: list[Direction] = field(default_factory=list)  # in order of time
    sung: bool = False  # its lyrics leave no room for dynamics under the staff
    symbols: list[ChordChange] = field(default_factory=list)  # over its top staff, in order
    fretboard: Fretboard | None = None  # of its staff with the TAB clef
    bar_repeats: frozenset[int] = frozenset()  # indices of bars printed as "the bar before again"


class Placement(NamedTuple):
    """Where a played note is written, ties merged.

    Of an ornament's notes only the main one is written, where the ornament began. The others have
    no length, and start where they fell within the main note.
    """

    pitch: int
    velocity: int
    start: int
    length: int  # 0 for a grace note
    part: int
    staff: int
    voice: int
    sign: Sign | None = None  # on every note of an ornament
    main: int | None = None  # index of the note that carries the sign; that note's own too


@dataclass(frozen=True, eq=False)
class Score:
    """Tick 0 is the rhythm's position 0. Per-note fields are in the performance's order.

    With its repeats folded, a score is in written order: its bars and ticks, those of `notes` too,
    are the page's, `passages` gives the played order, and a head stands for a note of each pass.
    """

    title: str
    resolution: int  # ticks a quarter
    bars: list[Bar]
    keys: list[Key]  # [bar]
    tempos: dict[int, float]  # index of a bar: quarters a minute from there on; 0 is always there
    swing: bool
    parts: list[Part]
    notes: list[Placement]
    bar_numbers: Ints  # (notes,) as printed
    confidence: Floats  # (notes,)
    multi_rests: dict[int, int] = field(default_factory=dict)  # index of a bar: bars in the rest
    accompaniment: frozenset[int] = frozenset()  # notes that a lead sheet leaves without heads
    notices: tuple[str, ...] = ()  # what notation has to tell the user
    composer: str = ""
    copyright: str = ""
    part_name: str = ""  # of the one player whose part this is
    transposed: int = 0  # semitones by which the pitched notes lie above the played ones
    bars_a_line: int = 0  # about so many; 0 leaves it to the engraver
    repeats: dict[int, Repeat] = field(default_factory=dict)  # by index of a bar
    passages: tuple[Passage, ...] = ()  # in played order; none where that is the written order
    stand_ins: dict[int, int] = field(default_factory=dict)  # a later pass's note: its head's note

    def written_tick(self, played: int) -> int:
        """Where on the page the player is at a tick of the played order."""
        if not self.passages:
            return played
        at = bisect_right(self.passages, played, key=lambda passage: passage.played)
        passage = self.passages[max(at - 1, 0)]
        return passage.written + played - passage.played

    def quarters(self, ticks: int) -> Fraction:
        return Fraction(ticks, self.resolution)
