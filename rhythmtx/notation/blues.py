"""Recognises a twelve-bar blues, whose flat sevenths and thirds would suggest other keys."""

from functools import cache

import numpy as np

from rhythmtx.core.arrays import Floats

Spectra = np.typing.NDArray[np.complex128]

# Rough shares of the semitones above the tonic in a blues, and above the root in a seventh chord.
_SCALES = {
    False: (18, 3, 9, 9, 8, 10, 5, 13, 3, 9, 9, 4),
    True: (19, 2, 10, 14, 2, 12, 5, 15, 5, 4, 9, 3),
}
_DOMINANT = (24, 1.5, 6, 3, 17, 4, 2, 18, 2, 8, 12, 2.5)
_MINOR = (24, 1.5, 7, 17, 1.5, 7, 2, 18, 2, 5, 12, 3)
# The roots that each bar may have, in semitones above the tonic: the plain form's first.
_FORM = ((0,), (0, 5), (0,), (0,), (5,), (5,), (0,), (0, 0, 9), (7, 2), (5, 7), (0,), (0, 7))
# Shares of the notes that follow the chord rather than the scale: a soloist's and a bass player's.
_OF_THE_CHORD = (0.25, 0.7)

_BEYOND_KEYS = 0.02  # nats a note by which a blues must fit better than any ordinary key
_FORM_HEARD = 2.0  # nats by which its bars must fit better in order than mixed up
_ANOTHER_PHASE = 1.5  # nats against a chorus that does not begin in the first two bars
_BLUE = 0.025  # share of the notes on the flat third, and in a minor blues on the flat fifth


def find_blues(weights: Floats, ordinary: float) -> tuple[int, bool] | None:
    """The tonic's pitch class and whether it is minor, from (bars, 12) weights of pitch classes.

    `ordinary` is their log likelihood under the best signature.
    """
    whole, total = weights.sum(axis=0), weights.sum()
    fit, tonic, minor, average = max(
        (_best_fit(weights, *form) for form in _forms() if form[0].shape[1] <= len(weights)),
        key=lambda found: found[0],
        default=(-np.inf, 0, False, whole),
    )
    if fit < ordinary + _BEYOND_KEYS * total:
        return None
    degrees = np.roll(whole, -tonic)
    blue = min(degrees[3], degrees[6 if minor else 3]) > _BLUE * total and degrees[10] > degrees[11]
    return (tonic, minor) if blue and fit - average @ degrees > _FORM_HEARD else None


def _best_fit(weights: Floats, shares: Floats, spectra: Spectra) -> tuple[float, int, bool, Floats]:
    """Its log likelihood, tonic and mode, and the log shares of that form's bars together."""
    period = shares.shape[1]
    padded = np.zeros((-(-len(weights) // period) * period, 12))
    padded[: len(weights)] = weights
    # Every tonic and every first bar at once is a circular correlation.
    fits = np.fft.irfft2(np.fft.rfft2(padded.reshape(-1, period, 12).sum(axis=0)) * spectra)
    fits[:, 2:] -= _ANOTHER_PHASE
    form, place = divmod(int(fits.argmax()), 12 * period)
    minor = form >= len(_OF_THE_CHORD)
    return float(fits.max()), place % 12, minor, np.log(shares[form].mean(axis=0))


@cache
def _forms() -> list[tuple[Floats, Spectra]]:
    """(forms, bars, 12) shares, for bars of the true length and of half and twice that."""
    bars = np.array([_shares(minor, share) for minor in (False, True) for share in _OF_THE_CHORD])
    lengths = (bars, bars.repeat(2, axis=1), (bars[:, ::2] + bars[:, 1::2]) / 2)
    return [(shares, np.fft.rfft2(np.log(shares)).conj()) for shares in lengths]


def _shares(minor: bool, of_chord: float) -> Floats:
    """(12 bars, 12 semitones above the tonic)"""

    def chord(root: int) -> Floats:
        shares = _MINOR if root == 2 or (minor and root != 7) else _DOMINANT
        return np.array(shares[-root:] + shares[:-root])

    chords = np.array([sum(map(chord, roots)) / len(roots) for roots in _FORM])
    return np.asarray((of_chord * chords + (1 - of_chord) * np.array(_SCALES[minor])) / 100)
