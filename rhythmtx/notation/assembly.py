"""Puts the notes on the page: staves, lengths, voices, keys, names and clefs."""

import logging
import math
from fractions import Fraction
from pathlib import PurePath
from typing import NamedTuple

import numpy as np

from rhythmtx.core.arrays import Ints
from rhythmtx.core.constraints import Constraints
from rhythmtx.core.errors import InputError
from rhythmtx.core.families import Family, family_of
from rhythmtx.core.performance import Performance
from rhythmtx.core.rhythm import Rhythm
from rhythmtx.core.score import Bar, Direction, Mark, Part, Placement, Score
from rhythmtx.core.settings import Settings
from rhythmtx.notation.clefs import StaffNotes, choose_clefs
from rhythmtx.notation.drums import untied, write_drums
from rhythmtx.notation.events import Cuts, Line, Written
from rhythmtx.notation.grid import BarGrid, is_plain
from rhythmtx.notation.memo import Memo
from rhythmtx.notation.naming import Chords, name_notes
from rhythmtx.notation.parts import Given, lay_out
from rhythmtx.notation.played import Played, have_lengths
from rhythmtx.notation.pulse import Pulse
from rhythmtx.notation.spelling import LOWEST_PITCH
from rhythmtx.notation.staves import PartPlan, plan_parts
from rhythmtx.notation.tempo import tempo_marks

MAX_BARS = 250_000  # summed over the staves
_BASE_RESOLUTION = 48  # ticks a quarter: holds sixty-fourths and thirty-second triplets


class Draft(NamedTuple):
    """A score whose notes with lengths are written, and what its marks are found from."""

    score: Score
    played: Played  # in the performance's order
    pulse: Pulse
    plans: list[PartPlan]  # [part]
    lines: list[list[Line]]  # [part]
    staves: list[list[StaffNotes]]  # [part][staff]


def write_notes(
    performance: Performance,
    rhythm: Rhythm,
    settings: Settings,
    constraints: Constraints,
    chords: Chords,
    span: tuple[Fraction, Fraction] | None,
    memo: Memo | None,
) -> Draft:
    """Every played note is placed where `rhythm` has it, in full bars."""
    fractions = (*(position for position, _ in rhythm.metres), *constraints.lengths.values())
    resolution = math.lcm(_BASE_RESOLUTION, rhythm.resolution, *(f.denominator for f in fractions))
    grid = BarGrid(rhythm.metres, resolution)
    played = Played.on_grid(performance, rhythm, resolution)
    order = played.order()
    ordered = played.keep(order[have_lengths(rhythm)[order]])
    plans = plan_parts(performance, ordered, settings.split, constraints.staves)
    given_ends = _given_ends(played.start, rhythm, constraints, resolution)
    since, until = (int(at * resolution) for at in span) if span else (int(ordered.start[0]), 0)
    last = int(max(np.fmax(ordered.start, ordered.release).max(), given_ends.max(), until))
    if grid.count_bars(last) * sum(len(plan.clefs) for plan in plans) > MAX_BARS:
        raise InputError(performance.source, f"too long: the limit is {MAX_BARS:,} bars in all")
    pulse = Pulse.through(rhythm.metres, resolution, last)
    written = [
        _written(plan, pulse, _given(plan, given_ends, performance, rhythm, settings, pulse), memo)
        for plan in plans
    ]

    first = _opening(ordered.start, since, grid)
    bars = grid.bars(first, max(until, *(int(each.end.max()) for each in written)))
    cuts = []
    for at, plan in enumerate(plans):
        if plan.instrument.drums:
            written[at], own = untied(written[at], bars, resolution)
        else:
            own = Cuts(written[at], len(plan.clefs), bars, resolution)
        cuts.append(own)
    places = _places(written, played.start, rhythm)
    bar_of = np.array([bar.stop for bar in bars]).searchsorted(played.start, side="right")
    keys, spellings = name_notes(
        performance, ordered, places[1], bar_of, bars, pulse, settings, constraints, chords, memo
    )
    if performance.pitches.min() < LOWEST_PITCH:
        logging.getLogger("rhythmtx").warning(
            "%s: notes below C0 are engraved an octave higher", performance.source
        )
    parts, lines, staves = [], [], []
    for plan, notes, own in zip(plans, written, cuts, strict=True):
        voices, read_through = own.write(spellings)
        parts.append(Part(plan.instrument, [], voices))
        staves.append(_add_clefs(parts[-1], plan, notes, bars, pulse.beats))
        lines.append(read_through)
    score = Score(
        title=settings.title or performance.title or PurePath(performance.source).stem,
        resolution=resolution,
        bars=bars,
        keys=keys,
        tempos=tempo_marks(rhythm, bars, resolution),
        swing=rhythm.reading.swing,
        parts=parts,
        notes=_placements(performance, places, rhythm),
        bar_numbers=bar_of + bars[0].number,
        confidence=rhythm.confidence,
    )
    return Draft(score, played, pulse, plans, lines, staves)


