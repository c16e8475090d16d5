"""Hypotheses of metre and tempo: sections, each with one signature and a tempo that only drifts.

They are the Viterbi path through the first stage's activations, within the user's flags.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rhythmtx.core.arrays import Bools, Floats, Ints
from rhythmtx.core.metre import COMMON_TIME, MAX_NUMERATOR, Metre
from rhythmtx.inference.drifting import drifting_path
from rhythmtx.inference.windows import moving_mean, shifted
from rhythmtx.tracking.parameters import Parameters
from rhythmtx.tracking.states import PERIODS, SIGNATURES, Counted
from rhythmtx.tracking.take import Take

OCTAVE = 6  # columns of PERIODS
FORBIDDEN = -1e4  # nats; finite, so that a take which cannot obey still has a path
_BLOCK = 4  # onset groups that share a hypothesis
_SWAY = 3  # columns by which a passage may stray from its section's usual tempo
_RESCALINGS = [3, 4, 5, 6, 7, 12]  # columns from a tempo to about 3/2, 2 or 4 times it
_FAINT_BORDER = 0.005  # the least probability of one for which a block begins
_FLOOR = 0.05  # of a shared tatum's support, for a hypothesis that shares nothing
_CUT_TIME = Metre(2, 2)
_IN_QUARTERS = [metre.numerator in (2, 4) and metre.denominator < 8 for metre in SIGNATURES]
_HALF_TIME = 0.01  # a factor for a tempo at which the snare is no backbeat
_LEEWAY = 1.3  # the factor by which the tempo may stray from a given one
_TEMPO_SPREAD = 0.1  # in its log, for each onset group; so that 4/3 of it is never likelier


class Section(NamedTuple):
    rows: slice  # of the onset groups
    metre: Metre
    periods: Floats  # (rows,) seconds a written quarter

    def part(self, start: int, stop: int) -> Section:
        """As much of those groups as it has, which may be none."""
        start, stop = (min(max(at, self.rows.start), self.rows.stop) for at in (start, stop))
        periods = self.periods[start - self.rows.start : stop - self.rows.start]
        return Section(slice(start, stop), self.metre, periods)

    def opening(self, groups: int) -> Section:
        return self.part(self.rows.start, self.rows.start + groups)


class Path(NamedTuple):
    """A hypothesis for each block."""

    row: Ints  # into `Hypotheses.metres`
    column: NDArray[Any]  # into PERIODS; it may lie between two
    opens: Bools  # whether a section begins there

    def spans(self) -> list[slice]:
        """Each section's blocks."""
        return [
            slice(*pair) for pair in pairwise([*np.flatnonzero(self.opens).tolist(), len(self.row)])
        ]


