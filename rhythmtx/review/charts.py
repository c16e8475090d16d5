"""The review page's two drawings, as inline SVG that page.css styles."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from rhythmtx.core.arrays import Floats, Ints
from rhythmtx.core.performance import Performance
from rhythmtx.core.rhythm import DOUBTFUL, Rhythm
from rhythmtx.core.score import Bar, Score
from rhythmtx.writers.playback import beats

_WIDTH, _LEFT, _RIGHT = 940, 40, 16
_SPAN = _WIDTH - _LEFT - _RIGHT
_ROW_QUARTERS = 16
_ROW_TOP, _ROW_HEIGHT = 18, 76
_CURVE_TOP, _CURVE_HEIGHT = 12, 150


def tempo_curve(rhythm: Rhythm, score: Score) -> str:
    """Quarters a minute from each beat to the next, over the bar numbers."""
    edges = np.append(beats(score)[:, 0], score.bars[-1].stop / score.resolution)
    tempos = 60 * np.diff(edges) / np.diff(rhythm.tempo_map.to_seconds(edges))
    # At least a tenth each way, so that a steady player looks steady.
    middle = float(np.median(tempos))
    low, high = min(tempos.min(), 0.9 * middle), max(tempos.max(), 1.1 * middle)
    step = _round_step((high - low) / 5)
    low, high = step * math.floor(low / step), step * math.ceil(high / step)
    bottom = _CURVE_TOP + _CURVE_HEIGHT

    def x(quarters: float) -> float:
        return float(np.interp(quarters, edges[[0, -1]], (_LEFT, _LEFT + _SPAN)))

    def y(tempo: float) -> float:
        return float(np.interp(tempo, (low, high), (bottom, _CURVE_TOP)))

    shapes = []
    for tempo in np.arange(low, high + step / 2, step):
        shapes.append(_line("beat", _LEFT, y(tempo), _LEFT + _SPAN, y(tempo)))
        shapes.append(_text("level", _LEFT - 6, y(tempo) + 4, f"{tempo:g}"))
    every = _round_step(len(score.bars) / 20)
    for bar in score.bars:
        if bar.number and (bar.number - 1) % every == 0:
            at = x(bar.start / score.resolution)
            shapes.append(_line("beat", at, _CURVE_TOP, at, bottom))
            shapes.append(_text("number", at, bottom + 16, str(bar.number)))
    points = " ".join(
        f"{x(start):.1f},{y(tempo):.1f} {x(stop):.1f},{y(tempo):.1f}"
        for start, stop, tempo in zip(edges[:-1], edges[1:], tempos, strict=True)
    )
    shapes.append(f'<polyline class="curve" points="{points}"/>')
    return _svg("Tempo curve", bottom + 24, shapes)


def onset_grid(performance: Performance, rhythm: Rhythm, score: Score) -> str:
    """Rows of bars in which each played onset is joined to the place where it is written."""
    written = np.array([note.start for note in score.notes]) / score.resolution
    played = rhythm.tempo_map.to_quarters(performance.onsets)
    lateness = 1000 * (performance.onsets - rhythm.tempo_map.to_seconds(written))
    order = np.argsort(written, kind="stable")
    ascending, pulse = written[order], beats(score)[:, 0]
    rows = list(_rows(score))
    scale = _SPAN * score.resolution / max(row[-1].stop - row[0].downbeat for row in rows)
    bottom = _ROW_TOP + _ROW_HEIGHT

    drawings = []
    for row in rows:
        start, stop = row[0].downbeat / score.resolution, row[-1].stop / score.resolution
        origin = _LEFT - scale * start
        shapes = [
            _upright("beat", origin + scale * at) for at in pulse[_within(pulse, start, stop)]
        ]
        for bar in row:
            at = origin + scale * bar.downbeat / score.resolution
            shapes += [_upright("bar", at), _text("number", at, _ROW_TOP - 5, str(bar.number))]
        shapes.append(_upright("bar", origin + scale * stop))
        notes = order[_within(ascending, start, stop)]
        for note, y in zip(notes, _heights(performance.pitches[notes]), strict=True):
            x, placed = origin + scale * played[note], origin + scale * written[note]
            sure = score.confidence[note]
            shapes.append(
                f'<g class="onset{" doubtful" * bool(sure < DOUBTFUL)}">'
                f"<title>{lateness[note]:+.0f} ms, confidence {sure:.0%}</title>"
                f'<path d="M{placed:.1f} {y - 5:.1f}v10m0-5H{x:.1f}"/>'
                f'<circle cx="{x:.1f}" cy="{y:.1f}" r="2.6"/></g>'
            )
        drawings.append(_svg(f"Onsets from bar {row[0].number}", bottom + 6, shapes))
    return "".join(drawings)


def _rows(score: Score) -> Iterator[list[Bar]]:
    row: list[Bar] = []
    for bar in score.bars:
        if row and bar.stop - row[0].downbeat > _ROW_QUARTERS * score.resolution:
            yield row
            row = []
        row.append(bar)
    yield row


def _within(ascending: Floats, start: float, stop: float) -> slice:
    return slice(*np.searchsorted(ascending, (start, stop)))


def _heights(pitches: Ints) -> Floats:
    """The row's own range of pitch, but at least an octave, fills its height."""
    if not len(pitches):
        return np.empty(0)
    middle, span = (pitches.max() + pitches.min()) / 2, max(float(np.ptp(pitches)), 12.0)
    return np.asarray(_ROW_TOP + _ROW_HEIGHT / 2 - (pitches - middle) / span * (_ROW_HEIGHT - 16))


def _round_step(least: float) -> int:
    """The smallest of 1, 2, 5, 10, 20, ... that is at least `least`."""
    decade: int = 10 ** max(math.floor(math.log10(least)), 0)
    return next(decade * digit for digit in (1, 2, 5, 10) if decade * digit >= least)


def _svg(label: str, height: int, shapes: Iterable[str]) -> str:
    return (
        f'<svg class="chart" role="img" aria-label="{label}" viewBox="0 0 {_WIDTH} {height}">'
        f"{''.join(shapes)}</svg>"
    )


def _upright(kind: str, x: float) -> str:
    return _line(kind, x, _ROW_TOP, x, _ROW_TOP + _ROW_HEIGHT)


def _line(kind: str, x1: float, y1: float, x2: float, y2: float) -> str:
    return f'<path class="{kind}" d="M{x1:.1f} {y1:.1f}L{x2:.1f} {y2:.1f}"/>'


def _text(kind: str, x: float, y: float, text: str) -> str:
    return f'<text class="{kind}" x="{x:.1f}" y="{y:.1f}">{text}</text>'
