"""The default model's one call: choose between the click and the playing, then read the rhythm."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

import numpy as np

from rhythmtx.core.arrays import Ints
from rhythmtx.core.barlines import BeatGrid, given_grids, typical_tempo
from rhythmtx.core.chords import group_onsets
from rhythmtx.core.constraints import UNCONSTRAINED, Constraints
from rhythmtx.core.errors import InputError
from rhythmtx.core.performance import Performance
from rhythmtx.core.rhythm import Reading, Rhythm
from rhythmtx.core.settings import Settings
from rhythmtx.tracking import clicked, swing, unclicked
from rhythmtx.tracking.click_detection import chance_of_click
from rhythmtx.tracking.decoding import Decoding, Observations
from rhythmtx.tracking.exact import exact_ticks
from rhythmtx.tracking.grid import QUARTER
from rhythmtx.tracking.prior import load_prior

_SAME_TEMPO = 0.08  # how far apart, in log, two tempos may be and still mean the same
_SETTLED = 0.9  # a choice between click and no click that needs no runner-up
_RUNNERS_UP = 3


def find_rhythm(
    performance: Performance, settings: Settings, constraints: Constraints = UNCONSTRAINED
) -> Rhythm:
    prior = load_prior(settings.params)
    observed = Observations(performance, group_onsets(performance), settings, prior)
    grids = given_grids(performance, settings)
    forced = bool(settings.click or settings.beats)
    if forced and not grids:
        cause = "has no tempo map to use as a click; give --tempo or --beats"
        raise InputError(performance.source, cause)
    if not grids or not (forced or _agrees_with_tempo(observed, grids[0])):
        return _without_click(observed)
    on_own_map = not (settings.beats or (settings.click and settings.tempo))
    if on_own_map and (exact := exact_ticks(performance, settings)):
        return _as_quantized(observed, grids, *exact)
    chance = 1.0 if forced else chance_of_click(observed, grids[0])
    if chance > _SETTLED:
        return _with_click(observed, grids)
    if chance < 1 - _SETTLED:
        return _without_click(observed)
    on, off = _with_click(observed, grids), _without_click(observed)
    readings = [_weighted(on.reading, chance)]
    readings += [_weighted(reading, 1 - chance) for reading in (off.reading, *off.runners_up)]
    chosen = readings.pop(0 if chance > 0.5 else 1)
    return _with_readings(on if chance > 0.5 else off, chosen, readings)


def _agrees_with_tempo(observed: Observations, grid: BeatGrid) -> bool:
    wanted = observed.settings.tempo
    quarters = grid.tempo_map.to_quarters(observed.groups.seconds)
    return not wanted or _same_tempo(wanted, typical_tempo(grid.tempo_map, quarters))


def _same_tempo(one: float, other: float) -> bool:
    return bool(abs(np.log(one / other)) < _SAME_TEMPO)


def _as_quantized(
    observed: Observations, grids: list[BeatGrid], ticks: Ints, resolution: int
) -> Rhythm:
    grid, pickup = clicked.choose_bar_lines(observed, grids), observed.settings.pickup
    if pickup is not None:
        grid = grid.with_pickup(Fraction(int(ticks[0]), resolution) + grid.moved, pickup)
    rhythm = grid.rhythm(ticks + int(grid.moved * resolution), resolution, click=True)
    return replace(rhythm, exact=True)


def _with_click(observed: Observations, grids: list[BeatGrid]) -> Rhythm:
    grid, pickup = clicked.choose_bar_lines(observed, grids), observed.settings.pickup
    rough = clicked.first_reading(observed, grid)
    if straight := swing.straighten_clicked(observed, grid, rough):
        observed, rough = straight, clicked.first_reading(straight, grid)
    decoding = clicked.follow(observed, grid, rough)
    if pickup is not None:
        grid = grid.with_pickup(Fraction(int(decoding.ticks[0]), QUARTER), pickup)
        decoding = clicked.follow(observed, grid, clicked.first_reading(observed, grid))
    return _from_groups(observed, grid, decoding, click=True)


def _without_click(observed: Observations) -> Rhythm:
    best, *rivals = unclicked.track(observed)
    if straight := swing.straighten_free(observed, best):
        observed = straight
        best, *rivals = unclicked.track(observed)
    rhythm = _from_groups(observed, best.grid(), best.decoding, click=False)
    readings = [_weighted(rhythm.reading, best.probability)]
    for rival in rivals:
        reading = rival.grid().rhythm(rival.decoding.ticks, QUARTER, click=False).reading
        reading = replace(reading, swing=rhythm.reading.swing, probability=rival.probability)
        twin = next((at for at, known in enumerate(readings) if _alike(known, reading)), None)
        if twin is None:
            readings.append(reading)
        else:
            both = min(readings[twin].probability + reading.probability, 1)
            readings[twin] = replace(readings[twin], probability=both)
    return _with_readings(rhythm, readings[0], readings[1:])


def _alike(one: Reading, other: Reading) -> bool:
    same_bars = (one.metre, one.pickup) == (other.metre, other.pickup)
    return same_bars and _same_tempo(one.tempo, other.tempo)


def _weighted(reading: Reading, chance: float) -> Reading:
    return replace(reading, probability=reading.probability * chance)


def _with_readings(rhythm: Rhythm, chosen: Reading, others: list[Reading]) -> Rhythm:
    others = sorted(others, key=lambda reading: -reading.probability)
    return replace(rhythm, reading=chosen, runners_up=tuple(others[:_RUNNERS_UP]))


def _from_groups(observed: Observations, grid: BeatGrid, decoding: Decoding, click: bool) -> Rhythm:
    of_note = observed.groups.of_note
    rhythm = grid.rhythm(decoding.ticks[of_note], QUARTER, click)
    reading = replace(rhythm.reading, swing=bool(observed.settings.swing))
    return replace(rhythm, confidence=decoding.confidence[of_note], reading=reading)
