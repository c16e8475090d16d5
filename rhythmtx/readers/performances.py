"""Every way in: MIDI files, lists of onsets, pretty_midi objects and arrays."""

from __future__ import annotations

import io
from copy import copy
from pathlib import Path, PurePath
from typing import TYPE_CHECKING, Any

from rhythmtx.core.errors import InputError
from rhythmtx.core.performance import Performance
from rhythmtx.core.settings import Settings
from rhythmtx.files.limits import check_length, check_note_count, check_size, read_limited
from rhythmtx.readers.midi import parse_midi
from rhythmtx.readers.onset_list import from_onsets, parse_onset_list

if TYPE_CHECKING:
    import pretty_midi

__all__ = [
    "MIDI_SUFFIXES",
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
    return parse_performance(read_limited(source), str(source), settings)


def parse_performance(content: bytes, name: str, settings: Settings) -> Performance:
    """MIDI if the content or the suffix says so, and otherwise a list of onsets."""
    check_size(content, name)
    is_midi = content.startswith(b"MThd") or content.startswith(b"RMID", 8)
    if is_midi or PurePath(name).suffix.lower() in MIDI_SUFFIXES:
        return parse_midi(content, name, settings.tracks, settings.channels)
    for opening, kind in _OTHER_KINDS.items():
        if content.startswith(opening):
            raise InputError(name, f"not MIDI or a text list of onsets: the file is {kind}")
    return parse_onset_list(content, name)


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
    after_tempo_track = [track + 1 for track in settings.tracks]
    return parse_midi(file.getvalue(), name, after_tempo_track, settings.channels)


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
