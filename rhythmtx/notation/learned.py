"""The shipped parameters of notation, and how numbers are put to its networks."""

from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rhythmtx.core.arrays import Ints, Singles
from rhythmtx.files.model_file import Section, read_model_file
from rhythmtx.inference.lstm import Network

SHIPPED = Path(__file__).resolve().parents[1] / "priors" / "notation.npz"


@cache
def shipped_sections() -> dict[str, Section]:
    return read_model_file(SHIPPED)


@cache
def shipped_network(name: str) -> Network:
    return Network.from_arrays(shipped_sections()[name])


def one_hot(classes: Ints, count: int) -> Singles:
    """(steps, count)"""
    return np.eye(count, dtype=np.float32)[classes]


def ramps(values: ArrayLike, *knots: float) -> Singles:
    """(steps, knots - 1): each column rises from -1 to 1 between two knots. NaN gives 0."""
    feet, slopes = _slopes(knots)
    rising = (np.asarray(values, dtype=np.float32) - feet) * slopes
    rising -= 1
    np.maximum(np.minimum(rising, 1, out=rising), -1, out=rising)
    rising[np.isnan(rising)] = 0
    return np.asarray(rising.T)


@cache
def _slopes(knots: tuple[float, ...]) -> tuple[Singles, Singles]:
    edges = np.array(knots, dtype=np.float32)[:, None]
    return edges[:-1], np.float32(2) / np.diff(edges, axis=0)


def side_by_side(*columns: NDArray[Any]) -> Singles:
    """(steps, features) from arrays of shape (steps,) and (steps, several)."""
    return np.concatenate(
        [column.T if column.ndim > 1 else column[None] for column in columns], dtype=np.float32
    ).T
