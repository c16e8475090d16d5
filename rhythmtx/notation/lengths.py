"""Written lengths, from how long keys were held and from what follows on the staff.

A note lasts until the next one unless the playing clearly says otherwise: it was let go much
earlier than this player's habit (a rest), or held through what follows (another voice).
"""

import math
from bisect import bisect_left
from collections.abc import Iterator
from itertools import pairwise
from statistics import median

from rhythmtx.notation.draft import Chord, Note, Slice
from rhythmtx.notation.grid import BarGrid, is_plain

_LONGEST_OVERLAP = 0.2  # seconds that legato may run into the next note
_HELD_THROUGH = 0.7  # share of the next note that a held one must cover
_HELD_SPREAD = 0.25  # deviation, in logs, of a held note's length
_APART = 1.4  # ratio of lengths at which the notes of a chord part company
_DETACHED = 0.6  # share of its value below which a note sounds detached
_HABIT_NOTES = 4  # the fewest that show a habit
_STACCATO = 0.53
_LONGEST_STACCATO = 0.35  # seconds
_SHORTEST_STACCATO_GAP = 0.09  # seconds of silence; less is only fast playing

# Costs, in squared deviations of the player's touch.
_REST = 2.0
_SHORT_REST = 4.0
_ENDS_OFF_THE_BAR_LINE = 0.5
_ENDS_OFF_THE_BEAT = 2.0
_TIED_INTO_A_BEAT = 1.5
_TIED_TO_A_SLIVER = 2.0
_SECOND_VOICE = 2.0


def is_held_over(note: Note, slices: list[Slice], at: int) -> bool:
    """Whether a note of slice `at` sounds on through the next, beyond any legato."""
    if at + 1 == len(slices):
        return False
    after = slices[at + 1][0]
    if not note.struck + note.held - after.struck > _LONGEST_OVERLAP:
        return False
    until = slices[at + 2][0].start if at + 2 < len(slices) else math.inf
    until = min(until, after.release) if after.release > after.start else until
    return note.release - after.start > _HELD_THROUGH * (until - after.start)


def played_chords(slices: list[Slice], grid: BarGrid, finest: int) -> list[Chord]:
    """A staff's chords in order. Ends that are not onsets are multiples of `finest` ticks."""
    staff = _Staff(slices, grid, finest)
    return [chord for at in range(len(slices)) for chord in staff.chords(at)]


def struck_chords(slices: list[Slice], grid: BarGrid) -> list[Chord]:
    """Drum strokes have no length: each is written up to the next, or to the end of its beat."""
    starts = [notes[0].start for notes in slices]
    return [
        Chord(start, min(after, grid.beat(start)[1]), notes)
        for start, after, notes in zip(
            starts, [*starts[1:], grid.bar(starts[-1])[1]], slices, strict=True
        )
    ]


