"""Writes a take's melody alone on one staff, in a score that still counts every played note."""

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from typing import TypeVar

import numpy as np

from rhythmtx.core.arrays import Bools
from rhythmtx.core.constraints import Constraints
from rhythmtx.core.embellishment import among_kept
from rhythmtx.core.performance import Performance
from rhythmtx.core.rhythm import Rhythm
from rhythmtx.core.score import Event, Placement, Score, Voice
from rhythmtx.core.settings import Settings
from rhythmtx.harmony.analysis import Harmony
from rhythmtx.harmony.notes import BEAT, Notes, grid
from rhythmtx.notation import notate
from rhythmtx.notation.naming import Chords
from rhythmtx.notation.values import write_bar
from rhythmtx.players.instruments import check_ranges, choose_instrument

Value = TypeVar("Value")

_BREATH = 0.6  # quarters: no shorter silence between two notes is written as a rest
_LATE = 0.3  # quarters by which a note may outlast a beat and still end on it


def notate_melody(
    performance: Performance,
    rhythm: Rhythm,
    settings: Settings,
    constraints: Constraints,
    harmony: Harmony,
    chords: Chords,
) -> tuple[Score, list[str]]:
    """With rests for as long as the others play, and notices."""
    melody, others = harmony.melody, harmony.accompaniment
    # Notation needs a note, so where there is no melody it gets one that is erased again.
    line = melody if len(melody) else others.keep(np.array([len(others) - 1]))
    kept = np.zeros(len(performance), dtype=np.bool_)
    kept[line.index] = True
    for each in rhythm.embellishments:
        kept[list(each.extras)] = kept[list(each.mains)].any()
    player = _soloist(performance, kept, settings)
    lengths = _lengths(line, rhythm) | dict(constraints.lengths)
    given = Constraints(
        lengths=_among(lengths, kept),
        spellings=_among(constraints.spellings, kept),
        keys=_from_next(constraints.keys, kept),
    )
    plain = replace(settings, dynamics=False, accents=False, slurs=False, pedal=False, split=None)
    end = Fraction(max(notes.release.max(initial=0) for notes in (melody, others)) - _LATE)
    first, last = (Fraction(int(at), rhythm.resolution) for at in np.sort(rhythm.ticks)[[0, -1]])
    span = (_opening(first, line, rhythm), max(end, last + Fraction(1, 8)))
    score = notate(player, _rhythm_of(rhythm, kept), plain, given, chords, span=span)
    if player.instruments[0].transposition[1] % 12:
        score = replace(score, part_name=score.parts[0].instrument.name)
    if len(melody):
        notices = list(check_ranges(player).warnings) if settings.instrument else []
    else:
        notices = ["no one has the tune, so the lead sheet has slashes only"]
        score, kept = _erased(score), np.zeros_like(kept)
    return _among_all(score, kept, performance, rhythm), notices


def _soloist(performance: Performance, kept: Bools, settings: Settings) -> Performance:
    """The melody as one part, played by whoever has most of it, or by `--instrument`."""
    line = performance.keep(kept)
    leader = int(np.bincount(line.parts).argmax())
    line = replace(
        line,
        parts=np.zeros_like(line.parts),
        instruments=(performance.instruments[leader],),
        sung=tuple(
            each._replace(part=None)
            for each in performance.sung
            if _is_for(each.part, leader, performance)
        ),
        hands=None,
        pedals=(),
        instrument_changes=(),
        expression=(),
        warnings=(),
    )
    line = choose_instrument(line, replace(settings, lead_sheet=False))
    instrument = replace(line.instruments[0], staves=1)
    if settings.instrument is None and instrument.transposition[1] % 12:
        instrument = replace(instrument, transposition=(0, 0))  # the whole band reads this sheet
    return replace(line, instruments=(instrument,))


def _is_for(part: int | None, leader: int, performance: Performance) -> bool:
    """Another singer's words count only if the leader has none."""
    return part in (None, leader) or all(each.part != leader for each in performance.sung)


