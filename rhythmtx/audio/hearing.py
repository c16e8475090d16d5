"""An audio file as a performance, with notices on what was heard."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from rhythmtx.audio.decoding import Sound
from rhythmtx.audio.frames import FRAME_SECONDS, RATE, Frames, measure
from rhythmtx.core.arrays import Bools, Floats
from rhythmtx.core.errors import InputError
from rhythmtx.core.extras import require_extra
from rhythmtx.core.performance import Instrument, Origin, Performance
from rhythmtx.core.settings import Settings

_POLYPHONIC = (
    "for every note, turn it into MIDI with a polyphonic transcriber, such as Basic Pitch, "
    "and transcribe that"
)
_SILENT = -75.0  # dB below full scale; dither lies lower still
_LOUD = 20.0  # dB below a take's usual level, within which sound is not background
_LEAST_PITCHED = 0.1  # share of the loud frames that notes must fill
_CHORDS = 0.2  # share of the tonal frames; a room's echo of one line stays under it
_SHORTEST_CHORD = 0.3  # seconds; the edges of any note are unexplained too
_USUAL_VELOCITY, _VELOCITY_DB = 72, 40  # General MIDI's curve: 40 dB to a factor of ten


def hear(source: Path | bytes, name: str, settings: Settings) -> Performance:
    """The notes of one voice or instrument. Those with confidence under a half await `settle`."""
    if settings.tracks or settings.channels:
        raise InputError(name, "--track and --channel choose from MIDI, and this file is audio")
    for package in ("soundfile", "soxr", "swift_f0"):
        require_extra(package)
    sound = Sound(source, name, RATE)
    return performance_of(measure(sound), name, source, sound.damage)


def performance_of(
    frames: Frames, name: str, source: Path | bytes | None = None, damage: str = ""
) -> Performance:
    from rhythmtx.audio.notes import find_notes  # its kernels are slow to import

    if frames.level.max() < _SILENT:
        raise InputError(name, damage or "no notes: the recording is silent")
    loud = frames.level > np.quantile(frames.level[frames.level >= _SILENT], 0.95) - _LOUD
    notes, chords = find_notes(frames), _has_chords(frames, loud)
    pitched = (notes.offsets - notes.onsets).sum() / FRAME_SECONDS if notes else 0
    if notes is None or pitched < _LEAST_PITCHED * loud.sum():
        if chords:
            raise InputError(name, f"only chords were heard, and no line; {_POLYPHONIC}")
        raise InputError(name, damage or "no notes: the recording holds only noise, with no pitch")
    several = f"this recording seems to have chords, and only one line is heard; {_POLYPHONIC}"
    notices = (damage, several) if chords else (damage, *_tuning_notices(notes.tuning))
    gains = 10 ** ((notes.levels - np.median(notes.levels)) / _VELOCITY_DB)
    return Performance(
        notes.onsets,
        notes.offsets,
        notes.pitches,
        np.clip(np.rint(_USUAL_VELOCITY * gains), 1, 127).astype(np.int64),
        np.zeros(len(gains), dtype=np.int64),
        (Instrument("Melody", staves=1),),
        source=name,
        warnings=tuple(filter(None, notices)),
        origin=Origin.AUDIO_LINE,
        confidence=notes.confidence,
        sound=source,
    )


def _has_chords(frames: Frames, loud: Bools) -> bool:
    """Other notes leave peaks unexplained, or make a pitch of their common root."""
    tonal = loud & (frames.tonal > 0.7)
    several = tonal & ((frames.explained < 0.8) | (frames.lowest < 0.002))
    enough = max(_CHORDS * tonal.sum(), _SHORTEST_CHORD / FRAME_SECONDS)
    return bool(several.sum() > enough and 3 * tonal.sum() > loud.sum())


def _tuning_notices(tuning: Floats) -> Iterator[str]:
    start, drift = tuning[0], tuning[-1] - tuning[0]
    if abs(start) >= 0.3:
        yield (
            f"it is tuned to A = {440 * 2 ** (start / 12):.0f} Hz, between two keys; "
            f"--transpose {1 if start > 0 else -1} gives the other"
        )
    if abs(drift) >= 0.5:
        way = "sharp" if drift > 0 else "flat"
        cents = 10 * round(10 * abs(drift))
        yield f"the pitch drifts some {cents} cents {way}; the score keeps the first key"