class _Staff:
    def __init__(self, slices: list[Slice], grid: BarGrid, finest: int) -> None:
        self.slices = slices
        self.grid = grid
        self.finest = finest
        self.quarter = grid.resolution
        self.starts = [notes[0].start for notes in slices]
        # The share of the way to the next onset for which each slice sounds.
        self.fills = [
            (_release(notes) - start) / (after - start)
            for notes, start, after in zip(slices, self.starts, self.starts[1:], strict=False)
        ]
        self.touch, self.spread = self._habit()
        self.legato = min(max(median([fill for fill in self.fills if fill > 0] or [1]), 1.02), 1.3)

    def _habit(self) -> tuple[float, float]:
        """The share of a value that this player usually holds, and its deviation in logs."""
        known = [
            (math.log(min(fill, 1.0)), after - start)
            for fill, (start, after) in zip(self.fills, pairwise(self.starts), strict=True)
            if fill > 0
        ]
        # Longer gaps may hold rests, so there only the fullest notes show the habit.
        logs = sorted(log for log, gap in known if gap <= self.quarter)
        if len(logs) < _HABIT_NOTES:
            logs = sorted(log for log, _ in known)[len(known) // 2 :]
        if len(logs) < _HABIT_NOTES:
            return 0.9, 0.15
        usual, low = median(logs), logs[len(logs) // 6]  # one deviation down, were they normal
        return min(max(math.exp(usual), _DETACHED), 0.95), min(max(usual - low, 0.1), 0.3)

    def chords(self, at: int) -> Iterator[Chord]:
        """One chord for the slice, or two where some of its notes clearly last longer."""
        notes, start = self.slices[at], self.starts[at]
        least = self._shortest_voice(at)
        held = [
            note
            for note in notes
            if note.release - start >= least and is_held_over(note, self.slices, at)
        ]
        ends: dict[int, list[Note]] = {}
        for group in self._groups(notes, held):
            release = _release(group)
            if math.isnan(release):
                end = self._default_end(at)
            elif any(note in held for note in group):
                end = self._held_end(at, release)
            else:
                end = self._end_before_next(at, start, release)
            ends.setdefault(end, []).extend(group)
        for end, group in ends.items():
            group.sort(key=lambda note: note.pitch)
            yield Chord(start, end, group, self._is_staccato(at, end, group))

    def _shortest_voice(self, at: int) -> float:
        """Ticks that a key must be held to earn a voice. Fingers linger inside a running figure."""
        if 0 < at < len(self.starts) - 1:
            before, start, after = self.starts[at - 1 : at + 2]
            opens, closes = self.grid.beat(start)
            if start > opens and start - before == after - start <= self.quarter / 2:
                return 1.25 * (closes - opens)
        return 0.45 * self.quarter

    def _groups(self, notes: Slice, held: list[Note]) -> list[list[Note]]:
        if len(notes) == 1 or math.isnan(release := _release(notes)):
            return [notes]
        length = release - notes[0].start
        margin = 0 if held else 0.75 * self.quarter
        cutoff = release - max(length - length / _APART, margin)
        short = [note for note in notes if note.release < cutoff]
        return [group for group in ([note for note in notes if note not in short], short) if group]

    def _next_start(self, at: int) -> float:
        return self.starts[at + 1] if at + 1 < len(self.starts) else math.inf

    def _default_end(self, at: int) -> int:
        """With no release to go by: to the next note if that is near, else to a bar line."""
        start = self.starts[at]
        opens, closes = self.grid.bar(start)
        if self._next_start(at) <= start + closes - opens:
            return self.starts[at + 1]
        return closes

    def _held_end(self, at: int, release: float) -> int:
        """The onset at about which a held note ends, or a beat in the silence after one."""
        last = max(bisect_left(self.starts, release) - 1, at + 1)
        start = self.starts[at]
        ends = {*self.starts[max(last - 2, at + 1) : last + 3], self.starts[at + 1]}
        ends.add(self._end_before_next(last, start, release))

        def cost(end: int) -> float:
            misfit = math.log((release - start) / (end - start) / 0.95) / _HELD_SPREAD
            beat = self.grid.beat(end)[0]
            tail = start < beat < end and 2 * (end - beat) % self.quarter > 0
            voice = _SECOND_VOICE * (end > self.starts[at + 1])
            return misfit**2 + voice + self._weakness(end) + _TIED_TO_A_SLIVER * tail

        return min(sorted(ends), key=cost)

    def _end_before_next(self, at: int, start: int, release: float) -> int:
        """The end of a note from `start` that is let go during slice `at`."""
        since, after = self.starts[at], self._next_start(at)
        if after < math.inf:
            fill = (release - start) / (after - start)
            brief = 2 * (after - since) <= self.quarter
            if brief or (fill >= self.touch and start == since) or self._is_detached_run(at):
                return int(after)

        if start == since and self._ends_detached_quarters(at):
            return start + self.quarter

        def cost(end: int) -> float:
            share = max(release - start, 1) / (end - start)
            misfit = math.log(share / min(max(share, self.touch), self.legato)) / self.spread
            if end == after:
                tied = self.grid.beat(start)[0] < start < self.grid.beat(end - 1)[0]
                return misfit**2 + _TIED_INTO_A_BEAT * tied
            short = 2 * (after - end) < self.quarter
            return misfit**2 + _REST + _SHORT_REST * short + self._weakness(end)

        nearby = {
            end
            for aim in (release, start + (release - start) / self.touch)
            for end in self._stops_near(max(int(aim), since), at)
            if since < end < after
        }
        return min(sorted(nearby | ({int(after)} if after < math.inf else set())), key=cost)

    def _stops_near(self, position: int, at: int) -> Iterator[int]:
        """Places near `position` where a rest may begin without a new tuplet or a sliver."""
        since, after = self.starts[at], self._next_start(at)
        opens, closes = self.grid.beat(position)
        yield self.grid.bar(position)[1]
        yield from (edge for edge in (opens, closes) if edge % self.finest == 0)
        onsets = [int(onset) for onset in (since, after) if opens < onset < closes]
        if all(is_plain(onset, self.quarter) for onset in onsets):
            step = max(self.quarter // 2, self.finest)
            inner = range(opens + -opens % step, closes, step)
            yield from (end for end in inner if 2 * (after - end) >= self.quarter)
        elif at and since in onsets:
            same_again = 2 * since - self.starts[at - 1]
            if same_again < closes and after >= closes:
                yield same_again

    def _weakness(self, end: int) -> float:
        if self.grid.beat(end)[0] != end:
            return _ENDS_OFF_THE_BEAT
        return 0.0 if self.grid.bar(end)[0] == end else _ENDS_OFF_THE_BAR_LINE

    def _is_detached(self, at: int) -> bool:
        """Whether a slice is let go early, though the next comes within its beat."""
        if not 0 <= at < len(self.fills) or not self.fills[at] < _DETACHED:
            return False
        start, after = self.starts[at : at + 2]
        return after - start <= self.quarter and after <= self.grid.beat(start)[1]

    def _is_detached_run(self, at: int) -> bool:
        return self._is_detached(at) and (self._is_detached(at - 1) or self._is_detached(at + 1))

    def _ends_detached_quarters(self, at: int) -> bool:
        """Whether a slice before a rest is played just like the detached quarters before it."""
        start = self.starts[at]
        return (
            self._is_detached_run(at - 1)
            and start - self.starts[at - 1] == self.quarter
            and _release(self.slices[at]) - start < _DETACHED * self.quarter
            and self.grid.beat(start)[1] - start >= self.quarter
            and self._next_start(at) - start >= 1.5 * self.quarter
            and self.quarter % self.finest == 0
        )

    def _is_staccato(self, at: int, end: int, notes: list[Note]) -> bool:
        start = self.starts[at]
        share = (_release(notes) - start) / (end - start)
        if not 0 < share < _STACCATO or not self.quarter / 3 <= end - start <= self.quarter:
            return False
        held = max(note.held for note in notes if note.held > 0)
        if held > _LONGEST_STACCATO or held / share - held < _SHORTEST_STACCATO_GAP:
            return False
        # A key must come up early to be struck again, so that shows no intent.
        following = self.slices[at + 1] if end == self._next_start(at) else []
        if share > 0.75 * _STACCATO and any(note.pitch == notes[-1].pitch for note in following):
            return False
        in_company = self._is_detached(at - 1) or self._is_detached(at + 1)
        alone_but_sharp = share < _STACCATO / 2 and bool(following)
        return in_company or alone_but_sharp


def _release(notes: list[Note]) -> float:
    """When the last of these keys came up; NaN if none is known."""
    if len(notes) == 1:
        return notes[0].release
    return max((note.release for note in notes if not math.isnan(note.release)), default=math.nan)
