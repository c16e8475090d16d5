"""The forward pass. Each state keeps the Kalman filter of the best path that reaches it."""

import math

import numpy as np

from rhythmtx.core.arrays import Floats, Ints
from rhythmtx.inference.beam import timing as beat
from rhythmtx.inference.beam.model import EIGHTH, FREE, QUARTER, Hmm, Records
from rhythmtx.inference.beam.moves import enter, go_on
from rhythmtx.inference.compiled import lean_kernel

NODE = np.dtype(
    [
        *(("tick", "i8"), ("total", "f8"), ("best", "f8"), ("came_by", "i8")),
        *((name, "i4") for name in ("state", "position", "kind")),
    ],
    align=True,
)
"""`total` is the weight of all paths to the node, and `best` that of Viterbi's."""
EDGE = np.dtype(
    [
        *((name, "i4") for name in ("source", "target", "value")),
        *(("share", "f4"), ("cut", "i2"), ("paused", "?")),
    ],
    align=True,
)
"""`share` is of the weight that reaches the target."""
OFFER = np.dtype(
    [(name, "i8") for name in ("source", "value", "tick", "position", "key", "cut", "leader")]
    + [("weight", "f8"), ("mass", "f8"), ("summed", "f8"), ("node", "i8"), ("paused", "?")],
    align=True,
)
"""A way to go on. Of those with one `key`, the `leader` is Viterbi's and holds their sum."""

EDGES_A_NODE = 3
_NARROW = 7.0  # nats behind the best of its eighth at which a state is given up
_FAINT = 1e-3  # an edge with a smaller share is not recorded


@lean_kernel
def search(
    hmm: Hmm,
    nodes: Records,
    edges: Records,
    firsts: Ints,
    offers: Records,
    filters: Floats,
    leaders: Ints,
    tops: Floats,
) -> None:
    """Fills the lattice. Node 0 is the start, and `firsts` (2, steps + 1) index the rest by step.

    The others are scratch: `filters` (2, room, FILTER_SIZE), `leaders` (keys,) all FREE, and `tops`
    (eighths,).
    """
    low, high = 0, 1
    for index in range(len(hmm.steps)):
        count = _offer_all(hmm, index, nodes, low, high, filters[index & 1], offers)
        _merge(nodes, offers, count, leaders, tops, hmm.margin)
        stop = _advance(hmm, index, nodes, low, high, filters, offers, count, tops)
        edge, last = firsts[1, index], firsts[1, index] + EDGES_A_NODE * filters.shape[1]
        for at in range(count):
            offer = offers[at]
            leader = offers[max(offer.leader, 0)]
            if offer.leader == FREE or leader.node == FREE:
                continue
            share = offer.mass / leader.summed
            if at == offer.leader:
                nodes[leader.node].came_by = edge
            elif share < _FAINT or edge + filters.shape[1] >= last:
                continue
            kept = edges[edge]
            kept.source, kept.target, kept.share = offer.source, leader.node, share
            kept.value, kept.cut, kept.paused = offer.value, offer.cut, offer.paused
            edge += 1
        low, high = high, stop
        firsts[0, index + 1], firsts[1, index + 1] = stop, edge


@lean_kernel
def _offer_all(
    hmm: Hmm, index: int, nodes: Records, low: int, high: int, filters: Floats, offers: Records
) -> int:
    step, top, count = hmm.steps[index], -np.inf, 0
    for source in range(low, high):
        top = max(top, nodes[source].total)
    for source in range(low, high):
        node, first = nodes[source], count
        leads = node.total > top - _NARROW  # what ignores the old bar is best reached from these
        if not step.opens:
            may_cut = leads and step.cut > -np.inf
            count = go_on(hmm, index, node, filters[source - low], may_cut, offers, count)
        elif leads and count + hmm.allowed.shape[1] + QUARTER < len(offers):
            count = enter(hmm, index, node, offers, count)
        for at in range(first, count):
            offers[at].source = source
    return count


@lean_kernel
def _merge(
    nodes: Records, offers: Records, count: int, leaders: Ints, tops: Floats, margin: float
) -> None:
    """Masses are shares of the best offer's. `tops` gets the greatest sum in each eighth."""
    top = -np.inf
    for at in range(count):
        top = max(top, nodes[offers[at].source].total + offers[at].weight)
    for at in range(count):
        offer = offers[at]
        behind = nodes[offer.source].total + offer.weight - top
        offer.mass, offer.summed = math.exp(behind) if behind > -margin else 0.0, 0.0
        other = offers[max(leaders[offer.key], 0)]
        better = nodes[offer.source].best + offer.weight > nodes[other.source].best + other.weight
        if offer.mass and (better or leaders[offer.key] == FREE):
            leaders[offer.key] = at
    for at in range(count):
        offer = offers[at]
        offer.leader = leaders[offer.key] if offer.mass else FREE
        offers[max(offer.leader, 0)].summed += offer.mass
    for eighth in range(len(tops)):
        tops[eighth] = 0.0
    for at in range(count):
        offer, eighth = offers[at], offers[at].position // EIGHTH
        leaders[offer.key], tops[eighth] = FREE, max(tops[eighth], offer.summed)


@lean_kernel
def _advance(
    hmm: Hmm,
    index: int,
    nodes: Records,
    low: int,
    high: int,
    filters: Floats,
    offers: Records,
    count: int,
    tops: Floats,
) -> int:
    """Makes nodes of the leaders that are near the best of their eighth; returns where they end."""
    step, timing, stop, least = hmm.steps[index], hmm.timing, high, math.exp(-_NARROW)
    kept = filters.shape[1] + 1
    while kept > filters.shape[1] - len(tops) and least < 1:
        kept = 0
        for at in range(count):
            kept += offers[at].summed > least * tops[offers[at].position // EIGHTH]
        least *= 2
    for at in range(count):
        offer = offers[at]
        offer.node = FREE
        near = offer.summed > least / 2 * tops[offer.position // EIGHTH]
        spare = stop - high < filters.shape[1] - len(tops)
        if not near or not (spare or offer.summed == tops[offer.position // EIGHTH]):
            continue
        if not spare:
            tops[offer.position // EIGHTH] = np.inf
        source, node = nodes[offer.source], nodes[stop]
        node.state, node.kind = divmod(offer.key, hmm.transitions.shape[1])
        node.tick, node.position, node.best = offer.tick, offer.position, source.best + offer.weight
        node.total = source.total + offer.weight + math.log(offer.summed / offer.mass)
        state, before = (
            filters[1 - (index & 1), stop - high],
            filters[index & 1, offer.source - low],
        )
        offer.node, stop = stop, stop + 1
        if not step.steady:
            continue
        for field in range(beat.FILTER_SIZE):
            state[field] = before[field]
        value = 0 if step.opens or offer.paused else offer.value
        if step.opens or offer.paused:
            phase = offer.tick / QUARTER * step.period if hmm.clicked else step.seconds
            beat.start(state, timing, phase, step.period if step.opens else state[beat.PERIOD])
        elif not value:
            continue
        shown = timing.on_beat if hmm.on_beat[step.bar, offer.position] else 1.0
        beat.observe(state, timing, value / QUARTER, shown, step.gap * (value > 0), step.seconds)
        beat.drift(state, timing, step.gap, step.period)
    return stop
