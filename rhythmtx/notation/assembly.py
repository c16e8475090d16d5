"""Runs the stages of notation in order."""

import logging
import math
from collections.abc import Mapping, Sequence
from pathlib import PurePath

import numpy as np

from rhythmtx.core.arrays import Ints
from rhythmtx.core.constraints import UNCONSTRAINED, Constraints
from rhythmtx.core.errors import InputError
from rhythmtx.core.performance import Performance
from rhythmtx.core.rhythm import Rhythm
from rhythmtx.core.score import (
    Bar,
    Clef,
    Direction,
    Key,
    Mark,
    Part,
    Placement,
    Score,
    Spelling,
    Voice,
)
from rhythmtx.core.settings import Settings
from rhythmtx.notation.accidentals import mark_accidentals
from rhythmtx.notation.clefs import StaffNotes, choose_clefs
from rhythmtx.notation.events import voice_events
from rhythmtx.notation.grid import BarGrid, is_plain
from rhythmtx.notation.key import find_keys, parse_key
from rhythmtx.notation.parts import Limits, Voices, voice_drums, voice_part
from rhythmtx.notation.played import Played
from rhythmtx.notation.pulse import Pulse
from rhythmtx.notation.spelling import LOWEST_PITCH, spell, spelling_at
from rhythmtx.notation.staves import UNDECIDED, PartPlan, plan_parts
from rhythmtx.notation.tempo import tempo_marks

MAX_BARS = 250_000  # summed over the staves
_BASE_RESOLUTION = 48  # ticks a quarter: holds sixty-fourths and thirty-second triplets
_EARLY = 0.05  # seconds by which the first note in a new key may come before its signature


def write_notes(
    performance: Performance,
    rhythm: Rhythm,
    settings: Settings,
    constraints: Constraints = UNCONSTRAINED,
    in_one_hand: Sequence[Sequence[int]] = (),
) -> Score:
    """The score: every played note once, at the position that `rhythm` gives it, in full bars."""
    fractions = (*(position for position, _ in rhythm.metres), *constraints.lengths.values())
    resolution = math.lcm(_BASE_RESOLUTION, rhythm.resolution, *(f.denominator for f in fractions))
    grid = BarGrid(rhythm.metres, resolution)
    played = Played.on_grid(performance, rhythm, resolution)
    plans = plan_parts(performance, played.start, played.release, settings.split)
    plans = [_with_given_staves(plan, constraints.staves) for plan in plans]
    limits = Limits(
        finest=4 * resolution // settings.shortest if settings.shortest else 1,
        tolerance=_exact_tolerance(performance, rhythm, settings, resolution),
        ends={
            note: int(played.start[note]) + int(length * resolution)
            for note, length in constraints.lengths.items()
        },
        staves=constraints.staves,
        in_one_hand=in_one_hand,
    )
    last = max([int(np.fmax(played.start, played.release).max()), *limits.ends.values()])
    if grid.count_bars(last) * sum(len(plan.clefs) for plan in plans) > MAX_BARS:
        raise InputError(performance.source, f"too long: the limit is {MAX_BARS:,} bars in all")
    pulse = Pulse.through(rhythm.metres, resolution, last)
    voiced = [
        voice_drums(plan, played, grid, limits)
        if plan.instrument.drums
        else voice_part(plan, played, pulse, limits)
        for plan in plans
    ]

    places = _places(voiced, len(performance))
    lengths = places[1]
    bars = grid.bars(_opening(played.start, grid), int((played.start + lengths).max()))
    bar_of = np.searchsorted([bar.stop for bar in bars], played.start, side="right")
    is_drum = np.array([each.drums for each in performance.instruments])[performance.parts]
    pitched = played.keep(~is_drum).ordered()
    keys = _keys(performance, pitched.index, bar_of, len(bars), settings, constraints.keys)
    spellings = [spelling_at(60, 0)] * len(played)  # a drum's is never shown
    if len(pitched):
        ends = pitched.start + np.maximum(lengths[pitched.index], 1)
        under = np.array(keys)[bar_of[pitched.index[pitched.edges[:-1]]]]
        names = spell(pitched, ends, under, pulse, constraints.spellings)
        for index, name in zip(pitched.index.tolist(), names, strict=True):
            spellings[index] = name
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
            _part(
                plan,
                _bars_of_voices(plan, voices, bars, keys, spellings, resolution),
                performance.pitches,
                places,
                bars,
                pulse.beats,
            )
            for plan, voices in zip(plans, voiced, strict=True)
        ],
        notes=list(
            map(
                Placement,
                performance.pitches.tolist(),
                performance.velocities.tolist(),
                *places.tolist(),
            )
        ),
        bar_numbers=bar_of + bars[0].number,
        confidence=rhythm.confidence,
    )


