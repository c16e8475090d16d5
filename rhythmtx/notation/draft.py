"""The working records that the stages of notation fill in. Positions are in ticks."""

from dataclasses import dataclass, field


@dataclass(slots=True, eq=False)
class Note:
    index: int  # into the performance
    pitch: int
    start: int
    struck: float  # seconds
    held: float  # seconds; NaN if unknown
    release: float  # the position at which the key came up; NaN if unknown
    velocity: int
    graces: list["Note"] = field(default_factory=list)  # those that lead to this note
    roll: int = 0  # 1 in a chord rolled upward, -1 downward


@dataclass(slots=True, eq=False)
class Chord:
    """Notes on one stem."""

    start: int
    end: int
    notes: list[Note]  # from the lowest
    staccato: bool = False


Slice = list[Note]
"""The notes of a part or staff that share a position, from the lowest."""
