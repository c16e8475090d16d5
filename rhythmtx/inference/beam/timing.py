"""How a player keeps time: a Kalman filter of the beat's phase, its period, and a passing sway.

The sway is a run of early or late notes in strict time, and a passing change of tempo in rubato.
Errors follow Student's t, so one stumble or pause does not upset the beat.
"""

from typing import NamedTuple

from rhythmtx.core.arrays import Floats
from rhythmtx.inference.compiled import inline_kernel
from rhythmtx.inference.elementary import log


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
    leeway: float = 1.6  # the factor by which the tempo may stray from the usual one
    freedom: float = 5.0  # Student's degrees of freedom


# A filter is one row: the mean, its covariance, and what a chord needs to revise the last update.
PHASE, PERIOD, SWAY = 0, 1, 2
_COVARIANCE, _GAIN, _ERROR, _VARIANCE, _CHORD_MEAN, _CHORD_SIZE = 3, 12, 15, 16, 17, 18
FILTER_SIZE = 19
_FLOOR = 0.006  # seconds of error that even a beat-following click leaves


@inline_kernel
def start(state: Floats, timing: Timing, phase: float, period: float) -> None:
    for index in range(FILTER_SIZE):
        state[index] = 0.0
    state[PHASE], state[PERIOD] = phase, period
    state[_COVARIANCE] = timing.lateness**2
    state[_COVARIANCE + 4] = (timing.period_doubt * period) ** 2
    state[_COVARIANCE + 8] = (timing.sway * (period if timing.rubato else 1.0)) ** 2


@inline_kernel
def wait(state: Floats, waited: Floats, timing: Timing, gap: float, usual_period: float) -> None:
    """Fill `waited` with the filter `gap` seconds on, before the value is chosen."""
    kept = timing.sway_kept
    for index in range(FILTER_SIZE):
        waited[index] = state[index]
    # The tempo is drawn back toward the take's own, which keeps it from doubling by degrees.
    period = state[PERIOD] + (usual_period - state[PERIOD]) * min(gap * timing.period_drift, 0.1)
    waited[PERIOD] = min(max(period, usual_period / timing.leeway), usual_period * timing.leeway)
    waited[SWAY] *= kept
    for axis in range(3):
        waited[_COVARIANCE + 3 * axis + SWAY] *= kept
        waited[_COVARIANCE + 3 * SWAY + axis] *= kept
    sway = timing.sway * (period if timing.rubato else 1.0)
    waited[_COVARIANCE + 4] += (timing.period_drift * period) ** 2 * min(gap, 4.0)
    waited[_COVARIANCE + 8] += sway**2 * (1 - kept**2)


@inline_kernel
def expect(
    waited: Floats, timing: Timing, periods: float, shown: float, gap: float
) -> tuple[float, float]:
    """The mean and variance of an onset `periods` on, where `shown` of the sway shows."""
    lean = periods if timing.rubato else shown
    mean = waited[PHASE] + periods * waited[PERIOD] + lean * waited[SWAY]
    c = _COVARIANCE
    variance = waited[c] + periods * (2 * waited[c + 1] + periods * waited[c + 4])
    variance += lean * (2 * waited[c + 2] + 2 * periods * waited[c + 5] + lean * waited[c + 8])
    return mean, variance + _slip(timing, gap) + (timing.jitter * shown) ** 2 + _FLOOR**2


@inline_kernel
def observe(
    state: Floats, timing: Timing, periods: float, shown: float, gap: float, onset: float
) -> None:
    """Move a waited filter on by `periods`, and correct it by the onset."""
    mean, variance = expect(state, timing, periods, shown, gap)
    error = onset - mean
    widened = variance * max(1.0, (timing.freedom + error**2 / variance) / (timing.freedom + 1))
    c, bend = _COVARIANCE, periods * timing.rubato
    state[PHASE] += periods * state[PERIOD] + bend * state[SWAY]
    for axis in range(3):
        state[c + axis] += periods * state[c + 3 + axis] + bend * state[c + 6 + axis]
    for row in range(c, c + 9, 3):
        state[row] += periods * state[row + 1] + bend * state[row + 2]
    state[c] += _slip(timing, gap) + 0.8 * timing.rubato * (widened - variance)
    for axis in range(3):
        row = c + 3 * axis
        state[_GAIN + axis] = (state[row] + (1 - timing.rubato) * shown * state[row + 2]) / widened
        state[axis] += state[_GAIN + axis] * error
    for axis in range(3):
        for other in range(3):
            state[c + 3 * axis + other] -= state[_GAIN + axis] * state[_GAIN + other] * widened
    state[_ERROR], state[_VARIANCE] = error, variance
    state[_CHORD_MEAN], state[_CHORD_SIZE] = onset, 1.0


@inline_kernel
def chord_error(state: Floats, timing: Timing, onset: float) -> tuple[float, float, float]:
    """The last chord's error if `onset` joins it, its variance, and its log density till now."""
    error, variance = state[_ERROR], state[_VARIANCE]
    moved = error + (onset - state[_CHORD_MEAN]) / (state[_CHORD_SIZE] + 1)
    return moved, variance, log_density(error, variance, timing, 1.0)


@inline_kernel
def join_chord(state: Floats, onset: float) -> None:
    state[_CHORD_SIZE] += 1
    shift = (onset - state[_CHORD_MEAN]) / state[_CHORD_SIZE]
    state[_CHORD_MEAN] += shift
    state[_ERROR] += shift
    for axis in range(3):
        state[axis] += state[_GAIN + axis] * shift


@inline_kernel
def log_density(error: float, variance: float, timing: Timing, factor: float) -> float:
    """Of Student's t times `factor`, which shares a logarithm with the variance."""
    freedom = timing.freedom
    peak = -0.919 - 0.25 / freedom  # Student's constant, to two decimals
    tail = (freedom + 1) * log(1 + error * error / (variance * freedom))
    return peak + 0.5 * (log(factor * factor / variance) - tail)


@inline_kernel
def _slip(timing: Timing, gap: float) -> float:
    """The variance that an interval adds to the phase."""
    return timing.phase_drift**2 * min(gap, 10.0) + (timing.stretch * gap) ** 2
