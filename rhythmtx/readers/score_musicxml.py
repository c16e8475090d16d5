"""Reads a MusicXML score."""

import re
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise
from xml.etree.ElementTree import Element

from rhythmtx.core.errors import InputError, SettingError, UnknownSyntaxError
from rhythmtx.core.metre import COMMON_TIME
from rhythmtx.core.written import WrittenPiece
from rhythmtx.files.limits import check_length
from rhythmtx.files.text import one_line
from rhythmtx.readers.score_measures import (
    KEYBOARD,
    NO_MARKS,
    QUARTER,
    UNPITCHED,
    Head,
    Measure,
    after_graces,
    assemble,
    metre_of,
    spell,
    ticks,
)
from rhythmtx.readers.score_xml import parse_xml, xml_text

_MARKS = {
    **dict.fromkeys(("trill-mark", "shake"), "trill"),
    **dict.fromkeys(("turn", "inverted-turn", "delayed-turn", "delayed-inverted-turn"), "turn"),
    **dict.fromkeys(("mordent", "inverted-mordent"), "mordent"),
    **dict.fromkeys(("staccato", "staccatissimo", "spiccato"), "staccato"),
    **dict.fromkeys(("accent", "strong-accent"), "accent"),
    "tremolo": "tremolo",
    "arpeggiate": "arpeggio",
    "fermata": "fermata",
}
_VALUES = {
    name: 16 * QUARTER >> halvings
    for halvings, name in enumerate(
        ("long", "breve", "whole", "half", "quarter", "eighth", "16th", "32nd", "64th", "128th")
    )
}
_PEDALS = {
    "start": ("pedal-down",),
    "resume": ("pedal-down",),
    "stop": ("pedal-up",),
    "change": ("pedal-up", "pedal-down"),
}
# MusicXML names the way that the printed notes move, which is against the sound.
_OCTAVE_LINES = {
    ("down", "8"): "8va",
    ("up", "8"): "8vb",
    ("down", "15"): "15ma",
    ("up", "15"): "15mb",
}
_UNPLAYED_STAVES = {
    "alternate": "notes shown twice",
    "cue": "cue notes",
    **dict.fromkeys(("ossia", "editorial"), "ossia notes"),
}
_MOST_STAVES = 16  # in a part
_SECTION_LINES = ("light-light", "light-heavy", "heavy-light", "heavy-heavy")


class MeiError(InputError):
    """MEI shares the ending .xml."""


@dataclass
class _Column(Measure):
    """A measure while the parts are read into it. Times are in ticks."""

    written_end: int = 0  # in the parts that have notes
    forward_end: int = 0
    resting_end: int = 0  # in the others
    closes_section: bool = False
    number: str = ""
    graces: int = 0


def parse_musicxml(content: bytes, source: str) -> list[WrittenPiece]:
    """A piece for each movement."""
    root = _partwise(parse_xml(xml_text(content, source), source), source)
    names = {
        part.get("id"): " ".join(part.itertext()) for part in root.iterfind("part-list/score-part")
    }
    columns: list[_Column] = []
    keyboard: list[int] = []
    top = 0
    for part in root.iterfind("part"):
        reader = _PartReader(top)
        for index, element in enumerate(part.iterfind("measure")):
            if index == len(columns):
                columns.append(_Column(number=element.get("number", "")))
            try:
                reader.read(element, columns[index])
            except (ValueError, KeyError, ArithmeticError, SettingError) as error:
                where = f"measure {element.get('number', index + 1)} of part {part.get('id')}"
                unknown = isinstance(error, ValueError | KeyError) and _is_bounded(root, source)
                refusal = UnknownSyntaxError if unknown else InputError
                raise refusal(source, f"cannot read {where}: {error}") from error
        played = reader.staves - len(reader.unplayed.keys() | reader.tablature)
        if played > 1 or KEYBOARD.search(names.get(part.get("id"), "")):
            keyboard += range(top, top + reader.staves)
        top += reader.staves
    movements = [one for one in _movements(columns) if any(column.heads for column in one)]
    if not movements:
        raise InputError(source, "has no notes")
    return [
        assemble(
            f"{source}#{number}" if len(movements) > 1 else source,
            movement,
            keyboard,
            sum(column.graces for column in movement),
        )
        for number, movement in enumerate(movements, 1)
    ]


