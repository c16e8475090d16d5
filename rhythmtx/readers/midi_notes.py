"""Pairs a track's key presses with their releases."""

from collections import defaultdict, deque
from typing import NamedTuple

from rhythmtx.core.recording import CONTROL, NOTE_ON, SILENCING_CONTROLS
from rhythmtx.readers.midi_repair import Track

UNRELEASED = -1
_PLAIN_RELEASE = 64  # the velocity that MIDI gives a release that has none


class MidiNote(NamedTuple):
    start: int  # ticks
    end: int  # ticks, or UNRELEASED
    pitch: int
    velocity: int
    release_velocity: int
    channel: int  # from 0


_KeyEvents = list[tuple[int, bool, int]]  # (tick, is a press, velocity)


def track_notes(track: Track) -> tuple[list[MidiNote], list[str]]:
    """A track's notes in no set order, and a sentence for each kind of fault among them."""
    keys: dict[tuple[int, int], _KeyEvents] = defaultdict(list)
    down: dict[tuple[int, int], int] = defaultdict(int)
    faults = set()
    for tick, message in track:
        kind, channel = message[0] & 0xF0, message[0] & 0x0F
        if kind <= NOTE_ON:
            key, velocity = (channel, message[1]), message[2]
            pressed = kind == NOTE_ON and velocity > 0
            if pressed or down[key]:
                plain = kind == NOTE_ON and not pressed
                keys[key].append((tick, pressed, _PLAIN_RELEASE if plain else velocity))
                down[key] += 1 if pressed else -1
            else:
                faults.add("ignored note-offs for keys that were not down")
        elif kind == CONTROL and message[1] in SILENCING_CONTROLS:
            for key in [key for key in down if key[0] == channel]:
                keys[key] += [(tick, False, _PLAIN_RELEASE)] * down.pop(key)

    notes: list[MidiNote] = []
    for (channel, pitch), events in keys.items():
        spans = _pair(events, releases_missing=down[channel, pitch] > 0, faults=faults)
        notes += (MidiNote(start, end, pitch, on, off, channel) for start, end, on, off in spans)
    if any(note.end == UNRELEASED for note in notes):
        faults.add("some notes are never released; their lengths follow from the next notes")
    if any(note.end == note.start for note in notes):
        faults.add("some notes have zero length; their lengths follow from the next notes")
    return notes, sorted(faults)


def _pair(
    events: _KeyEvents, releases_missing: bool, faults: set[str]
) -> list[tuple[int, int, int, int]]:
    """One key's (start, end, velocity, release velocity). A release ends the oldest press.

    Where releases are missing it ends the newest: otherwise one lost release would stretch every
    later note on that key.
    """
    held: deque[tuple[int, int]] = deque()
    spans = []
    for tick, pressed, velocity in events:
        if pressed:
            held.append((tick, velocity))
            continue
        if releases_missing:
            restruck_just_now = len(held) > 1 and held[-1][0] == tick
            which = -2 if restruck_just_now else -1
        else:
            which = 0
            if len(held) > 1 and held[1][0] < tick:
                faults.add("notes of the same pitch overlap; each ends where the next begins")
        start, struck = held[which]
        del held[which]
        spans.append((start, tick, struck, velocity))
    return spans + [(start, UNRELEASED, struck, _PLAIN_RELEASE) for start, struck in held]
