"""On how many staves each part is written, under which clefs and by what name."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rhythmtx.core.arrays import Bools, Floats, Ints
from rhythmtx.core.chords import SPAN_SECONDS
from rhythmtx.core.families import Family, family_of
from rhythmtx.core.instruments import is_keyboard, kind_of, name_of
from rhythmtx.core.performance import Instrument, Performance
from rhythmtx.core.score import Clef
from rhythmtx.inference.runs import steps
from rhythmtx.inference.windows import nearest_index
from rhythmtx.notation.played import Played

UNDECIDED = -1

_ONE_LINE = 0.1  # a part with fewer chords and held notes than this share is one line
_LEGATO = 1.35  # times its value that a note of one line may be held
_LEGATO_OVERLAP = 0.2  # seconds that it may run into the next
_LOWEST_TUNE = 57  # A3; a lower note that comes with a syllable is the bass under a held tune
_ONE_HAND = 12  # semitones
_WIDE_CHORD = 3  # what a chord counts for if it needs both hands
_ONE_STAFF = 36  # semitones of chords that a single staff holds
_IN_RANGE = 0.9  # the share of notes that an instrument must reach to keep to its own clefs
_SEVERAL_PLAYERS = 1 / 3  # a wind part with chords at more of its positions is a section's
GRAND_STAFF = [[Clef.TREBLE, Clef.BASS], [Clef.BASS, Clef.TREBLE], [Clef.BASS]]
# Seconds of a bow at a moderate dynamic, and of a breath.
_LONGEST_SLURS = {Family.BOWED: 4.0, Family.WIND: 8.0, Family.BREATHED: 8.0}


class PartPlan(NamedTuple):
    """Arrays have shape (notes,), but for the last."""

    part: int  # of the performance
    instrument: Instrument  # named
    notes: Played  # those with lengths, ordered
    players: list[Instrument]  # the part's own, and then each that it changes to
    clefs: list[list[Clef]]  # each staff's choices, its own first
    staves: Ints  # 0 from the top, or UNDECIDED for the hand splitter
    moved_to: Ints  # the staff that the user has put it on, or UNDECIDED
    blown: Bools  # on a wind instrument
    clef_ranks: Floats | None  # (notes, choices) with several instruments: 0 its own, inf foreign

    @property
    def in_succession(self) -> Bools:
        """The notes of one wind player, each of which is over when the next begins."""
        if not self.blown.any():
            return self.blown
        sizes = self.notes.sizes[self.blown[self.notes.firsts]]
        return np.asarray(self.blown & ((sizes > 1).sum() <= _SEVERAL_PLAYERS * len(sizes)))

    @property
    def longest_slur(self) -> float:
        """In seconds."""
        return min(_LONGEST_SLURS.get(family_of(each), np.inf) for each in self.players)


def plan_parts(
    performance: Performance, notes: Played, split: int | None, given: Mapping[int, int]
) -> list[PartPlan]:
    """A part for each instrument that has some of these ordered notes. `given` are their staves."""
    parts = performance.parts[notes.index]
    present = np.bincount(parts).nonzero()[0].tolist()
    told = np.full(len(performance), UNDECIDED)
    told[list(given)] = list(given.values())
    return _numbered(
        [
            _plan(
                performance, part, notes.keep(parts == part) if present[1:] else notes, split, told
            )
            for part in present
        ]
    )


def _plan(
    performance: Performance, part: int, notes: Played, split: int | None, told: Ints
) -> PartPlan:
    instrument, told = performance.instruments[part], told[notes.index]
    changes = [c for c in performance.instrument_changes if c.part == part and not c.technique]
    players = [instrument, *(change.instrument for change in changes)]
    begins = np.array([change.seconds - SPAN_SECONDS for change in changes])
    player_of = begins.searchsorted(performance.onsets[notes.index])
    blown = np.array([family_of(each) is Family.WIND for each in players])[player_of]
    if len({each.transposition for each in players}) > 1:
        instrument = replace(instrument, transposition=(0, 0))

    staves = np.full(len(notes), UNDECIDED)
    if performance.hands is not None:
        staves = performance.hands[notes.index]
    if instrument.drums or instrument.staves:
        count = instrument.staves or 1
    elif staves.max() > UNDECIDED or (is_keyboard(instrument) and split is not None):
        count = 2
    else:
        count = 1 if blown.all() or not _needs_two_staves(instrument, notes) else 2
    ranks = None
    if count > 1:
        clefs = GRAND_STAFF[:count]
        if split is not None:
            staves = np.where(staves > 1, staves, notes.pitch < split)
        elif performance.sung:
            staves = np.where(_sung(performance, part, notes), staves.clip(0), staves)
    else:
        clefs, staves = (
            [clef_choices(instrument, notes.pitch)],
            np.zeros(len(notes), dtype=np.int64),
        )
        if changes:
            clefs[0], ranks = _clefs_of_players(players, player_of, notes.pitch, instrument)
        if told.max() > 0 and not instrument.drums:  # the user asks for a second staff
            clefs.append(GRAND_STAFF[1])
    staves, told = np.minimum([staves, told], len(clefs) - 1)
    named = replace(instrument, name=name_of(instrument))
    return PartPlan(part, named, notes, players, clefs, staves, told, blown, ranks)


def _sung(performance: Performance, part: int, notes: Played) -> Bools:
    """The top notes that are struck with a syllable, which is printed under the upper staff."""
    alone = np.ptp(performance.parts) == 0
    seconds = np.sort([each.seconds for each in performance.sung if alone or each.part == part])
    if not len(seconds):
        return np.zeros(len(notes), dtype=np.bool_)
    struck = performance.onsets[notes.index]
    together = abs(seconds[nearest_index(seconds, struck)] - struck) < 2 * SPAN_SECONDS
    return np.asarray(together & notes.is_top & (notes.pitch >= _LOWEST_TUNE))


def _needs_two_staves(instrument: Instrument, notes: Played) -> bool:
    kind = kind_of(instrument)
    if kind and kind.clefs == (Clef.LOW_TREBLE,):  # guitars write any chord on one staff
        return False
    if not is_keyboard(instrument) and np.ptp(notes.pitch) <= _ONE_STAFF:
        return False
    return not _is_one_line(notes)


def _is_one_line(notes: Played) -> bool:
    """Whether few notes begin together, or under a note that is held."""
    positions, firsts = notes.positions, notes.firsts
    most, offsets = _ONE_LINE * len(positions), notes.struck + notes.held
    # A note that is over when the last of its slice is well begun makes no chord.
    begun = np.maximum.reduceat(notes.struck, firsts)[notes.slice_of] + SPAN_SECONDS
    chords = np.add.reduceat(~(offsets < begun), firsts) > 1
    wide = notes.pitch[notes.edges[1:] - 1] - notes.pitch[firsts] > _ONE_HAND
    if (chords | wide).sum() > most:
        return False
    releases = np.fmax.reduceat(notes.release, firsts)
    ends = releases[:-1]
    held = np.fmax.reduceat(offsets, firsts)[:-1] - notes.struck[firsts[1:]] > _LEGATO_OVERLAP
    held &= ends - positions[:-1] > _LEGATO * steps(positions)
    # It must also cover most of the next note, or slow legato would count.
    next_ends = np.fmin(np.concatenate((positions[2:], [np.inf])), releases[1:])
    held &= ends - positions[1:] > 0.7 * (next_ends - positions[1:])
    chords[1:] |= positions[1:] < np.maximum.accumulate(np.where(held, ends, 0))
    return bool(np.where(wide, _WIDE_CHORD, chords).sum() <= most)


def clef_choices(instrument: Instrument, pitches: Ints) -> list[Clef]:
    """The instrument's own. Treble and bass join them where its usual writing cannot serve."""
    plain = GRAND_STAFF[int(pitches.mean() - instrument.transposition[1] < 59)]
    kind = kind_of(instrument)
    if not kind or kind.grand_staff or kind.transposition != instrument.transposition:
        return plain
    reached = ((pitches >= kind.lowest) & (pitches <= kind.highest)).mean() >= _IN_RANGE
    if instrument.staves or reached:
        return list(kind.clefs)
    return list(dict.fromkeys((*kind.clefs, *plain)))


def _clefs_of_players(
    players: list[Instrument], player_of: Ints, pitches: Ints, written_as: Instrument
) -> tuple[list[Clef], Floats]:
    """All their clefs, and (notes, clefs) the rank of each among those of a note's instrument."""
    own = {
        at: clef_choices(
            replace(each, transposition=written_as.transposition), pitches[player_of == at]
        )
        for at, each in enumerate(players)
        if (player_of == at).any()
    }
    choices = list(dict.fromkeys(clef for clefs in own.values() for clef in clefs))
    ranks = np.full((len(players), len(choices)), np.inf)
    for at, clefs in own.items():
        ranks[at, [choices.index(clef) for clef in clefs]] = range(len(clefs))
    return choices, ranks[player_of]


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
