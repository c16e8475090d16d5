"""Names the chord in each frame.

One small network hears the piece twelve times, once from each root, so that what it learns in one
key holds in all. The Viterbi path through its answers changes chord where it hears a change.
"""

from collections.abc import Iterator
from functools import cache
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

TONES = [[7 * place % 12 for place in quality.places] for quality in QUALITIES]
"""Semitones above the root, by quality."""

NO_HARMONY = 12 * len(QUALITIES)
"""The state after those of the chords, which are `root * len(QUALITIES) + quality`."""

# A root's outputs: one for each quality, and then these.
IS_BASS, IS_SILENT, IS_CHANGE = range(len(QUALITIES), len(QUALITIES) + 3)
OUTPUTS = IS_CHANGE + 1

_OFFBEAT = 1.5  # nats more for a change between two beats, which is harder to read
_INVERSION = 0.3  # nats a frame for any bass but the root
_PLAIN_BASS = 3.0  # nats a frame: the training labels leave out many inversions that are plain
_NEW_BASS = 3.0  # nats for another bass under the same chord, beyond the price of a change
_BREAK = 4.0  # quarters without harmony that need no N.C.
_LATE_RELEASE = 0.2  # quarters by which the chord before may overlap
_RECENT = 500  # notes among which a held bass is sought, so that long takes stay quick
_BAND = 3  # pitched parts


class Prices(NamedTuple):
    """In nats, beyond the network's own surprise. All but the first are paid in each frame."""

    change: float = 3.0  # a needless symbol costs a reader more than a missing one
    dominant: float = 0.0
    seventh: float = 0.0  # major or minor
    thirdless: float = 0.0  # a suspension or a power chord
    rare: float = 0.0  # any other but a major or minor triad
    other_root: float = 0.0  # one that is not in the bass
    foreign_bass: float = 0.0  # one that is not in the chord

    def of(self, quality: ChordSymbol) -> float:
        if all(tone.step != 3 for tone in quality.tones):
            return self.thirdless
        named = {"major": 0.0, "minor": 0.0, "dominant": self.dominant}
        named |= dict.fromkeys(("major-seventh", "minor-seventh"), self.seventh)
        return named.get(quality.kind, self.rare)


# A band's many parts sound more colours than its chart names. Fitted by training.harmony.prices.
IN_BAND = Prices(change=2, dominant=3, thirdless=3, rare=3, other_root=2, foreign_bass=1)


class Change(NamedTuple):
    """A chord and where it sets in."""

    quarters: float
    symbol: ChordSymbol


def find_chords(notes: Notes, frames: Frames) -> list[Change]:
    """Their roots are not yet spelled by the key."""
    return decode(hear(notes, frames), notes, frames, IN_BAND if is_band(notes) else Prices())


def is_band(notes: Notes) -> bool:
    return len(np.unique(notes.part)) >= _BAND


def hear(notes: Notes, frames: Frames) -> Singles:
    """(frames, roots, outputs) logits. One player and several have a network each."""
    features = chroma(notes, frames)
    network = shipped_networks()["band" if np.ptp(notes.part) else "soloist"]
    return np.stack([network(features.from_root(root)) for root in range(12)], axis=1)


def decode(logits: Singles, notes: Notes, frames: Frames, prices: Prices) -> list[Change]:
    """A short break, a pickup and the silence at the end get no N.C."""
    changes = list(_cheapest(logits.astype(np.float64), notes, frames, prices))
    stops = [*(change.quarters for change in changes[1:]), notes.start.max()]
    return [
        change
        for change, stop in zip(changes, stops, strict=True)
        if change.symbol != NO_CHORD or stop - change.quarters > _BREAK
    ]


def _cheapest(logits: Floats, notes: Notes, frames: Frames, prices: Prices) -> Iterator[Change]:
    bass_costs = -log_softmax(logits[:, :, IS_BASS])
    chords = logits[:, :, :IS_BASS] - list(map(prices.of, QUALITIES))
    chords -= prices.other_root * (1 - np.exp(-bass_costs))[:, :, None]
    silent = logits[:, :, IS_SILENT].mean(axis=1)
    costs = -log_softmax(np.column_stack([chords.reshape(len(frames), -1), silent]))
    surprise = np.logaddexp(0, -logits[:, :, IS_CHANGE].mean(axis=1))
    changing = surprise + prices.change + _OFFBEAT * (frames.weakness == OFFBEAT)
    states = np.array(cheapest_run(costs, changing))
    for first, stop in _runs(states):
        if states[first] == NO_HARMONY:
            yield Change(float(frames.edges[first]), NO_CHORD)
            continue
        root, quality = divmod(int(states[first]), len(QUALITIES))
        under = np.full(12, _INVERSION + prices.foreign_bass)  # by semitones above the root
        under[TONES[quality]], under[0] = _INVERSION, 0
        if (plain := _plain_bass(notes, *frames.edges[[first, stop]])) is not None:
            under[(plain - root) % 12] -= _PLAIN_BASS
        under = under + bass_costs[first:stop, ABOVE_ROOT[root]]
        basses = np.array(cheapest_run(under, changing[first:stop] + _NEW_BASS))
        for at, _ in _runs(basses):
            yield Change(float(frames.edges[first + at]), _symbol(root, quality, int(basses[at])))


def _plain_bass(notes: Notes, start: float, stop: float) -> int | None:
    """The lowest pitch of a block chord, if no other bass sounds while the chord lasts."""
    first, last = np.searchsorted(notes.start, [start - 1e-6, stop - 1e-6])
    if last - first < 3 or notes.start[first + 2] > start + 1e-6:
        return None
    recent = slice(max(first - _RECENT, 0), last)
    sounding = notes.pitch[recent][notes.end[recent] > start + _LATE_RELEASE]
    lowest, second = notes.pitch[first : first + 2].tolist()
    return lowest if set(sounding[sounding < second].tolist()) == {lowest} else None


def _runs(values: Ints) -> Iterator[tuple[int, int]]:
    return pairwise([0, *(np.flatnonzero(np.diff(values)) + 1).tolist(), len(values)])


@cache
def _symbol(root: int, quality: int, bass: int) -> ChordSymbol:
    symbol = QUALITIES[quality]
    if bass:
        # A chord tone keeps its name; a foreign bass lies between the flat second and sharp fourth.
        own = (place for place in symbol.places if 7 * place % 12 == bass)
        symbol = symbol._replace(bass=next(own, (7 * bass + 5) % 12 - 5))
    return symbol.transposed((7 * root + 5) % 12 - 5)
