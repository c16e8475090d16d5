"""Finds the notes that edits mean, and leaves out the edits that match none or clash."""

from bisect import bisect_left, insort
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from rhythmtx.core.arrays import Bools, Ints
from rhythmtx.core.chords import SPAN_SECONDS, group_onsets
from rhythmtx.core.errors import SettingError
from rhythmtx.core.performance import Performance
from rhythmtx.core.score import Spelling
from rhythmtx.core.settings import Settings
from rhythmtx.corrections.cuts import Cut, flag_cuts, outside
from rhythmtx.corrections.edits import NOTE_KINDS, Edit, Edits, Kind

SNAP_SECONDS = 0.15
"""How far an edit's time may lie from its note. A time read off a ruler to a tenth is within it."""

_FROM_HERE = (Kind.METRE, Kind.SCALE, Kind.KEY)
_SEMITONES = dict(zip("CDEFGAB", (0, 2, 4, 5, 7, 9, 11), strict=True))


class Match(NamedTuple):
    """An edit in force. Notes are indices into the performance before any is dropped or cut."""

    edit: Edit
    note: int
    end: int | None = None


class Unused(NamedTuple):
    edit: Edit
    cause: str
    overruled: bool = False  # by another edit


@dataclass
class Matching:
    settings: Settings  # with the reading that the file chose
    kept: Bools  # (notes,) neither dropped nor cut
    uncut: Bools  # (notes,)
    cuts: list[Cut]
    matches: list[Match] = field(default_factory=list)  # the latest in the file first
    unused: list[Unused] = field(default_factory=list)


class _Unusable(Exception):
    def __init__(self, cause: str, overruled: bool = False) -> None:
        super().__init__(cause)
        self.overruled = overruled


def match_edits(
    performance: Performance, settings: Settings, edits: Edits, cuts: Sequence[Cut] = ()
) -> Matching:
    """Of two edits that clash the later one holds, but a cut or a drop always does.

    `cuts` are made besides those of the edits and the flags.
    """
    matcher = _Matcher(performance, settings, [*cuts, *flag_cuts(performance, settings)])
    ranked = sorted(edits.entries, key=lambda e: (e.kind is Kind.CUT, e.kind is Kind.DROP))
    for edit in reversed(ranked):
        try:
            matcher.add(edit)
        except _Unusable as error:
            matcher.result.unused.append(Unused(edit, str(error), error.overruled))
    found = matcher.result
    if found.settings.pickup is not None and not found.kept[found.uncut.argmax()]:
        # A given pickup is that of the first note that is written.
        found.cuts.append(Cut(-np.inf, float(performance.onsets[found.kept.argmax()])))
        found.uncut &= outside(performance.onsets, found.cuts)
    return found


def spell(pitch: int, step: str, alter: int) -> Spelling | None:
    """The pitch under that name, if it can have it."""
    octave, wrong = divmod(pitch - _SEMITONES[step] - alter, 12)
    return None if wrong else Spelling(step, alter, octave - 1)


def _contradicts(other: Edit) -> _Unusable:
    return _Unusable(f"it contradicts {other}", overruled=True)


