"""Cuts change the input: a model hears the take with their gaps closed.

The rhythm is then put back on the take's own clock, which is the one that everything else uses.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from rhythmtx.core.arrays import Bools, Floats
from rhythmtx.core.errors import InputError
from rhythmtx.core.performance import Click, Performance
from rhythmtx.core.rhythm import Pause, Rhythm
from rhythmtx.core.settings import Beats, Settings
from rhythmtx.core.timeline import TempoMap


class Cut(NamedTuple):
    """Takes the notes that start from `start` up to `end`, in seconds."""

    start: float
    end: float


def flag_cuts(performance: Performance, settings: Settings) -> list[Cut]:
    cuts = [Cut(-math.inf, settings.start)] if settings.start else []
    cuts += [Cut(settings.end, math.inf)] if settings.end is not None else []
    if not outside(performance.onsets, cuts).any():
        first, last = performance.onsets[[0, -1]]
        cause = (
            f"no note starts between --start and --end; it plays from {first:.2f} to {last:.2f} s"
        )
        raise InputError(performance.source, cause)
    return cuts


def outside(seconds: Floats, cuts: Sequence[Cut]) -> Bools:
    # A time that was typed from the JSON has lost its last digits.
    starts, ends = np.array(cuts).reshape(-1, 2).T[:, :, None] - 5e-4
    return np.asarray(~((seconds >= starts) & (seconds < ends)).any(axis=0))


def merged(cuts: Sequence[Cut]) -> list[Cut]:
    joined: list[Cut] = []
    for cut in sorted(cuts):
        if joined and cut.start <= joined[-1].end:
            cut = Cut(joined[-1].start, max(cut.end, joined.pop().end))
        joined.append(cut)
    return joined


def closed(
    performance: Performance, settings: Settings, cuts: Sequence[Cut], clicked: bool
) -> tuple[Performance, Settings, list[Cut]]:
    """Without the gaps of `cuts`, whose notes `performance` lacks already; and those gaps.

    To a click, a gap closes by whole beats, so that the later notes stay on theirs.
    """
    gaps = []
    for start, end in reversed(merged(cuts)):
        onsets = performance.onsets
        if not onsets[0] < start <= onsets[-1]:
            continue
        click, room = (
            performance.click if clicked else None,
            np.diff(onsets)[onsets.searchsorted(start) - 1],
        )
        if clicked and (beat := _beat(click, settings)):
            first, last, most = beat.to_quarters([start, end, start + room])
            count = max(min(round(last - first), math.ceil(most - first) - 1), 0)
            end = float(beat.to_seconds(first + count))
            click = click and _closed_click(click, start, end)
            settings = replace(
                settings, beats=settings.beats and _closed_beats(settings.beats, start, end)
            )

        def clock(seconds: Floats, start: float = start, end: float = end) -> Floats:
            return np.asarray(seconds - (seconds - start).clip(0, end - start))

        pedals = tuple(
            one._replace(down=float(clock(np.array(one.down))), up=float(clock(np.array(one.up))))
            for one in performance.pedals
        )
        performance = replace(
            performance,
            onsets=clock(onsets),
            offsets=clock(performance.offsets),
            pedals=pedals,
            click=click,
        )
        gaps.append(Cut(start, end))
    return performance, settings, gaps[::-1]


def reopened(rhythm: Rhythm, onsets: Floats, gaps: Sequence[Cut]) -> Rhythm:
    """The rhythm of notes that were played at `onsets`, with time standing still in the `gaps`."""
    for start, end in gaps:
        note = int(onsets.searchsorted(start))
        at, length = rhythm.position(note), end - start
        pauses = {
            one.quarters: one._replace(
                start=one.start + length * (one.quarters > at),
                end=one.end + length * (one.quarters >= at),
            )
            for one in rhythm.pauses
        }
        pauses.setdefault(at, Pause(float(onsets[note]) - length, float(onsets[note]), at, False))
        tempo_map = rhythm.tempo_map.halted(float(at), length)
        rhythm = replace(rhythm, tempo_map=tempo_map, pauses=tuple(sorted(pauses.values())))
    return rhythm


def _beat(click: Click | None, settings: Settings) -> TempoMap | None:
    """A map whose "quarters" count beats."""
    if settings.beats:
        return TempoMap(
            np.arange(len(settings.beats.seconds), dtype=float), np.array(settings.beats.seconds)
        )
    metre = settings.time_signature or (click.metres[0][1] if click else None)
    beat = float(min(metre.beats) if metre and len(set(metre.beats)) == 1 else 0.5 if metre else 1)
    if settings.click and settings.tempo:
        return TempoMap.steady(settings.tempo / beat)
    return TempoMap(click.tempo_map.quarters / beat, click.tempo_map.seconds) if click else None


def _closed_click(click: Click, start: float, end: float) -> Click:
    old = click.tempo_map
    first, last = old.to_quarters([start, end])
    before, after = old.seconds < start - 1e-6, old.seconds > end + 1e-6
    seconds = np.concatenate([old.seconds[before], [start], old.seconds[after]])
    seconds = np.union1d(seconds, [start - 1, max(seconds[-1], end) + 1])
    later = seconds > start
    quarters = old.to_quarters(seconds) - (last - first) * later
    gone = Fraction(last - first).limit_denominator(16)
    metres = {
        at - (gone if at >= last else max(at - math.ceil(first), 0)): one
        for at, one in click.metres
    }
    return replace(
        click,
        tempo_map=TempoMap(quarters, seconds - (end - start) * later),
        metres=tuple(sorted(metres.items())),
    )


def _closed_beats(beats: Beats, start: float, end: float) -> Beats:
    kept = {
        at: seconds - (end - start) * (seconds >= end)
        for at, seconds in enumerate(beats.seconds)
        if not start <= seconds < end
    }
    return Beats(
        tuple(kept.values()), tuple(new for new, old in enumerate(kept) if old in beats.downbeats)
    )
