"""`rhythmtx transcribe --list-tracks`: what --track and --channel can choose from."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from pretty_midi.constants import INSTRUMENT_MAP

from rhythmtx.batch.corpus import read_files
from rhythmtx.batch.records import input_name, named_item
from rhythmtx.core.errors import InputError
from rhythmtx.core.performance import Performance
from rhythmtx.core.recording import Recording
from rhythmtx.core.settings import Settings
from rhythmtx.files.audio import is_audio_file
from rhythmtx.readers.performances import parse_performance

_HEADINGS = ("track", "channel", "notes", "enters", "sound", "name")
_NUMBERS = 4  # the first columns, which are set to the right


def track_table(source: Path, encoding: str | None) -> list[str]:
    """A line for each channel of each track that has notes."""
    name = input_name(source)
    if not is_audio_file(source):
        (file,) = read_files(named_item(source))
        performance = parse_performance(file.content, name, Settings(encoding=encoding))
        if performance.recording:
            return [name, *_aligned([_HEADINGS, *_rows(performance, performance.recording)])]
    raise InputError(name, "only a MIDI file has tracks")


def _rows(performance: Performance, recording: Recording) -> Iterator[tuple[str, ...]]:
    for index, channel in enumerate(recording.channels):
        notes = np.flatnonzero(recording.sent_on[performance.ids] == index)
        if not len(notes):
            continue
        instruments = (performance.instruments[at] for at in np.unique(performance.parts[notes]))
        sounds = ("Drums" if each.drums else INSTRUMENT_MAP[each.program] for each in instruments)
        minutes, seconds = divmod(int(performance.onsets[notes[0]]), 60)
        yield (
            *map(str, (channel.track + 1, channel.number + 1, len(notes))),
            f"{minutes}:{seconds:02}",
            ", ".join(dict.fromkeys(sounds)),
            recording.track_names.get(channel.track, ""),
        )


def _aligned(rows: list[tuple[str, ...]]) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = (
            cell.rjust(widths[at]) if at < _NUMBERS else cell.ljust(widths[at])
            for at, cell in enumerate(row)
        )
        yield f"  {'  '.join(cells)}".rstrip()