def _partwise(root: Element, source: str) -> Element:
    """A timewise score has parts within measures, and is turned inside out."""
    if root.tag == "score-timewise":
        parts: dict[str, Element] = {}
        for measure in root.findall("measure"):
            for music in measure.findall("part"):
                name = music.get("id", "")
                music.tag, music.attrib = "measure", measure.attrib
                parts.setdefault(name, Element("part", id=name)).append(music)
        root.extend(parts.values())
    elif root.tag != "score-partwise":
        refusal = MeiError if root.tag.rpartition("}")[2] == "mei" else InputError
        raise refusal(
            source, f"not a partwise or timewise MusicXML score: its root is <{root.tag}>"
        )
    return root


def _is_bounded(root: Element, source: str) -> bool:
    """Whether its numbers are small enough for another reader to be trusted with them."""
    try:
        longest = max((abs(float(one.text or 0)) for one in root.iter("duration")), default=0)
        divisions = min((float(one.text or 1) for one in root.iter("divisions")), default=1)
        staves = [float(one.text or 1) for tag in ("staff", "staves") for one in root.iter(tag)]
    except ValueError:
        return False
    if divisions > 0:
        check_length(source, 0, longest / divisions)
    return divisions > 0 and max(staves, default=1) <= _MOST_STAVES


def _movements(columns: list[_Column]) -> list[list[_Column]]:
    """Settle each measure's length. A movement opens where the bar numbers begin again."""
    movements: list[list[_Column]] = []
    metre, sharps = COMMON_TIME, None
    for before, column in pairwise([_Column(), *columns]):
        metre = column.metre = column.metre or metre
        sharps = column.sharps = sharps if column.sharps is None else column.sharps
        full = ticks(metre.bar)
        # A whole-bar rest may claim any length, so bars are measured where there are notes.
        end = column.written_end or min(column.resting_end, full)
        column.length = max(end, min(column.forward_end, full))
        column.opens_section |= before.closes_section
        renumbered = column.number in ("0", "1") and before.number not in ("0", "1")
        if not movements or (before.closes_section and renumbered and len(movements[-1]) > 1):
            movements.append([])
        movements[-1].append(column)
    return movements


@lru_cache(maxsize=1024)
def _duration(text: str, divisions: str) -> int:
    if "e" in (text + divisions).lower() or Fraction(text) < 0 or Fraction(divisions) <= 0:
        raise ValueError(f"a duration of {text} with {divisions} divisions a quarter")
    return ticks(Fraction(text) / Fraction(divisions))


