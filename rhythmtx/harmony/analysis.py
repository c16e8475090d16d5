"""The harmony stage: from a take and its rhythm to its chords and melody."""

from collections.abc import Mapping
from itertools import groupby
from typing import NamedTuple

import numpy as np

from rhythmtx.core.constraints import Constraints
from rhythmtx.core.harmony import ChordSymbol
from rhythmtx.core.performance import Performance
from rhythmtx.core.rhythm import Rhythm
from rhythmtx.core.settings import Settings
from rhythmtx.harmony.chords import find_chords
from rhythmtx.harmony.lines import is_line
from rhythmtx.harmony.melody import find_melody
from rhythmtx.harmony.notes import Frames, Notes
from rhythmtx.harmony.stated import placed

_SAME_PLACE = 0.3  # quarters: a correction this near a change of chord means that change


class Chord(NamedTuple):
    """It lasts until the next one."""

    quarters: float
    symbol: ChordSymbol
    stated: bool  # somebody named it, so it keeps its spelling in any key


class Harmony(NamedTuple):
    chords: list[Chord]
    melody: Notes  # none unless a lead sheet is wanted
    accompaniment: Notes
    notices: list[str]


def analyse(
    performance: Performance,
    rhythm: Rhythm,
    settings: Settings,
    constraints: Constraints,
    marked: Mapping[float, ChordSymbol],
) -> Harmony:
    """`marked` are the file's own chords, by their seconds. From the first on, none is guessed."""
    notes, notices = Notes.heard(performance, rhythm), []
    chords = [Chord(*each, True) for each in placed(marked, performance, rhythm).items()]
    is_melody = np.zeros(len(notes), dtype=np.bool_)
    if (settings.chords or settings.lead_sheet) and len(notes):
        frames = Frames.heard(notes, rhythm)
        if not is_line(notes):
            until = chords[0].quarters - _SAME_PLACE if chords else np.inf
            heard = find_chords(notes, frames) if until > notes.start[0] else []
            chords[:0] = [Chord(*each, False) for each in heard if each.quarters < until]
        elif not marked and not constraints.chords:
            notices.append("one line alone has no chords to name, so no symbols are written")
        if settings.lead_sheet:
            track = settings.melody_track
            is_melody = find_melody(notes, frames, performance, track, constraints.melody)
    given = placed(constraints.chords, performance, rhythm)
    chords = [c for c in chords if all(abs(c.quarters - at) > _SAME_PLACE for at in given)]
    chords = sorted([*chords, *(Chord(*each, True) for each in given.items())], key=lambda c: c[0])
    changes = [next(run) for _, run in groupby(chords, key=lambda chord: chord.symbol.in_key(0))]
    return Harmony(changes, notes.keep(is_melody), notes.keep(~is_melody), notices)
