"""The preview as a WAV file: the take on the left, the transcription on the right, and a click."""

import io
import wave
from functools import cache

import numpy as np

from rhythmtx.core.arrays import Floats, Singles
from rhythmtx.core.errors import InputError
from rhythmtx.core.performance import Performance
from rhythmtx.core.rhythm import Rhythm
from rhythmtx.core.score import Score
from rhythmtx.writers.playback import Stroke, playback, stroke_of

RATE = 22_050
MAX_MINUTES = 30

_CLICK_SECONDS = 0.03
_CLICK_PITCHES = (96, 103)  # a beat, a downbeat
_FALL_SECONDS = 0.02  # in which a drum's tone falls from the octave above
_NOTES_LEVEL, _CLICK_LEVEL = 0.65, 0.3


def wav_bytes(performance: Performance, rhythm: Rhythm, score: Score) -> bytes:
    sounds = playback(performance, rhythm, score)
    seconds = sounds.end - sounds.start
    if seconds > 60 * MAX_MINUTES:
        raise InputError(
            performance.source, f"too long for a preview: the limit is {MAX_MINUTES} minutes"
        )
    ticks = [
        (time, time + _CLICK_SECONDS, _CLICK_PITCHES[int(downbeat)], 100)
        for time, downbeat in sounds.clicks
    ]
    frames, shift = int((seconds + 0.5) * RATE), (sounds.start, sounds.start, 0, 0)
    click = _CLICK_LEVEL * _tones(np.array(ticks) - shift, frames)
    take = sounds.take.copy()
    take[:, 1] = np.minimum(sounds.damped, sounds.end)
    stereo = np.empty((frames, 2), dtype="<i2")
    for side, rows in enumerate((take, sounds.transcription)):
        notes = rows[:, :4] - shift
        music = _tones(notes[~sounds.drums], frames) + _strokes(notes[sounds.drums], frames)
        stereo[:, side] = (_NOTES_LEVEL * _normalized(music) + click) * 32_767

    file = io.BytesIO()
    with wave.open(file, "wb") as writer:
        writer.setnchannels(2)
        writer.setsampwidth(2)
        writer.setframerate(RATE)
        writer.writeframes(stereo.tobytes())
    return file.getvalue()


def _tones(notes: Floats, frames: int) -> Singles:
    """(frames,) samples that peak at 1, from rows of onset, offset, pitch and velocity."""
    import pretty_midi

    instrument = pretty_midi.Instrument(0)
    instrument.notes = [
        pretty_midi.Note(int(velocity), int(pitch), onset, offset)
        for onset, offset, pitch, velocity in notes.tolist()
    ]
    samples = np.zeros(frames, dtype=np.float32)
    if instrument.notes:
        sound = instrument.synthesize(fs=RATE)[:frames]
        samples[: len(sound)] = sound
    return _normalized(samples)


def _strokes(notes: Floats, frames: int) -> Singles:
    """The same for drums."""
    samples = np.zeros(frames, dtype=np.float32)
    for onset, _, pitch, velocity in notes.tolist():
        sound, rest = _stroke(stroke_of(int(pitch))), samples[round(onset * RATE) :]
        rest[: len(sound)] += velocity * sound[: len(rest)]
    return _normalized(samples)


@cache
def _stroke(stroke: Stroke) -> Floats:
    times = np.arange(round(stroke.seconds * RATE)) / RATE
    hertz = stroke.tone * (1 + np.exp(-times / _FALL_SECONDS))
    sound = np.sin(2 * np.pi * np.cumsum(hertz) / RATE)
    if stroke.hiss:
        spectrum = np.fft.rfft(np.random.default_rng(0).uniform(-0.6, 0.6, len(times)))
        spectrum[np.fft.rfftfreq(len(times), 1 / RATE) < stroke.hiss] = 0
        sound += np.fft.irfft(spectrum, len(times))
    return np.asarray(sound * np.exp(-5 * times / stroke.seconds))


def _normalized(samples: Singles) -> Singles:
    samples /= np.abs(samples).max() or 1.0
    return samples
