"""Tremolos: a note or chord repeated, or two in alternation, too fast to be counted."""

from collections.abc import Iterator

from rhythmtx.core.score import Sign
from rhythmtx.notation.embellishments.playing import Embellishment, Playing

_SLOWEST = (0.1, 0.21)  # seconds and quarters between strokes: faster than sixteenths
_FEWEST_STROKES = 8
_WIDEST = 16  # semitones that one hand rocks across
_STEP = 2  # semitones; two notes this close make a trill


def find_tremolos(playing: Playing) -> None:
    if min(playing.key) == max(playing.key):
        return  # a tapped rhythm, in which every stroke is the point
    runs = [
        run
        for run in playing.repeats
        if 2 * len(run) >= _FEWEST_STROKES
        and not playing.drums[run[0]]
        and playing.taken.isdisjoint(run)
    ]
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
            notes = sorted(note for run in group for note in _without_last_stroke(playing, run))
            mains = [run[0] for run in group]
            extras = [note for note in notes if note not in mains]
            answering = tuple(run[0] for run in answers)
            playing.add(Embellishment(Sign.TREMOLO, mains, extras, lead[0], answering=answering))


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
