"""A drum part's own conventions: no ties, few rests, ghost notes and the hi-hat's state."""

import numpy as np

from rhythmtx.core.arrays import Ints
from rhythmtx.core.drum_kit import OPEN_HI_HATS, drum_place
from rhythmtx.core.score import Bar, Part, Score, Voice
from rhythmtx.notation.beams import add_beams
from rhythmtx.notation.grid import beat_edges
from rhythmtx.notation.marks.lines import Line

_SNARE = drum_place(38)
_HI_HAT = drum_place(42)
_GHOST = 0.55  # share of the velocity of the snare's full strokes
_LOUDEST_GHOST = 60
_ACCENT = 1.35  # times the velocity of the strokes on either side, and of the drum's usual one
_SOFTEST_ACCENT = 90


def tidy_kit(score: Score, part: Part) -> None:
    for bar, voices in zip(score.bars, part.voices, strict=True):
        for voice in voices:
            if any(event.heads and event.heads[0].tied_from for event in voice.events):
                _untie(score, bar, voice)
        if len(voices) > 1:
            _hide_covered_rests(voices[0], voices[1], beat_edges(bar.metre, score.resolution))


def _untie(score: Score, bar: Bar, voice: Voice) -> None:
    """A stroke does not ring on, so what would be tied to it is a rest."""
    for event in voice.events:
        event.heads = [head for head in event.heads if not head.tied_from]
        for head in event.heads:
            head.tied_on = False
            score.notes[head.note] = score.notes[head.note]._replace(length=event.figure.length)
    figures = [[event.figure] for event in voice.events]
    silent = tuple(not event.heads for event in voice.events)
    beamed = add_beams(figures, silent, bar.metre, score.resolution)
    for event, (figure,) in zip(voice.events, beamed, strict=True):
        event.figure = figure


def _hide_covered_rests(hands: Voice, feet: Voice, beats: tuple[int, ...]) -> None:
    """The hands need no rest through beats that all begin with the feet."""
    struck = {event.figure.start for event in feet.events if event.heads}
    for event in hands.events:
        start, stop = event.figure.start, event.figure.start + event.figure.length
        if not event.heads and not event.figure.tuplet and start in beats and stop in beats:
            event.hidden = struck.issuperset(beat for beat in beats if start <= beat < stop)


def add_kit_marks(lines: list[Line], pitches: Ints, velocities: Ints, accents: bool) -> None:
    pitch, velocity = pitches.tolist(), velocities.tolist()
    for line in lines:
        strokes = [(event, head) for event in line.events for head in event.heads]
        places = [drum_place(pitch[head.note]) for _, head in strokes]
        was_open = False
        for (event, head), place in zip(strokes, places, strict=True):
            if pitch[head.note] in OPEN_HI_HATS:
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
