"""Weighs whether events keep to a known clock, or to one of their own that drifts.

Stretches of events, timed in periods of the known clock, are folded onto one period and matched
with patterns. Likelihoods are over that of events at random.
"""

from functools import cache

import numpy as np

from rhythmtx.core.arrays import Floats, Singles

Patterns = tuple[tuple[int, ...], ...]
"""For each, how often every equal division of the period has an event."""

_SPREADS = (0.015, 0.028, 0.045, 0.07)  # periods by which events miss, from tight to loose
_STRAY = 0.06  # the share of events that are on no division
_BINS, _PHASES = 96, 48  # a period; finer than the tightest spread
_INDEPENDENT = 0.7  # what an event's evidence is worth, as neighbours err together
_RUSHING = {-0.024: 0.05, -0.012: 0.2, 0.0: 0.5, 0.012: 0.2, 0.024: 0.05}  # log rate: its chance
_LOST = 0.02  # the share of stretches that have lost the known clock

# An octave of rates, since the patterns cover doubling. A step moves a stretch's ends by a spread.
_LOG_RATES = np.linspace(-0.35, 0.35, 141, dtype=np.float64)
_DRIFT, _JUMP = 0.012, 0.1  # between stretches: in log rate, and the chance of any rate
_STEADY_SHARES = (0.95, 0.4, 0.0)  # of the stretches, under a steady, a supple and no clock
LEAST_DRIFTING = -float(np.log(len(_STEADY_SHARES)))  # the last of those explains anything


def locked_evidence(stretches: Floats, patterns: Patterns, lateness: float, sway: float) -> float:
    """The log likelihood of (stretches, events) on the known clock.

    They may be off it by about `lateness` periods throughout, and `sway` in one stretch.
    """
    phases = np.arange(_PHASES) / _PHASES
    fits = _fits(stretches, np.array(list(_RUSHING)), patterns)
    fit = np.einsum("stp,t->sp", fits, list(_RUSHING.values()))
    swayed = fit @ _student(_wrapped(phases[:, None] - phases) / sway, 4)
    # With heavy tails here, any long sequence at the right rate would pass as very late.
    late = np.log(_student(_wrapped(phases) / lateness, 60) + 1e-300)
    return float(np.logaddexp.reduce(late + np.log((1 - _LOST) * swayed + _LOST).sum(axis=0)))


def drifting_evidence(stretches: Floats, patterns: Patterns) -> float:
    """The same on a clock of their own, by the forward algorithm over its rates."""
    shares = np.array(_STEADY_SHARES)[:, None]
    belief = np.full((len(shares), len(_LOG_RATES)), 1 / (len(shares) * len(_LOG_RATES)))
    evidence = 0.0
    for stretch in stretches:
        belief *= shares * _fits(stretch[None], _LOG_RATES, patterns)[0].mean(axis=1) + 1 - shares
        evidence += np.log(belief.sum())
        belief = belief / belief.sum() @ _rate_changes()
    return float(evidence)


def _fits(stretches: Floats, log_rates: Floats, patterns: Patterns) -> Floats:
    """(stretches, rates, phases) likelihood ratios, averaged over the patterns."""
    middles = stretches.mean(axis=1)[:, None, None]
    times = middles + (stretches[:, None] - middles) * np.exp(log_rates)[:, None]
    bins = (np.rint(times * _BINS).astype(np.int64) % _BINS).reshape(-1, stretches.shape[1])
    rows = _BINS * np.arange(len(bins))[:, None]
    counts = np.bincount((rows + bins).ravel(), minlength=len(bins) * _BINS).reshape(-1, _BINS)
    ratios = np.exp(counts.astype(np.float32) @ _log_densities(patterns))
    shape = (len(stretches), len(log_rates), -1, _PHASES)
    return np.asarray(ratios.reshape(shape).mean(axis=2), dtype=np.float64)


@cache
def _log_densities(patterns: Patterns) -> Singles:
    """(bins, patterns and spreads × phases)"""
    places = np.arange(_BINS) / _BINS

    def density(pattern: tuple[int, ...], spread: float) -> Floats:
        misses = _wrapped(places - np.arange(len(pattern))[:, None] / len(pattern))
        return np.asarray(_BINS * np.array(pattern) @ _student(misses / spread, 8) / sum(pattern))

    densities = [
        _STRAY + (1 - _STRAY) * density(pattern, spread)
        for pattern in patterns
        for spread in _SPREADS
        if spread * np.count_nonzero(pattern) <= 0.3  # or else its divisions blur into one
    ]
    # Only whole periods may be strict, with anything between them.
    densities += [1 - share + share * density((1,), _SPREADS[0]) for share in (0.15, 0.4)]
    turns = np.arange(_BINS) - np.arange(0, _BINS, _BINS // _PHASES)[:, None]
    turned = np.log(densities)[:, turns].reshape(-1, _BINS)
    return np.asarray(_INDEPENDENT * turned.T, dtype=np.float32, order="C")


@cache
def _rate_changes() -> Floats:
    octave = len(_LOG_RATES) * (_LOG_RATES[1] - _LOG_RATES[0])
    steps = _wrapped((_LOG_RATES[:, None] - _LOG_RATES) / octave) * octave
    return (1 - _JUMP) * _student(steps / _DRIFT, 2) + _JUMP / len(_LOG_RATES)


def _wrapped(turns: Floats) -> Floats:
    return (turns + 0.5) % 1 - 0.5


def _student(errors: Floats, freedom: float) -> Floats:
    """Student's t, summing to one along the last axis."""
    weights = (1 + errors**2 / freedom) ** (-(freedom + 1) / 2)
    return np.asarray(weights / weights.sum(axis=-1, keepdims=True))
