"""Reads a MIDI file as a performance, and keeps the file's other messages beside it."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from rhythmtx.core.arrays import Floats
from rhythmtx.core.drum_kit import DRUM_CHANNEL
from rhythmtx.core.errors import InputError
from rhythmtx.core.metre import COMMON_TIME, Metre, MetreChanges
from rhythmtx.core.performance import Click, Instrument, KeyChange, Pedal, Performance, Text
from rhythmtx.core.recording import (
    END_OF_TRACK,
    KEY_PRESSURE,
    KEY_SIGNATURE,
    META,
    SYSEX,
    TEMPO,
    TIME_SIGNATURE,
    Channel,
    Message,
    Recording,
)
from rhythmtx.core.timeline import TempoMap
from rhythmtx.files.limits import check_length, check_pauses, check_size
from rhythmtx.readers.midi_channels import ChannelSetup, split_by_port
from rhythmtx.readers.midi_notes import UNRELEASED, MidiNote, track_notes
from rhythmtx.readers.midi_repair import RepairedMidi, Track, repair_midi
from rhythmtx.readers.midi_text import karaoke_title, markers, syllables, track_names

_DEFAULT_QUARTER = 500_000  # microseconds
_TIMING = (TEMPO, TIME_SIGNATURE, END_OF_TRACK)


def parse_midi(
    content: bytes, name: str, tracks: Sequence[int] = (), channels: Sequence[int] = ()
) -> Performance:
    """The notes of the chosen `tracks` and `channels`, both counted from 1; by default, all.

    Each channel of each track is an instrument. Drums are left out unless they are chosen or alone.
    """
    check_size(content, name)
    midi = repair_midi(content, name)
    all_tracks = [_end_to_end(midi)] if midi.sequential else midi.tracks
    click = _click(all_tracks, midi.ticks_per_quarter) if midi.ticks_per_quarter else None

    def to_seconds(ticks: ArrayLike) -> Floats:
        if click:
            return click.tempo_map.to_seconds(np.divide(ticks, click.resolution))
        return np.asarray(np.divide(ticks, midi.ticks_per_second or 1))

    warnings = list(midi.repairs)
    notes: dict[Channel, list[MidiNote]] = defaultdict(list)
    messages: list[Message] = []
    faults = {}
    devices: dict[bytes, int] = {}
    for track, whole in enumerate(all_tracks):
        for port, events in split_by_port(whole, devices).items():
            paired, faults[track, port] = track_notes(events)
            for note in paired:
                notes[Channel(track, port, note.channel)].append(note)
            rest = [e for e in events if e[1][0] >= KEY_PRESSURE and e[1][:2] not in _TIMING]
            times = to_seconds([tick for tick, _ in rest]).tolist()
            messages += (Message(at, track, port, e[1]) for at, e in zip(times, rest, strict=True))
    messages.sort(key=lambda message: message.seconds)
    chosen = _choose(sorted(notes), tracks, channels, name, warnings)
    warnings += (fault for track, port, _ in chosen for fault in faults[track, port])

    table = np.array([(*note, part) for part, each in enumerate(chosen) for note in notes[each]])
    columns = table[np.lexsort((table[:, 2], table[:, 0]))].T.copy()
    starts, ends, pitches, velocities, releases, _, parts = columns
    onsets, offsets = to_seconds(starts), np.where(ends == UNRELEASED, np.nan, to_seconds(ends))
    last_tick = max(starts.max(), ends.max())
    end = float(to_seconds(last_tick))
    check_length(name, end, last_tick / click.resolution if click else 0)
    check_pauses(name, onsets, offsets)

    setup = ChannelSetup(messages, list(notes))
    metas = [message for message in messages if message.data[0] == META]
    names = track_names(metas, warnings)
    channels_on = Counter(channel.track for channel in notes)
    first_notes = onsets[np.unique(parts, return_index=True)[1]].tolist()
    instruments = tuple(
        Instrument(
            names.get(channel.track, "") if channels_on[channel.track] == 1 else "",
            setup.program(channel, first),
            setup.is_drums(channel, first),
        )
        for channel, first in zip(chosen, first_notes, strict=True)
    )
    pedals = (
        Pedal(part, *press)
        for part, channel in enumerate(chosen)
        if not instruments[part].drums
        for press in setup.presses(channel, end)
    )
    kept = _without(messages, set(notes) - set(chosen))
    keys = _keys(metas, min(first_notes))
    opening_is_a_part = len(all_tracks) > 1 and 0 in channels_on
    return Performance(
        onsets=onsets,
        offsets=offsets,
        pitches=pitches,
        velocities=velocities,
        parts=parts,
        instruments=instruments,
        click=click,
        key=(keys[0].sharps, keys[0].minor) if keys else None,
        title=karaoke_title(metas) or ("" if opening_is_a_part else names.get(0, "")),
        source=name,
        warnings=tuple(dict.fromkeys(warnings)),
        later_keys=tuple(keys[1:]),
        pedals=tuple(sorted(pedals, key=lambda pedal: pedal.down)),
        lyrics=_lyrics(metas, chosen, channels_on),
        markers=tuple(Text(*marker) for marker in markers(metas)),
        recording=Recording(
            onsets, offsets, pitches, velocities, releases, parts, tuple(chosen), kept
        ),
        recorded_as=np.arange(len(onsets)),
    )


def _events(tracks: Iterable[Track], kind: bytes) -> list[tuple[int, bytes]]:
    """(tick, data) of one kind of meta event, in time order and then in the file's order."""
    found = [(tick, data[2:]) for track in tracks for tick, data in track if data[:2] == kind]
    return sorted(found, key=lambda event: event[0])


