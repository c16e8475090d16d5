"""Reads a MIDI file as a performance, and keeps the file's other messages beside it."""

from collections import Counter, defaultdict
from collections.abc import Sequence

import mido
import numpy as np

from rhythmtx.core.arrays import Bools, Floats, Ints
from rhythmtx.core.errors import InputError
from rhythmtx.core.performance import (
    Expression,
    Instrument,
    InstrumentChange,
    KeyChange,
    Origin,
    Pedal,
    Performance,
)
from rhythmtx.core.recording import (
    KEY_SIGNATURE,
    META,
    OF_A_TRACK,
    SYSEX,
    Channel,
    Message,
    Recording,
    shifted,
)
from rhythmtx.files.limits import check_length, check_note_count, check_pauses, check_size
from rhythmtx.readers.midi_channels import ChannelSetup, split_by_port
from rhythmtx.readers.midi_clock import Clock
from rhythmtx.readers.midi_file import read_tracks
from rhythmtx.readers.midi_lyrics import read_lyrics
from rhythmtx.readers.midi_notes import UNRELEASED, MidiNote, track_notes
from rhythmtx.readers.midi_repair import MidiTracks, Packet
from rhythmtx.readers.midi_text import (
    copyright_notice,
    decode_texts,
    markers,
    of_kind,
    song_title,
    track_names,
)

_NOTES_AND_TIMING = {"note_on", "note_off", "set_tempo", "time_signature", "end_of_track"}


def parse_midi(
    content: bytes,
    name: str,
    tracks: Sequence[int] = (),
    channels: Sequence[int] = (),
    encoding: str | None = None,
) -> Performance:
    check_size(content, name)
    return performance_of(read_tracks(content, name), name, tracks, channels, encoding)


def performance_of(
    midi: MidiTracks,
    name: str,
    tracks: Sequence[int],
    channels: Sequence[int],
    encoding: str | None,
) -> Performance:
    """The notes of the chosen `tracks` and `channels`, both counted from 1; with none, all.

    Each channel of each track is an instrument, or two if it turns to drums or back.
    """
    clock = Clock(midi)
    notes, messages, faults = _sorted_out(clock)
    check_note_count(sum(map(len, notes.values())), name)
    chosen = _choose(sorted(notes), tracks, channels, name)
    warnings = [*midi.repairs, *clock.repairs]
    warnings += (fault for track, port, _ in chosen for fault in faults[track, port])
    warnings += decode_texts(messages, encoding)
    setup = ChannelSetup(messages, list(notes))

    table = np.concatenate(
        [_rows(notes[each], at, each, setup, clock) for at, each in enumerate(chosen)]
    )
    columns = table[np.lexsort((table[:, 2], table[:, 0]))].T.copy()
    starts, ends, pitches, keys, velocities, releases, drums, sent_on = columns
    if moved := sorted({chosen[at].number + 1 for at in np.unique(sent_on[pitches != keys])}):
        which = f"channel{'s' * (len(moved) > 1)} {', '.join(map(str, moved))}"
        warnings.append(f"the file transposes {which}: wrote the notes as they sound")
    onsets = clock.seconds(starts)
    offsets = np.where(ends == UNRELEASED, np.nan, clock.seconds(ends))
    last_tick = max(starts.max(), ends.max())
    end = float(clock.seconds(last_tick))
    check_length(name, end, last_tick / clock.click.resolution if clock.click else 0)
    check_pauses(name, onsets, offsets)

    opening = float(clock.seconds(min(min(each)[0] for each in notes.values())))
    metas = [message for message in messages if message.data[0] == META]
    names = track_names(metas)
    channels_on = Counter(channel.track for channel in notes)
    _, firsts, parts = np.unique(2 * sent_on + drums, return_index=True, return_inverse=True)
    sources = [chosen[at] for at in sent_on[firsts]]
    lone_names = {track: each for track, each in names.items() if channels_on[track] == 1}
    said = _Parts(setup, sources, lone_names, drums[firsts] > 0, parts, onsets, end)
    signatures = _keys(metas, float(onsets[0]))
    opening_is_a_part = len(clock.tracks) > 1 and 0 in channels_on
    # Words on a track with one channel are that part's, and are left out with it.
    singers: dict[int, int | None] = {
        track: None for track in range(len(clock.tracks)) if not channels_on[track]
    }
    for part, channel in reversed(list(enumerate(sources))):
        singers[channel.track] = part if channels_on[channel.track] == 1 else None
    kept = tuple(_without(messages, set(notes) - set(chosen), chosen))
    return Performance(
        onsets=onsets,
        offsets=offsets,
        pitches=pitches,
        velocities=velocities,
        parts=parts,
        instruments=tuple(said.instruments),
        click=clock.click,
        key=(signatures[0].sharps, signatures[0].minor) if signatures else None,
        title=song_title(metas) or ("" if opening_is_a_part else names.get(0, "")),
        source=name,
        warnings=tuple(dict.fromkeys(warnings)),
        origin=Origin.MIDI,
        copyright=copyright_notice(metas),
        later_keys=tuple(signatures[1:]),
        pedals=tuple(sorted(said.pedals, key=lambda pedal: pedal.down)),
        sung=read_lyrics(metas, opening, singers),
        markers=markers(metas),
        instrument_changes=tuple(sorted(said.changes, key=lambda change: change.seconds)),
        expression=tuple(said.expression),
        recording=Recording(
            onsets,
            offsets,
            keys,
            velocities,
            releases,
            sent_on,
            tuple(chosen),
            kept,
            names,
            opening,
        ),
    )


