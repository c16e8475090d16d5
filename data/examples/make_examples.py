"""Make the example takes: short pieces of our own, played and sung by simulated musicians.

    python data/examples/make_examples.py [FOLDER]

Needs the `audio` extra.
"""

import math
import random
import sys
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import mido
import numpy as np
import soundfile
from pretty_midi import note_name_to_number

from rhythmtx.audio.frames import RATE
from rhythmtx.training.audio.singer import Singer, Tune

# Each word is pitches:quarters. A dash is a rest, and a closing apostrophe is staccato.
MELODY = """
    D4:1 | G4:3/2 A4:1/2 B4:1 D5:1 | C5:1/2 B4:1/2 A4:1/2 G4:1/2 A4:2
    | B4:3/4 C5:1/4 D5:1 E5:1/3 D5:1/3 C5:1/3 B4:1 | A4:2 -:1 D4:1
    | G4:3/2 A4:1/2 B4:1 D5:1 | E5:1/2 D5:1/2 C#5:1/2 E5:1/2 D5:2
    | C5:3/4 B4:1/4 A4:1 B4:1/3 A4:1/3 G4:1/3 F#4:1 | G4:2 -:1 B4:1
    | E5:3/2 D#5:1/2 E5:1 B4:1 | C5:1/2 D5:1/2 E5:1/2 C5:1/2 B4:2
    | A4:3/4 B4:1/4 C5:1 B4:1/3 A4:1/3 G4:1/3 E4:1 | A4:2 -:1 D4:1
    | G4:3/2 A4:1/2 B4:1 D5:1 | E5:1/2 F#5:1/2 G5:1/2 E5:1/2 D5:2
    | C5:3/4 B4:1/4 A4:1 B4:1/3 A4:1/3 G4:1/3 F#4:1 | G4:4
"""
RIGHT_HAND = """
    C5:1 | F5:3/2 E5:1/2 F5:1 | A5:2 F5:1 | G5:1/3 A5:1/3 G5:1/3 E5:1 C5:1 | F5:2 C5:1
    | D5:1' F5:1' Bb5:1' | A5:3/2 G5:1/2 F5:1 | D5:1/2 F5:1/2 G5:1/2 F5:1/2 D5:1/2 B4:1/2
    | C5+E5:1 -:1 C5:1 | F5:3/2 E5:1/2 F5:1 | A5:2 F#5:1 | G5:1/3 A5:1/3 Bb5:1/3 G5:1 D5:1
    | E5:2 C5:1 | D5:1' F5:1' Bb5:1' | A5:3/2 G5:1/2 F5:1
    | G5:1/4 A5:1/4 G5:1/4 F5:1/4 E5:1 G5:1 | A4+C5+F5:3
"""
LEFT_HAND = """
    -:1 | F3:1 A3+C4:1 A3+C4:1 | F3:1 A3+C4:1 A3+C4:1 | C3:1 G3+Bb3:1 G3+Bb3:1
    | F3:1 A3+C4:1 A3+C4:1 | Bb2+Bb3:3 | C3:1 F3+A3:1 F3+A3:1 | G2:1 F3+B3:2 | C3+G3:1 -:2
    | F3:1 A3+C4:1 A3+C4:1 | D3:1 A3+C4:1 A3+C4:1 | G2:1 G3+Bb3:1 G3+Bb3:1
    | C3:1 G3+Bb3:1 G3+Bb3:1 | Bb2+Bb3:3 | C3:1 F3+A3:1 F3+A3:1 | C3:1 G3+Bb3:2 | F2+F3:3
"""
HYMN = (
    """F4:1 | A4:1 G4:1 F4:1 C5:1 | Bb4:1 Bb4:1 A4:1 A4:1 | D5:1 C5:1 Bb4:1 A4:1
    | G4:1/2 C5:1/2 B4:1 C5:1 G4:1 | A4:1 Bb4:1 C5:1 A4:1 | Bb4:1 A4:1 G4:1 C5:1
    | A4:1 F4:1 Bb4:1 A4:1 | G4:1 G4:1 F4:1""",
    """C4:1 | F4:1 E4:1 D4:1 F4:1 | F4:1 E4:1 F4:1 F4:1 | F4:1 F4:1 E4:1 F4:1
    | E4:1 D4:1 E4:1 E4:1 | F4:1 F4:1 F4:1 F#4:1 | G4:1 F#4:1 D4:1 E4:1
    | F4:1 D4:1 D4:1/2 E4:1/2 F4:1 | F4:1 E4:1 C4:1""",
    """A3:1 | C4:1 C4:1 A3:1 A3:1 | D4:1 C4:1 C4:1 C4:1 | Bb3:1 A3:1 C4:1 C4:1
    | C4:1 G3:1 G3:1 C4:1 | C4:1 Bb3:1 A3:1 D4:1 | D4:1 D4:1/2 C4:1/2 Bb3:1 G3:1
    | C4:1 A3:1 Bb3:1 C4:1 | D4:1 C4:1/2 Bb3:1/2 A3:1""",
    """F3:1 | F3:1 C3:1 D3:1 F3:1 | Bb2:1 C3:1 F3:1 F3:1 | Bb2:1 F3:1 G3:1 F3:1
    | G3:1 G2:1 C3:1 C3:1 | F3:1 D3:1 F3:1 D3:1 | G3:1 D3:1 G2:1 C3:1
    | F3:1 D3:1 G3:1 F3:1 | Bb2:1 C3:1 F3:1""",
)
VERSE = """
    E4:1 G4:1 C5:3/2 B4:1/2 | A4:1 E4:1 A4:2 | F4:1 A4:1 D5:3/2 C5:1/2 | B4:3 -:1
    | C5:1 B4:1/2 C5:1/2 G4:1 E4:1 | A4:1 G4:1/2 A4:1/2 F4:2
"""
SONG = f"{VERSE} F4:1 E4:1 D4:1 A4:1 | G4:3 -:1 {VERSE} F4:1 A4:1 G4:1 B4:1 | C5:4"
UNDER_THE_VERSE = """
    C2:1/2 G2:1/2 C3:1 E3+G3+C4:2 | A1:1/2 E2:1/2 A2:1 E3+A3+C4:2
    | D2:1/2 A2:1/2 D3:1 F3+A3+D4:2 | G1:1/2 D2:1/2 G2:1 F3+B3+D4:2
    | C2:1/2 G2:1/2 C3:1 E3+G3+C4:2 | F2:1/2 C3:1/2 F3:1 A3+C4:2
"""
ACCOMPANIMENT = f"""
    {UNDER_THE_VERSE} D2:1/2 A2:1/2 D3:1 F3+A3:2 | G1:1/2 D2:1/2 G2:1 D3+G3+B3:2
    {UNDER_THE_VERSE} D2:1 F3+A3+D4:1 G2:1 F3+B3+D4:1 | C2+G2+E3:4
"""
WORDS = """
    Eve- ning comes a- cross the bay, lamps be- gin to glow.
    Boats on the wa- ter turn with the tide, lean- ing as they go.
    Morn- ing finds an emp- ty quay, gulls a- bove the foam.
    Far from the har- bour, lift- ing their sails, all the boats turn home.
"""
TRUMPET = """
    -:16 | F4:1/2 G4:1/2 Bb4:1 D5:3/2 C5:1/2 | Bb4:1 G4:1 Eb5:2
    | C5:1/2 D5:1/2 Eb5:1 C5:1 A4:1 | Bb4:3 -:1
"""
SAXOPHONE = """
    D4:3/2 F4:1/2 G4:1 F4:1 | G4:1/2 Bb4:1/2 G4:1 Eb4:2 | F4:3/2 G4:1/2 A4:1 C5:1 | Bb4:1 F4:2 -:1
    | D4:2 F4:2 | G4:1 Eb4:1 G4:2 | A4:2 F4:1 Eb4:1 | D4:3 -:1
"""
RIFF = "Bb1:3/2 Bb1:1/2 F2:1 D2:1 | Eb2:3/2 Eb2:1/2 Bb1:1 G1:1 | F1:3/2 F1:1/2 C2:1 A1:1"
BASS = f"{RIFF} | Bb1:3/2 Bb1:1/2 F1:1 A1:1 | {RIFF} | Bb1:3 -:1"
# C2 is the bass drum, D2 the snare, F#2 the hi-hat and C#3 the crash cymbal.
DRUMS = 7 * (
    "C2+F#2:1/2 F#2:1/2 D2+F#2:1/2 C2+F#2:1/2 C2+F#2:1/2 F#2:1/2 D2+F#2:1/2 F#2:1/2 | "
) + ("C2+C#3:1 -:3")
THUMB = """
    C3:1 E3:1 C3:1 E3:1 | A2:1 E3:1 A2:1 E3:1 | D3:1 A3:1 D3:1 A3:1 | G2:1 D3:1 G2:1 D3:1
    | C3:1 E3:1 C3:1 E3:1 | A2:1 E3:1 A2:1 E3:1 | G2:1 D3:1 G2:1 D3:1 | C3:4
"""
FINGERS = """
    E4:1 -:1/2 G3:1 C4:1 G3:1/2 | E4:1 -:1/2 A3:1 C4:1 A3:1/2 | F4:1 -:1/2 D4:1 F4:1 D4:1/2
    | G4:1 -:1/2 G3:1 B3:1 G3:1/2 | E4:1 -:1/2 G3:1 C4:1 G3:1/2 | E4:1 -:1/2 A3:1 C4:1 A3:1/2
    | F4:1 -:1/2 G3:1 B3:1 G3:1/2 | E3+G3+C4+E4:4
"""
LULLABY = """
    D4:1 | G4:3/2 A4:1/2 B4:1 | D5:2 B4:1 | C5:1 B4:1/2 A4:1/2 G4:1 | A4:2 D4:1
    | G4:3/2 A4:1/2 B4:1 | E5:2 C5:1 | B4:1/2 G4:1/2 A4:1 F#4:1 | G4:2
"""
# A sarabande leans on its second beat, which a listener may well take for the first.
SARABANDE = """
    D5:1 F5:3/2 E5:1/2 | C#5:1 A4:2 | Bb4:1 D5:3/2 C5:1/2 | A4:1 F4:2
    | G4:1 Bb4:3/2 A4:1/2 | F4:1 D5:2 | E5:1 C#5:3/2 A4:1/2 | E5:1 D5:2
"""

