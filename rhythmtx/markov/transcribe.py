"""Transcribes a take with a Markov model, which needs to be told the beat."""

import logging
import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from rhythmtx.core.arrays import Bools, Floats
from rhythmtx.core.barlines import BeatGrid, given_grids
from rhythmtx.core.chords import OnsetGroups, group_onsets
from rhythmtx.core.constraints import UNCONSTRAINED, Constraints
from rhythmtx.core.errors import InputError, SettingError
from rhythmtx.core.metre import COMMON_TIME
from rhythmtx.core.performance import Performance
from rhythmtx.core.rhythm import Rhythm
from rhythmtx.core.settings import Settings
from rhythmtx.core.timeline import TempoMap
from rhythmtx.inference.softmax import softmax
from rhythmtx.markov.markov import SIGMA, Decoded, MarkovModel, log_timing
from rhythmtx.markov.parameters import load_parameters
from rhythmtx.markov.placing import Evidence, place_on_beat
from rhythmtx.markov.registry import parse_model

CHORD_SECONDS = 0.05
CHORD_QUARTERS = 0.1
LONG_GAP = 0.02  # the weight of a value that stands for itself plus whole bars
SAME_TEMPO = 0.01  # how far, in log, the user's tempo may be from the file's and still mean it
KNOT_CHORDS = 8  # chords to each knot of a tempo map that is fitted to the playing


def check_settings(settings: Settings) -> None:
    """Refuse what would fail for every take."""
    load_parameters(settings.params).require(parse_model(settings.model))
    if settings.swing:
        raise SettingError(f"{settings.model} does not know swing; the default model does")
    if settings.click is False and not (settings.tempo or settings.beats):
        raise SettingError(f"{settings.model} cannot track a beat: give --tempo with --no-click")


def find_rhythm(
    performance: Performance, settings: Settings, constraints: Constraints = UNCONSTRAINED
) -> Rhythm:
    check_settings(settings)
    model = parse_model(settings.model)
    model = replace(model, bayesian=model.bayesian and settings.adapt)
    markov = MarkovModel(model, load_parameters(settings.params), settings.sampling)
    grid, click = _beat(performance, settings)
    chords = _chords(performance, grid.tempo_map)
    seconds, restruck = chords.seconds, chords.restruck

    quarters = grid.tempo_map.to_quarters(seconds)
    if click:
        _warn_if_off_beat(performance, quarters)
    if settings.pickup is not None:
        first = _nearest(quarters[0], settings.pickup, markov.grid.resolution)
        grid = grid.with_pickup(first if click else Fraction(0), settings.pickup)
    evidence, decoded = _decode(markov, grid, seconds, restruck, settings, anchored=click)
    if not click:
        evidence, grid = _follow_player(evidence, decoded, grid, seconds, markov.grid.resolution)

    # A pickup may lie between the model's positions.
    opening = None if grid.opening is None else grid.opening * markov.grid.resolution
    resolution = markov.grid.resolution
    ticks, confidence = place_on_beat(
        evidence,
        resolution,
        _steps(resolution, settings),
        None if opening is None else round(opening),
    )
    if opening is not None:
        opens = ticks == ticks[0]
        ticks = np.where(opens, opening.numerator, ticks * opening.denominator)
        resolution *= opening.denominator
    rhythm = grid.rhythm(ticks[chords.of_note], resolution, click)
    return replace(rhythm, confidence=confidence[chords.of_note])


def _beat(performance: Performance, settings: Settings) -> tuple[BeatGrid, bool]:
    """The beats and bar lines, and whether the player heard them or only their tempo is known."""
    grids = given_grids(performance, settings)
    if grids and (settings.click or not settings.tempo):
        return grids[0], True
    if not settings.tempo:
        cause = f"has no tempo map, and {settings.model} needs the beat: give --tempo or --beats"
        raise InputError(performance.source, cause)
    if grids:
        quarters = grids[0].tempo_map.to_quarters(performance.onsets)
        periods = grids[0].tempo_map.to_seconds(quarters + 1) - performance.onsets
        if np.abs(np.log(periods * settings.tempo / 60)).max() < SAME_TEMPO:
            return grids[0], True
    written = performance.click.metres[0][1] if performance.click else COMMON_TIME
    steady = TempoMap.steady(settings.tempo, float(performance.onsets[0]))
    return BeatGrid(steady, ((Fraction(0), settings.time_signature or written),)), False


