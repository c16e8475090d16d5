"""Decides from the notes whether a file's tempo map was played to.

Short stretches of the take are folded onto one beat and matched with common ways to divide it. To a
click, every stretch fits at the map's tempo and phase. Without one, each has a phase of its own and
a tempo near that of the stretch before. benchmarks/clicks.py measures the settings below.
"""

import numpy as np

from rhythmtx.core.arrays import Floats
from rhythmtx.core.barlines import BeatGrid, Origin
from rhythmtx.core.metre import Metre
from rhythmtx.core.timeline import TempoMap
from rhythmtx.inference.locking import LEAST_DRIFTING, drifting_evidence, locked_evidence
from rhythmtx.tracking.take import Take

# How often each equal division of the beat has a note, from plain beats to sextuplets and swing.
_PATTERNS = (
    *((1,), (2, 1), (1, 1), (4, 1, 2, 1), (1, 1, 1, 1), (6, 1, 4, 4), (4, 1, 2, 1, 3, 1, 2, 1)),
    *((2, 1, 1), (3, 0, 2), (8, 1, 3, 1, 3, 1), (4, 1, 1, 2, 1, 1)),
    (6, 0, 0, 1, 1, 0, 3, 0, 1, 1, 0, 0),
    *((3, 0, 0, 2, 0), (3, 0, 0, 2, 0, 3, 0, 0, 2, 0)),  # eighths and sixteenths half swung
)
_ROLL = 0.06  # seconds; a thirty-second at 120 is just longer
_GHOST = 0.5  # of the velocity of the louder notes
_STRETCH = 16  # onsets: enough to show a beat, and too few for a free tempo to bend
_STRETCHES = 16  # spread over the take; more change few verdicts
_FIRST_STRETCHES = 4
_LATENESS, _SWAY = 0.03, 0.02  # seconds off a click, throughout and in one stretch

# Log odds before the notes are heard. Under the default tempo they fall with the take's length:
# whoever plays for long to a click has mostly set its tempo, and a bar that fits is best left so.
_ODDS = {Origin.CHOSEN: 4.0, Origin.ALIGNED: 7.0}
_DEFAULT_ODDS = ((10, 20, 50, 150), (1.2, 0.0, -1.5, -3.0))  # (onsets, log odds)
_PLAIN = 7.0  # log odds that need no second look
_BEYOND_CHANCE = 5.0  # nats a stretch; free playing that happens to fit a tempo gets up to 4
_BAND = 0.08  # by which one beat of a band differs from the next, even as people tap them
_OUT_OF_STEP = 5.0  # nats by which another phase must fit better, as it seldom will by chance
_ON_BEAT, _BESIDE_BEAT = 0.015, 0.05  # seconds: half the width of a chord, and just outside it


def chance_of_click(take: Take, grid: BeatGrid) -> float:
    """The probability that the take was played to `grid`, or that `grid` was laid on the take."""
    return float(0.5 + 0.5 * np.tanh(_log_odds(take, grid) / 2))


def _log_odds(take: Take, grid: BeatGrid) -> float:
    seconds = _telling_onsets(take)
    odds = _ODDS.get(grid.origin, float(np.interp(len(seconds), *_DEFAULT_ODDS)))
    counter = _beat_counter(grid)
    beats = counter.to_seconds(grid.tempo_map.to_quarters(seconds))
    if grid.origin is Origin.ALIGNED:
        whole = np.arange(np.ceil(beats[0]), beats[-1])
        times = grid.tempo_map.to_seconds(counter.to_quarters(whole))
        if _notes_on_beats(take.performance.onsets, times) > _PLAIN:
            return np.inf
    period = float(np.median(grid.tempo_map.to_seconds(counter.to_quarters(beats + 1)) - seconds))
    count = int(np.clip(round(len(beats) / _STRETCH), 1, _STRETCHES))
    size = min(len(beats) // count, 3 * _STRETCH // 2)
    stretches = beats[
        np.linspace(0, len(beats) - size, count).astype(int)[:, None] + np.arange(size)
    ]
    metre = grid.metres[0][1]
    clicked = odds + _clicked_evidence(stretches, period, metre)
    if (
        grid.origin is Origin.ALIGNED
        and len(times) > 2
        and np.median(np.abs(np.diff(np.log(np.diff(times))))) < _BAND
    ):
        # A soloist may float over a band's beat, so only a beat of their own speaks against it.
        own = grid.tempo_map.to_seconds(counter.to_quarters(stretches)) / period
        return float(np.logaddexp(clicked, odds) - drifting_evidence(own, _PATTERNS))
    if (at_most := clicked - LEAST_DRIFTING) < -_PLAIN:
        return at_most
    if grid.origin is Origin.CHOSEN and count > 2 and clicked - odds > _BEYOND_CHANCE * count:
        return clicked
    if grid.origin is Origin.DEFAULT:  # the default tempo may be right by chance, but out of step
        aside = _clicked_evidence(stretches, period, metre, lateness=period)
        if (lead := clicked - odds - aside) < -_OUT_OF_STEP:
            return lead
    if count > _FIRST_STRETCHES:  # the rival costs far more, and a few stretches mostly settle it
        some = stretches[:: -(-count // _FIRST_STRETCHES)]
        lead = odds + _clicked_evidence(some, period, metre) - drifting_evidence(some, _PATTERNS)
        if lead > _PLAIN or lead < -2 * _PLAIN:  # a loose player may lose the click in all four
            return lead
    return clicked - drifting_evidence(stretches, _PATTERNS)


def _telling_onsets(take: Take) -> Floats:
    """Seconds, without ghost notes and the lesser notes of flams, rolls and spread chords."""
    notes, groups = take.performance, take.groups
    meant = notes.velocities if notes.suspect is None else notes.velocities * ~notes.suspect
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
    # The player may feel halves under quarters, or quarters under dotted ones.
    evidence = [
        np.log(share)
        + locked_evidence(
            stretches * pulse, _PATTERNS, *np.array([lateness, _SWAY]) * pulse / period
        )
        for pulse, share in ((1, 0.8), (1.5 if metre.compound else 0.5, 0.2))
    ]
    return float(np.logaddexp.reduce(evidence))
