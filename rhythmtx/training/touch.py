"""How hard and how long the simulated player strikes, and where the pedal goes down."""

import numpy as np
from numpy.random import Generator

from rhythmtx.core.arrays import Bools, Floats, Ints
from rhythmtx.training.passages import MARK, Passage, Texture
from rhythmtx.training.timekeeping import wander

_QUICKEST_PEDAL = 0.22  # seconds between changes


def velocities(passage: Passage, strength: Floats, on_top: Bools, rng: Generator) -> Floats:
    """(notes,) Real playing shows the metre only faintly, through the notes that it brings out."""
    notes = passage.notes
    count = len(notes)
    if rng.random() < (0.3 if passage.texture is Texture.SONG else 0.06):
        return np.full(count, 80.0)
    relative = np.log(notes["length"] / np.median(notes["length"])).clip(-1, 1.5)
    levels = 66 + rng.uniform(0.5, 1.1) * notes["loudness"].astype(np.float64)
    if passage.texture is not Texture.SONG or rng.random() < 0.4:
        levels += rng.uniform(-1, 6) * strength + rng.uniform(0, 4) * relative
    if passage.texture is not Texture.SONG:
        levels += rng.uniform(0.1, 0.5) * (notes["pitch"] - notes["pitch"].mean())
        levels += rng.uniform(2, 12) * on_top
    levels += rng.uniform(6, 16) * (notes["marks"] & MARK["accent"] > 0)
    levels += rng.uniform(2, 7) * wander(np.ones(count), 25, rng)
    return np.asarray(np.clip(levels + rng.normal(0, rng.uniform(4, 7), count), 5, 127))


def pedal_presses(
    passage: Passage, chord: Ints, seconds: Floats, strength: Floats, rng: Generator
) -> Floats:
    """(presses, 2) seconds down and up. `seconds` and `strength` are the onsets' and the end's.

    The pedal follows the score's marks, or else new bass notes, long notes and strong beats.
    """
    notes, count = passage.notes, len(seconds) - 1
    first = np.searchsorted(chord, np.arange(count))
    bass, spans = notes["pitch"][first], np.diff(seconds)
    before = np.minimum.reduce([np.roll(bass, step) for step in (1, 2, 3)])
    low = (bass <= before + 2) & (bass <= np.roll(bass, -1) + 2)
    odds = rng.uniform(-4.5, -2.3) + rng.uniform(2.5, 6) * strength[:-1]
    odds += rng.uniform(1, 3) * low * (bass % 12 != before % 12) + 1.5 * np.log(spans / 0.25).clip(
        0, 2
    )
    used = wander(spans, 8, rng) > rng.uniform(-2.5, 1)
    if passage.texture is Texture.POP_PIANO:
        odds, used = 2 * odds - 3 * (strength[:-1] < 0.6), np.ones(count, dtype=np.bool_)
    elif notes["pedal"].any() and rng.random() < 0.7:
        odds += np.where(notes["pedal"][first] > 0, 6, -1.5)
        used |= notes["pedal"][first] >= 0
    else:
        used &= notes["marks"][first] & MARK["staccato"] == 0
    changes = np.flatnonzero((rng.logistic(size=count) < odds) | (~used & np.roll(used, 1)))
    changes = changes[np.diff(seconds[changes], prepend=-1) > _QUICKEST_PEDAL]
    lag = rng.uniform(0.04, 0.18) * np.exp(0.5 * rng.normal(size=len(changes)))
    ups = seconds[np.append(changes[1:], count)][: len(changes)] + rng.normal(0, 0.05, len(changes))
    presses = np.column_stack([seconds[changes] + 0.04 + lag, ups])[used[changes]]
    presses[1:, 0] = np.maximum(presses[1:, 0], presses[:-1, 1] + 0.03)
    return np.asarray(presses[presses[:, 1] > presses[:, 0] + 0.05])


def plainly_held(written: Floats, legato: bool, rng: Generator) -> Floats:
    """(notes,) seconds, for a player who holds every key for about one share of its length."""
    share, spread = (0.99, 0.02) if legato else (rng.uniform(0.6, 1), rng.uniform(0.03, 0.14))
    return np.asarray(written * rng.normal(share, spread, len(written)).clip(0.15, 1.15))


def held_seconds(
    passage: Passage, written: Floats, to_next: Floats, pedalled: Bools, rng: Generator
) -> Floats:
    """(notes,) for which each key stays down, given the seconds of its `written` length."""
    count, texture = len(written), passage.texture
    if texture is Texture.DRUMS:
        return np.full(count, 0.1)
    if texture in (Texture.POP_PIANO, Texture.BAND):
        return np.asarray(written * np.exp(0.1 * rng.normal(size=count)))
    if texture in (Texture.SONG, Texture.LINE) and rng.random() < 0.08:
        return np.full(count, np.nan)  # a list of onsets
    if texture is Texture.SONG:
        if rng.random() < 0.4:
            written = np.minimum(to_next, rng.uniform(1, 5))
        share = rng.normal(rng.uniform(0.65, 1), rng.uniform(0.03, 0.13), count)
        return np.asarray(written * share.clip(0.15, 1.3))
    share = np.exp(rng.uniform(-0.25, 0.12) + rng.uniform(0.12, 0.32) * rng.normal(size=count))
    held = written * np.minimum(share, 1.15) + rng.uniform(0, 0.035) * rng.exponential(size=count)
    # Fingers stay on the keys of a broken chord.
    lingering = rng.random(count) < 0.03 + 0.18 * wander(np.ones(count), 12, rng).clip(0, 3)
    held += lingering * np.minimum(written, 0.7) * rng.exponential(1, count)
    # Staccato, or a hand that leaves its notes to the pedal.
    mood = wander(np.ones(count), 8, rng) + 0.4 * rng.normal(size=count) + 0.5 * pedalled
    mood += 3 * (passage.notes["marks"] & MARK["staccato"] > 0) - 0.6 * np.log(written / 0.25).clip(
        0, 3
    )
    brief = rng.uniform(0.032, 0.07) * np.exp(0.35 * rng.normal(size=count))
    brief += written * rng.gamma(1.5, 0.03 + 0.13 * pedalled * (written > 0.4))
    return np.asarray(np.where(mood > rng.uniform(-0.45, 1.1), np.minimum(held, brief), held))
