"""Keys that were sent twice, by a layered patch or a MIDI loop."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from rhythmtx.core.arrays import Floats, Ints
from rhythmtx.core.instruments import BASS_PROGRAMS, is_keyboard
from rhythmtx.core.performance import Instrument, Performance
from rhythmtx.inference.windows import nearest_index
from rhythmtx.players.parts import (
    among_parts,
    channel_of,
    drop,
    is_sequenced,
    join,
    notes_by_part,
    part_name,
    previous_on_key,
    with_notice,
)

_FEWEST = 6  # notes that show a habit
_MOST_PARTS = 64  # every pair is compared, and no keyboard's file has more
_NEARLY_ALL = 0.9
_LAYER_LAG = 0.025  # seconds: a long chord sent twice down a MIDI cable
_STEADY_LAG = 0.0055  # seconds; two players differ by several times this
_CABLE_LAG = 0.003  # seconds: a few messages; any more was put there by someone
_LOOP_LAG = 0.05  # seconds: once through a DAW
_FLAM = 0.025  # seconds; a drummer's two strokes are further apart
_LOOPED_SHARE = 0.2  # of a part's notes, the echoes included


def undo_layers(performance: Performance) -> Performance:
    """A part that repeats another's keys, as no second player could, joins it unwritten."""
    while 1 < len(performance.instruments) <= _MOST_PARTS and (layer := _find_layer(performance)):
        main, second, doubles, originals = layer
        notice = (
            f"{part_name(performance, doubles)} is a sound layered on "
            f"{part_name(performance, originals)}: wrote {len(doubles)} notes once, not twice"
        )
        performance = drop(performance, doubles, ["layered sound"] * len(doubles), originals)
        performance = join(performance, [([main, second], performance.instruments[main])])
        performance = with_notice(performance, notice)
    return performance


def _find_layer(performance: Performance) -> tuple[int, int, Ints, Ints] | None:
    """(the part to keep, the other, its notes that are doubles, the notes that they double)."""
    instruments, notes = performance.instruments, notes_by_part(performance)
    ranked = sorted(
        (part for part, each in enumerate(notes) if len(each) >= _FEWEST),
        key=lambda part: (not is_keyboard(instruments[part]), -len(notes[part])),
    )
    tracks = [channel_of(performance, each).track for each in notes]
    for main, second in combinations(ranked, 2):
        one_track = tracks[main] == tracks[second]
        for shift in _possible_shifts(instruments[main], instruments[second], one_track):
            doubles, originals = _twins(performance, notes[second], notes[main], shift)
            if (
                len(doubles) >= _NEARLY_ALL * min(len(notes[main]), len(notes[second]))
                and _fills_its_zone(performance, notes[main], originals)
                and _fills_its_zone(performance, notes[second], doubles)
                and _are_one_touch(performance, doubles, originals)
                and not _is_a_copy(performance, doubles, originals, one_track)
            ):
                return main, second, doubles, originals
    return None


def _possible_shifts(one: Instrument, other: Instrument, one_track: bool) -> tuple[int, ...]:
    """Semitones at which `other` might be a layer of `one`. A name of its own makes it a part."""
    if one.drums != other.drums or other.name not in ("", one.name):
        return ()
    if one_track and _are_keys_and_more(one, other) and other.program not in BASS_PROGRAMS:
        return 0, 12, -12
    return (0,)


def _are_keys_and_more(one: Instrument, other: Instrument) -> bool:
    return is_keyboard(one) and one.program != other.program


def _fills_its_zone(performance: Performance, notes: Ints, twins: Ints) -> bool:
    """A layer sounds whenever a key of its range does. A second player also rests."""
    pitches, zone = performance.pitches[notes], performance.pitches[twins]
    return bool(
        len(twins) >= _NEARLY_ALL * ((pitches >= zone.min()) & (pitches <= zone.max())).sum()
    )


