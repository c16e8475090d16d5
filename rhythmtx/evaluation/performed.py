"""Tells a file that was played from one that a program placed on a grid."""

import numpy as np

from rhythmtx.core.performance import Performance
from rhythmtx.core.settings import Settings

_STEPS = 24  # to a quarter: thirty-seconds and triplets
_FINE_RESOLUTION = 4 * _STEPS  # with fewer ticks a quarter, playing lands on the steps by luck
_MOST = 0.8  # grace notes and rolled chords may stand beside the steps
_ENOUGH_ONSETS = 12


def is_quantized(performance: Performance) -> bool:
    from rhythmtx.core.quantized import exact_ticks

    click = performance.click
    if click is None:
        return False
    ticks = np.unique(np.round(click.tempo_map.to_quarters(performance.onsets) * click.resolution))
    step = click.resolution / _STEPS
    on_steps = np.abs(ticks - step * np.round(ticks / step)) <= 0.5
    telling = click.resolution >= _FINE_RESOLUTION and len(ticks) >= _ENOUGH_ONSETS
    if telling and on_steps.mean() >= _MOST:
        return True
    return exact_ticks(performance, Settings()) is not None
