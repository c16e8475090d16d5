"""Real performances as aligned takes: Weimar's jazz solos, and MusicNet's chamber music."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import chain, groupby, pairwise
from pathlib import Path

import numpy as np
from numpy.random import Generator

from rhythmtx.core.arrays import Bools, Floats, Ints
from rhythmtx.core.errors import InputError
from rhythmtx.core.metre import COMMON_TIME, Metre
from rhythmtx.core.performance import Instrument, Performance
from rhythmtx.core.timeline import TempoMap
from rhythmtx.inference.windows import nearest_index
from rhythmtx.tracking.states import RESOLUTION, STYLES, nearest_slot
from rhythmtx.training.aligned import Take
from rhythmtx.training.passages import Passage, Texture, made_notes
from rhythmtx.training.tables import read_table

_FEWEST_NOTES = 40
_SAMPLE_RATE = 44_100  # of MusicNet's times
_UNBARRED = (COMMON_TIME, Metre(3, 4), Metre(6, 8))
# The parts into which a soloist may divide a beat, and the log odds against each.
_DIVISIONS = {2: 0.0, 3: 2.5, 4: 2.5, 6: 6.0, 8: 8.0}
_SPREAD = 0.032  # seconds, of a soloist's notes around the tapped beat and its parts
_EARLY = 0.13  # of a beat: a note so far ahead of it still belongs to it
_STRAIGHT, _SWUNG = 0.515, 0.54  # where the off-beat falls; between these a listener is unsure


def read_real_takes(performances: Path) -> list[Take]:
    solos = (_solos(path) for path in _files(performances / "weimar", "*.notes.csv.gz"))
    return [*chain(*solos), *map(_chamber_music, _files(performances / "musicnet", "*.csv.gz"))]


def real_excerpt(take: Take, groups: int, rng: Generator) -> Take:
    """At another tempo, with some notes lost and others moved, so as not to be learned by heart."""
    played, edges = take.performance, np.append(take.groups.first, len(take.performance))
    first = int(np.clip(rng.integers(-groups // 4, len(edges)), 0, max(len(edges) - 1 - groups, 0)))
    notes = np.arange(edges[first], edges[min(first + groups, len(edges) - 1)])
    notes = notes[rng.random(len(notes)) > rng.uniform(-0.03, 0.07)]
    count, stretch = len(notes), np.exp(rng.normal(0, 0.1))
    moved = rng.normal(0, rng.uniform(0, 0.007), count)
    steps = (rng.random(count) < rng.uniform(0, 0.2)) * rng.integers(-2, 3, count)
    touch = rng.normal(0, 3, count) * (np.ptp(played.velocities) > 0)
    onsets, pitches = played.onsets[notes] * stretch + moved, played.pitches[notes] + steps
    excerpt = replace(
        played.keep(notes),
        onsets=onsets,
        offsets=onsets + (played.offsets - played.onsets)[notes] * stretch * rng.uniform(0.85, 1.1),
        pitches=pitches.clip(0, 127),
        velocities=(played.velocities[notes] + touch).clip(1, 127).astype(np.int64),
    )
    order = np.lexsort((pitches, onsets))
    notes = notes[order]
    return replace(
        take,
        performance=excerpt.keep(order),
        onsets=take.onsets[notes],
        sources=take.sources[notes],
        written=take.written[notes],
        doubtful=None if take.doubtful is None else take.doubtful[notes],
        tempo_map=TempoMap(take.tempo_map.quarters, take.tempo_map.seconds * stretch),
        lag=take.lag * stretch,
    )


def _files(folder: Path, pattern: str) -> list[Path]:
    if not (paths := sorted(folder.glob(pattern))):
        raise InputError(folder, f"holds no {pattern} files; `make data` fetches them")
    return paths


def _numbers(table: dict[str, tuple[str, ...]], *names: str) -> Iterator[Floats]:
    """NaN for an empty cell, and throughout a column that the table lacks."""
    empty = ("",) * len(next(iter(table.values())))
    return (np.array([float(cell or "nan") for cell in table.get(name, empty)]) for name in names)


def _solos(path: Path) -> Iterator[Take]:
    """Each run of bars of three or four beats. The band's bass is staff 1 of its passage."""
    columns = ("onset", "duration", "pitch", "loud_median", "tatum")
    onsets, lengths, pitches, decibels, tatums = _numbers(read_table(path), *columns)
    beats_path = path.with_name(path.name.replace(".notes.", ".beats."))
    beats, counts, bass = _numbers(read_table(beats_path), "onset", "beat", "bass")
    velocities = np.nan_to_num(80 + 1.8 * (decibels - np.nanmedian(decibels)), nan=80).clip(1, 127)
    whole = Performance(
        onsets, onsets + lengths, *np.array([pitches, velocities, 0 * pitches], dtype=np.int64)
    )
    # Those that the database puts on a beat say roughly how late the soloist is.
    late = float(np.median((onsets - beats[nearest_index(beats, onsets)])[tatums == 1]))
    bars = pairwise(np.flatnonzero(counts == 1).tolist())
    for count, run in groupby(bars, key=lambda bar: bar[1] - bar[0]):
        lines = np.ravel(list(run))
        own = slice(lines[0], lines[-1] + 1)
        inside = (onsets >= beats[lines[0]]) & (onsets < beats[lines[-1]])
        if count in (3, 4) and inside.sum() >= _FEWEST_NOTES and (np.diff(beats[own]) > 0).all():
            lowest = np.nan_to_num(bass[own])
            yield _solo(whole.keep(inside), beats[own], lowest, Metre(count, 4), late)


