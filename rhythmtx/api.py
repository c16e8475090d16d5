"""`rhythmtx.transcribe` and its result."""

from __future__ import annotations

import logging
import sys
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack
from xml.etree import ElementTree

import mido
import numpy as np
from numpy.typing import ArrayLike

from rhythmtx.arranging import part_files
from rhythmtx.core.arrays import Floats
from rhythmtx.core.errors import InputError, SettingError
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
from rhythmtx.readers.performances import from_mido, from_onsets, from_pretty_midi, read_performance
from rhythmtx.views.repeats import bars_to_save
from rhythmtx.writers.formats import format_bytes
from rhythmtx.writers.midi import to_pretty_midi
from rhythmtx.writers.suffixes import PART_FORMATS, SUFFIXES, format_of

if TYPE_CHECKING:
    import music21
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
        """Its bars have the numbers that are printed."""
        verdict = judge(self.performance, self.rhythm, self.score)
        if self.folded:
            doubted = np.isin(self.score.bar_numbers, verdict["doubtful_bars"])
            verdict["doubtful_bars"] = np.unique(self.folded.bar_numbers[doubted]).tolist()
        may_fold = self.settings.repeats is None and not self.settings.lead_sheet
        return verdict | {"repeats_would_save": bars_to_save(self.score) if may_fold else 0}

    def to_bytes(self, format: str = "musicxml") -> bytes:
        if format == "html":
            from rhythmtx.review.pages import review_page  # most runs have no use for it

            return review_page(self)
        return format_bytes(self, format)

    def write(self, path: str | PathLike[str], format: str | None = None) -> None:
        """Write in the format that the suffix names, unless `format` is given.

        With `parts=True`, each player's file goes beside it as NAME-PART, and replaces nothing.
        """
        path = Path(path)
        format = format or format_of(path)
        if format is None:
            raise SettingError(f"{path}: its suffix must be one of {', '.join(SUFFIXES.values())}")
        files = {path: self.to_bytes(format)}
        if self.settings.parts:
            parts = self._part_endings(format, path.suffix).items()
            files |= {path.with_name(path.stem + ending): content for ending, content in parts}
        for each, content in files.items():
            if same_file(each, Path(self.performance.source)):
                raise SettingError(f"{each}: this is the input, which is never overwritten")
            if each != path and each.is_file() and each.read_bytes() != content:
                raise InputError(
                    each, "a part would replace this file; remove it, or write elsewhere"
                )
        for each, content in files.items():
            write_atomically(each, content)

    def parts_to_bytes(self, format: str = "musicxml") -> dict[str, bytes]:
        """Each player's part, by a name that is safe in a file's."""
        return part_files(self, format)

    def _part_endings(self, format: str, suffix: str) -> dict[str, bytes]:
        """The parts, by what follows the score's stem in their files' names."""
        parts = self.parts_to_bytes(format) if format in PART_FORMATS else {}
        return {f"-{name}{suffix}": content for name, content in parts.items()}

    def to_music21(self) -> music21.stream.Score:
        """The page, with any repeat signs."""
        from music21.musicxml.xmlToM21 import MusicXMLImporter

        importer = MusicXMLImporter()
        importer.xmlRootToScore(ElementTree.fromstring(self.to_bytes()), importer.stream)
        return importer.stream

    def to_pretty_midi(self) -> pretty_midi.PrettyMIDI:
        return to_pretty_midi(self)

    def __str__(self) -> str:
        return "\n".join(verdict_lines(self.summary))

    def __repr__(self) -> str:
        return f"<Transcription of {len(self.performance)} notes: {self.reading.flags}>"


def transcribe(
    source: str | PathLike[str] | mido.MidiFile | pretty_midi.PrettyMIDI | ArrayLike,
    *,
    offsets: ArrayLike | None = None,
    pitches: ArrayLike | None = None,
    velocities: ArrayLike | None = None,
    **options: Unpack[Options],
) -> Transcription:
    """Transcribe a file, a `MidiFile`, a `PrettyMIDI`, or onsets in seconds. Nothing is written.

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
    is_pretty = library is not None and isinstance(source, library.PrettyMIDI)
    if not is_pretty and not isinstance(source, str | PathLike | mido.MidiFile):
        return from_onsets(source, *columns)
    if any(column is not None for column in columns):
        raise SettingError("offsets, pitches and velocities go only with an array of onsets")
    if isinstance(source, mido.MidiFile):
        return from_mido(source, settings)
    if is_pretty:
        return from_pretty_midi(source, settings)
    return read_performance(Path(source), settings)