def _chords(performance: Performance, tempo_map: TempoMap) -> OnsetGroups:
    onsets = performance.onsets
    spans = tempo_map.to_seconds(tempo_map.to_quarters(onsets) + CHORD_QUARTERS) - onsets
    return group_onsets(performance, math.inf, np.minimum(spans, CHORD_SECONDS))


def _warn_if_off_beat(performance: Performance, quarters: Floats) -> None:
    """Notes played to a click gather at its sixteenths or its triplets; others fall anywhere."""
    gathering = max(abs(np.exp(2j * np.pi * parts * quarters).mean()) for parts in (2, 3, 4))
    if len(quarters) >= 40 and gathering < 0.15:
        logging.getLogger("rhythmtx").warning(
            "%s: the notes do not follow the given beat; give the true --tempo, or use the default "
            "model",
            performance.source,
        )


def _nearest(quarters: float, pickup: Fraction, resolution: int) -> Fraction:
    """Where the first note lies on the click: on the model's grid, or as the pickup has it."""
    step = Fraction(1, resolution)
    return max(Fraction(0), round((quarters + pickup) / step) * step - pickup)


def _decode(
    markov: MarkovModel,
    grid: BeatGrid,
    seconds: Floats,
    restruck: Bools,
    settings: Settings,
    anchored: bool,
) -> tuple[Evidence, Decoded]:
    """Run the model. A gap longer than its bar is read as a value plus whole bars."""
    bar, resolution = markov.grid.bar, markov.grid.resolution
    played = grid.tempo_map.to_quarters(seconds) * resolution
    intervals = np.diff(played)
    sigmas = (settings.sampling.sigma or SIGMA) * intervals / np.diff(seconds)
    if not len(intervals):
        return Evidence(played, restruck, np.empty((0, bar)), sigmas), Decoded(
            0, np.empty(0, np.int64)
        )

    extra_bars = np.maximum(np.round((intervals[:, None] - markov.values) / bar), 0)
    values = markov.values + bar * extra_bars
    log_emissions = log_timing((intervals[:, None] - values) / sigmas[:, None])
    log_emissions += math.log(LONG_GAP) * (extra_bars > 0)
    openings = None
    if anchored or grid.opening is not None:
        distances = (np.arange(bar) - played[0] + bar / 2) % bar - bar / 2
        openings = np.exp(-0.5 * (distances / sigmas[0]) ** 2) + 1e-6
    decoded = markov.decode(log_emissions, settings.seed, openings)

    notes, shares = np.arange(len(intervals)), decoded.shares
    if shares is None:  # the paper's read-out weighs no other path, so the timing must speak
        timing = softmax(log_emissions)
        shares = np.zeros_like(timing)
        shares[notes, decoded.values - 1] = np.maximum(timing[notes, decoded.values - 1], 0.1)
    folded = shares @ ((markov.values[:, None] - 1) % bar == np.arange(bar))
    lengthened = values[notes, decoded.values - 1].astype(np.int64)
    return Evidence(played, restruck, folded, sigmas), Decoded(decoded.start, lengthened)


def _follow_player(
    evidence: Evidence, decoded: Decoded, grid: BeatGrid, seconds: Floats, resolution: int
) -> tuple[Evidence, BeatGrid]:
    """With a tempo but no click, the model's own path is the beat."""
    start = decoded.start if grid.opening is None else round(grid.opening * resolution)
    ticks = start + np.concatenate(([0.0], np.cumsum(decoded.values)))
    knots = np.arange(0, len(ticks), KNOT_CHORDS)
    sizes = np.diff(knots, append=len(ticks))
    quarters, times = (np.add.reduceat(x, knots) / sizes for x in (ticks / resolution, seconds))
    period = float(np.diff(grid.tempo_map.to_seconds([0, 1]))[0])
    tempo_map = TempoMap(
        np.concatenate(([quarters[0] - 1], quarters, [quarters[-1] + 1])),
        np.concatenate(([times[0] - period], times, [times[-1] + period])),
    )
    return evidence._replace(played=ticks), replace(grid, tempo_map=tempo_map)


def _steps(resolution: int, settings: Settings) -> tuple[int, ...]:
    """The ticks of the shortest plain value and triplet that the grid and the user allow."""
    thirds = resolution % 3 == 0
    shortest = 4 * resolution / (settings.shortest or 32)
    plain = max(3 if thirds else 1, int(shortest))
    if not (thirds and settings.triplets):
        return (plain,)
    return plain, min(step for step in (1, 2, 4, 8, 16, 32) if step >= shortest)
