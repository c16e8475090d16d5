"""Marked bars as evidence: they condition the hypotheses of metre and tempo.

Notes in a `GivenBar` are onset groups here.
"""

from collections.abc import Sequence
from itertools import pairwise, product

import numpy as np

from rhythmtx.core.arrays import Floats
from rhythmtx.core.constraints import RATIOS, GivenBar
from rhythmtx.core.metre import Metre
from rhythmtx.core.rhythm import Rhythm
from rhythmtx.inference.drifting import drifting_path
from rhythmtx.inference.windows import moving_mean
from rhythmtx.tracking.hypotheses import FORBIDDEN, OCTAVE, Hypotheses, Section
from rhythmtx.tracking.states import PERIODS, SIGNATURES
from rhythmtx.tracking.take import Take
from rhythmtx.tracking.trials import FITS, try_section

Choice = tuple[Metre, float]
"""A metre, and the factor by which values are longer than the model's own."""

_BAR_SPREAD = 0.1  # in the log of one bar's length, once its values are counted
_NEAR = 12  # blocks on each side of a mark that show what it corrects
_OUTVOTED = 4.0  # nats, the most that one marked bar says against another's scale
_TRIED, _FIT = 100, 3.0  # onset groups on which a scale is tried, and that trial's power
_KEPT = 2.0  # nats for the model's own hypothesis, since most marks only move a line
_NESTED = 3.0  # and for one with its bars, or half or twice those
_TRUST = 1.4  # nats a block for a mark's hypothesis, beyond how the network rates it at the mark
_SWITCH = 30.0  # nats for leaving a mark's hypothesis within a section
_FINEST = 0.11  # quarters; a mark seldom spreads to a passage that would run in less
_TOO_FINE = 6.0  # nats a block for doing so, which lets it pass over a brief flourish
_FIRM = 0.8  # the mean activation of a section's downbeats, from which its metre stays
_STRETCHED = 1.3  # the factor off its length from which a marked bar gets a tempo of its own


