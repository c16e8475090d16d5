"""Reads tunes in ABC 2.1. A tune that cannot be read costs only itself."""

import re
from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, field
from fractions import Fraction

from rhythmtx.core.errors import InputError, SettingError, UnknownSyntaxError
from rhythmtx.core.metre import COMMON_TIME, Metre
from rhythmtx.core.written import WrittenPiece
from rhythmtx.files.limits import MAX_NOTES, check_note_count
from rhythmtx.files.text import one_line
from rhythmtx.readers import abc_fields
from rhythmtx.readers.abc_book import DECORATION, FIELD, TuneText, has_words, split_tunes
from rhythmtx.readers.score_measures import (
    NO_MARKS,
    Head,
    Measure,
    assemble,
    join_staves,
    spell,
    ticks,
)

_MAX_BARS = 100_000
_LENGTH = r"\d*/*\d*"
_NOTE = re.compile(rf"(\^\^?|__?|=)?([A-Ga-g])([,']*)({_LENGTH})(-?)")
_CHORD_SYMBOL = re.compile(
    r"[A-G][#b♯♭]?(?:maj|min|dim|aug|sus|add|alt|[mM+#b♯♭°ø()\d-])*(?:/[A-Ga-g][#b♯♭]?)?|N\.?C\.?"
)
_TOKEN = re.compile(
    "|".join(
        f"(?P<{kind}>{pattern})"
        for kind, pattern in {
            "field": r"\[[A-Za-z]:[^\]]*\]",
            "ending": r'\[(?:\d[\d,-]*|"[^"]*"(?![^\s|\[]*[A-Ga-g][^\s|\[]*\]))',
            "bar": r"(?:\.?:*+\[?\|(?:[|\]]|\[\|)*:*|:+\]?)(?:\d[\d,-]*)?",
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
            "decoration": rf"{DECORATION}|\.?\(|[.~H-Wh-w]",
            "text": '"[^"]*"',
            # The standard reserves #*;?@ and has them ignored. Mail leaves = at a line's end.
            "layout": r"y\d*|[\s`$\\!#*;?@]|=(?:20)?$",
            "unknown": ".",
        }.items()
    )
)
_FALSE_TIE = re.compile(  # a hyphen between two letters, which is meant as a slur
    rf"(([A-Ga-g])[,']*{_LENGTH}[<>]*)\.?-(?=[\s|<>]*(?:{{[^{{}}]*}})?[=^_]*(?!\2)[A-Ga-g])"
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
    symbols: dict[str, str] = field(default_factory=dict)  # letter: the decoration that U: gives it
    measures: list[Measure] = field(default_factory=lambda: [Measure()])
    now: int = 0  # ticks into the measure
    layer: int = 0  # how often & has gone back to the bar line
    accidentals: dict[tuple[str, int], int] = field(default_factory=dict)
    marks: frozenset[str] = NO_MARKS  # waiting for the next note
    graces: int = 0
    unknown: list[str] = field(default_factory=list)  # what was not understood, and passed over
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
        elif letter == "U":
            symbol, _, meaning = value.partition("=")
            self.symbols[symbol.strip()] = meaning.strip()
        elif letter == "m" and not re.match(r"[~H-Wh-w]+[A-Ga-gn][,'/\d]* *=", value):
            raise ValueError("macros (m:) are not read, but for those that spell out an ornament")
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
            inside = re.sub(rf'{DECORATION}|"[^"]*"|[\s.~()H-Wh-w]|[zx]{_LENGTH}', "", inside)
            if not inside or _NOTE.sub("", inside):
                self.unknown.append(f"{text!r} is not a chord")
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
            self._decorate(self.symbols.get(text, text))
        elif kind == "text":
            symbol = text[1:-1].partition(";")[0].strip()
            if _CHORD_SYMBOL.fullmatch(symbol):
                self.measures[-1].directions.append((self.now, "chord", symbol))
        elif kind == "unknown" and not self.unknown:
            self.unknown.append(f"the sign {text!r} is not understood")

    def _decorate(self, text: str) -> None:
        name = text.strip("!+")
        if name in _MARKS:
            self.marks |= {_MARKS[name]}
        elif re.fullmatch(r"p{1,4}|f{1,4}|m[pf]|sfz", name):
            self.measures[-1].directions.append((self.now, "dynamic", name))
        elif text.startswith("+") and len(_NOTE.findall(name)) > 1 and not _NOTE.sub("", name):
            self._sound(name, Fraction(1))  # a chord, as ABC 1.2 wrote it

    def bar_line(self, text: str) -> None:
        if "fermata" in self.marks:  # over the bar line, it holds the note before
            self.marks -= {"fermata"}
            self._amend(lambda head: head._replace(marks=head.marks | {"fermata"}))
        if self.measures[-1].length:
            self.measures.append(Measure(metre=self.metre))
        measure = self.measures[-1]
        measure.opens_section |= bool(re.search(r"\|\||:|\|\]|\[\|(?!\])", text))
        if number := re.search(r"\d{1,3}", text):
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

    def __init__(self) -> None:
        self.defaults = _Voice()
        self.declared: dict[str, str] = {}  # each voice's name: what the header says of it
        self.voices: dict[str, _Voice] = {}
        self.name = ""  # of the current voice
        self.in_body = False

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
        if found := FIELD.match(line):
            self.set_field(found[1], found[2])
            return
        if not self.in_body:
            raise ValueError("music comes before the K: field that ends the header")
        if has_words(line):
            raise ValueError("it has words among its notes; put them in double quotes")
        for token in _TOKEN.finditer(line):
            if token.lastgroup == "field":
                self.set_field(token[0][1], token[0][3:-1])
            elif token.lastgroup != "layout":
                self.voice().read(token.lastgroup, token[0])

    def finish(self, name: str) -> WrittenPiece:
        voices = [self.voices[name] for name in self.declared if name in self.voices]
        staves = [[measure for measure in voice.measures if measure.length] for voice in voices]
        columns = join_staves(name, staves)
        return assemble(name, columns, graces=sum(voice.graces for voice in voices))


def parse_abc(
    text: str,
    source: str,
    skipped: list[InputError] | None = None,
    fall_back: Callable[[str, UnknownSyntaxError], list[WrittenPiece]] | None = None,
) -> list[WrittenPiece]:
    """A piece for each tune, whatever its X: number.

    A tune with unknown signs goes to `fall_back`. One that cannot be read joins `skipped`, unless
    no tune can be.
    """
    tunes = split_tunes(text)
    pieces, faults = [], []
    for number, tune in enumerate(tunes, 1):
        name = f"{source}#{number}" if len(tunes) > 1 else source
        try:
            try:
                pieces.append(_read_tune(tune, name))
            except UnknownSyntaxError as error:
                if not fall_back:
                    raise
                pieces += fall_back(plain_abc(tune), error)
        except InputError as error:
            if len(tunes) == 1:
                raise
            faults.append(InputError(name, f"the tune {tune.label()} is left out: {error.cause}"))
    if not pieces:
        raise InputError(
            source, f"no tune can be read; {faults[0].cause}" if faults else "has no notes"
        )
    if skipped is not None:
        skipped += faults
    return pieces


def plain_abc(tune: TuneText) -> str:
    """A tune as music21 reads it best: notes and bar lines, under the current standard.

    It drops invisible rests, notes under fermatas, and a dotted rhythm that a slur or a decoration
    interrupts. Without a version it carries no accidental through the bar.
    """
    lines = ["%abc-2.1"]
    for _, line in tune.lines:
        if not FIELD.match(line):
            line = _FALSE_TIE.sub(r"\1", "".join(map(_plain, _TOKEN.finditer(line))))
        lines.append(line)
    return "\n".join(lines) + "\n"


def _plain(token: re.Match[str]) -> str:
    if token.lastgroup == "bar":
        return f" {token[0]} "
    if token.lastgroup == "rest":
        return f"z{token[0][1:]}"
    idle = token.lastgroup in ("decoration", "slur_stop", "layout") or token[0].endswith('"')
    return "" if idle else token[0]


def _read_tune(text: TuneText, name: str) -> WrittenPiece:
    """Reads on past an unknown sign, so that the limits are checked first."""
    music = "".join(line for _, line in text.lines if not FIELD.match(line))
    if len(music) > MAX_NOTES:
        check_note_count(sum(1 for _ in _NOTE.finditer(music)), name)
    tune, unknown = _Tune(), ""
    for number, line in text.lines:
        try:
            tune.read(line)
        except (ValueError, ArithmeticError, SettingError) as error:
            raise InputError(name, f"cannot read line {number} as ABC: {error}") from error
        if not unknown and (signs := [s for voice in tune.voices.values() for s in voice.unknown]):
            unknown = f"cannot read line {number} as ABC: {signs[0]}"
    piece = tune.finish(name)
    if not unknown:
        return piece
    # music21 would play such voices one after another, ignore such fields, and take a stray
    # number for a length, however great.
    beyond_music21 = len(tune.voices) > 1 or re.search(r"&|\[[A-Za-z]:|\d{3}", music)
    raise (InputError if beyond_music21 else UnknownSyntaxError)(name, unknown)


def _multiple(length: str) -> Fraction:
    """What a length such as 3, /, // or 3/2 makes of the unit."""
    top, slashes, bottom = re.split("(/+)", length) if "/" in length else (length, "", "")
    multiple = Fraction(int(top or 1), int(bottom or 2 ** len(slashes)))
    if not multiple:
        raise ValueError("a note of no length")
    return multiple
