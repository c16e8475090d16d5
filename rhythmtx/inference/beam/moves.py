"""The transitions: every way from a node of the search to the next step, with its log weight."""

import math
from typing import Any

import numpy as np

from rhythmtx.core.arrays import Floats
from rhythmtx.inference.beam import timing as beat
from rhythmtx.inference.beam.model import EIGHTH, FREE, QUARTER, SIXTEENTH, Hmm, Records
from rhythmtx.inference.compiled import inline_kernel, lean_kernel

_STRAY = -12.0  # the weight of a value that only a constraint calls for
_EARLY = 0.3  # quarters by which a new section may come before the last bar is full


@lean_kernel
def enter(hmm: Hmm, index: int, node: Any, offers: Records, count: int) -> int:
    """Offers each position at which a section may begin. Returns the new `count` of `offers`."""
    step, before = hmm.steps[index], hmm.steps[max(index - 1, 0)]
    first = int(QUARTER * step.seconds / step.period) - EIGHTH if hmm.clicked else 0
    for tick in range(max(first, 0), first + (QUARTER if hmm.clicked else hmm.bars[step.bar])):
        position, weight = (tick - step.origin) % hmm.bars[step.bar], 0.0
        if not _is_open(hmm, index, position):
            continue
        needed = (hmm.bars[before.bar] - node.position) * before.period + tick * step.period
        if hmm.clicked:
            error = step.seconds - tick / QUARTER * step.period
            weight = beat.log_density(error, hmm.timing.lateness**2 + 1e-3, hmm.timing.freedom)
        elif index and needed / QUARTER - step.gap > _EARLY * step.period:
            weight = step.cut
        _put(hmm, index, offers[count], tick, position, 0, 0, 0, False, weight)
        count += 1
    return count


@lean_kernel
def go_on(
    hmm: Hmm, index: int, node: Any, state: Floats, may_cut: bool, offers: Records, count: int
) -> int:
    """Offers each of the step's values. If none is allowed, the nearest that is must serve."""
    step, timing, moves, first = hmm.steps[index], hmm.timing, hmm.moves.shape[1], count
    bar, played = hmm.bars[step.bar], int(QUARTER * step.gap / step.period)
    # Without this cost, lateness could grow until the take sat one value off the click.
    late = hmm.clicked * (state[beat.PHASE] - node.tick / QUARTER * step.period)
    for move in range(moves + 2 * bar + 2):
        if move < moves:
            value, weight = hmm.values[index, move], float(hmm.moves[index, move])
        elif count > first:
            break
        else:
            away = (move - moves + 1) // 2
            value = (played if step.turns == FREE else min(played, bar)) + (
                away if move & 1 else -away
            )
            weight = _STRAY - 2 * abs(math.log((abs(value) + 30) / (played + 30)))
        if weight == -np.inf or value < 0:
            continue
        turns, position = divmod(node.tick + value - step.origin, bar)
        stays = value == 0 and step.position == FREE
        if not (stays or _is_open(hmm, index, position)) or step.turns not in (FREE, turns):
            continue
        kind, paused = node.kind, hmm.first_pause <= move < moves
        weight -= (late / (3 * timing.lateness)) ** 2
        if value:
            length = min(value, len(hmm.classes) - 1)
            weight += hmm.transitions[node.state, kind, hmm.classes[length]]
            kind = hmm.kinds[length]
        if value and step.steady and not paused:
            shown = timing.on_beat if hmm.on_beat[step.bar, position] else 1.0
            mean, variance = beat.expect(state, timing, value / QUARTER, shown, step.gap)
            weight += step.steady * beat.log_density(step.seconds - mean, variance, timing.freedom)
        tick = node.tick + value if hmm.clicked else position
        _put(hmm, index, offers[count], tick, position, value, kind, 0, paused, weight)
        count += 1
        cut, slot = divmod(position, EIGHTH)
        if may_cut and cut and slot < value:  # the eighth that it reaches opens a new bar
            _put(hmm, index, offers[count], slot, slot, value, kind, cut, paused, weight + step.cut)
            count += 1
    return count


@inline_kernel
def _is_open(hmm: Hmm, index: int, position: int) -> bool:
    step = hmm.steps[index]
    return bool(
        hmm.allowed[step.bar, position] if step.position == FREE else position == step.position
    )


@inline_kernel
def _put(
    hmm: Hmm,
    index: int,
    offer: Any,
    tick: int,
    position: int,
    value: int,
    kind: int,
    cut: int,
    paused: bool,
    weight: float,
) -> None:
    offer.tick, offer.position, offer.value, offer.cut, offer.paused = (
        tick,
        position,
        value,
        cut,
        paused,
    )
    offer.key = hmm.states[hmm.steps[index].bar, position] * hmm.transitions.shape[1] + kind
    offer.weight = weight + hmm.by_slot[index, hmm.slots[position % EIGHTH]]
    offer.weight += hmm.by_sixteenth[index, position // SIXTEENTH]
