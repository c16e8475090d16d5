"""Lengths in a file that is already quantized, where they are exact too."""

from bisect import bisect_left
from collections import Counter
from itertools import pairwise

from rhythmtx.notation.draft import Chord, Note, Slice

_MOST = 0.9
_DIVISIONS = (4, 6, 16, 12, 5, 7, *range(9, 33))  # of a quarter, the likeliest first


def exact_ends(slices: list[Slice], resolution: int, tolerance: float) -> dict[Note, int] | None:
    """Each note's end, if releases lie on the grid to within `tolerance` ticks; else None.

    Sequencers also cut every note short by a fixed share or a few ticks. That is touch, not rests.
    """
    starts = [notes[0].start for notes in slices]
    gaps = [after - start for start, after in pairwise(starts)]
    shortest_rest = min([resolution // 8, *gaps])
    ends = {}
    shares: Counter[float] = Counter()
    count = 0
    for note in (note for notes in slices for note in notes if note.release > note.start):
        count += 1
        following = bisect_left(starts, note.release - tolerance)
        after = starts[following] if following < len(starts) else None
        end = _simplest_near(note.release, tolerance, resolution)
        if after is not None and after > note.start and after - note.release <= tolerance:
            ends[note] = after
        elif end is not None and end > note.start:
            if after is not None and after - end < shortest_rest:
                continue
            ends[note] = end
            if after is not None:
                shares[(end - note.start) / (after - note.start)] += 1
    gated = any(share > 2 / 3 and times >= max(4, 0.7 * count) for share, times in shares.items())
    return ends if count and len(ends) >= _MOST * count and not gated else None


def _simplest_near(position: float, tolerance: float, resolution: int) -> int | None:
    for step in (resolution // parts for parts in _DIVISIONS if resolution % parts == 0):
        nearest = step * round(position / step)
        if abs(position - nearest) <= tolerance:
            return nearest
    return None


def with_exact_ends(chords: list[Chord], ends: dict[Note, int]) -> list[Chord]:
    """Regroup inferred chords by their notes' exact ends, where those are known."""
    groups: dict[tuple[int, int], list[Note]] = {}
    for chord in chords:
        for note in chord.notes:
            groups.setdefault((chord.start, ends.get(note, chord.end)), []).append(note)
    return [
        Chord(start, end, sorted(notes, key=lambda note: note.pitch))
        for (start, end), notes in groups.items()
    ]
