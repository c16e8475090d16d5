"""Chord symbols: as users type them, as MusicXML and Harte's labels name them, and in other keys.

A note's name is its place on the line of fifths, with C at 0, G at 1, F at -1 and F sharp at 6.
"""

from __future__ import annotations

import re
from functools import cache, lru_cache
from typing import NamedTuple

from rhythmtx.core.errors import SettingError

_LETTERS = "FCGDAEB"
_FLATTEST, _SHARPEST = -8, 12  # F flat and B sharp: no symbol is written with a double accidental


class Kind(NamedTuple):
    """A type of chord."""

    suffix: str  # as printed after the root
    harte: str  # the shorthand of Harte et al. (ISMIR 2005) as mir_eval extends it; "" if none
    tones: str  # degrees above the root


KINDS = {
    "major": Kind("", "maj", "1 3 5"),
    "minor": Kind("m", "min", "1 b3 5"),
    "diminished": Kind("dim", "dim", "1 b3 b5"),
    "augmented": Kind("aug", "aug", "1 3 #5"),
    "suspended-second": Kind("sus2", "sus2", "1 2 5"),
    "suspended-fourth": Kind("sus4", "sus4", "1 4 5"),
    "power": Kind("5", "5", "1 5"),
    "major-sixth": Kind("6", "maj6", "1 3 5 6"),
    "minor-sixth": Kind("m6", "min6", "1 b3 5 6"),
    "dominant": Kind("7", "7", "1 3 5 b7"),
    "major-seventh": Kind("maj7", "maj7", "1 3 5 7"),
    "minor-seventh": Kind("m7", "min7", "1 b3 5 b7"),
    "major-minor": Kind("m(maj7)", "minmaj7", "1 b3 5 7"),
    "half-diminished": Kind("m7b5", "hdim7", "1 b3 b5 b7"),
    "diminished-seventh": Kind("dim7", "dim7", "1 b3 b5 bb7"),
    "augmented-seventh": Kind("aug7", "", "1 3 #5 b7"),
    "dominant-ninth": Kind("9", "9", "1 3 5 b7 9"),
    "major-ninth": Kind("maj9", "maj9", "1 3 5 7 9"),
    "minor-ninth": Kind("m9", "min9", "1 b3 5 b7 9"),
    "dominant-11th": Kind("11", "11", "1 3 5 b7 9 11"),
    "major-11th": Kind("maj11", "", "1 3 5 7 9 11"),
    "minor-11th": Kind("m11", "min11", "1 b3 5 b7 9 11"),
    "dominant-13th": Kind("13", "13", "1 3 5 b7 9 11 13"),
    "major-13th": Kind("maj13", "maj13", "1 3 5 7 9 11 13"),
    "minor-13th": Kind("m13", "min13", "1 b3 5 b7 9 11 13"),
}
"""By MusicXML's name for each."""


class Degree(NamedTuple):
    """A chord tone, as so many steps of the root's major scale."""

    step: int  # 1 for the root
    alter: int = 0  # semitones

    @classmethod
    def parse(cls, text: str) -> Degree:
        return cls(int(text.lstrip("b#")), text.count("#") - text.count("b"))

    def __str__(self) -> str:
        return f"{_signs(self.alter)}{self.step}"

    @property
    def fifths(self) -> int:
        """From the root."""
        return (2 * self.step - 1) % 7 - 1 + 7 * self.alter


