"""Decides from the notes whether a file's tempo map was played to.

Short stretches of the take are folded onto one beat and matched with common ways to divide it. To a
click, every stretch fits at the map's tempo and phase. Without one, each has a phase of its own and
a tempo near that of the stretch before. benchmarks/clicks.py measures the settings below.
"""

from functools import cache

import numpy as np

from rhythmtx.core.arrays import Floats, Singles
from rhythmtx.core.barlines import BeatGrid, Origin
from rhythmtx.core.metre import Metre
from rhythmtx.core.timeline import TempoMap
from rhythmtx.tracking.observations import Observations

# How often each equal division of the beat has a note, from plain beats to sextuplets and swing.
_PATTERNS = (
    *((1,), (2, 1), (1, 1), (4, 1, 2, 1), (1, 1, 1, 1), (6, 1, 4, 4), (4, 1, 2, 1, 3, 1, 2, 1)),
    *((2, 1, 1), (3, 0, 2), (8, 1, 3, 1, 3, 1), (4, 1, 1, 2, 1, 1)),
    (6, 0, 0, 1, 1, 0, 3, 0, 1, 1, 0, 0),
    *((3, 0, 0, 2, 0), (3, 0, 0, 2, 0, 3, 0, 0, 2, 0)),  # eighths and sixteenths half swung
)
_SPREADS = (0.015, 0.028, 0.045, 0.07)  # beats by which players miss, from tight to loose
_STRAY = 0.06  # the share of notes that are on no division: flams, ornaments, slips
_ROLL = 0.06  # seconds; a thirty-second at 120 is just longer
_GHOST = 0.5  # of the velocity of the louder notes
_BINS, _PHASES = 96, 48  # a beat; finer than the tightest spread
_STRETCH = 16  # onsets: enough to show a beat, and too few for a free tempo to bend
_STRETCHES = 16  # spread over the take; more change few verdicts
_FIRST_STRETCHES = 4
_INDEPENDENT = 0.7  # what an onset's evidence is worth, as neighbours err together

_LATENESS, _SWAY = 0.03, 0.02  # seconds off a click, throughout and in one stretch
_RUSHING = {-0.024: 0.05, -0.012: 0.2, 0.0: 0.5, 0.012: 0.2, 0.024: 0.05}  # log tempo: its chance
_LOST = 0.02  # the share of stretches in which a player has lost the click

# An octave of tempos, since the patterns cover doubling. A step moves a stretch's ends by a spread.
_LOG_TEMPOS = np.linspace(-0.35, 0.35, 141, dtype=np.float64)
_DRIFT, _JUMP = (
    0.012,
    0.1,
)  # from one stretch to the next: in log tempo, and the chance of any tempo
_STEADY_SHARES = (0.95, 0.4, 0.0)  # of the stretches of a steady, a supple and a wholly free take

# Log odds before the notes are heard. Under the default tempo they fall with the take's length:
# whoever plays for long to a click has mostly set its tempo, and a bar that fits is best left so.
_ODDS = {Origin.CHOSEN: 4.0, Origin.LAID_ON: 7.0}
_STAMPED_ODDS = ((10, 20, 50, 150), (1.2, 0.0, -1.5, -3.0))  # (onsets, log odds)
_PLAIN = 7.0  # log odds that need no second look
_OUT_OF_STEP = 5.0  # nats by which another phase must fit better, as it seldom will by chance
_ON_BEAT, _BESIDE_BEAT = 0.015, 0.05  # seconds: half the width of a chord, and just outside it


def chance_of_click(observed: Observations, grid: BeatGrid) -> float:
    """The probability that the take was played to `grid`, or that `grid` was laid on the take."""
    return float(0.5 + 0.5 * np.tanh(_log_odds(observed, grid) / 2))


