"""music21's streams as written pieces. Importing this imports music21."""

from bisect import bisect_right
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from music21 import bar, dynamics, expressions, harmony, key, meter, note, spanner, stream, tempo

from rhythmtx.core.errors import InputError, SettingError
from rhythmtx.core.metre import COMMON_TIME, Metre
from rhythmtx.core.written import WrittenPiece
from rhythmtx.files.limits import check_length, check_note_count
from rhythmtx.files.text import one_line
from rhythmtx.readers.score_measures import (
    KEYBOARD,
    NO_MARKS,
    UNPITCHED,
    Head,
    Measure,
    assemble,
    join_staves,
    metre_of,
    spell,
    ticks,
)

_MARKS = {  # by the name of a class
    "Trill": "trill",
    "Turn": "turn",
    "GeneralMordent": "mordent",
    "Tremolo": "tremolo",
    "ArpeggioMark": "arpeggio",
    "Staccato": "staccato",
    "Accent": "accent",
    "Fermata": "fermata",
}
_SECTION_LINES = ("double", "final", "heavy-light", "heavy-heavy")


def read_stream(music: Any, number: int) -> list[WrittenPiece]:
    """A stream that the user gave, named by its title or else by its place among the others."""
    title = one_line((music.metadata and music.metadata.bestTitle) or "")
    return stream_to_pieces(music, title or f"stream {number}")


def stream_to_pieces(music: "stream.Stream[Any]", name: str) -> list[WrittenPiece]:
    """A piece for each score of an opus, or else one. The stream is left as it is."""
    scores = list(music.scores) if isinstance(music, stream.Opus) else [music]
    scores = [score for score in scores if score.recurse().notes.first() is not None]
    if not scores:
        raise InputError(name, "has no notes")
    try:
        return [
            _piece(score, f"{name}#{number}" if len(scores) > 1 else name)
            for number, score in enumerate(scores, 1)
        ]
    except ArithmeticError as error:
        raise InputError(name, str(error)) from error


def _piece(score: Any, name: str) -> WrittenPiece:
    check_length(name, 0, float(score.highestTime))
    check_note_count(len(score.recurse().notes), name)
    parts = list(score.getElementsByClass(stream.Part)) or [score]
    endings = {
        id(bracket.getFirst()): bracket.numberRange[0]
        for bracket in score[spanner.RepeatBracket]
        if bracket.numberRange
    }
    staves = [_Staff(part, endings) for part in parts]
    keyboard = [
        number
        for number, part in enumerate(parts)
        if isinstance(part, stream.PartStaff)
        or KEYBOARD.search(getattr(part, "partName", "") or "")
    ]
    in_step = len(staves) > 1 and len({len(staff.measures) for staff in staves}) == 1
    measures = join_staves(name, [staff.measures for staff in staves], in_step)
    return assemble(name, measures, keyboard, sum(staff.graces for staff in staves))


def _exact(quarters: Any) -> int:
    return ticks(Fraction(quarters).limit_denominator(2**16))


def _walk(container: Any, start: int = 0, voice: int = 0) -> Iterator[tuple[int, int, Any]]:
    """Everything in a stream, with its time in ticks and its voice."""
    voices = 0
    for element in container:
        at = start + _exact(container.elementOffset(element))
        yield at, voice, element
        if element.isStream:
            is_voice = isinstance(element, stream.Voice)
            yield from _walk(element, at, voices if is_voice else voice)
            voices += is_voice


