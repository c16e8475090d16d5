"""Turns what a musician says on the page into edits."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np

from rhythmtx.core.chords import SPAN_SECONDS, group_onsets
from rhythmtx.core.errors import SettingError
from rhythmtx.core.performance import Performance
from rhythmtx.core.result import Result
from rhythmtx.core.rhythm import Reading
from rhythmtx.corrections.edits import Edit, Kind
from rhythmtx.corrections.matching import Matching, spell
from rhythmtx.corrections.reading import parse_value
from rhythmtx.review.state import spellings_of

TAP_REACH_SECONDS = 0.25  # under half a beat at a moderate tempo
_TAP_DEVIATION_SECONDS = 0.07  # of a listener who taps along with rubato
_MISSED_BAR = 1.5  # a gap between taps this many times the usual one holds more than a bar


class Request(NamedTuple):
    removed: Sequence[Edit] = ()
    added: Sequence[Edit] = ()


class Actions:
    """Notes are indices into `played`, which has the dropped ones too, so they never change."""

    def __init__(self, played: Performance, matching: Matching, result: Result) -> None:
        self._played, self._matching, self._result = played, matching, result
        self._kept = np.flatnonzero(matching.kept)

    def request(self, given: Mapping[str, Any]) -> Request:
        match given:
            case {"action": "remove", "value": str(name)}:
                edits = [each.edit for each in self._matching.matches]
                edits += [each.edit for each in self._matching.unused]
                return Request(removed=[edit for edit in edits if str(edit) == name])
            case {"action": "reading", "value": str(flags)}:
                chosen = [each for each in self._result.rhythm.runners_up if each.flags == flags]
                return Request(added=[_reading(reading) for reading in chosen[:1]])
            case {"action": "taps", "value": [*taps]}:
                seconds = [parse_value("start", tap) for tap in taps]
                return Request(added=tapped_bars(self._result.performance, seconds))
            case {"action": str(action), "note": note} if action in tuple(Kind):
                return self._at(self._note(note), Kind(action), given.get("value"))
        raise SettingError("no such action")

    def _at(self, note: int, kind: Kind, value: object) -> Request:
        match kind:
            case Kind.BAR:
                return self._bar(note, other=value)
            case Kind.METRE | Kind.KEY:
                value = parse_value("key" if kind is Kind.KEY else "time-signature", value)
                return Request(added=[Edit(kind, self._seconds(self._first_of_bar(note)), value)])
            case Kind.SCALE:
                return self._scale(note, parse_value("factor", value))
            case Kind.PLACE | Kind.LENGTH:
                return self._about(note, kind, parse_value(kind, value))
            case Kind.STAFF:
                placed = self._result.score.notes[self._written(note)]
                if len(self._result.score.parts[placed.part].clefs) < 2:
                    raise SettingError("this note's part has one staff")
                return self._about(note, kind, 2 - placed.staff)
            case Kind.SPELLING:
                return self._about(note, kind, self._next_spelling(note))
            case Kind.DROP:
                return self._about(note, kind, None)
        raise SettingError("no such action")

    def _note(self, note: object) -> int:
        if not isinstance(note, int) or note not in self._kept:
            raise SettingError("that note is not in the score")
        return note

    def _written(self, note: int) -> int:
        return int(np.searchsorted(self._kept, note))

    def _seconds(self, note: int) -> float:
        return round(float(self._played.onsets[note]), 3)

    def _first_of_bar(self, note: int) -> int:
        numbers = self._result.score.bar_numbers
        return int(self._kept[np.argmax(numbers == numbers[self._written(note)])])

    def _bar(self, note: int, other: object) -> Request:
        if other is None:
            return Request(added=[Edit(Kind.BAR, self._seconds(note))])
        start, end = sorted((self._seconds(note), self._seconds(self._note(other))))
        return Request(added=[Edit(Kind.BAR, start, end=end)])

    def _scale(self, note: int, factor: Fraction) -> Request:
        """The file's factors count from the model's values, and the page's from what it shows."""
        start = self._seconds(note)
        scales = [edit for edit, *_ in self._matching.matches if edit.kind is Kind.SCALE]
        scales.sort(key=lambda edit: edit.start)
        here = [edit for edit in scales if abs(edit.start - start) < SPAN_SECONDS]
        factors = [1, *(edit.value for edit in scales if edit.start < start and edit not in here)]
        wanted = parse_value("factor", factor * (here[-1].value if here else factors[-1]))
        return Request(here, [Edit(Kind.SCALE, start, wanted)] * (wanted != factors[-1]))

    def _about(self, note: int, kind: Kind, value: object) -> Request:
        played = self._played
        twins = (played.pitches == played.pitches[note]) & (played.parts != played.parts[note])
        doubled = (np.abs(played.onsets[twins] - played.onsets[note]) < 2 * SPAN_SECONDS).any()
        part = int(played.parts[note]) + 1 if doubled else None
        pitch = int(played.pitches[note])
        return Request(added=[Edit(kind, self._seconds(note), value, pitch=pitch, part=part)])

    def _next_spelling(self, note: int) -> tuple[str, int]:
        """The names of a pitch in turn, the plainest first."""
        now = spellings_of(self._result.score).get(self._written(note))
        if now is None:
            raise SettingError("this note has no spelling of its own")
        pitch, alters = int(self._played.pitches[note]), (0, 1, -1, 2, -2)
        names = [(step, a) for a in alters for step in "CDEFGAB" if spell(pitch, step, a)]
        chosen = any(
            m.edit.kind is Kind.SPELLING and m.note == note for m in self._matching.matches
        )
        at = names.index((now.step, now.alter))
        return names[(at + 1) % len(names) if chosen or not at else 0]


def _reading(reading: Reading) -> Edit:
    """What `Reading.flags` says."""
    options = {"click": reading.click, "time_signature": reading.metre, "pickup": reading.pickup}
    tempo = {} if reading.click else {"tempo": round(reading.tempo)}
    swing = {"swing": True} if reading.swing else {}
    return Edit(Kind.READING, value=tuple(sorted((options | tempo | swing).items())))


def tapped_bars(performance: Performance, taps: Sequence[float]) -> list[Edit]:
    """A bar for each tap, at the chord near it that is likeliest a downbeat: full, low and held."""
    groups = group_onsets(performance)
    held = np.nan_to_num(performance.offsets - performance.onsets, nan=0.25).clip(0.05, 2)
    weight = np.log(np.add.reduceat(held, groups.first)) / 2 - groups.bottom / 24
    starts: list[float | None] = []
    times = np.array(sorted(taps))
    for tap in times:
        off = np.abs(groups.seconds - tap)
        scores = weight - (off / _TAP_DEVIATION_SECONDS) ** 2 / 2
        best = int(np.argmax(np.where(off <= TAP_REACH_SECONDS, scores, -np.inf)))
        start = round(float(performance.onsets[groups.first[best]]), 3)
        starts.append(start if off[best] <= TAP_REACH_SECONDS and start not in starts else None)
    gaps = np.diff(times)
    usual = [np.median(gaps[max(at - 2, 0) : at + 3]) for at in range(len(gaps))]
    ends = [
        end if gap < _MISSED_BAR * near else None
        for end, gap, near in zip(starts[1:], gaps, usual, strict=True)
    ]
    bars = [
        Edit(Kind.BAR, start, end=end)
        for start, end in zip_longest(starts, ends)
        if start is not None and (end is not None or start not in ends)
    ]
    if not bars:
        raise SettingError(f"no note lies within {TAP_REACH_SECONDS} s of a tap")
    return bars
