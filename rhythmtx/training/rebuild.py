"""Rebuilds the shipped prior: `python -m rhythmtx.training.rebuild CORPORA`. Needs torch."""

import sys
from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path

import numpy as np
from tqdm import tqdm

from rhythmtx.core.errors import InputError, RhythmtxError
from rhythmtx.core.extras import require_extra
from rhythmtx.files.model_file import Section, write_model_file
from rhythmtx.readers.paper_files import read_rhythms
from rhythmtx.readers.scores import read_score
from rhythmtx.tracking.activations import CLICK_HEADS, FREE_HEADS
from rhythmtx.tracking.prior import SECTION, SHIPPED, prior_section
from rhythmtx.training.counts import count_steps
from rhythmtx.training.examples import Sampler, barring_example, click_example, free_example
from rhythmtx.training.figure_fitting import fit_figures
from rhythmtx.training.passages import Passage, cut_passages

# Each network's example, outputs, (width, layers) and training steps.
NETWORKS = {
    "free": (free_example, FREE_HEADS, (160, 2), 4500),
    "deep": (free_example, FREE_HEADS, (192, 3), 9000),
    "bar": (barring_example, FREE_HEADS, (160, 3), 6500),
    "click": (click_example, CLICK_HEADS, (128, 2), 3500),
}
_FIGURE_STEPS = 80_000
_SCORES = {"lieder": ("*.mxl", "song"), "openewld": ("*.mxl", "sheet"), "pop909": ("*.mid", "pop")}


def read_corpora(corpora: Path) -> Iterator[Passage]:
    for corpus, (pattern, style) in _SCORES.items():
        folder = corpora / "scores" / corpus
        paths = sorted(folder.rglob(pattern))
        if not paths:
            raise InputError(folder, "holds no scores; run `make data`")
        for path in tqdm(paths, corpus):
            try:
                [piece] = read_score(path)
            except InputError as error:
                tqdm.write(f"left out {error}", file=sys.stderr)
                continue
            if corpus == "pop909":  # its accompaniments' lengths are played, not written
                piece = replace(piece, notes=tuple(n for n in piece.notes if n.staff == 0))
            if piece.notes:
                yield from cut_passages(piece, style)
    for piece in read_rhythms(corpora / "paper" / "data" / "Pop_train_rhythm.txt"):
        yield from cut_passages(piece, "pop")


def train_network(name: str, passages: Sequence[Passage]) -> Section:
    from rhythmtx.training.fitting import fit

    example, heads, shape, steps = NETWORKS[name]
    network = fit(partial(example, Sampler(passages)), heads, shape, steps)
    return {part: weights.astype(np.float16) for part, weights in asdict(network).items()}


def train_figures(passages: Sequence[Passage]) -> Section:
    return {"weights": fit_figures(Sampler(passages), _FIGURE_STEPS).astype(np.float16)}


def rebuild(corpora: Path) -> None:
    require_extra("torch")
    passages = list(read_corpora(corpora))
    sections = {SECTION: prior_section(count_steps(passages)), "figures": train_figures(passages)}
    sections |= {name: train_network(name, passages) for name in NETWORKS}
    write_model_file(SHIPPED, sections)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    try:
        rebuild(Path(sys.argv[1]))
    except RhythmtxError as fault:
        sys.exit(str(fault))
