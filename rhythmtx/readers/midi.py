"""Reads a MIDI file as a performance. Pedals, bends and other controllers are dropped."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from rhythmtx.core.drum_kit import DRUM_CHANNEL
from rhythmtx.core.errors import InputError
from rhythmtx.core.metre import COMMON_TIME, Metre, MetreChanges
from rhythmtx.core.performance import Click, Instrument, Performance
from rhythmtx.core.timeline import TempoMap
from rhythmtx.files.limits import check_length, check_pauses, check_size
from rhythmtx.files.text import guess_encoding, one_line
from rhythmtx.readers.midi_notes import UNRELEASED, MidiNote, track_notes
from rhythmtx.readers.midi_repair import RepairedMidi, Track, repair_midi

_DEFAULT_QUARTER = 500_000  # microseconds
_STOCK_NAME = re.compile(
    r"(untitled|unnamed|(tempo|conductor|control|master|midi)?[ _]?(track)?)[ _-]?\d*", re.I
)

_Source = tuple[int, int]  # (track, channel), both from 0


def parse_midi(
    content: bytes, name: str, tracks: Sequence[int] = (), channels: Sequence[int] = ()
) -> Performance:
    """The notes of the chosen `tracks` and `channels`, both counted from 1; by default, all.

    Each channel of each track is an instrument. Drums are left out unless they are chosen or alone.
    """
    check_size(content, name)
    midi = repair_midi(content, name)
    all_tracks = _end_to_end(midi) if midi.sequential else midi.tracks
    warnings = list(midi.repairs)
    by_source: dict[_Source, list[MidiNote]] = defaultdict(list)
    faults = {}
    for index, track in enumerate(all_tracks):
        notes, faults[index] = track_notes(track)
        for note in notes:
            by_source[index, note.channel].append(note)
    chosen = _choose(sorted(by_source), tracks, channels, name, warnings)
    warnings += (fault for track, _ in chosen for fault in faults[track])

    names = [_track_name(track, warnings) for track in all_tracks]
    instruments, part_of = _instruments(chosen, by_source, all_tracks, names, midi.sequential)
    table = np.array([(*note, part_of[source]) for source in chosen for note in by_source[source]])
    starts, ends, pitches, velocities, _, parts = table[np.lexsort((table[:, 2], table[:, 0]))].T

    click = _click(all_tracks, midi.ticks_per_quarter) if midi.ticks_per_quarter else None
    ticks = np.stack([starts, ends])
    if click:
        seconds = click.tempo_map.to_seconds(ticks / click.resolution)
    else:
        seconds = ticks / midi.ticks_per_second
    check_length(name, seconds.max(), ticks.max() / click.resolution if click else 0)
    offsets = np.where(ends == UNRELEASED, np.nan, seconds[1])
    check_pauses(name, seconds[0], offsets)
    opening_is_a_part = len(all_tracks) > 1 and any(track == 0 for track, _ in by_source)
    return Performance(
        onsets=seconds[0],
        offsets=offsets,
        pitches=pitches.copy(),
        velocities=velocities.copy(),
        parts=parts.copy(),
        instruments=instruments,
        click=click,
        key=_key(all_tracks, int(starts[0])),
        title=_karaoke_title(all_tracks) or ("" if opening_is_a_part else names[0]),
        source=name,
        warnings=tuple(dict.fromkeys(warnings)),
    )


def _messages(tracks: Iterable[Track], kind: str) -> list[tuple[int, Any]]:
    """Every (tick, message) of one kind, in time order and then in the file's order."""
    found = [event for track in tracks for event in track if event[1].type == kind]
    return sorted(found, key=lambda event: event[0])


def _end_to_end(midi: RepairedMidi) -> list[Track]:
    """Format 2's pieces one after another, each from a bar line."""
    tracks = []
    start, metre = 0, COMMON_TIME
    for track in midi.tracks:
        tracks.append([(start + tick, message) for tick, message in track])
        since = 0
        if signatures := _messages([track], "time_signature"):
            since, message = signatures[-1]
            metre = Metre(message.numerator, message.denominator)
        end = track[-1][0]
        start += end + int((since - end) % (metre.bar * (midi.ticks_per_quarter or 1)))
    return tracks


