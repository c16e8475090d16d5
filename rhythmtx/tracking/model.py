"""The default model's one call: choose between the click and the playing, then read the rhythm."""

from __future__ import annotations

import math
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache

import numpy as np

from rhythmtx.core.arrays import Ints
from rhythmtx.core.barlines import BeatGrid, given_grids, typical_tempo
from rhythmtx.core.constraints import UNCONSTRAINED, Constraints
from rhythmtx.core.errors import InputError
from rhythmtx.core.performance import Performance
from rhythmtx.core.quantized import exact_ticks
from rhythmtx.core.rebarring import placed_exactly, rebar
from rhythmtx.core.rhythm import Reading, Rhythm
from rhythmtx.core.settings import Settings
from rhythmtx.tracking import clicked, free, swing
from rhythmtx.tracking.click_detection import chance_of_click
from rhythmtx.tracking.notes import by_group, by_note, kept_apart, meant_notes
from rhythmtx.tracking.observations import Observations
from rhythmtx.tracking.prior import Prior, load_prior

_SAME_TEMPO = 0.08  # how far apart, in log, two tempos may be and still mean the same
_SETTLED = 0.9  # a choice between click and no click that needs no runner-up
_RUNNERS_UP = 3


def find_rhythm(
    performance: Performance, settings: Settings, constraints: Constraints = UNCONSTRAINED
) -> Rhythm:
    """Calls with the same `performance` object redo only what `constraints` change."""
    meant = meant_notes(performance, constraints)
    apart = kept_apart(performance, constraints)
    observed = _observe(performance, settings, load_prior(settings.params), meant.tobytes(), apart)
    grids = observed.remember("grids", lambda: given_grids(performance, settings))
    forced = bool(settings.click or settings.beats)
    if forced and not grids:
        cause = "has no tempo map to use as a click; give --tempo or --beats"
        raise InputError(performance.source, cause)
    if not forced and grids and not _agrees_with_tempo(observed, grids[0]):
        grids = []
    on_own_map = grids and not (settings.beats or (settings.click and settings.tempo))
    if exact := on_own_map and observed.remember(
        "exact", lambda: exact_ticks(performance, settings)
    ):
        rhythm = _as_quantized(observed, grids, constraints, *exact)
    else:
        chance = (
            1.0
            if forced
            else observed.remember(
                "chance", lambda: chance_of_click(observed, grids[0]) if grids else 0.0
            )
        )
        rhythm = _choose(observed, grids, chance, by_group(constraints, observed, meant))
        rhythm = by_note(rhythm, observed, performance, meant)
    places = dict(constraints.places)
    if settings.pickup is not None and not constraints.bars:
        places.setdefault(0, -settings.pickup % rhythm.metres[0][1].bar)
    return placed_exactly(rhythm, places)


@lru_cache(maxsize=1)
def _observe(
    performance: Performance, settings: Settings, prior: Prior, meant: bytes, apart: tuple[int, ...]
) -> Observations:
    kept = np.frombuffer(meant, dtype=np.bool_)
    breaks = (np.cumsum(kept) - 1)[list(apart)].tolist()
    return Observations.of(performance.keep(kept), settings, prior, breaks)


def _choose(
    observed: Observations, grids: list[BeatGrid], chance: float, given: Constraints
) -> Rhythm:
    """By onset group. `chance` is that of a click."""
    if chance > _SETTLED or (chance > 0.5 and given.steer_rhythm):
        return _with_click(observed, grids, given)
    if chance < 1 - _SETTLED or given.steer_rhythm:
        return _without_click(observed, given)
    on, off = _with_click(observed, grids, given), _without_click(observed, given)
    readings = [_weighted(on.reading, chance)]
    readings += [_weighted(reading, 1 - chance) for reading in (off.reading, *off.runners_up)]
    chosen = readings.pop(0 if chance > 0.5 else 1)
    readings.sort(key=lambda reading: -reading.probability)
    return replace(
        on if chance > 0.5 else off, reading=chosen, runners_up=tuple(readings[:_RUNNERS_UP])
    )


def _agrees_with_tempo(observed: Observations, grid: BeatGrid) -> bool:
    wanted = observed.settings.tempo
    quarters = grid.tempo_map.to_quarters(observed.groups.seconds)
    return not wanted or abs(np.log(wanted / typical_tempo(grid.tempo_map, quarters))) < _SAME_TEMPO


def _as_quantized(
    observed: Observations,
    grids: list[BeatGrid],
    constraints: Constraints,
    ticks: Ints,
    resolution: int,
) -> Rhythm:
    grid, pickup = clicked.choose_bar_lines(observed, grids), observed.settings.pickup
    if pickup is not None:
        grid = grid.with_pickup(Fraction(int(ticks[0]), resolution) + grid.moved, pickup)
    ticks = ticks + int(grid.moved * resolution)
    if constraints.steer_rhythm:
        written = [Fraction(tick, resolution) for tick in ticks.tolist()]
        grid, warp = rebar(grid, written.__getitem__, constraints)
        written = list(map(warp, written))
        resolution = math.lcm(resolution, *{position.denominator for position in written})
        ticks = np.array([int(position * resolution) for position in written])
    return replace(grid.rhythm(ticks, resolution, click=True), exact=True)


def _with_click(observed: Observations, grids: list[BeatGrid], given: Constraints) -> Rhythm:
    def prepared() -> tuple[Observations, BeatGrid]:
        grid = clicked.choose_bar_lines(observed, grids)
        return swing.straighten_clicked(observed, grid) or observed, grid

    return clicked.track(*observed.remember("clicked", prepared), given)


def _without_click(observed: Observations, given: Constraints) -> Rhythm:
    straight = observed.remember("straight", lambda: swing.straighten_free(observed))
    return free.track(straight or observed, given)


def _weighted(reading: Reading, chance: float) -> Reading:
    return replace(reading, probability=reading.probability * chance)