def _given_ends(starts: Ints, rhythm: Rhythm, constraints: Constraints, resolution: int) -> Ints:
    """(notes,) the user's ends, and those of the halves of two-note tremolos; else 0."""
    ends = np.zeros(len(starts), dtype=np.int64)
    for each in rhythm.embellishments:
        if each.answering:
            own = starts[list(each.mains)]
            ends[list(each.mains)] = (own + np.ptp(own)) * (np.ptp(own) > 0)
    for note, length in constraints.lengths.items():
        ends[note] = starts[note] + int(length * resolution)
    return ends


def _given(
    plan: PartPlan,
    ends: Ints,
    performance: Performance,
    rhythm: Rhythm,
    settings: Settings,
    pulse: Pulse,
) -> Given:
    tolerance = None
    if rhythm.exact and not settings.shortest and settings.triplets:
        file_resolution = performance.click.resolution if performance.click else 480
        tolerance = 1.01 * pulse.resolution / max(file_resolution, 96)
    index = plan.notes.index
    tremolos = (
        np.isin(index, each.mains).nonzero()[0]
        for each in rhythm.embellishments
        if each.sign and each.mains[1:] and np.ptp(performance.pitches[list(each.mains)]) <= 12
    )
    return Given(
        finest=4 * pulse.resolution // settings.shortest if settings.shortest else 1,
        tolerance=tolerance,
        staff_count=len(plan.clefs),
        staves=plan.staves,
        moved_to=plan.moved_to,
        ends=ends[index],
        in_succession=plan.in_succession,
        dotted=not settings.lead_sheet,
        strummed=family_of(plan.instrument) is Family.STRUMMED,
        in_one_hand=tuple(tuple(notes.tolist()) for notes in tremolos if len(notes)),
    )


def _written(plan: PartPlan, pulse: Pulse, given: Given, memo: Memo | None) -> Written:
    notes = plan.notes
    if plan.instrument.drums:
        return write_drums(notes, pulse, given.ends)
    return lay_out(notes, pulse, given, memo)


def _opening(starts: Ints, since: int, grid: BarGrid) -> int:
    """Where the score begins: at the first note, or at its beat if that beat holds a tuplet."""
    first = min(int(starts[0]), since)
    opens, closes = grid.beat(first)
    early = [first, *starts[: starts.searchsorted(closes)].tolist()]
    return first if all(is_plain(start, grid.resolution) for start in early) else opens


def _places(written: list[Written], starts: Ints, rhythm: Rhythm) -> Ints:
    """(5, notes) start, length, part, staff and voice. A note with no length joins its main one."""
    places = np.zeros((5, len(starts)), dtype=np.int64)
    places[0] = starts
    for part, notes in enumerate(written):
        places[1, notes.note], places[2, notes.note] = notes.end - notes.start, part
        places[3, notes.note], places[4, notes.note] = notes.staff, notes.voice
    extras = [note for each in rhythm.embellishments for note in each.extras]
    mains = [each.mains[0] for each in rhythm.embellishments for _ in each.extras]
    places[2:, extras] = places[2:, mains]
    return places


def _placements(performance: Performance, places: Ints, rhythm: Rhythm) -> list[Placement]:
    played = performance.pitches.tolist(), performance.velocities.tolist()
    notes = list(map(Placement, *played, *places.tolist()))
    for each in rhythm.embellishments:
        for note in (*each.mains, *each.extras) if each.sign else ():
            main = note if note in each.mains else each.mains[0]
            notes[note] = notes[note]._replace(sign=each.sign, main=main)
    return notes


def _add_clefs(
    part: Part, plan: PartPlan, notes: Written, bars: list[Bar], beats: Ints
) -> list[StaffNotes]:
    """Returns the notes of each staff."""
    openings, staves = np.array([bar.start for bar in bars]), []
    for staff, choices in enumerate(plan.clefs):
        own = notes.staff == staff
        pitches = plan.notes.pitch[own] - plan.instrument.transposition[1]
        on_staff = StaffNotes(pitches, notes.start[own], notes.end[own], notes.voice[own])
        ranks = None if plan.clef_ranks is None or staff else plan.clef_ranks[own]
        opening, within = choose_clefs(on_staff, openings, beats, choices, ranks)
        part.clefs.append(opening)
        part.directions.extend(
            Direction(tick, staff, Mark.CLEF, clef.name) for tick, clef in within.items()
        )
        staves.append(on_staff)
    return staves