class ChordSymbol(NamedTuple):
    """`str` gives a text that `parse_symbol` reads back."""

    root: int | None  # a place on the line of fifths; None for N.C.
    kind: str = "major"  # a key of KINDS, or "none" for N.C.
    bass: int | None = None  # a place too; None where the root is in the bass
    added: tuple[Degree, ...] = ()  # each replaces an unaltered tone on its step, as in 7#5
    omitted: tuple[int, ...] = ()  # steps

    def __str__(self) -> str:
        if self.root is None:
            return "N.C."
        bass = "" if self.bass is None else f"/{name_of(self.bass)}"
        return f"{name_of(self.root)}{self.suffix}{bass}"

    @property
    def named_part(self) -> tuple[str, tuple[Degree, ...]]:
        """The usual name for the kind with some added tones, as 7sus4, and the tones left over."""
        for (kind, tones), name in _COMPOUNDS.items():
            if kind == self.kind and set(tones) <= set(self.added):
                return name, tuple(tone for tone in self.added if tone not in tones)
        return KINDS[self.kind].suffix, self.added

    @property
    def suffix(self) -> str:
        """What is printed between the root and the bass."""
        name, added = self.named_part
        extras = [str(tone) if tone.alter else f"add{tone}" for tone in added]
        text = "".join([*extras, *(f"no{step}" for step in self.omitted)])
        # Without brackets, C(b5) would read as a chord on C flat.
        return f"({text})" if not name and text[:1] in ("b", "#") else name + text

    @property
    def tones(self) -> tuple[Degree, ...]:
        """The root and what stands on it, by step; a foreign bass is not among them."""
        return () if self.root is None else _tones(self.kind, self.added, self.omitted)

    @property
    def places(self) -> tuple[int, ...]:
        """The names of all its notes, the bass too."""
        if self.root is None:
            return ()
        bass = () if self.bass is None else (self.bass,)
        return tuple(dict.fromkeys((*(self.root + tone.fifths for tone in self.tones), *bass)))

    @property
    def harte(self) -> str:
        """The label that mir_eval and Sonic Visualiser read, such as "Bb:min7/b3"."""
        if self.root is None:
            return "N"
        shorthand, tones = KINDS[self.kind].harte, self.tones
        implied = tones_of(self.kind) if shorthand else ()
        changes = [f"*{tone}" for tone in implied if tone not in tones]
        changes += [str(tone) for tone in tones if tone not in implied]
        label = f"{name_of(self.root)}:{shorthand}" + (f"({','.join(changes)})" if changes else "")
        if self.bass is None:
            return label
        fifths = self.bass - self.root
        return f"{label}/{Degree(4 * fifths % 7 + 1, (fifths + 1) // 7)}"

    def transposed(self, fifths: int) -> ChordSymbol:
        """Moved as the key signature moves: 2 takes C to D. A double accidental is respelled.

        An interval of `steps` on the staff and `semitones` is `7 * semitones - 12 * steps` fifths.
        """
        if self.root is None:
            return self
        root = _plain(self.root + fifths)
        bass = None if self.bass is None else _plain(self.bass + root - self.root)
        return self._replace(root=root, bass=bass)

    def in_key(self, sharps: int) -> ChordSymbol:
        """The name for the same sound whose notes lie nearest this signature's own.

        In C that gives D flat major but C sharp minor. A diminished chord leads upward, so it takes
        the sharper name.
        """
        if self.root is None:
            return self
        leads_up = Degree(5, -1) in tones_of(self.kind)
        flattest = sharps + (0 if leads_up else -3 if Degree(3, -1) in self.tones else -5)
        root = flattest + (self.root - flattest) % 12
        if not _FLATTEST < root < _SHARPEST - 1 + leads_up:
            root += 12 if root < 0 else -12  # E for F flat: a player looks for the usual name
        return self.transposed(root - self.root)


NO_CHORD = ChordSymbol(None, "none")


class ChordChange(NamedTuple):
    """A symbol in a score, at concert pitch. It holds until the next one."""

    tick: int  # the score's
    symbol: ChordSymbol


_COMPOUNDS = {
    ("suspended-fourth", (Degree(7, -1), Degree(9), Degree(13))): "13sus4",
    ("suspended-fourth", (Degree(7, -1), Degree(9))): "9sus4",
    ("suspended-fourth", (Degree(7, -1),)): "7sus4",
    ("suspended-second", (Degree(7, -1),)): "7sus2",
    ("major-sixth", (Degree(9),)): "6/9",
    ("minor-sixth", (Degree(9),)): "m6/9",
}


@cache
def tones_of(kind: str) -> tuple[Degree, ...]:
    return tuple(map(Degree.parse, KINDS[kind].tones.split()))


@lru_cache(maxsize=256)
def _tones(kind: str, added: tuple[Degree, ...], omitted: tuple[int, ...]) -> tuple[Degree, ...]:
    gone = {*omitted, *(tone.step for tone in added)}
    return tuple(sorted({*(tone for tone in tones_of(kind) if tone.step not in gone), *added}))


def step_and_alter(place: int) -> tuple[str, int]:
    """A name's letter, and its sharps (negative for flats)."""
    alter, letter = divmod(place + 1, 7)
    return _LETTERS[letter], alter


def name_of(place: int) -> str:
    step, alter = step_and_alter(place)
    return step + _signs(alter)


def _signs(alter: int) -> str:
    return "#" * alter + "b" * -alter


def _plain(place: int) -> int:
    while not _FLATTEST <= place <= _SHARPEST:
        place += 12 if place < 0 else -12
    return place


