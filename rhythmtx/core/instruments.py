"""The common orchestral, band and fretted instruments, and how each is written."""

import re
from functools import lru_cache
from typing import NamedTuple

from rhythmtx.core.errors import SettingError
from rhythmtx.core.performance import Instrument
from rhythmtx.core.score import Clef


class InstrumentKind(NamedTuple):
    name: str
    programs: tuple[int, ...]  # General MIDI, from 0; the first is its own
    lowest: int  # sounding pitches
    highest: int
    clefs: tuple[Clef, ...]  # its own first; none for a grand staff
    transposition: tuple[int, int] = (0, 0)  # (steps, semitones) from written to sounding pitch
    aliases: str = ""  # separated by commas

    @property
    def grand_staff(self) -> bool:
        return not self.clefs


_G, _F, _G8, _F8 = (Clef.TREBLE,), (Clef.BASS,), (Clef.LOW_TREBLE,), (Clef.LOW_BASS,)
_F_OR_TENOR = (Clef.BASS, Clef.TENOR)
_IN_A, _IN_B_FLAT, _IN_E_FLAT, _IN_F = (-2, -3), (-1, -2), (-5, -9), (-4, -7)
_NINTH_LOWER, _OCTAVE_HIGHER = (-8, -14), (7, 12)

DRUMS = InstrumentKind(
    "Drums", (0,), 0, 127, (Clef.PERCUSSION,), aliases="drum, drum kit, drum set, percussion"
)

# Of several kinds with one program, the first is what the program means.
# fmt: off
KINDS = (*(InstrumentKind(*row) for row in (
    ("Piano", (0, 1, 2, 3), 21, 108, (), (0, 0), "keyboard, grand piano"),
    ("Electric Piano", (4, 5, 7), 21, 108, ()),
    ("Harpsichord", (6,), 29, 89, ()),
    ("Celesta", (8,), 48, 108, (), _OCTAVE_HIGHER),
    ("Organ", (19, 16, 17, 18, 20), 24, 96, ()),
    ("Accordion", (21,), 28, 96, ()),
    ("Harp", (46,), 23, 104, ()),
    ("Glockenspiel", (9,), 77, 108, _G, (14, 24)),
    ("Vibraphone", (11,), 53, 89, _G, (0, 0), "vibes"),
    ("Marimba", (12,), 36, 96, _G + _F),
    ("Xylophone", (13,), 65, 108, _G, _OCTAVE_HIGHER),
    ("Timpani", (47,), 36, 60, _F),
    ("Guitar", tuple(range(24, 32)), 38, 88, _G8, (0, 0), "acoustic guitar, classical guitar"),
    ("Electric Guitar", (27,), 35, 88, _G8),
    ("Bass Guitar", (33, 32, *range(34, 40)), 23, 67, _F8, (0, 0), "bass, electric bass"),
    ("Banjo", (105,), 48, 84, _G8),
    ("Mandolin", (25,), 55, 88, _G),
    ("Ukulele", (24,), 55, 84, _G),
    ("Violin", (40, 110), 55, 105, _G, (0, 0), "fiddle, violins"),
    ("Viola", (41,), 48, 93, (Clef.ALTO, Clef.TREBLE), (0, 0), "violas"),
    ("Cello", (42,), 36, 84, _F_OR_TENOR + _G, (0, 0), "violoncello, cellos, celli"),
    ("Double Bass", (43,), 23, 67, _F8, (0, 0), "contrabass, string bass, upright bass"),
    ("Piccolo", (72,), 74, 108, _G, _OCTAVE_HIGHER),
    ("Flute", (73,), 59, 98, _G),
    ("Alto Flute", (73,), 55, 91, _G, (-3, -5)),
    ("Recorder", (74,), 53, 98, _G),
    ("Oboe", (68,), 58, 93, _G),
    ("English Horn", (69,), 52, 84, _G, _IN_F, "cor anglais"),
    ("Clarinet in B♭", (71,), 50, 94, _G, _IN_B_FLAT, "clarinet"),
    ("Clarinet in A", (71,), 49, 93, _G, _IN_A),
    ("Clarinet in E♭", (71,), 55, 98, _G, (2, 3)),
    ("Alto Clarinet", (71,), 42, 82, _G, _IN_E_FLAT),
    ("Bass Clarinet", (71,), 34, 79, _G, _NINTH_LOWER),
    ("Bassoon", (70,), 34, 76, _F_OR_TENOR),
    ("Contrabassoon", (70,), 22, 58, _F, (-7, -12)),
    ("Soprano Sax", (64,), 56, 88, _G, _IN_B_FLAT),
    ("Alto Sax", (65,), 49, 84, _G, _IN_E_FLAT, "sax"),
    ("Tenor Sax", (66,), 44, 79, _G, _NINTH_LOWER),
    ("Baritone Sax", (67,), 36, 72, _G, (-12, -21), "bari sax"),
    ("Harmonica", (22,), 48, 98, _G),
    ("Horn in F", (60,), 34, 77, _G + _F, _IN_F, "horn, french horn"),
    ("Tenor Horn", (60,), 45, 75, _G, _IN_E_FLAT, "alto horn, horn in E♭"),
    ("Trumpet in B♭", (56, 59), 52, 86, _G, _IN_B_FLAT, "trumpet"),
    ("Trumpet in C", (56,), 54, 86, _G),
    ("Cornet", (56,), 52, 84, _G, _IN_B_FLAT),
    ("Flugelhorn", (56,), 52, 82, _G, _IN_B_FLAT),
    ("Trombone", (57,), 34, 77, _F_OR_TENOR, (0, 0), "tenor trombone"),
    ("Bass Trombone", (57,), 22, 70, _F),
    ("Euphonium", (58,), 34, 74, _F_OR_TENOR, (0, 0), "baritone horn"),
    ("Tuba", (58,), 22, 65, _F),
    ("Voice", (53,), 36, 88, _G + _F, (0, 0), "vocals, vocal"),
    ("Soprano", (52,), 59, 86, _G),
    ("Alto", (52,), 52, 79, _G),
    ("Tenor", (52,), 46, 72, _G8),
    ("Baritone", (52,), 41, 69, _F),
    ("Bass Voice", (52,), 36, 65, _F),
)), DRUMS)
# fmt: on

