"""Finds each onset group's place in the bar, within one section."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rhythmtx.core.arrays import Bools, Floats, Ints, Singles
from rhythmtx.core.metre import Metre, MetreChanges, metre_of_length
from rhythmtx.inference.cycle import FREE, Cycle, Posterior, best_path, posterior
from rhythmtx.inference.softmax import softmax
from rhythmtx.tracking.figures import Line, onset_scores
from rhythmtx.tracking.grid import METRES, QUARTER, SIXTEENTH, beat_ticks, within_limits
from rhythmtx.tracking.network import Conditioned
from rhythmtx.tracking.observations import Observations
from rhythmtx.tracking.quintuplets import evened
from rhythmtx.tracking.sections import Section
from rhythmtx.tracking.states import EIGHTH, RESOLUTION, SLOTS, VALUE_CLASSES, Counted
from rhythmtx.tracking.steady import search_values
from rhythmtx.tracking.values import DISTANCES, FIRST_LONG, KINDS, Values, weigh_values
from rhythmtx.tracking.weights import Weights

_STEADY, _SUNG = 0.3, 0.2  # beliefs under which the search and the figures are not worth running
_SPREAD = (0.06, 0.18)  # seconds between two notes: as in a spread chord, and as in a run
_LEAST = 1e-4  # of the likeliest value's weight: a value with less is not tried
_FLOOR = -18.0  # nats; keeps a path open wherever the user leads
_CONCENTRATION = 6.0  # counts that the generic prior is worth to each place's own


class Evidence(NamedTuple):
    """What is known of a section's groups, in counted ticks, before any correction."""

    counted: Counted
    told: Conditioned
    places: Singles  # (groups, slots, eighths) log weights
    values: Values
    moves: Singles  # (groups, distances) log weights
    quarters: Floats  # (groups,) the interval played before each
    strict: float  # the probability that the section is in strict time


@dataclass(frozen=True, eq=False)
class Barring:
    """A section's decoding. Arrays have shape (groups,), and ticks are counted ones."""

    section: Section
    evidence: Evidence
    ticks: Ints  # from the downbeat of the first group's bar
    places: Ints  # from each group's own downbeat
    cuts: Ints  # where not 0, the bar before this group's has only so many eighths
    value_sureness: Floats  # the posterior of the value that led to each group
    posterior: Posterior

    @property
    def counted(self) -> Counted:
        return self.evidence.counted

    def quarters(self, ticks: int) -> Fraction:
        """Written ones."""
        return Fraction(int(ticks), RESOLUTION) / self.counted.scale

    def metres(self) -> MetreChanges:
        changes = {Fraction(0): self.section.metre}
        for group in np.flatnonzero(self.cuts):
            line, length = (
                self.quarters(self.ticks[group] - self.places[group]),
                self.quarters(self.cuts[group] * EIGHTH),
            )
            changes |= {
                line - length: metre_of_length(length, self.section.metre),
                line: self.section.metre,
            }
        return tuple(sorted(changes.items()))


def find_bars(observed: Observations, section: Section, quick: bool = False) -> Barring:
    """Without corrections. A `quick` decoding has no beam search and no piece-specific prior."""
    evidence = _gather(observed, section, search=not quick)
    return decode(observed, section, evidence, pose(observed, evidence), adapt=not quick)


def _gather(observed: Observations, section: Section, search: bool) -> Evidence:
    """Without `search`, the network's word alone."""
    weights, rows, counted = observed.prior.weights, section.rows, Counted.of(section.metre)
    periods = section.periods / float(counted.scale)
    told = observed.remember(
        ("told", section.key), lambda: observed.told(rows, counted.metre, periods)
    )
    seconds = observed.groups.seconds[rows]
    gaps = np.diff(seconds, prepend=seconds[0])
    quarters = gaps / periods
    strict = float(observed.untold.strict[rows].mean())
    eighth, slot, value = told.eighth, told.slot, told.value
    if observed.settings.adapt:
        phrases = observed.phrases.within(rows)
        eighth = eighth + weights.repeat_place * phrases.evidence(np.exp(eighth))
        slot = slot + weights.repeat_place * phrases.evidence(np.exp(slot))
        value = value + weights.repeat_value * observed.motifs.within(rows).evidence(np.exp(value))
    values = weigh_values(value, quarters, strict)
    sung = observed.sung_share(rows)
    eighth = (1 + sung * (weights.sung - 1)) * _by_levels(eighth, counted.metre, weights)
    places = weights.slot * slot[:, :, None] + eighth[:, None, :]
    # The later notes of a spread chord only repeat what its first said.
    places *= 1 - 0.7 * np.exp(told.value[:, :1, None])
    opens = observed.untold.border[rows.start] if rows.start else 1
    closes = np.append(observed.untold.seam, 1)[rows.stop]
    places[0] += weights.opening * opens * told.eighth[0]
    places[-1] += weights.closing * closes * told.eighth[-1]
    moves = values.scores.copy()
    if search and strict > _STEADY:
        searched = observed.remember(
            ("searched", section.key, weights.search_place, weights.search_value),
            lambda: search_values(observed, rows, counted.metre, periods, told, values),
        )
        moves += strict * (weights.steady * searched + (weights.steady_network - 1) * moves)
    moves += (weights.timing + strict * weights.timing_strict) * values.timing
    moves += (1 - strict) * _rubato_scores(gaps, quarters, weights)
    moves[:, 0] -= weights.restruck * observed.groups.restruck[rows]
    if sung > _SUNG and counted.metre in METRES:
        ticks = values.ticks(moves.argmax(axis=1)).cumsum()
        places += weights.figures * sung * _figure_scores(observed, rows, counted, ticks)
    return Evidence(counted, told, places, values, moves, quarters, strict)