def _solo(played: Performance, beats: Floats, bass: Floats, metre: Metre, late: float) -> Take:
    """People tapped the beats. Within them, only a plain division that fits well is a label."""
    clock, period = TempoMap(np.arange(len(beats), dtype=np.float64), beats), np.diff(beats).mean()
    lag, off_beat = _lag_and_off_beat(clock.to_quarters(played.onsets), period, late)
    ends = clock.to_quarters(played.offsets - lag)
    quarters, doubtful = _divided(clock.to_quarters(played.onsets - lag).clip(0), off_beat, period)
    lengths = np.minimum(ends - quarters + 0.1, np.diff(quarters, append=np.inf)).clip(0.1)
    notes = [made_notes(quarters, lengths, played.pitches)]
    notes.append(made_notes(clock.quarters, 1, bass, staff=1)[bass > 0])
    passage = Passage(notes[0], ((Fraction(0), metre),), Texture.LINE, STYLES.index("line"))
    both = np.concatenate(notes)
    both["tempo"] = 60 / period
    # The share of a beat that the first of two eighths takes, whatever the lag.
    pairs = np.flatnonzero((quarters[:-2] % 1 == 0) & (quarters[2:] - quarters[:-2] == 1))
    first, second, third = (played.onsets[pairs + step] for step in range(3))
    ratio = np.median((second - first) / (third - first)) if len(pairs) >= 8 else np.nan
    return Take(
        passage.with_notes(both),
        played,
        quarters,
        np.full(len(played), -1),
        np.ones(len(played), dtype=np.int64),
        clock,
        rubato=0.0,
        swings=True if ratio > _SWUNG else False if ratio < _STRAIGHT else None,
        lag=lag,
        doubtful=doubtful,
    )


def _lag_and_off_beat(quarters: Floats, period: float, late: float) -> tuple[float, float]:
    """The seconds behind the beat, and the place of the off-beat, that the most notes are near.

    The lag stays near `late`, since a whole sixteenth more may fit as well.
    """
    lags, off_beats = late + np.arange(-0.01, 0.021, 0.005), np.arange(0.5, 0.69, 0.02)
    phases = (quarters - lags[:, None] / period + 0.25) % 1 - 0.25
    on, off = (
        np.exp(-0.5 * ((phases[:, None] - points[:, None]) * period / _SPREAD) ** 2)
        for points in (np.zeros(1), off_beats)
    )
    fits = np.log(on + off + 0.3).sum(axis=2)
    lag, off_beat = np.unravel_index(fits.argmax(), fits.shape)
    return float(lags[lag]), float(off_beats[off_beat])


def _divided(quarters: Floats, off_beat: float, period: float) -> tuple[Floats, Bools]:
    """Each note on the division that suits its beat best, and whether that is in doubt."""
    beats = np.floor(quarters + _EARLY).astype(np.int64)
    written, misses, costs = [], [], []
    for parts, odds in _DIVISIONS.items():
        points = np.linspace(0, 1, parts + 1)
        played = np.array([0, off_beat, 1]) if parts == 2 else points
        nearest = nearest_index(played, quarters - beats)
        written.append(beats + points[nearest])
        misses.append(np.abs(quarters - beats - played[nearest]) * period / _SPREAD)
        clashes = (np.diff(written[-1], prepend=-1) == 0) | (nearest == parts)
        costs.append(odds + np.bincount(beats, 0.5 * misses[-1] ** 2 + 6 * clashes))
    best, notes = np.argmin(costs, axis=0)[beats], np.arange(len(quarters))
    found = np.maximum.accumulate(np.array(written)[best, notes]).round(9)
    unsure = (np.array(misses)[best, notes] > 2.2) | (best > 2) | (np.diff(found, prepend=-1) == 0)
    return found, np.bincount(beats, unsure)[beats] > 0


def _chamber_music(path: Path) -> Take:
    """It has no bars, so its metre is a guess that conditions the network and is never a label."""
    columns = ("start_time", "end_time", "instrument", "note", "start_beat", "end_beat")
    table = np.array(list(_numbers(read_table(path), *columns)))
    starts, ends, programs, pitches, quarters, lengths = table[:, np.lexsort(table[[3, 0]])]
    programs, parts = np.unique(programs.astype(np.int64), return_inverse=True)
    played = Performance(
        starts / _SAMPLE_RATE,
        ends / _SAMPLE_RATE,
        pitches.astype(np.int64),
        np.full(len(starts), 80),
        parts,
        tuple(Instrument(program=program - 1) for program in programs.tolist()),
    )
    ticks = nearest_slot(quarters * RESOLUTION)
    metres = ((Fraction(0), _likely_metre(ticks, lengths)),)
    notes = made_notes(ticks / RESOLUTION, lengths, pitches)
    knots = np.array([0, quarters.max()]), played.onsets[[0, -1]]
    return Take(
        Passage(notes, metres, Texture.PIANO, STYLES.index("piano")).with_notes(notes),
        played,
        ticks / RESOLUTION,
        np.full(len(played), -1),
        np.ones(len(played), dtype=np.int64),
        TempoMap(*knots),
        rubato=np.nan,
        barred=False,
        doubtful=np.abs(ticks - quarters * RESOLUTION) > 0.6,
    )


def _likely_metre(ticks: Ints, lengths: Floats) -> Metre:
    """The one whose beat and bar the long notes return after."""
    eighths, within = np.divmod(ticks, RESOLUTION // 2)
    accents = np.bincount(eighths, lengths.clip(0, 2) * (within == 0))

    def echo(quarters: Fraction) -> float:
        return float(accents[int(2 * quarters) :] @ accents[: -int(2 * quarters)])

    return max(_UNBARRED, key=lambda metre: echo(metre.bar) + 0.5 * echo(metre.beats[0]))