def _lengths(line: Notes, rhythm: Rhythm) -> dict[int, Fraction]:
    """As a singer holds them: to the next note, or else through the beat in which each ends.

    A quantized file's own lengths stand, unless they overlap.
    """
    following = np.append(line.start[1:], np.inf)
    if rhythm.exact:
        ends, settled = following, line.release > following
    else:
        edges, weakness = grid(rhythm.metres, float(line.end.max()))
        beats = edges[np.append(weakness <= BEAT, True)]
        until = np.maximum(line.end - _LATE, line.start + _LATE)
        ends = beats[np.searchsorted(beats, until).clip(max=len(beats) - 1)]
        ends = np.where(following - ends < _BREATH, following, ends)
        settled = np.ones(len(line), dtype=np.bool_)
    return {
        note: Fraction(length).limit_denominator(8 * rhythm.resolution)
        for note, length in zip(
            line.index[settled].tolist(), (ends - line.start)[settled].tolist(), strict=True
        )
    }


def _opening(first: Fraction, line: Notes, rhythm: Rhythm) -> Fraction:
    """The melody's own pickup, or else the quarter in which the accompaniment begins."""
    return first if line.start[0] - first < 1e-6 else Fraction(int(first))


def _among(given: Mapping[int, Value], kept: Bools) -> dict[int, Value]:
    index = np.cumsum(kept) - 1
    return {int(index[note]): value for note, value in given.items() if kept[note]}


def _from_next(given: Mapping[int, Value], kept: Bools) -> dict[int, Value]:
    """What holds from a note on, given to the first kept note from there."""
    before: list[int] = (np.cumsum(kept) - kept).tolist()
    return {before[note]: given[note] for note in sorted(given) if kept[note:].any()}


def _rhythm_of(rhythm: Rhythm, kept: Bools) -> Rhythm:
    sure = rhythm.bar_confidence
    return replace(
        rhythm,
        ticks=rhythm.ticks[kept],
        confidence=rhythm.confidence[kept],
        bar_confidence=None if sure is None else sure[kept],
        embellishments=tuple(e for e in among_kept(rhythm.embellishments, kept) if not e.roll),
    )


def _erased(score: Score) -> Score:
    voices = []
    for bar in score.bars:
        edges = (bar.start - bar.downbeat, bar.stop - bar.downbeat)
        (rests,) = write_bar(bar.metre, score.resolution, edges, (True,))
        voices.append([Voice(0, 0, [Event(figure, []) for figure in rests])])
    return replace(score, parts=[replace(score.parts[0], voices=voices)], notes=[])


def _among_all(score: Score, kept: Bools, performance: Performance, rhythm: Rhythm) -> Score:
    """Heads and placements go by the whole performance's indices again."""
    index = np.flatnonzero(kept).tolist()
    for voices in score.parts[0].voices:
        for head in (head for voice in voices for event in voice.events for head in event.heads):
            head.note = index[head.note]
    starts = rhythm.ticks * (score.resolution // rhythm.resolution)
    held = np.diff(rhythm.tempo_map.to_quarters([performance.onsets, performance.offsets]), axis=0)[
        0
    ]
    lengths = np.rint(np.fmax(held, 0.25) * score.resolution).astype(np.int64)
    columns = (performance.pitches, performance.velocities, starts, lengths)
    notes = [Placement(*row) for row in np.pad(np.column_stack(columns), ((0, 0), (0, 3))).tolist()]
    for note, own in zip(index, score.notes, strict=True):
        notes[note] = own if own.main is None else own._replace(main=index[own.main])
    bars = np.searchsorted([bar.stop for bar in score.bars], starts, side="right")
    return replace(
        score,
        notes=notes,
        bar_numbers=bars + score.bars[0].number,
        confidence=rhythm.confidence,
        accompaniment=frozenset(np.flatnonzero(~kept).tolist()),
    )
