"""Small performances for the tests of the command."""

import random
import subprocess
import sys

import mido

WALTZ = (1, 2, 1, 1.5, 0.5, 1, 1, 1, 1, 2, 1, 0.5, 0.5, 1, 1, 3)
SCALE = (60, 62, 64, 65, 67, 69, 71, 72)


def write_take(path, seed=0, values=WALTZ, jitter=0.008, title=None):
    """`values` in quarters from beat 3 of a bar of 3/4, played to a click at 100 bpm."""
    chance = random.Random(seed)
    events, position = [], 2
    for value in values:
        tick = round(480 * (position + chance.gauss(0, jitter) / 0.6))
        pitch = chance.choice(SCALE)
        events += [(tick, pitch, 80), (tick + round(400 * value), pitch, 0)]
        position += value
    track = mido.MidiTrack()
    if title:
        track.append(mido.MetaMessage("track_name", name=title))
    track.append(mido.MetaMessage("set_tempo", tempo=600_000))
    track.append(mido.MetaMessage("time_signature", numerator=3, denominator=4))
    now = 0
    for tick, pitch, velocity in sorted(events):
        track.append(mido.Message("note_on", note=pitch, velocity=velocity, time=tick - now))
        now = tick
    path.parent.mkdir(parents=True, exist_ok=True)
    mido.MidiFile(type=0, tracks=[track]).save(path)
    return path


def start(*words, **options):
    """The command in a process of its own."""
    command = [sys.executable, "-m", "rhythmtx", *map(str, words)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(command, text=True, **pipes | options)


def contents(folder):
    """Every file but the manifest, by relative path."""
    return {
        path.relative_to(folder).as_posix(): path.read_bytes()
        for path in folder.rglob("*")
        if path.is_file() and "manifest" not in path.name
    }
