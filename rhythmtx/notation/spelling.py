"""Names for pitches, and the accidentals that they need.

A spelling is a place on the line of fifths, with C at 0, G at 1, F at -1 and F sharp at 6.
"""

from functools import lru_cache

from rhythmtx.core.score import Key, Spelling, Voice
from rhythmtx.notation.draft import Note
from rhythmtx.notation.key import FIFTHS

LOWEST_PITCH = 12  # C0: MusicXML has no octave below, so lower notes are written one higher

_NEIGHBOURS = 6  # notes on each side that set the local harmony
_RESOLUTION = 3.0  # fifths that a semitone step to the next note is worth
_ODD_NAME = 1.5  # against E sharp, C flat and their like; twice that for double accidentals


def spell(notes: list[Note], keys: list[Key]) -> list[Spelling]:
    """Spell a part's notes, given in order with the key of each.

    Notes of the scale go by the signature. Any other takes the name nearer to the key and to its
    neighbours, leaning to a sharp if it rises a semitone and to a flat if it falls.
    """
    places = [_nearest(note.pitch, _centre(key)) for note, key in zip(notes, keys, strict=True)]
    for at, (note, key) in enumerate(zip(notes, keys, strict=True)):
        above_signature = places[at] - key.sharps
        if -1 <= above_signature <= 5 or (key.minor and above_signature == 8):
            continue
        around = places[max(at - _NEIGHBOURS, 0) : at] + places[at + 1 : at + 1 + _NEIGHBOURS]
        centre = (sum(around) + 4 * _centre(key)) / (len(around) + 4)
        centre += _RESOLUTION / 2 * _resolves(note, notes[at + 1 : at + 1 + _NEIGHBOURS])
        sharp = _nearest(note.pitch, key.sharps + 8)
        places[at] = min(sharp, sharp - 12, key=lambda name: abs(name - centre) + _oddness(name))
    return [_spelling(note.pitch, place) for note, place in zip(notes, places, strict=True)]


def _centre(key: Key) -> float:
    return key.sharps + (3.4 if key.minor else 2.4)


def _nearest(pitch: int, centre: float) -> int:
    place = 7 * pitch % 12
    return place + 12 * round((centre - place) / 12)


def _resolves(note: Note, later: list[Note]) -> int:
    """1 or -1 if the line goes on by a semitone up or down, and otherwise 0."""
    steps = (other.pitch - note.pitch for other in later if other.struck > note.struck + 0.04)
    step = next((step for step in steps if 0 < abs(step) <= 2), 0)
    return step if abs(step) == 1 else 0


def _oddness(place: int) -> float:
    if not -8 <= place <= 12:
        return 2 * _ODD_NAME if -15 <= place <= 19 else float("inf")
    return 0.0 if -6 <= place <= 10 else _ODD_NAME


@lru_cache(maxsize=1024)
def _spelling(pitch: int, place: int) -> Spelling:
    alter, letter = divmod(place + 1, 7)
    if pitch < LOWEST_PITCH:
        pitch += 12
    if pitch - alter < LOWEST_PITCH:
        return _spelling(pitch, place - 12)  # C, not the B sharp below
    return Spelling(FIFTHS[letter], alter, (pitch - alter) // 12 - 1)


def mark_accidentals(bars: list[list[Voice]], keys: list[Key], staff: int) -> None:
    """Print what the signature and the bar so far do not say, and remind in the bar after."""
    before: dict[tuple[str, int], int] = {}
    for voices, key in zip(bars, keys, strict=True):
        signature = {step: (key.sharps + 6 - at) // 7 for at, step in enumerate(FIFTHS)}
        events = [event for voice in voices if voice.staff == staff for event in voice.events]
        events.sort(key=lambda event: (event.figure.start, event.figure.length > 0))
        current: dict[tuple[str, int], int] = {}
        for head in (head for event in events for head in event.heads if not head.tied_from):
            step, alter, octave = head.spelling
            if (step, octave) in current:
                head.accidental = alter != current[step, octave]
            else:
                head.accidental = not alter == signature[step] == before.get((step, octave), alter)
            current[step, octave] = alter
        tied = (head.spelling for event in events for head in event.heads if head.tied_from)
        before = {(step, octave): alter for step, alter, octave in tied} | current
