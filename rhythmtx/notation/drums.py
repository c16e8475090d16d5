"""A drum kit's two voices: hands with their stems up, and feet with their stems down."""

import numpy as np

from rhythmtx.core.arrays import Ints
from rhythmtx.core.drum_kit import FEET, drum_places
from rhythmtx.core.score import STEPS, Bar
from rhythmtx.inference.runs import distinct
from rhythmtx.notation.events import Cuts, Written
from rhythmtx.notation.played import Played
from rhythmtx.notation.pulse import Pulse

_IS_FOOT = np.array([key in FEET for key in range(128)])


def write_drums(notes: Played, pulse: Pulse, given_ends: Ints) -> Written:
    """A stroke lasts until the next in its voice, or to the end of its beat."""
    heights = np.zeros(128, dtype=np.int64)
    for key, place in drum_places(distinct(notes.pitch).tolist()).items():
        heights[key] = 7 * place.octave + STEPS.index(place.step)
    voices = _IS_FOOT[notes.pitch].astype(np.int64)
    ends = pulse.beats[pulse.beat_of(notes.start) + 1]
    for mine in (voices == 0, voices == 1):
        onsets = np.append(notes.start[mine], pulse.beats[-1])
        ends[mine] = np.minimum(ends[mine], onsets[onsets.searchsorted(onsets[:-1], side="right")])
    ends = np.where(given_ends > 0, given_ends, ends)
    staves = np.zeros(len(notes), dtype=np.int64)
    return Written(notes.index, notes.start, ends, staves, voices, staves > 0, heights[notes.pitch])


def untied(notes: Written, bars: list[Bar], resolution: int) -> tuple[Written, Cuts]:
    """A stroke does not ring on, so what would be tied to it is a rest."""
    while True:
        cuts = Cuts(notes, 1, bars, resolution)
        ends = cuts.untied_ends()
        if (ends == notes.end).all():
            return notes, cuts
        notes = notes._replace(end=ends)
