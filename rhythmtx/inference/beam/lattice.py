"""Decodes the model: a forward search, and then a backward pass over the lattice that it leaves."""

import numpy as np

from rhythmtx.core.arrays import Floats, Ints
from rhythmtx.inference.beam.model import EIGHTH, FREE, QUARTER, Decoded, Edges, Hmm, Records
from rhythmtx.inference.beam.search import EDGE, EDGES_A_NODE, NODE, OFFER, search
from rhythmtx.inference.beam.timing import FILTER_SIZE
from rhythmtx.inference.compiled import lean_kernel

_WIDTH = 64  # nodes a step, besides the best of each eighth
_NEGLIGIBLE = 2e-3


def decode(hmm: Hmm) -> Decoded:
    steps, longest = len(hmm.steps), int(hmm.bars.max())
    tops = np.empty(-(-longest // EIGHTH))
    room = _WIDTH + len(tops)
    # Sized for the worst case; pages that are never written cost no memory.
    nodes, edges = np.empty(1 + steps * room, NODE), np.empty(steps * room * EDGES_A_NODE, EDGE)
    nodes[0] = 0
    firsts = np.zeros((2, steps + 1), dtype=np.int64)
    firsts[0, 0] = 1
    offers = np.empty(2 * room * (hmm.moves.shape[1] + 1) + 4 * longest + QUARTER, OFFER)
    leaders = np.full(hmm.transitions.shape[0] * hmm.transitions.shape[1], FREE)
    search(hmm, nodes, edges, firsts, offers, np.zeros((2, room, FILTER_SIZE)), leaders, tops)

    low, high = firsts[0, -2:]
    evidence = float(np.logaddexp.reduce(nodes["total"][low:high]))
    through, path = np.zeros(high), np.empty(steps, dtype=np.int64)
    through[low:] = np.exp(nodes["total"][low:high] - evidence)
    _backward(nodes, edges, firsts[1], through, low + int(nodes["best"][low:high].argmax()), path)

    def described(chosen: Ints) -> Edges:
        these = edges[chosen]
        source, target = nodes[these["source"]], nodes[these["target"]]
        columns = (
            source["state"],
            source["kind"],
            these["value"],
            target["position"],
            these["cut"],
        )
        state, kind, value, position, cut = (column.astype(np.int64) for column in columns)
        step = np.searchsorted(firsts[1], chosen, side="right") - 1
        posterior = these["share"].astype(np.float64)
        return Edges(step, state, kind, value, position, cut, these["paused"].copy(), posterior)

    likely = np.flatnonzero(edges["share"][: firsts[1, -1]] > _NEGLIGIBLE)
    first_tick = int(nodes["tick"][edges["target"][path[0]]])
    return Decoded(described(path), described(likely), evidence, first_tick)


@lean_kernel
def _backward(
    nodes: Records, edges: Records, firsts: Ints, through: Floats, node: int, path: Ints
) -> None:
    """Turns each edge's share into its posterior, and traces `path` back from the last `node`."""
    for step in range(len(path) - 1, -1, -1):
        mass = 0.0  # under 1, since faint edges were not kept
        for at in range(firsts[step], firsts[step + 1]):
            mass += through[edges[at].target] * edges[at].share
        for at in range(firsts[step], firsts[step + 1]):
            edge = edges[at]
            posterior = through[edge.target] * edge.share / mass
            through[edge.source] += posterior
            edge.share = posterior
        path[step] = nodes[node].came_by
        node = edges[path[step]].source
