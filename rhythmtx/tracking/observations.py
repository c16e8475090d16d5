"""A take, and what the network makes of it. Nothing here depends on the user's corrections."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar, cast

import numpy as np

from rhythmtx.core.arrays import Floats
from rhythmtx.core.chords import OnsetGroups, group_onsets
from rhythmtx.core.metre import Metre
from rhythmtx.core.performance import Performance
from rhythmtx.core.settings import Settings
from rhythmtx.inference.repeats import Repeats, find_repeats
from rhythmtx.tracking.grid import SUNG_STYLES
from rhythmtx.tracking.network import Activations, Conditioned
from rhythmtx.tracking.prior import Prior

Kept = TypeVar("Kept")
_MOST_KEPT = 96  # results, so that undoing a correction costs nothing
# Chords around a step that must have the same tune, for its value to be the same. For its place in
# the bar there must be more, since a short figure returns anywhere.
_MOTIFS, _PHRASES = ((-3, 3), (-6, 1), (-1, 5)), ((-7, 7), (-13, 1), (-1, 13))


@dataclass(frozen=True, eq=False)
class Observations:
    performance: Performance
    groups: OnsetGroups
    settings: Settings
    prior: Prior
    swung_tempo: float | None = None  # quarters a minute, if the take swung and was straightened
    _kept: dict[Hashable, Any] = field(default_factory=dict, init=False)

    @classmethod
    def of(
        cls,
        performance: Performance,
        settings: Settings,
        prior: Prior,
        breaks: Collection[int] = (),
    ) -> Observations:
        return cls(performance, group_onsets(performance, breaks=breaks), settings, prior)

    @cached_property
    def untold(self) -> Activations:
        return self.prior.network.activations(self.performance, self.groups)

    def told(
        self, rows: slice, metre: Metre, periods: Floats, click: Floats | None = None
    ) -> Conditioned:
        return self.prior.network.conditioned(self.untold, rows, metre, periods, click)

    def sung_share(self, rows: slice) -> float:
        """How like a sung melody `rows` are. The network's pop style has pianos and drums too."""
        single = np.mean(self.groups.top[rows] == self.groups.bottom[rows]) > 0.9
        return float(
            self.untold.styles(rows)[:SUNG_STYLES].sum() * single * self.prior.network_share
        )

    def remember(self, key: Hashable, work: Callable[[], Kept]) -> Kept:
        """The result of `work`, which is done once for a `key` that stays in use."""
        result = self._kept.pop(key) if key in self._kept else work()
        self._kept[key] = result
        if len(self._kept) > _MOST_KEPT:
            del self._kept[next(iter(self._kept))]
        return cast(Kept, result)

    def forget(self, *kinds: str) -> None:
        """Drops the results whose key is one of `kinds`, or opens with one."""
        for key in list(self._kept):
            if (key[0] if isinstance(key, tuple) else key) in kinds:
                del self._kept[key]

    @cached_property
    def motifs(self) -> Repeats:
        return self._repeats(_MOTIFS)

    @cached_property
    def phrases(self) -> Repeats:
        return self._repeats(_PHRASES)

    def _repeats(self, windows: tuple[tuple[int, int], ...]) -> Repeats:
        described = self.untold.described
        chords = described.chords
        return find_repeats(chords.top, chords.seconds, windows, described.opens, len(self.groups))