def _rubato_scores(seconds: Floats, quarters: Floats, weights: Weights) -> Singles:
    """(groups, distances) log weights, from the intervals played."""
    played = RESOLUTION * quarters.clip(1 / 16, 4)[:, None]
    scores = weights.linger * np.log(played / DISTANCES.clip(1), dtype=np.float32).clip(-1, 1)
    scores[:, 0] = weights.spread * np.interp(seconds, _SPREAD, (1, -1))
    scores[:, np.isin(DISTANCES, (24, 48))] -= weights.quintuplet
    return np.asarray(scores)


def _by_levels(eighth: Singles, metre: Metre, weights: Weights) -> Singles:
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
    return np.asarray(
        weights.in_beat * in_beat
        + weights.beat * (in_half - in_beat)
        + weights.half * (in_bar - in_half)
    )


def _figure_scores(observed: Observations, rows: slice, counted: Counted, ticks: Ints) -> Singles:
    """(rows, slots, eighths) log weights from the figures that `ticks` make, from any origin."""
    finer = RESOLUTION // QUARTER
    line = Line.on_top(ticks // finer, observed.groups.top[rows])
    by_shift = onset_scores(observed.prior.figures, line, counted.metre)
    places = counted.places
    shifts = np.round((places / finer - line.ticks[:, None, None]) / SIXTEENTH).astype(np.int64)
    scores = np.zeros((len(ticks), *places.shape), dtype=np.float32)
    onsets = np.arange(len(line.ticks))[:, None, None]
    scores[np.searchsorted(ticks // finer, line.ticks)] = by_shift[shifts % len(by_shift), onsets]
    return scores


def pose(observed: Observations, evidence: Evidence) -> Cycle:
    weights, settings = observed.prior.weights, observed.settings
    counted, (groups, _, eighths) = evidence.counted, evidence.places.shape
    allowed, long_enough = _allowed(counted, settings.shortest, settings.triplets)
    places = evidence.places - evidence.places.max(axis=(1, 2), keepdims=True)
    moves = np.where(long_enough, evidence.moves, -np.inf)
    moves = np.exp(np.maximum(moves - moves.max(axis=1, keepdims=True), _FLOOR)) * long_enough
    moves[:, 0] = np.maximum(moves[:, 0], 1.01 * _LEAST * (not allowed.all()))
    cuts = np.full(eighths, np.exp(-weights.cut))
    cuts[0] = 0
    cut_scale = np.maximum(evidence.quarters, 1) ** (weights.cut_paused / np.log(2))
    # A short first bar is a pickup.
    cut_scale[np.cumsum(evidence.quarters) < 1.2 * counted.metre.bar] *= 1e-9
    return Cycle(
        SLOTS,
        EIGHTH,
        eighths,
        (np.exp(np.maximum(places, _FLOOR)) * allowed).reshape(groups, -1),
        DISTANCES,
        FIRST_LONG,
        evidence.values.offsets,
        moves,
        np.full(groups, _LEAST),
        KINDS,
        observed.prior.own_preference(counted.metre),
        cuts,
        np.minimum(cut_scale, 0.1 / cuts.max(initial=1e-30)),
        np.full(groups, FREE),
    )


def decode(
    observed: Observations, section: Section, evidence: Evidence, cycle: Cycle, adapt: bool = True
) -> Barring:
    found = posterior(cycle)
    if adapt and observed.settings.adapt:
        cycle = cycle._replace(
            prior=cycle.prior * _piece_prior(found.usage) ** observed.prior.weights.piece
        )
        found = posterior(cycle)
    path = best_path(cycle)
    slots, eighths = np.divmod(path.states, cycle.cells)
    places = eighths * EIGHTH + SLOTS[slots]
    ticks = places[0] + np.append(0, evidence.values.ticks(path.moves)[1:].cumsum())
    sureness = np.append(1.0, found.moves[np.arange(1, len(ticks)), path.moves[1:]]).clip(0, 1)
    free = observed.settings.triplets and not observed.settings.shortest
    if free and not section.metre.compound:
        moves = evened(ticks, places, observed.groups.seconds[section.rows])
        ticks, places = ticks + moves, places + moves
    return Barring(section, evidence, ticks, places, path.cuts, sureness, found)


def _piece_prior(usage: Floats) -> Floats:
    """(value classes, states) how much likelier this piece makes each value at each place.

    As in the paper, its own steps are the counts of a Dirichlet prior, here around what it does at
    that slot of any eighth. One count is held back, so that a step cannot vouch for itself.
    """
    counts = np.maximum(usage - 1, 0).reshape(VALUE_CLASSES, len(SLOTS), -1)
    in_slot = counts.sum(axis=2, keepdims=True) + 1
    in_slot /= in_slot.sum(axis=0)
    shares = (counts + _CONCENTRATION * in_slot) / (counts.sum(axis=0) + _CONCENTRATION)
    return np.asarray(shares).reshape(usage.shape)


@lru_cache(maxsize=32)
def _allowed(counted: Counted, shortest: int | None, triplets: bool) -> tuple[Bools, Bools]:
    """(slots, eighths) the places, and (distances,) the values, that the user's limits leave."""
    ticks, beats = counted.places, [int(beat * RESOLUTION) for beat in counted.metre.beats]
    if not shortest:
        return triplets | (ticks % 15 == 0), np.ones(len(DISTANCES), dtype=np.bool_)
    step = max(int(4 * RESOLUTION * counted.scale / shortest), 15)
    in_beat, beat = beat_ticks(beats)[:, ticks]
    allowed = within_limits(in_beat, beat, ticks, RESOLUTION, step, triplets)
    return allowed, (DISTANCES == 0) | (min(step, *beats) <= DISTANCES)
