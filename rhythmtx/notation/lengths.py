"""Written lengths.

A network reads a staff's notes, with their releases and the pedal. For each note it weighs the
traits that an end may have, and so the note's possible ends. A figure that returns pools its
evidence, and the notes of a chord end together unless that evidence parts them.
"""

from typing import NamedTuple

import numpy as np

from rhythmtx.core.arrays import Bools, Floats, Ints
from rhythmtx.inference.compiled import lean_kernel
from rhythmtx.inference.runs import framed, median, run_edges
from rhythmtx.notation.ends import TRAIT_SIZES, Ends, Staff, possible_ends
from rhythmtx.notation.learned import shipped_network
from rhythmtx.notation.length_features import length_features
from rhythmtx.notation.likeness import labels

# The network's outputs after the traits' weights, each the log odds of a fact about the note.
IN_LOWER_VOICE, OWN_STEM = sum(TRAIT_SIZES), sum(TRAIT_SIZES) + 1

_REPEATS = 2.0  # weight of a figure's other occurrences, together, against a note's own evidence
_GIVEN = 20.0  # occurrences that a fixed length counts for

# Costs in nats, for a page with no more on it than the music needs.
_PARTED_CHORD = 0.5
_SHORT_REST = 0.5  # under an eighth
_RAGGED_CLOSE = 3.0  # for a last chord that is held over a beat but ends on none
_REST_UNDER_PEDAL = 10.0  # where the note is heard all through it
_HELD_UNDER_PEDAL = 1.0  # for a voice whose notes the pedal holds anyway

# An even player's releases are taken at their word.
_EVEN = (0.04, 0.09)  # median deviations, in logs, of a wholly even touch and of an uneven one
_USUAL_SHARES = (0.6, 1.3)  # of a value; a habit outside these is no touch, but rests or voices
_FULL = 0.92  # the share that is assumed without a habit
_FEWEST_NOTES = 2  # that show no habit yet
_LEGATO = 1.05
_MISFIT = 20.0  # nats for each squared log of a release's distance from its end
_WORST_MISFIT = 10.0


class Lengths(NamedTuple):
    """Arrays of shape (notes,)."""

    ends: Ints
    firmness: Floats  # nats by which its end beats the staff's next onset; infinite if fixed
    in_lower_voice: Floats  # log odds
    own_stem: Floats  # log odds that it is in another voice than the note below


def written_lengths(staff: Staff, finest: int, fixed: Ints) -> Lengths:
    """`fixed` is (notes,): an end that is settled, or else 0."""
    notes = staff.notes
    unreleased = np.isnan(notes.held) & (fixed == 0)
    settled = np.where(unreleased, _default_ends(staff), fixed) if unreleased.any() else fixed
    ends = possible_ends(staff, finest, settled)
    edges = run_edges(ends.note)
    outputs = shipped_network("lengths")(length_features(staff))
    rows = ends.note * outputs.shape[1]
    scores = np.zeros(len(rows))
    for classes in ends.traits:
        scores += outputs.take(rows + classes)
    lengths = ends.end - notes.start[ends.note]
    scores = _with_repeats(staff, ends.note, lengths, edges, scores, fixed > 0)
    rests = staff.gaps[ends.note] - lengths
    scores -= _clutter(staff, ends, edges, rests) + _misfits(staff, ends.note, lengths, edges)
    # A note with no release says nothing of the others in its chord.
    joined = ~(notes.is_bottom | unreleased)
    joined[1:] &= ~unreleased[:-1]
    chosen = best_ends(edges, ends.end, scores, _PARTED_CHORD * joined)
    unheld = np.maximum.reduceat(np.where(rests >= 0, scores, -np.inf), edges[:-1])
    firmness = np.where(fixed > 0, np.inf, (scores[chosen] - unheld).clip(0, 10))
    in_lower_voice, own_stem = outputs[:, [IN_LOWER_VOICE, OWN_STEM]].T.astype(np.float64)
    return Lengths(ends.end[chosen], firmness, in_lower_voice, own_stem)


def _default_ends(staff: Staff) -> Ints:
    """With no release to go by: to the next note if that is within a bar, else to the bar line."""
    bars, bar = staff.pulse.bars, staff.bars
    near = staff.gaps <= bars[bar + 1] - bars[bar]
    return np.minimum(np.where(near, staff.following, bars[bar + 1]), staff.limits)


def _with_repeats(
    staff: Staff, note: Ints, lengths: Ints, edges: Ints, scores: Floats, fixed: Bools
) -> Floats:
    """Log probabilities, mixed with those of notes at the same place in the same figure."""
    notes = staff.notes
    chances = np.exp(scores - np.maximum.reduceat(scores, edges[:-1])[note])
    chances /= np.bincount(note, chances)[note]
    figures = labels(staff.places, staff.gaps, notes.is_bottom, notes.is_top, *staff.steps[:2])
    votes = np.where(fixed, _GIVEN, 1.0)
    weights = _REPEATS * votes / np.bincount(figures, votes)[figures]
    alike = labels(figures[note], lengths)
    return np.asarray(np.log(chances + np.bincount(alike, chances * weights[note])[alike] + 1e-30))


