"""Reads a Humdrum **kern score."""

import html
import re
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from rhythmtx.core.errors import InputError, SettingError, UnknownSyntaxError
from rhythmtx.core.metre import COMMON_TIME
from rhythmtx.core.written import WrittenPiece
from rhythmtx.files.limits import check_note_count
from rhythmtx.files.text import one_line
from rhythmtx.readers.score_measures import (
    NO_MARKS,
    UNPITCHED,
    Head,
    Measure,
    after_graces,
    assemble,
    metre_of,
    spell,
    ticks,
)

_MARKS = {
    **dict.fromkeys("Tt", "trill"),
    **dict.fromkeys("S$", "turn"),
    **dict.fromkeys("MmWw", "mordent"),
    **dict.fromkeys("'`", "staccato"),
    ":": "arpeggio",
    "^": "accent",
    ";": "fermata",
    "(": "slur-start",
    ")": "slur-stop",
}
_DIRECTIONS = {
    "*ped": ("pedal-down", ""),
    "*Xped": ("pedal-up", ""),
    **{f"*{sign}": ("octave-line", sign.replace("ba", "vb")) for sign in ("8va", "8ba", "15ma")},
    "*15ba": ("octave-line", "15mb"),
    **{f"*X{sign}": ("octave-line", "stop") for sign in ("8va", "8ba", "15ma", "15ba")},
}
_HAIRPINS = {"<": "crescendo", ">": "diminuendo", "[": "stop", "]": "stop"}
_KEYBOARD = re.compile(r"\*I(piano|Cklav|cemba|clavi|organ|forte|hpsi|\".*[Pp]iano)")
_VALUE = re.compile(r"(\d+)(?:%(\d+))?")
_METRE_TERM = re.compile(rf"(\d[\d+]*)/{_VALUE.pattern}")
_PITCH = re.compile(r"(([A-Ga-g])\2*)([-#n]*)[XxYyi]*([<>]?)")
_METRONOME = re.compile(r"\[(whole|half|quarter|eighth)(-dot)?\]\s*=\s*(\d+)")
_BEAT_UNITS = {"whole": 4.0, "half": 2.0, "quarter": 1.0, "eighth": 0.5}


class _Sound(NamedTuple):
    """One note of a token."""

    length: int  # ticks
    pitch: int
    fifths: int | None
    crossing: str  # the sign that may move it to the next staff
    tied_on: bool
    tied_back: bool
    invisible: bool


class _Token(NamedTuple):
    length: int  # ticks; 0 for grace notes
    sounds: tuple[_Sound, ...]
    marks: frozenset[str]


@dataclass
class _Spine:
    """A column of the file. The two halves of a split keep its `track`."""

    kind: str
    track: int
    end: int = 0  # of its last note or rest, in ticks from the start of the piece
    graced: frozenset[str] = NO_MARKS  # marks that its next note inherits
    ossia: bool = False  # an alternative to the spine beside it
    tremolo: bool = False
    beamed: list[list[Head]] = field(default_factory=list)  # the chords of a tremolo so far


def parse_kern(text: str, source: str) -> list[WrittenPiece]:
    """A piece for each set of spines in the file."""
    readers = [_Reader()]
    for number, line in enumerate(text.split("\n"), 1):
        if line.startswith("**") and readers[-1].started and not readers[-1].spines:
            readers.append(_Reader())
        try:
            readers[-1].read(line.rstrip())
        except (ValueError, ArithmeticError, SettingError) as error:
            refusal = UnknownSyntaxError if isinstance(error, ValueError) else InputError
            raise refusal(source, f"cannot read line {number} as kern: {error}") from error
        check_note_count(readers[-1].heads, source)
    readers = [reader for reader in readers if any(one.heads for one in reader.measures)]
    if not readers:
        raise InputError(source, "has no notes")
    # The signs that move a note to the next staff are declared, usually at the very end.
    crossings = {
        sign: -1 if way == "above" else 1
        for sign, way in re.findall(r"^!!!RDF\*\*kern: *([<>]) *= *(above|below)", text, re.M)
    }
    return [
        reader.finish(f"{source}#{number}" if len(readers) > 1 else source, crossings)
        for number, reader in enumerate(readers, 1)
    ]