def _sorted_out(
    clock: Clock,
) -> tuple[dict[Channel, list[MidiNote]], list[Message], dict[tuple[int, int], list[str]]]:
    """Each channel's notes, all other messages, and the faults in each track's notes by port."""
    notes: dict[Channel, list[MidiNote]] = defaultdict(list)
    messages: list[Message] = []
    faults = {}
    devices: dict[str, int] = {}
    for track, whole in enumerate(clock.tracks):
        for port, events in split_by_port(whole, devices).items():
            paired, faults[track, port] = track_notes(events)
            notes.update((Channel(track, port, number), each) for number, each in paired.items())
            rest = [event for event in events if event[1].type not in _NOTES_AND_TIMING]
            times = clock.seconds([tick for tick, _ in rest]).tolist()
            messages += (
                Message(at, track, port, _data(message))
                for at, (_, message) in zip(times, rest, strict=True)
            )
    messages.sort(key=lambda message: message.seconds)
    return notes, messages, faults


def _data(message: mido.Message | Packet) -> bytes:
    """A third of the memory that the message itself takes."""
    if isinstance(message, Packet):
        return message.data
    data = bytes(message.bytes())
    if data[0] != META:
        return data
    length_ends = next(at for at in range(2, len(data)) if data[at] < 0x80)
    return data[:2] + data[length_ends + 1 :]


def _rows(
    notes: list[MidiNote],
    index: int,
    channel: Channel,
    setup: ChannelSetup,
    clock: Clock,
) -> Ints:
    """(notes, 8): start, end, pitch, key, velocity, release velocity, is a drum, `index`."""
    starts, ends, keys, velocities, releases = np.array(notes).T
    onsets = clock.seconds(starts)
    drums = setup.drums(channel, onsets, keys)
    shifts = np.where(drums, 0, setup.shifts(channel, onsets))
    pitches = shifted(keys, shifts)
    sent_on = np.full(len(keys), index)
    return np.column_stack([starts, ends, pitches, keys, velocities, releases, drums, sent_on])


class _Parts:
    """What the messages say of each part."""

    def __init__(
        self,
        setup: ChannelSetup,
        sources: list[Channel],
        names: dict[int, str],
        drums: Bools,
        parts: Ints,
        onsets: Floats,
        end: float,
    ) -> None:
        self.instruments: list[Instrument] = []
        self.changes: list[InstrumentChange] = []
        self.pedals: list[Pedal] = []
        self.expression: list[Expression] = []
        by_part = np.split(onsets[np.argsort(parts, kind="stable")], np.cumsum(np.bincount(parts)))
        for part, (channel, struck) in enumerate(zip(sources, by_part, strict=False)):
            programs = setup.programs(channel, struck).tolist()
            name = names.get(channel.track, "")
            self.instruments.append(Instrument(name, programs[0], bool(drums[part])))
            if drums[part]:
                continue
            self.changes += (
                InstrumentChange(float(struck[at]), part, Instrument(program=programs[at]))
                for at in (np.flatnonzero(np.diff(programs)) + 1).tolist()
            )
            self.pedals += (Pedal(part, *press) for press in setup.presses(channel, end))
            if curve := setup.expression(channel, struck, end):
                self.expression.append(Expression(part, *curve))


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
            else message.track in silent and message.data[:2] in OF_A_TRACK
        )
    ]


def _keys(metas: list[Message], first_note: float) -> list[KeyChange]:
    """The key signature in force at the first note, or else the first one; then each change."""
    stated = {max(each.seconds, first_note): each.data for each in of_kind(metas, KEY_SIGNATURE)}
    keys: list[KeyChange] = []
    for seconds, data in stated.items():
        key = KeyChange(seconds, int.from_bytes(data[2:3], signed=True), bool(data[3]))
        if not keys or key[1:] != keys[-1][1:]:
            keys.append(key)
    return keys
