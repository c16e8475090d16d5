"""Pairs a track's key presses with their releases."""

from collections import defaultdict, deque

from rhythmtx.readers.midi_repair import Track

UNRELEASED = -1
_SILENCING_CONTROLS = (120, 123, 124, 125, 126, 127)  # all sound off, all notes off, the modes
_PLAIN_RELEASE = 64  # the velocity that MIDI gives a release that has none


MidiNote = tuple[int, int, int, int, int]
"""The tick of its start, that of its end or UNRELEASED, its key, and its two velocities."""

_KeyEvents = list[tuple[int, bool, int]]  # (tick, is a press, velocity)


def track_notes(track: Track) -> tuple[dict[int, list[MidiNote]], list[str]]:
    """Each channel's notes in no set order, and a sentence for each kind of fault among them."""
    keys: dict[tuple[int, int], _KeyEvents] = defaultdict(list)
    down: dict[tuple[int, int], int] = defaultdict(int)
    faults = set()
    for tick, message in track:
        kind = message.type
        if kind in ("note_on", "note_off"):
            key, velocity = (message.channel, message.note), message.velocity
            pressed = kind == "note_on" and velocity > 0
            if pressed or down[key]:
                plain = kind == "note_on" and not pressed
                keys[key].append((tick, pressed, _PLAIN_RELEASE if plain else velocity))
                down[key] += 1 if pressed else -1
            else:
                faults.add("ignored note-offs for keys that were not down")
        elif kind == "control_change" and message.control in _SILENCING_CONTROLS:
            for key in [key for key in down if key[0] == message.channel]:
                keys[key] += [(tick, False, _PLAIN_RELEASE)] * down.pop(key)

    notes: dict[int, list[MidiNote]] = defaultdict(list)
    for (channel, pitch), events in keys.items():
        notes[channel] += _pair(pitch, events, down[channel, pitch] > 0, faults)
    return notes, sorted(faults)


def _pair(key: int, events: _KeyEvents, releases_missing: bool, faults: set[str]) -> list[MidiNote]:
    """One key's notes. A release ends the oldest press.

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
        spans.append((start, tick, key, struck, velocity))
        if start == tick:
            faults.add("some notes have zero length; their lengths follow from the next notes")
    if held:
        faults.add("some notes are never released; their lengths follow from the next notes")
    return spans + [(start, UNRELEASED, key, struck, _PLAIN_RELEASE) for start, struck in held]
