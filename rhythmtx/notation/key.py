"""Key signatures: the user's, the file's where the notes fit it, or else an estimate."""

import re

import numpy as np

from rhythmtx.core.arrays import Floats, Ints
from rhythmtx.core.errors import SettingError
from rhythmtx.core.key_profiles import LOG_PROFILES
from rhythmtx.core.score import Key
from rhythmtx.notation.switching import cheapest_run

FIFTHS = "FCGDAEB"

_KEY_NAME = re.compile(
    r"([A-Ga-g])[ -]?(#|♯|b|♭|(?i:sharp|flat))?[ -]?(m|M|(?i:maj|min|major|minor))?"
)
_MAJOR_SCALE = np.array([0, 2, 4, 5, 7, 9, 11])
_KEYS = sorted(
    (Key(sharps - minor, minor) for sharps in range(-5, 7) for minor in (False, True)),
    key=lambda key: abs(key.sharps),
)
_FULL_BAR = 8  # notes: a thicker bar is no surer a sign of a key
_OPENING = 4  # bars that count double: pieces set out from their key
_FEW_PITCHES = 3  # so few suggest no key, and get the plainest signature that holds them
_CHANGE = 40.0  # nats: a new signature must save accidentals for many bars
_PER_ACCIDENTAL = 0.3  # nats against each sharp or flat of an estimated signature
_ENDING = 1.5  # nats for a key whose tonic is the last bass note
_TOLERATED = 0.02  # share of notes that the file's signature may fit worse than the estimate


def parse_key(text: str) -> Key:
    """A key from a name such as "Eb", "f# minor" or "Am". With no mode it is major."""
    if match := _KEY_NAME.fullmatch(text.strip()):
        letter, sign, mode = match[1].upper(), (match[2] or "").lower(), match[3] or ""
        minor = mode == "m" or mode.lower().startswith("min")
        shift = 0 if not sign else 7 if sign in ("#", "♯", "sharp") else -7
        sharps = FIFTHS.index(letter) - 1 + shift - 3 * minor
        if abs(sharps) <= 7:
            return Key(sharps, minor)
        raise SettingError(
            f"the key {text!r} would need {abs(sharps)} sharps or flats; 7 is the most"
        )
    raise SettingError(f"{text!r} is not a key: write it like Eb, F# minor or Am")


def tonic(key: Key) -> int:
    """The pitch class, with C as 0."""
    return (7 * key.sharps + 9 * key.minor) % 12


def find_keys(pitches: Ints, bars: Ints, bar_count: int, stated: Key | None) -> list[Key]:
    """A key for each bar, from (notes,) pitches and the indices of their bars."""
    if not len(pitches):
        return [Key(0, False)] * bar_count
    counts = np.zeros((bar_count, 12))
    np.add.at(counts, (bars, pitches % 12), 1)
    # A pitch hammered all through a bar says little more than it does once or twice.
    weights = np.minimum(counts, 2 * np.sqrt(counts))
    weights /= np.maximum(weights.sum(axis=1, keepdims=True) / _FULL_BAR, 1)
    weights[bars.min() : bars.min() + _OPENING] *= 2
    costs = weights @ _surprises().T
    costs[bars.min()] += [_PER_ACCIDENTAL * abs(key.sharps) for key in _KEYS]
    last_bass = pitches[bars == bars.max()].min() % 12
    costs[bars.max()] += [_ENDING * (tonic(key) != last_bass) for key in _KEYS]
    keys = [_KEYS[choice] for choice in cheapest_run(costs, _CHANGE)]
    if len(np.unique(pitches % 12)) <= _FEW_PITCHES:
        majors = (key for key in _KEYS if not key.minor)
        keys = [min(majors, key=lambda key: _misfit(counts.sum(axis=0), key))] * bar_count
    if stated is None:
        return keys
    fits = {
        key: _misfit(section, stated) <= _misfit(section, key) + _TOLERATED
        for key in set(keys)
        for section in [counts[[other == key for other in keys]].sum(axis=0)]
    }
    return [stated if fits[key] else key for key in keys]


def _surprises() -> Floats:
    """(keys, 12) minus the log probability of each pitch class."""
    return -np.array([LOG_PROFILES[int(key.minor), tonic(key)] for key in _KEYS])


def _misfit(counts: Floats, key: Key) -> float:
    """The share of notes outside the key. Many files call every key major, so any signature
    is allowed the leading note of its minor key, at half price."""
    inside = counts[(_MAJOR_SCALE + 7 * key.sharps) % 12].sum()
    leading = counts[(7 * key.sharps + 8) % 12] * (1.0 if key.minor else 0.5)
    return float(1 - (inside + leading) / counts.sum())