def _with_given_staves(plan: PartPlan, given: Mapping[int, int]) -> PartPlan:
    """A part on one staff gets a second when the user puts a note there."""
    lower = [note for note, staff in given.items() if staff]
    if len(plan.clefs) > 1 or plan.instrument.drums or not np.isin(lower, plan.notes).any():
        return plan
    clefs = [plan.clefs[0], [Clef.BASS, Clef.TREBLE]]
    return plan._replace(clefs=clefs, staves=np.full(len(plan.notes), UNDECIDED))


def _exact_tolerance(
    performance: Performance, rhythm: Rhythm, settings: Settings, resolution: int
) -> float | None:
    """Ticks by which a quantized file's releases may miss the grid; None if they were played."""
    if not rhythm.exact or settings.shortest or not settings.triplets:
        return None
    file_resolution = performance.click.resolution if performance.click else 480
    return 1.01 * resolution / max(file_resolution, 96)


def _places(voiced: list[list[Voices]], count: int) -> Ints:
    """(5, notes) start, length, part, staff and voice."""
    found = {}
    for part, staves in enumerate(voiced):
        for staff, voices in enumerate(staves):
            for voice, chords in enumerate(voices):
                for chord in chords:
                    place = (chord.start, chord.end - chord.start, part, staff, voice)
                    for note in chord.notes:
                        found[note.index] = place
                        for grace in note.graces:
                            found[grace.index] = (chord.start, 0, part, staff, voice)
    return np.array([found[index] for index in range(count)]).T


def _opening(starts: Ints, grid: BarGrid) -> int:
    """Where the score begins: at the first note, or at its beat if that beat holds a tuplet."""
    first = int(starts.min())
    opens, closes = grid.beat(first)
    early = starts[starts < closes].tolist()
    return first if all(is_plain(start, grid.resolution) for start in early) else opens


def _keys(
    performance: Performance,
    pitched: Ints,
    bar_of: Ints,
    count: int,
    settings: Settings,
    given: Mapping[int, Key],
) -> list[Key]:
    if settings.key:
        keys = [parse_key(settings.key)] * count
    else:
        stated = _stated_keys(performance, bar_of)
        keys = find_keys(performance.pitches[pitched], bar_of[pitched], count, stated)
    for note, key in sorted(given.items()):
        keys[bar_of[note] :] = [key] * (count - bar_of[note])
    return keys


def _stated_keys(performance: Performance, bar_of: Ints) -> dict[int, Key]:
    """The file's signatures, each in the bar of the first note that follows it."""
    stated = {0: Key(*performance.key)} if performance.key else {}
    for change in performance.later_keys:
        note = np.searchsorted(performance.onsets, change.seconds - _EARLY)
        if note < len(performance):
            stated[int(bar_of[note])] = Key(change.sharps, change.minor)
    return stated


def _part(
    plan: PartPlan,
    voices: list[list[Voice]],
    pitches: Ints,
    places: Ints,
    bars: list[Bar],
    beats: Ints,
) -> Part:
    """With its clefs. `places` are those of `_places`."""
    starts, lengths, _, staves, numbers = places
    part, openings = Part(plan.instrument, [], voices), np.array([bar.start for bar in bars])
    for staff, choices in enumerate(plan.clefs):
        own = plan.notes[staves[plan.notes] == staff]
        own = own[np.argsort(starts[own], kind="stable")]
        written = pitches[own] - plan.instrument.transposition[1]
        notes = StaffNotes(written, starts[own], starts[own] + lengths[own], numbers[own])
        opening, within = choose_clefs(notes, openings, beats, choices)
        part.clefs.append(opening)
        part.directions.extend(
            Direction(tick, staff, Mark.CLEF, clef.name) for tick, clef in within.items()
        )
    return part


def _bars_of_voices(
    plan: PartPlan,
    staves: list[Voices],
    bars: list[Bar],
    keys: list[Key],
    spellings: list[Spelling],
    resolution: int,
) -> list[list[Voice]]:
    written: list[list[Voice]] = [[] for _ in bars]
    for staff, voices in enumerate(staves):
        for number, chords in enumerate(voices):
            for at, events in voice_events(chords, bars, resolution, spellings, rests=not number):
                written[at].append(Voice(staff, number, events))
        if not plan.instrument.drums:
            mark_accidentals(written, keys, staff)
    return written
