"""Random melodies in 4/4, played at about 100 bpm with 20 ms of error."""

import math
import random
from itertools import chain, count, islice
from pathlib import Path

import mido

BARS = ((2, 1, 1), (1, 1, 1, 1), (1.5, 0.5, 2), (1, 0.5, 0.5, 1, 1), (0.5, 0.5, 1, 2))
TICKS = 480


def write_take(path: Path, notes: int, chance: random.Random, clicked: bool = True) -> None:
    """Without a click, the tempo drifts and the file says 120 bpm."""
    beat = 0.6 if clicked else 0.5  # the file's, in seconds
    track = mido.MidiTrack([mido.MetaMessage("set_tempo", tempo=round(1e6 * beat))])
    position, now = 4.0, 0
    for value in islice(chain.from_iterable(chance.choice(BARS) for _ in count()), notes):
        drift = 0 if clicked else 0.3 * math.sin(position / 10)
        seconds = 0.6 * (position + drift) + chance.gauss(0, 0.02)
        onset = max(now, round(TICKS * seconds / beat))
        pitch, held = chance.choice((60, 62, 64, 65, 67, 69)), round(0.48 / beat * TICKS * value)
        track.append(mido.Message("note_on", note=pitch, time=onset - now))
        track.append(mido.Message("note_off", note=pitch, time=held))
        position, now = position + value, onset + held
    mido.MidiFile(ticks_per_beat=TICKS, tracks=[track]).save(path)
