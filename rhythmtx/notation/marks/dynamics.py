"""Dynamics and hairpins from velocity. Keyboards differ, so levels are relative to the take."""

from itertools import chain, pairwise

import numpy as np

from rhythmtx.core.arrays import Bools, Floats, Ints
from rhythmtx.core.performance import Expression
from rhythmtx.core.rhythm import Rhythm
from rhythmtx.core.score import Direction, Event, Mark
from rhythmtx.inference.runs import distinct, median, quantiles, run_edges, steps
from rhythmtx.inference.switching import cheapest_run
from rhythmtx.notation.events import Line
from rhythmtx.notation.marks.ramps import Beats, Ramp, find_ramps

_LEVELS = ("pp", "p", "mp", "mf", "f", "ff")
_NOMINAL = (33, 49, 64, 80, 96, 112)  # the velocities at which notation programs play them
_STEP_RANGE = (8.0, 14.0)  # velocity from one level to the next; less than 8 is hardly heard
_STEPS_IN_A_TAKE = 4  # between its softest and loudest bars, if that range allows
_CHANGE = 3.0  # a new mark must save this much: squared steps, summed over bars
_FULL_BAR = 4  # onsets; a bar with fewer counts for less
_HAIRPIN = 1.6  # steps
_CHANCE = 4.0  # deviations: the range that an uneven hand spans without meaning to
_ATTACK = 0.1  # seconds


def loudness(lines: list[Line], velocities: Ints) -> tuple[Ints, Floats, list[Event]]:
    """The ticks at which a part strikes, and the velocity and event of its loudest top note."""
    starts = np.concatenate([line.starts for line in lines])
    struck = velocities[np.concatenate([line.tops for line in lines])]
    order = (128 * starts + struck).argsort(kind="stable")
    loudest = order[run_edges(starts[order])[1:] - 1]
    events = list(chain.from_iterable(line.events for line in lines))
    levels = struck[loudest].astype(np.float64)
    return starts[loudest], levels, list(map(events.__getitem__, loudest.tolist()))


def with_swell(
    lines: list[Line],
    onsets: Ints,
    velocities: Floats,
    beats: Beats,
    swell: Expression,
    rhythm: Rhythm,
    resolution: int,
) -> tuple[Ints, Floats]:
    """The same, for a part that controllers shape. Its loudness changes within a note too."""
    sounding = np.zeros(len(beats.ticks), dtype=np.bool_)
    for line in lines:
        latest = line.starts.searchsorted(beats.ticks, side="right") - 1
        sounding |= (latest >= 0) & (beats.ticks < line.stops[latest])
    sounding &= beats.ticks < onsets[-1]  # a last level needs a note to stand under
    ticks = distinct(np.concatenate((onsets, beats.ticks[sounding])))
    # Each is heard a little later, when the attack is over.
    seconds = rhythm.tempo_map.to_seconds(ticks / resolution) + _ATTACK
    return ticks, velocities[onsets.searchsorted(ticks, side="right") - 1] * swell.at(seconds) / 127


def dynamics(lines: list[Line], ticks: Ints, loudest: Floats, beats: Beats) -> list[Direction]:
    """Nothing at all, unless some bars are audibly louder than others."""
    if loudest.max() - loudest.min() < _STEP_RANGE[0]:
        return []
    beat_of = beats.ticks.searchsorted(ticks, side="right") - 1
    bar_of = beats.bars.searchsorted(beat_of, side="right") - 1
    bars, by_bar = _means(bar_of, loudest)
    counts = np.bincount(bar_of)[bars]
    soft, loud = quantiles(by_bar.repeat(np.minimum(counts, _FULL_BAR)), 0.04, 0.96)
    if loud - soft < max(_STEP_RANGE[0], _CHANCE * _scatter(loudest) / np.sqrt(counts.mean())):
        return []
    step = min(max((loud - soft) / _STEPS_IN_A_TAKE, _STEP_RANGE[0]), _STEP_RANGE[1])

    def in_steps(velocity: Floats) -> Floats:
        return np.asarray((velocity - (soft + loud) / 2) / step + (len(_LEVELS) - 1) / 2)

    misfits = (in_steps(by_bar)[:, None] - np.arange(len(_LEVELS))) ** 2
    levels = cheapest_run(misfits * np.minimum(counts / _FULL_BAR, 1)[:, None], _CHANGE)
    firsts = run_edges(bar_of)  # each sounding bar's first onset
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
    opens, closes = set(lines[0].starts.tolist()), set(lines[0].stops.tolist())
    if (lines[0].staff, lines[0].number) != (0, 0):
        opens = closes = set()
    for ramp in find_ramps(shape, beats.bars, max(_HAIRPIN, _CHANCE * _scatter(by_beat))):
        first, end = beat_of.searchsorted((ramp.first, ramp.end)).tolist()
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


def _scatter(values: Floats) -> float:
    """The deviation of values about their trend, were it normal. Sudden changes do not count."""
    bends = abs(steps(steps(values)))
    return median(bends) / (0.6745 * 6**0.5) if len(bends) else 0.0


def _means(groups: Ints, values: Floats) -> tuple[Ints, Floats]:
    """Of each of the ascending groups."""
    edges = run_edges(groups)
    return groups[edges[:-1]], np.add.reduceat(values, edges[:-1]) / steps(edges)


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
