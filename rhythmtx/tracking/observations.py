"""What is known of each onset group under a hypothesis, as the decoder's log weights."""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from rhythmtx.core.arrays import Bools, Floats, Ints, Singles
from rhythmtx.core.metre import Metre
from rhythmtx.core.performance import Origin
from rhythmtx.inference.beam.model import FREE, STEP, Records
from rhythmtx.inference.softmax import softmax
from rhythmtx.tracking import ngrams, step_counts
from rhythmtx.tracking.hypotheses import Section
from rhythmtx.tracking.network import Conditioned
from rhythmtx.tracking.parameters import Powers
from rhythmtx.tracking.states import RESOLUTION, SIXTEENTH, SLOTS, Counted
from rhythmtx.tracking.take import Take
from rhythmtx.tracking.values import FIFTH, in_quintuplets, weigh_pauses, weigh_values

_STEADY, _SUNG = (
    0.3,
    0.2,
)  # activations under which the filter and the n-grams are not worth running
_SETTLING = 100  # groups from which the filter takes its first tempo
_SILENT_CUT = 1 / np.log(2)  # nats off an incomplete bar's cost for each nat of the interval


class Observations(NamedTuple):
    """A section's part of `Hmm`, in counted ticks."""

    rows: slice
    metres: tuple[Metre, ...]  # of the bars that `steps` name
    shortest: int  # ticks; 0 for no limit
    powers: Powers
    steps: Records
    by_slot: Singles
    by_sixteenth: Singles
    values: Ints
    moves: Singles


def hear(take: Take, section: Section) -> Conditioned:
    counted = Counted.of(section.metre)
    return take.conditioned(section.rows, counted.metre, section.periods / float(counted.scale))


def observe(
    take: Take,
    section: Section,
    heard: Conditioned,
    held: Collection[int] = (),
    quick: bool = False,
) -> Observations:
    """Without a click. A pause leads to each group in `held`; a `quick` look has no filter."""
    rows, counted, first = section.rows, Counted.of(section.metre), take.activations
    periods, parameters = section.periods / float(counted.scale), take.prior.parameters
    strict = float(first.strict[rows].mean())
    powers = parameters.rubato.towards(parameters.strict, strict)
    if quick or strict < _STEADY:
        powers = parameters.rubato._replace(
            interval=powers.interval + 0.8 * strict, linger=powers.linger, spread=powers.spread
        )
    seconds = take.groups.seconds[rows]
    steps = new_steps(seconds, periods, powers)
    steps["period"][0] = np.median(periods[:_SETTLING])
    gaps, shortest = steps["gap"].copy(), shortest_ticks(take, counted)
    eighth, slot, classes = heard.eighth, heard.slot, heard.value
    if take.settings.adapt:
        phrases = take.phrases.within(rows)
        eighth = eighth + powers.repeat_position * phrases.evidence(np.exp(eighth))
        slot = slot + powers.repeat_position * phrases.evidence(np.exp(slot))
        if not powers.steady:  # the filter's own values say more, once they are decoded
            classes = classes + powers.repeat_value * take.motifs.within(rows).evidence(
                np.exp(classes)
            )
    values, moves = weigh_values(take, rows, gaps, periods, classes, powers, shortest, False)
    marked = np.isin(np.arange(rows.start, rows.stop), list(held))
    paused, pauses, unpaused = weigh_pauses(gaps, periods, heard, powers, marked)
    moves += unpaused[:, None]
    pauses[paused < shortest] = -np.inf
    if take.performance.origin is Origin.AUDIO_LINE:
        pauses[_after_a_breath(take, rows, gaps, periods)] += parameters.breath

    sung = take.sung_share(rows) * (0.5 if take.prior.own_counts else 1)
    eighth = (1 + sung * (parameters.sung - 1)) * by_levels(eighth, counted.metre, powers)
    # The later notes of a spread chord only repeat what its first said.
    fresh = 1 - 0.7 * np.exp(heard.value[:, :1])
    eighth *= fresh
    eighth[0] += powers.ends * (first.border[rows.start] if rows.start else 1) * heard.eighth[0]
    eighth[-1] += powers.ends / 2.7 * np.append(first.seam, 1)[rows.stop] * heard.eighth[-1]
    by_sixteenth = np.repeat(eighth, 2, axis=1)
    if sung > _SUNG and counted.metre in step_counts.METRES:
        ticks = np.take_along_axis(values, moves.argmax(axis=1)[:, None], axis=1).cumsum()
        by_sixteenth += powers.ngrams * sung * _ngram_scores(take, rows, counted.metre, ticks)

    silence = _SILENT_CUT * np.log(np.maximum(gaps / periods, 1))
    early = np.cumsum(gaps / periods) < 1.2 * counted.metre.bar  # a short first bar is a pickup
    steps["cut"] = np.where(early, -np.inf, np.minimum(silence - powers.cut, -2))
    steps["cut"][0] = -powers.cut / 4
    steps["gap"][0] = seconds[0] - take.groups.seconds[max(rows.start - 1, 0)]
    by_slot = slot_scores(slot, gaps, periods) * (powers.slot * fresh).astype(np.float32)
    values, moves = np.hstack([values, paused]), np.hstack([moves, pauses])
    return Observations(
        rows, (counted.metre,), shortest, powers, steps, by_slot, by_sixteenth, values, moves
    )


