"""Tremolos: a note or chord repeated, or two in alternation, too fast to be counted."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import accumulate, pairwise

from rhythmtx.core.embellishment import ALTERNATED
from rhythmtx.core.metre import bars_through
from rhythmtx.core.score import Sign
from rhythmtx.ornaments.playing import Playing

_SLOWEST = (0.1, 0.21)  # seconds and quarters between strokes: faster than sixteenths
_FEWEST_STROKES = 8
_WIDEST = 16  # semitones that one hand rocks across
_STEP = 2  # semitones; two notes this close make a trill


def find_tremolos(playing: Playing) -> None:
    runs = [r for r in playing.repeats if 2 * len(r) >= _FEWEST_STROKES and playing.are_free(r)]
    if runs and min(playing.key) == max(playing.key):
        return  # a tapped rhythm, in which every stroke is the point
    for group in _together(playing, runs):
        lead, period = group[0], playing.interval(group[0])
        answers = [run for run in group if 0.25 < _lag(playing, lead, run) / period % 1 < 0.75]
        sides = 2 if answers else 1
        interval, value = period / sides, playing.value(lead) / sides
        keys = [playing.key[run[0]] for run in group]
        if (
            sides * len(lead) >= _FEWEST_STROKES
            and interval < _SLOWEST[0]
            and value < _SLOWEST[1]
            and playing.outruns_passage_work(lead[0], interval, value)
            and (not answers or max(keys) - min(keys) > _STEP)
        ):
            sounded = [_without_last_stroke(playing, run) for run in group]
            answering = {playing.key[run[0]] for run in answers}
            halves = _by_bar(playing, sounded, value) if answers else []
            if not halves:
                _add(playing, sounded, set())
            for strokes, half in halves:
                _add(playing, strokes, answering, half)


def _add(playing: Playing, runs: list[list[int]], answering: set[int], half: int = 0) -> None:
    """The first stroke on each key is written: on an `answering` key, `half` ticks later."""
    mains = [run[0] for run in runs]
    extras = sorted(note for run in runs for note in run[1:])
    later = [note for note in mains if playing.key[note] in answering]
    if playing.add_sign(Sign.TREMOLO, mains, extras, mains[0], answering=later):
        playing.ticks[later] += half


def _by_bar(
    playing: Playing, runs: list[list[int]], value: float
) -> list[tuple[list[list[int]], int]]:
    """In each bar of an alternation, each key's strokes and half its length in ticks.

    Nothing unless every bar's share is one value from beat to beat. Both notes then stand on one
    stem, which a pianist reads the same way.
    """
    rhythm, tick = playing.rhythm, playing.rhythm.ticks
    quarter, first = rhythm.resolution, int(tick[runs[0][0]])
    end = quarter * (playing.quarters[max(run[-1] for run in runs)] + value)
    bars = bars_through(rhythm.metres, Fraction(int(end), quarter))
    beats = [quarter * at for start, m in bars for at in accumulate(m.beats, initial=start)]
    last = min(beats, key=lambda beat: abs(beat - end))
    if first not in beats or any(note in playing.placed for run in runs for note in run):
        return []
    lines = [quarter * start for start, _ in bars if first < quarter * start < last]
    found = []
    for start, stop in pairwise([Fraction(first), *lines, last]):
        strokes = [
            [n for n in run if start <= tick[n] and (tick[n] < stop or stop == last)]
            for run in runs
        ]
        plain = (stop - start) / quarter in ALTERNATED and (stop - start) % 2 == 0
        if not plain or not all(strokes) or tick[strokes[0][0]] != start:
            return []
        found.append((strokes, int(stop - start) // 2))
    return found


def _together(playing: Playing, runs: list[list[int]]) -> Iterator[list[list[int]]]:
    """Runs under one hand that begin and end together, the earliest first."""
    grouped: set[int] = set()
    for at, lead in enumerate(runs):
        if at in grouped:
            continue
        group, period = [lead], playing.interval(lead)
        for other in range(at + 1, len(runs)):
            run = runs[other]
            if _lag(playing, lead, run) > period:
                break
            near = abs(playing.key[run[0]] - playing.key[lead[0]]) <= _WIDEST
            ends_apart = abs(playing.onset[run[-1]] - playing.onset[lead[-1]])
            if near and ends_apart < period and other not in grouped:
                grouped.add(other)
                group.append(run)
        yield group


def _lag(playing: Playing, lead: list[int], run: list[int]) -> float:
    return playing.onset[run[0]] - playing.onset[lead[0]]


def _without_last_stroke(playing: Playing, run: list[int]) -> list[int]:
    """A closing stroke that is held is a note of its own."""
    held = playing.performance.offsets[run[-1]] - playing.onset[run[-1]]
    return run[:-1] if held > 2 * playing.interval(run) else run
