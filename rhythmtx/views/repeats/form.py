"""The repeats and endings that leave the least to read, by dynamic programming from the end."""

import math
from collections import defaultdict, deque
from collections.abc import Iterator
from typing import NamedTuple

from rhythmtx.views.repeats.cells import Cells, Crossing

# What each costs a reader, in bars. So two bars that come twice are written out, and four are not.
_SIGN, _ENDINGS, _DIVIDED_BAR = 1.0, 0.5, 0.4
_CROSSINGS = {Crossing.NOTHING: 0.0, Crossing.OVERHANG: 0.4, Crossing.MUSIC: math.inf}
_TIE = 1e-4
_SHORTEST = 2  # bars; one bar that returns takes a bar-repeat sign
_LONGEST_ENDING = 4  # bars
_NEAREST = 16  # later cells of its kind at which a cell's return is looked for


class Section(NamedTuple):
    """Cells that are written once, with no jump among them."""

    first: int
    stop: int
    passes: tuple[int, ...]  # the cell at which each playing of it starts; its own is the first
    opens: bool = False  # with a repeat sign
    times: int = 0  # if it closes with one
    ending: tuple[int, ...] = ()  # the passes for which it is the ending, or begins with it


class _Repeat(NamedTuple):
    period: int  # cells
    body: int  # those of them before the first ending: all, if there is none
    times: int

    @property
    def played(self) -> int:
        """Cells up to its end, or up to its last ending."""
        return (self.times - 1) * self.period + self.body


class _Choice(NamedTuple):
    cost: float  # bars to read from a cell to the end
    repeat: _Repeat | None = None  # that begins at the cell


def find_form(cells: Cells) -> list[Section]:
    """The sections in written order."""
    count = len(cells)
    best = [_Choice(0.0)] * (count + 1)
    after_sign = list(best)  # the same where a repeat has just closed, and so divided the bar
    for at, matches in _matches(cells.kinds):
        divided = _DIVIDED_BAR * (not cells.opens_bar(at))
        plain = cells.bars(at, at + 1) + best[at + 1].cost
        # Of two foldings that are as short, the one that begins earlier follows the phrases.
        to_beat = plain + (_TIE if plain < cells.bars(at, count) - _TIE else -_TIE)
        folded = _Choice(to_beat)
        for repeat in _repeats(cells, at, matches):
            end = at + repeat.played
            cost = cells.bars(at, at + repeat.period) + _SIGN * (2 if at else 1)
            if repeat.body < repeat.period:  # no repeat may begin where the last ending does
                cost += _ENDINGS + cells.bars(end, end + 1) + best[end + 1].cost
            else:
                cost += after_sign[end].cost
            if (
                cost < folded.cost
                and (cost := cost + _cost_of_jumps(cells, at, repeat)) < folded.cost
            ):
                folded = _Choice(cost, repeat)
        if not folded.repeat:
            folded = _Choice(plain)
        after_sign[at] = folded._replace(cost=folded.cost + divided)
        best[at] = after_sign[at] if after_sign[at].cost < to_beat else _Choice(plain)
        if not at:  # a pickup divides no bar
            best[at] = folded
    return list(_sections(cells, best, after_sign))


def _matches(kinds: list[int]) -> Iterator[tuple[int, dict[int, int]]]:
    """Each cell from the last, and by period for how many cells the music from it returns."""
    later: dict[int, deque[int]] = defaultdict(lambda: deque(maxlen=_NEAREST))
    runs: dict[int, int] = {}
    for at in reversed(range(len(kinds))):
        kind = kinds[at]
        runs = {period: run + 1 for period, run in runs.items() if kinds[at + period] == kind}
        for other in later[kind]:
            if other - at not in runs:
                run = 1
                while other + run < len(kinds) and kinds[at + run] == kinds[other + run]:
                    run += 1
                runs[other - at] = run
        later[kind].append(at)
        yield at, runs


def _repeats(cells: Cells, at: int, matches: dict[int, int]) -> Iterator[_Repeat]:
    periods: list[int] = []
    for period, run in sorted(matches.items()):
        if 2 * run < period - 2 or any(
            period % shorter == 0 and period <= shorter + matches[shorter] for shorter in periods
        ):
            continue
        periods.append(period)
        if cells.bars(at, at + period) < _SHORTEST or cells.is_silent(at, at + period):
            continue
        whole, left = divmod(period + run, period)
        for times in (whole, whole - 1):  # the last pass may serve better as a new beginning
            if times > 1:
                yield _Repeat(period, period, times)
        for times, longest in ((whole + 1, left), (whole, period - 1)):
            for body in range(longest, 0, -1) if times > 1 else ():
                ending = cells.bars(at + body, at + period)
                if ending > min(_LONGEST_ENDING, cells.bars(at, at + body)):
                    break
                repeat = _Repeat(period, body, times)
                if cells.opens_bar(at + body) and at + repeat.played < len(cells):
                    yield repeat


def _cost_of_jumps(cells: Cells, at: int, repeat: _Repeat) -> float:
    starts = range(at, at + repeat.played, repeat.period)
    worst = max(cells.crossing(start + offset) for start in starts for offset in (0, repeat.body))
    return _CROSSINGS[worst]


def _sections(cells: Cells, best: list[_Choice], after_sign: list[_Choice]) -> Iterator[Section]:
    first = at = 0
    last_ending: tuple[int, ...] = ()
    while at < len(cells):
        repeat = (after_sign if at == first > 0 else best)[at].repeat
        if repeat is None:
            at += 1
            continue
        if first < at:
            yield Section(first, at, (first,), ending=last_ending)
        period, body, times = repeat
        passes = tuple(range(at, at + repeat.played, period))
        first = at + repeat.played
        if body == period:
            yield Section(at, at + body, passes, opens=True, times=times)
            at, last_ending = first, ()
        else:
            yield Section(at, at + body, passes, opens=True)
            endings = tuple(start + body for start in passes[:-1])
            yield Section(at + body, at + period, endings, times=times, ending=(*range(1, times),))
            at, last_ending = first + 1, (times,)
    # A last repeat that stops short of the bar line completes the pickup, and nothing need follow.
    completed = first == at - 1 and not cells.opens_bar(first) and cells.is_silent(first, at)
    if first < at and not completed:
        yield Section(first, at, (first,), ending=last_ending)
