"""The file's own words: lyrics under their notes, and markers as rehearsal marks."""

import re
from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rhythmtx.core.arrays import Floats
from rhythmtx.core.performance import Performance, Text
from rhythmtx.core.rhythm import Rhythm
from rhythmtx.core.score import Direction, Event, Mark, Score, Syllable
from rhythmtx.files.text import one_line
from rhythmtx.inference.windows import nearest_index
from rhythmtx.notation.marks.lines import Line

_NEW_LINE = re.compile(r"^[/\\]+|\\[rn]")  # as karaoke files write it
_NOT_SUNG = re.compile(r"^@.*|\{[@#][^}]*\}", re.S)  # their headers and tags
_HELD = "-_~+"  # alone on a note, each prolongs the syllable before


class _Sung(NamedTuple):
    seconds: float
    text: str
    ends_word: bool
    held: bool = False


def add_lyrics(performance: Performance, lines: list[list[Line]]) -> set[int]:
    """Put each syllable under the note struck nearest to it. Returns the parts that are sung."""
    targets = [_top_notes(performance, part) for part in lines]
    by_source: dict[int | None, list[Text]] = defaultdict(list)
    for text in performance.lyrics:
        by_source[text.part].append(text)
    sung = set()
    for source, texts in by_source.items():
        if not (syllables := _syllables(texts)):
            continue
        seconds = np.array([syllable.seconds for syllable in syllables])
        own = [at for at, part in enumerate(lines) if _plays(performance, part, source)]
        part = min(own or range(len(lines)), key=lambda at: _misfit(targets[at][0], seconds))
        onsets, events = targets[part]
        _underlay(syllables, [events[at] for at in nearest_index(onsets, seconds).tolist()])
        sung.add(part)
    return sung


def _plays(performance: Performance, lines: list[Line], source: int | None) -> bool:
    return any(performance.parts[line.tops[0]] == source for line in lines)


def _top_notes(performance: Performance, lines: list[Line]) -> tuple[Floats, list[Event]]:
    """The highest event at each position of a part's top staff, and when it was struck."""
    found = {
        start: (float(performance.onsets[top]), event)
        for line in reversed(lines)
        if line.staff == lines[0].staff
        for start, top, event in zip(line.starts, line.tops, line.events, strict=True)
    }
    ordered = sorted(found.values(), key=lambda pair: pair[0])
    return np.array([seconds for seconds, _ in ordered]), [event for _, event in ordered]


def _misfit(onsets: Floats, syllables: Floats) -> float:
    """Seconds between syllables and notes. Both ways, or the busiest part would always win."""
    to_notes = abs(onsets[nearest_index(onsets, syllables)] - syllables)
    to_words = abs(syllables[nearest_index(syllables, onsets)] - onsets)
    return float(4 * np.minimum(to_notes, 0.25).mean() + np.minimum(to_words, 0.25).mean())


def _syllables(texts: list[Text]) -> list[_Sung]:
    """Files part their words with spaces, or else join their syllables with hyphens."""
    raw = [_NEW_LINE.sub("\n", _NOT_SUNG.sub("", text.text)) for text in texts]
    spaced = sum(each != each.strip(" ") for each in raw)
    by_spaces = spaced > sum(each.strip().endswith("-") for each in raw) / 2
    found: list[_Sung] = []
    for (text, following), source in zip(pairwise([*raw, " "]), texts, strict=True):
        word = one_line(text)
        if word.strip(_HELD):
            parted = text[-1].isspace() or following[:1].isspace() or not by_spaces
            joined = word.rstrip("_").endswith("-") or following.startswith("-")
            shown = word.strip("-_ ")
            found.append(_Sung(source.seconds, shown, parted and not joined, word.endswith("_")))
        elif word and found:
            ends = found[-1].ends_word or text[-1].isspace() or following[:1].isspace()
            found[-1] = found[-1]._replace(held=True, ends_word=ends)
    return [each for each in found if each.text]


def _underlay(syllables: list[_Sung], events: list[Event]) -> None:
    """Syllables that fall on one note share it."""
    opens_word = True
    for at, (syllable, event) in enumerate(zip(syllables, events, strict=True)):
        text, ends = syllable.text, syllable.ends_word or at == len(events) - 1
        if before := event.syllable:
            text = before.text + " " * opens_word + text
            opens_word = before.place in ("single", "begin")
        place = (("middle", "end"), ("begin", "single"))[opens_word][ends]
        event.syllable = Syllable(text, place, ends and syllable.held)
        opens_word = ends


def rehearsal_marks(markers: tuple[Text, ...], rhythm: Rhythm, score: Score) -> list[Direction]:
    """Each marker at the nearest bar line. Those that meet there are joined."""
    starts = np.array([bar.start for bar in score.bars], dtype=np.float64)
    quarters = rhythm.tempo_map.to_quarters([marker.seconds for marker in markers])
    found: dict[int, list[str]] = defaultdict(list)
    for at, marker in zip(nearest_index(starts, score.resolution * quarters), markers, strict=True):
        text = one_line(marker.text)
        said = score.swing and text == "Swing"  # our own MIDI's marker, already in the tempo mark
        if text and not said and text not in found[at]:
            found[at].append(text)
    return [
        Direction(score.bars[at].start, 0, Mark.REHEARSAL, " / ".join(texts))
        for at, texts in found.items()
    ]
