"""The beam search over ticks. Each hypothesis carries a Kalman filter of the beat."""

from typing import NamedTuple

import numpy as np

from rhythmtx.core.arrays import Bools, Floats, Ints, Singles
from rhythmtx.inference.beam import timing as beat
from rhythmtx.inference.beam.lattice import Lattice
from rhythmtx.inference.beam.piece_prior import (
    KINDS,
    LEVELS,
    PieceCounts,
    context_keys,
    count_around,
)
from rhythmtx.inference.beam.timing import Timing
from rhythmtx.inference.compiled import inline_kernel, kernel, lean_kernel
from rhythmtx.inference.elementary import exp, log

TICKS = 24  # in a period
_MARGIN = 14.0  # nats behind the best at which a hypothesis is dropped
_PHASE_MARGIN = 30.0  # the same for the best at each place, while the phase is unknown
_WIDEST = 4 * TICKS  # ticks on each side of the expected value
_EDGES_A_NODE = 4
_FAINT = 1e-3  # an edge with a smaller share of its target is not recorded
_TEMPO_BINS = 14.0  # a unit of log period
_TABLE = 4096  # slots for merging candidates; a power of two


class Problem(NamedTuple):
    """Ticks lie on a ring. A value is the ticks from one group of events to the next."""

    place: Ints  # (ticks,) a row of `steps`; -1 where no event may fall
    on_beat: Bools  # (ticks,) where `Timing.on_beat` holds
    far: Floats  # (ticks,) a factor for landing there by the longest value or more
    kind: Ints  # (values,) under KINDS; the last stands for all longer ones
    slot: Ints  # (places,) shared by those that are alike
    seconds: Floats  # (groups,) with a click, its periods times the period
    period: float  # seconds
    clicked: bool  # whether tick 0 is at time 0
    timing: Timing
    openings: Ints  # ticks that the first group may take
    steps: Singles  # (places, value kinds, values) the generic prior
    place_score: Singles  # (groups, places) added log weights
    value_score: Singles  # (groups, values) the same; value 0 joins the chord before


class _Beam(NamedTuple):
    tick: Ints  # (width,) on the space
    history: Ints  # see piece_prior.Steps
    total: Floats  # log weight of all paths to the hypothesis
    filters: Floats  # (width, FILTER_SIZE) of the best of them


class _Offers(NamedTuple):
    """Ways to continue a beam by one group. Arrays have shape (offers,)."""

    source: Ints
    value: Ints  # ticks
    landing: Ints  # the tick reached, on the space
    chance: Floats  # of the value, by the prior
    error: Floats  # seconds by which the onset misses the value
    variance: Floats  # of that error
    weight: Floats  # log, of all paths through the offer
    mass: Floats  # the same as a share of the best offer's
    merge: Ints  # offers that reach the same state share a merge


class _Merges(NamedTuple):
    best: Ints  # (merges,) offer
    mass: Floats  # summed over its offers
    total: Floats  # log weight


@kernel
def search(problem: Problem, piece: PieceCounts, width: int) -> Lattice:
    groups = len(problem.seconds)
    room = width + min(len(problem.place), 6 * TICKS) // 2 + len(problem.openings)
    beam, following = _new_beam(room), _new_beam(room)
    waited = np.empty((room, beat.FILTER_SIZE))
    offers = _new_offers(room * (2 * _WIDEST + 2))
    lattice = _new_lattice(groups, room)
    margin = _MARGIN if problem.clicked else _PHASE_MARGIN
    size = _open(problem, beam)
    _record_nodes(lattice, 0, beam, size, problem.place)
    for group in range(1, groups):
        count_around(piece, group, -1.0)
        count = _offer(problem, piece, group, beam, size, waited, offers)
        count_around(piece, group, 1.0)
        top = _weigh(offers, count, problem.timing)
        merges = _merge(beam, offers, count, top, margin, problem.kind, len(piece.weight) > 0)
        node_of = _select(offers, merges, width, room)
        size = _advance(problem, group, beam, waited, offers, merges, node_of, following)
        _record_edges(lattice, group, room, offers, count, merges, node_of)
        beam, following = following, beam
        _record_nodes(lattice, group, beam, size, problem.place)
    return lattice


