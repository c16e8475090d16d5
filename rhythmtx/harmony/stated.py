"""Chords that somebody named: in the file's markers, or in the edits file."""

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress

import numpy as np

from rhythmtx.core.errors import SettingError
from rhythmtx.core.harmony import ChordSymbol, parse_symbol
from rhythmtx.core.performance import Performance, Text
from rhythmtx.core.rhythm import Rhythm

_LETTER = re.compile(r"[A-GN]")  # a section's name as well as a chord's
_NUMBERED = re.compile(r"[A-G][1-4]")  # where sections are numbered, A7 may be one too
_SECTION = re.compile(r"[A-GN][1-9]?")
_WITH_NOTE = 0.06  # seconds: a chord this near a note starts with it


def split_markers(markers: Sequence[Text]) -> tuple[dict[float, ChordSymbol], tuple[Text, ...]]:
    """The markers that name chords, by their seconds, and the others.

    A bare letter counts only among markers that are plainly chords, and more of them than of
    other words. One that shares its time with a plain chord names a section.
    """
    texts = [marker.text.strip() for marker in markers]
    read = {at: symbol for at, text in enumerate(texts) if (symbol := _symbol(text))}
    unsure = _SECTION if any(map(_NUMBERED.fullmatch, texts)) else _LETTER
    plain = {at for at in read if not unsure.fullmatch(texts[at])}
    taken = {markers[at].seconds for at in plain}
    letters = {at for at in read.keys() - plain if markers[at].seconds not in taken}
    outnumbered = len(plain) + len(letters) < len(markers) - len(read)
    if not plain or outnumbered or _count_sections(letters, texts):
        letters = set()
    chords = plain | letters
    others = tuple(marker for at, marker in enumerate(markers) if at not in chords)
    return {markers[at].seconds: read[at] for at in sorted(chords)}, others


def _symbol(text: str) -> ChordSymbol | None:
    """Words such as "am", "do" and "Go" would pass for typed symbols, and are none."""
    if text[:1].isupper() and text not in ("Do", "Go"):
        with suppress(SettingError):
            return parse_symbol(text)
    return None


def _count_sections(letters: Iterable[int], texts: Sequence[str]) -> bool:
    """Whether the bare letters run A, B, C, once each, as rehearsal marks do."""
    run = "".join(texts[at] for at in sorted(letters))
    return len(run) > 1 and "ABCDEFG".startswith(run)


def placed(
    chords: Mapping[float, ChordSymbol], performance: Performance, rhythm: Rhythm
) -> dict[float, ChordSymbol]:
    """From seconds to quarters: at the note that is struck then, or else on the nearest eighth."""
    found = {}
    for seconds, symbol in sorted(chords.items(), key=lambda each: each[0]):
        note = abs(performance.onsets - seconds).argmin()
        if abs(performance.onsets[note] - seconds) <= _WITH_NOTE:
            found[int(rhythm.ticks[note]) / rhythm.resolution] = symbol
        else:
            found[max(float(np.round(2 * rhythm.tempo_map.to_quarters(seconds)) / 2), 0.0)] = symbol
    return found
