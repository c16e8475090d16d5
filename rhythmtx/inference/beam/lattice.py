"""The paths that a search kept, their posterior, and the one that is right most often."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rhythmtx.core.arrays import Floats, Ints, Singles
from rhythmtx.inference.compiled import kernel


class Lattice(NamedTuple):
    first_node: Ints  # (groups + 1,) group n owns nodes first_node[n]:first_node[n + 1]
    place: NDArray[np.int32]  # (nodes,)
    history: NDArray[np.int32]  # (nodes,) see piece_prior.Steps
    total: Floats  # (nodes,) log weight of all paths to the node
    first_edge: Ints  # (groups + 1,) likewise for the edges that lead to group n
    source: NDArray[np.int32]  # (edges,)
    target: NDArray[np.int32]  # (edges,)
    value: NDArray[np.int32]  # (edges,) ticks
    share: Singles  # (edges,) of the weight that reaches the target


def log_evidence(lattice: Lattice) -> float:
    return float(np.logaddexp.reduce(lattice.total[slice(*lattice.first_node[-2:])]))


@kernel
def edge_posteriors(lattice: Lattice, evidence: float) -> Floats:
    """(edges,) the probability that the path takes each edge."""
    through = np.zeros(lattice.first_node[-1])
    for node in range(lattice.first_node[-2], lattice.first_node[-1]):
        through[node] = np.exp(lattice.total[node] - evidence)
    posteriors = np.zeros(lattice.first_edge[-1])
    for group in range(len(lattice.first_edge) - 2, 0, -1):
        low, high = lattice.first_edge[group], lattice.first_edge[group + 1]
        mass = 0.0  # under 1, since faint edges were not kept
        for edge in range(low, high):
            posteriors[edge] = through[lattice.target[edge]] * lattice.share[edge]
            mass += posteriors[edge]
        for edge in range(low, high):
            posteriors[edge] /= mass
            through[lattice.source[edge]] += posteriors[edge]
    return posteriors


@kernel
def best_path(
    lattice: Lattice, posteriors: Floats, places: int, width: int
) -> tuple[int, Ints, Singles]:
    """The path with the greatest summed marginals of values and places.

    Returns its first node, its values (groups,), and the marginals (groups, width).
    """
    groups, longest = len(lattice.first_node) - 1, width - 1
    of_value = np.zeros((groups, width), np.float32)
    gain = np.zeros(lattice.first_node[-1])
    came_by = np.zeros(lattice.first_node[-1], np.int64)
    for group in range(1, groups):
        of_place = np.zeros(places)
        low, high = lattice.first_edge[group], lattice.first_edge[group + 1]
        for edge in range(low, high):
            of_value[group, min(lattice.value[edge], longest)] += posteriors[edge]
            of_place[lattice.place[lattice.target[edge]]] += posteriors[edge]
        for edge in range(low, high):
            target = lattice.target[edge]
            # The edge's own posterior settles what the marginals cannot: a very long value.
            score = 1 + gain[lattice.source[edge]] + 0.01 * posteriors[edge]
            score += of_value[group, min(lattice.value[edge], longest)]
            score += of_place[lattice.place[target]]
            if score > gain[target]:
                gain[target], came_by[target] = score, edge
    node = lattice.first_node[-2]
    for last in range(node, lattice.first_node[-1]):
        if (gain[last], lattice.total[last]) > (gain[node], lattice.total[node]):
            node = last
    values = np.zeros(groups, np.int64)
    for group in range(groups - 1, 0, -1):
        values[group], node = lattice.value[came_by[node]], lattice.source[came_by[node]]
    return node, values, of_value
