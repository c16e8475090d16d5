"""The take as the search for ornaments sees it: keys struck again quickly, and what lies near."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from functools import cached_property
from math import gcd

import numpy as np

from rhythmtx.core.arrays import Bools, Floats, Ints
from rhythmtx.core.chords import GAP_SECONDS, SPAN_SECONDS
from rhythmtx.core.constraints import Constraints
from rhythmtx.core.embellishment import Embellishment
from rhythmtx.core.performance import Performance
from rhythmtx.core.rhythm import Rhythm
from rhythmtx.core.score import Sign
from rhythmtx.inference.runs import linked_runs, steps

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
_MANY_EXTRAS = 6  # an ornament with so many outlives the loss of one


class Playing:
    """Gathers embellishments. Per-note lists and arrays are in the performance's order."""

    def __init__(self, performance: Performance, rhythm: Rhythm, given: Constraints) -> None:
        self.performance = performance
        self.rhythm = rhythm
        self.drums = np.array([each.drums for each in performance.instruments])[performance.parts]
        self.keys = 256 * performance.parts + performance.pitches  # parts are never neighbours
        self.key: list[int] = self.keys.tolist()
        self.onset: list[float] = performance.onsets.tolist()
        self.quarters = rhythm.tempo_map.to_quarters(performance.onsets)

        self.placed = {
            *given.bar_lines,
            *(each.note for each in given.metres),
            *(each.note for each in given.scales),
            *given.places,
        }
        self._full_size = {*given.lengths, *given.staves}
        self._shown = self._full_size.union(
            self.placed, given.spellings, given.melody, given.strings
        )

        # The main notes, as the embellishments so far leave them.
        self.ticks = rhythm.ticks.astype(np.int64)
        self.struck = performance.onsets.copy()
        self.plain: Bools = ~self.drums  # pitched, and neither a grace note nor hidden in a sign
        self.taken: set[int] = set()
        self.found: list[Embellishment] = []
        self._hidden: set[int] = set()
        self._leads_to: dict[int, int] = {}  # of each grace note

    def add_sign(
        self,
        sign: Sign,
        mains: Sequence[int],
        extras: Sequence[int],
        anchor: int,
        delayed: bool = False,
        answering: Sequence[int] = (),
    ) -> bool:
        """The main notes go where `anchor` is. No sign hides a note that the user has named."""
        hidden = tuple(note for note in extras if note not in self._shown)
        if len(hidden) < min(len(extras), _MANY_EXTRAS) or not self.are_free([*mains, *hidden]):
            return False
        if not self.gather(mains, anchor):
            return False
        struck = float(self.struck[mains[0]])
        self.found.append(
            Embellishment(sign, tuple(mains), hidden, struck, delayed, tuple(answering))
        )
        self.taken.update(hidden)
        self._hidden.update(hidden)
        self.plain[list(hidden)] = False
        return True

    def add_graces(self, graces: Sequence[int], main: int, anchor: int | None = None) -> None:
        """Without an `anchor` the main note stays as it is, so it may carry a sign."""
        if main in self._hidden or not self.are_free(graces):
            return
        if anchor is not None and not self.are_free([main]):
            return
        tick = self.ticks[main if anchor is None or main in self.placed else anchor]
        if all(self.may_be_grace(note, tick) for note in graces):
            if anchor is not None:
                self.gather([main], anchor)
            for note in graces:
                self.make_grace(note, main)
            self.taken.update(graces)

    def may_be_grace(self, note: int, tick: int) -> bool:
        return note not in self._full_size and (note not in self.placed or self.ticks[note] == tick)

    def make_grace(self, note: int, main: int) -> None:
        self._leads_to[note] = main
        self.plain[note] = False

    def are_free(self, notes: Sequence[int]) -> bool:
        return self.taken.isdisjoint(notes)

    def gather(self, mains: Sequence[int], anchor: int) -> bool:
        """Move them to `anchor`, or to the one that the user placed, unless that moves another."""
        placed = [note for note in mains if note in self.placed]
        if len({self.ticks[note] for note in placed}) > 1:
            return False
        if placed and self.ticks[placed[0]] != self.ticks[anchor]:
            anchor = placed[0]
        self.ticks[list(mains)], self.struck[list(mains)] = self.ticks[anchor], self.onset[anchor]
        self.taken.update(mains)
        return True

    def settled(self) -> tuple[Ints, tuple[Embellishment, ...]]:
        """Every note's tick, and all that was found."""
        graces: dict[int, list[int]] = {}
        for note, main in sorted(self._leads_to.items()):
            while main in self._leads_to:
                main = self._leads_to[main]
            graces.setdefault(main, []).append(note)
        found = [*self.found]
        for main, notes in graces.items():
            moved = self.struck[main] != self.onset[main]
            struck = float(self.struck[main]) if moved else None
            found.append(Embellishment(None, (main,), tuple(notes), struck))
        ticks = self.ticks.copy()
        mains = [each.mains[0] for each in found for _ in each.extras]
        ticks[[note for each in found for note in each.extras]] = ticks[mains]
        return ticks, tuple(sorted(found, key=lambda each: each.mains))

    @cached_property
    def pairs(self) -> tuple[Ints, Ints, Ints]:
        """Each note with those of the next few that may continue its line, the nearest first:
        the earlier, the later, and the semitones between them."""
        padded = np.concatenate((self.keys, np.full(_LOOKAHEAD, -256)))
        later = np.arange(len(self.keys))[:, None] + np.arange(1, _LOOKAHEAD + 1)
        semitones = abs(padded[later] - self.keys[:, None])
        near = semitones <= _LINE_STEP
        return near.nonzero()[0], later[near], semitones[near]

    @cached_property
    def repeats(self) -> list[list[int]]:
        """Each run of strokes on a pitched key that is quick enough for an ornament, in order."""
        order = self.keys.argsort(kind="stable")
        seconds = steps(self.performance.onsets[order])
        again = (steps(self.keys[order]) == 0) & (seconds > GAP_SECONDS) & ~self.drums[order[1:]]
        again &= (seconds < _SLOWEST_RETURN) & (steps(self.quarters[order]) < _LONGEST_RETURN)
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
            reversed(self.near(self.key[note], reach, onset - seconds, onset - GAP_SECONDS)), None
        )

    def after(self, note: int, reach: int, seconds: float) -> int | None:
        onset = self.onset[note]
        return next(
            iter(self.near(self.key[note], reach, onset + GAP_SECONDS, onset + seconds)), None
        )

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
            division = quarter // gcd(int(self.rhythm.ticks[note]), quarter)
            return division * division // (division & -division)  # a tuplet's factor counts twice

        return min(notes, key=weakness)

    def outruns_passage_work(self, note: int, seconds: float, quarters: float) -> bool:
        """Whether notes this far apart are too quick to be the music's own running value."""
        return quarters < UNWRITABLE or seconds < _OUTRUNS * self.pace(note)

    def pace(self, note: int) -> float:
        """Seconds between the notes of the quickest scales and arpeggios around this note."""
        starts, intervals = self._passages
        onset = self.onset[note]
        first, last = starts.searchsorted((onset - _AROUND, onset + _AROUND))
        if last - first < _FEWEST_PASSAGES:
            return np.inf
        rank = max(_FEWEST_PASSAGES - 1, (last - first) // 8)
        return float(np.partition(intervals[first:last], rank)[rank])

    @cached_property
    def _passages(self) -> tuple[Floats, Floats]:
        """When each stretch of a moving line begins, and the mean seconds between its notes."""
        onsets = self.performance.onsets
        following = self._following()
        line = np.empty((_PASSAGE + 1, len(onsets)), dtype=np.int64)
        line[0] = np.arange(len(onsets))
        for at in range(_PASSAGE):
            line[at + 1] = following[line[at]]
        keys = self.keys[line]
        moving = (line[-1] != line[-2]) & ((keys[2:] != keys[:-2]).sum(axis=0) >= _PASSAGE - 2)
        shaken = np.zeros(len(onsets), dtype=bool)
        shaken[[note for run in self.repeats if len(run) >= _SHAKEN for note in run]] = True
        moving &= ~shaken[line].any(axis=0)
        return onsets[moving], (onsets[line[-1]] - onsets)[moving] / _PASSAGE

    def _following(self) -> Ints:
        """(notes,) the next note of each note's line, or the note itself if there is none."""
        onsets, (earlier, later, _) = self.performance.onsets, self.pairs
        apart = onsets[later] - onsets[earlier] > SPAN_SECONDS
        following = np.arange(len(onsets))
        following[earlier[apart][::-1]] = later[apart][::-1]
        return following
