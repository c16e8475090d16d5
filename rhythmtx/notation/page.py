"""From a rhythm to the finished score: the notes, and then their marks."""

from dataclasses import replace
from fractions import Fraction

from rhythmtx.core.constraints import UNCONSTRAINED, Constraints
from rhythmtx.core.families import Family, family_of
from rhythmtx.core.performance import Performance
from rhythmtx.core.rhythm import Rhythm
from rhythmtx.core.score import Direction, Score
from rhythmtx.core.settings import Settings
from rhythmtx.notation.accidentals import mark_accidentals
from rhythmtx.notation.assembly import Draft, write_notes
from rhythmtx.notation.marks.accents import add_accents
from rhythmtx.notation.marks.brackets import thin_tuplets
from rhythmtx.notation.marks.dynamics import dynamics, loudness, with_swell
from rhythmtx.notation.marks.kit import add_kit_marks, hide_covered_rests
from rhythmtx.notation.marks.octave_lines import octave_lines
from rhythmtx.notation.marks.pedal import pedal_marks
from rhythmtx.notation.marks.ramps import Beats, score_beats
from rhythmtx.notation.marks.rests import hide_spare_rests, multi_rests
from rhythmtx.notation.marks.rubato import add_fermatas, find_holds, tempo_words
from rhythmtx.notation.marks.signs import add_graces, add_signs
from rhythmtx.notation.marks.slurs import add_slurs
from rhythmtx.notation.marks.words import add_lyrics, instrument_marks, rehearsal_marks
from rhythmtx.notation.memo import Memo
from rhythmtx.notation.naming import Chords
from rhythmtx.notation.notices import notices


def notate(
    performance: Performance,
    rhythm: Rhythm,
    settings: Settings,
    constraints: Constraints = UNCONSTRAINED,
    chords: Chords = (),
    span: tuple[Fraction, Fraction] | None = None,
    memo: Memo | None = None,
) -> Score:
    """Every note keeps its index and its position. The `rhythm` says which are ornaments.

    `chords` help with keys and names. The bars cover at least `span`, in quarters. With a `memo`,
    what a correction leaves alone is reused.
    """
    if memo:
        memo.begin_score()
    draft = write_notes(performance, rhythm, settings, constraints, chords, span, memo)
    score = draft.score
    add_graces(score, rhythm.embellishments, constraints.spellings, settings.shortest)
    add_signs(score, rhythm.embellishments, settings.arpeggios)
    for at in add_lyrics(performance, draft.lines):
        score.parts[at] = replace(score.parts[at], sung=True)
    beats = score_beats(score.bars, score.resolution)
    for at, part in enumerate(score.parts):
        if part.instrument.drums:
            hide_covered_rests(part, score.bars, score.resolution)
            lines = draft.lines[at]
            add_kit_marks(lines, performance.pitches, performance.velocities, settings.accents)
        else:
            for staff in range(len(part.clefs)):
                mark_accidentals(part.voices, score.keys, staff)
            part.directions.extend(_mark_part(draft, at, beats, performance, rhythm, settings))
        hide_spare_rests(part, score.bars, score.resolution)
        thin_tuplets(part)

    holds = find_holds(draft.played, rhythm, score)
    if settings.fermatas:
        add_fermatas(score, holds)
    above = score.parts[0].directions
    above += rehearsal_marks(performance.markers, rhythm, score)
    if settings.tempo_words:
        above += tempo_words(score, rhythm, beats, holds)
    for part in score.parts:
        part.directions.sort(key=lambda each: (each.tick, not each.closes))
    if settings.multi_rests:
        score.multi_rests.update(multi_rests(score))
    return replace(score, notices=notices(draft.plans, score))


def _mark_part(
    draft: Draft,
    at: int,
    beats: Beats,
    performance: Performance,
    rhythm: Rhythm,
    settings: Settings,
) -> list[Direction]:
    """Marks a pitched part's notes, and returns what stands beside its staves."""
    score, played, plan, lines = draft.score, draft.played, draft.plans[at], draft.lines[at]
    part = score.parts[at]
    marks = instrument_marks(performance, plan)
    if settings.accents or settings.dynamics:
        ticks, levels, events = loudness(lines, performance.velocities)
        if settings.accents:
            add_accents(levels, events)
        if settings.dynamics:
            for swell in performance.expression:
                if swell.part == plan.part:
                    ticks, levels = with_swell(
                        lines, ticks, levels, beats, swell, rhythm, score.resolution
                    )
            marks += dynamics(lines, ticks, levels, beats)
    # A singer reads a slur as one syllable, and a guitarist as one stroke.
    if settings.slurs and not part.sung and family_of(part.instrument) is not Family.STRUMMED:
        for line in lines:
            add_slurs(line, played, draft.pulse, plan.longest_slur, rhythm)
    if settings.octave_lines:
        marks += octave_lines(score, part, draft.staves[at])
    presses = [press for press in performance.pedals if press.part == plan.part]
    if settings.pedal and presses:
        marks += pedal_marks(presses, lines, played, rhythm, score.resolution)
    return marks
