"""Rests of several bars, in a score that has lost parts or gained repeat signs."""

from bisect import bisect_right

from rhythmtx.core.score import Repeat, Score
from rhythmtx.notation.marks.rests import multi_rests


def long_rests(score: Score) -> dict[int, int]:
    """As `Score.multi_rests`. None hides a repeat sign, a fermata or a change of chord."""
    stops = [bar.stop for bar in score.bars]
    chords = {bisect_right(stops, tick) for part in score.parts for tick, _ in part.symbols}
    runs: dict[int, int] = {}
    for first, count in multi_rests(score).items():
        start = first
        for at in range(first, first + count):
            if at in chords or _is_held(score, at):
                start = at + 1
                continue
            before, here = (score.repeats.get(bar, Repeat()) for bar in (at - 1, at))
            if here.opens or before.times or here.ending != before.ending:
                start = at
            runs[start] = runs.get(start, 0) + 1
    return {at: count for at, count in runs.items() if count > 1}


def _is_held(score: Score, at: int) -> bool:
    voices = (voice for part in score.parts for voice in part.voices[at])
    return any(event.fermata for voice in voices for event in voice.events)
