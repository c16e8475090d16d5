"""Takes with their written scores, and how wrong a rhythm is on them.

Real ones are for measuring and fitting a few weights, never for training. A folder has NAME.mid,
and NAME.tsv with each played note's `seconds`, `pitch`, `onset`, `place` and `metre`.
"""

import csv
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from rhythmtx.core.arrays import Bools, Floats, Ints
from rhythmtx.core.metre import COMMON_TIME, Metre, MetreChanges
from rhythmtx.core.performance import Performance
from rhythmtx.core.rhythm import RESCALINGS
from rhythmtx.core.settings import Settings
from rhythmtx.players import find_players
from rhythmtx.readers.performances import read_performance
from rhythmtx.training.player import Take, end_to_end

_SLACK = 1e-6  # quarters


class Written(NamedTuple):
    """Arrays with an entry for each note, in quarters."""

    onsets: Floats
    places: Floats
    bars: Floats  # the length of each one's bar
    beats: Floats
    signatures: Ints  # a number for each; 2/2 is 4/4

    @classmethod
    def of(cls, onsets: Floats, places: Floats, metres: list[Metre], index: Ints) -> "Written":
        """`index` gives each note's entry in `metres`."""
        named = [COMMON_TIME if metre == Metre(2, 2) else metre for metre in metres]
        beats = [4 / m.denominator * (3 if m.compound and m.numerator > 3 else 1) for m in metres]
        return cls(
            onsets,
            places,
            np.array([float(metre.bar) for metre in metres])[index],
            np.array(beats)[index],
            np.array([100 * metre.numerator + metre.denominator for metre in named])[index],
        )

    @classmethod
    def under(cls, onsets: Floats, changes: MetreChanges) -> "Written":
        starts, metres = np.array([float(at) for at, _ in changes]), [metre for _, metre in changes]
        index = np.searchsorted(starts, onsets + _SLACK) - 1
        bars = np.array([float(metre.bar) for metre in metres])[index]
        return cls.of(onsets, (onsets - starts[index] + _SLACK / 2) % bars, metres, index)

    @property
    def on_bar_line(self) -> Bools:
        return self.places < _SLACK

    @property
    def on_beat(self) -> Bools:
        return (self.places + _SLACK) % self.beats < 2 * _SLACK


@dataclass(frozen=True, eq=False)
class GradedTake:
    name: str
    performance: Performance
    scored: Ints  # the played notes that are in the score, in order of written onset and pitch
    truth: Written  # of those
    lengths: Floats  # their written lengths; 0 where unknown

    @classmethod
    def read(cls, path: Path) -> "GradedTake":
        played = find_players(read_performance(path, Settings()), Settings())
        notes = sorted(
            (Fraction(row["onset"]), int(row["pitch"]), note, row)
            for note, row in enumerate(read_answers(path, played))
            if row["onset"]
        )
        onsets, places, lengths = (
            np.array([float(Fraction(row[column] or 0)) for *_, row in notes])
            for column in ("onset", "place", "length")
        )
        names, index = np.unique([row["metre"] for *_, row in notes], return_inverse=True)
        truth = Written.of(onsets, places, list(map(Metre.parse, names)), index)
        return cls(path.stem, played, np.array([note for _, _, note, _ in notes]), truth, lengths)

    @classmethod
    def simulated(cls, takes: Sequence[Take], rng: Generator) -> "GradedTake":
        """The takes as one recording."""
        scored, written, notes, quarters = [], [], 0, 0.0
        for take in takes:
            own = np.flatnonzero(take.written)
            own = own[np.lexsort((take.performance.pitches[own], take.onsets[own]))]
            truth = Written.under(take.onsets[own], take.passage.metres)
            scored.append(notes + own)
            written.append(truth._replace(onsets=quarters + truth.onsets))
            notes, quarters = notes + len(take.performance), written[-1].onsets[-1] + 1
        truth = Written._make(map(np.concatenate, zip(*written, strict=True)))
        played = end_to_end(takes, rng)
        return cls("simulated", played, np.concatenate(scored), truth, 0 * truth.onsets)

    @cached_property
    def chords(self) -> Ints:
        """Where each written onset begins among the scored notes."""
        return np.unique(self.truth.onsets, return_index=True)[1]

    def marked(self, notes: Bools) -> Bools:
        """(chords,) whether that holds of most of each chord's notes."""
        return 2 * np.add.reduceat(1 * notes, self.chords) >= np.diff(
            self.chords, append=len(notes)
        )

    def errors(self, onsets: Floats, metres: MetreChanges) -> Counter[str]:
        """Counts for `percentages`, from the quarters at which all played notes are written."""
        truth, ours = self.truth, Written.under(onsets[self.scored], metres)
        right = (
            np.abs(np.diff(truth.onsets) - np.outer(RESCALINGS, np.diff(ours.onsets))) < _SLACK
        ).sum(axis=1)
        scale = RESCALINGS[right.argmax()]
        nested = np.isin(np.log2(ours.bars * scale / truth.bars).round(4), (-1, 0, 1))
        apart = (truth.places - ours.places * scale + 10 * _SLACK) % np.minimum(
            truth.bars, ours.bars * scale
        )
        counts = Counter(
            notes=len(self.scored),
            value=len(self.scored) - 1 - int(right.max()),
            place=int((~nested | (apart > 20 * _SLACK)).sum()),
            signature=int((ours.signatures != truth.signatures).sum()),
        )
        for name, true, found in (
            ("bars", truth.on_bar_line, ours.on_bar_line),
            ("beats", truth.on_beat, ours.on_beat),
        ):
            counts[name] = int((true[self.chords] != self.marked(found)).sum())
            counts[f"all {name}"] = int(true[self.chords].sum() + self.marked(found).sum())
        steady = counts["bars"] <= 0.05 * counts["all bars"] and right.max() >= 0.97 * (
            len(self.scored) - 1
        )
        return counts + Counter(takes=1, spoilt=int(not (steady and scale in (1, 2, 1 / 2))))

    def wrong_lines(self, onsets: Floats, metres: MetreChanges) -> Ints:
        """A played note of each chord that wrongly opens a bar, or wrongly does not."""
        found = self.marked(Written.under(onsets[self.scored], metres).on_bar_line)
        return np.asarray(self.scored[self.chords[found != self.truth.on_bar_line[self.chords]]])


def read_answers(path: Path, played: Performance) -> list[dict[str, str]]:
    """For each of the notes `played` in the take at `path`, its row of the table beside it."""
    with path.with_suffix(".tsv").open() as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    rows.sort(key=lambda row: (int(row["pitch"]), float(row["seconds"])))
    ranks = np.argsort(np.lexsort((played.onsets, played.pitches)))
    return [rows[rank] for rank, _ in zip(ranks, rows, strict=True)]


def read_graded(folder: Path) -> list[GradedTake]:
    return [GradedTake.read(path) for path in sorted(folder.glob("*.mid"))]


def percentages(counts: Counter[str]) -> dict[str, float]:
    """Percent wrong. For bars and beats, that is 100 less the F-measure."""
    bases = {
        "value": "notes",
        "place": "notes",
        "bars": "all bars",
        "beats": "all beats",
        "signature": "notes",
        "spoilt": "takes",
    }
    return {name: 100 * counts[name] / max(counts[base], 1) for name, base in bases.items()}
