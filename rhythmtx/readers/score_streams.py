"""Reads MusicXML, kern and ABC through music21."""

import contextlib
import io
import warnings
from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from itertools import zip_longest
from typing import Any

from music21 import converter, harmony, note, stream

from rhythmtx.core.errors import InputError, SettingError
from rhythmtx.core.metre import COMMON_TIME, Metre
from rhythmtx.core.written import WrittenBar, WrittenNote, WrittenPiece

_UNPITCHED = 60


def parse_text_score(text: str, notation: str, source: str) -> list[WrittenPiece]:
    """`notation` is music21's name: "abc" or "humdrum". A file may hold many tunes."""
    with _music21_faults(source):
        parsed = converter.parseData(text, format=notation)
        if not isinstance(parsed, stream.Opus):
            return [_to_piece(parsed, source, None)]
        tunes = [score for score in parsed.scores if score.recurse().notes]
        if not tunes:
            raise InputError(source, "has no notes")
        return [_to_piece(tune, f"{source}#{n}", None) for n, tune in enumerate(tunes, 1)]


@contextlib.contextmanager
def _music21_faults(source: str) -> Iterator[None]:
    """music21 prints its doubts, and meets a bad score with errors of every class."""
    try:
        with warnings.catch_warnings(action="ignore"), contextlib.redirect_stderr(io.StringIO()):
            yield
    except InputError:
        raise
    except SettingError as error:
        raise InputError(source, str(error)) from error
    except Exception as error:
        cause = str(error)[:200] or type(error).__name__
        raise InputError(source, f"music21 cannot read it: {cause}") from error


def _to_piece(score: Any, name: str, tempo: float | None) -> WrittenPiece:
    parts = list(score.getElementsByClass(stream.Part)) or [score]
    staves = [
        list((part if part.hasMeasures() else part.makeNotation()).getElementsByClass("Measure"))
        for part in parts
        if part.recurse().notes
    ]
    notes: list[WrittenNote] = []
    open_ties: dict[tuple[int, Fraction], int] = {}  # (pitch, end) -> index into notes
    bars: list[WrittenBar] = []
    left_out: Counter[str] = Counter()
    metre, start = COMMON_TIME, Fraction(0)
    for column in zip_longest(*staves):
        measures = [(staff, bar) for staff, bar in enumerate(column) if bar is not None]
        signature = measures[0][1].timeSignature
        if signature is not None and hasattr(signature, "numerator"):
            metre = Metre(signature.numerator, signature.denominator)
        # A whole-bar rest may claim any length, so bars are measured where there are notes.
        sounding = [bar.highestTime for _, bar in measures if bar.recurse().notes]
        length = _exact(max(sounding, default=0)) or metre.bar
        if not bars and length < metre.bar:
            start = metre.bar - length
            bars.append(WrittenBar(Fraction(0), start, metre))
        for staff, measure in measures:
            for sound, tie in _sounds(measure, start, staff, left_out):
                _add_note(notes, open_ties, sound, tie)
        _add_bar(bars, WrittenBar(start, length, metre))
        start += length
    if not notes:
        raise InputError(name, "has no notes")
    notes.sort(key=lambda sound: (sound.onset, sound.pitch))
    return WrittenPiece(name, tuple(notes), tuple(bars), tempo, dict(left_out))


def _sounds(
    measure: stream.Measure, start: Fraction, staff: int, left_out: Counter[str]
) -> Iterator[tuple[WrittenNote, str]]:
    """Each note head in the bar, with its kind of tie."""
    flat = measure.flatten()
    for element in flat.notes:
        if isinstance(element, harmony.Harmony):
            continue
        heads = getattr(element, "notes", (element,))
        if element.duration.quarterLength == 0:
            left_out["grace notes"] += len(heads)
            continue
        onset = start + _exact(flat.elementOffset(element))
        for head in heads:
            pitch = head.pitch.midi if isinstance(head, note.Note) else _UNPITCHED
            sound = WrittenNote(onset, _exact(element.duration.quarterLength), pitch, staff)
            yield sound, head.tie.type if head.tie else ""


def _add_note(
    notes: list[WrittenNote],
    open_ties: dict[tuple[int, Fraction], int],
    sound: WrittenNote,
    tie: str,
) -> None:
    index = open_ties.pop((sound.pitch, sound.onset), None) if tie in ("stop", "continue") else None
    if index is None:
        index = len(notes)
        notes.append(sound)
    else:
        notes[index] = notes[index]._replace(length=notes[index].length + sound.length)
    if tie in ("start", "continue"):
        open_ties[sound.pitch, sound.onset + sound.length] = index


def _add_bar(bars: list[WrittenBar], bar: WrittenBar) -> None:
    """Two halves of one bar, as around a repeat sign, are joined."""
    if bars and bars[-1].metre == bar.metre and bars[-1].length + bar.length == bar.metre.bar:
        bars[-1] = bars[-1]._replace(length=bar.metre.bar)
    else:
        bars.append(bar)


def _exact(quarters: float | Fraction) -> Fraction:
    return Fraction(quarters).limit_denominator(10_080)
