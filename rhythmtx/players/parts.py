"""What the steps of this stage share: looking at parts, joining them and dropping notes."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from rhythmtx.core.arrays import Bools, Floats, Ints
from rhythmtx.core.chords import GAP_SECONDS
from rhythmtx.core.instruments import is_keyboard, name_of
from rhythmtx.core.performance import Dropped, Instrument, Pedal, Performance, Sung
from rhythmtx.core.quantized import exact_ticks
from rhythmtx.core.recording import Channel
from rhythmtx.core.settings import Settings

_COARSEST_STEPS = 12  # a quarter; a part begins on a sixteenth or a triplet
_LEGATO = 0.1  # seconds by which a note of one line may run into the next


def notes_by_part(performance: Performance) -> list[Ints]:
    """Each part's notes, ascending."""
    order = np.argsort(performance.parts, kind="stable")
    counts = np.bincount(performance.parts, minlength=len(performance.instruments))
    return np.split(order, np.cumsum(counts)[:-1])


def channel_of(performance: Performance, notes: Ints) -> Channel:
    """Where the first of these notes was sent. Without MIDI, each part counts as a track."""
    if performance.recording is None:
        return Channel(int(performance.parts[notes[0]]), 0, 0)
    recording = performance.recording
    return recording.channels[int(recording.sent_on[performance.ids[notes[0]]])]


def share_accompanied(performance: Performance, notes: Ints) -> float:
    """The share of these notes that begin with the one before, or while it is still held."""
    onsets, offsets = performance.onsets[notes], performance.offsets[notes]
    together = (np.diff(onsets) <= GAP_SECONDS) | (offsets[:-1] - onsets[1:] > _LEGATO)
    return float(together.sum() / max(len(notes), 1))


def is_sequenced(performance: Performance, notes: Ints) -> bool:
    """Whether the notes lie on the file's grid, so that their timing shows no hand.

    A sequencer may delay a whole track by a few ticks.
    """
    if performance.click is None:
        return False
    part, beat = performance.keep(notes), performance.click.tempo_map
    quarters = beat.to_quarters(part.onsets)
    delay = quarters[0] - round(_COARSEST_STEPS * quarters[0]) / _COARSEST_STEPS
    undelayed = replace(part, onsets=beat.to_seconds(quarters - delay))
    return any(exact_ticks(each, Settings()) is not None for each in (part, undelayed))


def previous_on_key(pitches: Ints) -> Ints:
    """(notes,) the index of the last note of the same pitch, or -1."""
    order = np.argsort(pitches, kind="stable")
    previous = np.full(len(pitches), -1)
    previous[order[1:]] = np.where(np.diff(pitches[order]) == 0, order[:-1], -1)
    return previous


def pairs_within(onsets: Floats, starts: Floats, stops: Floats) -> tuple[Ints, Ints]:
    """Indices (span, note) of the notes that begin in each span: at most 32, against clusters."""
    first = np.searchsorted(onsets, starts)
    counts = np.clip(np.searchsorted(onsets, stops, side="right") - first, 0, 32)
    spans = np.repeat(np.arange(len(starts)), counts)
    return spans, first[spans] + np.arange(len(spans)) - (np.cumsum(counts) - counts)[spans]


def with_notice(performance: Performance, notice: str) -> Performance:
    return replace(performance, warnings=tuple(dict.fromkeys((*performance.warnings, notice))))


def part_name(performance: Performance, notes: Ints) -> str:
    """The part of these notes, as a notice names it: "Strings (track 3, channel 2)"."""
    name = name_of(performance.instruments[performance.parts[notes[0]]])
    if performance.recording is None:
        return name
    track, _, number = channel_of(performance, notes)
    return f"{name} (track {track + 1}, channel {number + 1})"


def among_parts(performance: Performance, notes: Ints) -> str:
    """Such as " of Flute (track 2, channel 1)". Nothing if the take has just one part."""
    if len(performance.instruments) < 2:
        return ""
    parts = performance.parts[notes]
    names = (part_name(performance, notes[parts == part]) for part in np.unique(parts))
    return f" of {', '.join(names)}"


def numbered(word: str, numbers: Iterable[int]) -> str:
    """Such as "channels 2, 3", of numbers that count from 0."""
    distinct = sorted(set(numbers))
    return f"{word}{'s' * (len(distinct) > 1)} {', '.join(str(each + 1) for each in distinct)}"


