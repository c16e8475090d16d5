"""The preview as a WAV file: the take on the left, the transcription on the right, and a click."""

import io
import wave

import numpy as np

from rhythmtx.core.arrays import Floats, Singles
from rhythmtx.core.errors import InputError
from rhythmtx.core.performance import Performance
from rhythmtx.core.rhythm import Rhythm
from rhythmtx.core.score import Score
from rhythmtx.writers.playback import playback

RATE = 22_050
MAX_MINUTES = 30

_CLICK_SECONDS = 0.03
_CLICK_PITCHES = (96, 103)  # a beat, a downbeat
_NOTES_LEVEL, _CLICK_LEVEL = 0.65, 0.3


def wav_bytes(performance: Performance, rhythm: Rhythm, score: Score) -> bytes:
    sounds = playback(performance, rhythm, score)
    if sounds.seconds > 60 * MAX_MINUTES:
        raise InputError(
            performance.source, f"too long for a preview: the limit is {MAX_MINUTES} minutes"
        )
    ticks = [
        (time, time + _CLICK_SECONDS, _CLICK_PITCHES[int(downbeat)], 100)
        for time, downbeat in sounds.clicks
    ]
    frames = int((sounds.seconds + 0.5) * RATE)
    click = _CLICK_LEVEL * _synthesize(np.array(ticks), frames)
    stereo = np.empty((frames, 2), dtype="<i2")
    for side, notes in enumerate((sounds.take, sounds.transcription)):
        stereo[:, side] = (_NOTES_LEVEL * _synthesize(notes, frames) + click) * 32_767

    file = io.BytesIO()
    with wave.open(file, "wb") as writer:
        writer.setnchannels(2)
        writer.setsampwidth(2)
        writer.setframerate(RATE)
        writer.writeframes(stereo.tobytes())
    return file.getvalue()


def _synthesize(notes: Floats, frames: int) -> Singles:
    """(frames,) samples that peak at 1, from rows of onset, offset, pitch and velocity."""
    import pretty_midi

    instrument = pretty_midi.Instrument(0)
    instrument.notes = [
        pretty_midi.Note(int(velocity), int(pitch), onset, offset)
        for onset, offset, pitch, velocity in notes.tolist()
    ]
    sound = instrument.synthesize(fs=RATE)[:frames]
    samples = np.zeros(frames, dtype=np.float32)
    samples[: len(sound)] = sound
    samples /= np.abs(samples).max() or 1.0
    return samples
