"""Reads an edits file, as loosely as people type one."""

import math
import re
from collections.abc import Callable, Collection, Iterator
from difflib import get_close_matches
from fractions import Fraction
from pathlib import Path
from typing import Any

from rhythmtx.core.errors import InputError, SettingError
from rhythmtx.core.harmony import parse_symbol
from rhythmtx.core.metre import Metre
from rhythmtx.core.option import check_within
from rhythmtx.corrections.edits import NOTE_KINDS, VERSION, Edit, Edits, Kind
from rhythmtx.corrections.tables import split_tables
from rhythmtx.files.limits import check_size, read_limited
from rhythmtx.files.text import decode_text
from rhythmtx.notation.key import parse_key
from rhythmtx.readers.options import parse_pitch, parse_quarters, settings_from

MAX_BYTES = 2**20  # some 15,000 entries
FACTORS = tuple(Fraction(2) ** power for power in range(-2, 3))
_STEPS_A_QUARTER = 24  # thirty-seconds and triplets
_MOST_QUARTERS = 256
_MOST_STRINGS = 16  # a MIDI guitar has a channel for each

# Each table's keys: those that it needs, and those that it may have.
_KEYS = {
    "bar": (("start",), ("end", "time-signature")),
    "metre": (("start", "time-signature"), ()),
    "scale": (("start", "factor"), ()),
    "key": (("start", "key"), ()),
    "cut": (("start", "end"), ()),
    "fermata": (("start",), ()),
    "chord": (("start", "symbol"), ()),
    "note": (("start",), ("pitch", "part", *map(str, NOTE_KINDS))),
    "drop": (("start",), ("pitch", "part")),
    "reading": ((), ("click", "tempo", "time-signature", "pickup", "swing")),
}
_OTHER_TABLES = {"meter": "metre", "time-signature": "metre", "measure": "bar", "harmony": "chord"}
_OTHER_KEYS = {
    **dict.fromkeys(("at", "time", "seconds", "onset", "from"), "start"),
    **dict.fromkeys(("metre", "meter", "timesignature", "signature"), "time-signature"),
    **dict.fromkeys(("to", "until", "stop"), "end"),
    "chord": "symbol",
    "bpm": "tempo",
    "hand": "staff",
}
_STAVES = {"upper": 1, "right": 1, "lower": 2, "left": 2}
_SWITCHES = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def read_edits(path: Path) -> Edits:
    return parse_edits(read_limited(path, MAX_BYTES), str(path))


def parse_edits(content: bytes, source: str) -> Edits:
    check_size(content, source, MAX_BYTES)
    edits: list[Edit] = []
    for name, line, values in _entries(decode_text(content, source), source):
        try:
            edits += _edits(_table_name(name), line, values)
        except SettingError as error:
            raise InputError(source, f"line {line}, [[{name}]]: {error}") from error
    return Edits(source, tuple(edits))


def parse_value(key: str, value: object) -> Any:
    try:
        return _PARSERS[key](" ".join(str(value).split()))
    except (ValueError, ArithmeticError) as error:
        raise SettingError(f"{key} cannot be {value!r}") from error


def key_name(spelling: str) -> str:
    key = _plain(spelling)
    return _OTHER_KEYS.get(key, key)


def _entries(text: str, source: str) -> Iterator[tuple[str, int, dict[str, Any]]]:
    top, *tables = split_tables(text)
    inline = {_plain(key): value for key, value in top.values(source).items()}
    version = inline.pop("version", VERSION)
    if str(version).strip() not in (f"{VERSION}", f"{VERSION}.0"):
        raise InputError(
            source, f"edits version {version!r} is not known; this rhythmtx reads {VERSION}"
        )
    for name, value in inline.items():
        for each in value if isinstance(value, list) else [value]:
            if not isinstance(each, dict):
                raise InputError(source, f"{name!r} stands outside any table, such as [[bar]]")
            yield name, top.line, each
    for table in tables:
        yield table.name, table.line, table.values(source)


def _plain(word: str) -> str:
    return re.sub(r"[\s_]+", "-", word.strip().lower())


def _table_name(spelling: str) -> str:
    name = _plain(spelling).removesuffix("s")
    return _known(_OTHER_TABLES.get(name, name), _KEYS, "table")


def _known(word: str, words: Collection[str], noun: str) -> str:
    if word in words:
        return word
    nearest = get_close_matches(word, words, n=1)
    hint = f"did you mean {nearest[0]!r}?" if nearest else f"use {', '.join(words)}"
    raise SettingError(f"there is no {noun} {word!r}; {hint}")


