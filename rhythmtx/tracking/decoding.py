"""Builds one hidden Markov model from the observations of all sections, and decodes it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rhythmtx.core.arrays import Floats, Ints, Singles
from rhythmtx.inference.beam import lattice
from rhythmtx.inference.beam.model import Decoded, Hmm
from rhythmtx.inference.beam.timing import Timing
from rhythmtx.tracking.observations import Observations
from rhythmtx.tracking.parameters import MANNERS
from rhythmtx.tracking.states import SLOT_OF, STYLES, VALUE_CLASSES, state_space, value_class
from rhythmtx.tracking.take import Take
from rhythmtx.tracking.transitions import CLASSES, KINDS, beat_states, piece_prior
from rhythmtx.tracking.values import FIRST_PAUSE

_MARGIN = 24.0  # nats: twice an incomplete bar, by which any phase can be reached again
_BETWEEN_PAUSES = 250  # groups, in the music on which the network was trained
_TRIAL = 120  # groups on which the manners of keeping time compete
_RUBATO = 0.07  # nats a group; rubato can explain away any rhythm, so it has to earn its place


def decode(
    take: Take, parts: Sequence[Observations], click: Timing | None = None, quick: bool = False
) -> Decoded:
    """The best path through `parts`. With a `click`, their seconds count from its first beat.

    Unless it is `quick`, a second pass follows, under the prior that the take itself suggests.
    """
    bars = [(part, metre) for part in parts for metre in part.metres]
    starts = np.cumsum([0, *(len(beat_states(metre)) for _, metre in bars)])
    hmm = _build(take, parts, starts, click)
    if quick and not click:
        return lattice.decode(hmm)
    styles = [
        np.full(len(STYLES), 1 / len(STYLES)) if quick else take.activations.styles(part.rows)
        for part, _ in bars
    ]
    tables = [
        take.prior.scores.generic(metre, style, part.powers.step_in_bar)
        for (part, metre), style in zip(bars, styles, strict=True)
    ]

    def under(shares: Sequence[Singles]) -> Singles:
        powers = (np.float32(part.powers.step) for part, _ in bars)
        return np.concatenate([k * np.log(one) for k, one in zip(powers, shares, strict=True)])

    hmm = hmm._replace(kinds=KINDS, transitions=under(tables))
    if not click and hmm.steps["steady"].any():
        hmm = hmm._replace(timing=_manner(hmm))
    found = lattice.decode(hmm)
    if quick or not take.settings.adapt:
        return found
    pieces = [
        piece_prior(generic, metre, found.likely, first)
        for (_, metre), generic, first in zip(bars, tables, starts, strict=False)
    ]
    moves = hmm.moves + _repeats(take, parts, found, hmm.values)
    # Whoever stops once is likely to stop again. One count is held back, as in the piece's prior.
    pauses = found.likely.posterior[found.likely.paused].sum()
    odds = take.prior.parameters.lone_pause + max(pauses - 1, 0) * _BETWEEN_PAUSES / len(moves)
    moves[:, FIRST_PAUSE:] += np.log(odds)
    return lattice.decode(hmm._replace(transitions=under(pieces), moves=moves))


def _build(take: Take, parts: Sequence[Observations], starts: Ints, click: Timing | None) -> Hmm:
    """With no score model yet. `starts` has the first state of each bar, and then their number."""
    spaces = [(state_space(metre), part) for part in parts for metre in part.metres]
    steps = np.concatenate([part.steps for part in parts], dtype=parts[0].steps.dtype)
    firsts = np.cumsum([0, *(len(part.metres) for part in parts[:-1])])
    steps["bar"] += np.repeat(firsts, [len(part.steps) for part in parts])
    triplets = take.settings.triplets
    return Hmm(
        np.array([len(space.state) for space, _ in spaces]),
        _stacked(
            [space.state[None] + first for (space, _), first in zip(spaces, starts, strict=False)]
        ),
        _stacked([space.allowed(part.shortest, triplets)[None] for space, part in spaces]),
        _stacked([space.in_beat[None] == 0 for space, _ in spaces]),
        SLOT_OF,
        CLASSES,
        0 * KINDS,
        np.zeros((starts[-1], 1, VALUE_CLASSES), dtype=np.float32),
        steps,
        _stacked([part.by_slot for part in parts]).astype(np.float32),
        _stacked([part.by_sixteenth for part in parts]).astype(np.float32),
        _stacked([part.values for part in parts]),
        _stacked([part.moves for part in parts]),
        FIRST_PAUSE,
        click or MANNERS[0],
        click is not None,
        _MARGIN,
    )


def _stacked(tables: Sequence[NDArray[Any]]) -> NDArray[Any]:
    """One under another, with zeros to the right of the narrower ones."""
    rows = np.cumsum([0, *map(len, tables)])
    stacked = np.zeros((rows[-1], max(table.shape[1] for table in tables)), tables[0].dtype)
    for first, table in zip(rows, tables, strict=False):
        stacked[first : first + len(table), : table.shape[1]] = table
    return stacked


def _manner(hmm: Hmm) -> Timing:
    """The one that best explains the opening of the music in strict time."""
    rows = slice(first := int(hmm.steps["steady"].astype(bool).argmax()), first + _TRIAL)
    by_step = ("steps", "by_slot", "by_sixteenth", "values", "moves")
    opening = hmm._replace(**{name: getattr(hmm, name)[rows] for name in by_step})
    worth = _RUBATO * opening.steps["steady"].sum()
    return max(
        MANNERS,
        key=lambda one: (
            lattice.decode(opening._replace(timing=one)).log_evidence - worth * one.rubato
        ),
    )


def _repeats(take: Take, parts: Sequence[Observations], found: Decoded, values: Ints) -> Singles:
    """(steps, moves) what the first pass says of the same passage elsewhere, in strict time."""
    likely, scores = found.likely, np.zeros(values.shape, dtype=np.float32)
    shares = np.zeros((len(values), VALUE_CLASSES), dtype=np.float32)
    np.add.at(shares, (likely.step, value_class(likely.value)), likely.posterior)
    for part in parts:
        if part.powers.steady:
            own = slice(part.rows.start - parts[0].rows.start, part.rows.stop - parts[0].rows.start)
            said = part.powers.repeat_value * take.motifs.within(part.rows).evidence(shares[own])
            scores[own] = np.take_along_axis(said, value_class(values[own]), axis=1)
    return scores


def sureness(found: Decoded, field: str) -> Floats:
    """(steps,) the posterior that the path has the right `value`, or the right `position`."""
    likely = found.likely
    same = getattr(likely, field) == getattr(found.path, field)[likely.step]
    sums = np.bincount(likely.step, same * likely.posterior, len(found.path.step))
    return np.asarray(sums.clip(0, 1), dtype=np.float64)


def first_positions(found: Decoded) -> dict[int, float]:
    positions, shares = (
        each[found.likely.step == 0] for each in (found.likely.position, found.likely.posterior)
    )
    return dict(zip(positions.tolist(), shares.tolist(), strict=True))