TICKS = 480
Clock = Callable[[float], float]  # from quarters to seconds
Key = tuple[float, int, int]  # seconds, pitch and velocity, which is 0 for a release


class Player(NamedTuple):
    name: str
    keys: list[Key]
    program: int | None = None
    channel: int = 0
    words: str = ""  # sung to the first of the keys


def written(text: str) -> Iterator[tuple[float, float, list[int], bool]]:
    """The start and end in quarters of each chord or rest, its pitches, and its staccato."""
    position = 0.0
    for word in text.replace("|", " ").split():
        names, value = word.rstrip("'").split(":")
        start, position = position, position + float(Fraction(value))
        pitches = [note_name_to_number(name) for name in names.split("+") if name != "-"]
        yield start, position, pitches, word.endswith("'")


def play(text: str, clock: Clock, loudness: int, seed: int) -> list[Key]:
    """Each press, followed by its release."""
    chance, keys = random.Random(seed), []
    for start, end, pitches, staccato in written(text):
        early_or_late = chance.gauss(0, 0.016)
        touch = chance.uniform(0.28, 0.4) if staccato else chance.uniform(0.78, 0.98)
        for pitch in pitches:
            struck = clock(start) + early_or_late + chance.gauss(0, 0.006)
            velocity = round(chance.gauss(loudness + 6 * (start % 1 == 0), 4))
            released = struck + touch * (clock(end) - clock(start))
            keys += [(struck, pitch, velocity), (released, pitch, 0)]
    return keys


