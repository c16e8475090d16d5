"""Where the drums of General MIDI and of electronic kits sit on a percussion staff."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from rhythmtx.core.arrays import Ints

DRUM_CHANNEL = 9  # counted from 0
KIT_PROGRAMS = frozenset((0, 1, 8, 16, 24, 25, 32, 40, 48, 56))  # of GM2, GS and XG

# Below General MIDI's keys, Roland's kits send 22 and 26 for the hi-hat's edge, closed and open;
# Alesis's send 23 for half open and 21 for a splash with the foot.
BASS_DRUMS = (35, 36)
FEET = frozenset((21, 35, 36, 44))
OPEN_HI_HATS = frozenset((23, 26, 46))


class DrumPlace(NamedTuple):
    step: str  # as if under a treble clef
    octave: int
    head: str = "normal"


MIDDLE_LINE = DrumPlace("B", 4)

# Each instrument's keys and its usual place. Of two in one part and place, the first keeps it.
_KIT = {
    (36,): DrumPlace("F", 4),  # bass drums
    (35,): DrumPlace("F", 4),
    (38,): DrumPlace("C", 5),  # snare, and its rim or a second one
    (40,): DrumPlace("C", 5),
    (37,): DrumPlace("C", 5, "x"),  # side stick
    (39,): DrumPlace("C", 5, "x"),  # clap
    (41,): DrumPlace("G", 4),  # toms, from the lowest
    (43,): DrumPlace("A", 4),
    (58,): DrumPlace("A", 4),  # its rim on electronic kits; else a vibraslap
    (45,): DrumPlace("B", 4),
    (47,): DrumPlace("D", 5),
    (48,): DrumPlace("E", 5),
    (50,): DrumPlace("E", 5),
    (44, 21): DrumPlace("D", 4, "x"),  # hi-hat: foot and stick
    (42, 22, 23, 26, 46): DrumPlace("G", 5, "x"),
    (51,): DrumPlace("F", 5, "x"),  # ride cymbals and bell
    (53,): DrumPlace("F", 5, "diamond"),
    (59,): DrumPlace("F", 5, "x"),
    (49,): DrumPlace("A", 5, "x"),  # crash cymbals
    (57,): DrumPlace("A", 5, "x"),
    (52,): DrumPlace("B", 5, "x"),  # Chinese and splash cymbals
    (55,): DrumPlace("B", 5, "x"),
}
# Skins have plain heads, metal has ringed crosses, and what is shaken or scraped has diamonds.
_PERCUSSION = {
    (60,): DrumPlace("E", 5),  # bongos
    (61,): DrumPlace("D", 5),
    (62,): DrumPlace("B", 4, "x"),  # congas: muted, high and low
    (63,): DrumPlace("B", 4),
    (64,): DrumPlace("G", 4),
    (65,): DrumPlace("F", 5),  # timbales
    (66,): DrumPlace("A", 4),
    (56,): DrumPlace("E", 5, "circle-x"),  # cowbell
    (67,): DrumPlace("D", 5, "circle-x"),  # agogos
    (68,): DrumPlace("B", 4, "circle-x"),
    (81,): DrumPlace("A", 5, "circle-x"),  # triangle: open and muted
    (80,): DrumPlace("G", 5, "circle-x"),
    (54,): DrumPlace("B", 4, "diamond"),  # tambourine
    (69,): DrumPlace("D", 5, "diamond"),  # cabasa, maracas and shaker
    (70,): DrumPlace("E", 5, "diamond"),
    (82,): DrumPlace("G", 5, "diamond"),
    (73,): DrumPlace("A", 4, "diamond"),  # guiro: short and long
    (74,): DrumPlace("G", 4, "diamond"),
    (75,): DrumPlace("E", 5, "x"),  # claves and wood blocks
    (76,): DrumPlace("D", 5, "x"),
    (77,): DrumPlace("A", 4, "x"),
}
_USUAL = _KIT | _PERCUSSION
_KIT_KEYS = [key for keys in _KIT for key in keys]
_LINES = [(step, octave) for octave in (4, 5) for step in "CDEFGAB"]
# Verovio draws the second group as plain heads, so those come last.
_HEADS = (
    ("diamond", "circle-x", "slash", "normal", "x", "cross"),
    ("triangle", "inverted triangle", "slashed", "square"),
)
_NEXT_PLACE = {35: DrumPlace("E", 4), 50: DrumPlace("F", 5)}  # where drummers write a second one

SNARES, HI_HATS = (38, 40), (42, 22, 23, 26, 46)
_FIRST_KEYS = {key: keys[0] for keys in (BASS_DRUMS, SNARES, HI_HATS, (44, 21)) for key in keys}
DRUM_OF: Ints = np.array([_FIRST_KEYS.get(key, key) for key in range(128)])
"""(128,) for each key, one that stands for all the ways to strike its drum or cymbal."""
_TIMEKEEPERS = (22, 26, 35, 36, 37, 38, 40, 42, 44, 46, 51)  # bass drum, snare, hi-hat, ride


def looks_like_a_kit(pitches: Ints) -> bool:
    """Whether these notes keep to a kit's keys, and most of them to those that keep time."""
    on_kit = np.isin(pitches, (*_KIT_KEYS, 54, 56)).mean()
    return bool(on_kit > 0.8 and np.isin(pitches, _TIMEKEEPERS).mean() > 0.7)


def drum_places(pitches: Iterable[int]) -> dict[int, DrumPlace]:
    """For the keys of one part. Each instrument has its own line or head."""
    used = set(pitches)
    others = sorted(used.difference(*_USUAL))
    wanted = _USUAL | {(key,): DrumPlace(*_LINES[2 + 2 * (key % 5)], "slash") for key in others}
    played = [(keys, place) for keys, place in wanted.items() if used.intersection(keys)]
    owners = {place: keys for keys, place in reversed(played)}
    for keys, usual in played:
        if owners[usual] != keys:
            free = (place for place in _substitutes(keys[0], usual) if place not in owners)
            owners[next(free)] = keys
    return {key: place for place, keys in owners.items() for key in keys if key in used}


def _substitutes(key: int, usual: DrumPlace) -> Iterator[DrumPlace]:
    """The same line with another head, or else the nearest place."""
    yield _NEXT_PLACE.get(key, usual._replace(head="circle-x" if usual.head == "x" else "slash"))
    line = _LINES.index(usual[:2])
    nearest = sorted(range(len(_LINES)), key=lambda at: abs(at - line))
    yield from (DrumPlace(*_LINES[at], head) for own in _HEADS for at in nearest for head in own)