def _reciprocal(number: str, divisor: str | None) -> Fraction:
    """How many such notes make a whole note. 0 is a breve, 00 a longa, and 3%2 is 3/2."""
    if set(number) == {"0"}:
        return Fraction(1, 2 ** len(number))
    return Fraction(int(number), int(divisor or 1))


@lru_cache(maxsize=2**15)
def _parse_token(token: str) -> _Token:
    sounds, lengths = [], []
    length = None
    for part in token.split():
        pitch = _PITCH.search(part)
        if "q" in token.lower():
            length = 0
        elif value := _VALUE.search(part):
            quarters = 4 / _reciprocal(value[1], value[2])
            length = ticks(quarters * (2 - Fraction(1, 2 ** part.count("."))))
        elif length is None:
            if not pitch or "r" in part:
                continue
            raise ValueError(f"{token!r} has no duration")
        lengths.append(length)
        if "r" in part or not (pitch or "R" in part):
            continue
        key, fifths = UNPITCHED, None
        if pitch:
            octave = 3 + len(pitch[1]) if pitch[2].islower() else 4 - len(pitch[1])
            key, fifths = spell(pitch[2].upper(), part.count("#") - part.count("-"), octave)
        ties = ("[" in part or "_" in part, "]" in part or "_" in part)
        sounds.append(_Sound(length, key, fifths, pitch[4] if pitch else "", *ties, "yy" in part))
    marks = frozenset(_MARKS[sign] for sign in token if sign in _MARKS)
    return _Token(lengths[0] if lengths else 0, tuple(sounds), marks)


