"""When the simulated player reaches each onset, and how far the fingers stray from it.

The ranges are set so that `benchmarks/player.py` shows the figures of real concert takes.
"""

import numpy as np
from numpy.random import Generator

from rhythmtx.core.arrays import Bools, Floats, Ints
from rhythmtx.inference.compiled import kernel

_EASY = 0.12  # seconds, toward which a pianist draws the short note of a dotted figure


def wander(steps: Floats, memory: float, rng: Generator) -> Floats:
    """Unit-variance noise that forgets its past over `memory`, in the units of `steps`."""
    return _remember(np.exp(-steps / memory), rng.normal(size=len(steps)))


@kernel
def _remember(keep: Floats, news: Floats) -> Floats:
    for step in range(1, len(news)):
        news[step] = keep[step] * news[step - 1] + np.sqrt(1 - keep[step] ** 2) * news[step]
    return news


def intervals(plain: Floats, strength: Floats, rubato: float, rng: Generator) -> Floats:
    """(onsets,) seconds to the next onset, from the `plain` ones of strict time.

    `strength` is metrical, with one more entry for the end.
    """
    count = len(plain)
    stretch = rng.uniform(0, 0.05 + 0.05 * rubato) * wander(plain, rng.uniform(5, 25), rng)
    if not rubato:
        return np.asarray(plain * np.exp(stretch))
    usual = np.median(plain)
    relative = np.log(plain / usual)
    unevenness = np.exp(0.55 * wander(plain, 6, rng))
    stretch += 0.12 * rubato * wander(plain, rng.uniform(0.7, 3), rng)
    stretch += rng.uniform(0.3, 0.9) * 0.09 * rubato * unevenness * rng.standard_t(4, count)
    # Time is taken into and on strong beats: not on all, and sometimes much of it.
    stretch += rubato * rng.uniform(0.05, 0.45) * strength[1:] ** 2 * rng.gamma(0.8, 1.25, count)
    stretch += rubato * rng.uniform(-0.08, 0.3) * strength[:-1] ** 3 * rng.gamma(0.5, 2, count)
    # Phrases slow down toward their last note, and the next one starts haltingly.
    goals = rng.random(count) < 0.008 + 0.1 * (strength[:-1] == 1) + 0.15 * (relative > 1)
    size = goals * rng.exponential(0.4 * rubato, count)
    stretch += np.convolve(size, [0.1, 0.15, 0.25, 0.4, 0.6, 1, 0.45, 0.2])[6 : count + 6]
    long_goals = (rng.random(count) < 0.012 * (strength[:-1] == 1)) * rng.exponential(0.4, count)
    stretch += np.convolve(long_goals, np.linspace(0, 1, 21) ** 2)[20 : count + 20]
    # Short values are rushed or spread, and long ones cut or paused on.
    shorter = np.clip(relative, -1, 0)
    stretch += shorter * rubato * (rng.normal(-0.03, 0.1) + 0.2 * rng.standard_t(4, count))
    # A lone short note has a habit of its own: too quick a one is eased, and others may be snapped.
    lone = plain < 0.6 * np.minimum(np.roll(plain, 1), np.roll(plain, -1))
    habit = rng.normal(0.04, 0.17) + rng.uniform(0, 1) * np.log(_EASY / plain).clip(0, 0.8)
    eased = lone * rubato**0.5 * habit
    stretch += eased - np.roll(eased, -1) * (np.roll(plain, -1) / plain)
    stretch += (relative > 0.9) * 0.16 * rubato * rng.standard_t(3, count).clip(-3, 6)
    stretch += (rng.random(count) < 0.02 * rubato) * rng.exponential(0.5, count)
    stretch[0] += rng.exponential(0.2 * rubato)
    # Another theme has another tempo.
    turns = rng.random(count) < 0.015 * (strength[:-1] == 1)
    stretch += 0.1 * rubato * rng.standard_t(3, turns.sum() + 1).clip(-5, 5)[turns.cumsum()]
    return np.asarray(plain * np.exp(np.clip(stretch - np.median(stretch), -1.2, 1.8)))


def unevenness(plain: Floats, size: float, rng: Generator) -> Floats:
    """(onsets,) factors of a learner's intervals, who drags quick notes and cuts long ones."""
    relative = np.log(plain / np.median(plain)).clip(-1, 1.5)
    stretch = rng.uniform(0.4, 1) * rng.standard_t(6, len(plain)) - rng.uniform(-0.3, 1) * relative
    return np.asarray(
        np.exp(size * (stretch + rng.uniform(0.3, 1.2) * wander(plain, rng.uniform(1, 6), rng)))
    )


