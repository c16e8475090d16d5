"""Names the chord in each frame.

One small network hears the piece twelve times, once from each root, so that what it learns in one
key holds in all. The Viterbi path through its answers changes chord where it hears a change.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rhythmtx.core.arrays import Floats, Ints, Singles
from rhythmtx.core.harmony import NO_CHORD, ChordSymbol, parse_symbol
from rhythmtx.harmony.chroma import ABOVE_ROOT, chroma
from rhythmtx.harmony.networks import shipped_networks
from rhythmtx.harmony.notes import OFFBEAT, Frames, Notes
from rhythmtx.inference.softmax import log_softmax
from rhythmtx.inference.switching import cheapest_run

_SUFFIXES = "M m dim aug sus2 sus4 5 6 m6 7 maj7 m7 mM7 m7b5 dim7 aug7 7sus4"
QUALITIES = tuple(parse_symbol(f"C{suffix}") for suffix in _SUFFIXES.split())
"""The chords that are told apart, each on C."""

NO_HARMONY = 12 * len(QUALITIES)
"""The state after those of the chords, which are `root * len(QUALITIES) + quality`."""

# A root's outputs: one for each quality, and then these.
IS_BASS, IS_SILENT, IS_CHANGE = range(len(QUALITIES), len(QUALITIES) + 3)
OUTPUTS = IS_CHANGE + 1

# In nats; chosen on the fitting half of the takes.
_CHANGE = 1.0  # for any change, beyond the network's own surprise at it
_OFFBEAT = 1.5  # more for one between two beats
_INVERSION = 0.3  # a frame, for a bass other than the root
_NEW_BASS = 3.0  # for another bass under the same chord, beyond the price of a change

_BREAK = 4.0  # quarters


class Change(NamedTuple):
    """A chord and where it sets in."""

    quarters: float
    symbol: ChordSymbol


def find_chords(notes: Notes, frames: Frames) -> list[Change]:
    """Their roots are not yet spelled by the key."""
    features, network = chroma(notes, frames), shipped_networks()["chords"]
    logits = np.stack([network(features.from_root(root)) for root in range(12)], axis=1)
    return list(_without_breaks(list(decode(logits, frames)), float(notes.start.max())))


def _without_breaks(changes: list[Change], last_note: float) -> Iterator[Change]:
    """A short break, a pickup and the silence at the end need no N.C."""
    stops = [*(change.quarters for change in changes[1:]), last_note]
    for change, stop in zip(changes, stops, strict=True):
        if change.symbol != NO_CHORD or stop - change.quarters > _BREAK:
            yield change


def decode(logits: Singles, frames: Frames) -> Iterator[Change]:
    """`logits` is (frames, roots, outputs)."""
    scores = logits.astype(np.float64)
    chords = scores[:, :, :IS_BASS].reshape(len(frames), -1)
    costs = -log_softmax(np.column_stack([chords, scores[:, :, IS_SILENT].mean(axis=1)]))
    surprise = np.logaddexp(0, -scores[:, :, IS_CHANGE].mean(axis=1))
    prices = surprise + _CHANGE + _OFFBEAT * (frames.weakness == OFFBEAT)
    states = np.array(cheapest_run(costs, prices))
    bass_costs = -log_softmax(scores[:, :, IS_BASS])
    for first, stop in _runs(states):
        if states[first] == NO_HARMONY:
            yield Change(float(frames.edges[first]), NO_CHORD)
            continue
        root, quality = divmod(int(states[first]), len(QUALITIES))
        basses = _basses(bass_costs[first:stop, ABOVE_ROOT[root]], prices[first:stop])
        for at, _ in _runs(basses):
            symbol = _symbol(root, quality, int(basses[at]))
            yield Change(float(frames.edges[first + at]), symbol)


def _runs(values: Ints) -> Iterator[tuple[int, int]]:
    return pairwise([0, *(np.flatnonzero(np.diff(values)) + 1).tolist(), len(values)])


def _basses(costs: Floats, prices: Floats) -> Ints:
    """Semitones above the root, in each frame of one chord."""
    return np.array(cheapest_run(costs + _INVERSION * (np.arange(12) > 0), prices + _NEW_BASS))


def _symbol(root: int, quality: int, bass: int) -> ChordSymbol:
    symbol = QUALITIES[quality]
    if bass:
        # A chord tone keeps its name; a foreign bass lies between the flat second and sharp fourth.
        own = (place for place in symbol.places if 7 * place % 12 == bass)
        symbol = symbol._replace(bass=next(own, (7 * bass + 5) % 12 - 5))
    return symbol.transposed((7 * root + 5) % 12 - 5)
