"""Make the example takes: two short pieces of our own, played by a simulated pianist.

python data/examples/make_examples.py [FOLDER]
"""

import math
import random
import sys
from collections.abc import Callable, Iterator
from fractions import Fraction
from pathlib import Path

import mido
from pretty_midi import note_name_to_number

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

TICKS = 480
Clock = Callable[[float], float]  # from quarters to seconds


def play(text: str, clock: Clock, loudness: int, seed: int) -> Iterator[tuple[float, int, int]]:
    """(seconds, pitch, velocity) of each press, and of each release with velocity 0."""
    chance = random.Random(seed)
    position = 0.0
    for word in text.replace("|", " ").split():
        names, value = word.rstrip("'").split(":")
        start, position = position, position + float(Fraction(value))
        early_or_late = chance.gauss(0, 0.016)
        touch = chance.uniform(0.28, 0.4) if word.endswith("'") else chance.uniform(0.78, 0.98)
        for name in names.split("+") if names != "-" else ():
            pitch = note_name_to_number(name)
            struck = clock(start) + early_or_late + chance.gauss(0, 0.006)
            yield struck, pitch, round(chance.gauss(loudness + 6 * (start % 1 == 0), 4))
            yield struck + touch * (clock(position) - clock(start)), pitch, 0


def record(
    path: Path, title: str, keys: list[tuple[float, int, int]], tempo: int, beats: int
) -> None:
    """Save as a sequencer set to `tempo` and `beats`/4 would."""
    midi = mido.MidiFile(ticks_per_beat=TICKS)
    conductor, track = midi.add_track(title), midi.add_track("Piano")
    conductor.append(mido.MetaMessage("time_signature", numerator=beats, denominator=4))
    conductor.append(mido.MetaMessage("set_tempo", tempo=mido.bpm2tempo(tempo)))
    now = 0
    for seconds, pitch, velocity in sorted(keys):
        then, now = now, round(seconds * tempo / 60 * TICKS)
        track.append(mido.Message("note_on", note=pitch, velocity=velocity, time=now - then))
    midi.save(path)


def freely(quarters: float) -> float:
    """About 92 a minute, easing at each phrase's end and slowing to the close."""
    swell = 0.12 * math.sin(2 * math.pi * quarters / 16)
    return 1.3 + 60 / 92 * (quarters + swell + 0.012 * max(quarters - 56, 0) ** 2)


def to_the_click(quarters: float) -> float:
    """112 a minute, after five beats of count-in."""
    return 60 / 112 * (5 + quarters)


def main(folder: Path) -> None:
    record(folder / "melody.mid", "Morning Walk", [*play(MELODY, freely, 72, 1)], 120, 4)
    hands = [*play(RIGHT_HAND, to_the_click, 76, 2), *play(LEFT_HAND, to_the_click, 56, 3)]
    record(folder / "piano.mid", "Little Waltz", hands, 112, 3)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
