"""A drum part's own conventions: few rests, ghost notes and the hi-hat's state."""

import numpy as np

from rhythmtx.core.arrays import Bools, Ints
from rhythmtx.core.drum_kit import DRUM_OF, HI_HATS, OPEN_HI_HATS, SNARES
from rhythmtx.core.score import Bar, Part, Voice
from rhythmtx.inference.runs import framed, quantiles
from rhythmtx.notation.events import Line
from rhythmtx.notation.grid import beat_edges

_GHOST = 0.55  # share of the velocity of the snare's full strokes
_LOUDEST_GHOST = 60
_ACCENT = 1.35  # times the velocity of the strokes on either side, and of the drum's usual one
_SOFTEST_ACCENT = 90


def hide_covered_rests(part: Part, bars: list[Bar], resolution: int) -> None:
    for bar, voices in zip(bars, part.voices, strict=True):
        if len(voices) > 1:
            _hide(voices[0], voices[1], beat_edges(bar.metre, resolution))


def _hide(hands: Voice, feet: Voice, beats: tuple[int, ...]) -> None:
    """The hands need no rest through beats that all begin with the feet."""
    struck = {event.figure.start for event in feet.events if event.heads}
    for event in hands.events:
        start, stop = event.figure.start, event.figure.start + event.figure.length
        if not event.heads and not event.figure.tuplet and start in beats and stop in beats:
            event.hidden = struck.issuperset(beat for beat in beats if start <= beat < stop)


def add_kit_marks(lines: list[Line], pitches: Ints, velocities: Ints, accents: bool) -> None:
    for line in lines:
        strokes = [(event, head) for event in line.events for head in event.heads]
        notes = np.array([head.note for _, head in strokes])
        keys, drums = pitches[notes], DRUM_OF[pitches[notes]]
        was_open = False
        for at in (drums == HI_HATS[0]).nonzero()[0].tolist():
            event = strokes[at][0]
            if keys[at] in OPEN_HI_HATS:
                event.hi_hat, was_open = "open", True
            elif was_open and not event.hi_hat:
                event.hi_hat, was_open = "closed", False
        for drum in set(drums.tolist()) if not line.number else ():
            own = (drums == drum).nonzero()[0]
            if drum == SNARES[0]:
                levels = velocities[notes[own]]
                soft = levels < min(_GHOST * quantiles(levels, 0.9)[0], _LOUDEST_GHOST)
                for at in own[soft].tolist():
                    strokes[at][1].ghost = True
                own = own[~soft]  # among ghost notes every full stroke would count as accented
            for at in own[_accented(velocities[notes[own]])].tolist() if accents else ():
                strokes[at][0].accent = True


def _accented(levels: Ints) -> Bools:
    beside = framed(0, levels, 0)
    usual = np.maximum(np.maximum(beside[:-2], beside[2:]), quantiles(levels, 0.6)[0])
    return np.asarray((levels >= _SOFTEST_ACCENT) & (levels >= _ACCENT * usual))
