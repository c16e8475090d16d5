"""Runs the stages of notation in order."""

import logging
import math
from itertools import groupby
from pathlib import PurePath
from typing import NamedTuple

import numpy as np

from rhythmtx.core.arrays import Floats, Ints
from rhythmtx.core.constraints import UNCONSTRAINED, Constraints
from rhythmtx.core.errors import InputError
from rhythmtx.core.performance import Instrument, Performance
from rhythmtx.core.rhythm import Rhythm
from rhythmtx.core.score import Bar, Clef, Key, Part, Placement, Score, Voice
from rhythmtx.core.settings import Settings
from rhythmtx.core.timeline import TempoMap
from rhythmtx.notation.clefs import choose_clefs
from rhythmtx.notation.draft import Chord, Note, Slice
from rhythmtx.notation.events import voice_events
from rhythmtx.notation.exact import exact_ends, with_exact_ends
from rhythmtx.notation.grid import BarGrid, is_plain
from rhythmtx.notation.hands import split_hands
from rhythmtx.notation.key import find_keys, parse_key
from rhythmtx.notation.lengths import played_chords, struck_chords
from rhythmtx.notation.ornaments import mark_roll, take_graces
from rhythmtx.notation.spelling import LOWEST_PITCH, mark_accidentals, spell
from rhythmtx.notation.staves import UNDECIDED, plan_parts
from rhythmtx.notation.tempo import tempo_marks
from rhythmtx.notation.voices import assign_voices, separate_keys

MAX_BARS = 250_000  # summed over the staves
_BASE_RESOLUTION = 48  # ticks a quarter: holds sixty-fourths and thirty-second triplets

_Voices = list[list[list[Chord]]]  # [staff][voice]


class PartPlan(NamedTuple):
    instrument: Instrument
    staves: list[list[Slice]]  # from the top
    clefs: list[list[Clef]]


