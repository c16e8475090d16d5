"""Builds MIDI files with mido, as gear saves them. Times are ticks: 480 a quarter at 100 bpm."""

import io
import random
from typing import NamedTuple

import mido

from rhythmtx.core.settings import Settings
from rhythmtx.players import find_players
from rhythmtx.readers.midi import parse_midi

TICK = 0.6 / 480  # seconds
_LENGTHS = (480, 240, 240, 360, 120, 480, 240, 240, 480, 960)
_PITCHES = (60, 62, 64, 67, 65, 64, 62, 59, 60, 62)


class Note(NamedTuple):
    start: int
    length: int
    pitch: int
    velocity: int
    channel: int = 0


def tune(seed=0, shift=0, channel=0, jitter=8, times=3, touch=0.9):
    """Two bars, `times` over, after an empty one. Another seed is another player."""
    chance, notes, start = random.Random(seed), [], 1920
    for length, pitch in zip(_LENGTHS * times, _PITCHES * times, strict=True):
        at, velocity = start + round(chance.gauss(0, jitter)), chance.randint(65, 95)
        notes.append(Note(at, round(touch * length), pitch + shift, velocity, channel))
        start += length
    return notes


def chords(seed=0, pitches=(48, 52, 55), channel=0):
    chance = random.Random(seed)
    return [
        Note(start + round(chance.gauss(0, 6)), 900, pitch, chance.randint(55, 80), channel)
        for start in range(1920, 13440, 960)
        for pitch in pitches
    ]


def beat(channel=9, seed=0):
    chance = random.Random(seed)
    return [
        Note(
            1920 + 240 * step + round(chance.gauss(0, 6)), 50, key, chance.randint(60, 99), channel
        )
        for step in range(48)
        for key in (42, *{0: [36], 2: [38]}.get(step % 4, ()))
    ]


def changed(notes, later=0, **fields):
    return [note._replace(start=note.start + later, **fields) for note in notes]


def spread(notes, channels):
    """The notes take the channels in turn."""
    ordered = enumerate(sorted(notes))
    return [note._replace(channel=channels[at % len(channels)]) for at, note in ordered]


def control(number, value, channel=0, at=0):
    return at, mido.Message("control_change", channel=channel, control=number, value=value)


def program(number, channel=0, at=0):
    return at, mido.Message("program_change", channel=channel, program=number)


def sysex(text, at=0):
    return at, mido.Message("sysex", data=bytes.fromhex(text))


def meta(kind, at=0, **fields):
    return at, mido.MetaMessage(kind, **fields)


def named(name):
    return meta("track_name", name=name)


def midi_file(*tracks, charset="utf-8"):
    """A tempo track, and then these. Each is a list of notes and of (tick, message)."""
    midi = mido.MidiFile(ticks_per_beat=480, charset=charset)
    for items in ([meta("set_tempo", tempo=600_000)], *tracks):
        events = []
        for item in items:
            if isinstance(item, Note):
                key = {"channel": item.channel, "note": item.pitch}
                events.append((item.start, mido.Message("note_on", velocity=item.velocity, **key)))
                events.append(
                    (item.start + item.length, mido.Message("note_off", velocity=33, **key))
                )
            else:
                events.append(item)
        track, now = midi.add_track(), 0
        for tick, message in sorted(events, key=lambda event: event[0]):
            track.append(message.copy(time=tick - now))
            now = tick
    file = io.BytesIO()
    midi.save(file=file)
    return file.getvalue()


def read(*tracks, **settings):
    chosen = Settings(**settings)
    return parse_midi(midi_file(*tracks), "take.mid", chosen.tracks, chosen.channels)


def players(*tracks, **settings):
    return find_players(read(*tracks, **settings), Settings(**settings))


def sizes(performance):
    """How many notes each part has, negative for drums."""
    return [
        int((performance.parts == part).sum()) * (-1 if instrument.drums else 1)
        for part, instrument in enumerate(performance.instruments)
    ]
