"""Drums that only their track's name shows, kits on several tracks, and recorded metronomes."""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np

from rhythmtx.core.arrays import Ints
from rhythmtx.core.drum_kit import KIT_PROGRAMS, looks_like_a_kit
from rhythmtx.core.performance import Instrument, Performance
from rhythmtx.core.settings import Settings
from rhythmtx.players.parts import (
    among_parts,
    channel_of,
    drop,
    is_sequenced,
    join,
    notes_by_part,
    with_notice,
)

_DRUM_WORD = (
    r"(?:e-?)?drums?(?: ?(?:kit|set))?|kit|perc(?:ussions?)?|(?:bass|kick|snare) ?drum|kick|snare"
    r"|(?:hi[ -]?)?hats?|toms|cymbals?|schlagzeug|batterie|batt?er[ií]a|ударные|барабаны"
    r"|ドラムス?|鼓|架子鼓"
)
_MENTIONS_DRUMS = rf"(?i)(?<![^\W\d_])(?:{_DRUM_WORD})(?![^\W\d_])"
_ONLY_DRUMS = rf"(?i)[\W\d_]*(?:{_DRUM_WORD})[\W\d_]*"
_NAMES_A_CLICK = re.compile(r"[\W\d_]*(click|metronome?)( ?track)?[\W\d_]*", re.I)
# Sticks, GM2's metronome, side stick, cowbell, claves and wood blocks.
_CLICK_KEYS = (31, 32, 33, 34, 37, 56, 75, 76, 77)
_CYMBALS = (22, 26, 42, 44, 46, 51)


def find_named_drums(performance: Performance) -> Performance:
    """A name such as "Drums" is enough. "Drum and bass" or "Steel drums" needs a kit's keys too."""
    instruments = list(performance.instruments)
    for part, instrument in enumerate(instruments):
        name = instrument.name
        if name and not instrument.drums and re.search(_MENTIONS_DRUMS, name):
            plain = re.fullmatch(_ONLY_DRUMS, name) and instrument.program in KIT_PROGRAMS
            if plain or _is_a_beat(performance.pitches[performance.parts == part]):
                instruments[part] = replace(instrument, drums=True)
    return replace(performance, instruments=tuple(instruments))


def _is_a_beat(pitches: Ints) -> bool:
    """A bass line lies on a kit's keys too, but has more of them and seldom the cymbals'."""
    few = len(np.unique(pitches)) <= 3
    return looks_like_a_kit(pitches) and bool(few or np.isin(pitches, _CYMBALS).mean() > 0.25)


def join_kits(performance: Performance) -> Performance:
    """Drum parts of one port are one drummer's, unless they play the same drums."""
    if sum(instrument.drums for instrument in performance.instruments) < 2:
        return performance
    ports = defaultdict(list)
    notes = notes_by_part(performance)
    for part, instrument in enumerate(performance.instruments):
        if instrument.drums:
            ports[channel_of(performance, notes[part]).port].append(part)
    kits = []
    for parts in ports.values():
        keys = np.concatenate([np.unique(performance.pitches[notes[part]]) for part in parts])
        if len(parts) > 1 and len(np.unique(keys)) == len(keys):
            kits.append((parts, replace(performance.instruments[parts[0]], name="")))
    return join(performance, kits)


def leave_out_metronomes(performance: Performance, settings: Settings) -> Performance:
    """A sequencer's click is no player, unless it is alone or the user chose it."""
    if len(performance.instruments) < 2 or settings.channels or settings.tracks:
        return performance
    clicks = [
        notes
        for instrument, notes in zip(
            performance.instruments, notes_by_part(performance), strict=True
        )
        if _is_metronome(performance, instrument, notes)
    ]
    if not clicks or len(clicks) == len(performance.instruments):
        return performance
    notes = np.concatenate(clicks)
    number = channel_of(performance, notes).number + 1
    whose = among_parts(performance, notes)
    notice = f"left out the metronome{whose}; --channel {number} chooses it"
    performance = join(drop(performance, notes, ["metronome"] * len(notes), notes), [])
    return with_notice(performance, notice)


def _is_metronome(performance: Performance, instrument: Instrument, notes: Ints) -> bool:
    keys = np.unique(performance.pitches[notes])
    if len(keys) > 2 or len(notes) < 4 or performance.click is None:
        return False
    if _NAMES_A_CLICK.fullmatch(instrument.name):
        return True
    if not instrument.drums or not np.isin(keys, _CLICK_KEYS).all():
        return False
    quarters = performance.click.tempo_map.to_quarters(performance.onsets[notes])
    steps = np.diff(quarters)
    even = (np.abs(steps - np.median(steps)) < 0.02).mean() > 0.9 and np.median(steps) < 1.6
    return bool(even and is_sequenced(performance, notes))