def write_notes(
    performance: Performance,
    rhythm: Rhythm,
    settings: Settings,
    constraints: Constraints = UNCONSTRAINED,
) -> Score:
    """The score: every played note once, at the position that `rhythm` gives it, in full bars."""
    denominators = (position.denominator for position, _ in rhythm.metres)
    resolution = math.lcm(_BASE_RESOLUTION, rhythm.resolution, *denominators)
    grid = BarGrid(rhythm.metres, resolution)
    starts = rhythm.ticks.astype(np.int64) * (resolution // rhythm.resolution)
    notes = _draft_notes(performance, rhythm, starts, resolution)
    plans = _staves(performance, notes, starts, settings.split)
    tolerance = _exact_tolerance(performance, rhythm, settings, resolution)
    finest = 4 * resolution // settings.shortest if settings.shortest else 1
    voiced = [_voices(plan, grid, finest, tolerance) for plan in plans]

    placements = _placements(performance, voiced)
    end = max(note.start + note.length for note in placements)
    if grid.count_bars(end) * sum(len(plan.staves) for plan in plans) > MAX_BARS:
        raise InputError(performance.source, f"too long: the limit is {MAX_BARS:,} bars in all")
    bars = grid.bars(_opening(starts, grid), end)
    bar_of = np.searchsorted([bar.stop for bar in bars], starts, side="right")
    keys = _keys(performance, settings, bar_of, len(bars))
    if performance.pitches.min() < LOWEST_PITCH:
        logging.getLogger("rhythmtx").warning(
            "%s: notes below C0 are engraved an octave higher", performance.source
        )
    return Score(
        title=settings.title or performance.title or PurePath(performance.source).stem,
        resolution=resolution,
        bars=bars,
        keys=keys,
        tempos=tempo_marks(rhythm, bars, resolution),
        swing=rhythm.reading.swing,
        parts=[
            _part(plan, voices, bars, bar_of, keys, resolution)
            for plan, voices in zip(plans, voiced, strict=True)
        ],
        notes=placements,
        bar_numbers=bar_of + bars[0].number,
        confidence=rhythm.confidence,
    )


def _staves(
    performance: Performance, by_part: list[list[Note]], starts: Ints, split: int | None
) -> list[PartPlan]:
    notes = sorted((note for part in by_part for note in part), key=lambda note: note.index)
    plans = []
    for plan in plan_parts(performance, starts, np.array([note.release for note in notes]), split):
        if (plan.staves == UNDECIDED).any():
            staves = split_hands(_slices([notes[index] for index in plan.notes], plan.instrument))
            for together in (together for staff in staves for together in staff):
                mark_roll(together)
        else:
            on_staves = (plan.notes[plan.staves == staff] for staff in range(len(plan.clefs)))
            staves = [_slices([notes[at] for at in each], plan.instrument) for each in on_staves]
        plans.append(PartPlan(plan.instrument, staves, plan.clefs))
    return plans


def _slices(notes: list[Note], instrument: Instrument) -> list[Slice]:
    ordered = sorted(notes, key=lambda note: note.start)
    slices = [take_graces(list(group)) for _, group in groupby(ordered, lambda note: note.start)]
    if not instrument.drums:
        for together in slices:
            mark_roll(together)
    return slices


def _draft_notes(
    performance: Performance, rhythm: Rhythm, starts: Ints, resolution: int
) -> list[list[Note]]:
    """Each instrument's notes."""
    held = performance.offsets - performance.onsets
    held = np.where(held > 0, held, np.nan)
    releases = resolution * _release_quarters(performance.onsets, held, rhythm)
    columns = (performance.pitches, starts, performance.onsets, held, releases)
    rows = zip(*(column.tolist() for column in columns), strict=True)
    notes: list[list[Note]] = [[] for _ in performance.instruments]
    for index, (part, row) in enumerate(zip(performance.parts.tolist(), rows, strict=True)):
        notes[part].append(Note(index, *row))
    return notes


def _release_quarters(onsets: Floats, held: Floats, rhythm: Rhythm) -> Floats:
    """(notes,) where keys came up, measured against the onsets so that rubato and swing cancel."""
    beat = rhythm.tempo_map
    on_beat = beat.to_quarters(onsets)
    lengths = beat.to_quarters(onsets + held) - on_beat
    if rhythm.exact and not rhythm.reading.swing:
        return rhythm.quarters + lengths
    positions, slice_of = np.unique(rhythm.quarters, return_inverse=True)
    played = np.bincount(slice_of, on_beat) / np.bincount(slice_of)
    played = np.maximum.accumulate(played) + 1e-6 * np.arange(len(played))
    # Read here as a map from written quarters to played ones, which go in step after the end.
    warp = TempoMap(np.append(positions, positions[-1] + 1), np.append(played, played[-1] + 1))
    return warp.to_quarters(played[slice_of] + lengths)


def _exact_tolerance(
    performance: Performance, rhythm: Rhythm, settings: Settings, resolution: int
) -> float | None:
    """Ticks by which a quantized file's releases may miss the grid; None if they were played."""
    if not rhythm.exact or settings.shortest or not settings.triplets:
        return None
    file_resolution = performance.click.resolution if performance.click else 480
    return 1.01 * resolution / max(file_resolution, 96)


def _voices(plan: PartPlan, grid: BarGrid, finest: int, tolerance: float | None) -> _Voices:
    if plan.instrument.drums:
        strokes = separate_keys([struck_chords(plan.staves[0], grid)], grid)
        return [assign_voices(strokes[0], exact=False)]
    staves, exact = [], []
    for slices in plan.staves:
        chords = played_chords(slices, grid, finest)
        ends = None if tolerance is None else exact_ends(slices, grid.resolution, tolerance)
        staves.append(with_exact_ends(chords, ends) if ends else chords)
        exact.append(bool(ends))
    return list(map(assign_voices, separate_keys(staves, grid), exact))


def _placements(performance: Performance, voiced: list[_Voices]) -> list[Placement]:
    velocities = performance.velocities.tolist()
    found = {}
    for part, staves in enumerate(voiced):
        for staff, voices in enumerate(staves):
            for voice, chord in ((at, chord) for at, each in enumerate(voices) for chord in each):
                for main in chord.notes:
                    for note in (main, *main.graces):
                        length = chord.end - chord.start if note is main else 0
                        found[note.index] = Placement(
                            note.pitch,
                            velocities[note.index],
                            chord.start,
                            length,
                            part,
                            staff,
                            voice,
                        )
    return [found[index] for index in range(len(performance))]


def _opening(starts: Ints, grid: BarGrid) -> int:
    """Where the score begins: at the first note, or at its beat if that beat holds a tuplet."""
    first = int(starts.min())
    opens, closes = grid.beat(first)
    early = starts[starts < closes].tolist()
    return first if all(is_plain(start, grid.resolution) for start in early) else opens


def _keys(performance: Performance, settings: Settings, bar_of: Ints, count: int) -> list[Key]:
    if settings.key:
        return [parse_key(settings.key)] * count
    pitched = ~np.array([each.drums for each in performance.instruments])[performance.parts]
    stated = Key(*performance.key) if performance.key else None
    return find_keys(performance.pitches[pitched], bar_of[pitched], count, stated)


def _part(
    plan: PartPlan, staves: _Voices, bars: list[Bar], bar_of: Ints, keys: list[Key], resolution: int
) -> Part:
    by_staff = [
        [note for notes in slices for main in notes for note in (*main.graces, main)]
        for slices in plan.staves
    ]
    notes = sorted((note for staff in by_staff for note in staff), key=lambda note: note.index)
    indices = [note.index for note in notes]
    names = spell(notes, [keys[bar] for bar in bar_of[indices].tolist()])
    spellings = dict(zip(indices, names, strict=True))

    written: list[list[Voice]] = [[] for _ in bars]
    clefs = []
    for staff, voices in enumerate(staves):
        for number, chords in enumerate(voices):
            if number and not chords:
                continue
            filled = voice_events(chords, bars, resolution, spellings)
            for bar, events in zip(written, filled, strict=True):
                voice = Voice(staff, number, events)
                if not number or voice.sounds:
                    bar.append(voice)
        if not plan.instrument.drums:
            mark_accidentals(written, keys, staff)
        pitches = np.array([note.pitch for note in by_staff[staff]], dtype=np.int64)
        its_bars = bar_of[[note.index for note in by_staff[staff]]]
        pitches -= plan.instrument.transposition[1]
        clefs.append(choose_clefs(pitches, its_bars, len(bars), plan.clefs[staff]))
    return Part(plan.instrument, clefs, written)
