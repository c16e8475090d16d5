"""Who plays a passage in training: a concert player, an amateur or a learner, a soloist, a band.

Every range is set by hand, and is wider than any one kind of player's.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from rhythmtx.core.performance import Instrument
from rhythmtx.training.accompaniments import with_held_cadences
from rhythmtx.training.aligned import Take
from rhythmtx.training.bands import band_instruments
from rhythmtx.training.passages import MARK, Passage, Texture
from rhythmtx.training.player import Manner, play
from rhythmtx.training.variation import with_flourishes

Piece = tuple[Passage, float]
"""With its tempo, in quarters a minute."""

TOP_LINE = 0.12  # this and the next are shares of takes
_HEARD, _TAPPED, _FLOURISHED, _DUPLETS, _LEARNING, _LATE = 0.12, 0.06, 0.07, 0.1, 0.5, 0.06
_LEFT_LEAD = (0.012, 0.012)  # seconds in a run under full rubato: the mean, and the players' spread
_LINES = (Texture.SONG, Texture.LINE)
_PROGRAMS = (0, 0, 0, 40, 53, 66, 73)  # any line may be a wind's, so that no wind implies jazz


def in_concert(
    pieces: Sequence[Piece], rubato: float, top_line: bool, rng: Generator, flat: bool = False
) -> list[Take]:
    """By a fluent player. With `flat`, all velocities are the same."""
    texture = pieces[0][0].texture
    if top_line:
        pieces = [(passage.as_line(Texture.LINE, "line"), tempo) for passage, tempo in pieces]
    heard = texture is not Texture.DRUMS and rng.random() < _HEARD
    tapped = texture in _LINES and not heard and rng.random() < _TAPPED
    takes = [_fluent_take(*each, rubato, heard, tapped, rng) for each in pieces]
    flat = flat or any(np.ptp(take.performance.velocities) == 0 for take in takes)
    return [_on_any_instrument(_without_touch(take) if flat else take, rng) for take in takes]


def at_home(passage: Passage, tempo: float, rng: Generator, hymn: bool = False) -> Take:
    """By a steady amateur, or by a learner who is slow and uneven and who hesitates."""
    manner = Manner(plain=rng.random() < 0.8, uneven=rng.uniform(0, 0.045) * (rng.random() < 0.6))
    if rng.random() < _LEARNING:
        tempo *= rng.uniform(0.5, 0.95)
        bars_apart = np.exp(rng.uniform(np.log(2.5), np.log(14)))
        rate = tempo / 60 / float(passage.metre.bar) / bars_apart
        manner = replace(manner, uneven=rng.uniform(0.02, 0.13), hesitations=rate)
    if rng.random() < (0.7 if hymn else 0.1):
        manner = replace(manner, fermatas=True)
        if not (passage.notes["marks"] & MARK["fermata"]).any() and rng.random() < 0.6:
            passage = with_held_cadences(passage, rng)
    if passage.texture is Texture.GUITAR and rng.random() < 0.7:
        manner = replace(manner, strum=rng.uniform(0.003, 0.016))
    if passage.metre.compound and rng.random() < _DUPLETS / 2:
        passage = with_flourishes(passage, tempo, rng)
    rubato = rng.uniform(0.05, 0.35) * (rng.random() < 0.15)
    take = play(passage, tempo, rubato, rng, manner)
    return _on_any_instrument(_without_touch(take) if rng.random() < 0.12 else take, rng)


def as_from_audio(line: Passage, tempo: float, rng: Generator) -> Take:
    """One voice of a hymn, legato and with no touch, as a pitch tracker gives it."""
    manner = Manner(plain=True, legato=True, fermatas=True, uneven=rng.uniform(0.02, 0.07))
    take = play(line, tempo, rng.uniform(0.05, 0.3) * (rng.random() < 0.5), rng, manner)
    return _on_any_instrument(_without_touch(take), rng)


def swinging(passage: Passage, tempo: float, rng: Generator) -> Take:
    """From 55:45 up to a little over 2:1, and less when it is fast. A soloist lags the beat."""
    ratio = rng.uniform(0.55, np.interp(tempo, (150, 300), (0.7, 0.6)))
    lag = rng.uniform(0, 0.08) * (passage.texture in _LINES)
    manner = Manner(plain=rng.random() < 0.6, swing=ratio, lag=lag)
    return _on_any_instrument(play(passage, tempo, 0, rng, manner), rng)


def in_a_band(band: Passage, tempo: float, rng: Generator) -> Take:
    """Some swing their sixteenths, which are written even and get no mark."""
    shuffle = rng.uniform(0.56, 0.68) if tempo < 125 and rng.random() < 0.2 else 0.5
    return _on_any_instrument(play(band, tempo, 0, rng, Manner(swing=shuffle, pair=0.5)), rng)


def on(take: Take, *instruments: Instrument) -> Take:
    return replace(take, performance=replace(take.performance, instruments=instruments))


def _on_any_instrument(take: Take, rng: Generator) -> Take:
    texture = take.passage.texture
    if texture is Texture.BAND:
        return on(take, *band_instruments(rng))
    if texture in _LINES or rng.random() < 0.03:
        return on(take, Instrument(program=int(rng.choice(_PROGRAMS))))
    return on(take, Instrument(drums=texture is Texture.DRUMS))


def _without_touch(take: Take) -> Take:
    velocities = np.full(len(take.performance), 80)
    return replace(take, performance=replace(take.performance, velocities=velocities))


def _fluent_take(
    passage: Passage, tempo: float, rubato: float, heard: bool, tapped: bool, rng: Generator
) -> Take:
    # Under rubato a tuplet is too like a hurried beat to be taught as often.
    flourished = (_DUPLETS if passage.metre.compound else _FLOURISHED) * (1 - 0.6 * rubato)
    if passage.texture is not Texture.DRUMS and rng.random() < flourished:
        passage = with_flourishes(passage, tempo, rng)
    if tapped:
        notes = passage.notes.copy()
        notes["pitch"] = 60
        passage = replace(passage, notes=notes)
    ornamented = rng.random() < (0.5 if passage.texture is Texture.PIANO else 0.05)
    manner = Manner(
        ornaments=rng.exponential(0.02) * ornamented,
        heard=heard,
        left_lead=rubato**0.5 * rng.normal(*_LEFT_LEAD),
        lag=rng.uniform(-0.03, 0.07) * (not rubato and rng.random() < _LATE),
    )
    return play(passage, tempo, rubato, rng, manner)
