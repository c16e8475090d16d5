"""On how many staves each part is written, under which clefs and by what name."""

from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from pretty_midi.constants import INSTRUMENT_MAP

from rhythmtx.core.arrays import Floats, Ints
from rhythmtx.core.instruments import is_keyboard, kind_of
from rhythmtx.core.performance import Instrument, Performance
from rhythmtx.core.score import Clef

UNDECIDED = -1

_ONE_LINE = 0.1  # a part with fewer chords and held notes than this share is one line
_LEGATO = 1.35  # times its value that a note of one line may be held
_LEGATO_OVERLAP = 0.2  # seconds that it may run into the next
_GRACE_LEAD = 0.05  # seconds; a step within one position that is this late follows a grace note
_ONE_HAND = 12  # semitones
_WIDE_CHORD = 3  # what a chord counts for if it needs both hands
_ONE_STAFF = 36  # semitones of chords that a single staff holds
_IN_RANGE = 0.9  # the share of notes that an instrument must reach to keep to its own clefs


class PartPlan(NamedTuple):
    instrument: Instrument  # named
    notes: Ints  # indices into the performance, ascending
    clefs: list[list[Clef]]  # each staff's choices, its own first
    staves: Ints  # for each of `notes`: 0 from the top, or UNDECIDED for the hand splitter


def plan_parts(
    performance: Performance, starts: Ints, releases: Floats, split: int | None
) -> list[PartPlan]:
    """A part for each instrument that has notes. `starts` and `releases` are (notes,) ticks."""
    plans = []
    for part in np.unique(performance.parts).tolist():
        instrument, notes = performance.instruments[part], np.flatnonzero(performance.parts == part)
        pitches = performance.pitches[notes]
        hands = np.full(len(notes), UNDECIDED)
        if performance.hands is not None:
            hands = performance.hands[notes]
        if instrument.drums or instrument.staves:
            grand = instrument.staves == 2
        elif (hands != UNDECIDED).any() or (is_keyboard(instrument) and split is not None):
            grand = True
        else:
            grand = _needs_two_staves(performance, notes, starts[notes], releases[notes])
        if grand:
            clefs = [[Clef.TREBLE, Clef.BASS], [Clef.BASS, Clef.TREBLE]]
            staves = hands if split is None else (pitches < split).astype(np.int64)
        else:
            clefs, staves = (
                [clef_choices(instrument, pitches)],
                np.zeros(len(notes), dtype=np.int64),
            )
        plans.append(PartPlan(_named(instrument), notes, clefs, staves))
    return _numbered(plans)


def _needs_two_staves(
    performance: Performance, notes: Ints, starts: Ints, releases: Floats
) -> bool:
    instrument = performance.instruments[performance.parts[notes[0]]]
    kind = kind_of(instrument)
    if kind and kind.clefs == (Clef.LOW_TREBLE,):  # guitars write any chord on one staff
        return False
    if not is_keyboard(instrument) and np.ptp(performance.pitches[notes]) <= _ONE_STAFF:
        return False
    return not _is_one_line(performance, notes, starts, releases)


def _is_one_line(performance: Performance, notes: Ints, starts: Ints, releases: Floats) -> bool:
    """Whether few notes begin together, or under a note that is held."""
    order = np.argsort(starts, kind="stable")
    notes, starts, releases = notes[order], starts[order], releases[order]
    pitches, onsets = performance.pitches[notes], performance.onsets[notes]
    offsets = performance.offsets[notes]
    positions, first = np.unique(starts, return_index=True)
    spans = np.maximum.reduceat(pitches, first) - np.minimum.reduceat(pitches, first)
    # A grace note is over by the time that its main note is well begun.
    sounds_on = ~(offsets[:-1] - onsets[1:] < np.minimum(np.diff(onsets), _GRACE_LEAD))
    chords = np.logical_or.reduceat(np.append(sounds_on & (np.diff(starts) == 0), False), first)

    ends = np.fmax.reduceat(releases, first)[:-1]
    overlaps = np.fmax.reduceat(offsets, first)[:-1] - onsets[first[1:]] > _LEGATO_OVERLAP
    held = overlaps & (ends - positions[:-1] > _LEGATO * np.diff(positions))
    # It must also cover most of the next note, or slow legato would count.
    next_ends = np.fmin(np.append(positions[2:], np.inf), np.fmax.reduceat(releases, first)[1:])
    held &= ends - positions[1:] > 0.7 * (next_ends - positions[1:])
    held_until = np.maximum.accumulate(np.append(0, np.where(held, ends, 0)))
    weights = np.where(spans > _ONE_HAND, _WIDE_CHORD, chords | (positions < held_until))
    return bool(weights.sum() <= _ONE_LINE * len(positions))


def clef_choices(instrument: Instrument, pitches: Ints) -> list[Clef]:
    """The instrument's own. Treble and bass join them where its usual writing cannot serve."""
    written = pitches - instrument.transposition[1]
    plain = [Clef.BASS, Clef.TREBLE] if written.mean() < 59 else [Clef.TREBLE, Clef.BASS]
    kind = kind_of(instrument)
    if not kind or kind.grand_staff or kind.transposition != instrument.transposition:
        return plain
    reached = ((pitches >= kind.lowest) & (pitches <= kind.highest)).mean() >= _IN_RANGE
    if instrument.staves or reached:
        return list(kind.clefs)
    return list(dict.fromkeys((*kind.clefs, *plain)))


def _named(instrument: Instrument) -> Instrument:
    if instrument.name:
        return instrument
    kind = kind_of(instrument)
    if kind and (instrument.drums or not instrument.program or " in " in kind.name):
        return replace(instrument, name=kind.name)
    return replace(instrument, name=INSTRUMENT_MAP[instrument.program])


def _numbered(plans: list[PartPlan]) -> list[PartPlan]:
    """Parts of one name become Violin 1, Violin 2."""
    totals = Counter(plan.instrument.name for plan in plans)
    seen: Counter[str] = Counter()
    numbered = []
    for plan in plans:
        name = plan.instrument.name
        seen[name] += 1
        label = f"{name} {seen[name]}" if totals[name] > 1 else name
        numbered.append(plan._replace(instrument=replace(plan.instrument, name=label)))
    return numbered
