"""A drum kit's two voices: hands with their stems up, and feet with their stems down."""

from itertools import pairwise

from rhythmtx.notation.draft import Chord, Slice
from rhythmtx.notation.grid import BarGrid

_FEET = frozenset((35, 36, 44))  # General MIDI's bass drums and pedal hi-hat


def drum_voices(slices: list[Slice], grid: BarGrid) -> list[list[Chord]]:
    """The chords of each voice. A note lasts until the next, or to the end of its beat."""
    voices = []
    for feet in (False, True):
        limbs = [[note for note in notes if (note.pitch in _FEET) == feet] for notes in slices]
        limbs = [notes for notes in limbs if notes]
        chords = [Chord(notes[0].start, grid.beat(notes[0].start)[1], notes) for notes in limbs]
        for chord, following in pairwise(chords):
            chord.end = min(chord.end, following.start)
        voices.append(chords)
    return voices
