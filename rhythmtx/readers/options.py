"""Settings from keywords, spelled as loosely as the command line and the API allow.

The readers are imported on use: they bring numpy, which --help does without.
"""

import operator
import re
from collections.abc import Callable, Iterable
from dataclasses import fields
from difflib import get_close_matches
from fractions import Fraction
from os import PathLike
from pathlib import Path
from typing import Any

from rhythmtx.core.errors import SettingError
from rhythmtx.core.metre import Metre
from rhythmtx.core.sampling import Sampling
from rhythmtx.core.settings import Beats, Settings

_SAMPLING = tuple(field.name for field in fields(Sampling))
KEYWORDS = (*(field.name for field in fields(Settings) if field.name != "sampling"), *_SAMPLING)


def settings_from(options: dict[str, Any]) -> Settings:
    """The keys are `KEYWORDS`. A value of None takes the default."""
    given = {}
    for name, value in options.items():
        if name not in KEYWORDS:
            nearest = get_close_matches(name, KEYWORDS, n=1, cutoff=0)
            raise SettingError(f"there is no setting {name!r}; did you mean {nearest[0]!r}?")
        if getattr(value, "ndim", None) == 0:  # a numpy scalar
            value = value.item()
        if value is not None:
            try:
                given[name] = _PARSERS[name](value) if name in _PARSERS else value
            except (TypeError, ValueError, ArithmeticError) as error:
                raise SettingError(f"{name.replace('_', ' ')} cannot be {value!r}") from error
    try:
        sampling = Sampling(**{name: given.pop(name) for name in _SAMPLING if name in given})
    except TypeError as error:
        raise SettingError("the Markov models' settings, but for decode, are numbers") from error
    return Settings(**given, sampling=sampling)


def _metre(value: str | Metre | tuple[int, int]) -> Metre:
    if isinstance(value, Metre):
        return value
    return Metre.parse(value if isinstance(value, str) else "/".join(map(str, value)))


def _quarters(value: str | float | Fraction) -> Fraction:
    """1.5, "1,5" or "3/2". A decimal that is close to a triplet, like 0.333, is that triplet."""
    if isinstance(value, str):
        if not re.fullmatch(r"\s*-?(\d{1,4}/0*[1-9]\d{0,3}|\d{1,4}|\d{0,4}[.,]\d{1,20})\s*", value):
            raise SettingError(f"{value!r} is not a number of quarters: write it like 1.5 or 3/2")
        value = value.replace(",", ".")
    exact = Fraction(value)
    simple = exact.limit_denominator(24)
    return simple if abs(exact - simple) < 0.004 else exact


def _pitch(value: str | int) -> int:
    """A MIDI note number, or a name such as C4 (60) or F#3."""
    if not isinstance(value, str):
        return value
    from rhythmtx.readers.onset_list import pitch_number

    number = float(pitch_number(value.strip()))
    if not number.is_integer():
        raise SettingError(f"{value!r} is not a pitch: write it like 60 or C4")
    return int(number)


def _beats(value: str | PathLike[str] | Beats | Iterable[float]) -> Beats:
    if isinstance(value, str | PathLike):
        from rhythmtx.readers.beats import read_beats

        return read_beats(Path(value))
    return value if isinstance(value, Beats) else Beats(tuple(map(float, value)))


def _choice(value: Any) -> tuple[int, ...]:
    return tuple(
        sorted(set(map(operator.index, value if isinstance(value, Iterable) else [value])))
    )


_PARSERS: dict[str, Callable[[Any], Any]] = {
    "params": Path,
    "tracks": _choice,
    "channels": _choice,
    "beats": _beats,
    "tempo": float,
    "time_signature": _metre,
    "pickup": _quarters,
    "shortest": lambda value: int(value) if isinstance(value, str) else value,
    "split": _pitch,
}
