"""Music that returns, folded into repeat signs, endings and bar-repeat signs."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from rhythmtx.core.score import Score
from rhythmtx.views.repeats.bar_repeats import with_bar_repeats
from rhythmtx.views.repeats.cells import Cells
from rhythmtx.views.repeats.folding import fold
from rhythmtx.views.repeats.form import find_form
from rhythmtx.views.rests import long_rests

_WORTH_SAYING = 0.25  # of the bars
_LARGE_PRIME = 1_000_003


def fold_repeats(
    score: Score, corrected: Collection[int] = (), multi_rests: bool = True
) -> Score | None:
    """The score in written order, or None if nothing returns.

    No sign hides how the user has had one of the `corrected` notes written.
    """
    cells = Cells(score, corrected)
    form = find_form(cells)
    returns = any(section.passes[1:] for section in form)
    page = with_bar_repeats(fold(cells, form) if returns else score, corrected)
    if not page.repeats and not any(part.bar_repeats for part in page.parts):
        return None
    return replace(page, multi_rests=long_rests(page) if multi_rests else {})


def bars_to_save(score: Score) -> int:
    """How many bars repeat signs would save, if that is a quarter of them; otherwise 0."""
    least = _WORTH_SAYING * len(score.bars)
    if (
        2 * _bars_with_old_pitches(score) < least
    ):  # half, since a pickup spoils a bar of each repeat
        return 0
    cells = Cells(score)
    spared = (
        (len(each.passes) - 1) * cells.bars(each.first, each.stop) for each in find_form(cells)
    )
    saved = round(sum(spared))
    return saved if saved >= least else 0


def _bars_with_old_pitches(score: Score) -> int:
    """How many have the pitches of an earlier bar: a quick sieve, which most takes do not pass."""
    pitches = np.array([note.pitch if note.length else 0 for note in score.notes])
    digests = np.bincount(score.bar_numbers, pitches**5 % _LARGE_PRIME)
    return len(digests) - len(np.unique(digests))