def lifted(keys: list[Key]) -> Iterator[Key]:
    """A key comes up before it is struck again."""
    for (struck, pitch, velocity), (released, _, _) in zip(keys[::2], keys[1::2], strict=True):
        again = [at - 0.02 for at, key, _ in keys[::2] if key == pitch and struck < at <= released]
        yield from ((struck, pitch, velocity), (min([released, *again]), pitch, 0))


def record(
    path: Path, title: str, players: Sequence[Player], tempo: int = 120, beats: int = 4
) -> None:
    """Save as a sequencer set to `tempo` and `beats`/4 would."""
    midi = mido.MidiFile(ticks_per_beat=TICKS)
    conductor = midi.add_track(title)
    conductor.append(mido.MetaMessage("time_signature", numerator=beats, denominator=4))
    conductor.append(mido.MetaMessage("set_tempo", tempo=mido.bpm2tempo(tempo)))
    for name, keys, program, channel, words in players:
        track, now = midi.add_track(name), 0
        if program is not None:
            track.append(mido.Message("program_change", channel=channel, program=program))
        syllables = dict(zip(keys[::2], words.split(), strict=False))
        for key in sorted(lifted(keys)):
            seconds, pitch, velocity = key
            then, now = now, round(seconds * tempo / 60 * TICKS)
            press = {"channel": channel, "note": pitch, "velocity": velocity}
            track.append(mido.Message("note_on", **press, time=now - then))
            if key in syllables:
                track.append(mido.MetaMessage("lyrics", text=syllables[key]))
    midi.save(path)


