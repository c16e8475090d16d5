"""A MIDI file's time: its division, tempos and time signatures."""

from collections.abc import Iterable
from fractions import Fraction

import mido
import numpy as np
from numpy.typing import ArrayLike

from rhythmtx.core.arrays import Floats
from rhythmtx.core.metre import COMMON_TIME, Metre, MetreChanges
from rhythmtx.core.performance import Click
from rhythmtx.core.timeline import TempoMap
from rhythmtx.readers.midi_repair import MidiTracks, Track

_DEFAULT_QUARTER = 500_000  # microseconds
_FRAME_RATES = {24: 24.0, 25: 25.0, 29: 30 / 1.001, 30: 30.0}
_SEQUENTIAL = 2  # the format in which each track is a piece of its own


class Clock:
    """`tracks` all count their ticks from the file's start. SMPTE time has no `click`."""

    def __init__(self, midi: MidiTracks) -> None:
        division = midi.division % 0x10000 if midi.division < 0 else midi.division
        frames, ticks = 256 - (division >> 8), division & 0xFF
        self._ticks_a_second = _FRAME_RATES.get(frames, 0) * ticks
        resolution = 1 if self._ticks_a_second else division
        sequential = midi.format == _SEQUENTIAL
        self.tracks = [_end_to_end(midi.tracks, resolution)] if sequential else midi.tracks
        self.click = None if self._ticks_a_second else _click(self.tracks, resolution)
        overflows = f"the time division is too large for its field; read it as {division} ticks"
        self.repairs = [overflows] if resolution >= 0x8000 else []

    def seconds(self, ticks: ArrayLike) -> Floats:
        if self.click:
            return self.click.tempo_map.to_seconds(np.divide(ticks, self.click.resolution))
        return np.asarray(np.divide(ticks, self._ticks_a_second))


def _events(tracks: Iterable[Track], *kinds: str) -> Track:
    """Meta events of these kinds, in time order and then in the file's order."""
    found = [event for track in tracks for event in track if event[1].type in kinds]
    return sorted(found, key=lambda event: event[0])


def _metre(signature: mido.MetaMessage) -> Metre:
    return Metre(signature.numerator, signature.denominator)


def _end_to_end(pieces: list[Track], resolution: int) -> Track:
    """One after another, each from a bar line."""
    joined: Track = []
    start, metre = 0, COMMON_TIME
    for track in pieces:
        joined += ((start + tick, message) for tick, message in track)
        since = 0
        if signatures := _events([track], "time_signature"):
            since, metre = signatures[-1][0], _metre(signatures[-1][1])
        end = track[-1][0]
        start += end + int((since - end) % (metre.bar * resolution))
    return joined


def _click(tracks: list[Track], resolution: int) -> Click:
    timing = [_events(tracks, "set_tempo", "time_signature")]
    # Of several events on one tick the last holds, as it does in a player.
    tempos = {0: _DEFAULT_QUARTER}
    tempos.update((tick, meta.tempo) for tick, meta in _events(timing, "set_tempo"))
    quarters = np.array([*tempos, max(tempos) + resolution]) / resolution
    spans = np.diff(quarters) * np.array(list(tempos.values())) / 1e6
    tempo_map = TempoMap(quarters, np.concatenate([[0.0], np.cumsum(spans)]))
    return Click(tempo_map, _metres(timing, resolution), resolution)


def _metres(tracks: list[Track], resolution: int) -> MetreChanges:
    stated = {Fraction(0): COMMON_TIME}
    for tick, signature in _events(tracks, "time_signature"):
        # Sequencers stamp these a tick or two off the bar line; no bar is finer than a 32nd.
        stated[Fraction(round(8 * tick / resolution), 8)] = _metre(signature)
    changes: list[tuple[Fraction, Metre]] = []
    for position, metre in stated.items():
        if not changes or metre != changes[-1][1] or (position - changes[-1][0]) % metre.bar:
            changes.append((position, metre))
    return tuple(changes)
