"""Made-up tunes on sampled instruments, played by FluidSynth."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pretty_midi

from rhythmtx.audio.decoding import Sound
from rhythmtx.audio.frames import RATE
from rhythmtx.core.arrays import Singles
from rhythmtx.core.instruments import parse_instrument
from rhythmtx.training.audio.singer import Tune

MIDDLE_PITCHES = {
    "piano": 65,
    "guitar": 57,
    "electric guitar": 60,
    "bass guitar": 41,
    "violin": 71,
    "viola": 62,
    "cello": 50,
    "flute": 77,
    "recorder": 77,
    "oboe": 72,
    "clarinet": 65,
    "tenor sax": 58,
    "trumpet": 67,
    "horn": 58,
    "trombone": 53,
    "harmonica": 72,
}


def play(tune: Tune, instrument: str, soundfont: Path, rng: np.random.Generator) -> Singles:
    """(samples,) at `RATE`. Repeated notes are parted; others may be joined."""
    part = pretty_midi.Instrument(parse_instrument(instrument).programs[0])
    repeated = np.r_[np.diff(tune.pitches) == 0, False]
    gaps = np.where(repeated | (rng.random(len(repeated)) < 0.4), rng.uniform(0.04, 0.07), 0)
    part.notes = [
        pretty_midi.Note(int(rng.integers(65, 100)), int(pitch), onset, offset)
        for onset, offset, pitch in zip(tune.onsets, tune.offsets - gaps, tune.pitches, strict=True)
    ]
    midi = pretty_midi.PrettyMIDI(resolution=960)
    midi.instruments.append(part)
    with tempfile.TemporaryDirectory() as folder:
        notes, sound = Path(folder, "tune.mid"), Path(folder, "tune.wav")
        midi.write(str(notes))
        options = ["-niq", "-r", "22050", "-o", "synth.dynamic-sample-loading=1"]
        subprocess.run(["fluidsynth", *options, "-F", sound, soundfont, notes], check=True)
        return np.concatenate(list(Sound(sound, instrument, RATE)))
