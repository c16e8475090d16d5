"""`rhythmtx.transcribe`."""

from __future__ import annotations

import sys
from collections.abc import Iterable
from fractions import Fraction
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypedDict, Unpack

from numpy.typing import ArrayLike

from rhythmtx.errors import SettingError
from rhythmtx.formats.performances import from_onsets, from_pretty_midi, read_performance
from rhythmtx.metre import Metre
from rhythmtx.options import settings_from
from rhythmtx.performance import Performance
from rhythmtx.pipeline import checked, transcribe_performance
from rhythmtx.settings import Settings
from rhythmtx.transcription import Transcription

if TYPE_CHECKING:
    import pretty_midi


class Options(TypedDict, total=False):
    """The flags of `rhythmtx transcribe`, as keywords."""

    model: str
    params: str | PathLike[str] | None
    seed: int
    tracks: int | Iterable[int]
    channels: int | Iterable[int]
    click: bool | None
    beats: str | PathLike[str] | Iterable[float] | None
    tempo: float | None
    time_signature: str | tuple[int, int] | Metre | None
    pickup: str | float | Fraction | None
    shortest: Literal[4, 8, 16, 32] | None
    triplets: bool
    swing: bool | None
    adapt: bool
    key: str | None
    split: int | str | None
    title: str | None
    steady_midi: bool
    decode: Literal["paper", "posterior"]
    sigma: float | None
    alpha: float | None
    iterations: int | None
    chains: int | None
    beam_width: int | None
    alpha_initial: float | None
    alpha_shift: float | None
    alpha_division: float | None
    alpha_order2: float | None
    alpha_order1: float | None
    no_shift: float | None
    no_division: float | None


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
    return transcribe_performance(performance, settings)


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
