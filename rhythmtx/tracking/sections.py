"""Cuts a take into sections, each with one time signature and a tempo that only drifts."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rhythmtx.core.arrays import Bools, Floats, Ints
from rhythmtx.core.metre import COMMON_TIME, Metre
from rhythmtx.inference.drifting import drifting_path
from rhythmtx.inference.windows import moving_mean, shifted
from rhythmtx.tracking.network import Activations
from rhythmtx.tracking.states import PERIODS, SIGNATURES, Counted
from rhythmtx.tracking.weights import Weights

OCTAVE = 6  # columns of PERIODS
FORBIDDEN = -1e4  # nats; finite, so that a take which cannot obey still has a path
_BLOCK = 4  # onset groups that share a reading
_SWAY = 3  # columns by which a passage may stray from its section's usual tempo
_RESCALINGS = [3, 4, 5, 6, 7, 12]  # columns from a tempo to about 3/2, 2 or 4 times it
_FAINT_BORDER = 0.005  # the least probability of one for which a block begins
_FLOOR = 0.05  # of a shared pulse's support, for a reading that shares nothing
_CUT_TIME = Metre(2, 2)


class Section(NamedTuple):
    rows: slice  # of the onset groups
    metre: Metre
    periods: Floats  # (rows,) seconds a written quarter
    firm: bool = False  # whether sure downbeats set its metre off from its neighbour's

    @property
    def key(self) -> Hashable:
        return self.rows.start, self.rows.stop, self.metre, self.periods.tobytes()

    def opening(self, groups: int) -> Section:
        """Its first `groups`, or as many as it has."""
        periods = self.periods[:groups]
        return Section(slice(self.rows.start, self.rows.start + len(periods)), self.metre, periods)


class Course(NamedTuple):
    """A reading for each block."""

    row: Ints  # into the belief's metres
    column: NDArray[Any]  # into PERIODS; it may lie between two
    opens: Bools  # whether a section begins there

    def spans(self) -> list[slice]:
        """Each section's blocks."""
        return [
            slice(*pair) for pair in pairwise([*np.flatnonzero(self.opens).tolist(), len(self.row)])
        ]


