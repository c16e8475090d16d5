"""The <note> elements of MusicXML. Children follow the order that the schema fixes."""

from collections.abc import Iterator
from functools import lru_cache
from xml.etree.ElementTree import Element

from rhythmtx.core.drum_kit import MIDDLE_LINE, drum_place
from rhythmtx.core.rhythm import DOUBTFUL
from rhythmtx.core.score import Event, Figure, Head, Score, Spelling, Voice

DOUBTFUL_COLOUR = "#D62728"

_LONG_VALUES = {-3: "breve", -2: "whole", -1: "half", 0: "quarter", 1: "eighth", 3: "32nd"}
_MOST_FLAGS = 8  # a 1024th
_ACCIDENTALS = {-2: "flat-flat", -1: "flat", 0: "natural", 1: "sharp", 2: "double-sharp"}
_VOICES_PER_STAFF = 4
_FORTE = 90  # the velocity that MusicXML calls 100 per cent


def node(tag: str, *content: Element | str | int, **attributes: str) -> Element:
    """An element with text or children. An underscore in an attribute's name is a hyphen."""
    element = Element(tag, {name.replace("_", "-"): text for name, text in attributes.items()})
    for item in content:
        if isinstance(item, Element):
            element.append(item)
        else:
            element.text = str(item)
    return element


# The same few leaves fill a whole score, so one copy of each is shared.
_leaf = lru_cache(maxsize=4096)(node)


def value_name(flags: int) -> str:
    return _LONG_VALUES.get(flags) or f"{4 << flags}th"


def drum_id(part: int, pitch: int) -> str:
    return f"P{part + 1}-I{pitch + 1}"


class NoteWriter:
    """Writes the notes of one part."""

    def __init__(self, score: Score, part: int, mark_doubtful: bool) -> None:
        self.score = score
        self.part = part
        self.mark_doubtful = mark_doubtful
        self.staves = len(score.parts[part].clefs)
        drums = score.parts[part].instrument.drums
        self.drums = sorted(
            {note.pitch for note in score.notes if note.part == part} if drums else ()
        )

    def voice(self, voice: Voice, bar: list[Voice]) -> Iterator[Element]:
        """One of a bar's voices. Only the first that sounds on each staff shows its rests."""
        sounding = [each.number for each in bar if each.staff == voice.staff and each.sounds]
        number = _leaf("voice", _VOICES_PER_STAFF * voice.staff + voice.number + 1)
        placing = [_leaf("staff", voice.staff + 1)] if self.staves > 1 else []
        stem = []
        if len(sounding) > 1 or self.drums:
            stem = [_leaf("stem", "down" if voice.number % 2 else "up")]
        for event in voice.events:
            if event.heads:
                for at, head in enumerate(event.heads):
                    yield self._note(event, head, at > 0, number, stem, placing)
            else:
                yield _rest(
                    event.figure, number, placing, hidden=voice.number != min(sounding, default=0)
                )

    def _note(
        self,
        event: Event,
        head: Head,
        in_chord: bool,
        voice: Element,
        stem: list[Element],
        placing: list[Element],
    ) -> Element:
        figure = event.figure
        played = self.score.notes[head.note]
        note = Element("note", dynamics=f"{100 * played.velocity / _FORTE:.2f}")
        if self.mark_doubtful and self.score.confidence[head.note] < DOUBTFUL:
            note.set("color", DOUBTFUL_COLOUR)
        ties = ["stop"] * head.tied_from + ["start"] * head.tied_on
        if not figure.length:
            note.append(_leaf("grace") if figure.beams else _leaf("grace", slash="yes"))
        if in_chord:
            note.append(_leaf("chord"))
        shape = []
        if self.drums:
            step, octave, form = drum_place(played.pitch) if len(self.drums) > 1 else MIDDLE_LINE
            note.append(
                node("unpitched", node("display-step", step), node("display-octave", octave))
            )
            shape = [] if form == "normal" else [_leaf("notehead", form)]
        else:
            note.append(_pitch(head.spelling))
        if figure.length:
            note.append(_leaf("duration", figure.length))
        note.extend([_leaf("tie", type=end) for end in ties])
        if self.drums:
            note.append(_leaf("instrument", id=drum_id(self.part, played.pitch)))
        value, ratio, beams, brackets = _rhythm(figure)
        note.extend([voice, *value])
        if head.accidental:
            note.append(_leaf("accidental", _ACCIDENTALS[head.spelling.alter]))
        note.extend([*ratio, *stem, *shape, *placing])
        marks = [_leaf("tied", type=end) for end in ties]
        if not in_chord:
            note.extend(beams)
            marks += brackets
            if event.staccato:
                marks.append(_leaf("articulations", _leaf("staccato")))
        if event.roll and len(event.heads) > 1:
            # MuseScore 3 drops a roll that names no direction.
            marks.append(_leaf("arpeggiate", direction="up" if event.roll > 0 else "down"))
        if marks:
            note.append(node("notations", *marks))
        return note


def _rest(figure: Figure, voice: Element, placing: list[Element], hidden: bool) -> Element:
    value, ratio, _, brackets = _rhythm(figure)
    rest = _leaf("rest", measure="yes") if figure.flags is None else _leaf("rest")
    note = node("note", rest, _leaf("duration", figure.length), voice, *value, *ratio, *placing)
    if hidden and not figure.tuplet:
        note.set("print-object", "no")
    if brackets:
        note.append(node("notations", *brackets))
    return note


@lru_cache(maxsize=1024)
def _pitch(spelling: Spelling) -> Element:
    step, alter, octave = spelling
    altered = [node("alter", alter)] if alter else []
    return node("pitch", node("step", step), *altered, node("octave", octave))


@lru_cache(maxsize=4096)
def _rhythm(figure: Figure) -> tuple[list[Element], list[Element], list[Element], list[Element]]:
    """A figure's value, tuplet ratio, beams and tuplet brackets."""
    value, ratio, brackets = [], [], []
    if figure.flags is not None and figure.flags <= _MOST_FLAGS:
        value = [node("type", value_name(figure.flags)), *[node("dot")] * figure.dots]
    if tuplet := figure.tuplet:
        counts = [node("actual-notes", tuplet.actual), node("normal-notes", tuplet.normal)]
        if (tuplet.flags != figure.flags or figure.dots) and tuplet.flags <= _MOST_FLAGS:
            counts.append(node("normal-type", value_name(tuplet.flags)))
        ratio = [node("time-modification", *counts)]
        if figure.start == tuplet.start:
            brackets.append(node("tuplet", type="start", bracket="yes"))
        if figure.start + figure.length == tuplet.stop:
            brackets.append(node("tuplet", type="stop"))
    beams = [node("beam", word, number=str(level)) for level, word in enumerate(figure.beams, 1)]
    return value, ratio, beams, brackets
