"""Reads tunes in ABC 2.1. A sign that is not understood refuses the file, naming its line."""

import re
from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import zip_longest

from rhythmtx.core.errors import InputError, SettingError
from rhythmtx.core.metre import COMMON_TIME, Metre
from rhythmtx.core.written import WrittenPiece
from rhythmtx.files.text import one_line
from rhythmtx.readers import abc_fields
from rhythmtx.readers.score_measures import (
    NO_MARKS,
    Head,
    Measure,
    assemble,
    spell,
    ticks,
)

_MAX_BARS = 100_000
_LENGTH = r"\d*/*\d*"
_NOTE = re.compile(rf"(\^\^?|__?|=)?([A-Ga-g])([,']*)({_LENGTH})(-?)")
_DECORATION = r"![^!\s|]+!|\+[^+\s|]+\+"
_FIELD = re.compile(r"([A-Za-z+]):(?![|:])(.*)")
_TOKEN = re.compile(
    "|".join(
        f"(?P<{kind}>{pattern})"
        for kind, pattern in {
            "field": r"\[[A-Za-z]:[^\]]*\]",
            "ending": r"\[\d[\d,-]*",
            "bar": r"(?:\.?:*\[?\|[|\]]*:*|::+)(?:\d[\d,-]*)?",
            "chord": rf"\[[^\[\]|]+\]{_LENGTH}",
            "note": rf"(?:\^\^?|__?|=)?[A-Ga-g][,']*{_LENGTH}",
            "rest": rf"[zx]{_LENGTH}",
            "bars_rest": r"[ZX]\d*",
            "graces": r"\{[^}]*\}",
            "tuplet": r"\(\d+(?::\d*){0,2}",
            "broken": r">{1,3}|<{1,3}",
            "tie": r"\.?-",
            "slur_stop": r"\)",
            "overlay": "&",
            "decoration": rf"{_DECORATION}|\.?\(|[.~H-Wh-w]",
            "layout": r'"[^"]*"|y\d*|[\s`$\\!*]',
            "unknown": ".",
        }.items()
    )
)
_MARKS = {
    **dict.fromkeys(("T", "trill"), "trill"),
    **dict.fromkeys(("~", "roll", "turn", "invertedturn"), "turn"),
    **dict.fromkeys(
        ("M", "P", "mordent", "lowermordent", "uppermordent", "pralltriller"), "mordent"
    ),
    **dict.fromkeys((".", "staccato", "wedge"), "staccato"),
    **dict.fromkeys(("L", ">", "accent", "emphasis"), "accent"),
    **dict.fromkeys(("H", "fermata", "invertedfermata"), "fermata"),
    **dict.fromkeys(("(", ".("), "slur-start"),
    "arpeggio": "arpeggio",
}
_TUPLET_TIMES = {2: 3, 3: 2, 4: 3, 6: 2, 8: 3}  # the others depend on the metre


