"""The MusicXML of a score's form: bar lines, repeat signs, endings and the starts of lines."""

from bisect import bisect_right
from itertools import pairwise

from rhythmtx.core.score import Mark, Part, Repeat, Score
from rhythmtx.writers.spacing import bar_width, opening_width

_PLAIN = Repeat()
_LINE = 2150  # tenths of a millimetre: what can be pressed between the margins of A4


def opening_barline(score: Score, at: int) -> str:
    """A repeat from the very beginning needs no sign there."""
    before, here = score.repeats.get(at - 1, _PLAIN), score.repeats.get(at, _PLAIN)
    if here.opens and at:
        signs = '<bar-style>heavy-light</bar-style><repeat direction="forward"/>'
    elif here.ending and here.ending != before.ending:
        first, last = here.ending[0], here.ending[-1]
        label = f"{first}.–{last}." if last - first > 1 else " ".join(f"{n}." for n in here.ending)
        signs = f'<ending number="{_numbers(here)}" type="start">{label}</ending>'
    else:
        return ""
    return f'<barline location="left">{signs}</barline>'


def closing_barline(score: Score, at: int) -> str:
    here, last = score.repeats.get(at, _PLAIN), at == len(score.bars) - 1
    signs = ""
    if last or here.times:
        signs = "<bar-style>light-heavy</bar-style>"
    elif score.keys[at].sharps != score.keys[at + 1].sharps:
        signs = "<bar-style>light-light</bar-style>"
    if here.ending and (here.times or len(here.ending) == 1 < here.ending[0]):
        end = "stop" if here.times or last else "discontinue"
        signs += f'<ending number="{_numbers(here)}" type="{end}"/>'
    if here.times:
        times = f' times="{here.times}"' if here.times > 2 else ""
        signs += f'<repeat direction="backward"{times}/>'
    return f'<barline location="right">{signs}</barline>' if signs else ""


def repeat_count(times: int) -> str:
    """In words, since no program prints the `times` of a repeat."""
    words = f'<words font-weight="bold">Play {times} times</words>'
    return f'<direction placement="above"><direction-type>{words}</direction-type></direction>'


def _numbers(sign: Repeat) -> str:
    return ", ".join(map(str, sign.ending))


def bar_repeat(part: Part, at: int) -> str:
    """The <measure-style> with which a run of bar-repeat signs starts or stops."""
    if (at in part.bar_repeats) == (at - 1 in part.bar_repeats):
        return ""
    sign = 'type="start">1</measure-repeat>' if at in part.bar_repeats else 'type="stop"/>'
    return f"<measure-style><measure-repeat {sign}</measure-style>"


def line_starts(score: Score) -> set[int]:
    """Indices of the bars that start a line, where lines are to follow the phrases.

    The count begins anew at each repeat and rehearsal mark. Pickups do not count, and a line takes
    one bar more rather than leave it alone on the next.
    """
    usual = score.bars_a_line
    if not usual:
        return set()
    stops = [bar.stop for bar in score.bars]
    letters = (each.tick for each in score.parts[0].directions if each.mark is Mark.REHEARSAL)
    sections = {bisect_right(stops, tick) for tick in letters}
    sections |= {at for at, sign in score.repeats.items() if sign.opens}
    sections |= {at + 1 for at, sign in score.repeats.items() if sign.times and not sign.ending}
    joined = {first + at for first, bars in score.multi_rests.items() for at in range(1, bars)}
    starts: set[int] = set()
    carried: list[int] = []
    for first, stop in pairwise(sorted({0, *sections, len(stops)})):
        bars = [at for at in range(first, stop) if at not in joined]
        whole = [at for at in bars if score.bars[at].start == score.bars[at].downbeat]
        if not carried:
            starts.add(first)
        whole = carried + whole
        carried = whole if 2 * len(whole) <= usual else []
        starts.update(whole[usual:-1:usual])
    lines = pairwise([*sorted(starts), len(stops)])
    return {at for line in lines for at in _uncrowded(score, range(*line), joined)} - {0}


def _uncrowded(score: Score, line: range, joined: set[int]) -> list[int]:
    """Its start, or those of its halves, if its bars need more room than a line has."""
    bars = [at for at in line if at not in joined]
    width = opening_width(score.keys[line.start]) + sum(bar_width(score, at) for at in bars)
    if len(bars) < 2 or width <= _LINE:
        return [line.start]
    middle = bars[(len(bars) + 1) // 2]
    halves = range(line.start, middle), range(middle, line.stop)
    return [at for half in halves for at in _uncrowded(score, half, joined)]
