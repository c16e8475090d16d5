"""Dense HMMs written out state by state from the equations of the paper's supplement.

Nothing here comes from the engine: only the trained tables are shared.
"""

import itertools
from collections import Counter
from math import lgamma

import numpy as np

from rhythmtx.markov.grid import TatumGrid
from rhythmtx.markov.parameters import count_parameters, path_tallies
from rhythmtx.markov.registry import MODELS

UNMODIFIED = 0.9


def random_parameters(bar, seed=0):
    rng = np.random.default_rng(seed)
    pieces = [np.cumsum(rng.integers(1, bar + 1, 12)) for _ in range(6)]
    return count_parameters(pieces, TatumGrid(1, bar), MODELS.values())


class Dense:
    """A factor is (row, outcome). `rows[row][outcome]` is its generic probability."""

    def __init__(self, model, parameters):
        self.model, self.bar = model, parameters.grid.bar
        self.rows = {}
        for order, tally in enumerate(path_tallies(model)):
            table = parameters.table(tally)
            for history in np.ndindex(table.shape[:-1]):
                self.rows[order, history] = dict(enumerate(table[history]))
        self.shifts = range(1 - self.bar, self.bar) if model.shifts else [0]
        others = 2 * self.bar - 2
        self.rows["xi"] = {s: (1 - UNMODIFIED) / others if s else UNMODIFIED for s in self.shifts}
        for r in range(1, self.bar + 1):
            splits = {(q, r - q): (1 - UNMODIFIED) / (r - 1) for q in range(1, r)}
            self.rows["zeta", r] = {(r,): UNMODIFIED if splits else 1.0} | splits
        self.patterns = [
            [p for p in range(self.bar) if mask >> p & 1] for mask in range(1, 2**self.bar)
        ]

    def _factor(self, history, symbol):
        history = history[max(0, len(history) - self.model.order) :]
        return (len(history), history), symbol

    def _base_starts(self):
        """(node, position, factors)"""
        if self.model.family == "Note":
            return [((), None, [])]
        if self.model.family == "Met":
            return [((b,), b, [self._factor((), b)]) for b in range(self.bar)]
        return [((k, 0), p[0], [self._factor((), k)]) for k, p in enumerate(self.patterns)]

    def _base_steps(self, node):
        """(node, value, factors)"""
        bar, memory = self.bar, max(self.model.order, 1)
        if self.model.family != "Pat":
            for x in range(bar):
                value = x + 1
                if self.model.family == "Met":
                    value = x - node[-1] if node[-1] < x else x - node[-1] + bar
                yield (*node, x)[-memory:], value, [self._factor(node, x)]
            return
        k, i = node
        here = self.patterns[k]
        if i + 1 < len(here):
            yield (k, i + 1), here[i + 1] - here[i], []
            return
        for other, there in enumerate(self.patterns):
            value = there[0] - here[i] + bar
            if self.model.modified and value > bar:
                value -= bar
            yield (other, 0), value, [self._factor((k,), other)]

    def starts(self):
        """(state, position, factors). A state is (node, h, g, s)."""
        for (node, position, factors), s in itertools.product(self._base_starts(), self.shifts):
            played = None if position is None else (position + s) % self.bar
            yield (node, (), 0, s), played, factors + [("xi", s)] * self.model.shifts

    def steps(self, state):
        """(state, played value, factors)"""
        node, h, g, before = state
        if g < len(h):
            options = [(node, h, g + 1, [])]
        else:
            options = [
                (to, parts, 1, factors + [(("zeta", r), parts)] * self.model.divisions)
                for to, r, factors in self._base_steps(node)
                for parts in (self.rows["zeta", r] if self.model.divisions else [(r,)])
            ]
        for (to, parts, index, factors), s in itertools.product(options, self.shifts):
            q = parts[index - 1]
            if -q < s <= q and q + s - before > 0:
                shifted = factors + [("xi", s)] * self.model.shifts
                yield (to, parts, index, s), q + s - before, shifted

    def probability(self, factors):
        return np.prod([self.rows[row][outcome] for row, outcome in factors])

    def collapsed(self, factors, alpha):
        """The probability of these factors together, with every row drawn from its Dirichlet."""
        uses, log = Counter(factors), 0.0
        for (row, outcome), count in uses.items():
            shape = alpha * self.rows[row][outcome]
            log += lgamma(shape + count) - lgamma(shape)
        for count in Counter(row for row, _ in factors).values():
            log -= lgamma(alpha + count) - lgamma(alpha)
        return np.exp(log)

    def solve(self, likelihoods):
        """The evidence, and the best path's probability and values."""
        sums, bests, steps = Counter(), {}, {}
        for state, _, factors in self.starts():
            sums[state] = self.probability(factors)
            bests[state] = (sums[state], ())
        for row in likelihoods:
            next_sums, next_bests = Counter(), {}
            for state, (best, values) in bests.items():
                if state not in steps:
                    steps[state] = [(to, v, self.probability(f)) for to, v, f in self.steps(state)]
                for to, value, probability in steps[state]:
                    weight = probability * row[value - 1]
                    next_sums[to] += sums[state] * weight
                    if best * weight > next_bests.get(to, (-1,))[0]:
                        next_bests[to] = (best * weight, (*values, value))
            sums, bests = next_sums, next_bests
        return sums.total(), *max(bests.values())

    def paths(self, length):
        """Every path of so many notes, as (start position, values, factors)."""
        paths = [(state, position, (), factors) for state, position, factors in self.starts()]
        for _ in range(length):
            paths = [
                (to, position, (*values, value), factors + more)
                for state, position, values, factors in paths
                for to, value, more in self.steps(state)
            ]
        return [path[1:] for path in paths]