class _Staff:
    """One part's measures. Where it has none, its time signatures give them."""

    def __init__(self, part: Any, endings: dict[int, int]) -> None:
        self.graces = 0
        self._graced: set[int] = set()  # voices
        self._transposes = part.atSoundingPitch is False
        self._shift = (0, 0)  # (semitones, fifths) from written to sounding pitch
        events = sorted(_walk(part), key=lambda event: event[0])
        end = _exact(part.highestTime)
        lines = {at for at, _, one in events if isinstance(one, stream.Measure) and at < end}
        starts = sorted({0, *lines}) if lines else _bar_lines(events, end)
        stops = [*starts[1:], max(end, 1)]
        self.measures = [Measure(stop - at) for at, stop in zip(starts, stops, strict=True)]
        for at, voice, element in events:
            index = bisect_right(starts, at) - 1
            measure = self.measures[index]
            if isinstance(element, stream.Measure):
                measure.ending = endings.get(id(element), measure.ending)
            elif isinstance(element, bar.Barline):
                divides = isinstance(element, bar.Repeat) or element.type in _SECTION_LINES
                measure.opens_section |= divides and at == starts[index]
            else:
                self._read(element, at - starts[index], voice, measure)

    def _read(self, element: Any, at: int, voice: int, measure: Measure) -> None:
        if isinstance(element, harmony.ChordSymbol):
            measure.directions.append((at, "chord", one_line(element.figure or "")))
        elif isinstance(element, note.NotRest):
            self._sound(element, at, voice, measure)
        elif isinstance(element, meter.TimeSignature):
            measure.metre = measure.metre or _metre(element)
        elif isinstance(element, key.KeySignature) and element.sharps is not None:
            measure.sharps = element.sharps + self._shift[1]
        elif isinstance(element, tempo.MetronomeMark) and not element.numberImplicit:
            measure.tempo = measure.tempo or element.getQuarterBPM()
        elif isinstance(element, dynamics.Dynamic):
            measure.directions.append((at, "dynamic", element.value))
        elif isinstance(element, expressions.TextExpression):
            measure.directions.append((at, "words", one_line(element.content or "")))
        elif self._transposes and "Instrument" in element.classSet:
            step = element.transposition
            semitones, letters = (step.semitones, step.generic.staffDistance) if step else (0, 0)
            self._shift = (int(semitones), 7 * int(semitones) - 12 * letters)

    def _sound(self, sound: Any, at: int, voice: int, measure: Measure) -> None:
        heads = getattr(sound, "notes", [sound])
        if not sound.quarterLength:
            self.graces += len(heads)
            self._graced.add(voice)
            return
        signs = [*sound.expressions, *sound.articulations]
        marks = NO_MARKS | {_MARKS[kind] for one in signs for kind in one.classes if kind in _MARKS}
        if voice in self._graced:
            self._graced.remove(voice)
            marks |= {"graced"}
        length = _exact(sound.quarterLength)
        for head in heads:
            pitch, fifths = UNPITCHED, None
            if isinstance(head, note.Note):
                written = head.pitch
                pitch, fifths = spell(written.step, int(written.alter), written.implicitOctave)
                pitch, fifths = pitch + self._shift[0], fifths + self._shift[1]
            tie = head.tie.type if head.tie else ""
            hidden = any(
                one.hasStyleInformation and one.style.hideObjectOnPrint for one in (sound, head)
            )
            measure.heads.append(
                Head(
                    *(at, length, pitch, fifths, 0, (0, voice), marks),
                    tied_on=tie in ("start", "continue"),
                    tied_back=tie in ("stop", "continue"),
                    silent="invisible notes" if hidden else "",
                )
            )


def _metre(signature: Any) -> Metre | None:
    """None for such as 1/6, which music21 makes up for a faulty bar."""
    try:
        return metre_of([(signature.numerator, Fraction(signature.denominator))])
    except SettingError:
        return None


def _bar_lines(events: list[tuple[int, int, Any]], end: int) -> list[int]:
    metres = {0: COMMON_TIME} | {
        at: metre
        for at, _, one in events
        if isinstance(one, meter.TimeSignature) and at < end and (metre := _metre(one))
    }
    return [
        line
        for (start, metre), stop in zip(metres.items(), [*metres, max(end, 1)][1:], strict=True)
        for line in range(start, stop, ticks(metre.bar))
    ]
