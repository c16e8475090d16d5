"""A hidden Markov model whose state moves round a cycle by one of a list of distances.

The cycle is `cells` equal cells, each with the same slots. A step may also cut the cycle short, so
that the cell that it lands in becomes the first. State `slot * cells + cell` indexes every array.
"""

from typing import NamedTuple

import numpy as np

from rhythmtx.core.arrays import Floats, Ints, Singles
from rhythmtx.inference.compiled import inline_kernel, kernel, lean_kernel

FREE = -1
_FAINT_SLOT = 1e-9  # of a step's probability; paths through it are not followed


class Cycle(NamedTuple):
    """Weights are probabilities up to a factor for each step. No move leads into step 0."""

    slots: Ints  # (slots,) ticks into a cell, ascending from 0
    cell: int  # ticks
    cells: int
    emissions: Singles  # (steps, states)
    distances: Ints  # (moves,) ticks
    first_long: int  # moves from this one on are longer by the step's `offsets`
    offsets: Ints  # (steps,)
    moves: Singles  # (steps, moves)
    least: Floats  # (steps,) a move of less weight is not tried; at 0, every path is followed
    kinds: Ints  # (moves,) rows of `prior`
    prior: Floats  # (kinds, states) a factor for leaving each state by each kind of move
    cuts: Floats  # (cells,) the weight of cutting short at each cell
    cut_scale: Floats  # (steps,) a factor of those
    turns: Ints  # (steps,) how often the step must pass the start of the cycle, uncut; or FREE


class Posterior(NamedTuple):
    log_evidence: float
    states: Singles  # (steps, states)
    moves: Singles  # (steps, moves)
    cuts: Floats  # (steps,)
    usage: Floats  # (kinds, states) expected counts


class Path(NamedTuple):
    states: Ints  # (steps,)
    moves: Ints
    cuts: Ints  # the cell at which the step cut the cycle short; 0 if it did not


class _Edges(NamedTuple):
    source: Ints
    target: Ints
    move: Ints
    cut: Ints
    weight: Floats  # with the target's emission


def posterior(cycle: Cycle) -> Posterior:
    return Posterior(*_forward_backward(cycle, _slot_index(cycle), _room(cycle)))


def best_path(cycle: Cycle) -> Path:
    return Path(*_viterbi(cycle, _slot_index(cycle), _room(cycle)))


def _slot_index(cycle: Cycle) -> Ints:
    index = np.full(cycle.cell, -1)
    index[cycle.slots] = np.arange(len(cycle.slots))
    return index


def _room(cycle: Cycle) -> _Edges:
    size = 2 * cycle.emissions.shape[1] * len(cycle.distances)
    source, target, move, cut = np.empty((4, size), np.int64)
    return _Edges(source, target, move, cut, np.empty(size))


@lean_kernel
def _list_edges(cycle: Cycle, slot_index: Ints, step: int, before: Floats, edges: _Edges) -> int:
    """The ways into `step` from the states that have weight in `before`, and how many there are."""
    cells, emissions, turns = cycle.cells, cycle.emissions[step], cycle.turns[step]
    least, count = cycle.least[step], 0
    for slot in range(len(cycle.slots)):
        if before[slot * cells : (slot + 1) * cells].sum() <= _FAINT_SLOT * (least > 0):
            continue
        for move in range(len(cycle.distances)):
            weight = cycle.moves[step, move]
            if weight <= least:
                continue
            distance = cycle.distances[move] + cycle.offsets[step] * (move >= cycle.first_long)
            carry, within = divmod(cycle.slots[slot] + distance, cycle.cell)
            if slot_index[within] < 0:
                continue
            first, prior = slot_index[within] * cells, cycle.prior[cycle.kinds[move]]
            passed, cell = divmod(carry, cells)
            for source in range(slot * cells, (slot + 1) * cells):
                here = weight * prior[source]
                if turns in (FREE, passed):
                    _put(
                        edges, count, source, first + cell, move, 0, here * emissions[first + cell]
                    )
                    count += 1
                if turns == FREE and carry and cycle.cuts[cell]:
                    here *= cycle.cuts[cell] * cycle.cut_scale[step] * emissions[first]
                    _put(edges, count, source, first, move, cell, here)
                    count += 1
                cell += 1
                if cell == cells:
                    passed, cell = passed + 1, 0
    return count


@inline_kernel
def _put(
    edges: _Edges, edge: int, source: int, target: int, move: int, cut: int, weight: float
) -> None:
    at = np.uint64(edge)
    edges.source[at], edges.target[at], edges.move[at] = source, target, move
    edges.cut[at], edges.weight[at] = cut, weight


@kernel
def _forward_backward(
    cycle: Cycle, slot_index: Ints, edges: _Edges
) -> tuple[float, Singles, Singles, Floats, Floats]:
    steps, states = cycle.emissions.shape
    forward, scales = np.zeros((steps, states)), np.empty(steps)
    for step in range(steps):
        row, before = forward[step], forward[step - 1]
        if step == 0:
            for state in range(states):
                row[state] = cycle.emissions[0, state]
        else:
            for edge in range(_list_edges(cycle, slot_index, step, before, edges)):
                row[edges.target[edge]] += before[edges.source[edge]] * edges.weight[edge]
        scales[step] = row.sum()
        for state in range(states):
            row[state] /= scales[step]
    of_state, of_move = (
        np.zeros((steps, states), np.float32),
        np.zeros(cycle.moves.shape, np.float32),
    )
    cuts, usage, backward = np.zeros(steps), np.zeros(cycle.prior.shape), np.ones(states)
    for step in range(steps - 1, -1, -1):
        for state in range(states):
            of_state[step, state] = forward[step, state] * backward[state]
        if step == 0:
            break
        earlier, before = np.zeros(states), forward[step - 1]
        for edge in range(_list_edges(cycle, slot_index, step, before, edges)):
            source, move = edges.source[edge], edges.move[edge]
            onward = edges.weight[edge] * backward[edges.target[edge]] / scales[step]
            earlier[source] += onward
            share = before[source] * onward
            if share > 1e-9:
                of_move[step, move] += share
                usage[cycle.kinds[move], source] += share
                cuts[step] += share * (edges.cut[edge] > 0)
        for state in range(states):
            backward[state] = earlier[state] * (before[state] > 0)
    return np.log(scales).sum(), of_state, of_move, cuts, usage


@kernel
def _viterbi(cycle: Cycle, slot_index: Ints, edges: _Edges) -> tuple[Ints, Ints, Ints]:
    steps, states = cycle.emissions.shape
    came_by = np.zeros((steps, states, 3), np.int16)
    best, top = np.zeros(states), 0
    for step in range(steps):
        row = np.zeros(states)
        if step == 0:
            for state in range(states):
                row[state] = cycle.emissions[0, state]
        else:
            for edge in range(_list_edges(cycle, slot_index, step, best, edges)):
                source, target = edges.source[edge], edges.target[edge]
                weight = best[source] * edges.weight[edge]
                if weight > row[target]:
                    row[target], way = weight, came_by[step, target]
                    way[0], way[1], way[2] = source, edges.move[edge], edges.cut[edge]
        for state in range(states):
            top = state if row[state] > row[top] else top
        for state in range(states):
            best[state] = row[state] / row[top]
    path = np.zeros((3, steps), np.int64)
    for step in range(steps - 1, -1, -1):
        way = came_by[step, top]
        path[0, step], path[1, step], path[2, step], top = top, way[1], way[2], way[0]
    return path[0], path[1], path[2]
