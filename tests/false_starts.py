"""Puts a false start into a performance."""

from dataclasses import replace

import numpy as np

SLIPS = ("none", "wrong note", "wrong note, played on", "stray note")


def with_false_start(performance, start, stop, slip, chance, wait=None):
    """Notes `start` up to `stop` are tried, less evenly, and after `wait` seconds played again.

    Returns the performance, and the seconds at which the two tries begin.
    """
    onsets, offsets = performance.onsets, performance.offsets
    tried = np.arange(start, stop)
    pace, origin = chance.uniform(0.9, 1.1), onsets[start]
    chords = np.cumsum(np.diff(onsets[tried], prepend=origin) > 0.06)
    errors = chance.normal(0, 0.015, chords[-1] + 1)[chords] + chance.normal(0, 0.008, len(tried))
    struck = origin + np.abs(pace * (onsets[tried] - origin) + errors)
    pitches = performance.pitches[tried].copy()
    if slip != "none":
        which = max(chords[-1] - (chance.integers(1, 3) if "played on" in slip else 0), 1)
        wrong = chance.choice(np.flatnonzero(chords == which))
        if slip == "stray note":
            tried, pitches = np.append(tried, tried[wrong]), np.append(pitches, pitches[wrong])
            struck, wrong = np.append(struck, struck.max() + chance.uniform(0.15, 0.6)), -1
        pitches[wrong] += chance.choice((-2, -1, 1, 2, 6))
    released = np.minimum(
        struck + (offsets - onsets)[tried], struck.max() + chance.uniform(0.1, 0.8)
    )
    resumes = struck.max() + (chance.uniform(1.5, 4) if wait is None else wait)
    later = np.where(np.arange(len(onsets)) >= start, resumes - origin, 0)
    longer = performance.keep(np.append(np.arange(len(onsets)), tried))
    longer = replace(
        longer,
        onsets=np.append(onsets + later, struck),
        offsets=np.append(
            np.where(later, offsets + later, np.minimum(offsets, struck.max())), released
        ),
        pitches=np.append(performance.pitches, pitches),
        ids=np.arange(len(longer)),
        recording=None,
    )
    return longer.keep(np.lexsort((longer.pitches, longer.onsets))), struck.min(), resumes


def at_random(performance, slip, chance):
    """A try of 2 to 10 seconds and at least five chords, which the music goes on from; or None."""
    onsets = performance.onsets
    chords = np.flatnonzero(np.diff(onsets, prepend=-np.inf) > 0.12)
    if len(chords) < 24:
        return None
    first = chance.integers(len(chords) - 16) * (chance.random() > 0.25)
    last = np.searchsorted(onsets[chords], onsets[chords[first]] + chance.uniform(2, 10))
    last = min(max(last, first + 5), len(chords) - 8)
    return with_false_start(performance, chords[first], chords[last], slip, chance)
