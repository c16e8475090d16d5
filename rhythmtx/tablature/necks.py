"""The fretted instruments and their tunings."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from rhythmtx.core.errors import SettingError
from rhythmtx.core.instruments import kind_of
from rhythmtx.core.performance import Instrument
from rhythmtx.core.score import Spelling

Tuning = tuple[Spelling, ...]
"""The open strings, from the last to string 1."""

STANDARD = "standard"
_STRINGS = range(3, 11)
_STRING = r"([A-Ga-g])([#♯♭b]?)([0-7]?)"
_ALTERS = {"": 0, "#": 1, "♯": 1, "b": -1, "♭": -1}
_REACH = 135  # millimetres from the index finger to the little one
_MOST_FRETS_SPANNED = 5


class Family(NamedTuple):
    scale_length: int  # millimetres
    frets: int
    tunings: Mapping[str, str]
    found: tuple[str, ...]  # the tunings that are tried when notes lie below the standard one

    def named(self, name: str) -> Tuning:
        return tuple(_spelling(*each) for each in re.findall(_STRING, self.tunings[name]))


GUITAR = Family(
    648,
    24,
    {
        STANDARD: "E2 A2 D3 G3 B3 E4",
        "drop d": "D2 A2 D3 G3 B3 E4",
        "double drop d": "D2 A2 D3 G3 B3 D4",
        "drop c": "C2 G2 C3 F3 A3 D4",
        "half step down": "Eb2 Ab2 Db3 Gb3 Bb3 Eb4",
        "whole step down": "D2 G2 C3 F3 A3 D4",
        "dadgad": "D2 A2 D3 G3 A3 D4",
        "open d": "D2 A2 D3 F#3 A3 D4",
        "open e": "E2 B2 E3 G#3 B3 E4",
        "open g": "D2 G2 D3 G3 B3 D4",
        "seven string": "B1 E2 A2 D3 G3 B3 E4",
    },
    ("drop d", "half step down"),
)
BASS = Family(
    864,
    24,
    {
        STANDARD: "E1 A1 D2 G2",
        "drop d": "D1 A1 D2 G2",
        "drop c": "C1 G1 C2 F2",
        "half step down": "Eb1 Ab1 Db2 Gb2",
        "whole step down": "D1 G1 C2 F2",
        "five string": "B0 E1 A1 D2 G2",
        "six string": "B0 E1 A1 D2 G2 C3",
    },
    ("drop d", "five string"),
)
UKULELE = Family(
    380,
    18,
    {STANDARD: "G4 C4 E4 A4", "low g": "G3 C4 E4 A4", "baritone": "D3 G3 B3 E4"},
    ("low g",),
)
_FAMILIES = {"Guitar": GUITAR, "Electric Guitar": GUITAR, "Bass Guitar": BASS, "Ukulele": UKULELE}


class Neck(NamedTuple):
    """Strings count from 0 at the last, and frets from the capo."""

    opens: tuple[int, ...]  # pitches, with the capo on
    frets: int
    scale_length: float  # millimetres from the capo to the bridge

    @classmethod
    def of(cls, family: Family, tuning: Tuning, capo: int = 0) -> "Neck":
        opens = tuple(string.pitch + capo for string in tuning)
        return cls(opens, family.frets - capo, family.scale_length * 2 ** (-capo / 12))

    def places(self, pitch: int) -> dict[int, int]:
        """By string, the fret that gives a pitch."""
        frets = enumerate(pitch - each for each in self.opens)
        return {string: fret for string, fret in frets if 0 <= fret <= self.frets}

    def stretch(self, low: int, high: int) -> float:
        """The distance between two frets, as a share of a hand's reach."""
        if high - low > _MOST_FRETS_SPANNED:
            return float("inf")
        return float(self.scale_length * (2 ** (-low / 12) - 2 ** (-high / 12)) / _REACH)


def family_of(instrument: Instrument) -> Family | None:
    kind = kind_of(instrument)
    return _FAMILIES.get(kind.name) if kind else None


def parse_tuning(text: str, family: Family) -> Tuning | None:
    """A name, or strings from the last to the first. None if it is for another family."""
    name = " ".join(re.findall(r"[a-z]+|\d", text.lower().replace("drop", "drop ")))
    for digit, word in (("5", "five"), ("6", "six"), ("7", "seven")):
        name = name.replace(f"{digit} string", f"{word} string")
    if any(name in each.tunings for each in _FAMILIES.values()):
        return family.named(name) if name in family.tunings else None
    strings = _strings(text)
    if all(octave for *_, octave in strings):
        return tuple(_spelling(*each) for each in strings)
    if any(octave for *_, octave in strings):
        raise SettingError(f"the tuning {text!r} needs an octave on every string, or on none")
    like = (usual for usual in map(family.named, family.tunings) if len(usual) == len(strings))
    usual = next(like, None)
    if usual is None:
        return None
    # Strings are let down further than they are wound up.
    lowest = [_spelling(step, sign, "0") for step, sign, _ in strings]
    return tuple(
        string._replace(octave=(old.pitch + 4 - string.pitch) // 12)
        for string, old in zip(lowest, usual, strict=True)
    )


def check_tuning_text(text: str) -> None:
    if not any(parse_tuning(text, family) for family in _FAMILIES.values()):
        raise SettingError(f'give the tuning {text!r} with its octaves, as in "D2 A2 D3 G3 B3 E4"')


def _strings(text: str) -> list[tuple[str, str, str]]:
    words = re.split(r"[\s,-]+", text.strip())
    if len(words) == 1:  # in "eadgbe" the b is a string, and in "EbAbDb" a flat
        words = re.findall(r"(?s).[#♯♭b]?\d?", text.upper() if text.islower() else text)
    found = [re.fullmatch(_STRING, word) for word in words]
    if not all(found) or len(found) not in _STRINGS:
        names = dict.fromkeys(name for family in _FAMILIES.values() for name in family.tunings)
        raise SettingError(
            f"no tuning {text!r}; give {_STRINGS[0]} to {_STRINGS[-1]} strings, as in "
            f'"D2 A2 D3 G3 B3 E4", or one of: {", ".join(names)}'
        )
    return [(each[1], each[2], each[3]) for each in found if each]


def _spelling(step: str, sign: str, octave: str) -> Spelling:
    return Spelling(step.upper(), _ALTERS[sign], int(octave))
