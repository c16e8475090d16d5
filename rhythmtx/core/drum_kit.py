"""Where General MIDI's drums sit on a percussion staff."""

from typing import NamedTuple

DRUM_CHANNEL = 9  # counted from 0, as mido does


class DrumPlace(NamedTuple):
    step: str  # as if under a treble clef
    octave: int
    head: str = "normal"


MIDDLE_LINE = DrumPlace("B", 4)

_KIT = {
    DrumPlace("F", 4): (35, 36),  # bass drums
    DrumPlace("C", 5): (38, 40),  # snares
    DrumPlace("C", 5, "x"): (37, 39),  # side stick, clap
    DrumPlace("G", 4): (41,),  # toms, from the lowest
    DrumPlace("A", 4): (43,),
    DrumPlace("B", 4): (45,),
    DrumPlace("D", 5): (47,),
    DrumPlace("E", 5): (48, 50),
    DrumPlace("D", 4, "x"): (44,),  # hi-hat: pedal, closed, open
    DrumPlace("G", 5, "x"): (42,),
    DrumPlace("G", 5, "circle-x"): (46,),
    DrumPlace("F", 5, "x"): (51, 59),  # ride cymbals and bell
    DrumPlace("F", 5, "diamond"): (53,),
    DrumPlace("A", 5, "x"): (49, 57),  # crash cymbals
    DrumPlace("B", 5, "x"): (52, 55),
}
_PLACES = {pitch: place for place, pitches in _KIT.items() for pitch in pitches}


def drum_place(pitch: int) -> DrumPlace:
    """A kit's drums have their usual places. Other percussion is spread out under triangles."""
    step, octave = ("E4", "G4", "B4", "D5", "F5")[pitch % 5]
    return _PLACES.get(pitch, DrumPlace(step, int(octave), "triangle"))