def _choose(
    sources: list[_Source],
    tracks: Sequence[int],
    channels: Sequence[int],
    name: str,
    warnings: list[str],
) -> list[_Source]:
    if not sources:
        raise InputError(name, "the file has no notes")
    for axis, (kind, wanted) in enumerate((("track", tracks), ("channel", channels))):
        present = sorted({source[axis] + 1 for source in sources})
        if absent := sorted(set(wanted) - set(present)):
            listed = ", ".join(map(str, present))
            raise InputError(name, f"no notes on {kind} {absent[0]}; {kind}s with notes: {listed}")
        sources = [source for source in sources if not wanted or source[axis] + 1 in wanted]
    pitched_tracks = {track for track, channel in sources if channel != DRUM_CHANNEL}
    if channels or not pitched_tracks:
        return sources
    kept = [
        (track, channel)
        for track, channel in sources
        if channel != DRUM_CHANNEL or (tracks and track not in pitched_tracks)
    ]
    if len(kept) < len(sources):
        warnings.append("left out the drums on channel 10; --channel 10 chooses them")
    return kept


def _instruments(
    chosen: list[_Source],
    notes: dict[_Source, list[MidiNote]],
    tracks: list[Track],
    names: list[str],
    sequential: bool,
) -> tuple[tuple[Instrument, ...], dict[_Source, int]]:
    """The instruments, and which of them each source plays."""
    programs = defaultdict(list)
    for index, events in enumerate(tracks):
        for tick, message in _messages([events], "program_change"):
            for key in ((index, message.channel), (-1, message.channel)):
                programs[key].append((tick, message.program))
    channels_on = np.bincount([track for track, _ in notes])
    instruments: dict[_Source, Instrument] = {}
    identities = {source: (0, source[1]) if sequential else source for source in chosen}
    for (track, channel), identity in identities.items():
        first_note = min(notes[track, channel]).start
        changes = programs[track, channel] or programs[-1, channel] or [(0, 0)]
        earlier = [program for tick, program in changes if tick <= first_note]
        label = names[track] if channels_on[track] == 1 else ""
        program = earlier[-1] if earlier else changes[0][1]
        instruments.setdefault(identity, Instrument(label, program, channel == DRUM_CHANNEL))
    numbers = {identity: number for number, identity in enumerate(instruments)}
    return tuple(instruments.values()), {source: numbers[identities[source]] for source in chosen}


def _click(tracks: list[Track], resolution: int) -> Click:
    # Of several events on one tick the last holds, as it does in a player.
    tempos = {0: _DEFAULT_QUARTER}
    tempos.update((tick, message.tempo) for tick, message in _messages(tracks, "set_tempo"))
    quarters = np.array([*tempos, max(tempos) + resolution]) / resolution
    spans = np.diff(quarters) * np.array(list(tempos.values())) / 1e6
    tempo_map = TempoMap(quarters, np.concatenate([[0.0], np.cumsum(spans)]))
    return Click(tempo_map, _metres(tracks, resolution), resolution)


def _metres(tracks: list[Track], resolution: int) -> MetreChanges:
    stated = {Fraction(0): COMMON_TIME}
    for tick, message in _messages(tracks, "time_signature"):
        # Sequencers stamp these a tick or two off the bar line; no bar is finer than a 32nd.
        position = Fraction(round(8 * tick / resolution), 8)
        stated[position] = Metre(message.numerator, message.denominator)
    changes: list[tuple[Fraction, Metre]] = []
    for position, metre in stated.items():
        if not changes or metre != changes[-1][1] or (position - changes[-1][0]) % metre.bar:
            changes.append((position, metre))
    return tuple(changes)


def _key(tracks: list[Track], first_note: int) -> tuple[int, bool] | None:
    """The key signature in force at the first note, or else the first one."""
    signatures = _messages(tracks, "key_signature")
    if not signatures:
        return None
    earlier = [message for tick, message in signatures if tick <= first_note]
    sharps, minor = (earlier[-1] if earlier else signatures[0][1]).bytes()[-2:]
    return (sharps + 128) % 256 - 128, bool(minor)


def _track_name(track: Track, warnings: list[str]) -> str:
    for kind in ("track_name", "instrument_name"):
        for _, message in _messages([track], kind):
            name, encoding = _readable(message.name)
            if encoding != "utf-8":
                warnings.append(f"a track name is not UTF-8; read it as {encoding}")
            if not _STOCK_NAME.fullmatch(name):
                return name
    return ""


def _karaoke_title(tracks: list[Track]) -> str:
    texts = (message.text for _, message in _messages(tracks, "text"))
    return next((_readable(text[2:])[0] for text in texts if text.startswith("@T")), "")


def _readable(text: str) -> tuple[str, str]:
    """Text that mido took for Latin-1, decoded again, and its likely encoding."""
    content = text.encode("latin-1")
    encoding = guess_encoding(content)
    return one_line(content.decode(encoding)), encoding
