"""The take with each embellishment reduced to its main notes, and the way back."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from rhythmtx.core.constraints import Constraints
from rhythmtx.core.performance import Performance
from rhythmtx.core.rhythm import Rhythm
from rhythmtx.core.score import Placement, Score
from rhythmtx.notation.embellishments.graces import find_crushed_notes
from rhythmtx.notation.embellishments.neighbours import find_neighbour_ornaments
from rhythmtx.notation.embellishments.playing import Embellishment, Playing
from rhythmtx.notation.embellishments.rolls import find_rolls
from rhythmtx.notation.embellishments.rudiments import find_rudiments
from rhythmtx.notation.embellishments.tremolos import find_tremolos

_Value = TypeVar("_Value")
_OCTAVE = 12


class Plain(NamedTuple):
    """What is left to write with lengths. Its notes have indices of their own."""

    performance: Performance
    rhythm: Rhythm
    constraints: Constraints
    played: list[int]  # each note's index in the whole performance
    in_one_hand: list[list[int]]  # the main notes of each tremolo that a hand can span


def find_embellishments(
    performance: Performance, rhythm: Rhythm, constraints: Constraints, signs: bool
) -> list[Embellishment]:
    """Without `signs`, only flams and rolls. None hides a note that the user has named."""
    playing = Playing(performance, rhythm, _named_notes(constraints))
    if playing.drums.any():
        find_rudiments(playing, signs)
    if signs:
        find_neighbour_ornaments(playing)
        find_tremolos(playing)
        find_crushed_notes(playing)
    find_rolls(playing)
    return playing.found


def _named_notes(given: Constraints) -> set[int]:
    return {
        *(each.note for each in given.bars),
        *(each.next_note for each in given.bars if each.next_note is not None),
        *(each.note for each in given.metres),
        *(each.note for each in given.scales),
        *(*given.places, *given.lengths, *given.staves, *given.spellings, *given.keys),
    }


def fold(
    performance: Performance, rhythm: Rhythm, constraints: Constraints, found: list[Embellishment]
) -> Plain:
    """Each main note sounds from where its ornament began until the last of its keys came up."""
    onsets, offsets = performance.onsets.copy(), performance.offsets.copy()
    ticks = rhythm.ticks.copy()
    written = np.ones(len(performance), dtype=bool)
    for each in found:
        written[each.extras] = False
        if each.mains != [each.anchor]:
            onsets[each.mains] = performance.onsets[each.anchor]
            ticks[each.mains] = rhythm.ticks[each.anchor]
        if each.sign:
            offsets[each.mains] = performance.offsets[each.mains + each.extras].max()
    order = np.lexsort((performance.pitches, onsets, ticks))
    kept = order[written[order]]
    played: list[int] = kept.tolist()
    shaken = [
        each.mains
        for each in found
        if each.answering and np.ptp(performance.pitches[each.mains]) <= _OCTAVE
    ]
    named = shaken or _named_notes(constraints)
    index = {note: at for at, note in enumerate(played)} if named else {}

    def moved(given: Mapping[int, _Value]) -> dict[int, _Value]:
        return {index[note]: value for note, value in given.items()}

    sure = rhythm.bar_confidence
    return Plain(
        replace(performance, onsets=onsets, offsets=offsets).keep(kept),
        replace(
            rhythm,
            ticks=ticks[kept],
            confidence=rhythm.confidence[kept],
            bar_confidence=None if sure is None else sure[kept],
        ),
        Constraints(
            places=moved(constraints.places),
            lengths=moved(constraints.lengths),
            staves=moved(constraints.staves),
            spellings=moved(constraints.spellings),
            keys=moved(constraints.keys),
        ),
        played,
        [[index[note] for note in mains] for mains in shaken],
    )


def unfold(
    score: Score,
    played: list[int],
    performance: Performance,
    rhythm: Rhythm,
    found: list[Embellishment],
) -> Score:
    """The score of a plain take, with a placement for every note of the whole one."""
    for part in score.parts:
        for voices in part.voices:
            for voice in voices:
                for event in voice.events:
                    for head in event.heads:
                        head.note = played[head.note]
    placed = dict(zip(played, score.notes, strict=True))
    for each in found:
        for main in each.mains if each.sign else ():
            placed[main] = placed[main]._replace(sign=each.sign, main=main)
        placed.update(_extra_notes(each, placed[each.mains[0]], performance, rhythm, score))
    notes = [placed[note] for note in range(len(performance))]
    stops = [bar.stop for bar in score.bars]
    bar_of = np.searchsorted(stops, [note.start for note in notes], side="right")
    numbers = np.array([bar.number for bar in score.bars])[bar_of]
    return replace(score, notes=notes, bar_numbers=numbers, confidence=rhythm.confidence)


def _extra_notes(
    each: Embellishment, main: Placement, performance: Performance, rhythm: Rhythm, score: Score
) -> dict[int, Placement]:
    starts = [main.start] * len(each.extras)
    if each.sign:
        quarters = rhythm.tempo_map.to_quarters(performance.onsets[[each.anchor, *each.extras]])
        after = np.rint(score.resolution * (quarters[1:] - quarters[0])).astype(np.int64)
        starts = (main.start + after.clip(0, max(main.length - 1, 0))).tolist()
    return {
        note: main._replace(
            pitch=int(performance.pitches[note]),
            velocity=int(performance.velocities[note]),
            start=start,
            length=0,
            sign=each.sign,
            main=each.mains[0] if each.sign else None,
        )
        for note, start in zip(each.extras, starts, strict=True)
    }
