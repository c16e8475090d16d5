"""The three families as graphs. An arc is a note, labelled with its value in ticks less one.

A graph's cells are those of the model's `path_tallies`, flattened, after the two constants.
"""

from typing import NamedTuple

import numpy as np

from rhythmtx.core.arrays import Ints
from rhythmtx.inference.structure import ONE, ZERO, Graph
from rhythmtx.markov.registry import Model

FIRST_CELL = 2


class Family(NamedTuple):
    graph: Graph
    positions: Ints  # (nodes,) in the bar; 0 for note values, which know no bar lines
    cells: int  # one past the last


def family_graph(model: Model, bar: int) -> Family:
    if model.family == "Pat":
        # As in the published figures, which differ here from the paper's equation.
        return _patterns(model.order, bar, wrap=model.modified)
    return _histories(model.order, bar, metrical=model.family == "Met")


def _histories(order: int, bar: int, metrical: bool) -> Family:
    """A node is the last few symbols, as the digits of a number; shorter ones open the piece."""
    shortest = int(metrical)  # a value is the step from one position to the next
    node_lengths = range(shortest, max(order, shortest) + 1)
    arc_lengths = range(shortest + 1, max(order, shortest + 1) + 1)
    first_node, first_arc = _offsets(node_lengths, bar), _offsets(arc_lengths, bar)
    first_cell = _offsets(range(1, order + 2), bar)

    cells, arcs, positions, starts = [], [], [], []
    for length in node_lengths:
        history = np.arange(bar**length)
        context, arc_length = min(length, order), min(length + 1, arc_lengths[-1])
        cells.append(FIRST_CELL + first_cell[context + 1] + history % bar**context * bar)
        arcs.append(first_arc[arc_length] + history % bar ** (arc_length - 1) * bar)
        positions.append(history % bar * metrical)
        opening = FIRST_CELL + history if metrical else np.array([ONE])
        starts.append(opening if length == shortest else np.full(len(history), ZERO))
    targets, labels = [], []
    for length in arc_lengths:
        history, kept = np.arange(bar**length), min(length, node_lengths[-1])
        targets.append(first_node[kept] + history % bar**kept)
        labels.append((history - history // bar - 1) % bar if metrical else history % bar)

    widths = [np.full(len(row), bar) for row in cells]
    graph = Graph(*map(np.concatenate, (cells, arcs, widths, starts, targets, labels)))
    last_cell = FIRST_CELL + first_cell[order + 1] + bar ** (order + 1)
    return Family(graph, np.concatenate(positions), last_cell)


def _offsets(lengths: range, bar: int) -> dict[int, int]:
    """Where the histories of each length begin, when the shortest come first."""
    return {length: sum(bar**other for other in lengths if other < length) for length in lengths}


def _patterns(order: int, bar: int, wrap: bool) -> Family:
    """A node is an onset of a pattern. Patterns that end alike share their arcs to the next bar."""
    count = 2**bar - 1
    patterns, positions = np.nonzero(np.arange(1, count + 1)[:, None] >> np.arange(bar) & 1)
    is_first = np.diff(patterns, prepend=-1) > 0
    is_last = np.roll(is_first, -1)
    firsts, inner = np.flatnonzero(is_first), np.flatnonzero(~is_last)

    crossings = positions[firsts] + bar - np.arange(bar)[:, None] - 1  # (last position, pattern)
    graph = Graph(
        first_cells=np.where(is_last, FIRST_CELL + order * (patterns + 1) * count, ONE),
        first_arcs=np.where(is_last, len(inner) + positions * count, np.cumsum(~is_last) - 1),
        widths=np.where(is_last, count, 1),
        start_cells=np.where(is_first, FIRST_CELL + patterns, ZERO),
        targets=np.concatenate((inner + 1, np.tile(firsts, bar))),
        labels=np.concatenate(
            (np.diff(positions)[inner] - 1, (crossings % bar if wrap else crossings).ravel())
        ),
    )
    return Family(graph, positions, FIRST_CELL + count + order * count**2)