def hesitations(spans: Floats, strength: Floats, rate: float, rng: Generator) -> Floats:
    """(onsets,) seconds lost after each, at `rate` a second: anywhere, or mostly at bar lines."""
    odds = spans.clip(0, 0.6) * (1 + rng.choice([0, 2, 8]) * strength[1:] ** 2)
    stops = rng.random(len(spans)) < rate * spans.sum() * odds / odds.sum()
    seconds = rng.uniform(0.5, 1.1) * np.exp(0.45 * rng.normal(size=len(spans)))
    return np.asarray(stops * seconds.clip(0.2, 4))


def breaths(spans: Floats, strength: Floats, rng: Generator) -> Floats:
    """(onsets,) seconds that a player in free time adds between phrases."""
    ends = (strength[1:] == 1) & (spans > 1.8 * np.median(spans))
    stretch = (rng.random(len(spans)) < 0.02) * ends * rng.uniform(0.4, 1.5, len(spans))
    return np.asarray(spans * np.expm1(stretch))


def fermatas(spans: Floats, held: Bools, beat: float, rng: Generator) -> Floats:
    """(onsets,) seconds added to the chords that are `held`. A `beat` is in seconds."""
    unit = np.minimum(spans, 3 * beat) if rng.random() < 0.6 else beat
    shares = rng.uniform(0.4, 1.5) * np.exp(rng.uniform(0.05, 0.35) * rng.normal(size=len(spans)))
    return np.asarray(held * np.maximum(unit * shares, 0.2))


def swung(quarters: Floats, onsets: Floats, pair: float) -> Bools:
    """Which of `quarters` halve a span of `pair` quarters that `onsets` divide no further."""
    finer = np.floor(onsets[onsets % (pair / 2) != 0] / pair)
    return np.asarray((quarters % pair == pair / 2) & ~np.isin(np.floor(quarters / pair), finer))


def slips(spans: Floats, rubato: float, rng: Generator) -> Floats:
    """(onsets,) seconds by which each chord misses the beat. An amateur's errors last a while."""
    count = len(spans)
    size = rng.uniform(0.002, 0.007) if rubato else rng.uniform(0.004, 0.036)
    size = min(size, 0.25 * float(np.quantile(spans, 0.1)))
    errors = wander(np.ones(count), 0.2 if rubato else rng.uniform(0.3, 2.5), rng)
    return np.asarray(size * (errors + rng.normal(0, 2, count) * (rng.random(count) < 0.03)))


def asynchrony(
    chord: Ints, marked_rolled: Bools, spans: Floats, rubato: float, rng: Generator
) -> Floats:
    """(notes,) seconds from the chord: uneven fingers, a melody's lead, and rolls.

    `chord` is each note's onset, ascending with pitch within it; `spans` are the onsets' intervals.
    """
    size = np.bincount(chord)
    below_top = np.cumsum(size)[chord] - 1 - np.arange(len(chord))
    strays = rng.uniform(0.004, 0.01) * rng.standard_t(4, len(chord)).clip(-6, 6)
    strays += rng.uniform(0, 0.025) * rubato * (below_top > 0)
    rolled = (rng.random(len(size)) < rng.exponential(0.016) * rubato * (size - 1)) & (spans > 0.2)
    rolled[chord[marked_rolled]] = True
    speed = rolled * rng.uniform(0.02, 0.1, len(size)) * np.sqrt(spans / 0.4).clip(0.7, 1.8)
    early = rng.choice([1, 1, 0.5, 0], len(size)) * np.minimum(size - 1, 5)
    strays += speed[chord] * (np.minimum(size[chord] - 1 - below_top, 5) - early[chord])
    return np.asarray(strays * (size[chord] > 1))


def hands_apart(spans: Floats, rubato: float, rng: Generator) -> Floats:
    """(onsets,) seconds by which the left hand is behind the right. In a run that may last."""
    count = len(spans)
    lag = wander(np.ones(count), rng.uniform(1, 8), rng) * np.exp(0.45 * rng.normal(size=count))
    lag *= 0.032 * np.exp(0.55 * rng.normal())
    # A singing line is sometimes held back until its bass has sounded.
    lag -= (
        (rng.random(count) < rng.exponential(0.03))
        * rng.uniform(0, 0.5, count)
        * spans.clip(0, 0.7)
    )
    return np.asarray(rubato**0.7 * lag)