_LONGEST = 40  # characters
_SIGNS = str.maketrans("♯♭∆△\u2212\u2013Øº˚", "#bΔΔ--ø°°", " \t")
_SYMBOL = re.compile(r"([A-Ga-g][#b]?)(.*?)(?:/([A-Ga-g][#b]?))?")
_MAJOR = "(?:[Mm]aj(?:or)?|MAJ|[Mm]a(?!dd)|M(?![Ii])|Δ|\\^)"
_MINOR = "(?:[Mm]in(?:or)?|MIN|[Mm]i|m(?!a(?!dd))|-)"
_BODY = re.compile(
    rf"(?:(?P<minor>{_MINOR})|(?P<dim>dim|°|o(?!mit))|(?P<half>ø)|(?P<aug>aug|\+))?"
    rf"(?:\(?(?P<major>{_MAJOR}))?(?P<number>6/?9|11|13|[245679])?"
)
_EXTRA = re.compile(
    r"[(),/]*(?:sus(?P<sus>[24]?)|(?:no|omit)(?P<no>[135])|(?P<alt>alt)|(?P<aug>aug|\+(?![0-9]))"
    r"|(?P<add>add)?(?P<sign>[-+#b]?)(?P<step>11|13|[24569]))\)*"
)
_STACKS = {"7": "seventh", "9": "ninth", "11": "11th", "13": "13th"}


def parse_symbol(text: str) -> ChordSymbol:
    """A symbol as players write it: Bb, F#m7b5, C-7, EΔ, G7sus, D7(#9), C6/9, Am/G or N.C."""
    plain = text.translate(_SIGNS)
    if plain.upper().replace(".", "") in ("N", "NC"):
        return NO_CHORD
    match = _SYMBOL.fullmatch(plain) if len(plain) <= _LONGEST else None
    if match is None or (symbol := _with_suffix(_place(match[1]), match[2])) is None:
        shown = text if len(text) <= _LONGEST else f"{text[:_LONGEST]}..."
        raise SettingError(
            f"{shown!r} is not a chord symbol: write it like Bb, F#m7, G7sus4, C/E or N.C."
        )
    bass = _place(match[3]) if match[3] else None
    return symbol._replace(bass=None if bass == symbol.root else bass)


def _place(name: str) -> int:
    return _LETTERS.index(name[0].upper()) - 1 + 7 * (name[1:].count("#") - name[1:].count("b"))


def _with_suffix(root: int, suffix: str) -> ChordSymbol | None:
    body = _BODY.match(suffix)
    assert body  # every part of it is optional
    if (stem := _stem(body)) is None:
        return None
    kind, added = stem
    omitted, rest = set(), suffix[body.end() :].lstrip(")")
    while rest:
        if not (extra := _EXTRA.match(rest)):
            return None
        rest = rest[extra.end() :]
        if extra["sus"] is not None:
            if Degree(3) not in tones_of(kind):
                return None
            added += [tone for tone in tones_of(kind) if tone.step > 5 and tone.step != 11]
            kind = "suspended-second" if extra["sus"] == "2" else "suspended-fourth"
        elif extra["no"]:
            omitted.add(int(extra["no"]))
        elif extra["alt"]:
            kind = "dominant" if kind == "major" else kind
            added += [Degree(5, 1), Degree(9, 1)]
        elif extra["aug"]:
            added.append(Degree(5, 1))
        elif extra["add"] or extra["sign"] or "(" in suffix:
            alter = 0 if not extra["sign"] else 1 if extra["sign"] in "#+" else -1
            added.append(Degree(int(extra["step"]), alter))
        else:
            return None
    if kind == "minor-seventh" and Degree(5, -1) in added:
        kind = "half-diminished"
    tones = tuple(sorted(set(added) - set(tones_of(kind))))
    return ChordSymbol(root, kind, None, tones, tuple(sorted(omitted)))


def _stem(body: re.Match[str]) -> tuple[str, list[Degree]] | None:
    """The kind and added tones that a suffix's opening letters and number stand for."""
    number = (body["number"] or ("7" if body["major"] in ("Δ", "^") else "")).replace("/", "")
    upper = [Degree(step) for step in (9, 11, 13) if number in _STACKS and step <= int(number)]
    if body["half"]:
        return ("half-diminished", upper) if number in ("", *_STACKS) else None
    if body["dim"] or body["aug"]:
        triad = "diminished" if body["dim"] else "augmented"
        if number not in _STACKS:
            return (triad, []) if number in ("", "5") and not body["major"] else None
        return (triad, [Degree(7), *upper]) if body["major"] else (f"{triad}-seventh", upper)
    third = "minor" if body["minor"] else "major"
    if number in _STACKS:
        if body["minor"] and body["major"]:
            return "major-minor", upper
        if body["minor"] or body["major"]:
            return f"{third}-{_STACKS[number]}", []
        return "dominant" if number == "7" else f"dominant-{_STACKS[number]}", []
    if number in ("6", "69"):
        return f"{third}-sixth", [Degree(9)] * (number == "69")
    if number == "5":
        return None if body["minor"] or body["major"] else ("power", [])
    if number == "4" and not body["minor"]:
        return "suspended-fourth", []
    return third, [Degree(int(number))] if number else []
