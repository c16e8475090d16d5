"""Rebuilds the default model: `python -m rhythmtx.training.rebuild CORPORA WORK`. Needs torch.

WORK keeps the parsed corpora and each finished step, so a run that is stopped goes on from there.
"""

import logging
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np

from rhythmtx.core.errors import RhythmtxError
from rhythmtx.core.extras import require_extra
from rhythmtx.files.model_file import Section, read_model_file, write_model_file
from rhythmtx.tracking.prior import SECTION, SHIPPED, Prior, prior_section
from rhythmtx.training.batches import Schedule
from rhythmtx.training.counts import count_steps
from rhythmtx.training.figure_fitting import fit_figures
from rhythmtx.training.passages import Texture
from rhythmtx.training.real_takes import read_real_takes
from rhythmtx.training.repertoire import Repertoire, read_repertoire
from rhythmtx.training.sampling import Sampler
from rhythmtx.training.weight_fitting import fit_parameters

Sections = dict[str, Section]


def rebuild(corpora: Path, work: Path, output: Path = SHIPPED) -> None:
    require_extra("torch")
    from rhythmtx.training.fitting import fit

    def step(name: str, build: Callable[[], Sections]) -> Sections:
        if not (path := work / f"{name}.npz").exists():
            logging.getLogger("rhythmtx").info("fitting the %s", name)
            write_model_file(path, build())
        return read_model_file(path)

    @cache
    def repertoire() -> Repertoire:
        return read_repertoire(corpora, work / "corpora")

    def network() -> Sections:
        sampler = Sampler(repertoire(), read_real_takes(corpora / "performances"))
        return fit(sampler, Schedule(), work / "checkpoint.npz")

    sections = step("counts", lambda: {SECTION: _counts(repertoire())})
    sections |= step(
        "figures", lambda: {"figures": {"weights": fit_figures(repertoire()).astype(np.float16)}}
    )
    sections |= step("network", network)
    write_model_file(output, sections)
    if (takes := corpora / "takes").is_dir():
        fit_parameters(takes, Prior.of(sections, output))
    else:
        logging.getLogger("rhythmtx").warning("%s is absent, so tracker.json is kept", takes)


def _counts(repertoire: Repertoire) -> Section:
    """Accompaniments and drums that were played, and only moved to the grid, are no scores."""
    played = (Texture.POP_PIANO, Texture.DRUMS)
    passages = (
        one for (_, texture), each in repertoire.items() if texture not in played for one in each
    )
    return prior_section(count_steps(passages))


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    logging.basicConfig(format="%(asctime)s %(message)s")
    logging.getLogger("rhythmtx").setLevel(logging.INFO)
    try:
        rebuild(Path(sys.argv[1]), Path(sys.argv[2]))
    except RhythmtxError as fault:
        sys.exit(str(fault))
