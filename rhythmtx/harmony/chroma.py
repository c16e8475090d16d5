"""What sounds in each frame, by pitch class: the chord network's features."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rhythmtx.core.arrays import Floats, Ints, Singles
from rhythmtx.harmony.notes import BETWEEN, OFFBEAT, Frames, Notes, chord_sizes
from rhythmtx.inference.columns import one_hot, ramps, side_by_side

ABOVE_ROOT = (np.arange(12)[:, None] + np.arange(12)) % 12
"""(roots, semitones above the root) pitch classes."""

_KEY_REACH = 32  # frames on each side: about four bars
_LASTING = 0.15  # seconds: a shorter note has little pitch to it
_AUDIBLE = 0.3  # of a frame, for a note to be its bass


class Chroma(NamedTuple):
    classes: Singles  # (frames, pitch classes, channels)
    shared: Singles  # (frames, features) the same whatever the root

    def from_root(self, root: int) -> Singles:
        """(frames, features), as if the music were transposed to put `root` on C."""
        turned = self.classes[:, ABOVE_ROOT[root]].reshape(len(self.shared), -1)
        return np.hstack([turned, self.shared])


def chroma(notes: Notes, frames: Frames) -> Chroma:
    count, classes = len(frames), notes.pitch % 12
    start, release, end = (
        np.interp(times, frames.edges, np.arange(count + 1))
        for times in (notes.start, notes.release, notes.end)
    )
    at = frames.holding(notes.start)

    def held(weights: ArrayLike) -> Floats:
        return _coverage(start, release, classes, np.asarray(weights, float), (count, 12))

    def struck(weights: ArrayLike) -> Floats:
        totals = np.bincount(12 * at + classes, np.asarray(weights, float), 12 * count)
        return np.asarray(totals, float).reshape(count, 12)

    ones, sizes = np.ones(len(notes)), chord_sizes(notes)
    low = np.clip((60 - notes.pitch) / 16, 0, 1.5)
    highest = np.diff(notes.start, append=np.inf) > 0
    players = np.bincount(notes.part).clip(1)
    in_band = len(np.unique(notes.part)) > 1
    # In a band the tune is a part of single notes, and at the keys it is mostly on top.
    alone = (np.bincount(notes.part, sizes == 1) / players)[notes.part] ** 2
    tuneful = (alone if in_band else highest) * np.clip((notes.pitch - 54) / 10, 0, 1)
    bassist = notes.by_bassist * 1.0

    roll = _coverage(start, end, notes.pitch, ones, (count, 132)).clip(max=1)
    audible = roll > _AUDIBLE
    audible[at, notes.pitch] = True
    sounds, lowest = np.asarray(audible.any(axis=1)), audible.argmax(axis=1)
    ringing = roll.reshape(count, 11, 12).max(axis=1)
    # What most players sound is the chord; one player's extra note is a colour.
    weight = np.add(held(1 - tuneful - 0.5 * bassist), 0.3 * struck(1 - tuneful))
    weight[1:] += 0.5 * weight[:-1].copy() * (frames.weakness[1:, None] == OFFBEAT)
    channels = [
        held(ones),
        held(low),
        held(np.clip((release - start) * frames.seconds[at] / _LASTING - 1, 0, 1)),
        held(bassist),
        held(tuneful),
        held(1 - tuneful),
        held(sizes > 2),
        struck(ones),
        struck(low),
        struck(start - at > 0.4),
        struck(tuneful),
    ]
    classes_heard = [
        *(1.5 * np.log1p(channel) for channel in channels),
        ringing,
        2 * np.sqrt(weight.clip(0) / (weight.max(axis=1, keepdims=True).clip(0) + 0.2)),
        2 * one_hot(lowest % 12, 12) * sounds[:, None],
        _share_nearby(ringing),
    ]
    shared = side_by_side(
        one_hot(frames.weakness, BETWEEN),
        ramps(np.log2(frames.seconds), -3, -1.7, 0),
        ramps(np.where(sounds, lowest, np.nan), 30, 48, 66),
        ramps((ringing > _AUDIBLE).sum(axis=1), 0, 2, 4, 8),
        np.full(count, in_band),
        np.full(count, notes.by_bassist.any()),
    )
    return Chroma(np.stack(classes_heard, axis=2, dtype=np.float32), shared)


def _coverage(
    start: Floats, end: Floats, columns: Ints, weights: Floats, shape: tuple[int, int]
) -> Floats:
    """(frames, columns): the weighted share of each frame that spans, given in frames, cover."""
    count, width = shape
    edges, signs = np.concatenate([start, end]), np.concatenate([weights, -weights])
    whole = edges.astype(np.int64)
    cells, late = whole * width + np.tile(columns, 2), edges - whole
    steps = np.bincount(
        np.concatenate([cells, cells + width]),
        np.concatenate([signs * (1 - late), signs * late]),
        (count + 2) * width,
    )
    return np.asarray(steps.reshape(-1, width)[:count].cumsum(axis=0).clip(0))


def _share_nearby(ringing: Floats) -> Floats:
    """Stands in for the key: 1 for the commonest pitch class of the bars around."""
    totals = np.vstack([np.zeros(12), ringing.cumsum(axis=0)])
    frames = np.arange(len(ringing))
    near = (
        totals[(frames + _KEY_REACH).clip(max=len(frames))] - totals[(frames - _KEY_REACH).clip(0)]
    )
    return np.asarray(np.sqrt(near.clip(0) / (near.max(axis=1, keepdims=True) + 1e-3)))
