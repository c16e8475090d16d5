"""Keys that were sent twice, by a layered patch or a MIDI loop."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from rhythmtx.core.arrays import Floats, Ints
from rhythmtx.core.instruments import is_keyboard
from rhythmtx.core.performance import Performance
from rhythmtx.inference.windows import nearest_index
from rhythmtx.players.parts import (
    channel_of,
    drop,
    is_sequenced,
    join,
    notes_by_part,
    previous_on_key,
    with_notice,
)

_FEWEST = 6  # notes that show a habit
_MOST_PARTS = 64  # every pair is compared, and no keyboard's file has more
_NEARLY_ALL = 0.9
_LAYER_LAG = 0.025  # seconds: a long chord sent twice down a MIDI cable
_STEADY_LAG = 0.0055  # seconds; two players differ by several times this
_LOOP_LAG = 0.05  # seconds: once through a DAW
_FLAM = 0.025  # seconds; a drummer's two strokes are further apart
_LOOPED_SHARE = 0.2  # of a part's notes, the echoes included
_BASS_PROGRAMS = range(32, 40)


def undo_layers(performance: Performance) -> Performance:
    """A part that repeats another's keys, as no second player could, joins it unwritten."""
    while 1 < len(performance.instruments) <= _MOST_PARTS and (layer := _find_layer(performance)):
        main, second, doubles, originals = layer
        performance = drop(performance, doubles, ["layered sound"] * len(doubles), originals)
        performance = join(performance, [([main, second], performance.instruments[main])])
        performance = with_notice(
            performance, "a layered sound sends each key twice: wrote each once"
        )
    return performance


def _find_layer(performance: Performance) -> tuple[int, int, Ints, Ints] | None:
    """(the part to keep, the other, its notes that are doubles, the notes that they double)."""
    instruments, notes = performance.instruments, notes_by_part(performance)
    ranked = sorted(
        (part for part, each in enumerate(notes) if len(each) >= _FEWEST),
        key=lambda part: (not is_keyboard(instruments[part]), -len(notes[part])),
    )
    for main, second in combinations(ranked, 2):
        for shift in _possible_shifts(performance, notes[main], notes[second]):
            doubles, originals = _twins(performance, notes[second], notes[main], shift)
            if len(doubles) >= _NEARLY_ALL * min(len(notes[main]), len(notes[second])) and (
                _are_one_touch(performance, doubles, originals)
            ):
                return main, second, doubles, originals
    return None


def _possible_shifts(performance: Performance, main: Ints, second: Ints) -> tuple[int, ...]:
    """Semitones at which `second` might be a layer of `main`, and not a part copied from it."""
    one, other = (performance.instruments[performance.parts[notes[0]]] for notes in (main, second))
    if one.drums != other.drums:
        return ()
    one_track = channel_of(performance, main).track == channel_of(performance, second).track
    keys_and_more = is_keyboard(one) and one.program != other.program
    if one.name and other.name and one.name != other.name and not keys_and_more:
        return ()
    if is_sequenced(performance, main):
        varied = len(np.unique(performance.velocities[main])) > 3
        return (0,) if one_track and keys_and_more and varied else ()
    if one_track and keys_and_more and other.program not in _BASS_PROGRAMS:
        return 0, 12, -12
    return (0,)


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
    previous = previous_on_key(parts * 128 + performance.pitches)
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
    performance = replace(performance, offsets=offsets)
    performance = drop(performance, doubles, ["sent twice"] * len(doubles), previous[doubles])
    return with_notice(
        performance, f"{len(doubles)} notes were sent twice, as by a MIDI loop: wrote each once"
    )
