"""Music that returns, folded into repeat signs, endings and bar-repeat signs."""

from collections.abc import Collection
from dataclasses import replace

from rhythmtx.core.score import Score
from rhythmtx.views.repeats.bar_repeats import with_bar_repeats
from rhythmtx.views.repeats.cells import Cells
from rhythmtx.views.repeats.folding import fold
from rhythmtx.views.repeats.form import find_form
from rhythmtx.views.rests import long_rests

_WORTH_SAYING = 0.25  # of the bars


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
    cells = Cells(score)
    least = _WORTH_SAYING * len(score.bars)
    if cells.returning() < least:
        return 0
    saved = round(
        sum((len(each.passes) - 1) * cells.bars(each.first, each.stop) for each in find_form(cells))
    )
    return saved if saved >= least else 0
