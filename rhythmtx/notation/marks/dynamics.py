"""Dynamics and hairpins from velocity. Keyboards differ, so levels are relative to the take."""

from itertools import pairwise

import numpy as np

from rhythmtx.core.arrays import Bools, Floats, Ints
from rhythmtx.core.score import Direction, Mark
from rhythmtx.inference.switching import cheapest_run
from rhythmtx.notation.marks.lines import Line
from rhythmtx.notation.marks.ramps import Beats, Ramp, find_ramps

_LEVELS = ("pp", "p", "mp", "mf", "f", "ff")
_NOMINAL = (33, 49, 64, 80, 96, 112)  # the velocities at which notation programs play them
_STEP_RANGE = (8.0, 14.0)  # velocity from one level to the next; less than 8 is hardly heard
_STEPS_IN_A_TAKE = 4  # between its softest and loudest bars, if that range allows
_CHANGE = 3.0  # a new mark must save this much: squared steps, summed over bars
_FULL_BAR = 4  # onsets; a bar with fewer counts for less
_HAIRPIN = 1.6  # steps
_CHANCE = 4.0  # deviations: the range that an uneven hand spans without meaning to


def dynamics(lines: list[Line], velocities: Ints, beats: Beats) -> list[Direction]:
    """Nothing at all, unless some bars are audibly louder than others."""
    ticks, loudest = _loudest(lines, velocities)
    beat_of = np.searchsorted(beats.ticks, ticks, side="right") - 1
    bar_of = np.searchsorted(beats.bars, beat_of, side="right") - 1
    bars, by_bar = _means(bar_of, loudest)
    counts = np.bincount(bar_of)[bars]
    soft, loud = np.percentile(np.repeat(by_bar, np.minimum(counts, _FULL_BAR)), (4, 96))
    if loud - soft < max(_STEP_RANGE[0], _CHANCE * _scatter(loudest) / np.sqrt(counts.mean())):
        return []
    step = np.clip((loud - soft) / _STEPS_IN_A_TAKE, *_STEP_RANGE)

    def in_steps(velocity: Floats) -> Floats:
        return np.asarray((velocity - (soft + loud) / 2) / step + (len(_LEVELS) - 1) / 2)

    misfits = (in_steps(by_bar)[:, None] - np.arange(len(_LEVELS))) ** 2
    levels = cheapest_run(misfits * np.minimum(counts / _FULL_BAR, 1)[:, None], _CHANGE)
    firsts = np.searchsorted(bar_of, [*bars, bars[-1] + 1])  # each sounding bar's first onset
    struck = in_steps(loudest)
    off_beat = ticks != beats.ticks[beat_of]
    marks = {int(ticks[0]): levels[0]}
    for at, (old, new) in enumerate(pairwise(levels), 1):
        if old != new:
            first = _turning_point(struck, off_beat, firsts[at - 1 : at + 2], old, new)
            marks[int(ticks[first])] = new

    sounding, by_beat = _means(beat_of, struck)
    shape = np.interp(np.arange(len(beats.ticks) - 1), sounding, by_beat)
    hairpins = []
    opens, closes = set(lines[0].starts), set(lines[0].stops)
    if (lines[0].staff, lines[0].number) != (0, 0):
        opens = closes = set()
    for ramp in find_ramps(shape, beats.bars, max(_HAIRPIN, _CHANCE * _scatter(by_beat))):
        first, end = np.searchsorted(beat_of, (ramp.first, ramp.end))
        heard = len(set(beat_of[first:end].tolist()))
        if heard >= max(3, 0.6 * (ramp.end - ramp.first)):
            # MuseScore hangs a hairpin on its own staff's notes and rests.
            start = int(ticks[first] if ticks[first] in opens else beats.ticks[ramp.first])
            stop = int(beats.ticks[beat_of[end - 1] + 1])
            if stop not in closes:
                stop = int(beats.ticks[beats.bars[bar_of[end - 1] + 1]])
            if stop == beats.ticks[-1] and max(opens, default=0) > start:
                stop = max(opens)
            following = int(ticks[min(end, len(ticks) - 1)])
            hairpins += _hairpin(ramp, start, stop, following, marks)
    return hairpins + _printed(marks) if hairpins or len(marks) > 1 else []


def _loudest(lines: list[Line], velocities: Ints) -> tuple[Ints, Floats]:
    """The ticks at which a part strikes, and the velocity of its loudest top note at each."""
    starts = np.concatenate([line.starts for line in lines])
    ticks, index = np.unique(starts, return_inverse=True)
    loudest = np.zeros(len(ticks))
    np.maximum.at(loudest, index, velocities[np.concatenate([line.tops for line in lines])])
    return ticks, loudest


def _scatter(values: Floats) -> float:
    """The deviation of values about their trend, were it normal. Sudden changes do not count."""
    bends = abs(np.diff(values, 2))
    return float(np.median(bends)) / (0.6745 * 6**0.5) if len(bends) else 0.0


def _means(groups: Ints, values: Floats) -> tuple[Ints, Floats]:
    present, index = np.unique(groups, return_inverse=True)
    return present, np.bincount(index, values) / np.bincount(index)


def _turning_point(struck: Floats, off_beat: Bools, firsts: Ints, old: int, new: int) -> int:
    """The onset in two bars at which the new level sets in: the bar line, unless clearly not."""
    before, barline, end = firsts.tolist()
    around = struck[before:end]
    misfit = np.cumsum((around - old) ** 2 - (around - new) ** 2)[:-1]  # of a change after each
    plainly = (new - old) ** 2 / 2 + 1
    misfit[barline - before - 1] -= plainly
    misfit += plainly * off_beat[before + 1 : end]
    return int(before + 1 + misfit.argmin())


def _hairpin(
    ramp: Ramp, start: int, stop: int, following: int, marks: dict[int, int]
) -> list[Direction]:
    """The levels that a hairpin passes through are taken out, and the last put after it."""
    passed = [marks.pop(tick) for tick in sorted(marks) if start < tick < stop]
    if passed:
        marks.setdefault(following, passed[-1])
    kind = "crescendo" if ramp.change > 0 else "diminuendo"
    return [Direction(start, 0, Mark.HAIRPIN, kind), Direction(stop, 0, Mark.HAIRPIN, "stop")]


def _printed(marks: dict[int, int]) -> list[Direction]:
    return [
        Direction(tick, 0, Mark.DYNAMIC, _LEVELS[level], _NOMINAL[level])
        for (_, before), (tick, level) in pairwise([(0, -1), *sorted(marks.items())])
        if level != before
    ]
