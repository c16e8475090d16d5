"""How an instrument's notes are made, as far as that bears on how they are written."""

from enum import Enum, auto
from functools import lru_cache

from rhythmtx.core.instruments import kind_of
from rhythmtx.core.performance import Instrument


class Family(Enum):
    WIND = auto()  # one player, who sounds one note at a time
    BREATHED = auto()  # voices, brass sections and the harmonica, which may sound several
    BOWED = auto()
    STRUMMED = auto()
    OTHER = auto()


_BY_PROGRAM = {  # General MIDI, from 0
    **dict.fromkeys((*range(56, 61), *range(64, 80), 111), Family.WIND),
    **dict.fromkeys((22, 52, 53, 54, 61), Family.BREATHED),
    **dict.fromkeys((*range(40, 45), 48, 49, 110), Family.BOWED),
    **dict.fromkeys((*range(24, 31), 105), Family.STRUMMED),
}


@lru_cache(maxsize=256)
def family_of(instrument: Instrument) -> Family:
    kind = kind_of(instrument)
    return _BY_PROGRAM.get(kind.programs[0] if kind else instrument.program, Family.OTHER)
