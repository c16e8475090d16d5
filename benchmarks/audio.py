"""Accuracy, time and memory on audio of one line.

python benchmarks/audio.py SHARED_FOLDER
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import click
import numpy as np
import soundfile
import soxr

import rhythmtx
from rhythmtx.audio.decoding import Sound
from rhythmtx.audio.frames import RATE
from rhythmtx.training.audio.examples import pair_notes
from rhythmtx.training.audio.singer import sung_tune
from rhythmtx.training.halves import takes_in

_SINGERS = range(1000, 1012)  # seeds that fitting does not use
_STUDIO_RATE = 44_100


def recordings(shared: Path, takes: list[Path], folder: Path) -> str:
    (graded := folder / "audio-free").mkdir()
    for take in takes:
        rhythmtx.transcribe(take).write(folder / f"{take.stem}.musicxml")
        for file in (take, take.with_suffix(".tsv")):
            (graded / file.name).symlink_to(file.resolve())
    printed = subprocess.check_output(
        [sys.executable, shared / "grade.py", graded, folder, "--json"]
    )
    figures = json.loads(printed)[graded.name]
    return f"{figures['notes']} | {figures['lost']} | {figures['extra']} | {figures['value']:.1f}"


def singers(folder: Path) -> str:
    sung = heard = right = 0
    for seed in _SINGERS:
        tune, sound = sung_tune(seed, 20)
        soundfile.write(folder / "singer.wav", sound, RATE)
        notes = rhythmtx.transcribe(folder / "singer.wav").performance
        right += len(pair_notes(tune.onsets, tune.pitches, notes.onsets, notes.pitches))
        sung, heard = sung + len(tune.pitches), heard + len(notes)
    return f"{sung} | {sung - right} | {heard - right} |"


def cost(takes: list[Path], minutes: int, folder: Path) -> tuple[float, float]:
    """CPU seconds and megabytes of the whole command, on the takes joined in a stereo WAV."""
    joined = np.concatenate([block for take in takes[:3] for block in Sound(take, "", RATE)])
    minute = soxr.resample(np.resize(joined, 60 * RATE), RATE, _STUDIO_RATE)
    with soundfile.SoundFile(path := folder / f"{minutes}.wav", "w", _STUDIO_RATE, 2) as file:
        for _ in range(minutes):
            file.write(np.column_stack([minute, minute]))
    process = subprocess.Popen([sys.executable, "-m", "rhythmtx", "transcribe", path, "--quiet"])
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise click.ClickException(f"transcribing {minutes} minutes failed")
    kilobytes = usage.ru_maxrss / (1024 if sys.platform == "darwin" else 1)
    return usage.ru_utime + usage.ru_stime, kilobytes / 1024


@click.command(help=__doc__)
@click.argument("shared", type=click.Path(exists=True, file_okay=False, path_type=Path))
def main(shared: Path) -> None:
    takes = takes_in(shared / "takes/audio-free", "reporting")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        played, sung = recordings(shared, takes, folder), singers(folder)
        (minute, _), (hour, megabytes) = cost(takes, 1, folder), cost(takes, 60, folder)
    print(
        "## Audio of one line\n\n"
        f"The instruments are {len(takes)} real recordings of chorale lines, from the reporting "
        "half. The singers are synthesized, with vibrato, scoops, drift, breath and noise; no real "
        "singer was measured. A wrong pitch counts as both lost and extra.\n\n"
        "| Sound | Notes | Lost | Extra | Wrong values, % |\n|---|---|---|---|---|\n"
        f"| Violin, clarinet, saxophone, bassoon | {played} |\n| Singers | {sung} |\n\n"
        f"On one core, the whole command takes {minute:.1f} s for a minute of stereo WAV, and "
        f"{hour:.0f} s and {megabytes:.0f} MB for an hour."
    )


if __name__ == "__main__":
    main()
