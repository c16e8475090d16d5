"""Files whose notes lie exactly on their ticks, which are not always the notation.

Programs export swing, strums string by string, a pickup at tick 0, and a tempo that is not theirs.
"""

from dataclasses import replace

import numpy as np

from rhythmtx.core.arrays import Floats
from rhythmtx.core.barlines import BeatGrid, Origin
from rhythmtx.core.chords import SPAN_SECONDS, group_onsets
from rhythmtx.core.performance import Performance
from rhythmtx.core.quantized import exact_ticks
from rhythmtx.core.rhythm import Rhythm
from rhythmtx.tracking.click import choose_bar_lines
from rhythmtx.tracking.metrical import click_periods
from rhythmtx.tracking.states import EIGHTH, RESOLUTION, SIXTEENTH, SLOT_OF, Counted, nearest_slot
from rhythmtx.tracking.swing import exported_swing
from rhythmtx.tracking.take import Take

_OTHER_BEATS = (2 / 3, 3 / 4, 4 / 5, 5 / 6, 6 / 5, 5 / 4, 4 / 3, 3 / 2, 5 / 3)  # quarters
_FEWEST_BEATS = 16
_OPENING = 400  # notes
_PLAINLY = 2.0  # nats a group; training scores that open on a downbeat give up to 1.5
_REREAD = 0.9  # the confidence in anything but the file's own ticks; set by hand


def sequenced_rhythm(take: Take, performance: Performance, grids: list[BeatGrid]) -> Rhythm | None:
    settings, click = take.settings, performance.click
    if not grids or not click or settings.beats or (settings.click and settings.tempo):
        return None
    straighten = exported_swing(take, grids[0])
    for onsets in _without_strums(performance):
        written = replace(performance, onsets=straighten(onsets) if straighten else onsets)
        order = np.argsort(written.onsets, kind="stable")
        if exact := exact_ticks(written.keep(order), settings):
            break
    else:
        return None
    ticks, resolution = exact
    # Another part's note may come within a strum, and written order follows played order.
    ticks = np.minimum.accumulate(ticks[np.argsort(order)][::-1])[::-1]
    at_zero = not ticks[0] and settings.pickup is None and len(grids[0].metres) == 1
    grid = _with_pickup(take, grids[0]) if at_zero else grids[0]
    grid = choose_bar_lines(take, grids) if grid is grids[0] else grid
    rhythm = grid.rhythm(ticks + int(grid.moved * resolution), resolution, click=True)
    reading = replace(rhythm.reading, swing=straighten is not None)
    sure = grid is grids[0] and (settings.swing or not straighten)
    return replace(rhythm, reading=reading, exact=True, unspoilt=1.0 if sure else _REREAD)


def has_another_beat(seconds: Floats, grid: BeatGrid) -> bool:
    """Whether the file's beats mostly lack an onset, while those of another tempo have one."""
    quarters = grid.tempo_map.to_quarters(seconds)

    def struck(beat: float, origin: float) -> float:
        beats = (quarters - origin) / beat
        return len(np.unique(beats.round()[np.abs(beats - beats.round()) < 0.01])) / (
            np.ptp(beats) + 1
        )

    metre = grid.metres[0][1]
    if np.ptp(quarters) < _FEWEST_BEATS or len(grid.metres) > 1 or metre.denominator != 4:
        return False
    own = max(struck(1, 0), struck(1, quarters[0]), struck(2, 0) - 0.2)
    other = max(struck(beat, origin) for beat in _OTHER_BEATS for origin in (0, quarters[0]))
    # Somebody who set a tempo mostly meant it.
    return bool(
        own < 0.75 and other > max(own + (0.2 if grid.origin is Origin.DEFAULT else 0.4), 0.6)
    )


def _without_strums(performance: Performance) -> list[Floats]:
    """Onsets with each strum at its first string, and then with each at its last.

    A strum is three or more notes of a part, one way, at even and tiny steps, that ring together.
    """
    onsets = performance.onsets
    first, last = onsets.copy(), onsets.copy()
    for part in np.unique(performance.parts):
        notes = np.flatnonzero(performance.parts == part)
        gaps, ways = np.diff(onsets[notes]), np.sign(np.diff(performance.pitches[notes]))
        quick = (gaps > 0) & (gaps <= SPAN_SECONDS)
        goes_on = (
            quick[1:] & quick[:-1] & (np.abs(np.diff(gaps)) < 0.003) & (ways[1:] * ways[:-1] >= 0)
        )
        for start, stop in np.flatnonzero(np.diff(goes_on, prepend=False, append=False)).reshape(
            -1, 2
        ):
            strum = notes[start : stop + 2]
            if performance.offsets[strum].min() > onsets[strum[-1]] + gaps[start] / 2:
                first[strum], last[strum] = onsets[strum[[0, -1]]]
    return [first, last] if (first != last).any() else [onsets]


def _with_pickup(take: Take, grid: BeatGrid) -> BeatGrid:
    """With its bar lines moved, if the network plainly hears the opening that way."""
    counted, notes = Counted.of(grid.metres[0][1]), take.performance
    notes = notes.keep(np.arange(min(len(notes), _OPENING)))
    opening = replace(take, performance=notes, groups=group_onsets(notes))
    seconds, groups = opening.groups.seconds, np.arange(len(opening.groups))
    if len(groups) < _FEWEST_BEATS:
        return grid
    quarters = grid.tempo_map.to_quarters(seconds) * float(counted.scale)
    heard = opening.conditioned(
        slice(0, len(groups)), counted.metre, click_periods(seconds, quarters)
    )
    pickups = np.arange(0, counted.ticks, SIXTEENTH)[:, None]
    eighth, slot = np.divmod(
        (nearest_slot(quarters * RESOLUTION) - pickups) % counted.ticks, EIGHTH
    )
    fits = (heard.eighth[groups, eighth] + heard.slot[groups, SLOT_OF[slot]]).mean(axis=1)
    if fits.max() < fits[0] + _PLAINLY:
        return grid
    return grid.shifted(counted.quarters(counted.ticks - SIXTEENTH * int(fits.argmax())))
