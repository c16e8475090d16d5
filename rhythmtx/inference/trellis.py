"""Lays a graph and its moves out in memory so that every inner loop runs over successive numbers.

One step of the forward filter has three stages. Fans spread each state's mass over slots, a slot
being an arc in a lane. The slots are then put in order of label and target. Runs carry stretches of
them, and of the states in mid-move, to stretches of the next states.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rhythmtx.core.arrays import Ints
from rhythmtx.inference.structure import CONTINUES, ONE, ZERO, Graph, Moves

# Unsigned, so that the compiled loops need no test for negative indices and can be vectorised.
Indices = NDArray[np.uint32]


class Trellis(NamedTuple):
    """A source is a state or, numbered on from the states, a slot in its sorted order."""

    fans: Indices  # (fans, 4) state, first slot, first cell, width
    slot_order: Indices  # (slots,)
    runs: Indices  # (runs, 6) first source, first target, length, symbol, two cells; by symbol
    symbol_runs: Indices  # (symbols + 1,) where each symbol's runs begin
    inlets: Indices  # (inlets, 3) source, symbol, run; by target state
    state_inlets: Indices  # (states + 1,)
    feeders: Indices  # (feeders, 2) state, cell; by source
    source_feeders: Indices  # (sources + 1,)
    start_cells: Indices  # (states, 2)
    most_ways_in: int  # of any state, counting each feeder of each inlet


class Layout(NamedTuple):
    trellis: Trellis
    nodes: Ints  # (states,) each state's node, as the graph numbers them
    lanes: Ints  # (states,)


def lay_out(graph: Graph, moves: Moves) -> Layout:
    # With the nodes in this order, those that a lane can hold come first, and it stores no others.
    highest_label = np.full(len(graph.widths), -1)
    np.maximum.at(highest_label, graph.targets, graph.labels)
    node_order = np.argsort(-highest_label, kind="stable")
    targets = np.argsort(node_order)[graph.targets]
    lane_sizes = _lane_sizes(graph, moves, node_order, targets)
    lane_starts = _starts(lane_sizes)
    lanes, ranks = _expand(lane_sizes)
    nodes, states = node_order[ranks], len(lanes)

    opening_lanes = np.unique(moves.sources[moves.labels != CONTINUES])
    lane_slots = np.full(len(lane_sizes), -1)
    lane_slots[opening_lanes] = len(targets) * np.arange(len(opening_lanes))
    arc_order = np.lexsort((targets, graph.labels))
    slot_order = (lane_slots[opening_lanes, None] + arc_order).ravel()

    open_states = np.flatnonzero(lane_slots[lanes] >= 0)
    # The lanes of one node side by side, to read its row of weights from memory once.
    open_states = open_states[np.argsort(nodes[open_states], kind="stable")]
    open_nodes = nodes[open_states]
    first_slots = lane_slots[lanes[open_states]] + graph.first_arcs[open_nodes]
    fans = np.column_stack(
        (open_states, first_slots, graph.first_cells[open_nodes], graph.widths[open_nodes])
    )

    bands = _bands(graph.labels[arc_order], targets[arc_order])
    runs = _runs(moves, bands, lane_starts, states + lane_slots)
    inlets, state_inlets = _inlets(runs, states)
    feeders, source_feeders = _feeders(fans, slot_order, states)
    ways_in = _starts(np.diff(source_feeders)[inlets[:, 0]])[state_inlets]
    arrays = (
        fans,
        slot_order,
        runs,
        _starts(np.bincount(runs[:, 3])),
        inlets,
        state_inlets,
        feeders,
        source_feeders,
        np.column_stack((graph.start_cells[nodes], moves.start_cells[lanes])),
    )
    indices = (np.ascontiguousarray(array, dtype=np.uint32) for array in arrays)
    most_ways_in = max(int(np.diff(ways_in).max()), states)
    return Layout(Trellis._make((*indices, most_ways_in)), nodes, lanes)


def _lane_sizes(graph: Graph, moves: Moves, node_order: Ints, targets: Ints) -> Ints:
    """(lanes,) one past the last node that a path can reach in each lane."""
    last_start = np.flatnonzero(graph.start_cells[node_order] != ZERO).max()
    sizes = np.where(moves.start_cells != ZERO, last_start + 1, 0)
    label_sizes = np.zeros(graph.labels.max() + 1, dtype=np.int64)
    np.maximum.at(label_sizes, graph.labels, targets + 1)
    opens = moves.labels != CONTINUES
    np.maximum.at(sizes, moves.targets[opens], label_sizes[moves.labels[opens]])
    while (sizes[moves.targets[~opens]] < sizes[moves.sources[~opens]]).any():
        np.maximum.at(sizes, moves.targets[~opens], sizes[moves.sources[~opens]])
    return sizes


def _bands(labels: Ints, targets: Ints) -> Ints:
    """(bands, 4) label, first arc, first target and length of each stretch of adjacent targets."""
    breaks = np.flatnonzero((np.diff(labels) != 0) | (np.diff(targets) != 1)) + 1
    firsts = np.concatenate(([0], breaks))
    lengths = np.diff(firsts, append=len(labels))
    return np.column_stack((labels[firsts], firsts, targets[firsts], lengths))


def _runs(moves: Moves, bands: Ints, lane_starts: Ints, lane_sources: Ints) -> Ints:
    opening, band = np.nonzero(moves.labels[:, None] == bands[:, 0])
    continuing = np.flatnonzero(moves.labels == CONTINUES)
    from_lanes = moves.sources[continuing]
    sources = (lane_sources[moves.sources[opening]] + bands[band, 1], lane_starts[from_lanes])
    targets = (
        lane_starts[moves.targets[opening]] + bands[band, 2],
        lane_starts[moves.targets[continuing]],
    )
    lengths = (bands[band, 3], np.diff(lane_starts)[from_lanes])
    move = np.concatenate((opening, continuing))
    stretches = [np.concatenate(column) for column in (sources, targets, lengths)]
    runs = np.column_stack((*stretches, moves.symbols[move], moves.cells[move]))
    runs = runs[runs[:, 2] > 0]
    return runs[np.lexsort((runs[:, 1], runs[:, 3]))]


def _inlets(runs: Ints, states: int) -> tuple[Ints, Ints]:
    run, step = _expand(runs[:, 2])
    inlets = np.column_stack((runs[run, 0] + step, runs[run, 3], run))
    return _grouped(inlets, runs[run, 1] + step, states)


def _feeders(fans: Ints, slot_order: Ints, states: int) -> tuple[Ints, Ints]:
    fan, step = _expand(fans[:, 3])
    themselves = np.column_stack((np.arange(states), np.full(states, ONE)))
    feeders = np.concatenate((themselves, np.column_stack((fans[fan, 0], fans[fan, 2] + step))))
    slot_sources = states + np.argsort(slot_order)[fans[fan, 1] + step]
    sources = np.concatenate((np.arange(states), slot_sources))
    return _grouped(feeders, sources, states + len(slot_order))


def _grouped(rows: Ints, keys: Ints, key_count: int) -> tuple[Ints, Ints]:
    """The rows in order of key, and where each key's begin."""
    return rows[np.argsort(keys, kind="stable")], _starts(np.bincount(keys, minlength=key_count))


def _starts(sizes: Ints) -> Ints:
    return np.concatenate(([0], np.cumsum(sizes)))


def _expand(sizes: Ints) -> tuple[Ints, Ints]:
    """For each member of groups of these sizes, its group and its place there."""
    groups = np.repeat(np.arange(len(sizes)), sizes)
    return groups, np.arange(len(groups)) - _starts(sizes)[groups]
