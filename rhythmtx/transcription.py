"""A finished transcription, and the ways to write it."""

from __future__ import annotations

import io
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from rhythmtx.arrays import Floats
from rhythmtx.errors import SettingError
from rhythmtx.formats.atomic import same_file, write_atomically
from rhythmtx.formats.json_writer import json_bytes
from rhythmtx.formats.midi_writer import midi_bytes
from rhythmtx.formats.musicxml import musicxml_bytes, mxl_bytes
from rhythmtx.formats.suffixes import SUFFIXES, format_of
from rhythmtx.performance import Performance
from rhythmtx.report.audio import wav_bytes
from rhythmtx.report.engraving import svg_bytes
from rhythmtx.report.review import review_page
from rhythmtx.rhythm import Reading, Rhythm
from rhythmtx.score import Score
from rhythmtx.settings import Settings
from rhythmtx.verdict import Verdict, judge, verdict_lines

if TYPE_CHECKING:
    import pretty_midi


@dataclass(frozen=True, eq=False, repr=False)
class Transcription:
    """Per-note arrays have shape (notes,), in order of played onset and then pitch."""

    performance: Performance
    rhythm: Rhythm
    score: Score
    settings: Settings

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
        match format:
            case "musicxml":
                return musicxml_bytes(self.score)
            case "mxl":
                return mxl_bytes(self.score)
            case "midi":
                return midi_bytes(self.score, self.rhythm, self.settings.steady_midi)
            case "json":
                return json_bytes(self.performance, self.rhythm, self.score)
            case "svg":
                return svg_bytes(self.score)
            case "wav":
                return wav_bytes(self.performance, self.rhythm, self.score)
            case "html":
                return review_page(self.performance, self.rhythm, self.score)
        raise SettingError(f"no format {format!r}; there are {', '.join(SUFFIXES)}")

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
