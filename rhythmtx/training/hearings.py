"""A graded take as the default model hears it, under one set of weights after another."""

from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np

from rhythmtx.core.arrays import Floats, Ints
from rhythmtx.core.barlines import given_grids
from rhythmtx.core.constraints import UNCONSTRAINED, Constraints, GivenBar
from rhythmtx.core.metre import Metre
from rhythmtx.core.rhythm import RESCALINGS, Rhythm
from rhythmtx.core.settings import Settings
from rhythmtx.inference.windows import nearest_index
from rhythmtx.tracking import bars, clicked, free
from rhythmtx.tracking.joining import join
from rhythmtx.tracking.metrical import smooth_periods
from rhythmtx.tracking.notes import by_note, meant_notes
from rhythmtx.tracking.observations import Observations
from rhythmtx.tracking.prior import Prior
from rhythmtx.tracking.sections import Section
from rhythmtx.tracking.weights import Weights
from rhythmtx.training.graded import GradedTake, Written

_SAME = 0.25  # octaves within which two bars, or two quarters, are as long
_CORRECTIONS = 3  # bars of each take


@dataclass(eq=False)
class Hearing:
    """The network's outputs are kept from one set of weights to the next."""

    take: GradedTake
    observed: Observations
    sections: list[Section] = field(default_factory=list)
    barrings: list[bars.Barring] = field(default_factory=list)

    @classmethod
    def of(cls, take: GradedTake, prior: Prior) -> "Hearing":
        meant = meant_notes(take.performance, UNCONSTRAINED)
        return cls(take, Observations.of(take.performance.keep(meant), Settings(), prior))

    def weigh(self, weights: Weights) -> None:
        # In place, since a copy would lose what the network has worked out.
        vars(self.observed)["prior"] = replace(self.observed.prior, weights=weights)

    def groups_of(self, notes: Ints) -> Ints:
        return nearest_index(self.observed.groups.seconds, self.take.performance.onsets[notes])

    def decode(self) -> Rhythm:
        self.barrings = [bars.find_bars(self.observed, section) for section in self.sections]
        return self._by_note(join(self.observed, self.barrings))

    def errors(self) -> Counter[str]:
        """In the sections that were last read."""
        rhythm = self.decode()
        return self.take.errors(rhythm.quarters, rhythm.metres)

    def clicked_errors(self) -> Counter[str]:
        observed = self.observed
        grids = observed.remember("grids", lambda: given_grids(self.take.performance, Settings()))
        observed.forget("decoding")
        grid = clicked.choose_bar_lines(observed, grids)
        rhythm = self._by_note(clicked.track(observed, grid, UNCONSTRAINED))
        return self.take.errors(rhythm.quarters, rhythm.metres)

    def reread(self) -> Counter[str]:
        """The errors after choosing the sections anew. Most come out as before, and are kept."""
        self.sections = free.find_sections(self.observed)[0]
        return self.observed.remember(("errors", *(one.key for one in self.sections)), self.errors)

    def corrected_errors(self) -> Counter[str]:
        """After a musician has given a few of the bars whose lines were missed."""
        given = self.observed.remember("given", self._missed_bars)
        rhythm = self._by_note(free.track(self.observed, given))
        return self.take.errors(rhythm.quarters, rhythm.metres)

    def misreading(self, section: Section) -> Counter[str]:
        """The errors that the reading of `section` alone will cause; far quicker than decoding."""
        take, groups, rows = self.take, self.groups_of(self.take.scored), section.rows
        inside = (groups >= rows.start) & (groups < rows.stop)
        lines = np.zeros(len(groups), dtype=np.bool_)
        lines[take.chords] = take.truth.on_bar_line[take.chords]
        truth, true = Written._make(each[inside] for each in take.truth), self._periods()[inside]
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
            scale=int(scaled[RESCALINGS.index(1)].sum()),
            bars=int(thirds[lines[inside]].sum()),
        )
        counts["all bars"] = 3 * int(lines[inside].sum())
        return counts

    def _missed_bars(self) -> Constraints:
        take, truth, rhythm = self.take, self.take.truth, self._by_note(free.track(self.observed))
        lines = take.chords[truth.on_bar_line[take.chords]]
        notes, groups = take.scored[lines], self.groups_of(take.scored[lines]).tolist()
        whole = np.isclose(np.diff(truth.onsets[lines]), truth.bars[lines[:-1]])
        missed = np.isin(notes[:-1], take.wrong_lines(rhythm.quarters, rhythm.metres))
        found = np.flatnonzero(whole & missed & (np.diff(groups) > 0))
        chosen = [part[len(part) // 2] for part in np.array_split(found, _CORRECTIONS) if len(part)]
        metres = [Metre(*divmod(int(code), 100)) for code in truth.signatures[lines]]
        return Constraints(tuple(GivenBar(groups[at], groups[at + 1], metres[at]) for at in chosen))

    def _periods(self) -> Floats:
        """(scored notes,) the true seconds a quarter."""
        seconds, quarters = self.take.performance.onsets[self.take.scored], self.take.truth.onsets
        return self.observed.remember("periods", lambda: smooth_periods(seconds, quarters, 16))

    def _by_note(self, rhythm: Rhythm) -> Rhythm:
        played = self.take.performance
        return by_note(rhythm, self.observed, played, meant_notes(played, UNCONSTRAINED))
