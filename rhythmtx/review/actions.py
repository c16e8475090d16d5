"""Turns what a musician says on the page into edits."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from rhythmtx.core.chords import SPAN_SECONDS
from rhythmtx.core.errors import SettingError
from rhythmtx.core.performance import Performance
from rhythmtx.core.result import Result
from rhythmtx.core.rhythm import Reading
from rhythmtx.core.score import STEPS
from rhythmtx.corrections.edits import Edit, Kind
from rhythmtx.corrections.matching import Matching, spell
from rhythmtx.corrections.reading import parse_value
from rhythmtx.review.state import cut_time, heads_of, staves_of
from rhythmtx.review.taps import tapped_bars


class Request(NamedTuple):
    removed: Sequence[Edit] = ()
    added: Sequence[Edit] = ()
    outdated: Sequence[Edit] = ()  # to be removed too, though the user did not name them


class Actions:
    """Notes are indices into `played`, which has the dropped ones too, so they never change.

    `readings` are those that the model offers when none is chosen, the likeliest first.
    """

    def __init__(
        self, played: Performance, matching: Matching, result: Result, readings: Sequence[Reading]
    ) -> None:
        self._played, self._matching, self._result = played, matching, result
        self._readings = readings
        self._kept = np.flatnonzero(matching.kept)

    def request(self, given: Mapping[str, Any]) -> Request:
        match given:
            case {"action": "remove", "value": str(name)}:
                return self._remove(name)
            case {"action": "reading", "value": str(flags)}:
                return self._reading(flags)
            case {"action": "taps", "value": [_, *_] as taps}:
                seconds = [parse_value("start", tap) for tap in taps]
                return Request(added=tapped_bars(self._result.performance, seconds))
            case {"action": "cut", "value": [start, end]}:
                return _cut(parse_value("start", start), parse_value("end", end))
            case {"action": str(action), "note": note} if action in tuple(Kind):
                return self._at(self._note(note), Kind(action), given.get("value"))
        raise SettingError("no such action")

    def _at(self, note: int, kind: Kind, value: object) -> Request:
        match kind:
            case Kind.BAR:
                return self._bar(note, other=value)
            case Kind.CUT:
                return self._cut(note, value)
            case Kind.FERMATA:
                return self._fermata(note)
            case Kind.METRE | Kind.KEY:
                value = parse_value("key" if kind is Kind.KEY else "time-signature", value)
                return self._from_its_bar(note, kind, value)
            case Kind.SCALE:
                return self._scale(note, parse_value("factor", value))
            case Kind.CHORD:
                chord = Edit(kind, self._seconds(note), parse_value("symbol", value))
                return Request(self._on_its_chord(note, kind), [chord])
            case Kind.PLACE:
                return self._about(note, kind, self._place(note, parse_value(kind, value)))
            case Kind.LENGTH | Kind.STRING:
                return self._about(note, kind, parse_value(kind, value))
            case Kind.STAFF:
                placed = self._result.score.notes[self._written(note)]
                if staves_of(self._result.score.parts[placed.part]) < 2:
                    raise SettingError("this note's part has one staff")
                return self._about(note, kind, 1 if placed.staff == 1 else 2)
            case Kind.SPELLING:
                return self._about(note, kind, self._next_spelling(note))
            case Kind.MELODY:
                left_out = self._written(note) in self._result.score.accompaniment
                return self._about(note, kind, left_out)
            case Kind.DROP:
                return self._about(note, kind, None)
        raise SettingError("no such action")

    def _note(self, note: object) -> int:
        if not isinstance(note, int) or note not in self._kept:
            raise SettingError("that note is not in the score")
        return note

    def _written(self, note: int) -> int:
        return int(np.searchsorted(self._kept[:-1], note))

    def _seconds(self, note: int) -> float:
        return round(float(self._played.onsets[note]), 3)

    def _in_force(self, kind: Kind) -> list[tuple[Edit, int]]:
        return [(each.edit, each.note) for each in self._matching.matches if each.edit.kind is kind]

    def _on_its_chord(self, note: int, kind: Kind) -> list[Edit]:
        ticks = self._result.rhythm.ticks
        onsets = self._result.performance.onsets[ticks == ticks[self._written(note)]]
        first, last = onsets[0] - SPAN_SECONDS, onsets[-1] + SPAN_SECONDS
        return [edit for edit, _ in self._in_force(kind) if first < edit.start < last]

    def _remove(self, name: str) -> Request:
        edits = [each.edit for each in self._matching.matches]
        edits += [each.edit for each in self._matching.unused]
        if not (named := [edit for edit in edits if str(edit) == name]):
            raise SettingError("that correction is no longer in the file")
        return Request(named, outdated=self._marked_under(named))

    def _reading(self, flags: str) -> Request:
        """Choosing the model's own reading leaves the choice to it again."""
        older = [edit for edit, _ in self._in_force(Kind.READING)]
        for rank, reading in enumerate(self._readings):
            if reading.flags == flags:
                return Request(older, [reading_edit(reading)] * (rank > 0))
        raise SettingError("that reading is no longer offered")

    def _bar(self, note: int, other: object) -> Request:
        if other is None:
            return Request(added=[Edit(Kind.BAR, self._seconds(note))])
        start, end = sorted((self._seconds(note), self._seconds(self._note(other))))
        return Request(added=[Edit(Kind.BAR, start, end=end)])

    def _cut(self, note: int, extent: object) -> Request:
        """Up to another note's chord, or all that comes "before" this one's, or from it "on"."""
        here = self._chord_opens(note)
        if extent == "before":
            return _cut(self._chord_opens(int(self._kept[0])), here)
        if extent == "on":
            return _cut(here, math.floor(self._played.onsets[-1]) + 1)
        return _cut(*sorted((here, self._chord_opens(self._note(extent)))))

    def _chord_opens(self, note: int) -> float:
        ticks = self._result.rhythm.ticks
        first = np.argmax(ticks == ticks[self._written(note)])
        return cut_time(self._result.performance.onsets[first])

    def _fermata(self, note: int) -> Request:
        older = self._on_its_chord(note, Kind.FERMATA)
        return Request(older, [] if older else [Edit(Kind.FERMATA, self._seconds(note))])

    def _from_its_bar(self, note: int, kind: Kind, value: object) -> Request:
        """It replaces any of its kind in that bar, whichever note gave that its time."""
        numbers = self._result.score.bar_numbers
        in_bar = numbers == numbers[self._written(note)]
        edit = Edit(kind, self._seconds(int(self._kept[np.argmax(in_bar)])), value)
        older = [each for each, other in self._in_force(kind) if in_bar[self._written(other)]]
        return Request(added=[edit], outdated=[each for each in older if each != edit])

    def _scale(self, note: int, factor: Fraction) -> Request:
        """The file's factors count from the model's values, and the page's from what it shows."""
        start = self._seconds(note)
        scales = sorted((edit for edit, _ in self._in_force(Kind.SCALE)), key=lambda e: e.start)
        here = [edit for edit in scales if abs(edit.start - start) < SPAN_SECONDS]
        earlier = [edit for edit in scales if edit.start < start and edit not in here]
        factors = [1, *(edit.value for edit in earlier)]
        wanted = parse_value("factor", factor * (here[-1].value if here else factors[-1]))
        added = [Edit(Kind.SCALE, start, wanted)] * (wanted != factors[-1])
        return Request(here, added, self._marked_under(here))

    def _marked_under(self, gone: Sequence[Edit]) -> list[Edit]:
        """Whole bars and places that were counted in the values of a scale that goes."""
        scales = [edit for edit, _ in self._in_force(Kind.SCALE)]
        marks = [edit for edit, _ in self._in_force(Kind.BAR) if edit.end is not None]
        marks += [edit for edit, _ in self._in_force(Kind.PLACE)]
        found = []
        for scale in (edit for edit in scales if edit in gone):
            stop = min((e.start for e in scales if e.start > scale.start), default=math.inf)
            within = [e for e in marks if scale.start - SPAN_SECONDS < e.start < stop]
            found += [edit for edit in within if edit.line > scale.line]
        return found

    def _place(self, note: int, place: Fraction) -> Fraction:
        score = self._result.score
        bar = score.bars[score.bar_numbers[self._written(note)] - score.bars[0].number]
        if place >= (length := score.quarters(bar.stop - bar.downbeat)):
            raise SettingError(f"bar {bar.number} has no place {place}: it lasts {length} quarters")
        return place

    def _about(self, note: int, kind: Kind, value: object) -> Request:
        played = self._played
        twins = (played.pitches == played.pitches[note]) & (played.parts != played.parts[note])
        doubled = (np.abs(played.onsets[twins] - played.onsets[note]) < 2 * SPAN_SECONDS).any()
        part = int(played.parts[note]) + 1 if doubled else None
        pitch = int(played.pitches[note])
        older = [edit for edit, other in self._in_force(kind) if other == note]
        return Request(older, [Edit(kind, self._seconds(note), value, pitch=pitch, part=part)])

    def _next_spelling(self, note: int) -> tuple[str, int]:
        """The names of the played pitch in turn, the plainest first."""
        written, score = self._written(note), self._result.score
        shown = next((head.spelling for head in heads_of(score) if head.note == written), None)
        if shown is None:
            raise SettingError("this note has no spelling of its own")
        pitch, alters = int(self._played.pitches[note]), (0, 1, -1, 2, -2)
        names = [(step, a) for a in alters for step in STEPS if spell(pitch, step, a)]
        for edit, other in self._in_force(Kind.SPELLING):
            if other == note:
                return names[(names.index(edit.value) + 1) % len(names)]
        # A transposed score shows the name that lies nearest on the line of fifths.
        now = min(names, key=lambda name: abs(_fifths(*name) - _fifths(shown.step, shown.alter)))
        return names[now == names[0]]


def reading_edit(reading: Reading) -> Edit:
    """What `Reading.flags` says."""
    options = {"click": reading.click, "time_signature": reading.metre, "pickup": reading.pickup}
    tempo = {} if reading.click else {"tempo": round(reading.tempo)}
    swing = {"swing": True} if reading.swing else {}
    return Edit(Kind.READING, value=tuple(sorted((options | tempo | swing).items())))


def _cut(start: float, end: float) -> Request:
    if end <= start:
        raise SettingError("there is nothing to cut there")
    return Request(added=[Edit(Kind.CUT, start, end=end)])


def _fifths(step: str, alter: int) -> int:
    return "FCGDAEB".index(step) + 7 * alter
