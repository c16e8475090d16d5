"""A known beat as an input to the decoder: it fixes the bars, the period and the filter's phase."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rhythmtx.core.arrays import Floats, Ints
from rhythmtx.core.barlines import BeatGrid, Origin
from rhythmtx.core.metre import MAX_NUMERATOR, Metre
from rhythmtx.core.rhythm import Rhythm
from rhythmtx.inference.beam.model import Decoded
from rhythmtx.inference.beam.timing import Timing
from rhythmtx.tracking.decoding import decode, sureness
from rhythmtx.tracking.metrical import click_periods, describe_click
from rhythmtx.tracking.network import Conditioned
from rhythmtx.tracking.observations import Observations, new_steps, shortest_ticks
from rhythmtx.tracking.parameters import Powers
from rhythmtx.tracking.states import (
    EIGHTH,
    RESOLUTION,
    SIXTEENTH,
    SLOTS,
    VALUE_CLASSES,
    state_space,
)
from rhythmtx.tracking.take import Take
from rhythmtx.tracking.values import after_grace, weigh_values

_TRIAL = 400  # onset groups on which the ways to bar a beat compete
_LATENESS, _ALIGNED_LATENESS = 0.05, 0.008  # seconds; nobody is late for their own beats
_DOWNBEAT_START, _COUNTED_IN = 2.0, 12.0  # nats
_OF_GRACE = 0.3  # a factor of the filter's power, since a grace note is played before its beat
_PLAIN = 0.8  # where every posterior is above this, a second pass hardly ever differs
_EARLY = 0.1  # quarters before a change of metre from which a note may belong to it


class FirstPass(NamedTuple):
    """A decoding by the score model and broad timing alone, which measures the player."""

    part: Observations
    found: Decoded
    lateness: float  # seconds behind the click
    timing: Timing


def follow(take: Take, grid: BeatGrid, first: FirstPass) -> Rhythm:
    """With an entry for each onset group. The network is asked only if the timing leaves doubt."""
    found = first.found
    if min(sureness(found, field).min() for field in ("value", "position")) < _PLAIN:
        found = _second_pass(take, grid, first)
    rhythm = grid.rhythm(ticks_of(found), RESOLUTION, click=True)
    reading = replace(rhythm.reading, swing=take.swung_tempo is not None)
    return replace(rhythm, confidence=sureness(found, "value"), reading=reading)


def _second_pass(take: Take, grid: BeatGrid, first: FirstPass) -> Decoded:
    parameters, aligned = take.prior.parameters, grid.origin is Origin.ALIGNED
    powers, timing = parameters.aligned if aligned else parameters.click, first.timing
    if aligned:
        jitter, sway = (parameters.aligned_errors * each for each in timing[:2])
        timing = timing._replace(jitter=jitter, sway=sway, freedom=3.0)
    steps = first.part.steps.copy()
    steps["seconds"] -= first.lateness
    heard = _hear(take, first.part._replace(steps=steps))
    part = _observe(take, grid, first.part.rows, powers, first.lateness, heard)
    # The click tells the beat, so only the position within it is the network's to judge.
    levels = np.column_stack([np.logaddexp(*heard.level.T[:2]), heard.level[:, 2:]])
    for index, metre in enumerate(part.metres):
        eighths, own = state_space(metre).in_beat[::SIXTEENTH] // EIGHTH, steps["bar"] == index
        part.by_sixteenth[own, : len(eighths)] = powers.in_beat * levels[own][:, eighths]
    return decode(take, [part._replace(by_slot=powers.slot * heard.slot)], timing)


def first_pass(take: Take, grid: BeatGrid, part: Observations | None = None) -> FirstPass:
    """A tempo map that is aligned to the player's own beats leaves errors only between them."""
    part = part or _observe(take, grid, slice(0, len(take.groups)), take.prior.parameters.click)
    period = float(part.steps["period"][0])
    aligned = grid.origin is Origin.ALIGNED and _is_the_players_own(part)
    usual, late = float(np.hypot(0.02, 0.025 * period)), _ALIGNED_LATENESS if aligned else _LATENESS
    found = decode(take, [part], _timing(usual, 0.6 if aligned else 1.0, late), quick=True)
    errors = part.steps["seconds"] - ticks_of(found) / RESOLUTION * period
    on_beat = _in_beat(part, found.path.position) == 0
    lateness = float(np.median(errors[on_beat if on_beat.mean() > 0.3 else slice(None)]))
    misses = np.abs(errors - lateness)
    on, off = (1.2 * (misses[at].sum() + 4 * usual) / (at.sum() + 5) for at in (on_beat, ~on_beat))
    return FirstPass(
        part, found, lateness, _timing(float(max(on, off)), float(min(on / off, 1)), late)
    )


def _is_the_players_own(part: Observations) -> bool:
    """Whether the beats lie on the notes. A soloist floats over those of a band."""
    quarters, period = part.steps["seconds"] / part.steps["period"], part.steps["period"]
    misses = np.abs((2 * quarters + 0.5) % 1 - 0.5) * period / 2  # from the nearest eighth
    return bool(np.sum(misses < 2 * _ALIGNED_LATENESS) > 0.3 * min(np.ptp(quarters), len(misses)))


def ticks_of(found: Decoded) -> Ints:
    return np.asarray(found.first_tick + found.path.value.cumsum())


