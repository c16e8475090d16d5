"""Copies of a score's events, which a view may change without changing the score it was given."""

from copy import copy

from rhythmtx.core.score import Clef, Event, Key, Part, Voice
from rhythmtx.notation.accidentals import mark_accidentals


def copy_event(event: Event) -> Event:
    twin = copy(event)
    twin.heads = [copy(head) for head in event.heads]
    return twin


def copy_voices(voices: list[Voice]) -> list[Voice]:
    return [voice._replace(events=list(map(copy_event, voice.events))) for voice in voices]


def renew_accidentals(part: Part, keys: list[Key]) -> None:
    """For a part whose notes were respelled, or whose bars have new neighbours."""
    for voices in part.voices:
        for voice in voices:
            for event in voice.events:
                for head in event.heads:
                    head.accidental = False
    for staff, clefs in enumerate(part.clefs):
        if clefs[0] not in (Clef.PERCUSSION, Clef.TAB):
            mark_accidentals(part.voices, keys, staff)
