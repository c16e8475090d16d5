"""Takes the vibrato out of a pitch curve, and leaves its steps.

A sinusoid is fitted to the curve's slope by least absolute error. A change of note is a brief spike
in the slope, which such a fit ignores; so a trill stays a trill, where a filter would smooth it.
"""

import numpy as np

from rhythmtx.audio.frames import FRAME_SECONDS
from rhythmtx.core.arrays import Floats
from rhythmtx.inference.compiled import kernel

_TURNS = 2 * np.pi * FRAME_SECONDS * np.arange(4.25, 7.8, 0.5)  # radians a frame, at 4 to 8 Hz
_WINDOW, _STRIDE = 20, 2  # frames: nearly two cycles
_WIDEST = 1.6  # semitones to each side
_STEEPEST = 1.2  # semitones a frame; the widest vibrato stays below it
_JITTER = 0.02  # semitones a frame, in a steady note
_UNEXPLAINED = 0.55  # share of the slope; a sinusoid that leaves more is not there


def find_vibrato(pitch: Floats, voicing: Floats) -> tuple[Floats, Floats]:
    """(frames,) twice: the wave to subtract, and its amplitude, in semitones."""
    slope = np.diff(pitch)
    trust = (np.minimum(voicing[1:], voicing[:-1]) > 0.5) & (np.abs(slope) < _STEEPEST)
    angles = _TURNS[:, None] * np.arange(_WINDOW + 1)
    return _fit_windows(slope, trust.astype(np.float64), np.cos(angles), np.sin(angles))


@kernel
def _fit_windows(slope: Floats, trust: Floats, cos: Floats, sin: Floats) -> tuple[Floats, Floats]:
    """Each frame takes the mean of the windows over it, the better fits counting far more."""
    frames = len(slope) + 1
    wave, depth, total = np.zeros(frames), np.zeros(frames), np.zeros(frames)
    cos_slope, sin_slope = cos[:, 1:] - cos[:, :-1], sin[:, 1:] - sin[:, :-1]
    for start in range(0, frames - _WINDOW, _STRIDE):
        own, weights = slope[start : start + _WINDOW], trust[start : start + _WINDOW]
        if weights.sum() < 0.7 * _WINDOW:
            continue
        whole = (weights * np.abs(own)).sum() + _JITTER * _WINDOW
        least, rate, a, b = _UNEXPLAINED, 0, 0.0, 0.0
        for tried in range(len(cos)):
            p, q, error = _fit(own, weights, cos_slope[tried], sin_slope[tried])
            share = (error + _JITTER * _WINDOW) / whole
            if share < least and np.hypot(p, q) < _WIDEST:
                least, rate, a, b = share, tried, p, q
        for step in range(_WINDOW + 1):
            worth = least**-6 * min(step + 1, _WINDOW + 1 - step)
            wave[start + step] += worth * (a * cos[rate, step] + b * sin[rate, step])
            depth[start + step] += worth * np.hypot(a, b)
            total[start + step] += worth
    return wave / (total + 1e-9), depth / (total + 1e-9)


@kernel
def _fit(values: Floats, trust: Floats, x: Floats, y: Floats) -> tuple[float, float, float]:
    """`a`, `b` and the absolute error of `a * x + b * y`, by reweighted least squares."""
    a = b = error = 0.0
    for turn in range(6):
        xx = xy = yy = xv = yv = error = 0.0
        for at in range(len(values)):
            miss = abs(values[at] - a * x[at] - b * y[at])
            error += trust[at] * miss
            weight = trust[at] / (miss + (_JITTER if turn else 0.2))
            xx, xy, yy = (
                xx + weight * x[at] ** 2,
                xy + weight * x[at] * y[at],
                yy + weight * y[at] ** 2,
            )
            xv, yv = xv + weight * x[at] * values[at], yv + weight * y[at] * values[at]
        a, b = (xv * yy - yv * xy) / (xx * yy - xy**2), (yv * xx - xv * xy) / (xx * yy - xy**2)
    return a, b, error