def sing(path: Path, text: str, clock: Clock) -> None:
    """With vibrato and scoops, and going flat."""
    notes = [(clock(start), clock(end), pitch) for start, end, (pitch,), _ in written(text)]
    tune = Tune(*map(np.array, zip(*notes, strict=True)))
    sound = Singer(drift=-0.4, vowels=1).sing(tune, np.random.default_rng(0))
    soundfile.write(path, sound, RATE, compression_level=0.9)


def freely(tempo: int, slows_from: int) -> Clock:
    """Easing at each phrase's end, and slowing to the close."""

    def clock(quarters: float) -> float:
        swell = 0.12 * math.sin(2 * math.pi * quarters / 16)
        return 1.3 + 60 / tempo * (quarters + swell + 0.012 * max(quarters - slows_from, 0) ** 2)

    return clock


def to_the_click(tempo: int, count_in: int) -> Clock:
    return lambda quarters: 60 / tempo * (count_in + quarters)


def with_fermatas(clock: Clock) -> Clock:
    """The last chord of each line of eight is held for 1.1 s more."""
    return lambda quarters: clock(quarters) + 1.1 * (quarters // 8)


def main(folder: Path) -> None:
    def solo(name: str, title: str, keys: list[Key], tempo: int = 120, beats: int = 4) -> None:
        record(folder / name, title, [Player("Piano", keys)], tempo, beats)

    solo("melody.mid", "Morning Walk", play(MELODY, freely(92, 56), 72, 1))
    solo("sarabande.mid", "Sarabande", play(SARABANDE, freely(72, 21), 70, 4))

    clock = to_the_click(112, 5)
    hands = play(RIGHT_HAND, clock, 76, 2) + play(LEFT_HAND, clock, 56, 3)
    solo("piano.mid", "Little Waltz", hands, 112, 3)

    clock = with_fermatas(freely(84, 28))
    voices = [play(voice, clock, 62, seed) for seed, voice in enumerate(HYMN, 5)]
    solo("hymn.mid", "Evening Hymn", [key for voice in voices for key in voice])

    clock = freely(100, 58)
    hands = play(SONG, clock, 76, 9) + play(ACCOMPANIMENT, clock, 56, 10)
    record(folder / "song.mid", "Across the Bay", [Player("Piano", hands, words=WORDS)])

    clock = to_the_click(108, 4)
    band = [
        Player("Trumpet", play(TRUMPET, clock, 84, 11), 56, 0),
        Player("Alto Sax", play(SAXOPHONE, clock, 76, 12), 65, 1),
        Player("Bass", play(BASS, clock, 80, 13), 33, 2),
        Player("Drums", play(DRUMS, clock, 80, 14), None, 9),
    ]
    record(folder / "band.mid", "Corner Shop", band, 108)

    clock = freely(96, 26)
    strings = play(THUMB, clock, 66, 15) + play(FINGERS, clock, 70, 16)
    record(folder / "guitar.mid", "Back Porch", [Player("Guitar", strings, 25)])

    sing(folder / "hummed.ogg", LULLABY, freely(104, 21))


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
