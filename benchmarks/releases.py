"""Measures how pianists hold their notes, and prints training/notation/releases.py's tables.

python benchmarks/releases.py ../shared/takes/concert-free
"""

import sys
from pathlib import Path
from statistics import NormalDist

import numpy as np
from true_rhythm import read_graded_take

from rhythmtx.core.arrays import Floats
from rhythmtx.notation.played import Played
from rhythmtx.training.notation.releases import DEVIATIONS, SECONDS, circumstances, kinships


def measure(take: Path) -> Floats:
    """A row for each written note: seconds, share held, pedalled, 6 kinships, circumstances."""
    performance, rhythm, written = read_graded_take(take)
    notes = Played.on_grid(performance, rhythm, rhythm.resolution)
    notes = notes.keep((written.lengths > 0) & (notes.held > 0)).ordered()
    ends, places = notes.start + written.lengths[notes.index], written.places[notes.index]
    staves = written.staves[notes.index].clip(0, 1)
    times = np.add.reduceat(notes.struck, notes.edges[:-1]) / np.diff(notes.edges)
    seconds = np.interp(ends, notes.positions, times) - times[notes.slice_of]
    presses = np.array(performance.pedals).reshape(-1, 3)[:, 1:].ravel()
    pedalled = np.searchsorted(presses, notes.struck + 0.7 * seconds) % 2
    table = np.column_stack(
        [
            seconds,
            notes.held / np.maximum(seconds, 1e-3),
            pedalled,
            kinships(notes, ends, staves, places).T,
            circumstances(notes, ends, staves),
        ]
    )
    return np.asarray(table[seconds > 0.04])


def main(folder: Path) -> None:
    takes = [measure(take) for take in sorted(folder.glob("*.mid"))]
    table = np.vstack(takes)
    seconds, shares, pedalled = table[:, :3].T
    take = np.repeat(np.arange(len(takes)), [len(rows) for rows in takes])
    kin = table[:, 3:9].T.astype(np.int64) + take * len(table)
    row_of = abs(np.log(seconds)[:, None] - np.log(SECONDS)).argmin(axis=1)
    normal = NormalDist()
    fullness = np.zeros(len(table))
    quantiles = np.zeros((2, len(SECONDS), len(DEVIATIONS)))
    for pedal, row in np.ndindex(2, len(SECONDS)):
        cell = (pedalled == pedal) & (row_of == row)
        quantiles[pedal, row] = np.quantile(shares[cell], list(map(normal.cdf, DEVIATIONS)))
        ranks = (shares[cell].argsort().argsort() + 0.5) / cell.sum()
        fullness[cell] = list(map(normal.inv_cdf, ranks))
    facts = np.column_stack([np.ones(len(table)), table[:, 9:]])
    effects = np.linalg.lstsq(facts, fullness, rcond=None)[0]
    rest = fullness - facts @ effects
    # The covariance of two notes is the sum of the variances of the groups that they share.
    rng = np.random.default_rng(0)
    one = rng.integers(len(table), size=4_000_000)
    other = (one + np.exp(rng.uniform(-1, 7, len(one))).astype(np.int64)) % len(table)
    shared = (kin[:, one] == kin[:, other]).T.astype(np.float64)
    variances = np.linalg.lstsq(shared, rest[one] * rest[other], rcond=None)[0]
    print("_SHARES =", quantiles.round(2).tolist())
    print("_EFFECTS =", tuple(effects.round(2).tolist()))
    print("_SPREADS =", tuple(np.sqrt(variances.clip(0)).round(2).tolist()))


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
