"""One player spread over many channels: MPE controllers and MIDI guitars."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rhythmtx.core.arrays import Bools, Ints
from rhythmtx.core.chords import SPAN_SECONDS
from rhythmtx.core.drum_kit import DRUM_CHANNEL
from rhythmtx.core.instruments import BASS_PROGRAMS, parse_instrument
from rhythmtx.core.performance import Instrument, Performance
from rhythmtx.core.recording import (
    BEND,
    CONTROL,
    DATA_ENTRY,
    PRESSURE,
    PROGRAM,
    REGISTERED_PARAMETER,
    UNREGISTERED_PARAMETER,
    Channel,
    Recording,
)
from rhythmtx.players.parts import (
    channel_of,
    join,
    notes_by_part,
    numbered,
    previous_on_key,
    share_accompanied,
    with_notice,
)

_LOWER_MANAGER, _UPPER_MANAGER = 0, 15
_TIMBRE = 74
_ZONE_PARAMETER = dict(zip(REGISTERED_PARAMETER, (0, 6), strict=True))

_OPEN_STRINGS = ((64, 59, 55, 50, 45, 38, 35), (43, 38, 33, 26, 23))  # with the usual drop to D
_FRETTED_PROGRAMS = range(24, 40)
_FRETS = 26
_FIRST_STRING_CHANNELS = (0, 10)  # where pickups begin: channel 1, or 11 to keep off the drums
_STRING_STEP = 2  # semitones by which the notes of neighbouring strings differ, at least
_SET_UP = 0.02  # seconds before a note in which MPE sends its expression
_FEW = 0.1  # the share of notes that may break a rule
_STRING_CHANGES = 0.15  # of a line's steps; players who take turns change far less often


def join_spread_channels(performance: Performance, instrument: str | None) -> Performance:
    """`instrument` is the one that the user named, if any."""
    if performance.recording is None or len(performance.instruments) < 2:
        return performance
    fretted = (
        instrument is not None and parse_instrument(instrument).programs[0] in _FRETTED_PROGRAMS
    )
    parts = _Parts(performance, performance.recording, fretted)
    found = list(parts.announced_zones())
    found += parts.unannounced({part for group, _ in found for part in group})
    groups = []
    strings = np.zeros(len(performance), dtype=np.int64)
    for group, manager in found:
        for part, string in zip(group, [] if manager else parts.strings(group), strict=False):
            strings[parts.notes[part]] = string
        numbers = numbered("channel", (parts.channels[part].number for part in group))
        performance = with_notice(performance, f"one player is spread over {numbers}: one part")
        groups.append((group, parts.instrument(group, manager)))
    if strings.any():
        performance = replace(performance, strings=strings)
    return join(performance, groups) if groups else performance


def _zones(recording: Recording) -> Iterator[tuple[Channel, range]]:
    """(manager, the zone's channels) for MPE configuration messages, as the notes found them."""
    first_notes = recording.onsets[np.unique(recording.sent_on, return_index=True)[1]]
    last_entry = first_notes.max()
    selected: dict[Channel, dict[int, int]] = defaultdict(dict)
    members: dict[Channel, int] = {}
    for seconds, track, port, data, _ in recording.messages:
        if seconds > last_entry:
            break
        if data[0] not in (CONTROL | _LOWER_MANAGER, CONTROL | _UPPER_MANAGER):
            continue
        manager = Channel(track, port, data[0] & 0x0F)
        if data[1] in _ZONE_PARAMETER:
            selected[manager][data[1]] = data[2]
        elif data[1] in UNREGISTERED_PARAMETER:
            selected[manager].clear()
        elif data[1] == DATA_ENTRY and selected[manager] == _ZONE_PARAMETER:
            members[manager] = min(data[2], 15)
            other = manager._replace(number=15 - manager.number)
            if data[2] and other in members:  # the newer zone takes the channels that both claim
                members[other] = min(members[other], 14 - data[2])
    for manager, count in members.items():
        if count > 0:
            yield manager, range(15 - count, 16) if manager.number else range(count + 1)


class _Parts:
    def __init__(self, performance: Performance, recording: Recording, fretted: bool) -> None:
        self.fretted = fretted
        self.performance = performance
        self.recording = recording
        self.notes = notes_by_part(performance)
        self.channels = [channel_of(performance, notes) for notes in self.notes]
        self.programs: dict[Channel, int] = {}
        self.expression: dict[tuple[Channel, bool], list[float]] = defaultdict(list)
        for seconds, track, port, data, _ in recording.messages:
            kind = data[0] & 0xF0
            if kind == PROGRAM:
                self.programs.setdefault(Channel(track, port, data[0] & 0x0F), data[1])
            elif kind in (BEND, PRESSURE) or (kind == CONTROL and data[1] == _TIMBRE):
                self.expression[Channel(track, port, data[0] & 0x0F), kind == BEND].append(seconds)

    def announced_zones(self) -> Iterator[tuple[list[int], Channel | None]]:
        """A zone holds in its own track. If that has no notes, it holds for the port."""
        taken: set[int] = set()
        for manager, zone in _zones(self.recording):
            by_track = defaultdict(list)
            for part, (track, port, number) in enumerate(self.channels):
                if port == manager.port and number in zone and part not in taken:
                    by_track[track].append(part)
            spread = [group for group in by_track.values() if len(group) > 1]
            if len(by_track.get(manager.track, ())) > 1:
                spread = [by_track[manager.track]]
            for group in spread or [[part for each in by_track.values() for part in each]]:
                if len(group) > 1:
                    taken.update(group)
                    yield group, manager

    def unannounced(self, taken: set[int]) -> Iterator[tuple[list[int], Channel | None]]:
        """Channels of one track, and then whole tracks, that have one sound and play as one."""
        for across_tracks in (False, True):
            candidates = defaultdict(list)
            for part, instrument in enumerate(self.performance.instruments):
                track, port, _ = self.channels[part]
                if part not in taken and not instrument.drums:
                    where = instrument.name if across_tracks else track
                    candidates[where, port, self._sound(part)].append(part)
            for group in candidates.values():
                if self._is_one_player(group):
                    group += self._tenth_channel(group, taken)
                    taken.update(group)
                    yield group, None

    def _sound(self, part: int) -> int:
        """Its program. A guitar may send one for all its strings, on the first's channel."""
        track, port, _ = self.channels[part]
        stated = [self.programs.get(Channel(track, port, number)) for number in range(16)]
        fretted = [program for program in stated if program and program in _FRETTED_PROGRAMS]
        if self.channels[part] not in self.programs and len(fretted) == 1:
            return fretted[0]
        return self.performance.instruments[part].program

    def instrument(self, group: list[int], manager: Channel | None) -> Instrument:
        """MPE sends the program on the zone's manager channel."""
        first = self.channels[group[0]]
        pitched = (self.performance.instruments[part] for part in group)
        instrument = replace(
            min(pitched, key=lambda each: (each.drums, not each.program)), drums=False
        )
        edges = [first._replace(number=number) for number in (_LOWER_MANAGER, _UPPER_MANAGER)]
        others = {self.channels[part] for part in set(range(len(self.channels))) - set(group)}
        for channel in [manager] if manager else edges:
            if channel in self.programs and channel not in others and not instrument.program:
                instrument = replace(instrument, program=self.programs[channel])
        if all(channel.track != first.track for channel in others):
            instrument = replace(instrument, name=self.recording.track_names.get(first.track, ""))
        return instrument

    def _tenth_channel(self, group: list[int], taken: set[int]) -> list[int]:
        """Channel 10 is no drum if it is used like its neighbours."""
        numbers = {self.channels[part].number for part in group}
        tracks = {self.channels[part].track for part in group}
        for part, (track, port, number) in enumerate(self.channels):
            if (
                number == DRUM_CHANNEL
                and part not in {*taken, *group}
                and port == self.channels[group[0]].port
                and (track in tracks or len(tracks) > 1)
                and numbers & {DRUM_CHANNEL - 1, DRUM_CHANNEL + 1}
                and self._is_one_player([*group, part])
                and (self._set_up(part, True).mean() > 0.5 or self._sounds_like(part, group))
            ):
                return [part]
        return []

    def _sounds_like(self, part: int, group: list[int]) -> bool:
        """Whether its notes are about as many and as long as the others'."""
        held = np.nan_to_num(self.performance.offsets - self.performance.onsets)
        usual = np.median(held[self._together(group)])
        most = max(len(self.notes[each]) for each in group)
        return bool(len(self.notes[part]) <= 3 * most and 3 * held[self.notes[part]].mean() > usual)

    def _together(self, group: list[int]) -> Ints:
        return np.sort(np.concatenate([self.notes[part] for part in group]))

    def _is_one_player(self, group: list[int]) -> bool:
        channels = [self.channels[part] for part in group]
        if len({channel.number for channel in channels}) < max(len(group), 2):
            return False
        performance, notes = self.performance, self._together(group)
        chords = sum(
            share_accompanied(performance, self.notes[part]) * len(self.notes[part])
            for part in group
        )
        if chords > _FEW * len(notes) or self._in_unison(notes):
            return False
        one_track = len({channel.track for channel in channels}) == 1
        # Files for an ensemble bend each note too, to tune it, but they choose their sounds.
        bends = one_track and len(group) > 2 and not any(c in self.programs for c in channels)
        set_up = np.concatenate([self._set_up(part, bends) for part in group])
        if set_up.mean() > 1 - _FEW and (len(group) > 2 or one_track) and len(notes) > len(group):
            return True
        if self._fits_strings(group, one_track):
            return True
        return one_track and (self._is_one_line(notes) or self._rotates(notes, len(group)))

    def _set_up(self, part: int, bends: bool) -> Bools:
        """(notes,) whether pressure, timbre or (if `bends`) a bend was sent just for this note."""
        channel, onsets = self.channels[part], self.performance.onsets[self.notes[part]]
        sent = np.sort(self.expression[channel, False] + self.expression[channel, True] * bends)
        before, after = np.searchsorted(sent, [onsets - _SET_UP, onsets + _SET_UP / 4])
        return np.asarray(after > before)

    def _in_unison(self, notes: Ints) -> bool:
        previous = previous_on_key(self.performance.pitches[notes])
        onsets = self.performance.onsets[notes]
        return bool(((previous >= 0) & (onsets - onsets[previous] <= SPAN_SECONDS)).mean() > 0.25)

    def _is_one_line(self, notes: Ints) -> bool:
        changes = np.diff(self.performance.parts[notes]) != 0
        many = len(np.unique(self.performance.parts[notes])) > 2
        often = changes.sum() > 2 and changes.mean() > _STRING_CHANGES * (1 if many else 1.5)
        return bool(often and share_accompanied(self.performance, notes) < _FEW)

    def _rotates(self, notes: Ints, channels: int) -> bool:
        """Whether notes take the channels in turn, whatever their pitch."""
        parts, pitches = self.performance.parts[notes], self.performance.pitches[notes]
        previous = previous_on_key(parts)
        waits = (np.arange(len(notes)) - previous)[previous >= 0]
        if channels < 4 or len(waits) < channels:
            return False
        means = np.bincount(parts, pitches) / np.maximum(np.bincount(parts), 1)
        by_register = means[parts].var() > pitches.var() / 2
        return bool((waits > 0.6 * channels).mean() > 1 - _FEW and not by_register)

    def _fits_strings(self, group: list[int], one_track: bool) -> bool:
        """Whether each channel keeps to one string of a guitar or a bass, in either order."""
        program = self._sound(group[0])
        if self.fretted or program in _FRETTED_PROGRAMS:
            fewest = 3 if one_track else 5
        elif one_track and not program:
            fewest = 5  # four would also fit a choir
        else:
            return False
        if len(group) < fewest:
            return False
        return bool(self._on_strings(group))

    def strings(self, group: list[int]) -> list[int]:
        """Each part's string, from 1 for the highest, if these are a MIDI guitar's channels."""
        program = self._sound(group[0])
        if not (self.fretted or not program or program in _FRETTED_PROGRAMS):
            return []
        # MPE takes its channels in turn, so that they do not rise or fall with the pitch.
        ordered = sorted(group, key=lambda part: self.channels[part].number)
        steps = np.diff([self.performance.pitches[self.notes[part]].mean() for part in ordered])
        by_register = abs(steps.sum()) >= _STRING_STEP * len(steps)
        return self._on_strings(group) if by_register else []

    def _on_strings(self, group: list[int]) -> list[int]:
        """The strings on which each part's notes lie lowest on the neck, or [] if on none."""
        numbers = np.array([self.channels[part].number for part in group])
        pitches = [self.performance.pitches[self.notes[part]] for part in group]
        lowest, highest = np.array([(each.min(), each.max()) for each in pitches]).T
        fits = []
        bass_first = self._sound(group[0]) in BASS_PROGRAMS
        for rank, tuning in enumerate(map(np.array, _OPEN_STRINGS[:: -1 if bass_first else 1])):
            for falling in (True, False):
                order = numbers - numbers.min() if falling else numbers.max() - numbers
                for first in range(len(tuning) - order.max()):
                    frets = lowest - tuning[first + order]
                    if frets.min() >= -1 and (highest - tuning[first + order]).max() <= _FRETS:
                        usual = falling and numbers.min() - first in _FIRST_STRING_CHANNELS
                        cost = rank, frets.min() < 0, not usual, np.ptp(frets), frets.sum()
                        fits.append((cost, (first + order + 1).tolist()))
        return list(min(fits)[1]) if fits else []
