"""Cuts from a passage the stretch that one training take plays."""

import numpy as np
from numpy.random import Generator

from rhythmtx.training.passages import Passage, Texture
from rhythmtx.training.variation import vary

ONSETS = dict.fromkeys(Texture, (50, 420)) | {Texture.SONG: (24, 200), Texture.LINE: (40, 280)}
"""The fewest and the most in an excerpt."""
_ENDING = 0.2  # the share of excerpts that end their piece


def excerpt_size(texture: Texture, rng: Generator) -> int:
    return int(rng.integers(*ONSETS[texture]))


def varied_excerpt(whole: Passage, rng: Generator, plain: bool = False) -> Passage:
    onsets = excerpt_size(whole.texture, rng)
    passage = vary(excerpt_of(whole, onsets, rng), rng, plain)
    # Figuration multiplies the onsets.
    last = np.unique(passage.notes["onset"])[: onsets + 100][-1]
    return passage.keep(passage.notes["onset"] <= last)


def excerpt_of(passage: Passage, onsets: int, rng: Generator) -> Passage:
    """From its own bar, which becomes the first."""
    times = np.unique(passage.notes["onset"])
    start, room = 0, len(times) - onsets + 1
    if room > 1 and rng.random() > min(0.3, 2 * onsets / len(times)):
        # Like a piece, most excerpts open on a downbeat or after a long note.
        breath = np.diff(times, prepend=-np.inf)[:room] > 2.5 * np.median(np.diff(times))
        odds = (
            0.02
            + (passage.places(times[:room]) < 1e-3)
            + 2.0 * breath * (passage.texture is Texture.SONG)
        )
        start = int(rng.choice(room, p=odds / odds.sum()))
        if rng.random() < _ENDING * min(1, 4 * onsets / len(times)):
            start = int(rng.choice(np.flatnonzero(odds > 0.5)[-3:])) if odds.max() > 0.5 else start
            onsets = len(times) - start
    first, stop = np.searchsorted(
        passage.notes["onset"], np.append(times, np.inf)[[start, min(start + onsets, len(times))]]
    )
    bar = float(passage.metre.bar)
    return passage.keep(slice(first, stop)).rewritten(
        passage.metre, 1, -(times[start] // bar) * bar
    )
