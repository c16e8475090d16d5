"""Writes chords as a .lab file, which mir_eval and Sonic Visualiser read: start, end and label."""

from typing import NamedTuple

import numpy as np

from rhythmtx.core.harmony import NO_CHORD, ChordSymbol
from rhythmtx.core.rhythm import Rhythm
from rhythmtx.core.score import Score


class _Span(NamedTuple):
    start: float  # seconds
    end: float
    tick: int
    symbol: ChordSymbol


def lab_bytes(rhythm: Rhythm, score: Score) -> bytes:
    """From 0 to the end of the last bar without a gap, in the performance's seconds."""
    rows = [(span.start, span.end, span.symbol) for span in _spans(rhythm, score)]
    if rows and rows[0][2] == NO_CHORD:
        rows[0] = (0.0, *rows[0][1:])
    elif first := rows[0][0] if rows else _seconds(rhythm, score, [score.bars[-1].stop])[0]:
        rows.insert(0, (0.0, first, NO_CHORD))
    lines = (f"{start:.4f}\t{end:.4f}\t{symbol.harte}\n" for start, end, symbol in rows)
    return "".join(lines).encode()


def chord_fields(rhythm: Rhythm, score: Score) -> list[dict[str, object]]:
    """The chords as the JSON lists them."""
    stops = [bar.stop for bar in score.bars]
    spans = _spans(rhythm, score)
    bars = np.searchsorted(stops, [span.tick for span in spans], side="right").tolist()
    return [
        {
            "symbol": str(span.symbol),
            "harte": span.symbol.harte,
            "seconds": span.start,
            "end": span.end,
            "onset": span.tick / score.resolution,
            "onset_ticks": span.tick,
            "bar": score.bars[at].number,
            "place": (span.tick - score.bars[at].downbeat) / score.resolution,
        }
        for span, at in zip(spans, bars, strict=True)
    ]


def _spans(rhythm: Rhythm, score: Score) -> list[_Span]:
    changes = next((part.symbols for part in score.parts if part.symbols), [])
    edges = _seconds(rhythm, score, [*(change.tick for change in changes), score.bars[-1].stop])
    spans = (_Span(edges[at], edges[at + 1], *change) for at, change in enumerate(changes))
    return [span for span in spans if span.start < span.end]


def _seconds(rhythm: Rhythm, score: Score, ticks: list[int]) -> list[float]:
    seconds = rhythm.tempo_map.to_seconds(np.array(ticks) / score.resolution)
    return list(map(float, np.maximum(seconds, 0.0).round(4)))
