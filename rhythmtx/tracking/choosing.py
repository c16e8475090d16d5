"""Chooses each section's hypothesis by trying the likeliest ones on its opening."""

from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from rhythmtx.core.arrays import Floats
from rhythmtx.core.metre import Metre
from rhythmtx.inference.softmax import softmax
from rhythmtx.inference.windows import shifted
from rhythmtx.tracking.hypotheses import FORBIDDEN, OCTAVE, Hypotheses, Path, Section
from rhythmtx.tracking.recurrence import TICKS, rounded
from rhythmtx.tracking.states import BARS, PERIODS, RESOLUTION, Counted
from rhythmtx.tracking.take import Take
from rhythmtx.tracking.trials import FITS, habit_features, repeat_features, try_section

# Columns to values 2, 3/2, 3 and 4 times as long or as short, and what they do to the period.
_SHIFTS = {0: 1, -6: 1 / 2, 6: 2, -4: 2 / 3, 4: 3 / 2, -10: 1 / 3, 10: 3, -12: 1 / 4, 12: 4}
_MOST = 4  # hypotheses that are tried
_LEAST_SHARE = 0.01  # the network is no surer against a hypothesis than this
_OPENING = 160  # onset groups that are tried
_SAME_PACE = 0.25  # octaves
_OTHER_PICKUP = 0.05  # the least chance of a given pickup; the decoder is too sure of its own
_NO_BOUNDARY = 1e-3  # the network's doubt says no more below this probability
_FEWEST_BARS = 4
_SURE = 0.85  # their downbeats' mean activation; less finds changes in takes that have none


class Candidate(NamedTuple):
    """One hypothesis for a section."""

    section: Section
    features: Floats  # for `Parameters.hypothesis_odds`
    opening: dict[int, float] | None  # see `Trial`; None unless it was tried
    probability: float = 0.0


def choose_sections(take: Take) -> tuple[list[Section], list[Candidate]]:
    """Each section under its best hypothesis, and the first one's candidates, the chosen first."""
    every = all_candidates(take)
    chosen = _best_sequence(take, every)
    sections: list[Section] = []
    for offered, choice in zip(every, chosen, strict=True):
        section = offered[choice].section
        if sections and _goes_on(before := sections[-1], section):
            rows, periods = slice(before.rows.start, section.rows.stop), before.periods
            sections[-1] = Section(rows, before.metre, np.append(periods, section.periods))
        else:
            sections.append(section)
    every[0].insert(0, every[0].pop(chosen[0]))
    return _with_brief_metres(take, sections), every[0]


def _best_sequence(take: Take, every: list[list[Candidate]]) -> list[int]:
    """The network errs for as long as a texture lasts, so a long section's evidence counts for
    far less here than its length.
    """
    parameters = take.prior.parameters
    tempos = {
        id(one.section): np.log2(np.median(one.section.periods)) for each in every for one in each
    }

    def evidence(one: Candidate) -> float:
        size = len(one.section.periods) / _OPENING
        return float(size**parameters.length * np.log(one.probability + 1e-30))

    def cost(before: Section, after: Section) -> float:
        octaves = abs(tempos[id(before)] - tempos[id(after)])
        doubt = -np.log(take.activations.border[after.rows.start] + _NO_BOUNDARY)
        changed = not _goes_on(before, after)
        return float(parameters.alike * octaves + parameters.change * doubt * changed)

    paths = [(evidence(one), [index]) for index, one in enumerate(every[0])]
    for earlier, offered in pairwise(every):
        paths = [
            max(
                (total + evidence(one) - cost(before.section, one.section), [*path, index])
                for (total, path), before in zip(paths, earlier, strict=True)
            )
            for index, one in enumerate(offered)
        ]
    return max(paths)[1]


def _goes_on(before: Section, section: Section) -> bool:
    same_pace = abs(np.log2(before.periods[-1] / section.periods[0])) < _SAME_PACE
    return same_pace and Counted.of(before.metre) == Counted.of(section.metre)


def all_candidates(take: Take) -> list[list[Candidate]]:
    """For each section, the likeliest first."""
    hypotheses = Hypotheses.of(take)
    path = hypotheses.path()
    spans = zip(path.spans(), hypotheses.sections(path), strict=True)
    return [_candidates(take, hypotheses, path, blocks, section) for blocks, section in spans]


def _candidates(
    take: Take, hypotheses: Hypotheses, path: Path, blocks: slice, own: Section
) -> list[Candidate]:
    """`own` is the section that has `blocks`, as the path reads it."""
    parameters, found, hopes = take.prior.parameters, [], []
    odds, others = parameters.hypothesis_odds, np.delete(path.row, blocks)
    for row, shift, share in _likeliest(hypotheses, _shares(take, hypotheses, path, blocks)):
        metre = hypotheses.metre(
            blocks, row, (path.column[blocks] + shift).clip(0, len(PERIODS) - 1)
        )
        section = Section(own.rows, metre, own.periods * _SHIFTS[shift])
        known = repeat_features(take, section), habit_features(take, section)
        features = np.concatenate([[np.log(share + _LEAST_SHARE)], np.zeros(FITS), *known])
        found.append(Candidate(section, features, None))
        # A hypothesis may also win by sparing a change from that of another section.
        hopes.append(features @ odds + parameters.hope / 2 * (row in others and not shift))
    best = max(each.features @ odds for each in found)
    hopeful = [at for at, hope in enumerate(hopes) if hope > best - parameters.hope]
    for at in hopeful if hopeful[1:] else ():
        opening, found[at].features[1 : 1 + FITS] = try_section(
            take, found[at].section.opening(_OPENING)
        )
        found[at] = found[at]._replace(opening=opening)
    fit = min(
        (found[at].features[1 : 1 + FITS] for at in hopeful),
        key=lambda one: one @ odds[1 : 1 + FITS],
    )
    for each in found:
        if not each.opening:  # it is taken to fit as badly as any
            each.features[1 : 1 + FITS] = fit
    pickups = np.log([_chance_of_given_pickup(take, each) for each in found])
    chances = softmax(np.array([each.features for each in found]) @ odds + pickups).tolist()
    found = [each._replace(probability=p) for each, p in zip(found, chances, strict=True)]
    return sorted(found, key=lambda one: -one.probability)


