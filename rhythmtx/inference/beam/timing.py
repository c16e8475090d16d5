"""How a player keeps time: a Kalman filter of the beat's phase, its period, and a passing sway.

The sway is a run of early or late notes in strict time, and a passing change of tempo in rubato.
Errors follow Student's t, so one stumble does not upset the beat.
"""

import math
from typing import NamedTuple

from rhythmtx.core.arrays import Floats
from rhythmtx.inference.compiled import inline_kernel, lean_kernel


class Timing(NamedTuple):
    """Standard deviations, in seconds unless said otherwise."""

    jitter: float  # of one onset
    sway: float  # in rubato, a share of the period
    sway_kept: float  # the share that lasts to the next onset
    phase_drift: float  # a root second
    period_drift: float = 0.0  # a share of the period, a root second
    period_doubt: float = 0.0  # a share of the period, at the start
    stretch: float = 0.0  # a share of each interval
    rubato: float = 0.0  # 1 where the sway bends the tempo and a stumble moves the beat, else 0
    on_beat: float = 1.0  # the share of jitter and sway that shows on a beat
    lateness: float = 0.05  # by which a player may be off a click throughout
    freedom: float = 5.0  # Student's degrees of freedom


# A filter is one row: the mean, and then its covariance.
PHASE, PERIOD, SWAY, _COVARIANCE = 0, 1, 2, 3
FILTER_SIZE = 12
_FLOOR = 0.006  # seconds of error that even a beat-following click leaves
_LEEWAY = 1.6  # the factor by which the tempo may stray; under 2, so that it cannot double


@lean_kernel
def start(state: Floats, timing: Timing, phase: float, period: float) -> None:
    for index in range(FILTER_SIZE):
        state[index] = 0.0
    state[PHASE], state[PERIOD] = phase, period
    state[_COVARIANCE] = timing.lateness**2
    state[_COVARIANCE + 4] = (timing.period_doubt * period) ** 2
    state[_COVARIANCE + 8] = (timing.sway * (period if timing.rubato else 1.0)) ** 2


@inline_kernel
def expect(
    state: Floats, timing: Timing, periods: float, shown: float, gap: float
) -> tuple[float, float]:
    """The mean and variance of an onset `periods` on, where `shown` of the sway shows."""
    lean, c = periods if timing.rubato else shown, _COVARIANCE
    mean = state[PHASE] + periods * state[PERIOD] + lean * state[SWAY]
    variance = state[c] + periods * (2 * state[c + 1] + periods * state[c + 4])
    variance += lean * (2 * state[c + 2] + 2 * periods * state[c + 5] + lean * state[c + 8])
    return mean, variance + _slip(timing, gap) + (timing.jitter * shown) ** 2 + _FLOOR**2


@lean_kernel
def observe(
    state: Floats, timing: Timing, periods: float, shown: float, gap: float, onset: float
) -> None:
    """Move the filter on by `periods`, and correct it by the onset."""
    mean, variance = expect(state, timing, periods, shown, gap)
    error = onset - mean
    widened = max(variance, (timing.freedom * variance + error**2) / (timing.freedom + 1))
    c, bend = _COVARIANCE, periods * timing.rubato
    state[PHASE] += periods * state[PERIOD] + bend * state[SWAY]
    for axis in range(3):
        state[c + axis] += periods * state[c + 3 + axis] + bend * state[c + 6 + axis]
    for row in range(c, c + 9, 3):
        state[row] += periods * state[row + 1] + bend * state[row + 2]
    state[c] += _slip(timing, gap) + 0.8 * timing.rubato * (widened - variance)
    lean = (1 - timing.rubato) * shown
    links = (
        state[c] + lean * state[c + 2],
        state[c + 3] + lean * state[c + 5],
        state[c + 6] + lean * state[c + 8],
    )
    for axis in range(3):
        gain = links[axis] / widened
        state[axis] += gain * error
        for other in range(3):
            state[c + 3 * axis + other] -= gain * links[other]


@lean_kernel
def drift(state: Floats, timing: Timing, gap: float, usual: float) -> None:
    """Let `gap` seconds pass. The period is drawn back towards the `usual` one."""
    period = state[PERIOD] + (usual - state[PERIOD]) * min(gap * timing.period_drift, 0.1)
    state[PERIOD] = min(max(period, usual / _LEEWAY), usual * _LEEWAY)
    state[SWAY] *= timing.sway_kept
    for axis in range(3):
        state[_COVARIANCE + 3 * axis + SWAY] *= timing.sway_kept
        state[_COVARIANCE + 3 * SWAY + axis] *= timing.sway_kept
    sway = timing.sway * (period if timing.rubato else 1.0)
    state[_COVARIANCE + 4] += (timing.period_drift * period) ** 2 * min(gap, 4.0)
    state[_COVARIANCE + 8] += sway**2 * (1 - timing.sway_kept**2)


@inline_kernel
def log_density(error: float, variance: float, freedom: float) -> float:
    """Of Student's t."""
    peak = -0.919 - 0.25 / freedom  # Student's constant, to two decimals
    tail = (freedom + 1) * math.log(1 + error * error / (variance * freedom))
    return peak - 0.5 * (math.log(variance) + tail)


@inline_kernel
def _slip(timing: Timing, gap: float) -> float:
    """The variance that an interval adds to the phase."""
    return timing.phase_drift**2 * min(gap, 10.0) + (timing.stretch * gap) ** 2
