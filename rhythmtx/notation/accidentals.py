"""Which accidentals are printed."""

from rhythmtx.core.score import Event, Key, Voice
from rhythmtx.notation.key import FIFTHS

SIGNATURES = {
    sharps: {step: (sharps + 6 - at) // 7 for at, step in enumerate(FIFTHS)}
    for sharps in range(-7, 8)
}


def mark_accidentals(bars: list[list[Voice]], keys: list[Key], staff: int) -> None:
    """Print what the signature and the bar so far do not say, and remind in the bar after."""
    before: dict[tuple[str, int], int] = {}
    for voices, key in zip(bars, keys, strict=True):
        signature = SIGNATURES[key.sharps]
        current: dict[tuple[str, int], int] = {}
        tied = {}
        for event in in_order([voice.events for voice in voices if voice.staff == staff]):
            for head in event.heads:
                step, alter, octave = head.spelling
                line = step, octave
                if head.tied_from:
                    tied[line] = alter
                    continue
                if line in current:
                    head.accidental = alter != current[line]
                elif not alter == signature[step] == before.get(line, alter):
                    head.accidental = True
                current[line] = alter
        before = tied | current


def in_order(voices: list[list[Event]]) -> list[Event]:
    """The events of a bar's voices by time, with grace notes first."""
    if len(voices) == 1:
        return voices[0]
    events = (event for voice in voices for event in voice)
    return sorted(events, key=lambda event: (event.figure.start, event.figure.length > 0))
