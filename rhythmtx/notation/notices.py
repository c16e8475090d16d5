"""What a player should be told about how a part is written."""

from collections.abc import Iterator

import numpy as np

from rhythmtx.core.score import Score
from rhythmtx.notation.staves import PartPlan

_MOST_BARS = 5  # that are named


def notices(plans: list[PartPlan], score: Score) -> tuple[str, ...]:
    return tuple(
        f"{plan.instrument.name}: {text}" for plan in plans for text in _of_part(plan, score)
    )


def _of_part(plan: PartPlan, score: Score) -> Iterator[str]:
    together = plan.notes.index[plan.blown & ~plan.notes.is_bottom]
    if len(together):
        bars = np.unique(score.bar_numbers[together]).tolist()
        named = ", ".join(map(str, bars[:_MOST_BARS]))
        more = f" and {len(bars) - _MOST_BARS} more" if len(bars) > _MOST_BARS else ""
        yield (
            f"notes struck together in bar{'s' * (len(bars) > 1)} {named}{more} are kept as "
            "chords, which one wind player cannot play"
        )
    if len({each.transposition for each in plan.players}) > 1:
        yield "its instruments transpose differently, so it is written at concert pitch"
