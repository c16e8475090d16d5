"""Rebuilds priors/harmony.npz from the corpora that `make data` fetches.

Usage: python -m rhythmtx.training.harmony.rebuild CORPORA CACHE
"""

import sys
from pathlib import Path

import numpy as np

from rhythmtx.core.errors import RhythmtxError
from rhythmtx.core.extras import require_extra
from rhythmtx.files.model_file import Section, write_model_file
from rhythmtx.harmony.networks import SHIPPED
from rhythmtx.training.corpora import read_corpus
from rhythmtx.training.harmony.examples import (
    FOR_BANDS,
    FOR_MELODY,
    FOR_SOLOISTS,
    Corpora,
    chord_examples,
    melody_examples,
)
from rhythmtx.training.harmony.songs import from_score, read_openewld, read_pop909

STEPS = {"soloist": 2000, "band": 2500, "melody": 3500}


def read_songs(scores: Path, cache: Path) -> Corpora:
    songs = {
        name: [from_score(p) for p in read_corpus(scores, name, cache) if len(p.notes) > 100]
        for name in ("lieder", "hymnal", "mutopia")
    }
    return songs | {"pop909": list(read_pop909(scores)), "openewld": list(read_openewld(scores))}


def train(name: str, corpora: Corpora, steps: int) -> Section:
    from rhythmtx.training.harmony.fitting import CHORDS, MELODY, fit

    task, examples, shares = {
        "soloist": (CHORDS, chord_examples, FOR_SOLOISTS),
        "band": (CHORDS, chord_examples, FOR_BANDS),
        "melody": (MELODY, melody_examples, FOR_MELODY),
    }[name]
    rng = np.random.default_rng(0)
    return fit(task, examples(corpora, shares, rng), steps, rng)


def rebuild(scores: Path, cache: Path, output: Path = SHIPPED) -> None:
    """Learn from the corpora in the folder `scores`, some of which are kept in `cache`."""
    require_extra("torch")
    corpora = read_songs(scores, cache)
    write_model_file(output, {name: train(name, corpora, steps) for name, steps in STEPS.items()})


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    try:
        rebuild(Path(sys.argv[1]) / "scores", Path(sys.argv[2]))
    except RhythmtxError as fault:
        sys.exit(str(fault))
