"""Marked bars as evidence: they condition the hypotheses, and anchor the decoder.

Notes in a `GivenBar` are onset groups here.
"""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import pairwise, product

import numpy as np

from rhythmtx.core.arrays import Floats, Ints
from rhythmtx.core.constraints import RATIOS, GivenBar
from rhythmtx.core.metre import Metre
from rhythmtx.core.rhythm import Rhythm
from rhythmtx.inference.beam.model import Decoded
from rhythmtx.inference.drifting import drifting_path
from rhythmtx.inference.windows import moving_mean, nearest_index
from rhythmtx.tracking.decoding import sureness
from rhythmtx.tracking.hypotheses import FORBIDDEN, OCTAVE, Hypotheses, Section
from rhythmtx.tracking.observations import Observations
from rhythmtx.tracking.states import PERIODS, SIGNATURES, SIXTEENTH, Counted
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
_STRETCHED = 1.3  # the factor off its length from which a marked bar gets a tempo of its own


class Marked:
    """The model's own `sections` and `rhythm`, against which marks are read."""

    def __init__(
        self, take: Take, sections: Sequence[Section], rhythm: Rhythm, bars: Sequence[GivenBar]
    ) -> None:
        edges = [group for bar in bars for group in bar[:2] if group is not None]
        hypotheses = Hypotheses.of(take, [*edges, *(each.rows.start for each in sections)])
        for metre in sorted({each.metre for each in (*bars, *sections) if each.metre}):
            hypotheses = hypotheses.with_metre(metre)
        self._take, self._rhythm, self._first = take, rhythm, hypotheses.first
        self._support = dict(
            zip(hypotheses.metres, hypotheses.support().swapaxes(0, 1), strict=True)
        )
        self._periods = np.concatenate([each.periods for each in sections])
        self._section = np.searchsorted([each.rows.stop for each in sections], self._first, "right")
        self._metres = [sections[at].metre for at in self._section]

    def sections(self, bars: Sequence[GivenBar]) -> list[Section]:
        """A mark shows how the model misreads this music. So it holds up to about halfway to the
        next one, unless the network finds it far less likely there than in the marked bar.
        """
        blocks, choices = (
            np.searchsorted(self._first, [bar.note for bar in bars]),
            self._choices(bars),
        )
        opens, index = np.diff(self._section, prepend=-1) > 0, np.arange(len(self._first))
        piece = np.cumsum(opens & (self._take.activations.seam[self._first] > 0.5))
        own = np.array(
            [
                self._along((m, 1))[self._section == at]
                for at, m in zip(self._section[opens], np.array(self._metres)[opens], strict=True)
            ],
            dtype=object,
        )
        own_support = np.concatenate(list(own)).astype(np.float64)
        bar_seconds = np.log2([float(m.bar) for m in self._metres]) + np.log2(
            self._periods[self._first]
        )
        scores = np.zeros((len(index), len(bars) + 1))
        for column, (block, choice) in enumerate(zip(blocks, choices, strict=True), 1):
            odds = moving_mean(np.log(self._along(choice) / own_support), _NEAR)
            octaves = (
                np.log2(float(choice[0].bar) / choice[1] * self._periods[self._first]) - bar_seconds
            )
            nested = np.abs(octaves - octaves.round()) < 0.05
            alike = np.array([metre == self._metres[block] for metre in self._metres])
            score = np.where(
                nested, _TRUST, np.minimum(odds - min(odds[block], 0) + _TRUST, _TRUST)
            )
            apart = np.abs(index - block) / len(index) + (self._section != self._section[block])
            scores[:, column] = np.where(
                alike & (piece == piece[block]), score - 0.1 * apart, FORBIDDEN / 10
            )
        for column, (bar, block) in enumerate(zip(bars, blocks, strict=True), 1):
            held = slice(block, max(np.searchsorted(self._first, bar.next_note or 0), block + 1))
            scores[held] = FORBIDDEN * (np.arange(len(bars) + 1) != column)
        chosen = drifting_path(scores[:, :, None].copy(), 0.0, _SWITCH * ~opens, np.ones(1))[0]
        # Where the model's metre stays, its values follow those of the nearest mark in the piece.
        nearest = nearest_index(blocks, index)
        found = [
            choices[column - 1]
            if column
            else _renamed(
                self._metres[at], choices[near][1] if piece[at] == piece[blocks[near]] else 1
            )
            for at, (column, near) in enumerate(zip(chosen.tolist(), nearest.tolist(), strict=True))
        ]
        for at in index[1:]:
            if not chosen[at] and not chosen[at - 1] and not opens[at]:
                found[at] = found[at - 1]
        starts = [at for at in index if opens[at] or found[at] != found[at - 1]]
        edges = np.append(self._first[starts], len(self._periods)).tolist()
        return [
            self._section_of(slice(*rows), found[at], bars)
            for at, rows in zip(starts, pairwise(edges), strict=True)
        ]

    def in_metre(self, bars: Sequence[GivenBar]) -> Section:
        """All from the first of `bars` on, in its metre."""
        choice = self._choices(bars)[next((at for at, bar in enumerate(bars) if bar.next_note), 0)]
        return self._section_of(slice(bars[0].note, len(self._periods)), choice, bars)

    def _section_of(self, rows: slice, choice: Choice, bars: Sequence[GivenBar]) -> Section:
        periods, seconds = self._periods / choice[1], self._take.groups.seconds
        for start, stop, *_ in bars:
            if stop:
                inside = slice(start + 1, stop + 1)
                off = (
                    np.diff(seconds[start : stop + 1])
                    @ (1 / periods[inside])
                    / float(choice[0].bar)
                )
                periods[inside] *= off if abs(np.log(off)) > np.log(_STRETCHED) else 1
        return Section(rows, choice[0], periods[rows])

    def _along(self, choice: Choice) -> Floats:
        """(blocks,) its support."""
        columns = np.round(OCTAVE * np.log2(self._periods[self._first] / choice[1] / PERIODS[0]))
        columns = columns.clip(0, len(PERIODS) - 1).astype(np.int64)
        return np.asarray(self._support[choice[0]][np.arange(len(columns)), columns])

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
            support = 0.5 * np.log(self._along((metre, ratio))[near].mean())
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
                scores[choice] += fit - min(fits)
        return {choice: each - max(scores.values()) for choice, each in scores.items()}