@dataclass
class _Voice:
    """One voice as far as it has been read. Its heads get their staff when the tune ends."""

    metre: Metre | None = None
    unit: Fraction | None = None  # quarters
    key: dict[str, int] = field(default_factory=dict)  # letter: alteration
    shifts: dict[str, int] = field(default_factory=dict)  # semitones
    accidentals_hold: str = "pitch"  # through the bar: in every octave, in one "octave", or "not"
    measures: list[Measure] = field(default_factory=lambda: [Measure()])
    now: int = 0  # ticks into the measure
    layer: int = 0  # how often & has gone back to the bar line
    accidentals: dict[tuple[str, int], int] = field(default_factory=dict)
    marks: frozenset[str] = NO_MARKS  # waiting for the next note
    graces: int = 0
    last_length: int = 0  # of the last note, chord or rest
    last_heads: int = 0  # how many heads it put at the end of the measure
    last_spelled: dict[tuple[str, int], int] = field(default_factory=dict)
    tied: dict[tuple[str, int], int] = field(default_factory=dict)  # alterations that a tie carries
    broken: Fraction = Fraction(1)  # what > or < does to the next length
    tuplets: list[tuple[Fraction, int]] = field(default_factory=list)  # (ratio, notes to go)

    def unit_length(self) -> Fraction:
        return self.unit or Fraction(1, 4 if self.metre and self.metre.bar < 3 else 2)

    def set_field(self, letter: str, value: str) -> None:
        measure = self.measures[-1]
        if letter == "M":
            self.metre = abc_fields.parse_metre(value)
            if not self.now:
                measure.metre = self.metre
        elif letter == "L":
            self.unit = abc_fields.parse_unit(value)
        elif letter == "Q":
            measure.tempo = abc_fields.parse_tempo(value, self.unit_length())
            words = re.findall(r'"(.+?)"', value)
            measure.directions += [(self.now, "words", one_line(text)) for text in words]
        elif letter == "K" and (key := abc_fields.parse_key(value)):
            measure.sharps, self.key = key
        elif letter == "m":
            raise ValueError("macros (m:) are not read")
        elif letter == "I" and value.startswith("propagate-accidentals"):
            self.accidentals_hold = value.split()[-1]
        if letter in "KV":
            self.shifts |= abc_fields.parse_shifts(value)

    def read(self, kind: str | None, text: str) -> None:
        if kind == "note":
            self._sound(text, Fraction(1))
        elif kind == "rest":
            self._sound("", _multiple(text[1:]))
        elif kind == "chord":
            inside, _, length = text[1:].partition("]")
            inside = re.sub(rf'{_DECORATION}|"[^"]*"|[\s.~()H-Wh-w]', "", inside)
            if not inside or _NOTE.sub("", inside):
                raise ValueError(f"{text!r} is not a chord")
            self._sound(inside, _multiple(length))
        elif kind in ("bar", "ending"):
            self.bar_line(text)
        elif kind == "bars_rest":
            self._rest_for(int(text[1:] or 1))
        elif kind == "graces":
            self.graces += len(_NOTE.findall(text))
            self.marks |= {"graced"}
        elif kind == "tuplet":
            notes, time, count = (int(number or 0) for number in f"{text[1:]}::".split(":")[:3])
            usual = _TUPLET_TIMES.get(notes, 3 if self.metre and self.metre.compound else 2)
            self.tuplets.append((Fraction(time or usual, notes), count or notes))
        elif kind == "broken":
            self._break_rhythm(text)
        elif kind == "tie":
            self.tied = dict(self.last_spelled)
            self._amend(lambda head: head._replace(tied_on=True))
        elif kind == "slur_stop":
            self._amend(lambda head: head._replace(marks=head.marks | {"slur-stop"}))
        elif kind == "overlay":
            self.now, self.layer = 0, self.layer + 1
        elif kind == "decoration":
            name = text.strip("!+")
            if name in _MARKS:
                self.marks |= {_MARKS[name]}
            elif re.fullmatch(r"p{1,4}|f{1,4}|m[pf]|sfz", name):
                self.measures[-1].directions.append((self.now, "dynamic", name))
            elif text[0] == "+" and len(name) > 1 and not _NOTE.sub("", name):
                raise ValueError(f"{text} is a chord in the old style; write [{name}]")
        elif kind == "unknown":
            raise ValueError(f"the sign {text!r} is not understood")

    def bar_line(self, text: str) -> None:
        if self.measures[-1].length:
            self.measures.append(Measure(metre=self.metre))
        measure = self.measures[-1]
        measure.opens_section |= bool(re.search(r"\|\||:|\|\]|\[\|(?!\])", text))
        if number := re.search(r"\d+", text):
            measure.ending = int(number[0])
        self.now = self.layer = self.last_heads = self.last_length = 0
        self.accidentals = {}

    def _rest_for(self, bars: int) -> None:
        if len(self.measures) + bars > _MAX_BARS:
            raise ValueError(f"more than {_MAX_BARS:,} bars")
        for _ in range(bars):
            self.bar_line("|")
            self.now = self.measures[-1].length = ticks((self.metre or COMMON_TIME).bar)

    def _sound(self, notes: str, multiple: Fraction) -> None:
        """A note, a chord, or with no `notes` a rest."""
        unit = self.unit_length() * multiple * self.broken
        for ratio, _ in self.tuplets:
            unit *= ratio
        self.tuplets = [(ratio, left - 1) for ratio, left in self.tuplets if left > 1]
        marks, tied = self.marks, self.tied
        self.broken, self.marks, self.tied, self.last_spelled = Fraction(1), NO_MARKS, {}, {}
        heads = []
        for sign, letter, octaves, length, tie in _NOTE.findall(notes):
            step, octave = letter.upper(), 4 + letter.islower() + octaves.count("'")
            octave -= octaves.count(",")
            held = (step, octave if self.accidentals_hold == "octave" else 0)
            if sign:
                alter = abc_fields.ACCIDENTALS[sign]
                if self.accidentals_hold != "not":
                    self.accidentals[held] = alter
            else:
                alter = tied.get((step, octave), self.accidentals.get(held, self.key.get(step, 0)))
            self.last_spelled[step, octave] = alter
            if tie:
                self.tied[step, octave] = alter
            pitch, fifths = spell(step, alter, octave)
            shift = sum(self.shifts.values())
            pitch, fifths = pitch + shift, fifths + (7 * shift + 5) % 12 - 5
            own = ticks(unit * _multiple(length))
            heads.append(Head(self.now, own, pitch, fifths, 0, (0, self.layer), marks, bool(tie)))
        self.measures[-1].heads += heads
        self.last_heads, self.last_length = len(heads), heads[0].length if heads else ticks(unit)
        self._advance(self.last_length)

    def _advance(self, length: int) -> None:
        self.now += length
        if not self.layer:
            self.measures[-1].length = self.now

    def _break_rhythm(self, signs: str) -> None:
        if not self.last_length:
            raise ValueError(f"{signs!r} follows no note in its bar")
        short = Fraction(1, 2 ** len(signs))
        first, self.broken = (2 - short, short) if signs[0] == ">" else (short, 2 - short)
        self._amend(lambda head: head._replace(length=int(head.length * first)))
        self._advance(int(self.last_length * (first - 1)))

    def _amend(self, change: Callable[[Head], Head]) -> None:
        """Change the heads of the last note or chord."""
        heads = self.measures[-1].heads
        start = len(heads) - self.last_heads
        heads[start:] = map(change, heads[start:])


