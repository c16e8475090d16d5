"""Where the drums of General MIDI and of electronic kits sit on a percussion staff."""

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

_KIT = {
    DrumPlace("F", 4): BASS_DRUMS,
    DrumPlace("C", 5): (38, 40),  # snares
    DrumPlace("C", 5, "x"): (37, 39),  # side stick, clap
    DrumPlace("G", 4): (41,),  # toms, from the lowest
    DrumPlace("A", 4): (43, 58),  # 58 is its rim on electronic kits
    DrumPlace("B", 4): (45,),
    DrumPlace("D", 5): (47,),
    DrumPlace("E", 5): (48, 50),
    DrumPlace("D", 4, "x"): (21, 44),  # hi-hat: foot and stick
    DrumPlace("G", 5, "x"): (22, 23, 26, 42, 46),
    DrumPlace("F", 5, "x"): (51, 59),  # ride cymbals and bell
    DrumPlace("F", 5, "diamond"): (53,),
    DrumPlace("A", 5, "x"): (49, 57),  # crash cymbals
    DrumPlace("B", 5, "x"): (52, 55),
}
_PLACES = {pitch: place for place, pitches in _KIT.items() for pitch in pitches}
DRUM_OF: Ints = np.array([_KIT[_PLACES[key]][0] if key in _PLACES else key for key in range(128)])
"""(128,) for each key, the first that strikes the same drum or cymbal."""
_TIMEKEEPERS = (22, 26, 35, 36, 37, 38, 40, 42, 44, 46, 51)  # bass drum, snare, hi-hat, ride


def looks_like_a_kit(pitches: Ints) -> bool:
    """Whether these notes keep to a kit's keys, and most of them to those that keep time."""
    on_kit = np.isin(pitches, (*_PLACES, 54, 56)).mean()
    return bool(on_kit > 0.8 and np.isin(pitches, _TIMEKEEPERS).mean() > 0.7)


def drum_place(pitch: int) -> DrumPlace:
    """A kit's drums have their usual places. Other percussion is spread out under triangles."""
    step, octave = ("E4", "G4", "B4", "D5", "F5")[pitch % 5]
    return _PLACES.get(pitch, DrumPlace(step, int(octave), "triangle"))