def choose_bar_lines(take: Take, grids: list[BeatGrid]) -> BeatGrid:
    """Of several ways to bar one beat, the one that the notes bear out."""
    grids = [grid for grid in grids if grid.metres[0][1].bar > (take.settings.pickup or 0)] or grids
    if len(grids) == 1:
        return grids[0]
    rows, click = slice(0, min(_TRIAL, len(take.groups))), take.performance.click
    seconds, parameters = take.groups.seconds[rows], take.prior.parameters
    unsigned = not take.settings.beats and not any(grid.counted for grid in grids)
    stated = {metre for _, metre in click.metres} if click else set()
    heard: dict[Metre, Conditioned] = {}

    def score(grid: BeatGrid) -> float:
        part, own = _observe(take, grid, rows, parameters.click), grid.metres[0][1]
        if (metre := _counted(own)).bar == own.bar and len(part.metres) == 1:
            if metre not in heard:
                periods = click_periods(seconds, grid.tempo_map.to_quarters(seconds))
                heard[metre] = take.conditioned(rows, metre, periods)
            # Against chance, or the metre with the fewest eighths would always win.
            eighths = heard[metre].eighth + np.log(float(2 * metre.bar))
            eighths[0] *= 1 + parameters.rubato.ends / parameters.barring
            part.by_sixteenth[:] = parameters.barring * np.repeat(eighths, 2, axis=1)
        found = first_pass(take, grid, part).found
        opens_a_bar = found.path.position[0] == 0
        # A recording against a click most likely began on a downbeat. Where the file's signature
        # says nothing, whole bars of silence and then a downbeat are as good a sign.
        whole_bars = unsigned and own not in stated and grid.moved % own.bar == 0
        counted_in = grid.counted or (opens_a_bar and whole_bars)
        # Bars of some six onsets repeat one another, so there they count by their root.
        worth = min(1, 6 / len(seconds)) ** 0.5 if unsigned else 1
        starts = _DOWNBEAT_START * opens_a_bar + _COUNTED_IN * counted_in
        return float(worth * found.log_evidence + starts)

    return max(grids, key=score)


def _observe(
    take: Take,
    grid: BeatGrid,
    rows: slice,
    powers: Powers,
    lateness: float = 0.0,
    heard: Conditioned | None = None,
) -> Observations:
    """On a clock on which the click is steady. Only the values have the network's word yet."""
    quarters = grid.tempo_map.to_quarters(take.groups.seconds[rows])
    period = float(np.median(grid.tempo_map.to_seconds(quarters + 1) - take.groups.seconds[rows]))
    steps, shortest = new_steps(quarters * period - lateness, period, powers), shortest_ticks(take)
    starts = np.array([round(start * RESOLUTION) for start, _ in grid.metres])
    change = np.searchsorted(starts / RESOLUTION, quarters.clip(0) + _EARLY, side="right") - 1
    metres = tuple(sorted({grid.metres[at][1] for at in set(change.tolist())}))
    bars = np.array([metres.index(metre) if metre in metres else 0 for _, metre in grid.metres])
    steps["bar"], steps["origin"] = bars[change], starts[change]
    gaps, count = steps["gap"].copy(), len(steps)
    steps["steady"][np.roll(after_grace(take, rows, gaps), -1)] *= _OF_GRACE
    classes = heard.value if heard else np.zeros((count, VALUE_CLASSES), dtype=np.float32)
    values, moves = weigh_values(take, rows, gaps, steps["period"], classes, powers, shortest, True)
    by_slot = np.zeros((count, len(SLOTS)), dtype=np.float32)
    by_slot[0] = -1.5 * sum(SLOTS % step > 0 for step in (EIGHTH, SIXTEENTH, SIXTEENTH // 2))
    by_sixteenth = np.zeros((count, -(-4 * max(m.bar for m in metres) // 1)), dtype=np.float32)
    return Observations(rows, metres, shortest, powers, steps, by_slot, by_sixteenth, values, moves)


def _hear(take: Take, part: Observations) -> Conditioned:
    """The network's word on the take against the click, in its commonest metre."""
    steps, spaces = part.steps, [state_space(metre) for metre in part.metres]
    quarters, bars = steps["seconds"] / steps["period"], np.array([len(s.state) for s in spaces])
    ticks = quarters * RESOLUTION - steps["origin"]
    nearest = np.round(ticks).astype(np.int64) % bars[steps["bar"]]
    compound = _in_beat(part, nearest, "beat") > RESOLUTION
    in_beat = _in_beat(part, nearest) / np.where(compound, 3 * EIGHTH, RESOLUTION)
    click = describe_click(in_beat, nearest / bars[steps["bar"]], compound)
    metre = _counted(part.metres[np.bincount(steps["bar"]).argmax()])
    return take.conditioned(part.rows, metre, click_periods(take.groups.seconds, quarters), click)


def _in_beat(part: Observations, positions: Ints, field: str = "in_beat") -> Floats:
    """(groups,) that field of `StateSpace`, each in its own metre."""
    found = np.zeros(len(positions))
    for index, metre in enumerate(part.metres):
        own = part.steps["bar"] == index
        found[own] = getattr(state_space(metre), field)[positions[own]]
    return found


def _counted(metre: Metre) -> Metre:
    """A click keeps the written values, and is counted in quarters unless the unit is an eighth."""
    quarters = min(-(-metre.bar // 1), MAX_NUMERATOR)
    return metre if metre.denominator == 8 else Metre(quarters if quarters % 3 else 3, 4)


def _timing(error: float, on_beat: float, late: float) -> Timing:
    return Timing(0.6 * error, 0.8 * error, 0.65, 0.04 * late, on_beat=on_beat, lateness=late)