class Marked:
    """The model's own `sections` and `rhythm`, against which marks are read."""

    def __init__(
        self, take: Take, sections: Sequence[Section], rhythm: Rhythm, bars: Sequence[GivenBar]
    ) -> None:
        edges = [group for bar in bars for group in bar[:2] if group is not None]
        hypotheses = Hypotheses.of(take, [*edges, *(each.rows.start for each in sections)])
        for metre in sorted(
            {bar.metre for bar in bars if bar.metre} | {one.metre for one in sections}
        ):
            hypotheses = hypotheses.with_metre(metre)
        self._take, self._rhythm, self._first = take, rhythm, hypotheses.first
        self._support = dict(
            zip(hypotheses.metres, hypotheses.support().swapaxes(0, 1), strict=True)
        )
        self._periods = np.concatenate([each.periods for each in sections])
        self._section = np.searchsorted([each.rows.stop for each in sections], self._first, "right")
        self._metres = [sections[at].metre for at in self._section]
        self._own_support = np.concatenate(
            [self._along(each.metre, 1)[self._section == at] for at, each in enumerate(sections)]
        )
        first, opens = take.activations, np.diff(self._section, prepend=-1) > 0
        self._piece = np.cumsum(opens & (first.seam[self._first] > 0.5))
        self._tatum = first.described.pulse[self._first]
        # A section is firm where the network is sure of the downbeats that it has.
        lines = np.diff(rhythm.bar_indices(), prepend=-1) > 0
        sure = [
            first.downbeat[each.rows] @ lines[each.rows] / (lines[each.rows].sum() + 0.1)
            for each in sections
        ]
        self._firm = np.array(sure)[self._section] > _FIRM

    def sections(self, bars: Sequence[GivenBar]) -> list[Section]:
        """A mark shows how the model misreads this music. So it holds up to about halfway to the
        next one, unless the network finds it far less likely there than in the marked bar.
        """
        index, opens = np.arange(len(self._first)), np.diff(self._section, prepend=-1) > 0
        blocks = np.searchsorted(self._first, [bar.note for bar in bars])
        choices = self._choices(bars)
        metres = [self._metres] + [[metre] * len(index) for metre, _ in choices]
        spread = [self._spread(*each) for each in zip(bars, blocks, choices, strict=True)]
        ratios = np.array([np.ones(len(index)), *(ratio for ratio, _ in spread)])
        scores = np.array([np.zeros(len(index)), *(score for _, score in spread)]).T
        for column, (bar, block) in enumerate(zip(bars, blocks, strict=True), 1):
            held = slice(block, max(np.searchsorted(self._first, bar.next_note or 0), block + 1))
            scores[held] = FORBIDDEN * (np.arange(len(bars) + 1) != column)
            ratios[column, held], opens[held.start + 1 : held.stop] = ratios[column, block], False
        chosen = drifting_path(
            scores[:, :, None].copy(), 0.0, np.where(opens, 0.0, _SWITCH), np.ones(1)
        )[0]
        found = [(metres[column][at], ratios[column, at]) for at, column in enumerate(chosen)]
        periods = self._periods / np.repeat(
            ratios[chosen, index], np.diff(self._first, append=len(self._periods))
        )
        jumps = np.abs(np.log(periods[self._first] / periods[self._first - 1])) > np.log(_STRETCHED)
        starts = [
            at
            for at in index
            if not at
            or found[at][0] != found[at - 1][0]
            or (jumps[at] and (opens[at] or chosen[at] != chosen[at - 1]))
        ]
        edges = np.append(self._first[starts], len(periods)).tolist()
        return [
            self._section_of(slice(*rows), found[at][0], periods, bars)
            for at, rows in zip(starts, pairwise(edges), strict=True)
        ]

    def _spread(self, bar: GivenBar, block: int, choice: Choice) -> tuple[Floats, Floats]:
        """(blocks,) the ratio that a mark would have at each, and the nats that it gains there."""
        (metre, ratio), own, periods = choice, self._section[block], self._periods[self._first]
        usual = np.array(
            [np.median(periods[self._section == at]) for at in range(self._section[-1] + 1)]
        )
        # Another section takes the same tempo if it can, and else the same ratio.
        misses = np.abs(np.log(usual[:, None] / usual[own] * ratio / np.array([*RATIOS])))
        paced = (misses + _BAR_SPREAD * np.array([*RATIOS.values()])).argmin(axis=1)
        ratios = np.array([*RATIOS])[paced][self._section]
        alike = np.array([each == self._metres[block] for each in self._metres])
        plain = (np.log2(ratios / ratio) % 1 == 0) & (misses.min(axis=1) < 2 * _BAR_SPREAD)[
            self._section
        ]
        ratios = np.where((self._section == own) | (alike & ~plain), ratio, ratios)
        bars = np.array([float(each.bar) for each in self._metres])
        nested = np.log2(float(metre.bar) / ratios / bars).round(4) % 1 == 0
        odds = moving_mean(np.log(self._along(metre, ratios) / self._own_support), _NEAR)
        gains = np.minimum(odds - min(odds[block], 0) + _TRUST + _NESTED * nested, _TRUST)
        # The tatum is smoothed, so just before a run it is the run's and not the marked bar's.
        values, count = self._tatum * ratios / periods, (bar.next_note or 0) - bar.note
        marked = max(values[block], float(metre.bar) / count if count > 0 else 0)
        gains -= _TOO_FINE * (values < min(_FINEST, marked / 2))
        barred = (self._firm & ~alike & ~nested) | (self._piece != self._piece[block])
        apart = np.abs(np.arange(len(odds)) - block) / len(odds) + (self._section != own)
        return ratios, np.where(barred, -_SWITCH, gains - 0.1 * apart)

    def in_metre(self, bars: Sequence[GivenBar]) -> Section:
        """All from the first of `bars` on, in its metre."""
        choice = self._choices(bars)[next((at for at, bar in enumerate(bars) if bar.next_note), 0)]
        return self._section_of(
            slice(bars[0].note, len(self._periods)), choice[0], self._periods / choice[1], bars
        )

    def _section_of(
        self, rows: slice, metre: Metre, periods: Floats, bars: Sequence[GivenBar]
    ) -> Section:
        periods, seconds = periods.copy(), self._take.groups.seconds
        for start, stop, *_ in bars:
            if stop:
                inside = slice(start + 1, stop + 1)
                off = np.diff(seconds[start : stop + 1]) @ (1 / periods[inside]) / float(metre.bar)
                periods[inside] *= off if abs(np.log(off)) > np.log(_STRETCHED) else 1
        return Section(rows, metre, periods[rows])

    def _along(self, metre: Metre, ratio: Floats | float) -> Floats:
        """(blocks,) its support."""
        columns = np.round(OCTAVE * np.log2(self._periods[self._first] / ratio / PERIODS[0]))
        columns = columns.clip(0, len(PERIODS) - 1).astype(np.int64)
        return np.asarray(self._support[metre][np.arange(len(columns)), columns])

    def _choices(self, bars: Sequence[GivenBar]) -> list[Choice]:
        """One bar may hold a pause, so those of one metre in one section choose together."""
        tables = [self._scores(bar) for bar in bars]
        sections = self._section[np.searchsorted(self._first, [bar.note for bar in bars])]
        choices = []
        for bar, section, table in zip(bars, sections, tables, strict=True):
            peers = [
                other
                for peer, at, other in zip(bars, sections, tables, strict=True)
                if bar.metre and (peer.metre, at) == (bar.metre, section)
            ]
            votes = {key: sum(max(each[key], -_OUTVOTED) for each in peers) for key in table}
            choices.append(max(table, key=lambda key: votes[key] + 0.1 * table[key]))
        return choices

    def _scores(self, bar: GivenBar) -> dict[Choice, float]:
        """Nats behind the best."""
        block, take = int(np.searchsorted(self._first, bar.note)), self._take
        own, near = self._metres[block], slice(max(block - _NEAR // 3, 0), block + 2 * _NEAR // 3)
        given = bar.metre or take.settings.time_signature
        length = 0.0
        if bar.next_note:
            played = (
                np.ptp(take.groups.seconds[[bar.note, bar.next_note]]) / self._periods[bar.note]
            )
            counted = self._rhythm.position(bar.next_note) - self._rhythm.position(bar.note)
            # The values discount rubato, but they may be where the model went wrong.
            length = float(np.sqrt(played * float(counted or played))) + 1e-3

        def score(metre: Metre, ratio: float) -> float:
            miss = np.log(float(metre.bar) / (length * ratio)) if length else 0
            octaves = np.log2(float(metre.bar / own.bar) / ratio)
            kept = _KEPT * (ratio == 1 and (metre == own or not length))
            kept += _NESTED * (abs(octaves - round(octaves)) < 1e-6 and abs(octaves) < 1.5)
            support = 0.5 * np.log(self._along(metre, ratio)[near].mean())
            return float(
                support + kept - RATIOS[ratio] - 2.5 * np.log1p((miss / _BAR_SPREAD) ** 2 / 4)
            )

        metres = [given] if given else sorted({*SIGNATURES, own})
        scores = {choice: score(*choice) for choice in product(metres, RATIOS)}
        close = sorted(scores, key=lambda choice: -scores[choice])[:3]
        close = [choice for choice in close if scores[choice] > scores[close[0]] - _OUTVOTED]
        if bar.metre and len(close) > 1:  # rubato blurs a bar's length, so the music is tried
            rows = slice(max(bar.note - _TRIED // 3, 0), min(bar.note + _TRIED, len(self._periods)))
            odds = take.prior.parameters.hypothesis_odds[1 : 1 + FITS]
            fits = [
                _FIT
                * try_section(take, Section(rows, metre, self._periods[rows] / ratio)).fits
                @ odds
                for metre, ratio in close
            ]
            for choice, fit in zip(close, fits, strict=True):
                scores[choice] += float(fit - min(fits))
        return {choice: each - max(scores.values()) for choice, each in scores.items()}