def _log_odds(observed: Observations, grid: BeatGrid) -> float:
    seconds = _telling_onsets(observed)
    odds = _ODDS.get(grid.origin, float(np.interp(len(seconds), *_STAMPED_ODDS)))
    counter = _beat_counter(grid)
    beats = counter.to_seconds(grid.tempo_map.to_quarters(seconds))
    if grid.origin is Origin.LAID_ON:
        whole = np.arange(np.ceil(beats[0]), beats[-1])
        times = grid.tempo_map.to_seconds(counter.to_quarters(whole))
        if _notes_on_beats(observed.performance.onsets, times) > _PLAIN:
            return np.inf
    period = float(np.median(grid.tempo_map.to_seconds(counter.to_quarters(beats + 1)) - seconds))
    count = int(np.clip(round(len(beats) / _STRETCH), 1, _STRETCHES))
    size = min(len(beats) // count, 3 * _STRETCH // 2)
    stretches = beats[
        np.linspace(0, len(beats) - size, count).astype(int)[:, None] + np.arange(size)
    ]
    metre = grid.metres[0][1]
    clicked = odds + _clicked_evidence(stretches, period, metre)
    # The wholly free take explains anything, so the rival's evidence is never below its share.
    if (at_most := clicked + float(np.log(len(_STEADY_SHARES)))) < -_PLAIN:
        return at_most
    if grid.origin is Origin.STAMPED:  # the default tempo may be right by chance, but out of step
        aside = _clicked_evidence(stretches, period, metre, lateness=period)
        if (lead := clicked - odds - aside) < -_OUT_OF_STEP:
            return lead
    if count > _FIRST_STRETCHES:  # the rival costs far more, and a few stretches mostly settle it
        some = stretches[:: -(-count // _FIRST_STRETCHES)]
        lead = odds + _clicked_evidence(some, period, metre) - _free_evidence(some)
        if lead > _PLAIN or lead < -2 * _PLAIN:  # a loose player may lose the click in all four
            return lead
    return clicked - _free_evidence(stretches)


def _telling_onsets(observed: Observations) -> Floats:
    """Seconds, without ghost notes and the lesser notes of flams, rolls and spread chords."""
    take, groups = observed.performance, observed.groups
    meant = take.velocities if take.suspect is None else np.where(take.suspect, 0, take.velocities)
    loudness = np.maximum.reduceat(meant, groups.first)
    close, louder = np.diff(groups.seconds) < _ROLL, np.diff(loudness) > 0
    lesser = np.append(close & louder, False) | np.append(False, close & ~louder)
    return groups.seconds.compress(~lesser & (loudness >= _GHOST * np.percentile(loudness, 75)))


def _beat_counter(grid: BeatGrid) -> TempoMap:
    """A map whose "seconds" count the metre's beats, or its eighths where the beats are unequal."""
    quarters, beats = [], [0.0]
    for index, (start, metre) in enumerate(grid.metres):
        stop = grid.metres[index + 1][0] if index + 1 < len(grid.metres) else start + metre.bar
        beat = metre.beats[0] if len(set(metre.beats)) == 1 else metre.bar / metre.numerator
        quarters.append(float(start))
        beats.append(beats[-1] + max(1, round((stop - start) / beat)))
    return TempoMap(np.array([*quarters, float(stop)]), np.array(beats))


def _notes_on_beats(onsets: Floats, beats: Floats) -> float:
    """The log likelihood ratio that notes fall on the beats more often than just beside them."""

    def hits(times: Floats) -> int:
        before, after = (np.searchsorted(onsets, times + side) for side in (-_ON_BEAT, _ON_BEAT))
        return int((after > before).sum())

    on, count = hits(beats), len(beats)
    beside = (hits(beats - _BESIDE_BEAT) + hits(beats + _BESIDE_BEAT)) / 2
    rate, usual = (on + 1) / (count + 2), (max(beside, min(on, 0.1 * count)) + 1) / (count + 2)
    ratio = on * np.log(rate / usual) + (count - on) * np.log((1 - rate) / (1 - usual))
    return float(ratio) if rate > usual else 0.0


def _clicked_evidence(
    stretches: Floats, period: float, metre: Metre, lateness: float = _LATENESS
) -> float:
    """Log likelihood over that of onsets at random, as is `_free_evidence`."""
    phases = np.arange(_PHASES) / _PHASES
    evidence = []
    # The player may feel halves under quarters, or quarters under dotted ones.
    for pulse, share in ((1, 0.8), (1.5 if metre.compound else 0.5, 0.2)):
        fits = _fits(stretches * pulse, np.array(list(_RUSHING)))
        fit = np.einsum("stp,t->sp", fits, list(_RUSHING.values()))
        swayed = fit @ _student(_wrapped(phases[:, None] - phases) * period / pulse / _SWAY, 4)
        # With heavy tails here, any long take at the right tempo would pass as very late.
        late = _student(_wrapped(phases) * period / pulse / lateness, 60)
        evidence.append(
            np.log(share * late + 1e-300) + np.log((1 - _LOST) * swayed + _LOST).sum(axis=0)
        )
    return float(np.logaddexp.reduce(evidence, axis=None))


def _free_evidence(stretches: Floats) -> float:
    """The forward algorithm over tempos."""
    shares = np.array(_STEADY_SHARES)[:, None]
    belief = np.full((len(shares), len(_LOG_TEMPOS)), 1 / (len(shares) * len(_LOG_TEMPOS)))
    evidence = 0.0
    for stretch in stretches:
        belief *= shares * _fits(stretch[None], _LOG_TEMPOS)[0].mean(axis=1) + 1 - shares
        evidence += np.log(belief.sum())
        belief = belief / belief.sum() @ _tempo_changes()
    return float(evidence)


def _fits(stretches: Floats, log_tempos: Floats) -> Floats:
    """(stretches, tempos, phases) likelihood ratios, averaged over the patterns."""
    middles = stretches.mean(axis=1)[:, None, None]
    beats = middles + (stretches[:, None] - middles) * np.exp(log_tempos)[:, None]
    bins = (np.rint(beats * _BINS).astype(np.int64) % _BINS).reshape(-1, stretches.shape[1])
    rows = _BINS * np.arange(len(bins))[:, None]
    counts = np.bincount((rows + bins).ravel(), minlength=len(bins) * _BINS).reshape(-1, _BINS)
    ratios = np.exp(counts.astype(np.float32) @ _log_densities())
    shape = (len(stretches), len(log_tempos), -1, _PHASES)
    return np.asarray(ratios.reshape(shape).mean(axis=2), dtype=np.float64)


@cache
def _log_densities() -> Singles:
    """(bins, patterns and spreads × phases)"""
    places = np.arange(_BINS) / _BINS

    def density(pattern: tuple[int, ...], spread: float) -> Floats:
        misses = _wrapped(places - np.arange(len(pattern))[:, None] / len(pattern))
        return np.asarray(_BINS * np.array(pattern) @ _student(misses / spread, 8) / sum(pattern))

    densities = [
        _STRAY + (1 - _STRAY) * density(pattern, spread)
        for pattern in _PATTERNS
        for spread in _SPREADS
        if spread * np.count_nonzero(pattern) <= 0.3  # or else its divisions blur into one
    ]
    # Only the beats themselves may be strict, with anything between them.
    densities += [1 - share + share * density((1,), _SPREADS[0]) for share in (0.15, 0.4)]
    turned = [
        np.roll(one, shift) for one in densities for shift in range(0, _BINS, _BINS // _PHASES)
    ]
    return np.asarray(_INDEPENDENT * np.log(turned).T, dtype=np.float32, order="C")


@cache
def _tempo_changes() -> Floats:
    octave = len(_LOG_TEMPOS) * (_LOG_TEMPOS[1] - _LOG_TEMPOS[0])
    steps = _wrapped((_LOG_TEMPOS[:, None] - _LOG_TEMPOS) / octave) * octave
    return (1 - _JUMP) * _student(steps / _DRIFT, 2) + _JUMP / len(_LOG_TEMPOS)


def _wrapped(turns: Floats) -> Floats:
    return (turns + 0.5) % 1 - 0.5


def _student(errors: Floats, freedom: float) -> Floats:
    """Student's t, summing to one along the last axis."""
    weights = (1 + errors**2 / freedom) ** (-(freedom + 1) / 2)
    return np.asarray(weights / weights.sum(axis=-1, keepdims=True))
