"""The take as the search for ornaments sees it: keys struck again quickly, and what lies near."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rhythmtx.core.arrays import Floats, Ints
from rhythmtx.core.performance import Performance
from rhythmtx.core.rhythm import Rhythm
from rhythmtx.core.score import Sign
from rhythmtx.notation.grid import odd_part
from rhythmtx.notation.runs import linked_runs

APART = 0.02  # seconds between notes that are meant one after the other
UNWRITABLE = 0.09  # quarters between notes: well beyond thirty-seconds

_SLOWEST_RETURN = 0.27  # seconds until an ornament strikes a key again: about 7.5 notes a second
_LONGEST_RETURN = 0.47  # quarters; a measured alternation in sixteenths returns after 0.5
_LINE_STEP = 7  # semitones within which the next note continues a line
_LOOKAHEAD = 6  # notes among which a line's next note is sought
_PASSAGE = 6  # intervals in a row that make passage work; no turn is so long
_AROUND = 20.0  # seconds on each side whose passage work sets the pace
_FEWEST_PASSAGES = 4
_OUTRUNS = 0.58  # share of the passage work's interval: sextuplets among sixteenths stay written
_SHAKEN = 4  # quick strokes on one key, which no scale or arpeggio has


class Embellishment(NamedTuple):
    """Notes are indices into the performance."""

    sign: Sign | None  # None for grace notes and rolls
    mains: list[int]  # written with a length; several only in a tremolo or a roll
    extras: list[int]  # in the order played
    anchor: int  # the note whose position the main notes take
    delayed: bool = False  # a turn after its main note
    answering: tuple[int, ...] = ()  # the main notes in the second half of a two-note tremolo
    roll: int = 0  # 1 for a chord rolled upward, -1 downward


class Playing:
    """Gathers embellishments. Per-note lists and arrays are in the performance's order."""

    def __init__(self, performance: Performance, rhythm: Rhythm, fixed: Iterable[int]) -> None:
        self.performance = performance
        self.rhythm = rhythm
        self.drums = np.array([each.drums for each in performance.instruments])[performance.parts]
        self.keys = 256 * performance.parts + performance.pitches  # parts are never neighbours
        self.key: list[int] = self.keys.tolist()
        self.onset: list[float] = performance.onsets.tolist()
        self.quarters = rhythm.tempo_map.to_quarters(performance.onsets)
        self.taken = set(fixed)
        self.unwritten: set[int] = set()
        self.found: list[Embellishment] = []

    def add(self, embellishment: Embellishment) -> None:
        """Keep it, unless one of its notes is taken or was fixed by the user."""
        if self.taken.isdisjoint(embellishment.mains + embellishment.extras):
            self._keep(embellishment)

    def add_graces(self, graces: list[int], main: int) -> None:
        """The main note stays as it is, so it may be fixed or carry a sign."""
        if self.taken.isdisjoint(graces) and main not in self.unwritten:
            self._keep(Embellishment(None, [main], graces, main))

    def _keep(self, embellishment: Embellishment) -> None:
        self.taken.update(embellishment.mains, embellishment.extras)
        self.unwritten.update(embellishment.extras)
        self.found.append(embellishment)

    @cached_property
    def repeats(self) -> list[list[int]]:
        """Each run of strokes on one key that is quick enough for an ornament, earliest first."""
        order = np.argsort(self.keys, kind="stable")
        seconds = np.diff(self.performance.onsets[order])
        again = (np.diff(self.keys[order]) == 0) & (seconds > APART) & (seconds < _SLOWEST_RETURN)
        again &= np.diff(self.quarters[order]) < _LONGEST_RETURN
        edges = linked_runs(again)
        return sorted(order[first : last + 1].tolist() for first, last in edges.tolist())

    def near(self, key: int, reach: int, since: float, until: float) -> list[int]:
        """The notes struck between two times within `reach` semitones of `key`, in order."""
        notes = range(bisect_left(self.onset, since), bisect_right(self.onset, until))
        return [note for note in notes if abs(self.key[note] - key) <= reach]

    def before(self, note: int, reach: int, seconds: float) -> int | None:
        """The last note near in pitch, at most `seconds` earlier."""
        onset = self.onset[note]
        return next(
            reversed(self.near(self.key[note], reach, onset - seconds, onset - APART)), None
        )

    def after(self, note: int, reach: int, seconds: float) -> int | None:
        onset = self.onset[note]
        return next(iter(self.near(self.key[note], reach, onset + APART, onset + seconds)), None)

    def interval(self, notes: list[int]) -> float:
        """Mean seconds from one of these notes to the next."""
        return (self.onset[notes[-1]] - self.onset[notes[0]]) / (len(notes) - 1)

    def value(self, notes: list[int]) -> float:
        """The same in quarters."""
        return float(self.quarters[notes[-1]] - self.quarters[notes[0]]) / (len(notes) - 1)

    def strongest(self, notes: list[int]) -> int:
        """The first of the notes that lie on the plainest position; all eighths rank alike."""
        quarter = self.rhythm.resolution

        def weakness(note: int) -> int:
            division = quarter // int(np.gcd(self.rhythm.ticks[note], quarter))
            return division * odd_part(division)

        return min(notes, key=weakness)

    def outruns_passage_work(self, note: int, seconds: float, quarters: float) -> bool:
        """Whether notes this far apart are too quick to be the music's own running value."""
        return quarters < UNWRITABLE or seconds < _OUTRUNS * self.pace(note)

    def pace(self, note: int) -> float:
        """Seconds between the notes of the quickest scales and arpeggios around this note."""
        starts, intervals = self._passages
        onset = self.onset[note]
        first, last = np.searchsorted(starts, (onset - _AROUND, onset + _AROUND))
        if last - first < _FEWEST_PASSAGES:
            return np.inf
        rank = max(_FEWEST_PASSAGES - 1, (last - first) // 8)
        return float(np.partition(intervals[first:last], rank)[rank])

    @cached_property
    def _passages(self) -> tuple[Floats, Floats]:
        """When each stretch of a moving line begins, and the mean seconds between its notes."""
        onsets = self.performance.onsets
        following = self._following()
        steps = [np.arange(len(onsets))]
        for _ in range(_PASSAGE):
            steps.append(following[steps[-1]])
        keys = self.keys[np.array(steps)]
        moving = (steps[-1] != steps[-2]) & ((keys[2:] != keys[:-2]).sum(axis=0) >= _PASSAGE - 2)
        shaken = np.zeros(len(onsets), dtype=bool)
        shaken[[note for run in self.repeats if len(run) >= _SHAKEN for note in run]] = True
        moving &= ~shaken[np.array(steps)].any(axis=0)
        return onsets[moving], (onsets[steps[-1]] - onsets)[moving] / _PASSAGE

    def _following(self) -> Ints:
        """(notes,) the next note of each note's line, or the note itself if there is none."""
        onsets = self.performance.onsets
        following = np.arange(len(onsets))
        for ahead in range(min(_LOOKAHEAD, len(onsets) - 1), 0, -1):
            near = abs(self.keys[ahead:] - self.keys[:-ahead]) <= _LINE_STEP
            linked = np.flatnonzero(near & (onsets[ahead:] - onsets[:-ahead] > 2 * APART))
            following[linked] = linked + ahead
        return following
