"""The file's own words: lyrics, markers as rehearsal marks, and changes of instrument."""

from collections import defaultdict

import numpy as np

from rhythmtx.core.arrays import Floats
from rhythmtx.core.chords import SPAN_SECONDS
from rhythmtx.core.instruments import name_of
from rhythmtx.core.performance import Performance, Sung, Text
from rhythmtx.core.rhythm import Rhythm
from rhythmtx.core.score import Direction, Event, Mark, Score, Syllable
from rhythmtx.files.text import one_line
from rhythmtx.inference.windows import nearest_index
from rhythmtx.notation.events import Line
from rhythmtx.notation.staves import PartPlan


def add_lyrics(performance: Performance, lines: list[list[Line]]) -> set[int]:
    """Put each syllable under the note struck nearest to it. Returns the parts that are sung."""
    verses: dict[int | None, dict[int, list[Sung]]] = defaultdict(lambda: defaultdict(list))
    for syllable in performance.sung:
        verses[syllable.part][syllable.verse].append(syllable)
    targets = [_top_notes(performance, part) for part in lines] if verses else []
    sung = set()
    for source, own_verses in verses.items():
        seconds = np.sort([each.seconds for verse in own_verses.values() for each in verse])
        own = [at for at, part in enumerate(lines) if _plays(performance, part, source)]
        part = min(own or range(len(lines)), key=lambda at: _misfit(targets[at][0], seconds))
        onsets, events = targets[part]
        for _, verse in sorted(own_verses.items()):
            nearest = nearest_index(onsets, [each.seconds for each in verse])
            _underlay(verse, [events[at] for at in nearest.tolist()])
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
        for start, top, event in zip(line.starts.tolist(), line.tops, line.events, strict=True)
    }
    ordered = sorted(found.values(), key=lambda pair: pair[0])
    return np.array([seconds for seconds, _ in ordered]), [event for _, event in ordered]


def _misfit(onsets: Floats, syllables: Floats) -> float:
    """Seconds between syllables and notes. Both ways, or the busiest part would always win."""
    to_notes = abs(onsets[nearest_index(onsets, syllables)] - syllables)
    to_words = abs(syllables[nearest_index(syllables, onsets)] - onsets)
    return float(4 * np.minimum(to_notes, 0.25).mean() + np.minimum(to_words, 0.25).mean())


def _underlay(syllables: list[Sung], events: list[Event]) -> None:
    """Of one verse. Syllables that fall on one note share it."""
    opens_word = True
    for at, (syllable, event) in enumerate(zip(syllables, events, strict=True)):
        text, ends = syllable.text, syllable.ends_word or at == len(events) - 1
        verses = {each.verse: each for each in event.syllables}
        if before := verses.get(syllable.verse):
            text = before.text + " " * opens_word + text
            opens_word = before.place in ("single", "begin")
        place = (("middle", "end"), ("begin", "single"))[opens_word][ends]
        verses[syllable.verse] = Syllable(text, place, ends and syllable.held, syllable.verse)
        event.syllables = tuple(verses[verse] for verse in sorted(verses))
        opens_word = ends


def instrument_marks(performance: Performance, plan: PartPlan) -> list[Direction]:
    """Over the first note of another instrument or technique. Of several there, the last counts."""
    changes = [each for each in performance.instrument_changes if each.part == plan.part]
    if not changes:
        return []
    struck = np.maximum.accumulate(performance.onsets[plan.notes.index])
    marks = {}
    for seconds, _, instrument, technique in changes:
        if (note := struck.searchsorted(seconds - SPAN_SECONDS)) < len(struck):
            tick, text = int(plan.notes.start[note]), technique or one_line(name_of(instrument))
            marks[tick, not technique] = (
                Direction(tick, 0, Mark.WORDS, text)
                if technique
                else Direction(tick, 0, Mark.INSTRUMENT, text, instrument.program)
            )
    return list(marks.values())


def rehearsal_marks(markers: tuple[Text, ...], rhythm: Rhythm, score: Score) -> list[Direction]:
    """Each marker at the nearest bar line. Those that meet there are joined."""
    if not markers:
        return []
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
