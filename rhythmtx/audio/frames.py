"""What is measured in each 16 ms of sound: swift-f0's pitch, and cues from the spectrum."""

from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rhythmtx.audio.partials import add_whistles, find_peaks, mend_slips
from rhythmtx.core.arrays import Floats, Singles
from rhythmtx.core.extras import import_extra

RATE, HOP = 16_000, 256  # swift-f0's own
FRAME_SECONDS = HOP / RATE

_BLOCK, _MARGIN = 512, 12  # frames; swift-f0 looks 11 to each side
_SHORT, _LONG = 512, 2048  # samples in the windows for time and for frequency
_BANDS = 36
_FLOOR = 1e-12  # of power, for digital silence


class Frames(NamedTuple):
    """Each array has shape (frames,). Frame n is centred on n * FRAME_SECONDS."""

    pitch: Floats  # MIDI note numbers, with fractions
    voicing: Floats  # the probability that there is a pitch
    level: Floats  # dB below full scale
    flux: Floats  # dB by which the bands of the spectrum rise, on average
    periodicity: Floats  # 1 where the wave repeats exactly at the pitch
    tonal: Floats  # share of the power that lies in sharp peaks
    explained: Floats  # share of those peaks that are partials of the pitch
    lowest: Floats  # the same for its first three partials; a phone's microphone may lose two


def measure(blocks: Iterable[Singles]) -> Frames:
    """From blocks of any size at `RATE`."""
    parts = [_measure(window)[:, _MARGIN:-_MARGIN] for window in _windows(blocks)]
    return Frames(*np.concatenate(parts, axis=1))


def _windows(blocks: Iterable[Singles]) -> Iterator[Singles]:
    """Up to `_BLOCK` frames at a time, with a margin on each side."""
    margin = np.zeros(_MARGIN * HOP, np.float32)
    held, size = margin, (_BLOCK + 2 * _MARGIN) * HOP
    for block in blocks:
        held = np.concatenate([held, block])
        while len(held) >= size:
            yield held[:size]
            held = held[_BLOCK * HOP :]
    yield np.concatenate([held, margin, np.zeros(2 * HOP - len(held) % HOP, np.float32)])


@cache
def _detector() -> Any:
    return import_extra("swift_f0").SwiftF0(threads=1, spin=False)


def _measure(samples: Singles) -> Floats:
    """(cues, frames)."""
    samples = samples - samples.mean()
    # swift-f0 takes a faint recording for silence.
    found = _detector().detect(samples * (0.5 / max(np.abs(samples).max(), 1e-4)), RATE)
    peaks = find_peaks(_power(samples, _LONG)[:, : 5000 * _LONG // RATE], RATE / _LONG)
    hertz, voicing = add_whistles(found.pitch_hz, found.confidence, peaks)
    hertz = np.maximum(mend_slips(hertz, voicing, peaks), RATE / _SHORT)
    short = _power(samples, _SHORT)
    return np.stack(
        [
            69 + 12 * np.log2(hertz / 440),
            voicing,
            _decibels(short.sum(axis=1)),
            _flux(short),
            _periodicity(samples, hertz),
            peaks.tonal,
            *peaks.explained(hertz, 3),
        ]
    )


def _frames_of(samples: Singles, size: int) -> Singles:
    return np.asarray(sliding_window_view(np.pad(samples, size // 2), size)[:-1:HOP])


def _power(samples: Singles, size: int) -> Singles:
    """(frames, bins), scaled so that a row sums to the mean square. Rumble is left out."""
    window = np.hanning(size).astype(np.float32)
    spectrum = np.fft.rfft(_frames_of(samples, size) * window)
    spectrum[:, : 1 + 40 * size // RATE] = 0
    return np.asarray((spectrum.real**2 + spectrum.imag**2) * (2 / size / (window @ window)))


def _decibels(power: Singles) -> Floats:
    return np.asarray(10 * np.log10(power + _FLOOR), dtype=np.float64)


@cache
def _filters() -> Singles:
    """(bins, bands): triangles on the mel scale."""
    mels = np.log1p(np.fft.rfftfreq(_SHORT, 1 / RATE) / 700)
    centres, width = np.linspace(mels[2], mels[-1], _BANDS + 2, retstep=True)
    return np.asarray(
        np.maximum(1 - np.abs(mels[:, None] - centres[1:-1]) / width, 0), dtype=np.float32
    )


def _flux(power: Singles) -> Floats:
    """SuperFlux (Böck and Widmer, 2013): a band must outdo its neighbours, as vibrato cannot."""
    bands = power @ _filters()
    loudest = sliding_window_view(np.pad(bands.max(axis=1), 8), 17).max(axis=1)
    heard = _decibels(bands + 1e-5 * loudest[:, None])  # what lies 50 dB down is masked
    widened = sliding_window_view(np.pad(heard, ((0, 0), (1, 1)), "edge"), 3, axis=1).max(axis=2)
    return np.pad(np.maximum(heard[2:] - widened[:-2], 0).mean(axis=1), 1)


def _periodicity(samples: Singles, hertz: Floats) -> Floats:
    """The correlation of 32 ms with the same one period later."""
    reach = _SHORT  # more than the longest period
    windows = sliding_window_view(np.pad(samples, 2 * reach), _SHORT)
    period = RATE / hertz
    whole, fraction = period.astype(np.int64), (period % 1).astype(np.float32)[:, None]
    starts = np.arange(len(hertz)) * HOP + 2 * reach - (_SHORT + whole) // 2
    early = windows[starts]
    late = (1 - fraction) * windows[starts + whole] + fraction * windows[starts + whole + 1]
    powers = np.einsum("ij,ij->i", early, early) * np.einsum("ij,ij->i", late, late)
    return np.asarray(np.einsum("ij,ij->i", early, late) / np.sqrt(powers + _FLOOR**2))