def new_steps(seconds: Floats, period: Floats | float, powers: Powers) -> Records:
    steps = np.zeros(len(seconds), STEP)
    steps["seconds"], steps["gap"] = seconds, np.diff(seconds, prepend=seconds[0])
    steps["period"], steps["steady"], steps["cut"] = period, powers.steady, -np.inf
    steps["position"] = steps["turns"] = FREE
    steps["opens"][0] = True
    return steps


def shortest_ticks(take: Take, counted: Counted | None = None) -> int:
    whole = 4 * RESOLUTION * (counted.scale if counted else 1)
    return max(int(whole / take.settings.shortest), 15) if take.settings.shortest else 0


def slot_scores(slot: Singles, gaps: Floats, periods: Floats) -> Singles:
    """In what may be a quintuplet, the network's word is no evidence against its slots."""
    fifths, slot = in_quintuplets(gaps, periods), slot.copy()
    slot[np.ix_(fifths, (SLOTS % (FIFTH // 2) == 0) & (SLOTS > 0))] = slot[fifths].max(axis=1)[
        :, None
    ]
    return slot


def by_levels(eighth: Singles, metre: Metre, powers: Powers) -> Singles:
    """(groups, eighths) log weights, with a power for each level of the metre.

    The network's errors last for bars on end, and the more so the longer the level.
    """
    groups, count = eighth.shape
    shares, beat = softmax(eighth) + np.float32(1e-30), int(2 * metre.beats[0])

    def folded(period: int) -> Singles:
        sums = shares.reshape(groups, -1, period).sum(axis=1)
        return np.tile(np.log(sums), count // period)

    in_beat = folded(beat if len(set(metre.beats)) == 1 else 1)
    in_half, in_bar = folded(count // 2 if count == 4 * beat else count), folded(count)
    scores = powers.in_beat * in_beat + powers.in_half * (in_half - in_beat)
    return np.asarray(scores + powers.in_bar * (in_bar - in_half), dtype=np.float32)


def _after_a_breath(take: Take, rows: slice, gaps: Floats, periods: Floats) -> Bools:
    """Whether the note before is long, held nearly to the next, and then let go."""
    notes = take.performance
    sounded = np.roll((notes.offsets - notes.onsets)[take.groups.first], 1)[rows]
    return np.asarray((gaps > 2.5 * periods) & (sounded > 0.6 * gaps) & (gaps - sounded > 0.08))


def _ngram_scores(take: Take, rows: slice, metre: Metre, ticks: Ints) -> Singles:
    """(rows, sixteenths) log weights from the n-grams that `ticks` make, from any origin."""
    coarse = ticks * step_counts.TICKS // RESOLUTION
    melody = ngrams.Melody.on_top(coarse, take.groups.top[rows])
    by_shift, first = (
        ngrams.onset_scores(take.prior.ngrams, melody, metre),
        np.searchsorted(coarse, melody.ticks),
    )
    shifts = (np.arange(len(by_shift)) - ticks[first, None] // SIXTEENTH) % len(by_shift)
    scores = np.zeros((len(ticks), len(by_shift)), dtype=np.float32)
    scores[first] = np.take_along_axis(by_shift.T, shifts, axis=1)
    return scores
