"""Rolled chords and strums: keys struck in order of pitch, and held."""

import numpy as np

from rhythmtx.core.chords import SPAN_SECONDS
from rhythmtx.core.embellishment import Embellishment
from rhythmtx.core.families import Family, family_of
from rhythmtx.inference.runs import framed, linked_runs, steps
from rhythmtx.ornaments.playing import Playing

_SLOWEST = 0.09  # seconds from one key to the next
_LONGEST_VALUE = 0.18  # quarters: faster than sixteenths
_SLOWEST_TRIAD = 0.05  # seconds, since three notes give less evidence
_STEP = 2  # semitones
_KEPT_DOWN = 0.6  # share of the keys; a wide roll leaves its lowest to the pedal
_RINGS = 0.2  # seconds that they sound together

_SPREAD = 0.07  # seconds from the first note to the last
_QUICKEST = {1: 0.012, -1: 0.035}  # seconds; a melody that leads its chord looks like a roll down
_OTHER_HAND = 5  # semitones from a rolled chord to the notes that are struck beside it


def find_wide_rolls(playing: Playing) -> None:
    """Those that are spread so widely that the model gave them several positions."""
    performance = playing.performance
    order = performance.parts.argsort(kind="stable")
    order = order[~playing.drums[order]]
    close = (steps(performance.onsets[order]) < _SLOWEST) & (steps(performance.parts[order]) == 0)
    ticks, rises = playing.rhythm.ticks[order], steps(performance.pitches[order])
    if not (close & (steps(ticks) != 0)).any():
        return
    goes_on = np.concatenate((close, [False]))
    for way in (1, -1):
        first, last = linked_runs(close & (way * rises >= _STEP)).T
        split = (last - first >= 2) & (ticks[first] != ticks[last]) & ~goes_on[last]
        for low, high in zip(first[split].tolist(), last[split].tolist(), strict=True):
            notes = order[low : high + 1].tolist()
            if playing.are_free(notes) and _is_rolled(playing, notes, way):
                _gather(playing, notes, way)


def _is_rolled(playing: Playing, notes: list[int], way: int) -> bool:
    """A strum is damped by the next one, so its strings need only sound together at all."""
    performance = playing.performance
    strummed = family_of(performance.instruments[performance.parts[notes[0]]]) is Family.STRUMMED
    quick = playing.interval(notes) < _SLOWEST_TRIAD
    rings = SPAN_SECONDS if strummed and quick else _RINGS
    ringing = (performance.offsets[notes] > playing.onset[notes[-1]] + rings).tolist()
    return (
        (len(notes) > 3 or (quick and (way > 0 or strummed)))
        and ringing[-1]
        and sum(ringing) >= _KEPT_DOWN * len(notes)
        and playing.value(notes) < _LONGEST_VALUE
    )


def _gather(playing: Playing, notes: list[int], way: int) -> None:
    """A note that the user has put elsewhere leaves the chord."""
    anchor = playing.strongest(notes)
    tick = playing.ticks[anchor]
    chord = [note for note in notes if note not in playing.placed or playing.ticks[note] == tick]
    if len(chord) > 1 and playing.gather(chord, anchor):
        struck = playing.onset[anchor]
        playing.found.append(Embellishment(None, tuple(chord), struck=struck, roll=way))


def find_narrow_rolls(playing: Playing) -> None:
    """Those at one position: all its notes, or one hand's."""
    notes = playing.plain.nonzero()[0]
    places = playing.ticks[notes] * (playing.keys.max() + 256) + playing.keys[notes]
    order = places.argsort(kind="stable")
    notes, semitones = notes[order], steps(places[order])
    together = semitones < 128
    if not together.any():
        return
    struck, clear = playing.struck[notes], framed(128, semitones, 128)
    for way, quickest in _QUICKEST.items():
        first, last = linked_runs(together & (way * steps(struck) >= quickest)).T
        rolled = (last - first >= 2) & (way * (struck[last] - struck[first]) >= _SPREAD)
        beside = clear[first], clear[last + 1]
        rolled &= (np.maximum(*beside) >= 128) & (np.minimum(*beside) >= _OTHER_HAND)
        for low, high in zip(first[rolled].tolist(), last[rolled].tolist(), strict=True):
            chord = tuple(notes[low : high + 1].tolist())
            playing.found.append(Embellishment(None, chord, roll=way))
