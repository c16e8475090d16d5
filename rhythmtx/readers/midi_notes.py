"""Pairs a track's key presses with their releases."""

from collections import defaultdict, deque
from typing import NamedTuple

from rhythmtx.readers.midi_repair import Track

UNRELEASED = -1


class MidiNote(NamedTuple):
    start: int  # ticks
    end: int  # ticks, or UNRELEASED
    pitch: int
    velocity: int
    channel: int  # from 0


_KeyEvents = list[tuple[int, int]]  # (tick, velocity); velocity 0 is a release


def track_notes(track: Track) -> tuple[list[MidiNote], list[str]]:
    """A track's notes in no set order, and a sentence for each kind of fault among them."""
    keys: dict[tuple[int, int], _KeyEvents] = defaultdict(list)
    down: dict[tuple[int, int], int] = defaultdict(int)
    faults = set()
    for tick, message in track:
        if message.type in ("note_on", "note_off"):
            key = message.channel, message.note
            velocity = message.velocity if message.type == "note_on" else 0
            if velocity or down[key]:
                keys[key].append((tick, velocity))
                down[key] += 1 if velocity else -1
            else:
                faults.add("ignored note-offs for keys that were not down")
        elif message.type == "control_change":  # only those that silence a channel come this far
            for key in [key for key in down if key[0] == message.channel]:
                keys[key] += [(tick, 0)] * down.pop(key)

    notes: list[MidiNote] = []
    for (channel, pitch), events in keys.items():
        spans = _pair(events, releases_missing=down[channel, pitch] > 0, faults=faults)
        notes += (MidiNote(start, end, pitch, velocity, channel) for start, end, velocity in spans)
    if any(note.end == UNRELEASED for note in notes):
        faults.add("some notes are never released; their lengths follow from the next notes")
    if any(note.end == note.start for note in notes):
        faults.add("some notes have zero length; their lengths follow from the next notes")
    return notes, sorted(faults)


def _pair(
    events: _KeyEvents, releases_missing: bool, faults: set[str]
) -> list[tuple[int, int, int]]:
    """One key's (start, end, velocity). A release ends the oldest press.

    Where releases are missing it ends the newest: otherwise one lost release would stretch every
    later note on that key.
    """
    held: deque[tuple[int, int]] = deque()
    spans = []
    for tick, velocity in events:
        if velocity:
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
        spans.append((start, tick, struck))
    return spans + [(start, UNRELEASED, struck) for start, struck in held]
