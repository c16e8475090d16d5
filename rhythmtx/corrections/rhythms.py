"""A model's rhythm under the corrections: cuts before it, evidence in it, and orders after it."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import combinations

import numpy as np

from rhythmtx.core.constraints import UNCONSTRAINED, Constraints, GivenBar, GivenMetre
from rhythmtx.core.performance import Performance
from rhythmtx.core.rhythm import Rhythm
from rhythmtx.core.settings import Settings
from rhythmtx.corrections.applying import constraints_of, rhythm_stages
from rhythmtx.corrections.checking import superseded, unmet
from rhythmtx.corrections.cuts import Cut, closed, merged, outside, reopened
from rhythmtx.corrections.edits import RHYTHM_KINDS, Edit, Kind
from rhythmtx.corrections.matching import Matching, Unused
from rhythmtx.corrections.orders import obeyed, with_bar, with_place
from rhythmtx.markov.registry import AUTO, canonical_name

_KEPT_SEARCHES = 16  # so that undo and redo find theirs
_LONGEST_BAR = 10.0  # seconds
_SUSPECTS = 3  # edits nearest in time, among which one that is in another's way is sought


class Model:
    """One take under one set of flags, whichever model they name."""

    def __init__(self, performance: Performance, settings: Settings) -> None:
        self._performance, self._settings, self._tracker = performance, settings, None
        if canonical_name(settings.model) == AUTO:
            from rhythmtx.tracking.tracker import Tracker

            self._tracker = Tracker(performance, settings)
        self._searched = lru_cache(_KEPT_SEARCHES)(self._search)

    @property
    def clicked(self) -> bool:
        return (
            self._tracker.chance_of_click > 0.5
            if self._tracker
            else self._settings.click is not False
        )

    def rhythm(self, given: Constraints) -> Rhythm:
        evidence = (given.bars, given.metres, given.fermatas, given.restarts)
        return obeyed(self._searched(*evidence), self._performance.onsets, given)

    def _search(
        self,
        bars: tuple[GivenBar, ...],
        metres: tuple[GivenMetre, ...],
        fermatas: tuple[int, ...],
        restarts: tuple[tuple[int, int], ...],
    ) -> Rhythm:
        if not self._tracker:
            from rhythmtx.markov.transcribe import find_rhythm as by_markov_model

            return by_markov_model(self._performance, self._settings)
        given = Constraints(bars, metres, fermatas=fermatas, restarts=restarts)
        rhythm = self._tracker.track(given)
        if rhythm.reading.click:  # the beat is known, so a marked bar only moves the lines
            for number, bar in enumerate(bars):
                rhythm = with_bar(rhythm, bar, spreads=True, backwards=not number)
        elif (pickup := self._settings.pickup) is not None and not bars:  # finer than any state
            rhythm = with_place(
                rhythm, self._performance.onsets, 0, -pickup % rhythm.metres[0][1].bar
            )
        return rhythm


def find_rhythm(
    performance: Performance, settings: Settings, constraints: Constraints = UNCONSTRAINED
) -> Rhythm:
    return Model(performance, settings).rhythm(constraints)


class Rhythms:
    """The rhythms of one take under one set of edits after another."""

    def __init__(self, performance: Performance, false_starts: Sequence[Cut]) -> None:
        self._performance, self._false_starts = performance, false_starts
        self._models = lru_cache(2)(self._model)

    def under(
        self, matching: Matching, without: Callable[[Edit], Matching]
    ) -> tuple[Rhythm, Unused | None]:
        """For the notes that are not cut; and an edit that has to go first, if any does.

        Of two that stand in each other's way, that is the older. `without` matches all but one.
        """
        rhythm, faults = self._attempt(matching)
        onward = [
            m
            for stage in rhythm_stages(matching)
            for m in stage
            if m.edit.kind in (Kind.METRE, Kind.SCALE)
        ]
        for old, new in combinations(onward, 2):  # the newer may have split the bar that both name
            if (
                old.edit.kind is new.edit.kind
                and 0 < old.edit.start - new.edit.start < _LONGEST_BAR
            ):
                faults[:0] = superseded([old, new], self._attempt(without(new.edit))[0])
        if not faults or faults[0].overruled:
            return rhythm, next(iter(faults), None)
        failed = faults[0].edit
        edits = [edit for edit, *_ in matching.matches if edit.kind in RHYTHM_KINDS]  # newest first
        others = sorted(edits, key=lambda edit: abs(edit.start - failed.start))
        for other in [edit for edit in others if edit is not failed][:_SUSPECTS]:
            if all(fault.edit is not failed for fault in self._attempt(without(other))[1]):
                newer, older = (edit for edit in edits if edit is failed or edit is other)
                return rhythm, Unused(older, f"it contradicts {newer}", overruled=True)
        return rhythm, faults[0]

    def _attempt(self, matching: Matching) -> tuple[Rhythm, list[Unused]]:
        model, gaps = self._models(matching.settings, tuple(merged(matching.cuts)))
        onsets, (own, scaled) = self._performance.onsets[matching.uncut], rhythm_stages(matching)
        kept = [one for one in self._false_starts if outside(np.array(one), matching.cuts).all()]
        restarts = tuple(
            (first, again)
            for first, again in onsets.searchsorted(np.reshape(kept, (-1, 2))).tolist()
        )
        rhythm = model.rhythm(replace(constraints_of(own), restarts=restarts))
        outer = [cut for cut in merged(matching.cuts) if not onsets[0] < cut.start <= onsets[-1]]
        rhythm = replace(
            reopened(rhythm, onsets, gaps),
            cuts=tuple(sorted([*outer, *gaps])),
            restarts=() if rhythm.exact else tuple(kept),
        )
        faults = [*superseded(own, rhythm), *unmet(own, rhythm, matching.settings.pickup)]
        if scaled:
            rhythm = replace(obeyed(rhythm, onsets, constraints_of(scaled)), unscaled=rhythm)
            faults += [*superseded(scaled, rhythm), *unmet(scaled, rhythm, None)]
        return rhythm, faults

    def _model(self, settings: Settings, cuts: tuple[Cut, ...]) -> tuple[Model, list[Cut]]:
        uncut = self._performance.keep(outside(self._performance.onsets, cuts))
        model = Model(uncut, settings)
        if not any(uncut.onsets[0] < cut.start <= uncut.onsets[-1] for cut in cuts):
            return model, []
        performance, settings, gaps = closed(uncut, settings, cuts, model.clicked)
        return Model(performance, settings), gaps