BOWED = ("Violin", "Viola", "Cello", "Double Bass")
BOWED_PROGRAMS = (*range(40, 46), 48, 49, 110)  # soloists, tremolo, pizzicato and sections
BASS_PROGRAMS = range(32, 40)

_CHOIR = 52  # a program that says nothing of the voice's range
_KEY_WORDS = {"bb": -2, "eb": 3, "a": -3, "c": 0, "f": 5, "g": -5, "d": 2}  # semitones from C


def _words(name: str) -> frozenset[str]:
    """Whatever their order and spelling: "B♭ Clarinet" is "clarinet-in-bb"."""
    plain = re.sub(r"(?<=\b[be])[ _-]?(flat|♭)", "b", name.lower().replace("_", " "))
    return frozenset(re.findall(r"[^\W\d]+", plain.replace("saxophone", "sax"))) - {"in"}


_BY_WORDS = {
    _words(name): kind for kind in KINDS for name in (kind.name, *kind.aliases.split(",")) if name
}
_BY_PROGRAM = {
    program: kind for kind in KINDS[::-1] for program in kind.programs if kind is not DRUMS
}
del _BY_PROGRAM[_CHOIR]
ORGAN = _BY_PROGRAM[19]


@lru_cache(256)
def find_kind(name: str) -> InstrumentKind | None:
    """The kind of this name. A key may be added if it is the right one: "Alto sax in Eb"."""
    words = _words(name)
    if words in _BY_WORDS:
        return _BY_WORDS[words]
    for key in words & _KEY_WORDS.keys():
        kind = _BY_WORDS.get(words - {key})
        if kind and (kind.transposition[1] - _KEY_WORDS[key]) % 12 == 0:
            return kind
    return None


def parse_instrument(name: str) -> InstrumentKind:
    if kind := find_kind(name):
        return kind
    import difflib

    known = [kind.name.lower().replace("♭", "b") for kind in KINDS]
    close = difflib.get_close_matches(name.lower(), known)
    advice = f"did you mean {' or '.join(close)}?" if close else f"there are {', '.join(known)}"
    raise SettingError(f"no instrument {name!r}; {advice}")


def kind_of(instrument: Instrument) -> InstrumentKind | None:
    """None for a sound, such as a pad, that has no notation of its own."""
    if instrument.drums:
        return DRUMS
    return find_kind(instrument.kind) if instrument.kind else _BY_PROGRAM.get(instrument.program)


def is_keyboard(instrument: Instrument) -> bool:
    """Harps count too: they share the grand staff."""
    kind = kind_of(instrument)
    return kind is not None and kind.grand_staff


def name_of(instrument: Instrument) -> str:
    """Its own, or else that of its kind where that says more than the name of its program."""
    kind = kind_of(instrument)
    if instrument.name:
        return instrument.name
    if kind and (instrument.drums or not instrument.program or " in " in kind.name):
        return kind.name
    from pretty_midi.constants import INSTRUMENT_MAP  # slow to import, and a piano needs none of it

    return str(INSTRUMENT_MAP[instrument.program])