@kernel
def _new_beam(room: int) -> _Beam:
    ticks, histories = np.zeros(room, np.int64), np.zeros(room, np.int64)
    return _Beam(ticks, histories, np.zeros(room), np.zeros((room, beat.FILTER_SIZE)))


@kernel
def _new_offers(room: int) -> _Offers:
    ints, floats = np.empty((4, room), np.int64), np.empty((5, room))
    return _Offers(
        ints[0], ints[1], ints[2], floats[0], floats[1], floats[2], floats[3], floats[4], ints[3]
    )


@kernel
def _new_lattice(groups: int, room: int) -> Lattice:
    """Sized for the worst case; pages that are never written cost no memory."""
    nodes, edges = groups * room, groups * room * _EDGES_A_NODE
    return Lattice(
        np.zeros(groups + 1, np.int64),
        np.empty(nodes, np.int32),
        np.empty(nodes, np.int32),
        np.empty(nodes),
        np.zeros(groups + 1, np.int64),
        np.empty(edges, np.int32),
        np.empty(edges, np.int32),
        np.empty(edges, np.int32),
        np.empty(edges, np.float32),
    )


@inline_kernel
def _wrapped(tick: int, places: Ints) -> int:
    """Division is slow, and seldom needed."""
    return tick if tick < len(places) else tick % len(places)


@inline_kernel
def _shown(problem: Problem, tick: int) -> float:
    return problem.timing.on_beat if problem.on_beat[tick] else 1.0


@lean_kernel
def _open(problem: Problem, beam: _Beam) -> int:
    onset, timing = problem.seconds[0], problem.timing
    for node in range(len(problem.openings)):
        tick, state = problem.openings[node], beam.filters[node]
        phase = tick / TICKS * problem.period if problem.clicked else onset
        beat.start(state, timing, phase, problem.period)
        beam.tick[node] = tick = _wrapped(tick, problem.place)
        mean, variance = beat.expect(state, timing, 0.0, _shown(problem, tick), 0.0)
        beat.observe(state, timing, 0.0, _shown(problem, tick), 0.0, onset)
        beam.total[node] = beat.log_density(onset - mean, variance, timing, 1.0)
        beam.total[node] += problem.place_score[0, problem.place[tick]]
    return len(problem.openings)


@lean_kernel
def _offer(
    problem: Problem,
    piece: PieceCounts,
    group: int,
    beam: _Beam,
    size: int,
    waited: Floats,
    offers: _Offers,
) -> int:
    """List each hypothesis's plausible next values, and return how many there are."""
    timing, places, steps = problem.timing, problem.place, problem.steps
    place_score, value_score = problem.place_score[group], problem.value_score[group]
    counts, concentrations = piece.counts, piece.concentrations
    onset, longest = problem.seconds[group], len(problem.kind) - 1
    gap = onset - problem.seconds[group - 1]
    count, levels = 0, LEVELS if len(piece.weight) else 0
    for node in range(size):
        tick, history, state = beam.tick[node], beam.history[node], waited[node]
        place, first = places[tick], count
        beat.wait(beam.filters[node], state, timing, gap, problem.period)
        # Without this penalty, lateness could grow until the take sat one value off the click.
        late = state[beat.PHASE] - tick / TICKS * problem.period
        penalty = (late / (3 * timing.lateness)) ** 2 if problem.clicked else 0.0
        so_far = beam.total[node] - penalty
        keys = context_keys(place, problem.slot[place], history)
        tick_seconds = state[beat.PERIOD] / TICKS
        centre = (onset - state[beat.PHASE]) / tick_seconds
        spread = np.sqrt(beat.expect(state, timing, centre / TICKS, 1.0, gap)[1])
        reach = min(4.5 * spread / tick_seconds + 2, _WIDEST)
        low, high = max(int(np.ceil(centre - reach)), 1), int(centre + reach)
        # A coarse grid may have no place in reach; then the next one beyond it must serve.
        while (
            centre > 0 and high < low + TICKS * 3 // 2 and not _has_place(places, tick, low, high)
        ):
            low, high = max(low - 1, 1), high + 1
        generic = steps[place, history & (KINDS - 1)]
        for value in range(low, high + 1):
            landing = _wrapped(tick + value, places)
            if places[landing] < 0:
                continue
            clipped = min(value, longest)
            chance = float(generic[clipped]) + 1e-9
            for level in range(levels):
                row, weight = piece.row_of[keys[level]], concentrations[level]
                if row:
                    own = max(counts[row, clipped], 0.0)
                    chance = (own + weight * chance) / (counts[row, -1] + weight)
            if value >= longest:
                chance *= problem.far[landing]
            shown = _shown(problem, landing)
            mean, variance = beat.expect(state, timing, value / TICKS, shown, gap)
            weight = so_far + place_score[places[landing]] + value_score[clipped]
            _put(offers, count, node, value, landing, chance, onset - mean, variance, weight)
            count += 1
        if count == first or value_score[0] > -25:
            error, variance, before = beat.chord_error(beam.filters[node], timing, onset)
            weight = so_far + place_score[place] + value_score[0] - before
            _put(offers, count, node, 0, tick, 1.0, error, variance, weight)
            count += 1
    return count


