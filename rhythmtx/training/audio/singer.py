"""Made-up tunes, and a synthesized singer with a real one's faults."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rhythmtx.audio.frames import RATE
from rhythmtx.core.arrays import Floats, Ints, Singles

_STEP = 16  # samples between the points of each control curve, which are so 1 ms apart
_SCALES = ((0, 2, 4, 5, 7, 9, 11), (0, 2, 3, 5, 7, 8, 11))
_BEATS = ((1,), (1,), (0.5, 0.5), (0.5, 0.5), (2,), (1.5, 0.5), (0.75, 0.25), (0.25,) * 4)
_VOWELS = np.array(  # the first three formants, in Hz
    [(730, 1090, 2440), (530, 1840, 2480), (290, 2250, 2950), (570, 840, 2410), (320, 870, 2240)]
)


class Tune(NamedTuple):
    """Each array has shape (notes,)."""

    onsets: Floats  # seconds
    offsets: Floats
    pitches: Ints


def made_up_tune(rng: np.random.Generator, seconds: float, centre: int, tempo: float) -> Tune:
    """Steps, leaps and repeated notes, with a breath after every eight beats or so."""
    scale = _SCALES[rng.integers(2)]
    notes, beat, phrase, degree = [], 0.0, 0.0, 0
    while beat * 60 / tempo < seconds:
        breathes = beat - phrase >= 7
        for value in (2,) if breathes else _BEATS[rng.integers(len(_BEATS))]:
            leap = rng.choice((0, 1, 2, 3, 4, 7), p=(0.22, 0.5, 0.14, 0.07, 0.04, 0.03))
            degree += leap * (1 if rng.random() < 0.5 - degree / 12 else -1)
            pitch = centre + 12 * (degree // 7) + scale[degree % 7]
            notes.append((beat, beat + value - 0.5 * breathes, pitch))
            beat += value
        phrase = beat if breathes else phrase
    starts, stops, pitches = np.array(notes).T
    return Tune(0.4 + starts * 60 / tempo, 0.4 + stops * 60 / tempo, pitches.astype(np.int64))


@dataclass(frozen=True)
class Singer:
    """Pitches are in semitones and times in seconds."""

    vibrato: float = 0.5  # to each side
    vibrato_rate: float = 5.5
    vibrato_delay: float = 0.15
    tremolo: float = 0.12  # share of the amplitude, for a semitone of vibrato
    scoop: float = 1.0  # the most by which a syllable starts flat
    slide: float = 0.08
    fall: float = 1.0  # the most by which a phrase's end sinks
    tuning: float = 0.0
    drift: float = 0.0  # from the first note to the last
    error: float = 0.08  # of each note's centre
    breath: float = 0.03  # of the voice's amplitude
    noise: float = 0.01
    echo: float = 0.1
    hum: float = 0.0  # of the mains
    vowels: int = len(_VOWELS)  # with one, every syllable is "la" or "da"

    @classmethod
    def drawn(cls, rng: np.random.Generator) -> "Singer":
        lowest = cls(0, 4.7, 0, 0, 0, 0.03, 0, -0.3, -1.0, 0.03, 0.01, 0.001, 0, 0)
        highest = cls(1.0, 6.8, 0.25, 0.5, 2.5, 0.16, 3.0, 0.3, 0.6, 0.16, 0.12, 0.08, 0.35, 0.05)
        *faults, _ = rng.uniform([*vars(lowest).values()], [*vars(highest).values()]).tolist()
        return replace(cls(*faults), vowels=int(rng.choice((1, len(_VOWELS)))))

    def sing(self, tune: Tune, rng: np.random.Generator) -> Singles:
        """(samples,) at `RATE`. A repeated note always has a new syllable."""
        time = np.arange(int((tune.offsets[-1] + 0.5) * RATE) // _STEP) * _STEP / RATE
        opens = np.r_[True, tune.onsets[1:] - tune.offsets[:-1] > 0.05]
        syllables = opens | np.r_[True, np.diff(tune.pitches) == 0] | (rng.random(len(opens)) < 0.6)
        note = np.maximum(np.searchsorted(tune.onsets, time, "right") - 1, 0)
        pitch, wave = self._pitch(tune, time, note, syllables, rng)
        level, hiss = _articulation(tune, time, note, syllables, rng)
        vowels = _VOWELS[rng.integers(self.vowels, size=len(opens))[np.cumsum(syllables) - 1]]
        formants = np.stack([_smooth(column, 0.06) for column in vowels[note].T])
        level = level * (1 + self.tremolo * wave)
        voice = _voice(440 * 2 ** ((pitch - 69) / 12), formants) * _to_samples(level)
        air = np.diff(rng.normal(size=len(voice) + 1)) * _to_samples(self.breath * level + hiss)
        return self._in_room(voice + 0.7 * air, rng)

    def _pitch(
        self, tune: Tune, time: Floats, note: Ints, syllables: np.ndarray, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """The pitch at each time, and its vibrato alone."""
        count, age = len(syllables), np.maximum(time - tune.onsets[note], 0)
        aims = tune.pitches + rng.normal(0, self.error, count)
        scoops = self.scoop * rng.random(count) * syllables * (rng.random(count) < 0.6)
        scooping = np.minimum(rng.uniform(0.08, 0.25, count), 0.4 * (tune.offsets - tune.onsets))
        aim = aims[note] - scoops[note] * _ease(1 - age / scooping[note])
        falls = self.fall * rng.random(count) * np.r_[tune.onsets[1:] > tune.offsets[:-1] + 0.05, 1]
        aim -= falls[note] * _ease((time - tune.offsets[note] + 0.2) / 0.2)
        rate = self.vibrato_rate * (1 + 0.05 * _wander(len(time), 0.5, rng))
        depth = self.vibrato * _smooth(np.clip(age / (2 * self.vibrato_delay + 1e-3), 0, 1), 0.06)
        wave = depth * np.sin(2 * np.pi * np.cumsum(rate) * _STEP / RATE)
        slow = self.tuning + self.drift * time / time[-1] + 0.05 * _wander(len(time), 0.2, rng)
        return _smooth(aim, self.slide) + wave + slow, wave

    def _in_room(self, sound: Floats, rng: np.random.Generator) -> Singles:
        tail = rng.normal(size=RATE // 2) * np.exp(-np.arange(RATE // 2) / (0.08 * RATE))
        size = 1 << (len(sound) + len(tail)).bit_length()
        echo = np.fft.irfft(np.fft.rfft(sound, size) * np.fft.rfft(tail, size))[: len(sound)]
        sound = sound + self.echo * echo / np.linalg.norm(tail)
        mains = np.sin(2 * np.pi * 50 * np.arange(len(sound)) / RATE)
        sound += sound.std() * (self.noise * rng.normal(size=len(sound)) + self.hum * np.abs(mains))
        return np.asarray(0.5 * sound / np.abs(sound).max(), dtype=np.float32)


def sung_tune(seed: int, seconds: float) -> tuple[Tune, Singles]:
    """Another tune, voice and room for each seed."""
    rng = np.random.default_rng(seed)
    tune = made_up_tune(rng, seconds, int(rng.integers(47, 70)), rng.uniform(60, 110))
    return tune, Singer.drawn(rng).sing(tune, rng)


def _articulation(
    tune: Tune, time: Floats, note: Ints, syllables: np.ndarray, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """The amplitudes of the voice and of hiss. A consonant comes before the beat."""
    level = np.exp(rng.normal(0, 0.15, len(syllables))[note] + 0.1 * _wander(len(time), 0.3, rng))
    level *= (time >= tune.onsets[0]) & (time < tune.offsets[note])
    hiss, gaps = np.zeros(len(time)), np.diff(tune.onsets, prepend=0)
    for onset, gap in zip(tune.onsets[syllables], gaps[syllables], strict=True):
        consonant = (time < onset) & (time >= onset - min(rng.uniform(0.04, 0.09), 0.3 * gap))
        voiced = rng.random() < 0.6
        level[consonant] *= rng.uniform(0.15, 0.5) if voiced else 0
        hiss[consonant] = 0 if voiced else rng.uniform(0, 0.25)
    for stop, start in zip(tune.offsets, tune.onsets[1:], strict=False):
        hiss[(time > stop + 0.08) & (time < start - 0.1)] = 0.03  # breathing in
    return _smooth(level, 0.035), _smooth(hiss, 0.02)


def _voice(hertz: Floats, formants: Floats) -> Floats:
    """(samples,) of unit power, from control curves."""
    partials = np.arange(1, 4000 // hertz.min() + 1)[:, None] * hertz
    gains = (partials < 5000) * hertz / partials
    for formant in formants:
        gains /= np.hypot(1 - (partials / formant) ** 2, 130 * partials / formant**2)
    gains /= np.sqrt((gains**2).sum(axis=0) / 2)
    phase = (np.cumsum(_to_samples(hertz)) * 2 * np.pi / RATE % (2 * np.pi)).astype(np.float32)
    sound = np.zeros((len(hertz), _STEP))
    for number, gain in enumerate(gains, 1):
        sound += gain[:, None] * np.sin(number * phase).reshape(-1, _STEP)
    return sound.ravel()


def _smooth(curve: Floats, seconds: float) -> Floats:
    window = np.hanning(int(seconds * RATE / _STEP) // 2 * 2 + 3)
    padded = np.pad(curve, len(window) // 2, "edge")
    return np.asarray(np.convolve(padded, window / window.sum(), "valid"))


def _ease(share: Floats) -> Floats:
    """From 0 to 1, slowly at both ends."""
    return np.asarray(np.sin(np.pi / 2 * np.clip(share, 0, 1)) ** 2)


def _wander(count: int, seconds: float, rng: np.random.Generator) -> Floats:
    """Noise of about unit size that takes `seconds` to change."""
    knots = np.arange(0, count + 1, seconds * RATE / _STEP)
    return np.asarray(np.interp(np.arange(count), knots, rng.normal(size=len(knots))))


def _to_samples(curve: Floats) -> Floats:
    return np.repeat(curve, _STEP)
