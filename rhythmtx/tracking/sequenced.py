"""A file whose notes lie exactly on its ticks."""

from dataclasses import replace

from rhythmtx.core.barlines import BeatGrid
from rhythmtx.core.performance import Performance
from rhythmtx.core.quantized import exact_ticks
from rhythmtx.core.rhythm import Rhythm
from rhythmtx.tracking.click import choose_bar_lines
from rhythmtx.tracking.take import Take


def sequenced_rhythm(take: Take, performance: Performance, grids: list[BeatGrid]) -> Rhythm | None:
    settings = take.settings
    if not grids or settings.beats or (settings.click and settings.tempo):
        return None
    if not (exact := exact_ticks(performance, settings)):
        return None
    grid, (ticks, resolution) = choose_bar_lines(take, grids), exact
    rhythm = grid.rhythm(ticks + int(grid.moved * resolution), resolution, click=True)
    return replace(rhythm, exact=True, unspoilt=1.0)