@inline_kernel
def _put(
    offers: _Offers,
    offer: int,
    source: int,
    value: int,
    landing: int,
    chance: float,
    error: float,
    variance: float,
    weight: float,
) -> None:
    at = np.uint64(offer)
    offers.source[at], offers.value[at], offers.landing[at] = source, value, landing
    offers.chance[at], offers.error[at], offers.variance[at] = chance, error, variance
    offers.weight[at] = weight


@lean_kernel
def _weigh(offers: _Offers, count: int, timing: Timing) -> float:
    """Add the prior and the timing to the weights, in loops that vectorise. Returns the best."""
    chance, error, variance, weight = offers.chance, offers.error, offers.variance, offers.weight
    for offer in range(np.uint64(count)):
        weight[offer] += beat.log_density(error[offer], variance[offer], timing, chance[offer])
    top = -np.inf
    for offer in range(np.uint64(count)):
        top = weight[offer] if weight[offer] > top else top
    for offer in range(np.uint64(count)):
        offers.mass[offer] = exp(max(weight[offer] - top, -2 * _PHASE_MARGIN))
    return top


@inline_kernel
def _has_place(places: Ints, tick: int, low: int, high: int) -> bool:
    value = low
    while value <= high and places[_wrapped(tick + value, places)] < 0:
        value += 1
    return value <= high


@inline_kernel
def _next_history(history: int, value: int, kinds: Ints) -> int:
    if value == 0:
        return history
    return int((history & (KINDS - 1)) * KINDS + kinds[min(value, len(kinds) - 1)])