class _Matcher:
    def __init__(self, performance: Performance, settings: Settings, cuts: list[Cut]) -> None:
        uncut = outside(performance.onsets, cuts)
        self.result = Matching(settings, uncut.copy(), uncut, cuts)
        self._performance = performance
        self._claims: dict[tuple[str, int], tuple[Any, Edit]] = {}  # by aspect and note
        self._chords: list[int] = []  # the note that stands for each chord named so far, ascending
        self._bars: list[Match] = []  # those with an end
        self._placed: list[Match] = []  # bars and places

    @cached_property
    def _groups(self) -> Ints:
        return group_onsets(self._performance).of_note

    def add(self, edit: Edit) -> None:
        if self._means_a_cleaned_note(edit):
            if edit.kind is Kind.DROP:
                return
            raise _Unusable("that note was dropped as never meant")
        match = self._match(edit)
        claims = dict(self._claims_of(match))
        for aspect, value in claims.items():
            if aspect in self._claims and self._claims[aspect][0] != value:
                raise _contradicts(self._claims[aspect][1])
        if edit.kind in (Kind.BAR, Kind.PLACE):
            self._fit_among_bars(match)
        elif edit.kind is Kind.READING:
            self._choose_reading(edit)
        elif edit.kind is Kind.DROP:
            self._drop(match.note)
        elif edit.kind is Kind.CUT:
            self._cut(edit)
        self._claims |= {aspect: (value, edit) for aspect, value in claims.items()}
        self.result.matches.append(match)

    def _means_a_cleaned_note(self, edit: Edit) -> bool:
        """Its edit must not pass to a neighbour, such as the real note beside a double strike."""
        performance = self._performance
        gone = [note.seconds for note in performance.dropped if note.pitch == edit.pitch]
        nearest = min((abs(seconds - edit.start) for seconds in gone), default=np.inf)
        others = np.abs(performance.onsets[performance.pitches == edit.pitch] - edit.start)
        return bool(nearest < others.min(initial=SNAP_SECONDS))

    def _match(self, edit: Edit) -> Match:
        if edit.kind in (Kind.READING, Kind.CUT, Kind.CHORD):
            return Match(edit, 0)
        if edit.kind in _FROM_HERE:
            return Match(edit, self._chord(self._from(edit.start), edit))
        if edit.kind is Kind.DROP or edit.kind in NOTE_KINDS:
            note = self._note(edit)
            return Match(edit, self._chord(note, edit) if edit.kind is Kind.PLACE else note)
        note = self._chord(self._nearest(edit.start, self.result.uncut), edit)
        if edit.end is None:
            return Match(edit, note)
        end = self._chord(self._nearest(edit.end, self.result.uncut), edit)
        if end <= note:
            raise _Unusable(f"its end, {edit.end:.10g} s, is no later note than its start")
        return Match(edit, note, end)

    def _from(self, seconds: float) -> int:
        """What holds from a time on needs no note there: the next one stands for it."""
        onsets, uncut = self._performance.onsets, self.result.uncut
        later = np.flatnonzero(uncut & (onsets >= seconds))
        near = (np.abs(onsets[uncut] - seconds) <= SNAP_SECONDS).any()
        return int(later[0]) if len(later) and not near else self._nearest(seconds, uncut)

    def _nearest(self, seconds: float, among: Bools, what: str = "note") -> int:
        distances = np.where(among, np.abs(self._performance.onsets - seconds), np.inf)
        note = int(distances.argmin())
        if distances[note] > SNAP_SECONDS:
            found = self._performance.onsets[note]
            nearest = f"; the nearest is at {found:.2f} s" if among.any() else ""
            raise _Unusable(f"no {what} within {SNAP_SECONDS} s of {seconds:.10g} s{nearest}")
        return note

    def _note(self, edit: Edit) -> int:
        performance = self._performance
        among, what = np.ones(len(performance), dtype=bool), "note"
        if edit.pitch is not None:
            among, what = among & (performance.pitches == edit.pitch), f"pitch {edit.pitch}"
        if edit.part is not None:
            among, what = (
                among & (performance.parts == edit.part - 1),
                f"{what} in part {edit.part}",
            )
        note = self._nearest(edit.start, among, what)
        chord = among & (np.abs(performance.onsets - performance.onsets[note]) < SPAN_SECONDS)
        if edit.kind is not Kind.PLACE:
            if np.ptp(performance.pitches[chord]):
                raise _Unusable("several notes start there: give its pitch")
            if np.ptp(performance.parts[chord]):
                raise _Unusable("several parts play that note: give its part")
        if edit.kind is not Kind.DROP and not self.result.uncut[note]:
            cuts = (one for one, *_ in self.result.matches if one.kind is Kind.CUT)
            cut = next(
                (one for one in cuts if one.start <= performance.onsets[note] < (one.end or 0)),
                None,
            )
            raise _contradicts(cut) if cut else _Unusable("that note is cut")
        if edit.kind is not Kind.DROP and not self.result.kept[note]:
            raise _contradicts(self._claims["drop", note][1])
        if edit.kind is Kind.SPELLING and not spell(int(performance.pitches[note]), *edit.value):
            raise _Unusable(f"pitch {performance.pitches[note]} cannot be spelt so")
        return note

    def _chord(self, note: int, edit: Edit) -> int:
        """One note for each chord, so that two edits that name different notes of it agree."""
        onsets, at = self._performance.onsets, bisect_left(self._chords, note)
        for known in self._chords[max(at - 1, 0) : at + 1]:
            # Fast notes may have places of their own, but not bars.
            own_place = edit.kind is Kind.PLACE and self._groups[known] != self._groups[note]
            if abs(onsets[known] - onsets[note]) < SPAN_SECONDS and not own_place:
                return known
        insort(self._chords, note)
        return note

    def _claims_of(self, match: Match) -> Iterator[tuple[tuple[str, int], Any]]:
        edit, note, end = match
        if edit.kind is Kind.CHORD:
            yield (edit.kind, round(edit.start / SPAN_SECONDS)), edit.value
            return
        if edit.kind is not Kind.BAR:
            yield (edit.kind, note), edit.value
            return
        for opening in {note, end or note}:
            yield (Kind.PLACE, opening), 0
            yield ("bar line", opening), True
        if edit.value is not None:
            yield (Kind.METRE, note), edit.value
        if end is not None:
            yield ("end", note), end

    def _fit_among_bars(self, match: Match) -> None:
        whole = match.end is not None
        for other in self._bars:
            if not _has_room(other, match):
                raise _contradicts(other.edit)
        for other in self._placed if whole else ():
            if not _has_room(match, other):
                raise _contradicts(other.edit)
        self._placed.append(match)
        self._bars += [match] * whole

    def _choose_reading(self, edit: Edit) -> None:
        try:
            self.result.settings = replace(self.result.settings, **dict(edit.value))
        except SettingError as error:
            raise _Unusable(str(error)) from error

    def _cut(self, edit: Edit) -> None:
        cut = Cut(edit.start, edit.end or edit.start)
        left = outside(self._performance.onsets, [cut])
        if not (self.result.kept & left).any():
            raise _Unusable("it would leave no note")
        self.result.cuts.append(cut)
        self.result.kept &= left
        self.result.uncut &= left

    def _drop(self, note: int) -> None:
        if self.result.kept[note] and self.result.kept.sum() == 1:
            raise _Unusable("it would leave no note")
        self.result.kept[note] = False


def _has_room(bar: Match, other: Match) -> bool:
    """Whether a bar with an end can hold what another bar, or a place, puts inside it."""
    assert bar.end is not None
    if other.end is not None and bar.note < other.end < bar.end:
        return False
    if not bar.note < other.note < bar.end:
        return True
    place = other.edit.value if other.edit.kind is Kind.PLACE else 0
    return bool(place > 0 and (bar.edit.value is None or place < bar.edit.value.bar))
