"""An annotated take whose network outputs are kept from one set of parameters to the next."""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, cast

import numpy as np

from rhythmtx.core.arrays import Floats, Ints
from rhythmtx.core.chords import OnsetGroups
from rhythmtx.core.metre import Metre
from rhythmtx.core.performance import Performance
from rhythmtx.core.rhythm import RESCALINGS, Rhythm
from rhythmtx.core.settings import Settings
from rhythmtx.inference.windows import nearest_index
from rhythmtx.tracking.free import decode_sections
from rhythmtx.tracking.hypotheses import Section
from rhythmtx.tracking.metrical import smooth_periods
from rhythmtx.tracking.network import Activations, Conditioned, Network
from rhythmtx.tracking.notes import by_note
from rhythmtx.tracking.parameters import Parameters
from rhythmtx.tracking.prior import Prior
from rhythmtx.tracking.take import Take
from rhythmtx.tracking.tracker import Tracker
from rhythmtx.training.graded import GradedTake, Written

_SAME = 0.25  # octaves within which two bars, or two quarters, are as long


class _CachedNetwork:
    def __init__(self, network: Network) -> None:
        self._network, self._kept = network, dict[Hashable, Any]()

    def activations(self, performance: Performance, groups: OnsetGroups) -> Activations:
        if (key := groups.seconds.tobytes()) not in self._kept:
            self._kept[key] = self._network.activations(performance, groups)
        return cast(Activations, self._kept[key])

    def conditioned(
        self, first: Activations, rows: slice, metre: Metre, periods: Floats, click: Floats | None
    ) -> Conditioned:
        key = (id(first), rows.start, metre, periods.tobytes(), click is None or click.tobytes())
        if key not in self._kept:
            self._kept[key] = self._network.conditioned(first, rows, metre, periods, click)
        return cast(Conditioned, self._kept[key])


class CachedTake:
    def __init__(self, take: GradedTake, prior: Prior) -> None:
        self.take, self._errors = take, dict[Hashable, Counter[str]]()
        self._prior = replace(prior, network=cast(Network, _CachedNetwork(prior.network)))

    def prior(self, numbers: Mapping[str, Any]) -> Prior:
        return replace(self._prior, parameters=Parameters().changed(numbers))

    def tracker(self, numbers: Mapping[str, Any], told: bool = False) -> Tracker:
        """If `told`, by a user who knows the first signature."""
        metre = Metre(*divmod(int(self.take.truth.signatures[0]), 100)) if told else None
        return Tracker(self.take.performance, Settings(time_signature=metre), self.prior(numbers))

    @cached_property
    def clicked(self) -> bool:
        return self.tracker({}).chance_of_click > 0.5

    @cached_property
    def strict(self) -> bool:
        return bool(self._tracked.activations.strict.mean() > 0.5)

    def errors(self, by_group: Rhythm) -> Counter[str]:
        rhythm = by_note(by_group, self._tracked, self.take.performance)
        return self.take.errors(rhythm.quarters, rhythm.metres)

    def remembered_errors(self, sections: Sequence[Section], take: Take) -> Counter[str]:
        """Most sections come out as before, and are then not decoded again."""
        key = tuple((each.rows.start, each.metre, each.periods.tobytes()) for each in sections)
        if key not in self._errors:
            self._errors[key] = self.errors(decode_sections(take, sections).rhythm)
        return self._errors[key]

    def wrong_lines(self, by_group: Rhythm) -> Ints:
        """The onset groups that wrongly open a bar, or wrongly do not."""
        rhythm = by_note(by_group, self._tracked, self.take.performance)
        return self._groups_of(self.take.wrong_lines(rhythm.quarters, rhythm.metres))

    def misreading(self, section: Section) -> Counter[str]:
        """The errors that the hypothesis of `section` alone will cause, without decoding it."""
        take, groups, rows = self.take, self._groups_of(self.take.scored), section.rows
        inside = (groups >= rows.start) & (groups < rows.stop)
        lines = np.zeros(len(groups), dtype=np.bool_)
        lines[take.chords] = take.truth.on_bar_line[take.chords]
        truth, true = Written._make(each[inside] for each in take.truth), self._periods[inside]
        periods = section.periods[groups[inside] - rows.start]
        ours = Written.of(true, true, [section.metre], np.zeros(len(true), dtype=np.int64))
        octaves = np.abs(np.log2(ours.bars * periods / (truth.bars * true)))
        # Bars of half or twice the length get a third of the lines wrong, and others two thirds.
        thirds = np.where(octaves < _SAME, 0, np.where(np.abs(octaves - 1) < _SAME, 1, 2))
        scaled = np.abs(np.log2(periods / true) - np.log2(RESCALINGS)[:, None]) > _SAME
        counts = Counter(
            notes=int(inside.sum()),
            signature=int((ours.signatures != truth.signatures).sum()),
            value=int(0.6 * scaled.sum(axis=1).min()),  # chords stay right
            place=int((thirds == 2).sum()),
            bars=int(thirds[lines[inside]].sum()),
        )
        counts["all bars"] = 3 * int(lines[inside].sum())
        return counts

    @cached_property
    def _tracked(self) -> Take:
        return self.tracker({}).take

    @cached_property
    def _periods(self) -> Floats:
        """(scored notes,) the true seconds a quarter."""
        seconds = self.take.performance.onsets[self.take.scored]
        return smooth_periods(seconds, self.take.truth.onsets, 16)

    def _groups_of(self, notes: Ints) -> Ints:
        return nearest_index(self._tracked.groups.seconds, self.take.performance.onsets[notes])
