"""Makes a rhythm final: finds ornaments, grace notes and rolls, and gathers each at one position.

Every decision rests on nearby notes only, so that a correction leaves the others alone.
"""

from dataclasses import replace

import numpy as np

from rhythmtx.core.constraints import UNCONSTRAINED, Constraints
from rhythmtx.core.performance import Performance
from rhythmtx.core.rhythm import Rhythm
from rhythmtx.core.settings import Settings
from rhythmtx.ornaments.graces import find_crushed_notes, find_early_notes, find_restruck_keys
from rhythmtx.ornaments.neighbours import find_neighbour_ornaments
from rhythmtx.ornaments.playing import Playing
from rhythmtx.ornaments.rolls import find_narrow_rolls, find_wide_rolls
from rhythmtx.ornaments.rudiments import find_rudiments
from rhythmtx.ornaments.tremolos import find_tremolos

__all__ = ["settle"]


def settle(
    performance: Performance,
    rhythm: Rhythm,
    settings: Settings,
    constraints: Constraints = UNCONSTRAINED,
) -> Rhythm:
    """A model's rhythm with its `embellishments`, and with the ticks at which notes are written.

    These may descend: all the notes of a trill have its first tick, while the other hand goes on.
    A note whose position the user gave stays there.
    """
    heard = rhythm.unscaled or rhythm  # a scale is arithmetic, and changes no ornament
    playing = Playing(performance, heard, constraints)
    if playing.drums.any():
        find_rudiments(playing, settings.ornaments)
    if settings.ornaments:
        find_neighbour_ornaments(playing)
        find_tremolos(playing)
        find_crushed_notes(playing)
    find_wide_rolls(playing)
    find_restruck_keys(playing)
    find_early_notes(playing)
    find_narrow_rolls(playing)
    ticks, embellishments = playing.settled()
    if heard is not rhythm:
        places, notes = np.unique(heard.ticks, return_index=True)
        scaled = np.interp(ticks, places, rhythm.ticks[notes]).round().astype(np.int64)
        ticks = np.where(ticks == heard.ticks, rhythm.ticks, scaled)
        for each in embellishments:
            ticks[list(each.extras)] = ticks[each.mains[0]]
    return replace(rhythm, ticks=ticks, embellishments=embellishments)
