"""Ghost notes, accents and the hi-hat's state, on a drum part."""

import numpy as np

from rhythmtx.core.arrays import Ints
from rhythmtx.core.drum_kit import drum_place
from rhythmtx.notation.marks.lines import Line

_OPEN_HI_HATS = frozenset((26, 46))
_SNARE = drum_place(38)
_HI_HAT = drum_place(42)
_GHOST = 0.55  # share of the velocity of the snare's full strokes
_LOUDEST_GHOST = 60
_ACCENT = 1.35  # times the velocity of the strokes on either side, and of the drum's usual one
_SOFTEST_ACCENT = 90


def add_kit_marks(lines: list[Line], pitches: Ints, velocities: Ints, accents: bool) -> None:
    pitch, velocity = pitches.tolist(), velocities.tolist()
    for line in lines:
        strokes = [(event, head) for event in line.events for head in event.heads]
        places = [drum_place(pitch[head.note]) for _, head in strokes]
        was_open = False
        for (event, head), place in zip(strokes, places, strict=True):
            if pitch[head.note] in _OPEN_HI_HATS:
                event.hi_hat, was_open = "open", True
            elif place == _HI_HAT and was_open and not event.hi_hat:
                event.hi_hat, was_open = "closed", False
        for drum in set(places) if not line.number else ():
            own = [stroke for stroke, place in zip(strokes, places, strict=True) if place == drum]
            levels = np.array([velocity[head.note] for _, head in own])
            soft = levels < min(_GHOST * np.percentile(levels, 90), _LOUDEST_GHOST)
            if drum == _SNARE:
                for at in np.flatnonzero(soft).tolist():
                    own[at][1].ghost = True
                # Among ghost notes every full stroke would count as accented.
                own, levels = [own[at] for at in np.flatnonzero(~soft)], levels[~soft]
            for at in _accented(levels).tolist() if accents else ():
                own[at][0].accent = True


def _accented(levels: Ints) -> Ints:
    around = np.maximum(np.append(0, levels[:-1]), np.append(levels[1:], 0))
    usual = np.maximum(around, np.percentile(levels, 60))
    return np.flatnonzero((levels >= _SOFTEST_ACCENT) & (levels >= _ACCENT * usual))
