"""The default model's one call: choose between the click and the playing, then read the rhythm."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

import numpy as np

from rhythmtx.arrays import Floats, Ints
from rhythmtx.errors import InputError
from rhythmtx.performance import Performance
from rhythmtx.rhythm import Reading, Rhythm
from rhythmtx.settings import TEMPO_RANGE, Settings
from rhythmtx.timeline import TempoMap
from rhythmtx.tracking import clicked, swing, unclicked
from rhythmtx.tracking.barlines import Grid, given_grids
from rhythmtx.tracking.click_test import was_played_to
from rhythmtx.tracking.decoding import Decoding, Hearing, decode
from rhythmtx.tracking.exact import exact_ticks
from rhythmtx.tracking.grid import QUARTER
from rhythmtx.tracking.prior import load_prior
from rhythmtx.tracking.strokes import group_strokes

_SAME_TEMPO = 0.08  # how far, in log, the user's tempo may be from a click and still mean it
_RUNNERS_UP = 3


def find_rhythm(performance: Performance, settings: Settings) -> Rhythm:
    hearing = Hearing(
        performance, group_strokes(performance), settings, load_prior(settings.params)
    )
    grids = given_grids(performance, settings)
    if settings.click and not grids:
        cause = "has no tempo map to use as a click; give --tempo or --beats"
        raise InputError(performance.source, cause)
    forced = bool(settings.click or settings.beats)
    if grids and (forced or _agrees_with_tempo(hearing, grids[0])):
        on_file_map = not (settings.beats or (settings.click and settings.tempo))
        exact = exact_ticks(performance, settings) if on_file_map else None
        if exact:
            return _as_quantized(hearing, grids, *exact)
        problem = clicked.pose(hearing, grids[0])
        if forced or was_played_to(hearing, grids[0], problem):
            return _with_click(hearing, grids)
    return _without_click(hearing)


def _agrees_with_tempo(hearing: Hearing, grid: Grid) -> bool:
    wanted = hearing.settings.tempo
    quarters = grid.tempo_map.to_quarters(hearing.strokes.seconds)
    return not wanted or abs(np.log(wanted / _tempo(grid.tempo_map, quarters))) < _SAME_TEMPO


def _as_quantized(hearing: Hearing, grids: list[Grid], ticks: Ints, resolution: int) -> Rhythm:
    grid, pickup = clicked.choose_bar_lines(hearing, grids), hearing.settings.pickup
    first = hearing.performance.onsets[0]

    def on(grid: Grid) -> Ints:
        return ticks + round(
            float(grid.tempo_map.to_quarters(first)) * QUARTER - ticks[0] * QUARTER / resolution
        ) * (resolution // QUARTER)

    if pickup is not None:
        grid = grid.with_pickup(Fraction(int(on(grid)[0]) * QUARTER // resolution, QUARTER), pickup)
    rhythm = _rhythm(grid, on(grid), resolution, np.ones(len(ticks)), click=True)
    return replace(rhythm, exact=True)


def _with_click(hearing: Hearing, grids: list[Grid]) -> Rhythm:
    grid, settings = clicked.choose_bar_lines(hearing, grids), hearing.settings
    rough = decode(clicked.pose(hearing, grid), clicked.WIDTH)
    last = np.ceil(grid.tempo_map.to_quarters(hearing.strokes.seconds[-1]))
    beats = grid.tempo_map.to_seconds(np.arange(-1, last + 2)) + clicked.lateness(rough)
    division = swing.divide(hearing.strokes.seconds, beats)
    simple = all(metre.denominator <= 4 and not metre.compound for _, metre in grid.metres)
    swung = simple and division.swings() if settings.swing is None else settings.swing
    if swung:
        hearing = swing.straighten(hearing, division)
        rough = decode(clicked.pose(hearing, grid), clicked.WIDTH)
    decoding = clicked.follow(hearing, grid, rough)
    if settings.pickup is not None:
        grid = grid.with_pickup(Fraction(int(decoding.ticks[0]), QUARTER), settings.pickup)
        decoding = clicked.follow(hearing, grid, decode(clicked.pose(hearing, grid), clicked.WIDTH))
    return _from_strokes(hearing, grid, decoding, click=True, swung=swung)


def _without_click(hearing: Hearing) -> Rhythm:
    settings = hearing.settings
    best, *rivals = unclicked.track(hearing)
    swung = False
    if settings.swing is not False:
        straight = swing.straighten_free(hearing, best)
        if straight:
            hearing, swung = straight, True
            best, *rivals = unclicked.track(hearing)
    rhythm = _from_candidate(hearing, best, swung)
    readings = [_reading_of(rival, swung) for rival in rivals]
    distinct = [
        (rival, reading)
        for rival, reading in zip(rivals, readings, strict=True)
        if not _alike(reading, rhythm.reading)
    ]
    # A rival that searched its way to the same reading adds to it.
    rest = sum(reading.probability for _, reading in distinct)
    reading = replace(rhythm.reading, probability=max(1 - rest, 0.0))
    return replace(rhythm, reading=reading, runners_up=tuple(r for _, r in distinct[:_RUNNERS_UP]))


def _alike(one: Reading, other: Reading) -> bool:
    same_bars = (one.metre, one.pickup) == (other.metre, other.pickup)
    return same_bars and abs(np.log(one.tempo / other.tempo)) < _SAME_TEMPO


def _free_grid(candidate: unclicked.Candidate) -> Grid:
    metre = candidate.guess.metre
    return Grid(unclicked.beat_map(candidate.decoding, metre), ((Fraction(0), metre),))


def _from_candidate(hearing: Hearing, candidate: unclicked.Candidate, swung: bool) -> Rhythm:
    return _from_strokes(hearing, _free_grid(candidate), candidate.decoding, False, swung)


def _reading_of(candidate: unclicked.Candidate, swung: bool) -> Reading:
    ticks = candidate.decoding.ticks
    reading = _rhythm(_free_grid(candidate), ticks, QUARTER, np.ones(len(ticks)), False).reading
    return replace(reading, swing=swung, probability=candidate.probability)


def _from_strokes(
    hearing: Hearing, grid: Grid, decoding: Decoding, click: bool, swung: bool
) -> Rhythm:
    of_note = hearing.strokes.of_note
    rhythm = _rhythm(grid, decoding.ticks[of_note], QUARTER, decoding.confidence[of_note], click)
    return replace(rhythm, reading=replace(rhythm.reading, swing=swung))


def _rhythm(grid: Grid, ticks: Ints, resolution: int, confidence: Floats, click: bool) -> Rhythm:
    """Drops the silent bars before the first note."""
    grid, start = grid.from_bar_of(Fraction(int(ticks[0]), resolution))
    ticks = ticks - int(start * resolution)
    metre = grid.metres[0][1]
    downbeat = min([metre.bar, *(position for position, _ in grid.metres[1:2])])
    pickup = -Fraction(int(ticks[0]), resolution) % downbeat
    reading = Reading(click, _tempo(grid.tempo_map, ticks / resolution), metre, pickup)
    return Rhythm(ticks, resolution, grid.metres, grid.tempo_map, confidence, reading)


def _tempo(tempo_map: TempoMap, quarters: Floats) -> float:
    period = np.median(tempo_map.to_seconds(quarters + 2) - tempo_map.to_seconds(quarters)) / 2
    return float(np.clip(60 / period, *TEMPO_RANGE))