def _clutter(staff: Staff, ends: Ends, edges: Ints, rests: Ints) -> Floats:
    notes, pulse = staff.notes, staff.pulse
    costs = _SHORT_REST * ((rests > 0) & (rests < pulse.resolution / 2))
    closing = edges[notes.firsts[-1]]
    last_beat = pulse.beats[pulse.beat_of(ends.end[closing:])]
    costs[closing:] += _RAGGED_CLOSE * (
        (notes.start[-1] < last_beat) & (last_beat < ends.end[closing:])
    )
    pedalled = notes.damped > notes.release
    if pedalled.any():
        full = np.minimum(staff.following, pulse.bars[staff.bars + 1])
        sounds_on = pedalled & (notes.damped - notes.start > _FULL * (full - notes.start))
        costs += _REST_UNDER_PEDAL * (ends.end < (full * sounds_on)[ends.note])
        # The top of the upper staff may be a melody, which keeps its values.
        accompanies = (staff.side == 2) | ~notes.is_top
        costs += (_HELD_UNDER_PEDAL * (pedalled & accompanies))[ends.note] * (rests < 0)
    return np.asarray(costs)


def _misfits(staff: Staff, note: Ints, lengths: Ints, edges: Ints) -> Floats:
    """The cost of ends that lie far from the release: for an even player, and for last notes."""
    notes, quarter = staff.notes, staff.pulse.resolution
    held, gaps = staff.release - notes.start, staff.gaps
    usual, evenness = _habit(np.maximum.reduceat(held / gaps, notes.firsts)[:-1])
    costs, closing = np.zeros(len(note)), edges[notes.firsts[-1]]
    weighed = slice(0 if evenness else closing, None)
    note, lengths = note[weighed], lengths[weighed]
    sounded = np.fmax(held, notes.damped - notes.start)
    overheld = np.maximum(held[note] / max(usual, _LEGATO) / lengths, 1)
    underheld = np.maximum(usual * lengths / sounded[note], 1)
    # A short value may be a staccato, and so may a quarter beside another.
    detached = (held < _USUAL_SHARES[0] * gaps) & (gaps <= quarter)
    beside = framed(False, detached[notes.firsts], False)
    underheld[lengths < quarter + (beside[:-2] | beside[2:])[notes.slice_of[note]]] = 1
    # A long note is let go nearer to its end, as a share of its length.
    misfits = np.sqrt(np.maximum(lengths / quarter, 1)) * np.log(overheld * underheld) ** 2
    costs[weighed] = np.minimum(_MISFIT * misfits, _WORST_MISFIT)
    costs[:closing] *= evenness
    return costs


def _habit(fills: Floats) -> tuple[float, float]:
    """The share of a value that this player holds, and how evenly, from 0 to 1."""
    joined = fills[(fills >= _USUAL_SHARES[0]) & (fills <= _USUAL_SHARES[1])]
    if len(fills) <= _FEWEST_NOTES:
        return _FULL, 1.0
    has_habit = len(joined) > max(_FEWEST_NOTES, len(fills) / 3)
    logs = np.log(joined if has_habit else fills)
    spread = median(abs(logs - median(logs)))
    return median(joined) if has_habit else _FULL, float(np.interp(spread, _EVEN, (1, 0)))


def best_ends(edges: Ints, ends: Ints, scores: Floats, parting: Floats) -> Ints:
    """(notes,) the best candidates, where a note loses `parting` by not ending with the one before.

    Note n's candidates are from `edges[n]` to `edges[n + 1]`, with `ends` ascending.
    """
    if not parting.any():  # one line, for which nothing need be compiled
        best = np.maximum.reduceat(scores, edges[:-1]).repeat(edges[1:] - edges[:-1])
        bests = (scores == best).nonzero()[0]
        return np.asarray(bests[bests.searchsorted(edges[:-1])])
    chosen = np.empty(len(parting), dtype=np.int64)
    _chain_ends(edges, ends, scores.copy(), parting, np.zeros_like(ends), chosen)
    return chosen


@lean_kernel
def _chain_ends(
    edges: Ints, ends: Ints, totals: Floats, parting: Floats, came_from: Ints, chosen: Ints
) -> None:
    best = same = edges[0]
    for note in range(len(chosen)):
        first, last_best = edges[note], best
        best = first
        for choice in range(first, edges[note + 1]):
            if note:
                while same < first - 1 and ends[same] < ends[choice]:
                    same += 1
                loss = totals[last_best] - totals[same]
                stays = ends[same] == ends[choice] and loss <= parting[note]
                came_from[choice] = same if stays else last_best
                totals[choice] -= loss if stays else parting[note]
            if totals[choice] > totals[best]:
                best = choice
        same = first
    for back in range(len(chosen)):
        chosen[len(chosen) - 1 - back], best = best, came_from[best]
