"""A beam search for the fingering of a whole part.

A state is the hand: its position, the fret last stopped on each string, and how long each rings.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rhythmtx.core.arrays import Floats, Ints
from rhythmtx.tablature.necks import Neck
from rhythmtx.tablature.shapes import ANYWHERE, FINGERS, HEIGHT, SILENT, Grips

_BEAM = 64
_SHIFT, _SHIFT_A_FRET = 0.6, 0.25
_LEISURE = 0.7  # seconds in which a shift costs half
_CUT_SHORT = 3.0  # a note that should still ring
_NEW_FINGER = 0.12  # so that a broken chord keeps its shape
_OPEN_AWAY, _AWAY = 0.6, 3  # an open string for a note that lies under a hand beyond that fret
_CROSSING = 0.05  # for each string that the other hand skips
_LEFT_OUT = 25.0


class Step(NamedTuple):
    """Notes that are struck together."""

    grips: Grips
    seconds: float
    rings_until: Ints  # (pitches,) index of the first step at which each is over


class Fingering(NamedTuple):
    strings: list[list[int]]  # [step][pitch], SILENT for one that cannot be played
    cost: float


class _Hands(NamedTuple):
    frets: Ints  # (hands, strings) SILENT where no finger lies and nothing rings
    rings_until: Ints  # (hands, strings)
    positions: Ints  # (hands,)
    stopped_at: Floats  # (hands,) seconds at which a finger was last needed
    plucked: Floats  # (hands,) the mean of the strings last struck
    costs: Floats  # (hands,)


def choose_fingering(neck: Neck, steps: Sequence[Step], beam: int = _BEAM) -> Fingering:
    frets = range(neck.frets + 1)
    within = np.array([[at <= to and neck.stretch(at, to) <= 1 for to in frets] for at in frets])
    nothing, zero = np.full((1, len(neck.opens)), SILENT), np.zeros(1)
    hands = _Hands(nothing, nothing, np.array([ANYWHERE]), zero, zero, zero)
    trail: list[tuple[np.ndarray, np.ndarray]] = []
    for index, step in enumerate(steps):
        hands, came_from, grips = _advance(hands, step, index, within, beam)
        trail.append((came_from.astype(np.int16), grips.astype(np.int16)))
    strings, hand = [], 0
    for step, (sources, chosen) in zip(steps[::-1], trail[::-1], strict=True):
        strings.append(step.grips.strings[chosen[hand]].tolist())
        hand = sources[hand]
    left_out = sum(each.count(SILENT) for each in strings)
    return Fingering(strings[::-1], float(hands.costs[0]) + _LEFT_OUT * left_out)


def _advance(
    hands: _Hands, step: Step, index: int, within: np.ndarray, beam: int
) -> tuple[_Hands, Ints, Ints]:
    """The best distinct hands after `step`, cheapest first, each with its source and its grip.

    `within[position, fret]` is whether the hand reaches. Arrays are (hands, grips[, strings]).
    """
    grips, before = step.grips, hands.positions[:, None]
    stops = grips.positions != ANYWHERE
    positions = np.where(stops, grips.positions, before)
    moved = np.abs(positions - before) * (before != ANYWHERE)
    haste = 2 / (1 + np.maximum(step.seconds - hands.stopped_at, 0) / _LEISURE)
    costs = hands.costs[:, None] + grips.costs
    costs += haste[:, None] * (_SHIFT * (moved > 0) + _SHIFT_A_FRET * moved)
    under_hand = (grips.positions == before).any(axis=1) & (hands.positions > _AWAY)
    costs += (_OPEN_AWAY + HEIGHT * before) * (under_hand[:, None] & ~stops)

    struck, old = grips.frets != SILENT, hands.frets[:, None, :]
    ringing = (hands.rings_until > index)[:, None, :]
    reached = (old == 0) | within[positions[..., None], old]
    stays = ~struck & (old != SILENT) & np.where(ringing, reached, (moved == 0)[..., None])
    cut = ringing & ~stays & (old != grips.frets)
    held = np.where(struck, grips.frets, np.where(stays & ringing, old, SILENT))
    beyond_index = held > positions[..., None]
    crowded = (beyond_index.sum(axis=2) >= FINGERS) & (beyond_index & ~struck).any(axis=2)
    costs += _CUT_SHORT * (cut.sum(axis=2) + crowded)
    costs += _NEW_FINGER * ((grips.frets > 0) & (old != grips.frets)).sum(axis=2)
    plucked = struck @ np.arange(struck.shape[1]) / np.maximum(struck.sum(axis=1), 1)
    costs += _CROSSING * np.abs(plucked - hands.plucked[:, None]) * (index > 0)

    hand, grip = np.unravel_index(np.argsort(costs, None, "stable")[: 6 * beam], costs.shape)
    own_ends = np.zeros((len(struck), struck.shape[1] + 1), dtype=np.int64)  # SILENT is the spare
    own_ends[np.arange(len(struck))[:, None], grips.strings] = step.rings_until
    kept = stays[hand, grip]
    after = _Hands(
        np.where(kept, hands.frets[hand], grips.frets[grip]),
        np.where(kept, hands.rings_until[hand], own_ends[grip, :-1]),
        positions[hand, grip],
        np.where(stops[grip], step.seconds, hands.stopped_at[hand]),
        plucked[grip],
        costs[hand, grip],
    )
    # Hands that differ only in idle fingers would fill the beam, and crowd out other positions.
    ends = np.where(after.rings_until > index + 1, after.rings_until, 0)
    keys = np.column_stack([after.positions, grip, ends, after.frets * (ends > 0)])
    first = {key.tobytes(): row for row, key in reversed(list(enumerate(keys)))}
    rows = sorted(first.values())[:beam]
    return _Hands._make(column[rows] for column in after), hand[rows], grip[rows]
