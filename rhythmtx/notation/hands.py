"""Shares a keyboard part between the hands.

A beam search cuts each slice in two. A hand pays for stretching, for moving (more when it has
little time), for crossing the other, and for straying from its side of the keyboard.
"""

from operator import itemgetter
from typing import NamedTuple

from rhythmtx.notation.draft import Slice

_BEAM = 6
_HOPELESS = 12.0  # a path or a cut this much dearer than the best is dropped
_MIDDLE = 60
_REACH = 12  # semitones that any hand spans
_MEMORY = 0.7  # how much of its resting place a hand keeps at each move

# Costs per semitone.
_STRETCH = 2.0
_HELD_STRETCH = 1.0
_LEAP = 0.02
_DRIFT = 0.14
_CROSSING = 0.4
_WRONG_SIDE = 0.18
_SPLIT_CLOSE = 0.3  # under a fifth between hands that play together

# Other costs.
_CROWDING = 0.8  # per note beyond two
_BUSY = 1.5  # for playing while still holding
_HANDOVER = 1.5  # for passing a line to the other hand
_DROPPING_OUT = 0.5  # for falling silent while the other hand takes a chord
_NEW_SHAPE = 0.5  # per note more or fewer than the hand played last
_UNEVEN = 1.0  # for outer notes that are held for unlike times


class _Hand(NamedTuple):
    home: float  # a running mean of its pitches
    low: int  # of the notes it played last
    high: int
    struck: float  # seconds
    lifted: float
    size: int


class _Grip(NamedTuple):
    """Notes that one hand might take, and the cost that does not depend on the past."""

    cost: float
    low: int
    high: int
    lifted: float
    size: int


_Trail = tuple[int, "_Trail"] | None  # the cuts made, the newest first
_Path = tuple[float, _Hand, _Hand, _Trail]  # cost, left, right


def split_at(slices: list[Slice], pitch: int) -> list[list[Slice]]:
    """The upper and the lower staff, when `pitch` is the lowest of the upper."""
    return _cut(slices, [sum(note.pitch < pitch for note in notes) for notes in slices])


def split_hands(slices: list[Slice]) -> list[list[Slice]]:
    """The right hand's slices and the left's."""
    long_ago = slices[0][0].struck - 10
    left, right = (_Hand(home, home, home, long_ago, long_ago, 1) for home in (50, 69))
    paths: list[_Path] = [(0.0, left, right, None)]
    for notes in slices:
        now = notes[0].struck
        grown = []
        for cut, base, lower, upper in _cuts(notes):
            for cost, left, right, trail in paths:
                cost += base
                if lower and not upper:
                    cost += _alone(right, left, lower, now)
                elif upper and not lower:
                    cost += _alone(left, right, upper, now)
                if lower:
                    moving, left = _move(left, lower, now)
                    cost += moving
                if upper:
                    moving, right = _move(right, upper, now)
                    cost += moving
                if left.high >= right.low and abs(left.struck - right.struck) < 1:
                    cost += _CROSSING * (left.high - right.low + 1)
                grown.append((cost, left, right, (cut, trail)))
        grown.sort(key=itemgetter(0))
        distinct: dict[object, _Path] = {}
        for path in grown:
            if len(distinct) == _BEAM or path[0] > grown[0][0] + _HOPELESS:
                break
            distinct.setdefault((path[1][1:4], path[2][1:4]), path)
        paths = list(distinct.values())
    cuts = []
    trail = paths[0][3]
    while trail:
        cut, trail = trail
        cuts.append(cut)
    return _cut(slices, cuts[::-1])


def _cut(slices: list[Slice], cuts: list[int]) -> list[list[Slice]]:
    pairs = list(zip(slices, cuts, strict=True))
    return [
        [notes[cut:] for notes, cut in pairs if cut < len(notes)],
        [notes[:cut] for notes, cut in pairs if cut],
    ]


def _cuts(notes: Slice) -> list[tuple[int, float, _Grip | None, _Grip | None]]:
    """Each likely (notes in the left hand, cost, left grip, right grip)."""
    options = []
    for cut in range(len(notes) + 1):
        lower, upper = _grip(notes[:cut], -1), _grip(notes[cut:], 1)
        cost = (lower.cost if lower else 0) + (upper.cost if upper else 0)
        if lower and upper:
            cost += _SPLIT_CLOSE * max(0, 7 - (upper.low - lower.high))
        options.append((cut, cost, lower, upper))
    options.sort(key=itemgetter(1))
    return [option for option in options[:4] if option[1] <= options[0][1] + _HOPELESS]


def _grip(notes: Slice, side: int) -> _Grip | None:
    if not notes:
        return None
    low, high = notes[0], notes[-1]
    outer = high if side > 0 else low
    cost = (
        _STRETCH * max(0, high.pitch - low.pitch - _REACH)
        + _CROWDING * max(0, len(notes) - 2)
        + _WRONG_SIDE * max(0, side * (2 * _MIDDLE - low.pitch - high.pitch) / 2)
    )
    if low.held > 1.8 * high.held or high.held > 1.8 * low.held:
        cost += _UNEVEN
    return _Grip(cost, low.pitch, high.pitch, outer.struck + outer.held, len(notes))


def _move(hand: _Hand, grip: _Grip, now: float) -> tuple[float, _Hand]:
    home, was_low, was_high, struck, lifted, was_size = hand
    _, low, high, lifts, size = grip
    centre = (low + high) / 2
    leap = abs(centre - (was_low + was_high) / 2)
    haste = _haste(now - struck)
    cost = _LEAP * leap * haste + _DRIFT * abs(centre - home)
    cost += _NEW_SHAPE * abs(size - was_size) * haste
    if lifted > now + 0.12:  # longer than legato overlaps
        cost += _BUSY + _HELD_STRETCH * max(0, high - was_low - _REACH, was_high - low - _REACH)
    return cost, _Hand(centre + _MEMORY * (home - centre), low, high, now, lifts, size)


def _alone(resting: _Hand, playing: _Hand, grip: _Grip, now: float) -> float:
    """The cost of one hand playing what may be the next note of the other's line."""
    if resting.struck < playing.struck:
        return 0.0
    nearness = max(0.0, 1 - abs(grip.high - resting.high) / (2 * _REACH))
    price = _HANDOVER * nearness * (resting.struck > playing.struck)
    if grip.size > playing.size:
        price += _DROPPING_OUT
    return price * _haste(now - resting.struck)


def _haste(seconds: float) -> float:
    """How much dearer a change is for having only `seconds`: 1 at about a moderate quarter."""
    return 0.5 + 0.3 / (abs(seconds) + 0.05)
