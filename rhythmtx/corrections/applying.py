"""What matched edits ask of the stages, and whether the score that came back obeys them."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from rhythmtx.core.arrays import Bools
from rhythmtx.core.constraints import Constraints, GivenBar, GivenMetre, GivenScale
from rhythmtx.core.harmony import parse_symbol
from rhythmtx.core.performance import Dropped, Performance
from rhythmtx.core.rhythm import Rhythm
from rhythmtx.core.score import Score
from rhythmtx.corrections.edits import Kind
from rhythmtx.corrections.matching import Match, Matching, Unused, spell

DROPPED_BY_EDIT = "edit"


def without_dropped(performance: Performance, kept: Bools) -> Performance:
    if kept.all():
        return performance
    columns = (performance.onsets, performance.pitches, performance.velocities)
    dropped = [
        Dropped(seconds, pitch, velocity, DROPPED_BY_EDIT)
        for seconds, pitch, velocity in zip(
            *(each[~kept].tolist() for each in columns), strict=True
        )
    ]
    return replace(performance.keep(kept), dropped=tuple(sorted([*performance.dropped, *dropped])))


def constraints_of(matching: Matching, performance: Performance) -> Constraints:
    """For `performance`, which lacks the dropped notes."""
    matches = sorted(_renumbered(matching), key=lambda match: match.note)

    def values(kind: Kind) -> dict[int, Any]:
        return {note: edit.value for edit, note, _ in matches if edit.kind is kind}

    bars: dict[int, GivenBar] = {}
    for edit, note, end in matches:
        if edit.kind is Kind.BAR:
            known = bars.get(note, GivenBar(note))
            bars[note] = GivenBar(note, end or known.next_note, edit.value or known.metre)
    return Constraints(
        bars=tuple(bars.values()),
        metres=tuple(GivenMetre(*item) for item in values(Kind.METRE).items()),
        scales=tuple(GivenScale(*item) for item in values(Kind.SCALE).items()),
        places=values(Kind.PLACE),
        lengths=values(Kind.LENGTH),
        staves={note: staff - 1 for note, staff in values(Kind.STAFF).items()},
        spellings={
            note: spelling
            for note, name in values(Kind.SPELLING).items()
            if (spelling := spell(int(performance.pitches[note]), *name))
        },
        keys=values(Kind.KEY),
        chords={e.start: parse_symbol(e.value) for e, *_ in matches if e.kind is Kind.CHORD},
        melody=values(Kind.MELODY),
        strings=values(Kind.STRING),
    )


def disobeyed(matching: Matching, rhythm: Rhythm, score: Score) -> Iterator[Unused]:
    """Edits that clash in ways which only the search can find, or that no page can show."""
    for match in _renumbered(matching):
        if cause := _fault(match, rhythm, score):
            yield Unused(match.edit, cause)


def _renumbered(matching: Matching) -> Iterator[Match]:
    index = (np.cumsum(matching.kept) - 1).tolist()
    for edit, note, end in matching.matches:
        if edit.kind not in (Kind.READING, Kind.DROP):
            yield Match(edit, index[note], None if end is None else index[end])


def _fault(match: Match, rhythm: Rhythm, score: Score) -> str | None:
    edit, note, end = match
    at = int(score.bar_numbers[note]) - score.bars[0].number
    bar, placement = score.bars[at], score.notes[note]

    def place(index: int) -> Fraction:
        return Fraction(int(rhythm.ticks[index]), rhythm.resolution) - score.quarters(bar.downbeat)

    part = score.parts[placement.part]
    match edit.kind:
        case Kind.BAR:
            closes = end is None or place(end) == score.quarters(bar.stop - bar.downbeat)
            obeyed = place(note) == 0 and closes and edit.value in (None, bar.metre)
        case Kind.METRE:
            obeyed = bar.metre == edit.value
        case Kind.PLACE:
            obeyed = place(note) == edit.value
        case Kind.LENGTH:
            obeyed = score.quarters(placement.length) == edit.value
        case Kind.STAFF:
            if edit.value > len(part.clefs):
                return "its part has one staff"
            obeyed = placement.staff == edit.value - 1
        case Kind.SPELLING:
            obeyed = not part.instrument.drums and any(
                head.note == note and head.spelling[:2] == edit.value
                for voice in part.voices[at]
                for event in voice.events
                for head in event.heads
            )
        case Kind.KEY:
            obeyed = score.keys[at].sharps == edit.value.sharps
        case _:
            obeyed = True
    return None if obeyed else f"bar {bar.number} cannot be written so, given the rest"
