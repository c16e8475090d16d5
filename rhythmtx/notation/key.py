"""Key signatures: the user's, the file's where the notes fit it, or else an estimate."""

import re
from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rhythmtx.core.arrays import Floats, Ints
from rhythmtx.core.errors import SettingError
from rhythmtx.core.key_profiles import LOG_PROFILES
from rhythmtx.core.score import Key
from rhythmtx.inference.softmax import softmax
from rhythmtx.inference.switching import cheapest_path
from rhythmtx.notation.blues import find_blues
from rhythmtx.notation.learned import shipped_sections

FIFTHS = "FCGDAEB"

_KEY_NAME = re.compile(
    r"([A-Ga-g])[ -]?(#|♯|b|♭|(?i:sharp|flat))?[ -]?(m|M|(?i:maj|min|major|minor))?"
)
_MAJOR_SCALE = np.array([0, 2, 4, 5, 7, 9, 11])
KEYS = sorted(
    (Key(sharps, minor) for sharps in range(-7, 8) for minor in (False, True)),
    key=lambda key: abs(key.sharps),
)
_SHARPS, _MINOR = np.array(KEYS).T
_TONICS = (7 * _SHARPS + 9 * _MINOR) % 12
# (a bar's keys, KEYS) where each pair stands in `KeyPrior.excursions`.
_VISITS = 24 * _MINOR + np.arange(24)[:, None] // 12 * 12 + (np.arange(24)[:, None] - _TONICS) % 12
_SCALES = (_MAJOR_SCALE + np.arange(12)[:, None]) % 12
_CHROMATIC = 0.04  # a blues has more than this share of its notes outside any one scale
_FULL_BAR = 8  # notes: a thicker bar is no surer a sign of a key
_OUTER_BARS = 4  # pieces set out from their key and return to it
_FEW_PITCHES = 3  # so few suggest no key, and get the plainest signature that holds them
_TOLERATED = 0.02  # share of notes that the file's signature may fit worse than the estimate

# Costs in nats.
_CHANGE = 20.0  # gives the training scores about as many changes as their editors did
_PER_FIFTH = 0.5  # of a change, so that F sharp minor goes to F sharp major and not to G flat
_ENDING = 1.5  # for a key whose tonic is not the last bass note


class KeyPrior(NamedTuple):
    """Log probabilities, counted in the training scores."""

    signatures: Floats  # (KEYS,) that a piece opens in each
    excursions: Floats  # (home is minor, a bar's key is minor, semitones between their tonics)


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


def find_keys(
    pitches: Ints,
    bars: Ints,
    bar_count: int,
    stated: Mapping[int, Key],
    prior: KeyPrior | None = None,
) -> list[Key]:
    """A key for each bar, from (notes,) pitches and the indices of their bars.

    `stated` holds the file's signatures, by the bar in which each sets in.
    """
    if not len(pitches):
        return [Key(0, False)] * bar_count
    counts = pitch_class_counts(pitches, bars, bar_count)
    if np.count_nonzero(counts.sum(axis=0)) <= _FEW_PITCHES:
        majors = (key for key in KEYS if not key.minor)
        keys = [min(majors, key=lambda key: _misfit(counts.sum(axis=0), key))] * bar_count
    else:
        prior = prior or KeyPrior(**shipped_sections()["keys"])
        keys = _as_blues(counts, prior) or _estimate(
            counts, pitches[bars == bars.max()].min() % 12, prior
        )
    for first, stop in pairwise([*sorted(stated), bar_count]):
        keys[first:stop] = _where_it_fits(
            stated[first], keys[first:stop], counts[first:stop], whole=len(stated) > 1
        )
    return keys


def pitch_class_counts(pitches: Ints, bars: Ints, bar_count: int) -> Floats:
    """(bars, 12)"""
    counts = np.bincount(12 * bars + pitches % 12, minlength=12 * bar_count)
    return counts.reshape(-1, 12).astype(np.float64)


def local_likelihoods(counts: Floats) -> Floats:
    """(bars, is minor, tonic): how likely each bar's notes are in each key, to a factor a bar."""
    return softmax(_weights(counts) @ LOG_PROFILES.reshape(24, 12).T).reshape(-1, 2, 12)


def _weights(counts: Floats) -> Floats:
    """A pitch hammered all through a bar says little more than it does once or twice."""
    weights = np.minimum(counts, 2 * np.sqrt(counts))
    return np.asarray(weights / np.maximum(weights.sum(axis=1, keepdims=True) / _FULL_BAR, 1))


def _as_blues(counts: Floats, prior: KeyPrior) -> list[Key]:
    """Its tonic's key throughout, or nothing if it is no blues."""
    whole = counts.sum(axis=0)
    if whole[_SCALES].sum(axis=1).max() > (1 - _CHROMATIC) * whole.sum():
        return []
    weights = _weights(counts)
    local = np.exp(weights @ LOG_PROFILES.reshape(24, 12).T)
    ordinary = np.log(local @ np.exp(prior.excursions).take(_VISITS)).sum(axis=0).max()
    blues = find_blues(weights, ordinary)
    return [key for key in KEYS if (tonic(key), key.minor) == blues][:1] * len(counts)


def _estimate(counts: Floats, last_bass: int, prior: KeyPrior) -> list[Key]:
    """A signature covers the keys that music visits from it: only a far or long stay moves it."""
    sounding = counts.any(axis=1)
    local = local_likelihoods(counts[sounding])
    costs = -np.log(local.reshape(-1, 24) @ np.exp(prior.excursions).take(_VISITS))
    at_home = -np.log(local[:, _MINOR, _TONICS])
    costs[:_OUTER_BARS] += at_home[:_OUTER_BARS] / 2
    costs[-_OUTER_BARS:] += at_home[-_OUTER_BARS:] / 4
    costs[0] -= prior.signatures
    costs[-1] += _ENDING * (last_bass != _TONICS)
    changes = _CHANGE + _PER_FIFTH * abs(_SHARPS[:, None] - _SHARPS) - prior.signatures
    np.fill_diagonal(changes, 0)
    path = cheapest_path(costs, changes)
    return [KEYS[choice] for choice in path[np.maximum(np.cumsum(sounding) - 1, 0)].tolist()]


def _where_it_fits(stated: Key, estimates: list[Key], counts: Floats, whole: bool) -> list[Key]:
    """One signature may be a recorder's default, so it must fit each estimated section.

    Several were put there by somebody, and each stands if it fits its bars as a `whole`.
    """
    excess = {}  # notes outside the stated key, beyond what is tolerated
    for key in set(estimates):
        section = counts[[other == key for other in estimates]].sum(axis=0)
        excess[key] = _misfit(section, stated) - _misfit(section, key) - _TOLERATED * section.sum()
    if whole and sum(excess.values()) <= 2 * _TOLERATED * counts.sum():
        return [stated] * len(estimates)
    return [stated if excess[key] <= 0 else key for key in estimates]


def _misfit(counts: Floats, key: Key) -> float:
    """The number of notes outside the key. Many files call every key major, so any signature
    is allowed the leading note of its minor key, at half price."""
    inside = counts[(_MAJOR_SCALE + 7 * key.sharps) % 12].sum()
    leading = counts[(7 * key.sharps + 8) % 12] * (1.0 if key.minor else 0.5)
    return float(counts.sum() - inside - leading)
