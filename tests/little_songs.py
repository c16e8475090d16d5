"""Little songs, typed as note names and played to a click, for the tests of chords and melody."""

import random
import re
from typing import NamedTuple

import mido

TICKS = 480
SEMITONES = {"C": 0, "D": 2, "E": 4, "F": 5, "G": 7, "A": 9, "B": 11}

# Eight bars of a tune of our own, and its chords, a bar each.
TUNE = (
    "E5:1 G5:1 E5:.5 D5:.5 C5:1  C5:1.5 B4:.5 A4:2  A4:.5 B4:.5 C5:1 F5:1 E5:1  D5:3 r:1 "
    "E5:1 G5:1 E5:.5 D5:.5 C5:1  A4:1 C5:.5 D5:.5 F5:2  D5:1 G5:.5 F5:.5 D5:1 B4:1  C5:4"
)
CHORDS = ["C", "Am", "F", "G", "C", "F", "G", "C"]
VOICINGS = "C3+E3+G3 A2+C3+E3 F2+A2+C3 G2+B2+D3 C3+E3+G3 F2+A2+C3 G2+B2+D3 C3+E3+G3"


class Part(NamedTuple):
    notes: list  # of (start, length, pitch), in quarters
    program: int = 0
    name: str = ""
    drums: bool = False


def pitch(name):
    step, signs, octave = re.fullmatch(r"([A-G])([#b]*)(\d)", name).groups()
    return 12 * (int(octave) + 1) + SEMITONES[step] + signs.count("#") - signs.count("b")


def notes(text, start=0, length=4, up=0):
    """Words such as "C4+E4:2", with "r" for a rest. `length` is for those that give none."""
    found = []
    for word in text.split():
        names, _, own = word.partition(":")
        lasts = float(own or length)
        if names != "r":
            found += [(start, lasts, pitch(name) + up) for name in names.split("+")]
        start += lasts
    return found


def figured(text, figure, step=0.5, start=0, up=0):
    """Each chord for a bar, broken: `figure` lists its notes from the lowest, as 0."""
    words = (names.split("+") for names in text.split())
    names = [chord[figure[at % len(figure)]] for chord in words for at in range(round(4 / step))]
    return notes(" ".join(names), start, step, up)


def struck(text, lengths, start=0):
    """Each chord for a bar, in a rhythm."""
    return notes(" ".join(f"{names}:{each}" for names in text.split() for each in lengths), start)


def write_song(path, *parts, markers=(), lyrics=(), pedal=(), seed=0):
    """At 100 a minute after a bar's count, with uneven touch. Texts are (quarters, text)."""
    chance = random.Random(seed)
    conductor = [
        (-4, mido.MetaMessage("set_tempo", tempo=600_000)),
        (-4, mido.MetaMessage("time_signature", numerator=4, denominator=4)),
        *((at, mido.MetaMessage("marker", text=text)) for at, text in markers),
        *((at, mido.MetaMessage("lyrics", text=text)) for at, text in lyrics),
    ]
    tracks = [conductor]
    for number, part in enumerate(each if isinstance(each, Part) else Part(each) for each in parts):
        channel = 9 if part.drums else number
        events = [(-4, mido.Message("program_change", channel=channel, program=part.program))]
        events += [(-4, mido.MetaMessage("track_name", name=part.name))] * bool(part.name)
        for start, length, key in part.notes:
            down = mido.Message(
                "note_on", channel=channel, note=key, velocity=chance.randint(66, 92)
            )
            at = start + chance.gauss(0, 0.012)
            events += [(at, down), (at + 0.92 * length, down.copy(velocity=0))]
        for down, up in pedal if not number else ():
            press = mido.Message("control_change", channel=channel, control=64, value=127)
            events += [(down, press), (up, press.copy(value=0))]
        tracks.append(events)
    midi = mido.MidiFile(ticks_per_beat=TICKS)
    for events in tracks:
        now, track = 0, midi.add_track()
        for at, message in sorted(events, key=lambda event: event[0]):
            tick = round((at + 4) * TICKS)
            track.append(message.copy(time=tick - now))
            now = tick
    midi.save(path)
    return path


def seconds(quarters):
    return 0.6 * (quarters + 4)