def _chance_of_given_pickup(take: Take, one: Candidate) -> float:
    """It tells the scale, since the user counts it in written quarters."""
    if take.settings.pickup is None or one.section.rows.start:
        return 1.0
    wanted = Counted.of(one.section.metre).position(-take.settings.pickup % one.section.metre.bar)
    chances = (one.opening or try_section(take, one.section.opening(_OPENING // 2)).opening).items()
    return _OTHER_PICKUP + sum(p for at, p in chances if abs(at - wanted) < RESOLUTION / 8)


def _likeliest(hypotheses: Hypotheses, shares: Floats) -> list[tuple[int, int, float]]:
    """Rows, shifts and shares. Other bars are among them, at the best tempo and at twice that."""
    ranked = [
        (int(row), list(_SHIFTS)[column], float(shares[column, row]))
        for column, row in np.argwhere(shares > 0)
    ]
    ranked.sort(key=lambda each: -each[2])
    bars = np.log2([float(hypotheses.metres[row].bar) * _SHIFTS[shift] for row, shift, _ in ranked])
    nested = np.abs((bars - bars[0] + 0.5) % 1 - 0.5) < 1e-6
    others, likeliest = [ranked[at] for at in np.flatnonzero(~nested)], ranked[:_MOST]
    for shift in (ranked[0][1], ranked[0][1] - OCTAVE):
        rival = next((each for each in others if each[1] == shift), ranked[0])
        likeliest += [rival] * (rival not in likeliest)
    return likeliest


def _shares(take: Take, hypotheses: Hypotheses, path: Path, blocks: slice) -> Floats:
    """(shifts, metres) the mean activation of each hypothesis that has the path's tatum."""
    penalties, rows = hypotheses.penalties[blocks], np.arange(blocks.stop - blocks.start)
    told = take.settings.tempo or take.swung_tempo  # then the network's word on other scales counts
    near = (hypotheses.support() if told else hypotheses.shares)[blocks] * (
        penalties > FORBIDDEN / 2
    )
    near *= np.exp(0.25 * (penalties - penalties.max(axis=(1, 2), keepdims=True)))
    near = np.pad(near + shifted(near, 1) + shifted(near, -1), ((0, 0), (0, 0), (2 * OCTAVE,) * 2))
    columns = path.column[blocks] + 2 * OCTAVE
    shares = np.array([near[rows, :, columns + shift].mean(axis=0) for shift in _SHIFTS])
    if told:
        shares[1:] = 0
    shares[0, path.row[blocks.start]] += 1e-3  # the path's own hypothesis is always there
    return shares


def _with_brief_metres(take: Take, sections: list[Section]) -> list[Section]:
    """The network's hypothesis lags a change of metre, and is carried through a short one. Its
    downbeats are not, so four sure bars of one length in a row get the metre that has it.
    """
    if take.settings.time_signature or any(Counted.of(one.metre).scale != 1 for one in sections):
        return sections
    periods, downbeat = np.concatenate([one.periods for one in sections]), take.activations.downbeat
    played = np.diff(take.groups.seconds, prepend=take.groups.seconds[0]) / periods
    quarters = (rounded(played.clip(0.02), sections[0].metre.compound) / TICKS).cumsum()
    lines = np.flatnonzero((downbeat > 0.5) & (np.diff(quarters, prepend=-1) > 0))
    starts = {one.rows.start: (one.metre, False) for one in sections}  # and whether new
    for bar, run in groupby(pairwise(lines), lambda pair: round(2 * np.ptp(quarters[[*pair]])) / 2):
        opens, closes = np.array(list(run)).T
        if len(opens) < _FEWEST_BARS or downbeat[opens].mean() < _SURE:
            continue
        # A pickup and a last bar go with their neighbours.
        first = int(opens[0]) * bool(quarters[opens[0]] - quarters[0] >= bar)
        stop = int(closes[-1]) if quarters[-1] - quarters[closes[-1]] >= bar else len(periods)
        held = [starts[max(at for at in starts if at <= one)][0] for one in (first, stop - 1, stop)]
        fitting = [m for m in (*held, *BARS) if m.bar == bar and m.compound == held[0].compound]
        if fitting and any(np.log2(bar / float(metre.bar)) % 1 for metre in held[:2]):
            starts = {at: each for at, each in starts.items() if not first <= at < stop}
            starts |= {stop: (held[2], True), first: (fitting[0], True)}
    kept: dict[int, Metre] = {}
    for at, (metre, new) in sorted(starts.items()):
        if at < len(periods) and not (new and kept and kept[max(kept)] == metre):
            kept[at] = metre
    edges = pairwise([*kept, len(periods)])
    return [Section(slice(at, stop), kept[at], periods[at:stop]) for at, stop in edges]
