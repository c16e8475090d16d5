"""Finds the rhythm of a take that has no click: first its sections, then the bars of each."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from itertools import islice

import numpy as np

from rhythmtx.core.constraints import UNCONSTRAINED, Constraints
from rhythmtx.core.rhythm import Reading, Rhythm
from rhythmtx.core.settings import TEMPO_RANGE
from rhythmtx.tracking import bars
from rhythmtx.tracking.anchoring import anchored
from rhythmtx.tracking.bars import Barring
from rhythmtx.tracking.changes import with_changes
from rhythmtx.tracking.choosing import Option, settle
from rhythmtx.tracking.joining import join
from rhythmtx.tracking.observations import Observations
from rhythmtx.tracking.rereading import believe, reread
from rhythmtx.tracking.sections import Section
from rhythmtx.tracking.states import RESOLUTION
from rhythmtx.tracking.trials import tried

_RIVALS = 3
_OFF_TEMPO = 0.2  # over rubato, and under the step from triplets to plain values


def track(observed: Observations, given: Constraints = UNCONSTRAINED) -> Rhythm:
    """With an entry for each onset group, which is also what the notes in `given` are."""
    own, sections = observed.remember("rhythm", lambda: _uncorrected(observed))
    if not given.steer_rhythm:
        return own
    sections = reread(observed, own, sections, given)
    barrings = [anchored(observed, decode_section(observed, each), given) for each in sections]
    whole = frozenset(bar.next_note - 1 for bar in given.bars if bar.next_note)
    return join(observed, barrings, whole)


def decode_section(observed: Observations, section: Section) -> Barring:
    return observed.remember(("bars", section.key), lambda: bars.find_bars(observed, section))


def find_sections(observed: Observations) -> tuple[list[Section], list[Option]]:
    """Without corrections; and the first one's options, with the chosen one first."""
    sections, options = settle(observed, believe(observed))
    return with_changes(observed, [decode_section(observed, each) for each in sections]), options


def _uncorrected(observed: Observations) -> tuple[Rhythm, list[Section]]:
    sections, (best, *others) = find_sections(observed)
    barrings = [anchored(observed, decode_section(observed, each)) for each in sections]
    rhythm = join(observed, barrings)
    chosen, *rivals = _with_pickups(
        barrings[0], replace(rhythm.reading, probability=best.probability)
    )
    playable = (option for option in others if _keeps_its_tempo(observed, option, best))
    rivals += [_rival(observed, option, best, chosen) for option in islice(playable, _RIVALS)]
    rivals = [
        replace(each, probability=min(each.probability, chosen.probability)) for each in rivals
    ]
    rivals.sort(key=lambda reading: -reading.probability)
    return replace(rhythm, reading=chosen, runners_up=tuple(rivals[:_RIVALS])), sections


def _keeps_its_tempo(observed: Observations, option: Option, best: Option) -> bool:
    """A rival in triplets may fall back into plain values, and then its flags would not give it."""
    if abs((np.log2(option.section.periods[0] / best.section.periods[0]) + 0.5) % 1 - 0.5) < 0.01:
        return True
    barring = decode_section(observed, option.opening)
    played = barring.evidence.quarters.sum()
    return bool(abs(np.ptp(barring.ticks) / RESOLUTION - played) <= _OFF_TEMPO * played)


def _rival(observed: Observations, option: Option, best: Option, chosen: Reading) -> Reading:
    barring, metre = anchored(observed, tried(observed, option.opening)[0]), option.section.metre
    faster = best.section.periods[0] / option.section.periods[0]
    tempo = float(np.clip(chosen.tempo * faster, *TEMPO_RANGE))
    pickup = observed.settings.pickup or _pickup(barring, barring.places[0])
    return _with_pickups(
        barring,
        replace(chosen, tempo=tempo, metre=metre, pickup=pickup, probability=option.probability),
    )[0]


def _pickup(barring: Barring, place: int) -> Fraction:
    """As near as `--pickup` can say it."""
    return -Fraction(round(24 * barring.quarters(place)), 24) % barring.section.metre.bar


def _with_pickups(barring: Barring, reading: Reading) -> list[Reading]:
    """`reading` and its likeliest other pickups, which share its probability."""
    chances = barring.posterior.states[0].astype(np.float64).clip(0, 1)
    places = barring.counted.places.ravel()
    own = places == barring.places[0]
    readings = [replace(reading, probability=reading.probability * float(chances[own].sum()))]
    for state in np.argsort(-chances)[:_RIVALS]:
        if chances[state] > 0.01 and not own[state]:
            chance = reading.probability * float(chances[state])
            readings.append(
                replace(reading, pickup=_pickup(barring, places[state]), probability=chance)
            )
    return readings
