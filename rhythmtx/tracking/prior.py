"""Everything that the tracker has learned, and the model files that hold it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from pathlib import Path

import numpy as np

from rhythmtx.core.arrays import Singles
from rhythmtx.files.model_file import Section, read_model_file
from rhythmtx.tracking.network import Network
from rhythmtx.tracking.parameters import Parameters, shipped_parameters
from rhythmtx.tracking.step_counts import SECTION as SECTION
from rhythmtx.tracking.step_counts import Counts, read_counts
from rhythmtx.tracking.transitions import ScoreModel

SHIPPED = Path(__file__).parents[1] / "priors" / "auto.npz"


@dataclass(frozen=True, eq=False)
class Prior:
    scores: ScoreModel
    network: Network
    ngrams: Singles  # (ngrams.CELLS,)
    parameters: Parameters

    @classmethod
    def of(cls, sections: Mapping[str, Section], path: Path) -> Prior:
        scores, ngrams = ScoreModel(read_counts(sections, path)), sections["figures"]["weights"]
        return cls(scores, Network.of(sections), ngrams.astype(np.float32), shipped_parameters())

    @property
    def own_counts(self) -> Counts | None:
        return self.scores.own_counts


def prior_section(counts: Counts) -> Section:
    """What a model file stores as its section `auto`."""
    return {"cells": counts.cells.astype(np.int16), "weights": counts.weights.astype(np.float32)}


def load_prior(path: Path | None = None) -> Prior:
    """The shipped prior, with the counts of the model file at `path`, and its network if any."""
    if path is None:
        return _shipped()
    return _refined(path, path.stat().st_mtime_ns if path.is_file() else None)


@cache
def _shipped() -> Prior:
    return Prior.of(read_model_file(SHIPPED), SHIPPED)


@lru_cache(maxsize=1)
def _refined(path: Path, _stamp: int | None) -> Prior:
    shipped, sections = _shipped(), read_model_file(path)
    return replace(shipped, scores=ScoreModel(shipped.scores.counts, read_counts(sections, path)))
