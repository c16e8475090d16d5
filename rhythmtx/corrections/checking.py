"""Whether the rhythm and the score that came back obey each edit."""

from collections.abc import Iterator, Sequence
from fractions import Fraction

from rhythmtx.core.metre import bar_at
from rhythmtx.core.result import Result
from rhythmtx.core.rhythm import Rhythm
from rhythmtx.corrections.edits import Edit, Kind
from rhythmtx.corrections.matching import Match, Unused


def superseded(matches: Sequence[Match], rhythm: Rhythm) -> Iterator[Unused]:
    """Of two metres, scales or keys for one bar, the older. `matches` are the oldest first."""
    newest: dict[tuple[Kind, Fraction], Edit] = {}
    for edit, note, _ in reversed(matches):
        if edit.kind in (Kind.METRE, Kind.SCALE, Kind.KEY):
            line = bar_at(rhythm.metres, rhythm.position(note))[0]
            line = rhythm.line_for_metre(note) if edit.kind is Kind.METRE else line
            if (other := newest.setdefault((edit.kind, line), edit)).value != edit.value:
                yield Unused(edit, f"it contradicts {other}", overruled=True)


def unmet(matches: Sequence[Match], rhythm: Rhythm, pickup: Fraction | None) -> Iterator[Unused]:
    """Edits of the rhythm that clash in ways which only the search can find."""
    for edit, note, end in matches:
        at = rhythm.position(note)
        line, metre = bar_at(rhythm.metres, at)
        match edit.kind:
            case Kind.BAR:
                closes = end is None or rhythm.position(end) == line + metre.bar
                obeyed = at == line and closes and edit.value in (None, metre)
            case Kind.METRE:
                obeyed = bar_at(rhythm.metres, rhythm.line_for_metre(note))[1] == edit.value
                if pickup and pickup >= edit.value.bar and rhythm.metres[0][1] == edit.value:
                    yield Unused(
                        edit, f"the pickup of {pickup} quarters is no shorter than its bar"
                    )
            case Kind.PLACE:
                obeyed = at - line == edit.value
                if edit.value >= metre.bar:
                    yield Unused(edit, f"a bar of {metre} has no place {edit.value}")
            case _:
                obeyed = True
        if not obeyed:
            number = rhythm.bar_indices()[note] + (rhythm.ticks[0] == 0)
            yield Unused(edit, f"bar {number} cannot be written so, given the rest")


def unwritten(matches: Sequence[Match], result: Result) -> Iterator[Unused]:
    """Edits of the page that no page can show."""
    for match in matches:
        if cause := _fault(match, result):
            yield Unused(match.edit, cause)


def _fault(match: Match, result: Result) -> str | None:
    (edit, note, _), score = match, result.score
    at = int(score.bar_numbers[note]) - score.bars[0].number
    if edit.kind is Kind.MELODY:
        return None if result.settings.lead_sheet else "it needs --lead-sheet"
    if edit.kind is Kind.STRING:
        return result.refused_strings.get(note) if result.settings.tab else "it needs --tab"
    if edit.kind not in (Kind.LENGTH, Kind.STAFF, Kind.SPELLING, Kind.KEY):
        return None
    if edit.kind is not Kind.KEY and note in score.accompaniment:
        return "that note is not in the melody"
    placement = score.notes[note]
    part = score.parts[placement.part]
    match edit.kind:
        case Kind.LENGTH:
            obeyed = score.quarters(placement.length) == edit.value
        case Kind.STAFF:
            if edit.value > len(part.clefs):
                return f"its part has {('one staff', 'two staves')[len(part.clefs) > 1]}"
            obeyed = placement.staff == edit.value - 1
        case Kind.SPELLING:
            obeyed = not part.instrument.drums and any(
                head.note == note and head.spelling[:2] == edit.value
                for voice in part.voices[at]
                for event in voice.events
                for head in event.heads
            )
        case _:
            obeyed = score.keys[at].sharps == edit.value.sharps
    return None if obeyed else f"bar {score.bars[at].number} cannot be written so, given the rest"
