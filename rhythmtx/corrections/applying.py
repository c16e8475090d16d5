"""What matched edits ask of the stages."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from rhythmtx.core.constraints import Constraints, GivenBar, GivenMetre, GivenScale
from rhythmtx.core.harmony import parse_symbol
from rhythmtx.core.metre import bar_at
from rhythmtx.core.performance import Dropped, Performance
from rhythmtx.core.rhythm import Rhythm
from rhythmtx.corrections.cuts import outside
from rhythmtx.corrections.edits import NOTE_KINDS, RHYTHM_KINDS, Kind
from rhythmtx.corrections.matching import Match, Matching, spell

DROPPED_BY_EDIT, CUT = "edit", "cut"


def without_dropped(performance: Performance, matching: Matching) -> Performance:
    """Nor what is cut, words and markers included."""
    gone = np.flatnonzero(~matching.kept)
    if not len(gone):
        return performance
    columns = (performance.onsets, performance.pitches, performance.velocities)
    named = {note for edit, note, _ in matching.matches if edit.kind is Kind.DROP}
    causes = [DROPPED_BY_EDIT if note in named else CUT for note in gone.tolist()]
    dropped = map(
        Dropped, *(each[gone].tolist() for each in columns), causes, performance.ids[gone].tolist()
    )
    words: dict[str, Any] = {
        name: tuple(
            one
            for one in getattr(performance, name)
            if outside(np.array([one.seconds]), matching.cuts)[0]
        )
        for name in ("sung", "markers")
    }
    every = sorted([*performance.dropped, *dropped], key=lambda note: note[:2])
    return replace(performance.keep(matching.kept), dropped=tuple(every), **words)


def rhythm_stages(matching: Matching) -> tuple[list[Match], list[Match]]:
    """The edits of the rhythm, among the notes that are not cut.

    First come those that are read at the model's own scale, and so follow a later one. Then come
    the scales, with what was given after them and is meant for the page that they made.
    """
    index = (np.cumsum(matching.uncut) - 1).clip(0).tolist()
    stages: tuple[list[Match], list[Match]] = ([], [])
    scaled_from = len(index)
    for edit, note, end in reversed(matching.matches):
        if edit.kind is Kind.SCALE:
            scaled_from = min(scaled_from, note)
        if edit.kind in (*RHYTHM_KINDS, Kind.FERMATA):
            scaled = (
                scaled_from < len(index)
                if edit.kind is Kind.PLACE
                else scaled_from <= (end or note)
            )
            match = Match(edit, index[note], None if end is None else index[end])
            stages[scaled and edit.kind is not Kind.FERMATA].append(match)
    return stages


def page_matches(matching: Matching, rhythm: Rhythm) -> list[Match]:
    """The edits of the page, among the notes that are kept. `rhythm` has the dropped ones too."""
    index, kept = (np.cumsum(matching.kept) - 1).tolist(), matching.kept[matching.uncut]
    found = []
    for edit, note, _ in reversed(matching.matches):
        if edit.kind is Kind.KEY:  # its own note may be dropped, so the bar's first stands for it
            line = bar_at(rhythm.metres, rhythm.position(int(matching.uncut[:note].sum())))[0]
            opener = int(np.searchsorted(rhythm.ticks[kept], int(line * rhythm.resolution)))
            found.append(Match(edit, min(opener, index[-1])))
        elif edit.kind is Kind.CHORD:
            found.append(Match(edit, 0))
        elif edit.kind in (*NOTE_KINDS, Kind.BAR) and matching.kept[note]:
            found.append(Match(edit, index[note]))
    return found


def constraints_of(matches: Iterable[Match], pitches: Sequence[int] = ()) -> Constraints:
    """`pitches` are needed for spellings."""
    ordered = sorted(matches, key=lambda match: match.note)

    def values(kind: Kind) -> dict[int, Any]:
        return {note: edit.value for edit, note, _ in ordered if edit.kind is kind}

    bars: dict[int, GivenBar] = {}
    for edit, note, end in ordered:
        if edit.kind is Kind.BAR:
            known = bars.get(note, GivenBar(note))
            bars[note] = GivenBar(note, end or known.next_note, edit.value or known.metre)
    return Constraints(
        bars=tuple(bars.values()),
        metres=tuple(GivenMetre(*item) for item in values(Kind.METRE).items()),
        scales=tuple(GivenScale(*item) for item in values(Kind.SCALE).items()),
        places=values(Kind.PLACE),
        fermatas=tuple(values(Kind.FERMATA)),
        lengths=values(Kind.LENGTH),
        staves={note: staff - 1 for note, staff in values(Kind.STAFF).items()},
        spellings={
            note: spelling
            for note, name in values(Kind.SPELLING).items()
            if (spelling := spell(int(pitches[note]), *name))
        },
        keys=values(Kind.KEY),
        chords={e.start: parse_symbol(e.value) for e, *_ in ordered if e.kind is Kind.CHORD},
        melody=values(Kind.MELODY),
        strings=values(Kind.STRING),
    )