def _edits(table: str, line: int, given: dict[str, Any]) -> list[Edit]:
    needed, optional = _KEYS[table]
    values = {}
    for spelling, value in given.items():
        key = _known(key_name(spelling), (*needed, *optional), "key")
        if key in values:
            raise SettingError(f"{key} is set twice")
        values[key] = parse_value(key, value)
    for key in needed:
        if key not in values:
            raise SettingError(f"it needs {'an' if key == 'end' else 'a'} {key}")
    if table == "reading":
        options = {key.replace("-", "_"): value for key, value in values.items()}
        settings_from(options)
        return [Edit(Kind.READING, value=tuple(sorted(options.items())), line=line)]
    where = {key: values.pop(key) for key in ("start", "end", "pitch", "part") if key in values}
    if table == "cut" and where["end"] <= where["start"]:
        raise SettingError("its end must be later than its start")
    if table != "note":
        return [Edit(Kind(table), value=next(iter(values.values()), None), line=line, **where)]
    if not values:
        raise SettingError(f"it needs one of {', '.join(NOTE_KINDS)}")
    return [Edit(Kind(key), value=value, line=line, **where) for key, value in values.items()]


def _number(text: str) -> float:
    if not math.isfinite(number := float(text.replace(",", "."))):
        raise ValueError(text)
    return number


def _seconds(text: str) -> float:
    """12.48, "12,48 s", or a clock's "1:12.48"."""
    *larger, seconds = re.sub(r"\s*(s|secs?|seconds?)$", "", text.lower()).split(":", 2)
    return _number(seconds) + sum(60**n * int(part) for n, part in enumerate(larger[::-1], 1))


def _on_grid(text: str) -> Fraction:
    quarters = parse_quarters(text)
    if not 0 <= quarters <= _MOST_QUARTERS or (quarters * _STEPS_A_QUARTER).denominator != 1:
        raise SettingError(
            f"{text!r} is not 0 to {_MOST_QUARTERS} quarters in steps of 1/{_STEPS_A_QUARTER}; "
            'write a triplet as a fraction, like "1/3"'
        )
    return quarters


def _length(text: str) -> Fraction:
    if not (quarters := _on_grid(text)):
        raise SettingError("a length must be over 0; [[drop]] leaves a note out")
    return quarters


def _factor(text: str) -> Fraction:
    if (factor := parse_quarters(text)) not in FACTORS:
        raise SettingError(f"the factor must be one of {', '.join(map(str, FACTORS))}, not {text}")
    return factor


def _whole(what: str, number: float, lowest: int, highest: int) -> int:
    check_within(what, int(number) if number == int(number) else number, lowest, highest)
    return int(number)


def _spelling(text: str) -> tuple[str, int]:
    signs = {"♯": "#", "♭": "b", "♮": "", "sharp": "#", "flat": "b", "natural": "", "x": "##"}
    rest = re.sub("|".join(signs), lambda found: signs[found[0]], text[1:].lower())
    name = re.fullmatch(r"([A-G])[ -]?(#{1,2}|b{1,2}|) ?(-?\d)?", text[:1].upper() + rest)
    if not name:
        raise SettingError(f"{text!r} is not a spelling: write it like Db or F#")
    return name[1], name[2].count("#") - name[2].count("b")


def _symbol(text: str) -> str:
    parse_symbol(text)
    return text


def _switch(text: str) -> bool:
    return _SWITCHES[_known(text.lower(), _SWITCHES, "answer")]


_PARSERS: dict[str, Callable[[str], Any]] = {
    "start": _seconds,
    "end": _seconds,
    "time-signature": Metre.parse,
    "factor": _factor,
    "key": parse_key,
    "pitch": lambda text: _whole("the pitch", parse_pitch(text), 0, 127),
    "part": lambda text: _whole("the part", _number(text), 1, 2**16),
    "place": _on_grid,
    "length": _length,
    "staff": lambda text: _STAVES.get(text.lower()) or _whole("the staff", _number(text), 1, 2),
    "spelling": _spelling,
    "melody": _switch,
    "string": lambda text: _whole("the string", _number(text), 1, _MOST_STRINGS),
    "symbol": _symbol,
    "click": _switch,
    "swing": _switch,
    "tempo": _number,
    "pickup": _on_grid,
}
