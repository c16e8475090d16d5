"""Every way in: MIDI and audio files, lists of onsets, mido and pretty_midi objects, and arrays."""

from __future__ import annotations

import io
from copy import copy
from pathlib import Path, PurePath
from typing import TYPE_CHECKING, Any

from rhythmtx.audio import hear, is_audio, is_audio_file
from rhythmtx.core.errors import InputError
from rhythmtx.core.performance import Performance
from rhythmtx.core.settings import Settings
from rhythmtx.files.encodings import codec_of
from rhythmtx.files.limits import check_length, check_note_count, check_size, read_limited
from rhythmtx.readers.midi import parse_midi, performance_of
from rhythmtx.readers.midi_file import read_tracks, tracks_of
from rhythmtx.readers.onset_list import from_onsets, parse_onset_list

if TYPE_CHECKING:
    import mido
    import pretty_midi

__all__ = [
    "MIDI_SUFFIXES",
    "from_mido",
    "from_onsets",
    "from_pretty_midi",
    "parse_performance",
    "read_performance",
]

MIDI_SUFFIXES = (".mid", ".midi", ".kar", ".rmi")
"""In lower case; a file's may be in any."""

_OTHER_KINDS = {
    b"PK\x03\x04": "a zip archive, such as a workbook or an .mxl score",
    b"<?xml": "XML, such as a MusicXML score",
}


def read_performance(source: Path, settings: Settings) -> Performance:
    if is_audio_file(source):
        return hear(source, str(source), settings)
    return parse_performance(read_limited(source), str(source), settings)


def parse_performance(content: bytes, name: str, settings: Settings) -> Performance:
    """Audio or MIDI if the content or the suffix says so, and otherwise a list of onsets."""
    if is_audio(content, name):
        return hear(content, name, settings)
    check_size(content, name)
    is_midi = content.startswith(b"MThd") or content.startswith(b"RMID", 8)
    if is_midi or PurePath(name).suffix.lower() in MIDI_SUFFIXES:
        return parse_midi(content, name, settings.tracks, settings.channels, settings.encoding)
    for opening, kind in _OTHER_KINDS.items():
        if content.startswith(opening):
            raise InputError(name, f"not MIDI or a text list of onsets: the file is {kind}")
    if settings.encoding is not None:
        try:
            content = content.decode(codec_of(settings.encoding)).encode()
        except UnicodeError as error:
            raise InputError(name, f"the text is not {settings.encoding}") from error
    return parse_onset_list(content, name)


def from_mido(midi: mido.MidiFile, settings: Settings, name: str = "MidiFile") -> Performance:
    """The performance in the file that `midi` would save."""
    chosen = settings.tracks, settings.channels
    return performance_of(tracks_of(midi, name), name, *chosen, settings.encoding)


def from_pretty_midi(
    midi: pretty_midi.PrettyMIDI, settings: Settings, name: str = "PrettyMIDI"
) -> Performance:
    """The performance in the file that `midi` would write, but with instrument n as track n."""
    check_note_count(sum(len(instrument.notes) for instrument in midi.instruments), name)
    check_length(name, midi.get_end_time())
    file = io.BytesIO()
    try:
        _with_utf8_names(midi).write(file)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(name, f"holds what MIDI cannot: {error}") from error
    for track in settings.tracks:
        if not 1 <= track <= len(midi.instruments):
            raise InputError(name, f"no track {track}: it has {len(midi.instruments)} instruments")
    written = read_tracks(file.getvalue(), name)
    tempo_last = written._replace(tracks=[*written.tracks[1:], written.tracks[0]])
    return performance_of(tempo_last, name, settings.tracks, settings.channels, "utf-8")


def _with_utf8_names(midi: pretty_midi.PrettyMIDI) -> pretty_midi.PrettyMIDI:
    """A shallow copy that survives mido, which writes text as Latin-1."""
    midi = copy(midi)
    midi.lyrics, midi.text_events = map(_with_utf8_texts, (midi.lyrics, midi.text_events))
    midi.instruments = [copy(instrument) for instrument in midi.instruments]
    for instrument in midi.instruments:
        instrument.name = _as_utf8(instrument.name)
    return midi


def _with_utf8_texts(events: list[Any]) -> list[Any]:
    return [type(event)(_as_utf8(event.text), event.time) for event in events]


def _as_utf8(text: str) -> str:
    return text.encode("utf-8", "replace").decode("latin-1")
