"""One player's part, with all that the players must share."""

import re
import unicodedata
from bisect import bisect_right
from dataclasses import replace

from rhythmtx.core.harmony import ChordChange
from rhythmtx.core.instruments import kind_of
from rhythmtx.core.performance import Instrument
from rhythmtx.core.score import Mark, Part, Score
from rhythmtx.core.settings import Settings
from rhythmtx.views.register import in_its_register
from rhythmtx.views.rests import long_rests

_FOR_EVERYONE = (Mark.REHEARSAL, Mark.TEMPO_WORD, Mark.TEMPO)  # a score has them over its top staff
_LONGEST_NAME = 48  # bytes: most of a file name's 255 are left to the take
_IN_PLAIN_LETTERS = str.maketrans({"♭": "b", "♯": "-sharp", "#": "-sharp"})


def extract_part(score: Score, index: int, settings: Settings) -> Score:
    """The other players' notes keep their indices, in part -1."""
    part = score.parts[index]
    if index:
        shared = [each for each in score.parts[0].directions if each.mark in _FOR_EVERYONE]
        directions = sorted(shared + part.directions, key=lambda each: (each.tick, not each.closes))
        part = replace(part, directions=directions)
    if not part.instrument.drums:
        part = replace(part, symbols=_symbols(score, part))
    kind = kind_of(part.instrument)
    if settings.concert_pitch and kind and any(kind.transposition) and not part.fretboard:
        part = replace(part, instrument=replace(part.instrument, transposition=kind.transposition))
        part = in_its_register(score, part, settings.octave_lines)
    notes = [note._replace(part=0 if note.part == index else -1) for note in score.notes]
    alone = replace(score, parts=[part], notes=notes, part_name=_heading(part.instrument))
    return replace(alone, multi_rests=long_rests(alone) if settings.multi_rests else {})


def _heading(instrument: Instrument) -> str:
    """A track named "Trumpet 2" is headed "Trumpet 2 in B♭"."""
    kind = kind_of(instrument)
    _, says, key = kind.name.partition(" in ") if kind else ("", "", "")
    named = " in " in instrument.name or re.search(
        r"\b[A-G](b|♭|[- ]flat)|\b[ACF]\b", instrument.name
    )
    return instrument.name if named else instrument.name + says + key


def _symbols(score: Score, part: Part) -> list[ChordChange]:
    """The score's chords in the bars where this part plays, so that its long rests stay whole."""
    changes = next((each.symbols for each in score.parts if each.symbols), [])
    ticks = [change.tick for change in changes]
    kept: list[ChordChange] = []
    resting = False
    for bar, voices in zip(score.bars, part.voices, strict=True) if changes else ():
        enters, resting = resting, not any(voice.sounds for voice in voices)
        if resting:
            continue
        first, stop = (bisect_right(ticks, tick - 1) for tick in (bar.start, bar.stop))
        if enters and first and bar.start not in ticks[first : first + 1]:
            kept.append(changes[first - 1]._replace(tick=bar.start))
        kept += changes[first:stop]
    return kept


def file_names(score: Score) -> list[str]:
    """For each part, a name that any file system takes, unlike the others' even in one case."""
    names: dict[str, str] = {}
    for part in score.parts:
        name = wanted = _safe(part.instrument.name)
        number = 1
        while name.casefold() in names:
            number += 1
            name = f"{wanted}-{number}"
        names[name.casefold()] = name
    return list(names.values())


def _safe(name: str) -> str:
    text = unicodedata.normalize("NFC", name).translate(_IN_PLAIN_LETTERS)
    words = "".join(sign if unicodedata.category(sign)[0] in "LMN" else " " for sign in text)
    short = "-".join(words.split()).encode()[:_LONGEST_NAME].decode(errors="ignore")
    return short.rstrip("-") or "part"
