"""Fits the coefficients in `audio/cues.py`, and prints them. Needs FluidSynth.

python -m rhythmtx.training.audio.rebuild TAKES_FOLDER SOUNDFONT

The sounds are synthesized singers, the soundfont's instruments (MuseScore General Lite for the
shipped figures), and the fitting half of the recordings in `TAKES_FOLDER`.
"""

import csv
from collections.abc import Iterator
from pathlib import Path

import click
import numpy as np

from rhythmtx.audio import cues
from rhythmtx.audio.decoding import Sound
from rhythmtx.audio.frames import RATE, measure
from rhythmtx.training.audio import sampled
from rhythmtx.training.audio.examples import Example, note_cases, repeat_cases
from rhythmtx.training.audio.singer import made_up_tune, sung_tune
from rhythmtx.training.halves import takes_in
from rhythmtx.training.regressions import fit_logistic

_SINGERS, _SECONDS = 24, 20
_REAL_WORTH = 3.0  # so that the few real recordings count as much as each other kind
_RIDGE = 0.5


def examples(takes: Path, soundfont: Path) -> Iterator[Example]:
    for take in takes_in(takes, "fitting"):
        with take.with_suffix(".tsv").open(encoding="utf-8") as file:
            rows = list(csv.DictReader(file, delimiter="\t"))
        onsets = np.array([float(row["seconds"]) for row in rows])
        pitches = np.array([int(row["pitch"]) for row in rows])
        yield Example(measure(Sound(take, take.name, RATE)), onsets, pitches, real=True)
    for seed in range(_SINGERS):
        tune, sound = sung_tune(seed, _SECONDS)
        yield Example(measure([sound]), tune.onsets, tune.pitches)
    for seed, (instrument, middle) in enumerate(sampled.MIDDLE_PITCHES.items(), 100):
        rng = np.random.default_rng(seed)
        tune = made_up_tune(rng, _SECONDS, middle, rng.uniform(70, 130))
        sound = sampled.play(tune, instrument, soundfont, rng)
        yield Example(measure([sound]), tune.onsets, tune.pitches)


@click.command(help=__doc__)
@click.argument("takes", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.argument("soundfont", type=click.Path(exists=True, dir_okay=False, path_type=Path))
def main(takes: Path, soundfont: Path) -> None:
    heard = list(examples(takes, soundfont))
    for name, cases_of in ("NOTE_COEFFICIENTS", note_cases), ("REPEAT_COEFFICIENTS", repeat_cases):
        cases = [cases_of(example) for example in heard]
        features, answers = map(np.concatenate, zip(*cases, strict=True))
        worth = [_REAL_WORTH if example.real else 1.0 for example in heard]
        worths = np.repeat(worth, [len(own) for _, own in cases])
        ridge = np.r_[0, np.full(features.shape[1] - 1, _RIDGE)]
        fitted = tuple(fit_logistic(features, answers, worths, ridge).round(2).tolist())
        setattr(cues, name, fitted)  # repeats are sought within the notes that the first fit keeps
        click.echo(f"{name} = {fitted}")


if __name__ == "__main__":
    main()
