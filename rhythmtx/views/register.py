"""Clefs and octave lines for a part whose written notes have moved up or down."""

from dataclasses import replace

import numpy as np

from rhythmtx.core.score import Direction, Mark, Part, Score
from rhythmtx.notation.clefs import StaffNotes, choose_clefs
from rhythmtx.notation.marks.octave_lines import octave_lines
from rhythmtx.notation.marks.ramps import score_beats
from rhythmtx.notation.staves import GRAND_STAFF, clef_choices


def in_its_register(score: Score, part: Part, with_octave_lines: bool) -> Part:
    kept = [each for each in part.directions if each.mark not in (Mark.CLEF, Mark.OCTAVE_LINE)]
    part = replace(part, clefs=list(part.clefs), directions=kept)
    openings = np.array([bar.start for bar in score.bars])
    beats = score_beats(score.bars, score.resolution).ticks
    staves = [_staff_notes(score, part, staff) for staff in range(len(part.clefs))]
    for staff, notes in enumerate(staves):
        if not len(notes.pitches):
            continue
        choices = GRAND_STAFF[staff]
        if len(part.clefs) == 1:
            choices = clef_choices(
                part.instrument, notes.pitches + part.instrument.transposition[1]
            )
        part.clefs[staff], within = choose_clefs(notes, openings, beats, choices)
        kept += (Direction(tick, staff, Mark.CLEF, clef.name) for tick, clef in within.items())
    if with_octave_lines:
        kept += octave_lines(score, part, staves)
    kept.sort(key=lambda each: (each.tick, not each.closes))
    return part


def _staff_notes(score: Score, part: Part, staff: int) -> StaffNotes:
    rows = sorted(
        (bar.downbeat + event.figure.start, event.figure.length, head.spelling.pitch, voice.number)
        for bar, voices in zip(score.bars, part.voices, strict=True)
        for voice in voices
        if voice.staff == staff
        for event in voice.events
        for head in event.heads
    )
    starts, lengths, pitches, numbers = np.array(rows, dtype=np.int64).reshape(-1, 4).T
    return StaffNotes(pitches - part.instrument.transposition[1], starts, starts + lengths, numbers)
