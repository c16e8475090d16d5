"""Reads a MIDI file as a performance, and keeps the file's other messages beside it."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from rhythmtx.core.arrays import Floats
from rhythmtx.core.errors import InputError
from rhythmtx.core.metre import COMMON_TIME, Metre, MetreChanges
from rhythmtx.core.performance import Click, Instrument, KeyChange, Origin, Pedal, Performance, Text
from rhythmtx.core.recording import (
    CHANNEL_PREFIX,
    END_OF_TRACK,
    INSTRUMENT_NAME,
    KEY_PRESSURE,
    KEY_SIGNATURE,
    LYRIC,
    META,
    SYSEX,
    TEMPO,
    TIME_SIGNATURE,
    TRACK_NAME,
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
_OF_A_TRACK = (TRACK_NAME, INSTRUMENT_NAME, LYRIC, CHANNEL_PREFIX)
_TIMING = (TEMPO, TIME_SIGNATURE, END_OF_TRACK)


def parse_midi(
    content: bytes, name: str, tracks: Sequence[int] = (), channels: Sequence[int] = ()
) -> Performance:
    """The notes of the chosen `tracks` and `channels`, both counted from 1; by default, all.

    Each channel of each track is an instrument, or two if it turns to drums or back.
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
    chosen = _choose(sorted(notes), tracks, channels, name)
    warnings += (fault for track, port, _ in chosen for fault in faults[track, port])

    table = np.array([(*note, at) for at, each in enumerate(chosen) for note in notes[each]])
    columns = table[np.lexsort((table[:, 2], table[:, 0]))].T.copy()
    starts, ends, pitches, velocities, releases, _, sent_on = columns
    onsets, offsets = to_seconds(starts), np.where(ends == UNRELEASED, np.nan, to_seconds(ends))
    last_tick = max(starts.max(), ends.max())
    end = float(to_seconds(last_tick))
    check_length(name, end, last_tick / click.resolution if click else 0)
    check_pauses(name, onsets, offsets)

    setup = ChannelSetup(messages, list(notes))
    metas = [message for message in messages if message.data[0] == META]
    names = track_names(metas, warnings)
    channels_on = Counter(channel.track for channel in notes)
    drums = np.zeros(len(onsets), dtype=bool)
    by_channel = np.split(np.argsort(sent_on, kind="stable"), np.cumsum(np.bincount(sent_on))[:-1])
    for channel, its in zip(chosen, by_channel, strict=True):
        drums[its] = setup.drums(channel, onsets[its], pitches[its])
    _, firsts, parts = np.unique(2 * sent_on + drums, return_index=True, return_inverse=True)
    sources = [chosen[at] for at in sent_on[firsts]]
    instruments = tuple(
        Instrument(
            names.get(channel.track, "") if channels_on[channel.track] == 1 else "",
            setup.program(channel, onsets[first]),
            bool(drums[first]),
        )
        for channel, first in zip(sources, firsts, strict=True)
    )
    pedals = (
        Pedal(part, *press)
        for part, channel in enumerate(sources)
        if not instruments[part].drums
        for press in setup.presses(channel, end)
    )
    kept = tuple(_without(messages, set(notes) - set(chosen), chosen))
    keys = _keys(metas, float(onsets[0]))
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
        lyrics=_lyrics(metas, sources, channels_on),
        markers=tuple(Text(*marker) for marker in markers(metas)),
        recording=Recording(
            onsets, offsets, pitches, velocities, releases, sent_on, tuple(chosen), kept, names
        ),
        origin=Origin.MIDI,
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
    playing: list[Channel], tracks: Sequence[int], channels: Sequence[int], name: str
) -> list[Channel]:
    if not playing:
        raise InputError(name, "the file has no notes")
    for axis, kind, wanted in ((0, "track", tracks), (2, "channel", channels)):
        present = sorted({channel[axis] + 1 for channel in playing})
        if absent := sorted(set(wanted) - set(present)):
            listed = ", ".join(map(str, present))
            raise InputError(name, f"no notes on {kind} {absent[0]}; {kind}s with notes: {listed}")
        playing = [channel for channel in playing if not wanted or channel[axis] + 1 in wanted]
    return playing


def _without(
    messages: list[Message], unchosen: set[Channel], chosen: list[Channel]
) -> list[Message]:
    """All but what belongs to the channels and tracks whose notes were not chosen."""
    if not unchosen:
        return messages
    silent = {each.track for each in unchosen} - {each.track for each in chosen}
    return [
        message
        for message in messages
        if not (
            (message.track, message.port, message.data[0] & 0x0F) in unchosen
            if message.data[0] < SYSEX
            else message.track in silent and message.data[:2] in _OF_A_TRACK
        )
    ]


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
    metas: list[Message], sources: list[Channel], channels_on: Counter[int]
) -> tuple[Text, ...]:
    """Words on a track with one channel are that part's, and are left out with it."""
    part_on = {channel.track: part for part, channel in reversed(list(enumerate(sources)))}
    return tuple(
        Text(each.seconds, text, part_on[each.track] if channels_on[each.track] == 1 else None)
        for each, text in syllables(metas)
        if each.track in part_on or not channels_on[each.track]
    )
