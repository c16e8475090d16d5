"""Varies training passages, so that the network learns how music goes rather than these pieces."""

from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from rhythmtx.core.metre import Metre
from rhythmtx.training.figuration import with_figuration
from rhythmtx.training.passages import Passage, Texture, scale_of

FIGURED = 0.35  # the share of piano passages that get made-up figuration
_FIGURED_METRES = tuple(map(Metre.parse, ("2/4", "3/4", "4/4", "2/2", "3/8", "6/8", "9/8", "12/8")))


class _Rewriting(NamedTuple):
    """Another way to write a metre's music, which evens out the corpora's metres and values."""

    metre: str
    bars: int  # that become one
    kept: float  # the share of those bars that stays, from their start
    chance: float
    slow: bool = False  # only for music that moves in eighths or longer, which is then sped up


_DUPLE = (
    _Rewriting("4/4", 2, 1, 0.17, slow=True),
    _Rewriting("2/4", 1, 1, 0.08, slow=True),
    _Rewriting("7/8", 1, 7 / 8, 0.03),
)
_REWRITINGS = {
    "4/4": _DUPLE,
    "2/2": _DUPLE,
    "2/4": (_Rewriting("4/4", 2, 1, 0.1), _Rewriting("2/2", 1, 1, 0.14)),
    "3/4": (
        _Rewriting("6/8", 2, 1, 0.06, slow=True),
        _Rewriting("3/8", 1, 1, 0.04, slow=True),
        _Rewriting("3/2", 1, 1, 0.025),
        _Rewriting("6/4", 2, 1, 0.015),
        _Rewriting("5/4", 2, 5 / 6, 0.045),
    ),
    "3/8": (_Rewriting("6/8", 2, 1, 0.1), _Rewriting("3/4", 1, 1, 0.1)),
    "6/8": (
        _Rewriting("12/8", 2, 1, 0.05),
        _Rewriting("2/4", 1, 1, 0.06),
        _Rewriting("4/4", 2, 1, 0.12),
    ),
    "9/8": (_Rewriting("3/4", 1, 1, 0.3),),
    "12/8": (_Rewriting("4/4", 1, 1, 0.3),),
}
_POP_REWRITINGS = (
    _Rewriting("3/4", 1, 3 / 4, 0.05),
    _Rewriting("7/8", 1, 7 / 8, 0.015),
    _Rewriting("5/4", 2, 5 / 8, 0.02),
)
_SLIPPED = 0.1  # the share of passages with a bar cut short, after which the place is found anew
_CHANGED = 0.07  # and of those for two hands with some bars in another metre, at the same beat
_NEIGHBOURS = {
    "2/4": ("3/4",),
    "3/4": ("4/4", "4/4", "2/4", "7/8"),
    "4/4": ("3/4", "3/4", "3/4", "5/4", "5/4", "7/8"),
    "6/8": ("9/8",),
    "9/8": ("6/8",),
}
# Notes a beat, and how many of them are played.
_FLOURISHES = ((3, 3), (5, 5), (5, 5), (5, 5), (6, 6), (8, 8), (16, 4), (16, 8), (16, 16))
_DUPLETS = ((2, 2), (2, 2), (2, 2), (4, 4))  # in compound time
_QUICKEST_FINGER = 0.055  # seconds


def vary(passage: Passage, rng: Generator, plain: bool = False) -> Passage:
    """A `plain` passage keeps its texture and, but for a few bars, its metre."""
    texture = passage.texture
    if texture is Texture.DRUMS:
        return passage
    if plain:
        return retuned(with_other_bars(passage, rng) if rng.random() < 0.02 else passage, rng)
    if texture is Texture.SONG:  # another verse has other syllables
        passage = passage.keep(rng.random(len(passage.notes)) > rng.uniform(-0.08, 0.08))
    if texture is Texture.PIANO and passage.metre in _FIGURED_METRES and rng.random() < FIGURED:
        passage = with_figuration(passage, rng)
    elif texture is Texture.PIANO and rng.random() < 0.2:
        passage = _thinned(passage)
    passage = _rewritten(passage, rng)
    if (dice := rng.random()) < _SLIPPED * (texture is not Texture.SONG):
        passage = _slipped(passage, rng)
    elif dice > 1 - _CHANGED and texture in (Texture.PIANO, Texture.POP_PIANO):
        passage = with_other_bars(passage, rng)
    return retuned(passage, rng)


def with_flourishes(passage: Passage, tempo: float, rng: Generator) -> Passage:
    """Some beats of the top line become tuplets, or runs as quick as `tempo` allows."""
    notes, compound = passage.notes, passage.metre.compound
    if passage.metre.denominator != (8 if compound else min(passage.metre.denominator, 4)):
        return passage
    beat, kinds = (1.5, _DUPLETS) if compound else (1.0, _FLOURISHES)
    figures = [each for each in kinds if 60 * beat / tempo / each[0] > _QUICKEST_FINGER]
    on_beat = (passage.places(notes["onset"]) + 1e-4) % beat < 2e-4
    top = notes[passage.outer_line(top=True) & on_beat]
    top = top[rng.random(len(top)) < rng.uniform(0.03, 0.3)]
    if not figures or not len(top):
        return passage
    scale = scale_of(notes["pitch"])
    usual = rng.integers(len(figures), size=2)
    kept, made = np.ones(len(notes), dtype=np.bool_), []
    for first in top:
        speed, count = figures[rng.choice(usual)]
        within = notes["onset"] - first["onset"]
        kept &= (notes["staff"] != first["staff"]) | (within < 0) | (within >= beat)
        run = np.repeat(first, count + (count < speed))
        run["onset"] += beat * np.arange(len(run)) / speed
        run["length"] = np.diff(run["onset"], append=first["onset"] + beat)
        steps = np.cumsum(np.where(rng.random(len(run)) < 0.25, -1, 1).cumprod())
        run["pitch"][1:] = scale.take(
            np.searchsorted(scale, first["pitch"]) + rng.choice([-1, 1]) * steps[:-1], mode="clip"
        )
        run["marks"], run["source"] = 0, -1
        made.append(run)
    return passage.with_notes(np.concatenate([notes[kept], *made]))


