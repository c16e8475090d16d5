"""Says in words what an edit is, and what it did to the score."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Hashable, Sequence
from fractions import Fraction

import numpy as np

from rhythmtx.core.result import Result
from rhythmtx.core.score import Mark
from rhythmtx.corrections.edits import Edit, Kind
from rhythmtx.corrections.writing import entry_values
from rhythmtx.review.state import sound_name

_WORDS = {
    Kind.CUT: "Cut until {end:.1f} s",
    Kind.FERMATA: "A fermata",
    Kind.BAR: "A bar starts",
    Kind.METRE: "{time-signature} from here",
    Kind.SCALE: "Values × {factor}",
    Kind.KEY: "{key} from here",
    Kind.CHORD: "Chord {symbol}",
    Kind.DROP: "{pitch} dropped",
    Kind.PLACE: "{pitch} at place {place}",
    Kind.LENGTH: "{pitch} lasts {length}",
    Kind.STAFF: "{pitch} on staff {staff}",
    Kind.SPELLING: "{pitch} spelt {spelling}",
    Kind.STRING: "{pitch} on string {string}",
}
_FEWEST_INTERVALS = 4  # that tell of a new scale rather than of a few new values
_MOST_NAMED = 3


def words_for(edit: Edit, drum: bool = False) -> str:
    pitch = "A note" if edit.pitch is None else sound_name(edit.pitch, drum)
    values = entry_values(edit) | {"pitch": pitch}
    if edit.kind is Kind.READING:
        tempo = f", {values['tempo']:g} bpm" if "tempo" in values else ""
        return f"Read as {values.get('time-signature', 'chosen')}{tempo}"
    if edit.kind is Kind.BAR and (edit.end is not None or edit.value):
        return f"One bar of {edit.value}" if edit.value else "One whole bar"
    if edit.kind is Kind.MELODY:
        return f"{pitch} is {'melody' if edit.value else 'accompaniment'}"
    return _WORDS[edit.kind].format_map(values)


def removal_news(edits: Sequence[Edit]) -> str:
    if len(edits) > _MOST_NAMED:
        return f"Removed {len(edits)} older corrections that this contradicts."
    named = " and ".join(f"“{words_for(edit)}” at {edit.start:.1f} s" for edit in edits)
    return f"Removed {named}, which this contradicts."


class Shown:
    """What each bar of a result shows, whatever the bar's number or the score's resolution."""

    def __init__(self, result: Result) -> None:
        self._result = result
        self._bars = _contents(result)

    def changed_since(self, before: "Shown") -> list[int]:
        """Indices of bars."""
        known = set(before._bars)
        return [at for at, contents in enumerate(self._bars) if contents not in known]

    def news_since(self, before: "Shown", changed: list[int]) -> str:
        if changed:
            return f"{len(changed)} bar{'s' * (len(changed) > 1)} changed."
        if self._bars == before._bars:
            return "The score is the same."
        return f"The score has {len(self._bars)} bars, where it had {len(before._bars)}."

    def rescaled_since(self, before: "Shown", changed: list[int]) -> str:
        """A sentence if most intervals of the changed bars grew or shrank by one factor."""
        old, new = before._result, self._result
        _, was, now = np.intersect1d(old.performance.ids, new.performance.ids, return_indices=True)
        earlier, later = np.diff(old.rhythm.quarters[was]), np.diff(new.rhythm.quarters[now])
        numbers = new.score.bar_numbers[now[:-1]]
        counted = (earlier > 0) & (later > 0) & np.isin(numbers - new.score.bars[0].number, changed)
        ratios = (later[counted] / earlier[counted]).round(3)
        for ratio, count in Counter(ratios.tolist()).most_common(1):
            if ratio != 1 and count >= max(_FEWEST_INTERVALS, len(ratios) / 2):
                first = max(numbers[counted][ratios == ratio].min(), 1)
                factor = Fraction(ratio).limit_denominator(12)
                return f"Note values changed too: × {factor} from bar {first}."
        return ""


def _contents(result: Result) -> list[Hashable]:
    """Not hashes of them: Python gives one flat and two flats the same."""
    score, ids = result.score, result.performance.ids.tolist()
    quarter, stops = score.resolution, [bar.stop for bar in score.bars[:-1]]
    held: list[list[Hashable]] = [
        [bar.metre, key, round(score.tempos.get(at, 0))]
        for at, (bar, key) in enumerate(zip(score.bars, score.keys, strict=True))
    ]
    for part in score.parts:
        for contents, voices in zip(held, part.voices, strict=True):
            for voice in voices:
                contents.append(voice.staff)
                for event in voice.events:
                    contents += (event.figure.length / quarter, event.fermata, event.ornament)
                    contents += (event.staccato, event.opens_slur, event.closes_slur, event.slash)
                    contents += (event.accent, event.roll)
                    for head in event.heads:
                        contents += (ids[head.note], head.spelling, head.accidental, head.string)
        marks = [(each.tick, each.value) for each in part.directions if each.mark is not Mark.TEMPO]
        for tick, mark in (*marks, *part.symbols):
            at = bisect_right(stops, tick)
            held[at].append(((tick - score.bars[at].downbeat) / quarter, mark))
    return list(map(tuple, held))
