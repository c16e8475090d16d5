"""`rhythmtx.transcribe` and its result."""

from __future__ import annotations

import io
import logging
import sys
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from numpy.typing import ArrayLike

from rhythmtx.core.arrays import Floats
from rhythmtx.core.errors import SettingError
from rhythmtx.core.performance import Performance
from rhythmtx.core.result import Result
from rhythmtx.core.rhythm import Reading
from rhythmtx.core.settings import Settings
from rhythmtx.core.summary import Verdict, judge, verdict_lines
from rhythmtx.corrections.edits import NO_EDITS, find_edits
from rhythmtx.corrections.reading import read_edits
from rhythmtx.files.atomic import same_file, write_atomically
from rhythmtx.pipeline import checked, transcribe_performance
from rhythmtx.readers.options import Options, settings_from
from rhythmtx.readers.performances import from_onsets, from_pretty_midi, read_performance
from rhythmtx.review.pages import review_page
from rhythmtx.writers.formats import format_bytes
from rhythmtx.writers.suffixes import SUFFIXES, format_of

if TYPE_CHECKING:
    import pretty_midi


class Transcription(Result):
    """Per-note arrays have shape (notes,), in order of played onset and then pitch."""

    @classmethod
    def _of(cls, result: Result) -> Transcription:
        return cls(**vars(result))

    @property
    def reading(self) -> Reading:
        return self.rhythm.reading

    @property
    def runners_up(self) -> tuple[Reading, ...]:
        return self.rhythm.runners_up

    @property
    def onsets(self) -> Floats:
        """Written onsets, in quarters from the downbeat of the first bar."""
        return self.rhythm.quarters

    @property
    def confidence(self) -> Floats:
        """The probability that the interval from the note before is written rightly."""
        return self.rhythm.confidence

    @property
    def summary(self) -> Verdict:
        return judge(self.performance, self.rhythm, self.score)

    def to_bytes(self, format: str = "musicxml") -> bytes:
        if format == "html":
            return review_page(self)
        return format_bytes(self, format)

    def write(self, path: str | PathLike[str], format: str | None = None) -> None:
        """Write one file, in the format that its suffix names unless `format` is given."""
        path = Path(path)
        format = format or format_of(path)
        if format is None:
            raise SettingError(f"{path}: its suffix must be one of {', '.join(SUFFIXES.values())}")
        if same_file(path, Path(self.performance.source)):
            raise SettingError(f"{path}: this is the input, which is never overwritten")
        write_atomically(path, self.to_bytes(format))

    def to_pretty_midi(self) -> pretty_midi.PrettyMIDI:
        import pretty_midi

        return pretty_midi.PrettyMIDI(io.BytesIO(self.to_bytes("midi")))

    def __str__(self) -> str:
        return "\n".join(verdict_lines(self.summary))

    def __repr__(self) -> str:
        return f"<Transcription of {len(self.performance)} notes: {self.reading.flags}>"


def transcribe(
    source: str | PathLike[str] | pretty_midi.PrettyMIDI | ArrayLike,
    *,
    offsets: ArrayLike | None = None,
    pitches: ArrayLike | None = None,
    velocities: ArrayLike | None = None,
    **options: Unpack[Options],
) -> Transcription:
    """Transcribe a file, a `PrettyMIDI` object, or onsets in seconds. Nothing is written.

    `offsets`, `pitches` and `velocities` go with an array of onsets, one value for each.
    Raises `InputError` for a source that cannot be read, and `SettingError` for a wrong option.

    >>> transcribe([0.0, 0.52, 0.74, 1.01, 2.0], tempo=120).write("taps.musicxml")
    """
    settings = checked(settings_from(dict(options)))
    performance = _performance(source, (offsets, pitches, velocities), settings)
    path = find_edits(Path(source) if isinstance(source, str | PathLike) else None, settings.edits)
    result = transcribe_performance(performance, settings, read_edits(path) if path else NO_EDITS)
    for line in result.unused_edits:
        logging.getLogger("rhythmtx").warning("%s", line)
    return Transcription._of(result)


def _performance(source: Any, columns: tuple[Any, Any, Any], settings: Settings) -> Performance:
    library = sys.modules.get("pretty_midi")  # whoever holds one of its objects has imported it
    is_midi = library is not None and isinstance(source, library.PrettyMIDI)
    if not is_midi and not isinstance(source, str | PathLike):
        return from_onsets(source, *columns)
    if any(column is not None for column in columns):
        raise SettingError("offsets, pitches and velocities go only with an array of onsets")
    if is_midi:
        return from_pretty_midi(source, settings)
    return read_performance(Path(source), settings)
