"""The compiled loops: forward filter, backward trace and Gibbs sampling.

Masses are scaled probabilities. With `maximise`, sums become maxima and draws become choices of the
best, which turns the same loops into the Viterbi algorithm.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rhythmtx.core.arrays import Floats, Ints
from rhythmtx.inference.compiled import inline_kernel, kernel, lean_kernel
from rhythmtx.inference.dirichlet import draw_weights
from rhythmtx.inference.structure import ONE, Prior
from rhythmtx.inference.trellis import Indices, Trellis
from rhythmtx.inference.variates import Stream, uniform

Symbols = NDArray[np.int16]

# With LEAST_WEIGHT, this keeps every product clear of subnormal numbers, which are very slow.
LEAST_MASS = 1e-120
# A step that keeps less mass than this is done again with every symbol.
SURPRISE = 1e-4
# A loop this short costs more to set up than to run, unless the compiler knows its length.
_USUAL_WIDTH = np.uint64(8)


class Search(NamedTuple):
    """One sequence and how to search it."""

    emissions: Floats  # (steps, symbols) at most 1
    windows: Indices  # (steps, 2) the first symbol worth trying, and one past the last
    start_weights: Floats  # (states,)
    maximise: bool
    beam_width: int  # 0 keeps every state
    block: int  # how many steps' masses are held at once


class Scratch(NamedTuple):
    masses: Floats  # (block + 1, states) before each step of the block, and after the last
    checkpoints: Floats  # (blocks, states) masses at the opening of each block
    windows: Indices  # (steps, 2) as the forward filter used them
    run_weights: Floats  # (runs,)
    sources: Floats  # (sources,)
    slots: Floats  # (slots,) zero between steps
    ahead: Floats  # (states,) zero between steps
    way_totals: Floats  # (most ways in,) cumulative
    ways: Indices  # (most ways in, 2) run, feeder


@kernel
def gibbs(
    trellis: Trellis,
    prior: Prior,
    search: Search,
    scratch: Scratch,
    iterations: int,
    rng: Stream,
    starts: Ints,
    paths: Symbols,
    best_weights: Floats,
) -> float:
    """Draw paths and weights in turn, from the generic weights on. Returns the best log evidence.

    Fills `starts` (kept, draws) and `paths` (kept, draws, steps) from the last iterations, and
    `best_weights` from the iteration with the best evidence.
    """
    weights = prior.weights.copy()
    counts = np.zeros(len(weights))
    work, spare = np.empty((4, len(weights))), np.empty(len(weights), dtype=np.int64)
    best = -np.inf
    for iteration in range(iterations):
        if iteration:
            draw_weights(prior, weights, counts, rng, work, spare)
        kept = max(0, iteration - iterations + len(paths))
        evidence = _sweep(trellis, weights, search, scratch, rng, starts[kept], paths[kept], counts)
        if evidence == -np.inf:
            return evidence
        if evidence > best:
            best = evidence
            _copy(weights, best_weights)
    return best


@lean_kernel
def _sweep(
    trellis: Trellis,
    weights: Floats,
    search: Search,
    scratch: Scratch,
    rng: Stream,
    states: Ints,
    paths: Symbols,
    counts: Floats,
) -> float:
    """Filter forward, then trace each of `paths` back. Counts the cells of the first."""
    steps, blocks = len(search.emissions), len(scratch.checkpoints)
    masses, start_cells = scratch.masses, trellis.start_cells
    for state in range(len(start_cells)):
        start = weights[start_cells[state, 0]] * weights[start_cells[state, 1]]
        masses[0, state] = start * search.start_weights[state]
    for run in range(len(trellis.runs)):
        scratch.run_weights[run] = weights[trellis.runs[run, 4]] * weights[trellis.runs[run, 5]]
    if len(start_cells) == 1:
        return _sweep_one_state(trellis, weights, search, scratch, rng, paths, counts)
    evidence, held = 0.0, 0
    for block in range(blocks):
        _copy(masses[held], scratch.checkpoints[block])
        held = min(search.block, steps - block * search.block)
        evidence += _filter(trellis, weights, search, scratch, block, held)
        if evidence == -np.inf:
            return evidence
    total = 0.0
    for state in range(len(start_cells)):
        scratch.way_totals[state] = total = _join(total, masses[held, state], search.maximise)
    for draw in range(len(paths)):
        states[draw] = _pick(scratch.way_totals, len(start_cells), search.maximise, rng)
    for block in range(blocks - 1, -1, -1):
        if block < blocks - 1:
            held = search.block
            _filter(trellis, weights, search, scratch, block, held)
        _trace(trellis, weights, search, scratch, block, held, rng, states, paths, counts)
    counts[start_cells[states[0], 0]] += 1
    counts[start_cells[states[0], 1]] += 1
    return evidence


@lean_kernel
def _filter(
    trellis: Trellis, weights: Floats, search: Search, scratch: Scratch, block: int, steps: int
) -> float:
    """Fill the masses of one block. Returns its share of the log evidence."""
    fans, slot_order, runs = trellis.fans, trellis.slot_order, trellis.runs
    masses, sources, slots, ahead = scratch.masses, scratch.sources, scratch.slots, scratch.ahead
    emissions, maximise = search.emissions, search.maximise
    states, symbols = np.uint64(len(ahead)), np.uint32(len(trellis.symbol_runs) - 1)
    for state in range(states):
        masses[0, state] = sources[state] = scratch.checkpoints[block, state]
    evidence, product = 0.0, 1.0
    for row in range(steps):
        step = np.uint64(block * search.block + row)
        if maximise:  # as a constant, it leaves each loop one kind of work
            _spread(fans, sources, weights, slots, True)
        else:
            _spread(fans, sources, weights, slots, False)
        for i in range(np.uint64(len(slots))):
            sources[states + i] = slots[slot_order[i]]
            slots[slot_order[i]] = 0

        low, high = search.windows[step, 0], search.windows[step, 1]
        while True:
            for run in range(trellis.symbol_runs[low], trellis.symbol_runs[high]):
                weight = emissions[step, runs[run, 3]] * scratch.run_weights[run]
                source, target = np.uint64(runs[run, 0]), np.uint64(runs[run, 1])
                for i in range(np.uint64(runs[run, 2])):
                    mass = weight * sources[source + i]
                    ahead[target + i] = _join(ahead[target + i], mass, maximise)
            total = 0.0
            if maximise:
                for state in range(states):
                    total = max(total, ahead[state])
            else:
                for state in range(states):
                    total += ahead[state]
            if total >= SURPRISE or high - low == symbols:
                break
            low, high = np.uint32(0), symbols
            for state in range(states):
                ahead[state] = 0
        if total == 0:
            return -np.inf
        scratch.windows[step, 0], scratch.windows[step, 1] = low, high

        least = LEAST_MASS * total
        if search.beam_width:
            least = max(least, _largest(ahead, search.beam_width, scratch.way_totals))
        scale = 1 / total
        for state in range(states):
            mass = ahead[state] * scale if ahead[state] >= least else 0.0
            masses[row + 1, state] = sources[state] = mass
            ahead[state] = 0
        product *= total
        if product < 1e-20:
            evidence, product = evidence + math.log(product), 1.0
    return evidence + math.log(product)


@inline_kernel
def _spread(fans: Indices, masses: Floats, weights: Floats, slots: Floats, maximise: bool) -> None:
    for fan in range(len(fans)):
        mass = masses[fans[fan, 0]]
        if mass > 0:
            slot, cell = np.uint64(fans[fan, 1]), np.uint64(fans[fan, 2])
            if fans[fan, 3] == _USUAL_WIDTH:
                for i in range(_USUAL_WIDTH):
                    slots[slot + i] = _join(slots[slot + i], mass * weights[cell + i], maximise)
            else:
                for i in range(np.uint64(fans[fan, 3])):
                    slots[slot + i] = _join(slots[slot + i], mass * weights[cell + i], maximise)


@lean_kernel
def _trace(
    trellis: Trellis,
    weights: Floats,
    search: Search,
    scratch: Scratch,
    block: int,
    steps: int,
    rng: Stream,
    states: Ints,
    paths: Symbols,
    counts: Floats,
) -> None:
    """Take each path back through one block, from `states` at its end to `states` at its start."""
    runs, inlets, feeders = trellis.runs, trellis.inlets, trellis.feeders
    totals, ways, maximise = scratch.way_totals, scratch.ways, search.maximise
    for draw in range(len(paths)):
        state = np.uint32(states[draw])
        for back in range(steps):
            row = np.uint64(steps - 1 - back)
            step = np.uint64(block * search.block) + row
            low, high = scratch.windows[step, 0], scratch.windows[step, 1]
            found, total = 0, 0.0
            for inlet in range(trellis.state_inlets[state], trellis.state_inlets[state + 1]):
                source, symbol, run = inlets[inlet, 0], inlets[inlet, 1], inlets[inlet, 2]
                if not low <= symbol < high:
                    continue
                weight = search.emissions[step, symbol] * scratch.run_weights[run]
                first, last = trellis.source_feeders[source], trellis.source_feeders[source + 1]
                for feeder in range(first, last):
                    mass = scratch.masses[row, feeders[feeder, 0]] * weights[feeders[feeder, 1]]
                    totals[found] = total = _join(total, weight * mass, maximise)
                    ways[found, 0], ways[found, 1] = run, feeder
                    found += 1
            way = _pick(totals, found, maximise, rng)
            run, feeder = ways[way, 0], ways[way, 1]
            state = feeders[feeder, 0]
            paths[draw, step] = runs[run, 3]
            if draw == 0:
                _count(counts, runs, run, feeders[feeder, 1])
        states[draw] = state


@lean_kernel
def _sweep_one_state(
    trellis: Trellis,
    weights: Floats,
    search: Search,
    scratch: Scratch,
    rng: Stream,
    paths: Symbols,
    counts: Floats,
) -> float:
    """With a single state the steps are independent, and need no filter."""
    runs, totals, maximise = trellis.runs, scratch.way_totals, search.maximise
    arc_cells = scratch.ways[:, 0]
    for run in range(len(runs)):
        arc_cells[run] = trellis.feeders[trellis.source_feeders[runs[run, 0]], 1]
        scratch.run_weights[run] *= weights[arc_cells[run]]
    evidence, product = 0.0, scratch.masses[0, 0]
    for step in range(len(search.emissions)):
        first = np.uint64(trellis.symbol_runs[search.windows[step, 0]])
        size = np.uint64(trellis.symbol_runs[search.windows[step, 1]]) - first
        while True:
            total = 0.0
            for i in range(size):
                mass = search.emissions[step, runs[first + i, 3]] * scratch.run_weights[first + i]
                totals[i] = total = _join(total, mass, maximise)
            if total >= SURPRISE or size == len(runs):
                break
            first, size = np.uint64(0), np.uint64(len(runs))
        for draw in range(len(paths)):
            way = first + _pick(totals, size, maximise, rng)
            paths[draw, step] = runs[way, 3]
            if draw == 0:
                _count(counts, runs, way, arc_cells[way])
        product *= total
        if product < 1e-20:
            evidence, product = evidence + math.log(product), 1.0
    return evidence + math.log(product)


@inline_kernel
def _pick(totals: Floats, size: int | np.uint64, maximise: bool, rng: Stream) -> np.uint64:
    """Draw an index by its share of the running totals, or take the one that set their maximum."""
    goal = totals[size - 1] * (1.0 if maximise else uniform(rng))
    index = np.uint64(0)
    for passed in range(size):
        index += np.uint64(totals[passed] < goal)
    return index


@inline_kernel
def _count(counts: Floats, runs: Indices, run: np.uint64, arc_cell: int) -> None:
    for cell in (runs[run, 4], runs[run, 5], arc_cell):
        if cell != ONE:
            counts[cell] += 1


@lean_kernel
def _largest(masses: Floats, rank: int, spare: Floats) -> float:
    """The mass of that rank from the top, by quickselect. With too few, the least above 0."""
    size = 0
    for mass in masses:
        spare[size] = mass
        size += mass > 0
    while size > rank:
        pivot, above, level = spare[size // 2], 0, 0
        for i in range(size):
            above += spare[i] > pivot
            level += spare[i] == pivot
        if above < rank <= above + level:
            return float(pivot)
        upper, kept = rank <= above, 0
        for i in range(size):
            spare[kept] = mass = spare[i]
            kept += mass > pivot if upper else mass < pivot
        size, rank = kept, rank if upper else rank - above - level
    least = spare[0] if size else 0.0
    for i in range(size):
        least = min(least, spare[i])
    return float(least)


@inline_kernel
def _join(held: float, added: float, maximise: bool) -> float:
    return (added if added > held else held) if maximise else held + added


@inline_kernel
def _copy(source: Floats, target: Floats) -> None:
    """Slice assignment takes seconds to compile."""
    for i in range(len(source)):
        target[i] = source[i]
