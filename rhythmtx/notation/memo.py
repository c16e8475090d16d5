"""Keeps the results of notation's slow steps, for a take that is corrected again and again."""

import hashlib
from collections.abc import Callable
from typing import TypeVar, cast

import numpy as np

Outcome = TypeVar("Outcome")


class Memo:
    """A step is done again only if what it reads has changed, so the score is the same without."""

    def __init__(self, generations: int = 4) -> None:
        self._results: list[dict[bytes, object]] = [{}]  # for each score, the latest first
        self._generations = generations

    def begin_score(self) -> None:
        self._results = [{}, *self._results][: self._generations]

    def recall(self, step: Callable[[], Outcome], *inputs: object) -> Outcome:
        """`inputs` are all that `step` reads: arrays, or values that their `repr` describes."""
        digest = hashlib.sha1(usedforsecurity=False)
        for each in inputs:
            if isinstance(each, np.ndarray):
                digest.update(f"{each.dtype}{each.shape}".encode() + each.tobytes())
            else:
                digest.update(f"{each!r},".encode())
        key = digest.digest()
        known = [results[key] for results in self._results if key in results]
        self._results[0][key] = known[0] if known else step()
        return cast(Outcome, self._results[0][key])


def recalled(memo: Memo | None, step: Callable[[], Outcome], *inputs: object) -> Outcome:
    return memo.recall(step, *inputs) if memo else step()
