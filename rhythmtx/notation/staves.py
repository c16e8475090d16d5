"""Which instruments make a part, on how many staves, under which clefs."""

import re
from collections import Counter
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

from pretty_midi.constants import INSTRUMENT_MAP

from rhythmtx.core.performance import Instrument
from rhythmtx.core.score import Clef
from rhythmtx.notation.draft import Note, Slice
from rhythmtx.notation.hands import split_at, split_hands
from rhythmtx.notation.lengths import is_held_over
from rhythmtx.notation.ornaments import mark_roll, take_graces

# General MIDI programs, from 0.
_KEYBOARDS = frozenset((*range(9), *range(16, 22), 46))
_GUITARS = range(24, 32)
_BASSES = frozenset((*range(32, 40), 43))
_VIOLA = 41

_HAND = re.compile(
    r"\b(?:(right|r\.?h\.?|treble|upper)|left|l\.?h\.?|lower)(?:[ _]hand)?(?!\w)", re.I
)
_ONE_LINE = 0.1  # a part with fewer chords and held notes than this share is one line
_LEGATO = 1.35  # times its value that a note of one line may be held
_ONE_HAND = 12  # semitones
_WIDE_CHORD = 3  # what a chord counts for if it needs both hands
_ONE_STAFF = 36  # semitones of chords that a single staff holds


class PartPlan(NamedTuple):
    instrument: Instrument
    staves: list[list[Slice]]  # from the top
    clefs: list[list[Clef]]  # each staff's choices, its own first


def plan_parts(
    instruments: tuple[Instrument, ...], notes: list[list[Note]], split: int | None
) -> list[PartPlan]:
    """A part for each instrument with `notes`. Two tracks that are one piano's hands share one."""
    waiting = [pair for pair in zip(instruments, notes, strict=True) if pair[1]][::-1]
    plans = []
    while waiting:
        instrument, played = waiting.pop()
        if waiting and _are_two_hands(instrument, waiting[-1][0]):
            hands = sorted((played, waiting.pop()[1]), key=_mean_pitch, reverse=True)
            instrument = replace(instrument, name=_HAND.sub("", instrument.name).strip(" -_,:()"))
            if split is None:
                staves = [_slices(hand) for hand in hands]
            else:
                staves = split_at(_slices(hands[0] + hands[1]), split)
        else:
            staves = _staves(instrument, _slices(played), split)
        if not instrument.drums:
            for staff in staves:
                for together in staff:
                    mark_roll(together)
        plans.append(PartPlan(_named(instrument), staves, _clefs(instrument, staves)))
    return _numbered(plans)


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


def _mean_pitch(notes: list[Note]) -> float:
    return sum(note.pitch for note in notes) / len(notes)


def _are_two_hands(first: Instrument, second: Instrument) -> bool:
    if first.drums or second.drums or not (first.program == second.program in _KEYBOARDS):
        return False
    one, other = _HAND.search(first.name), _HAND.search(second.name)
    if one and other:
        return bool(one[1]) != bool(other[1])
    return "piano" in first.name.lower() and second.name in ("", first.name)


def _slices(notes: list[Note]) -> list[Slice]:
    ordered = sorted(notes, key=lambda note: note.start)
    return [take_graces(list(group)) for _, group in groupby(ordered, key=lambda note: note.start)]


def _staves(instrument: Instrument, slices: list[Slice], split: int | None) -> list[list[Slice]]:
    if instrument.drums:
        return [slices]
    for together in slices:
        mark_roll(together)
    keyboard = instrument.program in _KEYBOARDS
    if keyboard and split is not None:
        return split_at(slices, split)
    if _is_one_line(slices) or instrument.program in _GUITARS:
        return [slices]
    compass = max(notes[-1].pitch for notes in slices) - min(notes[0].pitch for notes in slices)
    if not keyboard and compass <= _ONE_STAFF:
        return [slices]
    return split_hands(slices) if split is None else split_at(slices, split)


def _is_one_line(slices: list[Slice]) -> bool:
    """Whether few notes begin together, or under a note that is held."""
    accompanied = 0
    held_until = 0.0
    for at, notes in enumerate(slices):
        if notes[-1].pitch - notes[0].pitch > _ONE_HAND:
            accompanied += _WIDE_CHORD
        elif len(notes) > 1 or notes[0].start < held_until:
            accompanied += 1
        start, release = notes[0].start, notes[0].release
        if is_held_over(notes[0], slices, at):
            beyond_legato = release - start > _LEGATO * (slices[at + 1][0].start - start)
            held_until = max(held_until, release if beyond_legato else 0)
    return accompanied <= _ONE_LINE * len(slices)


def _named(instrument: Instrument) -> Instrument:
    usual = "Piano" if instrument.program == 0 else INSTRUMENT_MAP[instrument.program]
    return replace(instrument, name=instrument.name or ("Drums" if instrument.drums else usual))


def _clefs(instrument: Instrument, staves: list[list[Slice]]) -> list[list[Clef]]:
    if len(staves) == 2:
        return [[Clef.TREBLE, Clef.BASS], [Clef.BASS, Clef.TREBLE]]
    if instrument.drums:
        return [[Clef.PERCUSSION]]
    if instrument.program in _GUITARS:
        return [[Clef.LOW_TREBLE, Clef.TREBLE, Clef.BASS]]
    if instrument.program in _BASSES:
        return [[Clef.LOW_BASS, Clef.BASS, Clef.TREBLE]]
    if instrument.program == _VIOLA:
        return [[Clef.ALTO, Clef.TREBLE, Clef.BASS]]
    low = _mean_pitch([notes[0] for notes in staves[0]]) < 59
    return [[Clef.BASS, Clef.TREBLE] if low else [Clef.TREBLE, Clef.BASS]]
