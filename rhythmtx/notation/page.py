"""From a rhythm to the finished score: the notes, and then their marks."""

from dataclasses import replace

from rhythmtx.core.constraints import UNCONSTRAINED, Constraints
from rhythmtx.core.performance import Performance
from rhythmtx.core.rhythm import Rhythm
from rhythmtx.core.score import Direction, Part, Score
from rhythmtx.core.settings import Settings
from rhythmtx.notation.assembly import write_notes
from rhythmtx.notation.embellishments.folding import find_embellishments, fold, unfold
from rhythmtx.notation.embellishments.signs import add_signs
from rhythmtx.notation.marks.brackets import thin_tuplets
from rhythmtx.notation.marks.dynamics import dynamics
from rhythmtx.notation.marks.kit import add_kit_marks, tidy_kit
from rhythmtx.notation.marks.lines import Line, read_lines
from rhythmtx.notation.marks.octave_lines import octave_lines
from rhythmtx.notation.marks.pedal import pedal_marks
from rhythmtx.notation.marks.ramps import Beats, score_beats
from rhythmtx.notation.marks.rests import hide_spare_rests, multi_rests
from rhythmtx.notation.marks.rubato import add_fermatas, find_pauses, tempo_words
from rhythmtx.notation.marks.touch import add_accents, add_slurs
from rhythmtx.notation.marks.words import add_lyrics, rehearsal_marks


def notate(
    performance: Performance,
    rhythm: Rhythm,
    settings: Settings,
    constraints: Constraints = UNCONSTRAINED,
) -> Score:
    found = find_embellishments(performance, rhythm, constraints, settings.ornaments)
    plain = fold(performance, rhythm, constraints, found)
    score = write_notes(
        plain.performance, plain.rhythm, settings, plain.constraints, plain.in_one_hand
    )
    _add_marks(score, plain.performance, plain.rhythm, settings)
    score = unfold(score, plain.played, performance, rhythm, found)
    add_signs(score, found, settings.arpeggios)
    return score


def _add_marks(score: Score, performance: Performance, rhythm: Rhythm, settings: Settings) -> None:
    beats = score_beats(score.bars, score.resolution)
    for part in score.parts:
        if part.instrument.drums:
            tidy_kit(score, part)
        hide_spare_rests(part, score.bars, score.resolution)
        thin_tuplets(part)
    lines = [read_lines(part, score.bars) for part in score.parts]
    for at in add_lyrics(performance, lines) if performance.lyrics else ():
        score.parts[at] = replace(score.parts[at], sung=True)
    for part, own in zip(score.parts, lines, strict=True):
        if part.instrument.drums:
            add_kit_marks(own, performance.pitches, performance.velocities, settings.accents)
        else:
            _add_touch(score, part, own, performance, rhythm.exact, settings)
            part.directions.extend(
                _directions(score, part, own, beats, performance, rhythm, settings)
            )

    pauses = find_pauses(performance, rhythm, score.resolution)
    if settings.fermatas:
        add_fermatas(score, pauses)
    above = score.parts[0].directions
    above += rehearsal_marks(performance.markers, rhythm, score)
    if settings.tempo_words:
        above += tempo_words(score, rhythm, beats, pauses)
    for part in score.parts:
        part.directions.sort(key=lambda each: (each.tick, not each.closes))
    if settings.multi_rests:
        score.multi_rests.update(multi_rests(score))


def _add_touch(
    score: Score,
    part: Part,
    lines: list[Line],
    performance: Performance,
    exact: bool,
    settings: Settings,
) -> None:
    if settings.accents:
        add_accents(lines, performance.velocities)
    for line in lines:
        if settings.slurs and not part.sung:  # a singer reads a slur as one syllable
            add_slurs(line, performance, score.bars, exact)
        for event in () if settings.arpeggios else line.events:
            event.roll = 0


def _directions(
    score: Score,
    part: Part,
    lines: list[Line],
    beats: Beats,
    performance: Performance,
    rhythm: Rhythm,
    settings: Settings,
) -> list[Direction]:
    marks = []
    if settings.dynamics:
        marks += dynamics(lines, performance.velocities, beats)
    if settings.octave_lines:
        marks += octave_lines(score, part, lines, performance.pitches)
    players = {int(performance.parts[line.tops[0]]) for line in lines}
    presses = [press for press in performance.pedals if press.part in players]
    if settings.pedal and presses:
        marks += pedal_marks(presses, lines, performance, rhythm, score.resolution)
    return marks
