"""How a factorised hidden Markov model is described to the engine.

A state is a node of a `Graph` in a lane. One step takes an arc of the graph and then an opening
`Move` that fits the arc's label, or stays on the node and takes a continuing move. Either way the
move names the symbol that is emitted. Every probability is a cell of one flat vector of weights.
"""

from typing import NamedTuple

from rhythmtx.core.arrays import Floats, Ints

ONE, ZERO = 0, 1
"""The two cells that open every vector of weights, and hold those constants."""

LEAST_WEIGHT = 1e-30
"""No other cell is less, so that no draw of weights can leave a sequence without a path."""

CONTINUES = -1
"""The label of a move that takes no arc."""


class Graph(NamedTuple):
    """Node `i` draws among `widths[i]` successive cells, which lead to as many successive arcs.

    Nodes may share arcs, which is what keeps a model of higher order small.
    """

    first_cells: Ints  # (nodes,)
    first_arcs: Ints  # (nodes,)
    widths: Ints  # (nodes,)
    start_cells: Ints  # (nodes,) ZERO where no path starts
    targets: Ints  # (arcs,) nodes
    labels: Ints  # (arcs,) from 0


class Moves(NamedTuple):
    """What can happen to an arc on its way to the output. A move weighs its two cells' product."""

    labels: Ints  # (moves,) an arc's label, or CONTINUES
    sources: Ints  # (moves,) lanes
    targets: Ints  # (moves,) lanes
    symbols: Ints  # (moves,) columns of the table of emissions
    cells: Ints  # (moves, 2)
    start_cells: Ints  # (lanes,) ZERO where no path starts


class Prior(NamedTuple):
    """Generic weights, and the rows of them that each sequence draws afresh from a Dirichlet.

    A cell's mean is its generic weight times the factor by which the sequence has changed its
    parent, renormalised over the row. Parents are drawn in an earlier stage than their children.
    """

    weights: Floats  # (cells,)
    rows: Ints  # (rows + 1,) the first cell of each
    stages: Ints  # (stages, 2) first row, and one past the last
    concentrations: Floats  # (rows,)
    parents: Ints  # (cells,) ONE for a cell without a parent