class _PartReader:
    """Reads one part, measure by measure."""

    def __init__(self, top: int) -> None:
        self.top = top
        self.staves = 1
        self.divisions = "1"
        # By staff, or 0 for all: (semitones, fifths) from written to sounding pitch.
        self.transpositions = {0: (0, 0)}
        self.unplayed: dict[int, str] = {}  # staff: why
        self.tablature: set[int] = set()  # staves
        self.tied_on: set[int] = set()  # pitches
        self.pending = Measure()  # signatures met after notes, which hold from the next measure
        self.voices: dict[str, int] = {}
        self.graced: dict[str, frozenset[str]] = {}  # voice: marks that its next note inherits
        self.chord_marks = NO_MARKS
        self.now = self.onset = 0  # the cursor and the last chord, in ticks into the measure
        self.places = [0]  # where its notes have ended
        self.rounding = 0  # how far rounded tuplets may have led the file astray

    def read(self, measure: Element, column: _Column) -> None:
        self.now = self.onset = end = 0
        self.places = [0]
        self.rounding = 0
        heads, carried, self.pending = len(column.heads), self.pending, Measure()
        column.uncounted |= measure.get("implicit") == "yes"
        for element in measure:
            tag = element.tag
            if tag == "note":
                self._note(element, column)
                end = max(end, self.now)
            elif tag == "backup":
                self._move(-_duration(element.findtext("duration", "0"), self.divisions))
            elif tag == "forward":
                self._move(_duration(element.findtext("duration", "0"), self.divisions))
                column.forward_end = max(column.forward_end, self.now)
            elif tag in ("direction", "sound"):
                self._direction(element, column)
            elif tag == "attributes":
                self._attributes(element, self.pending if self.now else column)
            elif tag == "barline":
                _read_barline(element, column)
        column.metre = column.metre or carried.metre
        column.sharps = carried.sharps if column.sharps is None else column.sharps
        if self.tablature:
            column.heads[heads:] = self._without_doubles(column.heads[heads:])
        if len(column.heads) > heads:
            column.written_end = max(column.written_end, end)
        elif measure.findtext("note/type") != "whole":
            column.resting_end = max(column.resting_end, end)

    def _without_doubles(self, heads: list[Head]) -> list[Head]:
        """Few programs say that tablature repeats the staff above it."""
        fretted = {self.top + staff - 1 for staff in self.tablature}
        printed = {(head.onset, head.pitch) for head in heads if head.staff not in fretted}
        return [
            _unplayed(head, _UNPLAYED_STAVES["alternate"])
            if head.staff in fretted and (head.onset, head.pitch) in printed
            else head
            for head in heads
        ]

    def _transposition(self, staff: int) -> tuple[int, int]:
        return self.transpositions.get(staff, self.transpositions[0])

    def _move(self, step: int) -> None:
        """Where tuplets were rounded to the file's divisions, so may this step be."""
        self.now = max(0, self.now + step)
        if self.rounding:
            sixteenth = QUARTER // 4
            places = [*self.places, (self.now + sixteenth // 2) // sixteenth * sixteenth]
            nearest = min(places, key=lambda place: abs(place - self.now))
            if abs(nearest - self.now) <= self.rounding:
                self.now = nearest

    def _note(self, note: Element, column: _Column) -> None:
        voice = note.findtext("voice", "1")
        marks = _read_marks(note)
        if note.find("grace") is not None:
            column.graces += 1
            if note.get("print-object") != "no":
                inherited = self.graced.get(voice, NO_MARKS) | (marks & {"slur-start"})
                self.graced[voice] = inherited | {"graced"}
            return
        length = self._length(note)
        if note.find("chord") is None:
            self.onset = self.now
            self.now += length
            self.places.append(self.now)
            if voice in self.graced:
                marks = after_graces(self.graced.pop(voice), marks)
            self.chord_marks = marks
        elif self.chord_marks:
            marks |= self.chord_marks  # a chord's marks are written on its first note
        staff = max(1, int(note.findtext("staff") or 1))
        pitch = note.find("pitch")
        fifths: int | None = None
        if pitch is not None:
            alter = int(float(pitch.findtext("alter") or 0))  # a quarter tone keeps its letter
            step = pitch.findtext("step", "").strip()
            if len(step) != 1 or step not in "ABCDEFG":
                raise ValueError(f"{step!r} is not a note name")
            key, fifths = spell(step, alter, int(pitch.findtext("octave", "")))
            shift = self._transposition(staff)
            key, fifths = key + shift[0], fifths + shift[1]
        elif note.find("unpitched") is not None:
            key = UNPITCHED
        else:
            return
        if not length:
            column.graces += 1
            return
        if staff > _MOST_STAVES:
            raise ValueError(f"a note on staff {staff}")
        self.staves = max(self.staves, staff)
        if voice not in self.voices:
            self.voices[voice] = int(voice) if voice.isdecimal() else len(self.voices)
        silent = ""
        if note.find("cue") is not None:
            silent = "cue notes"
        elif note.get("print-object") == "no":
            silent = "invisible notes"
        head = Head(
            *(self.onset, length, key, fifths, self.top + staff - 1),
            *((self.top, self.voices[voice]), marks, *self._ties(note, key), silent),
        )
        column.heads.append(
            _unplayed(head, self.unplayed[staff]) if staff in self.unplayed else head
        )

    def _ties(self, note: Element, pitch: int) -> tuple[bool, bool]:
        """Whether a note is tied on, and back. <tie> is the sound, and <tied> the drawn curve."""
        drawn = [tied.get("type") for tied in note.iter("tied")]
        kinds = [tie.get("type") for tie in note.findall("tie")]
        if not kinds:
            kinds = ["stop", "start"] if set(drawn) == {"continue"} else drawn
            if kinds == ["start", "stop"] and pitch not in self.tied_on:  # a curve on one note
                kinds = []
        tied_on = "start" in kinds and ("let-ring" not in drawn or "start" in drawn)
        (self.tied_on.add if tied_on else self.tied_on.discard)(pitch)
        return tied_on, "stop" in kinds

    def _length(self, note: Element) -> int:
        """A tuplet's exact length, where the file's divisions can only come near it."""
        length = _duration(note.findtext("duration", "0"), self.divisions)
        tuplet = note.find("time-modification")
        if tuplet is None or not (value := _VALUES.get(note.findtext("type", ""))):
            return length
        dotted = 2 * value - (value >> len(note.findall("dot")))
        normal, actual = (int(tuplet.findtext(f"{n}-notes", "1")) for n in ("normal", "actual"))
        exact = dotted * normal // max(1, actual)
        division = _duration("1", self.divisions)
        if exact == length or abs(exact - length) >= min(2 * division, exact // 4):
            return length
        self.rounding = min(self.rounding + division, QUARTER // 16)
        return exact

    def _attributes(self, attributes: Element, column: Measure) -> None:
        self.divisions = attributes.findtext("divisions", self.divisions)
        self.staves = max(self.staves, min(_MOST_STAVES, int(attributes.findtext("staves") or 1)))
        for transpose in attributes.findall("transpose"):
            semitones = round(float(transpose.findtext("chromatic") or 0))
            steps = int(transpose.findtext("diatonic") or round(semitones * 7 / 12))
            octaves = int(transpose.findtext("octave-change") or 0)
            if not (staff := int(transpose.get("number", 0))):
                self.transpositions.clear()
            self.transpositions[staff] = (semitones + 12 * octaves, 7 * semitones - 12 * steps)
        for details in attributes.iterfind("staff-details[staff-type]"):
            staff = int(details.get("number", 1))
            self.unplayed.pop(staff, None)
            if cause := _UNPLAYED_STAVES.get(details.findtext("staff-type", "").strip()):
                self.unplayed[staff] = cause
        for clef in attributes.iterfind("clef[sign='TAB']"):
            self.tablature.add(int(clef.get("number", 1)))
        if (sharps := attributes.findtext("key/fifths")) and column.sharps is None:
            column.sharps = int(sharps) + self._transposition(1)[1]
        time = attributes.find("time")
        if time is not None and column.metre is None and time.find("beats") is not None:
            counts = [sum(map(int, (one.text or "").split("+"))) for one in time.findall("beats")]
            units = [Fraction(int(one.text or "")) for one in time.findall("beat-type")]
            column.metre = metre_of(list(zip(counts, units, strict=True)))

    def _direction(self, direction: Element, column: _Column) -> None:
        at = self.now
        if offset := direction.findtext("offset", "").strip():
            at += _duration(offset.lstrip("-"), self.divisions) * (-1 if offset[0] == "-" else 1)
        for sound in direction.iter("sound"):
            if re.fullmatch(r"\d+\.?\d*", tempo := sound.get("tempo", "")):
                column.tempo = column.tempo or float(tempo)
        found: list[tuple[str, str]] = []
        words = ""
        for element in direction.iterfind("direction-type/*"):
            tag, kind = element.tag, element.get("type", "")
            if tag == "words":
                words += element.text or ""
            elif tag == "dynamics":
                found += [("dynamic", (sign.text or "").strip() or sign.tag) for sign in element]
            elif tag == "wedge" and kind != "continue":
                found.append(("hairpin", kind))
            elif tag == "pedal":
                found += [(change, "") for change in _PEDALS.get(kind, ())]
            elif tag == "octave-shift" and kind != "continue":
                line = _OCTAVE_LINES.get((kind, element.get("size", "8")), "stop")
                found.append(("octave-line", line))
            elif tag == "metronome" and direction.find("sound[@tempo]") is None:
                column.tempo = column.tempo or _read_metronome(element)
        if words := one_line(words):
            found.append(("words", words))
        column.directions += [(at, kind, text) for kind, text in found]


def _unplayed(head: Head, cause: str) -> Head:
    """In a voice of its own, so that it prolongs no note that is played."""
    return head._replace(voice=(-1, 0), tied_on=False, tied_back=False, silent=cause)


def _read_marks(note: Element) -> frozenset[str]:
    marks = NO_MARKS
    for notations in note.findall("notations"):
        for element in notations.iter():
            if element.tag in _MARKS:
                marks |= {_MARKS[element.tag]}
            elif element.tag == "slur" and element.get("type") in ("start", "stop"):
                marks |= {f"slur-{element.get('type')}"}
    return marks


def _read_metronome(metronome: Element) -> float | None:
    number = re.search(r"\d+\.?\d*", metronome.findtext("per-minute", ""))
    value = _VALUES.get(metronome.findtext("beat-unit", ""))
    if not number or not value:
        return None
    return float(number[0]) * value / QUARTER * (2 - 0.5 ** len(metronome.findall("beat-unit-dot")))


def _read_barline(barline: Element, column: _Column) -> None:
    style = barline.findtext("bar-style")
    divides = style in _SECTION_LINES or barline.find("repeat") is not None
    if barline.get("location") == "left":
        column.opens_section |= divides
    elif barline.get("location", "right") == "right":
        column.closes_section |= divides
    if (ending := barline.find("ending[@type='start']")) is not None:
        number = re.search(r"\d{1,3}", ending.get("number", ""))
        column.ending = int(number[0]) if number else 1