@dataclass(frozen=True, eq=False)
class Hypotheses:
    """The activations for each block of onset groups. 4/4 stands for 2/2 as well."""

    seconds: Floats  # (groups,)
    first: Ints  # (blocks,) each one's first group
    borders: Floats  # (blocks,) the probability that another piece or metre begins
    metres: tuple[Metre, ...]
    shares: Floats  # (blocks, metres, periods)
    cut_time: Floats  # (blocks, periods) the part of 4/4's share that is 2/2's
    penalties: Floats  # (blocks, metres, periods) nats, for what the user has ruled out
    parameters: Parameters

    @classmethod
    def of(cls, take: Take, breaks: Sequence[int] = ()) -> Hypotheses:
        """A block begins at each of `breaks`."""
        seconds, activations = take.groups.seconds, take.activations
        silent = (np.diff(seconds, prepend=-np.inf) > 0.8) | (activations.border > _FAINT_BORDER)
        silent[::_BLOCK] = silent[list(breaks)] = True
        first = np.flatnonzero(silent)
        shares = np.add.reduceat(activations.readings, first, dtype=np.float64)
        shares *= take.prior.scores.metre_odds()[:, None]
        shares[:, np.outer(_IN_QUARTERS, take.shortest_beat > PERIODS)] *= _HALF_TIME
        shares /= shares.sum(axis=(1, 2), keepdims=True)
        cut_time = shares[:, SIGNATURES.index(_CUT_TIME)].copy()
        shares[:, SIGNATURES.index(COMMON_TIME)] += cut_time
        shares[:, SIGNATURES.index(_CUT_TIME)] = 0
        penalties = np.zeros_like(shares)
        penalties[:, SIGNATURES.index(_CUT_TIME)] = FORBIDDEN
        borders, parameters = activations.border[first].astype(np.float64), take.prior.parameters
        free = cls(seconds, first, borders, SIGNATURES, shares, cut_time, penalties, parameters)
        return free._under_flags(take)

    def _under_flags(self, take: Take) -> Hypotheses:
        settings, swung = take.settings, take.swung_tempo is not None
        pickup, held = settings.pickup or 0, self
        allowed = [pickup < metre.bar and not (swung and metre.compound) for metre in SIGNATURES]
        if settings.time_signature or not any(allowed):
            roomy = Metre(min(int(pickup) + 1, MAX_NUMERATOR), 4)
            held, allowed = (
                self.with_metre(settings.time_signature or roomy),
                [False] * len(allowed),
            )
        held.penalties[:, np.flatnonzero(~np.array(allowed))] = FORBIDDEN
        if tempo := settings.tempo or take.swung_tempo:
            misses = np.abs(np.log(PERIODS * tempo / 60))
            sizes = np.diff(self.first, append=len(self.seconds))[:, None, None]
            held.penalties[:] += FORBIDDEN * (misses > max(np.log(_LEEWAY), misses.min()))
            held.penalties[:] -= sizes * (misses / _TEMPO_SPREAD) ** 2 / 2
        elif settings.shortest:  # longer values are better than notes run into chords
            gaps = np.diff(self.seconds, prepend=-np.inf)[:, None]
            crowded = (gaps > 0.06) & (gaps < 0.7 * PERIODS * 4 / settings.shortest)
            held.penalties[:] -= 8.0 * np.add.reduceat(1 * crowded, self.first)[:, None]
        return held

    def with_metre(self, metre: Metre) -> Hypotheses:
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
        """(blocks, metres, periods) each one's share, and some of that of those like it.

        The network wavers between 2/4 and 4/4, or eighths and sixteenths. That must not outweigh
        the cost of a change, while a change from three beats to four must.
        """
        near = self.shares + 0.6 * (shifted(self.shares, 1) + shifted(self.shares, -1))
        known, columns = near[:, : len(SIGNATURES)], np.arange(len(PERIODS))
        bars = (columns + np.round(OCTAVE * np.log2([[float(m.bar)] for m in self.metres]))).astype(
            int
        ) % OCTAVE
        by_bar = known.reshape(len(near), -1) @ np.eye(OCTAVE)[bars[: len(SIGNATURES)].ravel()]
        by_tatum = known.sum(axis=1) @ np.eye(OCTAVE)[columns % OCTAVE]
        # Triplets under one hypothesis are plain values in another, three and a half columns away.
        in_threes = sum(np.roll(by_tatum, step, axis=1) for step in (2, 3, 3, 4)) / 4
        nested = by_bar[:, bars] * (by_tatum + in_threes)[:, None, columns % OCTAVE]
        any_metre = by_tatum[:, columns % OCTAVE] + _FLOOR * (1 + known.sum(axis=1))
        return np.asarray(
            near + self.parameters.nested * nested + self.parameters.same_tatum * any_metre[:, None]
        )

    def path(self) -> Path:
        """First each section's metre and usual tempo, and then the tempo's sway around that."""
        parameters, gaps = self.parameters, np.diff(self.seconds, prepend=self.seconds[0])
        # Quick notes say less each than slow ones.
        amounts = np.add.reduceat(
            (np.roll(gaps, -1).clip(0.01, 0.6) / 0.2) ** parameters.pace, self.first
        )[:, None, None]
        scores = amounts * np.log(self.support()) + self.penalties
        around, padded = (
            scores.copy(),
            np.pad(scores, ((0, 0), (0, 0), (_SWAY, _SWAY)), constant_values=-np.inf),
        )
        for step in range(2 * _SWAY + 1):
            swayed = (
                padded[:, :, step:][:, :, : len(PERIODS)]
                - amounts * parameters.sway * (step - _SWAY) ** 2
            )
            np.maximum(around, swayed, out=around)
        paused = 1 / (1 + (gaps[self.first] / parameters.silence) ** 3)
        jumps = parameters.switch_silent + (parameters.switch - parameters.switch_silent) * paused
        jumps = np.minimum(
            jumps, parameters.switch_boundary - parameters.boundary * np.log(self.borders + 1e-12)
        )
        by_distance = np.ones(len(PERIODS))
        by_distance[:2], by_distance[_RESCALINGS] = parameters.same_tempo, parameters.rescaled
        row, usual, jumped = drifting_path(around, parameters.trend, jumps, by_distance)
        jumped[0] = 1
        strayed = np.minimum(np.abs(np.arange(len(PERIODS)) - usual[:, None, None]), _SWAY + 1)
        scores = scores[np.arange(len(row)), row][:, None] - amounts * parameters.sway * strayed**2
        column = drifting_path(scores, parameters.drift, np.where(jumped, 0, np.inf), by_distance)[
            1
        ]
        return Path(row, column, jumped > 0)

    def sections(self, path: Path) -> list[Section]:
        return [
            self._section(span, path.row[span.start], path.column[span]) for span in path.spans()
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
        """The mean activation near `columns`, in any metre and at half or twice the tempo."""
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
