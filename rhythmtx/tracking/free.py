"""Without a click: the sections, their decoding, and the runners-up."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from rhythmtx.core.arrays import Floats
from rhythmtx.core.constraints import UNCONSTRAINED, Constraints
from rhythmtx.core.rhythm import Reading, Rhythm
from rhythmtx.core.settings import TEMPO_RANGE
from rhythmtx.tracking.anchors import anchored
from rhythmtx.tracking.beats import rhythm_of
from rhythmtx.tracking.choosing import Candidate, choose_sections
from rhythmtx.tracking.confidence import bar_features, chance
from rhythmtx.tracking.decoding import decode, first_positions, sureness
from rhythmtx.tracking.hypotheses import Section
from rhythmtx.tracking.network import Pause
from rhythmtx.tracking.observations import hear, observe
from rhythmtx.tracking.states import Counted
from rhythmtx.tracking.take import Take

RUNNERS_UP = 3


class Tracked(NamedTuple):
    """Arrays have an entry for each onset group of the sections."""

    sections: Sequence[Section]
    rhythm: Rhythm
    bar_features: Floats
    opening: Mapping[int, float]  # the posterior of each position of the first group


def track_freely(take: Take) -> Tracked:
    sections, (best, *others) = choose_sections(take)
    tracked = decode_sections(take, sections)
    own = tracked.rhythm.reading
    chosen, *rivals = _readings(take, best, own, tracked.opening)
    for other in others[:RUNNERS_UP]:
        faster = best.section.periods[0] / other.section.periods[0]
        like = replace(own, tempo=float(np.clip(own.tempo * faster, *TEMPO_RANGE)))
        # One that was not tried is taken to have the same first bar line.
        like = replace(like, pickup=own.pickup * Fraction(faster).limit_denominator(4))
        rival = _readings(take, other, like, other.opening)[0]
        rivals.append(replace(rival, probability=min(rival.probability, chosen.probability)))
    rivals.sort(key=lambda reading: -reading.probability)
    own = replace(own, probability=chosen.probability)
    runners_up = tuple(rival for rival in rivals if rival.flags != own.flags)[:RUNNERS_UP]
    return tracked._replace(rhythm=replace(tracked.rhythm, reading=own, runners_up=runners_up))


def decode_sections(
    take: Take, sections: Sequence[Section], given: Constraints = UNCONSTRAINED, cuts: bool = True
) -> Tracked:
    """Under the `given` bars, places and fermatas, which name groups. `cuts` allows short bars."""
    heard, held = [hear(take, each) for each in sections], [group + 1 for group in given.fermatas]
    parts = [observe(take, *each, held) for each in zip(sections, heard, strict=True)]
    lines = {**given.bar_lines, **given.places}
    if take.settings.pickup is not None:
        lines.setdefault(0, -take.settings.pickup % sections[0].metre.bar)
    for at, (section, part) in enumerate(zip(sections, parts, strict=True)):
        if not cuts:
            part.steps["cut"][1:] = -np.inf
        if any(section.rows.start <= group < section.rows.stop for group in lines):
            own = decode(take, [part], quick=not part.powers.steady)
            parts[at] = anchored(take, section, part, own, lines, given.bars)
    found, groups = decode(take, parts), np.arange(sections[0].rows.start, sections[-1].rows.stop)
    pause = np.concatenate([each.pause for each in heard])
    odds = pause[:, Pause.FERMATA] - pause[:, Pause.HESITATION]
    # A take's pauses are mostly of one kind.
    fermatas = np.isin(groups, held) | (
        odds + odds @ found.path.paused / (found.path.paused.sum() + 0.5) > 0
    )
    whole = np.isin(
        groups, [bar.next_note or 0 for bar in given.bars] + [g for _, g in given.restarts]
    )
    features = bar_features(take, sections, heard, found)
    rhythm = replace(
        rhythm_of(take, sections, found.path, fermatas, whole),
        confidence=sureness(found, "value"),
        bar_confidence=chance(features, take.prior.parameters.bar_odds),
    )
    return Tracked(sections, rhythm, features, first_positions(found))


def _readings(
    take: Take, one: Candidate, like: Reading, opening: Mapping[int, float] | None
) -> list[Reading]:
    """The candidate with its likeliest pickups, which share its probability."""
    counted, metre = Counted.of(one.section.metre), one.section.metre
    shares = {-counted.quarters(at): share for at, share in (opening or {}).items()}
    return [
        replace(
            like,
            metre=metre,
            # As near as --pickup can say it.
            pickup=take.settings.pickup or Fraction(round(24 * pickup), 24) % metre.bar,
            probability=one.probability * min(share, 1),
        )
        for pickup, share in sorted((shares or {like.pickup: 1}).items(), key=lambda one: -one[1])
        if share > 0.01
    ]