class _Reader:
    """Reads one set of spines, line by line. Until `finish`, a head's staff is its track."""

    def __init__(self) -> None:
        self.started = False
        self.spines: list[_Spine] = []
        self.staves: dict[int, int | None] = {}  # a kern track: the number in its *staff tag
        self.keyboard: set[int] = set()  # tracks
        self.named: set[int] = set()  # tracks that name an instrument
        self.measures = [Measure()]
        self.crossing: dict[tuple[int, int, int, int], str] = {}
        self.now = self.measure_start = self.graces = self.heads = 0
        self.room = 0  # ticks that the last measure lacks, until the next begins
        self.metre = COMMON_TIME
        self.whole_bar_rest = False  # a rest with no duration was met in this measure
        self.pending = Measure()  # signatures met inside a measure, which hold from the next

    def read(self, line: str) -> None:
        if not line:
            return
        if line[0] == "!":
            self._comment(line)
            return
        tokens = re.split("\t+", line) if "\t\t" in line else line.split("\t")
        if line.startswith("**") and not self.started:
            self.started = True
            self.spines = [_Spine(kind, track) for track, kind in enumerate(tokens)]
            self.staves = {one.track: None for one in self.spines if one.kind == "**kern"}
        elif not self.started:
            raise ValueError("it comes before any **kern spine")
        elif len(tokens) != len(self.spines):
            raise ValueError(f"it has {len(tokens)} columns for {len(self.spines)} spines")
        elif line[0] == "*":
            self._interpretations(tokens)
        elif line[0] == "=":
            self._bar_line(tokens[0])
        else:
            self._data(tokens)

    def finish(self, name: str, crossings: dict[str, int]) -> WrittenPiece:
        self._bar_line("=")
        self._catch_up(self.spines)
        tracks = sorted(self.staves, reverse=True)  # spines run from the bottom staff up
        tags = [self.staves[track] or 0 for track in tracks]
        order = sorted(set(tags))
        staff_of = {
            track: order.index(tag) if all(tags) else place
            for place, (track, tag) in enumerate(zip(tracks, tags, strict=True))
        }
        bottom = max(staff_of.values())
        for index, measure in enumerate(self.measures):
            for place, head in enumerate(measure.heads):
                sign = self.crossing.get((index, head.onset, head.staff, head.pitch), "")
                staff = min(max(staff_of[head.staff] + crossings.get(sign, 0), 0), bottom)
                measure.heads[place] = head._replace(staff=staff)
        # An instrument is often named over one of its two staves only.
        keyboard = tracks if bottom == 1 and not self.named else self.keyboard
        staves = sorted({staff_of[track] for track in keyboard})
        return assemble(name, self.measures[:-1], staves, self.graces)

    def _direct(self, kind: str, text: str) -> None:
        self.measures[-1].directions.append((self.now - self.measure_start, kind, text))

    def _comment(self, line: str) -> None:
        texts = re.findall(r"^!!!OMD[^:]*:(.*)", line)
        if "LO:TX" in line:
            remarks = [one for one in line.split("\t") if ":problem" not in one]
            texts += [text for one in remarks for text in re.findall(r"LO:TX.*?:t=([^:]*)", one)]
        for text in texts:
            if mark := _METRONOME.search(text):
                tempo = int(mark[3]) * _BEAT_UNITS[mark[1]] * (1.5 if mark[2] else 1)
                self.measures[-1].tempo = self.measures[-1].tempo or tempo
            if words := one_line(html.unescape(text).replace("\\n", " ")):
                self._direct("words", words)

    def _interpretations(self, tokens: list[str]) -> None:
        spines: list[_Spine] = []
        for index, (spine, token) in enumerate(zip(self.spines, tokens, strict=True)):
            if token == "*v" and index and tokens[index - 1] == "*v":
                spines[-1].end = max(spines[-1].end, spine.end)
                spines[-1].ossia &= spine.ossia
            elif token != "*-":
                spines.append(spine)
            if token == "*^":
                spines.append(replace(spine, beamed=[]))
            elif token in ("*+", "*x"):
                if token == "*+":
                    spines.append(_Spine("", max(one.track for one in self.spines + spines) + 1))
                elif tokens[:index].count("*x") % 2:
                    spines[-2:] = spines[-1], spines[-2]
            elif token.startswith("**"):
                spine.kind = token
                if token == "**kern":
                    self.staves[spine.track] = None
            elif token in _DIRECTIONS:
                self._direct(*_DIRECTIONS[token])
            elif token != "*" and spine.kind == "**kern":
                self._tandem(spine, token)
        self.spines = spines

    def _tandem(self, spine: _Spine, token: str) -> None:
        measure = self.measures[-1] if self.now == self.measure_start else self.pending
        if re.match(r"\*M\d", token) and (terms := _METRE_TERM.findall(token)):
            measure.metre = metre_of(
                [(sum(map(int, top.split("+"))), _reciprocal(*unit)) for top, *unit in terms]
            )
        elif token.startswith("*S/") or token in ("*S-", "*Xstrophe"):
            spine.ossia = token == "*S/ossia"
        elif tempo := re.match(r"\*MM(\d+\.?\d*)", token):
            measure.tempo = float(tempo[1])
        elif token.startswith("*k["):
            measure.sharps = token.count("#") - token.count("-")
        elif staff := re.match(r"\*staff(\d+)", token):
            self.staves[spine.track] = self.staves[spine.track] or int(staff[1])
        elif ending := re.fullmatch(r"\*>[A-Za-z]+(\d)", token):
            measure.ending = int(ending[1])
        elif token in ("*tremolo", "*Xtremolo"):
            for other in self.spines:
                if other.track == spine.track:
                    other.tremolo = token == "*tremolo"
        elif _KEYBOARD.match(token):
            self.keyboard.add(spine.track)
        elif re.match(r"\*I(?!empty)[a-z]", token):
            self.named.add(spine.track)

    def _bar_line(self, token: str) -> None:
        self.metre = self.measures[-1].metre or self.metre
        full = self.measure_start + ticks(self.metre.bar)
        if self.whole_bar_rest and self.now == self.measure_start:
            self.now = full
        self.whole_bar_rest = False
        if self.now > self.measure_start:
            self.measures[-1].length = self.now - self.measure_start
            self.measures.append(self.pending)
            self.room = full - self.now
            self.pending, self.measure_start = Measure(), self.now
        self.measures[-1].opens_section |= bool(re.search(r"==|\|\||[:!]", token))
        for spine in self.spines:
            spine.beamed = []

    def _catch_up(self, striking: list[_Spine]) -> None:
        """A bar line takes no time, and a note may be held across it without a tie.

        But a spine that strikes again has ended its note, so it was the others that fell short.
        """
        late = min(self.room, max((spine.end - self.now for spine in striking), default=0))
        if late > 0:
            self.measures[-2].length += late
            self.now = self.measure_start = self.now + late
        self.room = 0

    def _data(self, tokens: list[str]) -> None:
        if self.room > 0:
            pairs = zip(self.spines, tokens, strict=True)
            if striking := [one for one, text in pairs if text != "." and one.kind == "**kern"]:
                self._catch_up(striking)
        timed = False
        track = layer = -1
        for spine, text in zip(self.spines, tokens, strict=True):
            layer = layer + 1 if spine.track == track else 0
            track = spine.track
            if text == ".":
                continue
            if spine.kind == "**kern":
                token = _parse_token(text)
                if token.length:
                    timed = True
                    self._chord(spine, layer, token, text)
                elif token.sounds:
                    self.graces += len(token.sounds)
                    spine.graced |= {"graced"} | (token.marks & {"slur-start"})
                elif "r" in text and "q" not in text:
                    self.whole_bar_rest = True
            elif spine.kind in ("**dynam", "**dyn"):
                for sign in re.findall(r"[a-z]+|[<>\[\]]", text):
                    if sign in _HAIRPINS:
                        self._direct("hairpin", _HAIRPINS[sign])
                    elif sign := sign.strip("xy"):
                        self._direct("dynamic", sign)
        if timed:
            self.now = min(spine.end for spine in self.spines if spine.end > self.now)

    def _chord(self, spine: _Spine, layer: int, token: _Token, text: str) -> None:
        marks = token.marks
        if spine.graced:
            marks, spine.graced = after_graces(spine.graced, marks), NO_MARKS
        spine.end = self.now + token.length
        onset, voice = self.now - self.measure_start, (-spine.track, layer)
        heads = []
        for length, pitch, fifths, crossing, tied_on, tied_back, invisible in token.sounds:
            silent = "ossia notes" if spine.ossia else "invisible notes" * invisible
            heads.append(
                Head(
                    onset,
                    length,
                    pitch,
                    fifths,
                    spine.track,
                    voice,
                    marks,
                    tied_on,
                    tied_back,
                    silent,
                )
            )
            if crossing:
                self.crossing[len(self.measures) - 1, onset, spine.track, pitch] = crossing
        self.measures[-1].heads += heads
        self.heads += len(heads)
        if spine.tremolo and heads and (spine.beamed or "L" in text):
            spine.beamed.append(heads)
            if "J" in text:
                _fold_tremolo(spine.beamed, self.measures[-1])
                spine.beamed = []


def _fold_tremolo(chords: list[list[Head]], measure: Measure) -> None:
    """Kern spells a tremolo out. Put back the one or two chords that the page shows."""
    shapes = [[(head.pitch, head.length) for head in chord] for chord in chords]
    for period in (1, 2):
        repeats, odd = divmod(len(chords), period)
        if repeats > 1 and not odd and shapes == shapes[:period] * repeats:
            spelled_out = {head for chord in chords for head in chord}
            measure.heads[:] = [head for head in measure.heads if head not in spelled_out]
            onset, length = chords[0][0].onset, chords[0][0].length * repeats
            measure.heads += [
                head._replace(
                    onset=onset + i * length, length=length, marks=head.marks | {"tremolo"}
                )
                for i in range(period)
                for head in chords[i]
            ]
            return
