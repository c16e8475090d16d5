"""The top lines of a corpus, and the Markov models' bar that suits them."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from fractions import Fraction

from rhythmtx.core.metre import Metre
from rhythmtx.core.written import WrittenPiece
from rhythmtx.markov.grid import MAX_POSITIONS, TatumGrid
from rhythmtx.markov.registry import Model

PAPER_BAR = TatumGrid().bar_quarters

# Only the paper's bar is short enough for every model, so it stays for a mixed corpus.
_LEAST_DUPLE_SHARE = 0.25


def top_line(piece: WrittenPiece) -> WrittenPiece:
    """All that the Markov models need of a piece, so that a corpus can be held in memory."""
    melody = piece.melody()
    left_out = piece.left_out | {"under the top line": len(piece.notes) - len(melody)}
    return replace(piece, notes=tuple(melody), directions=(), left_out=left_out)


def suited_grid(
    pieces: Iterable[WrittenPiece], resolution: int, needed: Sequence[Model] = ()
) -> TatumGrid:
    """The paper's half bar for duple music, and otherwise the commonest metre's bar.

    Where that is too long for a `needed` model, a compound metre's beat may do.
    """
    metres = Counter(bar.metre for piece in pieces for bar in piece.bars)
    lengths: Counter[Fraction] = Counter()
    for metre, count in metres.items():
        lengths[_bar_for(metre)] += count
    if lengths[PAPER_BAR] < _LEAST_DUPLE_SHARE * lengths.total():
        length = lengths.most_common(1)[0][0]
        metre = next(one for one, _ in metres.most_common() if _bar_for(one) == length)
        grids = [
            TatumGrid.of(resolution, bar)
            for bar in (length, *metre.beats[: metre.compound])
            if bar * resolution in range(2, MAX_POSITIONS + 1)
        ]
        if grids:
            return next((one for one in grids if not any(map(one.obstacle, needed))), grids[0])
    return TatumGrid.of(resolution, PAPER_BAR)


def _bar_for(metre: Metre) -> Fraction:
    if metre.compound:  # 3/8, 6/8 and 12/8 share two dotted beats
        return metre.bar if metre.numerator % 9 == 0 else 2 * metre.beats[0]
    return metre.bar if metre.bar % PAPER_BAR and PAPER_BAR % metre.bar else PAPER_BAR