@dataclass(frozen=True, eq=False)
class Belief:
    """What the network believes of each block of onset groups. 4/4 stands for 2/2 as well."""

    seconds: Floats  # (groups,)
    first: Ints  # (blocks,) each one's first group
    borders: Floats  # (blocks,) the probability that another piece or metre begins
    metres: tuple[Metre, ...]
    shares: Floats  # (blocks, metres, periods)
    cut_time: Floats  # (blocks, periods) the part of 4/4's share that is 2/2's
    penalties: Floats  # (blocks, metres, periods) nats, for what the user has ruled out
    weights: Weights

    @classmethod
    def of(cls, untold: Activations, seconds: Floats, weights: Weights, breaks: Ints) -> Belief:
        """A block begins at each of `breaks`."""
        paused = (np.diff(seconds, prepend=-np.inf) > 0.8) | (untold.border > _FAINT_BORDER)
        first = np.union1d(
            np.arange(0, len(seconds), _BLOCK), np.append(np.flatnonzero(paused), breaks)
        )
        shares = np.add.reduceat(untold.readings, first, dtype=np.float64)
        shares /= shares.sum(axis=(1, 2), keepdims=True)
        cut_time = shares[:, SIGNATURES.index(_CUT_TIME)].copy()
        shares[:, SIGNATURES.index(COMMON_TIME)] += cut_time
        shares[:, SIGNATURES.index(_CUT_TIME)] = 0
        penalties = np.zeros_like(shares)
        penalties[:, SIGNATURES.index(_CUT_TIME)] = FORBIDDEN
        borders = untold.border[first].astype(np.float64)
        return cls(seconds, first, borders, SIGNATURES, shares, cut_time, penalties, weights)

    def with_metre(self, metre: Metre) -> Belief:
        """With one more row, which is for `metre` alone and has the share of its nearest kin."""
        shares, (kin, scale) = np.zeros_like(self.cut_time), Counted.of(metre)
        if metre in SIGNATURES and metre != _CUT_TIME:
            shares = self.shares[:, SIGNATURES.index(metre)]
        elif kin in SIGNATURES:
            shares = shifted(
                self.shares[:, SIGNATURES.index(kin)], round(OCTAVE * np.log2(float(scale)))
            )
        return replace(
            self,
            metres=(*self.metres, metre),
            shares=np.concatenate([self.shares, shares[:, None]], axis=1),
            penalties=np.concatenate([self.penalties, np.zeros_like(shares)[:, None]], axis=1),
        )

    def support(self) -> Floats:
        """(blocks, metres, periods) each reading's share, and some of that of readings like it.

        The network wavers between 2/4 and 4/4, or eighths and sixteenths. That must not outweigh
        the cost of a change, while a change from three beats to four must.
        """
        near = self.shares + 0.6 * (shifted(self.shares, 1) + shifted(self.shares, -1))
        known, columns = near[:, : len(SIGNATURES)], np.arange(len(PERIODS))
        bars = (columns + np.round(OCTAVE * np.log2([[float(m.bar)] for m in self.metres]))).astype(
            int
        ) % OCTAVE
        by_bar = known.reshape(len(near), -1) @ np.eye(OCTAVE)[bars[: len(SIGNATURES)].ravel()]
        by_pulse = known.sum(axis=1) @ np.eye(OCTAVE)[columns % OCTAVE]
        # Triplets in one reading are plain values in another, three and a half columns away.
        in_threes = sum(np.roll(by_pulse, step, axis=1) for step in (2, 3, 3, 4)) / 4
        nested = by_bar[:, bars] * (by_pulse + in_threes)[:, None, columns % OCTAVE]
        any_metre = by_pulse[:, columns % OCTAVE] + _FLOOR * (1 + known.sum(axis=1))
        return np.asarray(
            near + self.weights.nested * nested + self.weights.same_pulse * any_metre[:, None]
        )

    def course(self, changes: Sequence[int] = ()) -> Course:
        """First each section's metre and usual tempo, and then the tempo's sway around that.

        At the blocks in `changes`, a new section costs nothing.
        """
        weights, gaps = self.weights, np.diff(self.seconds, prepend=self.seconds[0])
        # Quick notes say less each than slow ones.
        amounts = np.add.reduceat(
            (np.roll(gaps, -1).clip(0.01, 0.6) / 0.2) ** weights.pace, self.first
        )[:, None, None]
        scores = amounts * np.log(self.support()) + self.penalties
        around, padded = (
            scores.copy(),
            np.pad(scores, ((0, 0), (0, 0), (_SWAY, _SWAY)), constant_values=-np.inf),
        )
        for step in range(2 * _SWAY + 1):
            swayed = (
                padded[:, :, step:][:, :, : len(PERIODS)]
                - amounts * weights.sway * (step - _SWAY) ** 2
            )
            np.maximum(around, swayed, out=around)
        paused = 1 / (1 + (gaps[self.first] / weights.pause) ** 3)
        jumps = weights.switch_paused + (weights.switch - weights.switch_paused) * paused
        jumps = np.minimum(jumps, weights.switch_seam - weights.seam * np.log(self.borders + 1e-12))
        jumps[list(changes)] = 0
        by_distance = np.ones(len(PERIODS))
        by_distance[:2], by_distance[_RESCALINGS] = weights.same_tempo, weights.rescaled
        row, usual, jumped = drifting_path(around, weights.trend, jumps, by_distance)
        jumped[0] = 1
        strayed = np.minimum(np.abs(np.arange(len(PERIODS)) - usual[:, None, None]), _SWAY + 1)
        scores = scores[np.arange(len(row)), row][:, None] - amounts * weights.sway * strayed**2
        column = drifting_path(scores, weights.drift, np.where(jumped, 0, np.inf), by_distance)[1]
        return Course(row, column, jumped > 0)

    def sections(self, course: Course) -> list[Section]:
        return [
            self._section(span, course.row[span.start], course.column[span])
            for span in course.spans()
        ]

    def metre(self, span: slice, row: int, columns: Ints) -> Metre:
        blocks = np.arange(span.start, span.stop)
        halves = 2 * self.cut_time[blocks, columns].sum() > self.shares[blocks, row, columns].sum()
        return _CUT_TIME if halves and row == SIGNATURES.index(COMMON_TIME) else self.metres[row]

    def _section(self, span: slice, row: int, columns: Ints) -> Section:
        blocks, edges = np.arange(span.start, span.stop), np.append(self.first, len(self.seconds))
        rows = slice(int(edges[span.start]), int(edges[span.stop]))
        middles = (edges[blocks] + edges[blocks + 1] - 1) / 2
        fine = np.interp(
            np.arange(rows.start, rows.stop), middles, self._between_columns(blocks, columns)
        )
        return Section(rows, self.metre(span, row, columns), PERIODS[0] * 2 ** (fine / OCTAVE))

    def _between_columns(self, blocks: Ints, columns: Ints) -> Floats:
        """The mean of the belief near `columns`, in any metre and at half or twice the tempo."""
        shares = self.shares[blocks].sum(axis=1)
        shares += shifted(shares, OCTAVE) + shifted(shares, -OCTAVE)
        penalties = self.penalties[blocks].max(axis=1)  # so that a given tempo holds
        shares *= np.exp(penalties - penalties.max(axis=1, keepdims=True))
        shares = np.pad(shares, ((0, 0), (2, 2)))
        steps = np.arange(-2, 3)
        near = shares[np.arange(len(blocks))[:, None], columns[:, None] + 2 + steps] * [
            0.4,
            1,
            1,
            1,
            0.4,
        ]
        mass = near.sum(axis=1) + 1e-6
        return moving_mean(mass * columns + near @ steps, 1) / moving_mean(mass, 1)