def with_other_bars(passage: Passage, rng: Generator) -> Passage:
    """Four bars or more each lose a part, or have one twice."""
    own, notes = passage.metre, passage.notes
    bars = int(notes["onset"][-1] // own.bar) + 1
    if str(own) not in _NEIGHBOURS or bars < 8:
        return passage
    metre = Metre.parse(rng.choice(_NEIGHBOURS[str(own)]))
    first = int(rng.integers(4, bars - 3)) * (rng.random() < 0.75)
    stop = first + int(rng.choice([4, 6, 8, 8, 12, 16, 64]))
    more, length = float(metre.bar - own.bar), float(own.bar)
    # What comes before `joint` stays, and what comes from `joint - more` on follows it.
    joint = length + min(more, 0) - (length == 4 and more % 1 == 0 and rng.random() < 0.4)
    bar, place = np.divmod(notes["onset"] + 1e-9, length)
    inside = (bar >= first) & (bar < stop)
    moved = notes.copy()
    moved["onset"] += more * np.clip(bar - first, 0, stop - first)
    across = inside & (place < joint + min(-more, 0)) & (place + notes["length"] > joint - 1e-6)
    moved["length"][across] = np.maximum(notes["length"] + more, joint - place)[across]
    later = moved[inside & (place >= joint - more)]
    later["onset"] += more
    notes = np.concatenate([moved[~inside | (place < joint)], later])
    notes["onset"] = notes["onset"].round(9)
    start = first * own.bar
    metres = {Fraction(0): own} | {start: metre, start + (stop - first) * metre.bar: own}
    return replace(passage, metres=tuple(metres.items())).with_notes(notes)


def _thinned(passage: Passage) -> Passage:
    """Two or three voices, as in counterpoint, with every onset still struck."""
    kept = passage.outer_line(top=True) | passage.outer_line(top=False)
    _, first = np.unique(passage.notes["onset"], return_index=True)
    kept[first[~np.logical_or.reduceat(kept, first)]] = True
    return passage.keep(kept)


def _rewritten(passage: Passage, rng: Generator) -> Passage:
    ways = _REWRITINGS.get(str(passage.metre), ())
    if passage.texture in (Texture.SONG, Texture.POP_PIANO):
        ways = _POP_REWRITINGS if passage.metre == Metre(4, 4) else ()
    slow = np.mean(passage.values < 0.3) < 0.15
    chances = np.cumsum([way.chance * (slow or not way.slow) for way in ways])
    if (index := int(np.searchsorted(chances, rng.random()))) == len(ways):
        return passage
    way, bar = ways[index], float(passage.metre.bar)
    metre, period = Metre.parse(way.metre), bar * way.bars
    notes = passage.notes.copy()
    notes["onset"] += bar * (way.bars > 1 and _odd_bars_are_stronger(passage))
    count, within = np.divmod(notes["onset"] + 1e-9, period)
    notes["onset"] -= count * period * (1 - way.kept)
    if way.slow:
        notes["tempo"] = np.nan
    notes = notes[within < period * way.kept]
    if not len(notes):
        return passage
    return replace(passage, notes=notes).rewritten(metre, float(metre.bar) / (period * way.kept))


def _odd_bars_are_stronger(passage: Passage) -> bool:
    """Whether the harmony changes more into them."""
    notes = passage.notes
    bars = (notes["onset"] // float(passage.metre.bar)).astype(np.int64)
    chroma = np.zeros((bars[-1] + 3, 12))
    np.add.at(chroma, (bars, notes["pitch"] % 12), notes["length"])
    chroma /= np.linalg.norm(chroma, axis=1, keepdims=True) + 1e-9
    alike = (chroma[1:] * chroma[:-1]).sum(axis=1)
    return bool(alike[::2].sum() < alike[1::2].sum())


def _slipped(passage: Passage, rng: Generator) -> Passage:
    metre, notes = passage.metre, passage.notes.copy()
    line = (int(rng.choice(notes["onset"]) // metre.bar) + 1) * metre.bar
    cut = Fraction(int(rng.integers(1, max(2, metre.numerator))) * 4, metre.denominator)
    notes = notes[
        (notes["onset"] < float(line - cut) - 1e-6) | (notes["onset"] > float(line) - 1e-6)
    ]
    notes["onset"] -= float(cut) * (notes["onset"] > float(line) - 1e-6)
    if not len(notes):
        return passage
    return replace(passage, notes=notes, metres=(*passage.metres, (line - cut, metre)))


def retuned(passage: Passage, rng: Generator) -> Passage:
    """Moves some notes along the scale, sometimes all of them into another mode, and transposes."""
    notes = passage.notes.copy()
    pitches, count = notes["pitch"], len(notes)
    scale = scale_of(pitches)
    steps = (rng.random(count) < rng.uniform(-0.05, 0.1)) * rng.integers(-2, 3, count)
    if rng.random() < 0.15:
        steps += rng.integers(-3, 4)
    moved = scale[np.clip(np.searchsorted(scale, pitches) + steps, 0, len(scale) - 1)]
    notes["pitch"] = np.where(steps != 0, moved, pitches) + rng.integers(-5, 6)
    return passage.with_notes(notes)