def _is_a_copy(performance: Performance, doubles: Ints, originals: Ints, one_track: bool) -> bool:
    """Whether an arranger gave the notes to a second player, who must then keep them."""
    one, other = (performance.instruments[performance.parts[at[0]]] for at in (originals, doubles))
    lags = performance.onsets[doubles] - performance.onsets[originals]
    delayed = abs(float(np.median(lags))) > _CABLE_LAG
    if not is_sequenced(performance, np.sort(originals)):
        return bool(delayed and not one_track and one.program != other.program)
    # What was played on a layered sound and then quantized still has a hand's velocities.
    played = len(np.unique(performance.velocities[originals])) > 3
    same_keys = performance.pitches[doubles[0]] == performance.pitches[originals[0]]
    return not (one_track and _are_keys_and_more(one, other) and played and same_keys) or delayed


def _twins(performance: Performance, notes: Ints, others: Ints, shift: int) -> tuple[Ints, Ints]:
    """Those of `notes` that begin with one of `others`, `shift` lower; and those others."""
    stride = np.ptp(performance.onsets) + 1  # so that one number orders by pitch and then time
    theirs = performance.pitches[others] * stride + performance.onsets[others]
    ours = (performance.pitches[notes] - shift) * stride + performance.onsets[notes]
    order = np.argsort(theirs)
    nearest = order[nearest_index(theirs[order], ours)]
    close = np.abs(theirs[nearest] - ours) <= _LAYER_LAG
    return notes[close], others[nearest[close]]


def _are_one_touch(performance: Performance, doubles: Ints, originals: Ints) -> bool:
    """Whether lag and loudness agree too well for two players."""
    ours, theirs = performance.velocities[doubles], performance.velocities[originals]
    if np.ptp(ours) and np.ptp(theirs):
        if np.corrcoef(ours, theirs)[0, 1] < _NEARLY_ALL:
            return False
        if (ours == theirs).all() and _is_steady(
            performance.onsets[doubles] - performance.onsets[originals], 2 * _STEADY_LAG
        ):
            return True
    return _is_steady(performance.onsets[doubles] - performance.onsets[originals], _STEADY_LAG)


def _is_steady(lags: Floats, tolerance: float) -> bool:
    return bool((np.abs(lags - np.median(lags)) <= tolerance).mean() >= _NEARLY_ALL)


def undo_loops(performance: Performance) -> Performance:
    """Where a part keeps striking keys that have only just gone down, the first press stands."""
    onsets, parts, velocities = performance.onsets, performance.parts, performance.velocities
    # Two staves of an organ may well strike one pitch.
    staves = 0 if performance.hands is None else performance.hands + 1
    previous = previous_on_key((parts * 4 + staves) * 128 + performance.pitches)
    lags = onsets - onsets[previous]
    echoes = (previous >= 0) & (lags <= _LOOP_LAG)
    if echoes.sum() < _FEWEST:
        return performance
    drums = np.array([instrument.drums for instrument in performance.instruments])[parts]
    # A key that is struck again for real has come up in between, and some time before.
    lifted = (performance.offsets[previous] <= onsets) & (lags > _FLAM)
    echoes &= np.where(drums, (lags <= _FLAM) & (velocities == velocities[previous]), ~lifted)
    counts = np.bincount(parts, echoes)
    echoes &= (counts >= np.maximum(_FEWEST, _LOOPED_SHARE * np.bincount(parts)))[parts]
    if not echoes.any():
        return performance
    doubles = np.flatnonzero(echoes)
    offsets = performance.offsets.copy()
    for double in doubles[::-1].tolist():  # some recorders end the first press at its echo
        if not offsets[previous[double]] > onsets[double]:
            offsets[previous[double]] = offsets[double]
    whose = among_parts(performance, doubles)
    notice = f"{len(doubles)} notes{whose} were sent twice, as by a MIDI loop: wrote each once"
    performance = replace(performance, offsets=offsets)
    performance = drop(performance, doubles, ["sent twice"] * len(doubles), previous[doubles])
    return with_notice(performance, notice)