def _renamed(metre: Metre, ratio: float) -> Choice:
    """The same bars in values of twice or half the length, where a usual signature has them."""
    names = [each for each in SIGNATURES if each.bar == ratio * metre.bar]
    return next(((name, ratio) for name in names if ratio in (2, 1 / 2)), (metre, 1))


def anchored(
    take: Take,
    section: Section,
    part: Observations,
    own: Decoded,
    lines: Mapping[int, Fraction],
    bars: Sequence[GivenBar],
) -> Observations:
    """`lines` are groups' quarters from their downbeats. `own` is the section without them."""
    rows, counted, steps = section.rows, Counted.of(section.metre), part.steps.copy()
    inside = {
        g - rows.start: counted.position(at)
        for g, at in lines.items()
        if rows.start <= g < rows.stop
    }
    steps["position"][list(inside)] = list(inside.values())
    for start, stop, *_ in bars:
        if stop and rows.start <= start < rows.stop:
            within = slice(start + 1 - rows.start, stop + 1 - rows.start)
            steps["turns"][within], steps["cut"][within] = 0, -np.inf
            steps["turns"][within.stop - 1 : within.stop] = 1
    if not inside:
        return part
    shifts, holds = _out_of_step(take, section, own, inside)
    # A position is as good as the network finds it, or the one that it would have mistaken it for.
    count, moved = part.by_sixteenth.shape[1], np.round(shifts / SIXTEENTH).astype(np.int64)
    mistaken = np.take_along_axis(part.by_sixteenth, (np.arange(count) + moved[:, None]) % count, 1)
    share = (take.prior.parameters.taught * holds / (1 + moved % 2)).clip(1e-6, 1 - 1e-6)[:, None]
    by_sixteenth = np.logaddexp(part.by_sixteenth + np.log1p(-share), mistaken + np.log(share))
    by_slot = part.by_slot * (1 - 2 * share * (moved % 2)[:, None])
    return part._replace(steps=steps, by_slot=by_slot, by_sixteenth=by_sixteenth)


def _out_of_step(
    take: Take, section: Section, own: Decoded, lines: Mapping[int, int]
) -> tuple[Ints, Floats]:
    """(rows,) the ticks by which given `lines` show the network to be ahead, and how surely.

    They speak for the bars around them, and for the passages that repeat those.
    """
    parameters, path, bar = take.prior.parameters, own.path, Counted.of(section.metre).ticks
    # Each doubtful value, and each incomplete bar, may be where the network fell back into step.
    doubts = path.value / bar / parameters.reach
    doubts += parameters.doubt * (1 - sureness(own, "value") + 3 * (path.cut > 0))
    distance = np.cumsum(doubts * (1 - 0.9 * take.activations.strict[section.rows].mean()))
    at, wanted = np.array(sorted(lines.items())).T
    nearest = nearest_index(distance[at], distance)
    holds = np.exp(-np.abs(distance - distance[at[nearest]]))
    right = (path.position - path.position[at[nearest]] + wanted[nearest]) % bar
    if take.settings.adapt:
        repeats = take.phrases.within(section.rows).groups
        theirs = np.where(repeats >= 0, holds[repeats], 0)
        best = repeats[np.arange(len(repeats)), theirs.argmax(axis=1)]
        right = np.where(theirs.max(axis=1) > holds, right[best], right)
        holds = np.maximum(holds, theirs.max(axis=1))
    return (path.position - right) % bar, holds