def _metre(data: bytes) -> Metre:
    return Metre(data[0], 2 ** data[1])


def _end_to_end(midi: RepairedMidi) -> Track:
    """Format 2's pieces one after another, each from a bar line."""
    joined: Track = []
    start, metre = 0, COMMON_TIME
    for track in midi.tracks:
        joined += ((start + tick, message) for tick, message in track)
        since = 0
        if signatures := _events([track], TIME_SIGNATURE):
            since, metre = signatures[-1][0], _metre(signatures[-1][1])
        end = track[-1][0]
        start += end + int((since - end) % (metre.bar * (midi.ticks_per_quarter or 1)))
    return joined


def _choose(
    playing: list[Channel],
    tracks: Sequence[int],
    channels: Sequence[int],
    name: str,
    warnings: list[str],
) -> list[Channel]:
    if not playing:
        raise InputError(name, "the file has no notes")
    for axis, kind, wanted in ((0, "track", tracks), (2, "channel", channels)):
        present = sorted({channel[axis] + 1 for channel in playing})
        if absent := sorted(set(wanted) - set(present)):
            listed = ", ".join(map(str, present))
            raise InputError(name, f"no notes on {kind} {absent[0]}; {kind}s with notes: {listed}")
        playing = [channel for channel in playing if not wanted or channel[axis] + 1 in wanted]
    pitched_tracks = {each.track for each in playing if each.number != DRUM_CHANNEL}
    if channels or not pitched_tracks:
        return playing
    kept = [
        each
        for each in playing
        if each.number != DRUM_CHANNEL or (tracks and each.track not in pitched_tracks)
    ]
    if len(kept) < len(playing):
        warnings.append("left out the drums on channel 10; --channel 10 chooses them")
    return kept


def _without(messages: list[Message], unchosen: set[Channel]) -> tuple[Message, ...]:
    """All but the controllers of channels whose notes were not chosen."""
    return tuple(
        message
        for message in messages
        if message.data[0] >= SYSEX
        or (message.track, message.port, message.data[0] & 0x0F) not in unchosen
    )


def _click(tracks: list[Track], resolution: int) -> Click:
    # Of several events on one tick the last holds, as it does in a player.
    tempos = {0: _DEFAULT_QUARTER}
    tempos.update((tick, int.from_bytes(data[:3])) for tick, data in _events(tracks, TEMPO))
    quarters = np.array([*tempos, max(tempos) + resolution]) / resolution
    spans = np.diff(quarters) * np.array(list(tempos.values())) / 1e6
    tempo_map = TempoMap(quarters, np.concatenate([[0.0], np.cumsum(spans)]))
    return Click(tempo_map, _metres(tracks, resolution), resolution)


def _metres(tracks: list[Track], resolution: int) -> MetreChanges:
    stated = {Fraction(0): COMMON_TIME}
    for tick, data in _events(tracks, TIME_SIGNATURE):
        # Sequencers stamp these a tick or two off the bar line; no bar is finer than a 32nd.
        stated[Fraction(round(8 * tick / resolution), 8)] = _metre(data)
    changes: list[tuple[Fraction, Metre]] = []
    for position, metre in stated.items():
        if not changes or metre != changes[-1][1] or (position - changes[-1][0]) % metre.bar:
            changes.append((position, metre))
    return tuple(changes)


def _keys(metas: list[Message], first_note: float) -> list[KeyChange]:
    """The key signature in force at the first note, or else the first one; then each change."""
    stated = {
        max(each.seconds, first_note): each.data
        for each in metas
        if each.data.startswith(KEY_SIGNATURE)
    }
    keys: list[KeyChange] = []
    for seconds, data in stated.items():
        key = KeyChange(seconds, int.from_bytes(data[2:3], signed=True), bool(data[3]))
        if not keys or key[1:] != keys[-1][1:]:
            keys.append(key)
    return keys


def _lyrics(
    metas: list[Message], chosen: list[Channel], channels_on: Counter[int]
) -> tuple[Text, ...]:
    """Words on a track with one channel are that part's, and are left out with it."""
    part_on = {channel.track: part for part, channel in enumerate(chosen)}
    return tuple(
        Text(each.seconds, text, part_on[each.track] if channels_on[each.track] == 1 else None)
        for each, text in syllables(metas)
        if each.track in part_on or not channels_on[each.track]
    )