@kernel
def _merge(
    beam: _Beam, offers: _Offers, count: int, top: float, margin: float, kinds: Ints, two_back: bool
) -> _Merges:
    """Merge offers by position, history and tempo."""
    slots = np.full(_TABLE, -1, np.int16)
    keys, best = np.empty(count, np.int64), np.empty(count, np.int64)
    masses, totals = np.zeros(count), np.empty(count)
    merges, source, tempo = 0, -1, 0
    for offer in range(count):
        offers.merge[offer] = -1
        score = offers.weight[offer] - top
        if score < -margin or (merges > _TABLE // 2 and score < 0):
            continue
        if source != offers.source[offer]:
            source = offers.source[offer]
            tempo = int(_TEMPO_BINS * log(beam.filters[source, beat.PERIOD] * 100 + 1))
        history = _next_history(beam.history[source], offers.value[offer], kinds)
        key = offers.landing[offer] * 512 + tempo
        key = (key * KINDS**2 + (history if two_back else history & (KINDS - 1))) * 2
        key += offers.value[offer] == 0
        slot = (key * 2654435761 >> 15) % _TABLE
        while slots[slot] >= 0 and keys[slots[slot]] != key:
            slot = (slot + 1) % _TABLE
        if slots[slot] < 0:
            slots[slot], keys[merges], best[merges] = merges, key, offer
            merges += 1
        merge = offers.merge[offer] = slots[slot]
        masses[merge] += offers.mass[offer]
        if offers.weight[offer] > offers.weight[best[merge]]:
            best[merge] = offer
    for merge in range(merges):
        totals[merge] = log(masses[merge]) + top
    return _Merges(best[:merges], masses[:merges], totals[:merges])


@kernel
def _select(offers: _Offers, merges: _Merges, width: int, room: int) -> Ints:
    """Each merge's index in the next beam, or -1: the best `width`, and the best at each place."""
    best, totals, top = merges.best, merges.total, -np.inf
    for total in totals:
        top = total if total > top else top
    # A histogram finds the cut faster than a sort would.
    tally = np.zeros(64, np.int64)
    leader = np.full(6 * TICKS, -1, np.int64)
    phases = np.empty(len(best), np.int64)
    for merge, offer in enumerate(best):
        tally[min(int((top - totals[merge]) / _MARGIN * 63), 63)] += 1
        phase = phases[merge] = offers.landing[offer] % (6 * TICKS)
        if leader[phase] < 0 or totals[merge] > totals[leader[phase]]:
            leader[phase] = merge
    bins, kept = 1, tally[0]
    while bins < 63 and kept + tally[bins] <= width:
        bins, kept = bins + 1, kept + tally[bins]
    node_of, size = np.full(len(best), -1, np.int64), 0
    for merge in range(len(best)):
        leads = leader[phases[merge]] == merge
        if size < room and (leads or top - totals[merge] < bins * _MARGIN / 63):
            node_of[merge], size = size, size + 1
    return node_of


@lean_kernel
def _advance(
    problem: Problem,
    group: int,
    beam: _Beam,
    waited: Floats,
    offers: _Offers,
    merges: _Merges,
    node_of: Ints,
    following: _Beam,
) -> int:
    onset = problem.seconds[group]
    gap = onset - problem.seconds[group - 1]
    size = 0
    for merge, node in enumerate(node_of):
        if node < 0:
            continue
        offer = merges.best[merge]
        source, value = offers.source[offer], offers.value[offer]
        following.tick[node] = tick = offers.landing[offer]
        following.history[node] = _next_history(beam.history[source], value, problem.kind)
        following.total[node] = merges.total[merge]
        state, origin = following.filters[node], waited[source] if value else beam.filters[source]
        for index in range(beat.FILTER_SIZE):
            state[index] = origin[index]
        if value:
            beat.observe(state, problem.timing, value / TICKS, _shown(problem, tick), gap, onset)
        else:
            beat.join_chord(state, onset)
        size += 1
    return size


@lean_kernel
def _record_nodes(lattice: Lattice, group: int, beam: _Beam, size: int, places: Ints) -> None:
    first = lattice.first_node[group]
    lattice.first_node[group + 1] = first + size
    for node in range(size):
        lattice.place[first + node] = places[beam.tick[node]]
        lattice.history[first + node] = beam.history[node]
        lattice.total[first + node] = beam.total[node]


@lean_kernel
def _record_edges(
    lattice: Lattice,
    group: int,
    room: int,
    offers: _Offers,
    count: int,
    merges: _Merges,
    node_of: Ints,
) -> None:
    edge = lattice.first_edge[group]
    spare = room * (_EDGES_A_NODE - 1)
    for offer in range(count):
        merge, source = offers.merge[offer], offers.source[offer]
        if merge < 0 or node_of[merge] < 0:
            continue
        share = offers.mass[offer] / merges.mass[merge]
        if offer != merges.best[merge]:
            if share < _FAINT or spare == 0:
                continue
            spare -= 1
        lattice.source[edge] = lattice.first_node[group - 1] + source
        lattice.target[edge] = lattice.first_node[group] + node_of[merge]
        lattice.value[edge], lattice.share[edge] = offers.value[offer], share
        edge += 1
    lattice.first_edge[group + 1] = edge
