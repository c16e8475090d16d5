"""Written lengths.

A network reads a staff's notes, with their releases and the pedal. For each note it weighs the
traits that an end may have, and so the note's possible ends. A figure that returns pools its
evidence, and the notes of a chord end together unless that evidence parts them.
"""

from typing import NamedTuple

import numpy as np

from rhythmtx.core.arrays import Bools, Floats, Ints
from rhythmtx.inference.compiled import kernel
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
    ends = possible_ends(staff, finest, np.where(unreleased, _default_ends(staff), fixed))
    edges = np.searchsorted(ends.note, np.arange(len(notes) + 1))
    outputs = shipped_network("lengths")(length_features(staff)).astype(np.float64)
    scores = outputs.take(ends.note * outputs.shape[1] + ends.traits).sum(axis=0)
    scores = _with_repeats(staff, ends, edges, scores, fixed > 0)
    scores -= _clutter(staff, ends) + _misfits(staff, ends)
    # A note with no release says nothing of the others in its chord.
    parting = _PARTED_CHORD * ~(np.isnan(notes.below) | unreleased | np.roll(unreleased, 1))
    chosen = best_ends(edges, ends.end, scores, parting)
    unheld = np.where(ends.end <= staff.following[ends.note], scores, -np.inf)
    margins = np.clip(scores[chosen] - np.maximum.reduceat(unheld, edges[:-1]), 0, 10)
    firmness = np.where(fixed > 0, np.inf, margins)
    return Lengths(ends.end[chosen], firmness, outputs[:, IN_LOWER_VOICE], outputs[:, OWN_STEM])


def _default_ends(staff: Staff) -> Ints:
    """With no release to go by: to the next note if that is within a bar, else to the bar line."""
    start, bars = staff.notes.start, staff.pulse.bars
    bar = staff.pulse.bar_of(start)
    near = staff.following - start <= bars[bar + 1] - bars[bar]
    return np.minimum(np.where(near, staff.following, bars[bar + 1]), staff.limits)


def _with_repeats(staff: Staff, ends: Ends, edges: Ints, scores: Floats, fixed: Bools) -> Floats:
    """Log probabilities, mixed with those of notes at the same place in the same figure."""
    notes, pulse = staff.notes, staff.pulse
    chances = np.exp(scores - np.maximum.reduceat(scores, edges[:-1])[ends.note])
    chances /= np.add.reduceat(chances, edges[:-1])[ends.note]
    figures = labels(
        notes.start - pulse.bars[pulse.bar_of(notes.start)],
        staff.following - notes.start,
        2 * np.isnan(notes.below) + np.isnan(np.roll(notes.below, -1)),
        *(notes.nearest(notes.slice_of + side, notes.pitch)[1] for side in (-1, 1)),
    )
    votes = np.where(fixed, _GIVEN, 1.0)
    alike = labels(figures[ends.note], ends.end - notes.start[ends.note])
    pooled = np.bincount(alike, chances * votes[ends.note])[alike]
    voters = np.bincount(figures, votes)[figures[ends.note]]
    return np.asarray(np.log(chances + _REPEATS * pooled / voters + 1e-30))


def _clutter(staff: Staff, ends: Ends) -> Floats:
    notes, pulse = staff.notes, staff.pulse
    rest = staff.following[ends.note] - ends.end
    pedalled = notes.damped > notes.release
    full = np.minimum(staff.following, pulse.bars[pulse.bar_of(notes.start) + 1])
    sounds_on = pedalled & (notes.damped - notes.start > _FULL * (full - notes.start))
    # The top of the upper staff may be a melody, which keeps its values.
    accompanies = (staff.side == 2) | ~np.isnan(np.roll(notes.below, -1))
    last_beat = pulse.beats[pulse.beat_of(ends.end)]
    ragged = (notes.start[ends.note] == notes.start[-1]) & (notes.start[-1] < last_beat)
    return np.asarray(
        _RAGGED_CLOSE * (ragged & (last_beat < ends.end))
        + _SHORT_REST * ((rest > 0) & (2 * rest < pulse.resolution))
        + _REST_UNDER_PEDAL * (sounds_on[ends.note] & (ends.end < full[ends.note]))
        + _HELD_UNDER_PEDAL * ((pedalled & accompanies)[ends.note] & (rest < 0))
    )


def _misfits(staff: Staff, ends: Ends) -> Floats:
    """The cost of ends that lie far from the release: for an even player, and for last notes."""
    notes, quarter = staff.notes, staff.pulse.resolution
    held, gaps = staff.release - notes.start, staff.following - notes.start
    last = notes.slice_of == notes.slice_of[-1]
    usual, evenness = _habit(np.maximum.reduceat(held / gaps, notes.edges[:-1])[:-1])
    lengths = ends.end - notes.start[ends.note]
    sounded = np.fmax(held, notes.damped - notes.start)
    overheld = np.maximum(np.log(held[ends.note] / lengths / max(usual, _LEGATO)), 0)
    underheld = np.maximum(np.log(usual * lengths / sounded[ends.note]), 0)
    # A short value may be a staccato, and so may a quarter beside another.
    detached = (held < _USUAL_SHARES[0] * gaps) & (gaps <= quarter)
    beside = np.concatenate([[False], detached[notes.edges[:-1]], [False]])
    in_company = (beside[:-2] | beside[2:])[notes.slice_of[ends.note]]
    underheld *= lengths >= quarter + in_company
    # A long note is let go nearer to its end, as a share of its length.
    misfits = _MISFIT * np.sqrt(np.maximum(lengths / quarter, 1)) * (overheld + underheld) ** 2
    return np.asarray(np.where(last, 1, evenness)[ends.note] * np.minimum(misfits, _WORST_MISFIT))


def _habit(fills: Floats) -> tuple[float, float]:
    """The share of a value that this player holds, and how evenly, from 0 to 1."""
    joined = fills[(fills >= _USUAL_SHARES[0]) & (fills <= _USUAL_SHARES[1])]
    if len(fills) <= _FEWEST_NOTES:
        return _FULL, 1.0
    has_habit = len(joined) > max(_FEWEST_NOTES, len(fills) / 3)
    logs = np.log(joined if has_habit else fills)
    spread = np.median(abs(logs - np.median(logs)))
    return float(np.median(joined)) if has_habit else _FULL, float(np.interp(spread, _EVEN, (1, 0)))


@kernel
def best_ends(edges: Ints, ends: Ints, scores: Floats, parting: Floats) -> Ints:
    """(notes,) the best candidates, where a note loses `parting` by not ending with the one before.

    Note n's candidates are from `edges[n]` to `edges[n + 1]`, with `ends` ascending.
    """
    totals = scores.copy()
    came_from = np.zeros(len(ends), dtype=np.int64)
    best = 0
    for note in range(len(edges) - 1):
        first, stop = edges[note], edges[note + 1]
        if note:
            same = edges[note - 1]
            for choice in range(first, stop):
                while same < first - 1 and ends[same] < ends[choice]:
                    same += 1
                stays = ends[same] == ends[choice] and totals[same] >= totals[best] - parting[note]
                came_from[choice] = same if stays else best
                totals[choice] += totals[same] - totals[best] if stays else -parting[note]
        best = first
        for choice in range(first, stop):
            if totals[choice] > totals[best]:
                best = choice
    chosen = np.zeros(len(edges) - 1, dtype=np.int64)
    for note in range(len(chosen) - 1, -1, -1):
        chosen[note], best = best, came_from[best]
    return chosen