class _Tune:
    """The header's fields go to `defaults`, from which each voice starts."""

    def __init__(self, defaults: _Voice) -> None:
        self.defaults = deepcopy(defaults)
        self.declared: dict[str, str] = {}  # each voice's name: what the header says of it
        self.voices: dict[str, _Voice] = {}
        self.name = ""  # of the current voice
        self.in_body = self.past_blank_line = False

    def voice(self) -> _Voice:
        self.name = self.name or next(iter(self.declared), "1")
        if self.name not in self.voices:
            self.voices[self.name] = deepcopy(self.defaults)
            self.voices[self.name].set_field("V", self.declared.setdefault(self.name, ""))
        return self.voices[self.name]

    def set_field(self, letter: str, value: str) -> None:
        value = value.strip()
        if letter == "V":
            name, _, value = value.partition(" ")
            self.declared.setdefault(name, value)
            self.name = name if self.in_body else ""
        if self.in_body:
            # Before any music or V:, a field is meant for every voice.
            (self.voice() if self.name else self.defaults).set_field(letter, value)
        elif letter != "V":
            self.defaults.set_field(letter, value)
        if letter == "K" and not self.in_body:
            self.in_body, self.defaults.unit = True, self.defaults.unit_length()

    def read(self, line: str) -> None:
        if not line.strip():
            self.past_blank_line = self.in_body
            return
        line = re.sub(r"(?<!\\)%.*", "", re.sub("^%%", "I:", line.strip()))
        if found := _FIELD.match(line):
            self.set_field(found[1], found[2])
        elif "|" in line or (self.in_body and not self.past_blank_line):  # else it is free text
            if not self.in_body:
                raise ValueError("music comes before the K: field that ends the header")
            for token in _TOKEN.finditer(line):
                if token.lastgroup == "field":
                    self.set_field(token[0][1], token[0][3:-1])
                elif token.lastgroup != "layout":
                    self.voice().read(token.lastgroup, token[0])

    def has_notes(self) -> bool:
        return any(measure.heads for voice in self.voices.values() for measure in voice.measures)

    def finish(self, name: str) -> WrittenPiece:
        voices = [self.voices[name] for name in self.declared if name in self.voices]
        staves = [[measure for measure in voice.measures if measure.length] for voice in voices]
        columns, metre = [], COMMON_TIME
        for number, row in enumerate(zip_longest(*staves), 1):
            present = [(staff, measure) for staff, measure in enumerate(row) if measure]
            column = present[0][1]
            lengths = {measure.length for _, measure in present if measure.heads} or {column.length}
            metre = column.metre or metre
            if len(lengths) > 1 and max(lengths) > ticks(metre.bar):
                raise InputError(name, f"its voices disagree on the length of bar {number}")
            column.length = max(lengths)
            column.directions = [one for _, measure in present for one in measure.directions]
            column.heads = [
                head._replace(staff=staff, voice=(staff, head.voice[1]))
                for staff, measure in present
                for head in measure.heads
            ]
            columns.append(column)
        return assemble(name, columns, graces=sum(voice.graces for voice in voices))


def parse_abc(text: str, source: str) -> list[WrittenPiece]:
    """A piece for each tune, whatever its X: number."""
    tunes = [_Tune(_Voice())]  # the file's own header, or a tune with no X:
    for number, line in enumerate(text.split("\n"), 1):
        if line.lstrip().startswith("X:"):
            tunes.append(_Tune(_Voice() if tunes[0].in_body else tunes[0].defaults))
        try:
            tunes[-1].read(line)
        except (ValueError, ArithmeticError, SettingError) as error:
            raise InputError(source, f"cannot read line {number} as ABC: {error}") from error
    tunes = [tune for tune in tunes if tune.has_notes()]
    if not tunes:
        raise InputError(source, "has no notes")
    if len(tunes) == 1:
        return [tunes[0].finish(source)]
    return [tune.finish(f"{source}#{number}") for number, tune in enumerate(tunes, 1)]


def _multiple(length: str) -> Fraction:
    """What a length such as 3, /, // or 3/2 makes of the unit."""
    top, slashes, bottom = re.split("(/+)", length) if "/" in length else (length, "", "")
    multiple = Fraction(int(top or 1), int(bottom or 2 ** len(slashes)))
    if not multiple:
        raise ValueError("a note of no length")
    return multiple
