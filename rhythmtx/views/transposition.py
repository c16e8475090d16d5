"""Moves notes, keys, spellings and chord symbols together."""

from bisect import bisect_right
from dataclasses import replace

from rhythmtx.core.score import Event, Key, Part, Score, Spelling
from rhythmtx.notation.key import tonic
from rhythmtx.notation.spelling import place_of, spelling_at
from rhythmtx.views.events import copy_voices, renew_accidentals
from rhythmtx.views.register import in_its_register

_MOST_ACCIDENTALS = 6  # in a signature that the user did not ask for by name
_FLATTEST, _SHARPEST = -15, 19  # F double flat and B double sharp, on the line of fifths


def shorter_way(home: Key, goal: Key) -> int:
    """Semitones from one signature to the other. A tritone goes down, which more voices can."""
    return (tonic(goal._replace(minor=home.minor)) - tonic(home) + 6) % 12 - 6


def transpose(
    score: Score, semitones: int, sharps: int | None = None, octave_lines: bool = True
) -> Score:
    """`sharps` is the opening signature, by default the simplest that the interval can give."""
    home = score.keys[0].sharps
    if sharps is None:
        sharps = _simplest(home, semitones)
    keys = [key._replace(sharps=_moved(key.sharps, home, sharps)) for key in score.keys]
    fifths = [new.sharps - old.sharps for old, new in zip(score.keys, keys, strict=True)]
    pitched = [not part.instrument.drums for part in score.parts]
    notes = [
        note._replace(pitch=note.pitch + semitones) if pitched[note.part] else note
        for note in score.notes
    ]
    moved = replace(score, keys=keys, notes=notes, transposed=score.transposed + semitones)
    parts = [
        in_its_register(moved, _respelled(moved, part, fifths), octave_lines) if moves else part
        for part, moves in zip(score.parts, pitched, strict=True)
    ]
    return replace(moved, parts=parts)


def _simplest(sharps: int, semitones: int) -> int:
    """Of F sharp and G flat, music in sharps gets the first. An octave changes no name."""
    if not semitones % 12:
        return sharps
    flatter = (sharps + 7 * semitones + 6) % 12 - 6
    return 6 if flatter == -6 and sharps > 0 else flatter


def _moved(sharps: int, home: int, new_home: int) -> int:
    moved = sharps + new_home - home
    while sharps != home and home != new_home and abs(moved) > _MOST_ACCIDENTALS:
        moved -= 12 if moved > 0 else -12
    return moved


def _respelled(score: Score, part: Part, fifths: list[int]) -> Part:
    """`score` has the new pitches and keys, and `fifths` is how far each bar's key has moved."""
    stops = [bar.stop for bar in score.bars]

    def shift(tick: int) -> int:
        return fifths[min(bisect_right(stops, tick), len(stops) - 1)]

    symbols = [
        change._replace(symbol=change.symbol.transposed(shift(change.tick)))
        for change in part.symbols
    ]
    part = replace(part, voices=list(map(copy_voices, part.voices)), symbols=symbols)
    for event in (e for voices in part.voices for voice in voices for e in voice.events if e.heads):
        main = event.heads[-1].spelling
        for head in event.heads:
            note = score.notes[head.note]  # a note that is tied into another key keeps its name
            place = place_of(head.spelling) + shift(note.start)
            place += 12 * (place < _FLATTEST) - 12 * (place > _SHARPEST)
            head.spelling = spelling_at(note.pitch, place)
        _move_neighbours(event, main)
    renew_accidentals(part, score.keys)
    return part


def _move_neighbours(event: Event, before: Spelling) -> None:
    """The accidentals of an ornament, whose main note was `before`."""
    after = event.heads[-1].spelling

    def moved(step: int, alter: int | None) -> int | None:
        if alter is None:
            return None
        neighbour = Spelling.at(before.degree + step, 0)._replace(alter=alter)
        pitch = neighbour.pitch + after.pitch - before.pitch
        return max(-2, min(Spelling.at(after.degree + step, pitch).alter, 2))

    if sign := event.ornament:
        event.ornament = sign._replace(above=moved(1, sign.above), below=moved(-1, sign.below))
