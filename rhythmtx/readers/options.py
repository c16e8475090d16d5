"""Settings from keywords, spelled as loosely as the command line and the API allow.

The readers are imported on use: they bring numpy, which --help does without.
"""

import operator
import re
from collections.abc import Callable, Iterable
from difflib import get_close_matches
from fractions import Fraction
from os import PathLike
from pathlib import Path
from typing import Any, Literal, TypedDict

from rhythmtx.core.errors import SettingError
from rhythmtx.core.metre import Metre
from rhythmtx.core.option import Option
from rhythmtx.core.sampling import SAMPLING_OPTIONS, Sampling
from rhythmtx.core.settings import OPTIONS, Beats, Settings


class Options(TypedDict, total=False):
    """What each of `OPTIONS` accepts, for type checkers, which cannot read a list."""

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
    start: float | None
    end: float | None
    adapt: bool
    key: str | None
    split: int | str | None
    title: str | None
    steady_midi: bool
    strength: float
    edits: str | PathLike[str] | bool
    instrument: str | None
    merge: bool
    clean: bool
    encoding: str | None
    concert_pitch: bool
    composer: str | None
    transpose: int
    to_key: str | None
    repeats: bool | None
    parts: bool
    paper: Literal["a4", "letter"]
    chords: bool
    lead_sheet: bool
    melody_track: int | None
    tab: bool
    capo: int
    tuning: str | None
    ornaments: bool
    arpeggios: bool
    dynamics: bool
    accents: bool
    slurs: bool
    pedal: bool
    tempo_words: bool
    fermatas: bool
    octave_lines: bool
    multi_rests: bool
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


def settings_from(keywords: dict[str, Any]) -> Settings:
    """The keys are those of `OPTIONS`. A value of None takes the default."""
    given = {}
    for name, value in keywords.items():
        if name not in OPTIONS:
            raise SettingError(f"there is no setting {name!r}{_suggestion(name)}")
        if getattr(value, "ndim", None) == 0:  # a numpy scalar
            value = value.item()
        if value is not None:
            try:
                given[name] = _parse(OPTIONS[name], value)
            except (TypeError, ValueError, ArithmeticError) as error:
                raise SettingError(f"{name.replace('_', ' ')} cannot be {value!r}") from error
    sampling = {each.name: given.pop(each.name) for each in SAMPLING_OPTIONS if each.name in given}
    return Settings(**given, sampling=Sampling(**sampling))


def _suggestion(keyword: str) -> str:
    names = {
        flag.removeprefix("--").replace("-", "_"): option.name
        for option in OPTIONS.values()
        for flag in option.flags
    }
    close = get_close_matches(keyword, names, n=1, cutoff=0.7)
    return f"; did you mean {names[close[0]]!r}?" if close else ""


def _parse(option: Option, value: Any) -> Any:
    if isinstance(value, bool) and bool in option.kinds:
        return value
    if option.metavar == "PITCH":
        return parse_pitch(value)
    if option.kind in (int, float) and isinstance(value, str):
        return option.kind(value)
    return _PARSERS[option.kind](value) if option.kind in _PARSERS else value


def _metre(value: str | Metre | tuple[int, int]) -> Metre:
    if isinstance(value, Metre):
        return value
    return Metre.parse(value if isinstance(value, str) else "/".join(map(str, value)))


def parse_quarters(value: str | float | Fraction) -> Fraction:
    """1.5, "1,5" or "3/2". A decimal that is close to a triplet, like 0.333, is that triplet."""
    if isinstance(value, str):
        if not re.fullmatch(r"\s*-?(\d{1,4}/0*[1-9]\d{0,3}|\d{1,4}|\d{0,4}[.,]\d{1,20})\s*", value):
            raise SettingError(f"{value!r} is not a number of quarters: write it like 1.5 or 3/2")
        value = value.replace(",", ".")
    exact = Fraction(value)
    simple = exact.limit_denominator(24)
    return simple if abs(exact - simple) < 0.004 else exact


def parse_pitch(value: str | int) -> int:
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


_PARSERS: dict[type, Callable[[Any], Any]] = {
    Path: Path,
    float: float,
    tuple: _choice,
    Beats: _beats,
    Metre: _metre,
    Fraction: parse_quarters,
}
