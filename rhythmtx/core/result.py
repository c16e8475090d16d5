"""Everything that the way through makes of one take."""

from dataclasses import dataclass, field

from rhythmtx.core.performance import Performance
from rhythmtx.core.rhythm import Rhythm
from rhythmtx.core.score import Score
from rhythmtx.core.settings import Settings


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """Per-note arrays of all three records are in the order of `performance`."""

    performance: Performance
    rhythm: Rhythm
    score: Score  # in played order
    settings: Settings  # what the user asked for
    unused_edits: tuple[str, ...] = ()  # a line for each; they are among the warnings too
    folded: Score | None = None  # the score in written order, where that differs
    refused_strings: dict[int, str] = field(default_factory=dict)  # a note: why not on its string

    @property
    def page(self) -> Score:
        """The score as it is printed."""
        return self.folded or self.score
