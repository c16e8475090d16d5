"""Notes that were never meant: found always, and dropped on request."""

from collections import Counter
from dataclasses import replace

import numpy as np

from rhythmtx.core.arrays import Bools, Ints
from rhythmtx.core.performance import Origin, Performance
from rhythmtx.players import parts
from rhythmtx.players.false_notes import false_notes
from rhythmtx.players.slips import brushed_keys, keyswitches, passing_fingerings

_SPLIT = "split note"


def clean(performance: Performance, drop: bool) -> Performance:
    """Without those notes if `drop`, and otherwise with them marked as suspect."""
    if performance.origin is Origin.AUDIO_LINE:  # these were settled from the sound
        return performance
    causes = np.full(len(performance), "", dtype=object)
    for instrument, notes in zip(
        performance.instruments, parts.notes_by_part(performance), strict=True
    ):
        if not instrument.drums and len(notes) > 2:  # a drummer's softest strokes are meant
            _find_causes(performance, notes, causes)
    unmeant: Bools = causes != ""
    if not unmeant.any():
        return performance
    counts = Counter(causes[unmeant].tolist())
    kinds = ", ".join(f"{n} {cause}{_plural(cause) * (n > 1)}" for cause, n in counts.most_common())
    whose = parts.among_parts(performance, np.flatnonzero(unmeant))
    if not drop:
        notice = f"some notes{whose} seem unmeant ({kinds}); --clean drops them"
        return parts.with_notice(replace(performance, suspect=unmeant), notice)
    performance = _mend_splits(performance, causes)
    performance = parts.drop(performance, np.flatnonzero(unmeant), causes[unmeant].tolist())
    return parts.with_notice(performance, f"dropped {kinds}{whose}")


def _plural(cause: str) -> str:
    return "es" if cause.endswith("ch") else "s"


def _find_causes(performance: Performance, notes: Ints, causes: np.ndarray) -> None:
    """Fill in `causes` for one part, which keeps at least one note."""
    for cause, finder in (
        ("keyswitch", keyswitches),
        ("brushed key", brushed_keys),
        ("passing fingering", passing_fingerings),
    ):
        found = finder(performance, notes)
        if not found.all():
            causes[notes[found]] = cause
            notes = notes[~found]
    ghosts, splits = false_notes(performance, notes)
    if not (ghosts | splits).all():
        causes[notes[ghosts]], causes[notes[splits]] = "ghost note", _SPLIT


def _mend_splits(performance: Performance, causes: np.ndarray) -> Performance:
    """A note lasts through the pieces that were split from it."""
    previous = parts.previous_on_key(performance.parts * 128 + performance.pitches)
    offsets = performance.offsets.copy()
    for piece in np.flatnonzero(causes == _SPLIT)[::-1].tolist():
        offsets[previous[piece]] = offsets[piece]
    return replace(performance, offsets=offsets)