def join(performance: Performance, groups: Sequence[tuple[list[int], Instrument]]) -> Performance:
    """Each group of parts as one, at the place of its first. Parts with no notes go.

    Its changes of instrument and its expression are those of its busiest part.
    """
    owner = np.arange(len(performance.instruments))
    instruments = list(performance.instruments)
    for parts, instrument in groups:
        owner[parts] = min(parts)
        instruments[min(parts)] = instrument
    kept, parts_of_notes = np.unique(owner[performance.parts], return_inverse=True)
    numbers = dict(zip(kept.tolist(), range(len(kept)), strict=True))
    moved = {old: numbers[new] for old, new in enumerate(owner.tolist()) if new in numbers}
    pedals = (
        each._replace(part=moved[each.part]) for each in performance.pedals if each.part in moved
    )
    counts = np.bincount(performance.parts, minlength=len(owner))
    busiest = {
        moved[old]: old for old in np.argsort(counts, kind="stable").tolist() if old in moved
    }
    changes = (
        each._replace(part=moved[each.part])
        for each in performance.instrument_changes
        if each.part in moved and busiest[moved[each.part]] == each.part
    )
    curves = {
        moved[each.part]: each._replace(part=moved[each.part])
        for each in sorted(performance.expression, key=lambda each: counts[each.part])
        if each.part in moved
    }
    return replace(
        performance,
        parts=parts_of_notes,
        instruments=tuple(instruments[part] for part in kept),
        pedals=_one_foot(pedals),
        sung=_one_singer(performance.sung, moved),
        instrument_changes=tuple(changes),
        expression=tuple(curves.values()),
    )


def _one_singer(sung: Sequence[Sung], moved: dict[int, int]) -> tuple[Sung, ...]:
    """Of parts that become one, the one with most words keeps them."""
    counts = Counter(each.part for each in sung if each.part in moved)
    singers = {moved[old]: old for old, _ in counts.most_common()[::-1] if old is not None}
    return tuple(
        each if each.part is None else each._replace(part=moved.get(each.part))
        for each in sung
        if each.part not in moved or singers[moved[each.part]] == each.part
    )


def _one_foot(pedals: Iterable[Pedal]) -> tuple[Pedal, ...]:
    """A part's presses that overlap are one."""
    presses: list[Pedal] = []
    last: dict[int, int] = {}
    for pedal in pedals:
        at = last.get(pedal.part)
        if at is not None and pedal.down < presses[at].up:
            presses[at] = presses[at]._replace(up=max(pedal.up, presses[at].up))
        else:
            last[pedal.part] = len(presses)
            presses.append(pedal)
    return tuple(presses)


def merge_pitched(performance: Performance) -> Performance:
    """All pitched parts as one: on a keyboard if any is, and else on the busiest instrument."""
    instruments = performance.instruments
    pitched = [part for part, instrument in enumerate(instruments) if not instrument.drums]
    if len(pitched) < 2:
        return performance
    counts = np.bincount(performance.parts)
    main = instruments[
        max(pitched, key=lambda part: (is_keyboard(instruments[part]), counts[part]))
    ]
    if len({instruments[part].name for part in pitched}) > 1:
        main = replace(main, name="")
    merged = join(performance, [(pitched, replace(main, staves=None))])
    return replace(merged, hands=None, instrument_changes=())


def drop(
    performance: Performance, notes: Ints, causes: Sequence[str], originals: Ints | None = None
) -> Performance:
    """Without these notes. MIDI output plays those that have `originals`, or are their own."""
    ids = performance.ids
    doubled = [None] * len(notes) if originals is None else ids[originals].tolist()
    links = zip(ids[notes].tolist(), doubled, strict=True)
    columns = performance.onsets, performance.pitches, performance.velocities
    rows = zip(*(column[notes].tolist() for column in columns), causes, strict=True)
    dropped = (Dropped._make((*row, *link)) for row, link in zip(rows, links, strict=True))
    kept: Bools = np.ones(len(performance), dtype=bool)
    kept[notes] = False
    in_order = sorted((*performance.dropped, *dropped), key=lambda note: note[:2])
    return replace(performance.keep(kept), dropped=tuple(in_order))
