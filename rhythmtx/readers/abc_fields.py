"""What ABC's M:, L:, Q: and K: fields mean. A value that makes no sense raises ValueError."""

import re
from fractions import Fraction

from rhythmtx.core.metre import Metre
from rhythmtx.readers.score_measures import metre_of

ACCIDENTALS = {"^^": 2, "^": 1, "=": 0, "_": -1, "__": -2}

_SHARPS_IN_ORDER = "FCGDAEB"
_MODES = {"lyd": 1, "maj": 0, "ion": 0, "mix": -1, "dor": -2, "min": -3, "aeo": -3, "phr": -4}
_MODES |= {"loc": -5, "m": -3}
_KEY = re.compile(rf"([A-G])([#b]?) *(?i:({'|'.join(_MODES)})[a-z]*\b(?!=))?")


def parse_metre(value: str) -> Metre | None:
    """None for free metre."""
    value = re.sub(r"[()]|\s+(?=[/+|])|(?<=[/+])\s+", "", value).strip()
    if value.lower() in ("", "none"):
        return None
    # A word may stand beside it, as in "FREI4/4".
    terms = re.findall(r"(\d[\d+]{0,40})/([1-9]\d?)", {"C": "4/4", "C|": "2/2"}.get(value, value))
    if not terms or value.count("/") > len(terms):
        raise ValueError(f"M:{value} is not a time signature")
    if "+" not in value:  # two signatures that alternate; the bar lines tell which is which
        del terms[1:]
    return metre_of([(sum(map(int, top.split("+"))), Fraction(unit)) for top, unit in terms])


def parse_unit(value: str) -> Fraction:
    """The unit note length in quarters."""
    match = re.fullmatch(r"([1-9]\d?)(?: */ *([1-9]\d{0,2}))?", value)
    if not match:
        raise ValueError(f"L:{value} is not a note length")
    return Fraction(4 * int(match[1]), int(match[2] or 1))


def parse_tempo(value: str, unit: Fraction) -> float | None:
    """Quarters a minute. A bare number counts unit notes."""
    match = re.search(r"(?:((?:\d+/\d+ *)+)= *)?(\d+\.?\d*) *$", re.sub(r'".*?"', "", value))
    if not match:
        return None
    beat = 4 * sum(map(Fraction, match[1].split())) if match[1] else unit
    return float(beat) * float(match[2])


def parse_key(value: str) -> tuple[int, dict[str, int]] | None:
    """The signature's sharps and each letter's alteration. None if the field only sets a clef."""
    if value.startswith(("HP", "Hp")):  # Highland pipes
        sharps = 2
    elif key := _KEY.match(re.sub("^H", "B", value)):  # the German name
        sharps = _SHARPS_IN_ORDER.index(key[1]) - 1 + {"#": 7, "b": -7, "": 0}[key[2]]
        sharps += _MODES[(key[3] or "maj").lower()]
    elif not value or value.lower().startswith("none"):
        sharps = 0
    elif re.match(r"\w+=|treble|bass|baritone|alto|tenor|mezzo|soprano|perc", value):
        return None
    else:
        raise ValueError(f"K:{value} is not a key")
    if "exp" in value.split():
        sharps = 0
    alterations = {step: (sharps - place + 6) // 7 for place, step in enumerate(_SHARPS_IN_ORDER)}
    for sign, step in re.findall(r"(?<![A-Za-z]=)(?<![a-z]{2})(\^\^?|__?|=)([A-Ga-g])", value):
        alterations[step.upper()] = ACCIDENTALS[sign]
    return sharps, alterations


def parse_shifts(value: str) -> dict[str, int]:
    """Semitones from written to sounding pitch, by each setting that a K: or V: field names."""
    value = re.sub(r'".*?"', "", value)
    shifts = {
        name[0]: int(number) * (12 if name == "octave" else 1)
        for name, number in re.findall(r"\b(octave|transpose|t)=([+-]?\d{1,2})", value)
    }
    if clef := re.search(r"\b(?:treble|bass|alto|tenor)\d?(?:([+-])8)?", value):
        shifts["clef"] = int(f"{clef[1]}12") if clef[1] else 0
    return shifts
