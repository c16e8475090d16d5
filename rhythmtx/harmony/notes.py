"""The pitched notes and the frames that both networks hear. Times are in quarters."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from functools import cache

import numpy as np

from rhythmtx.core.arrays import Bools, Floats, Ints
from rhythmtx.core.instruments import kind_of
from rhythmtx.core.metre import Metre, MetreChanges, bars_through
from rhythmtx.core.performance import Instrument, Performance
from rhythmtx.core.rhythm import Rhythm

DOWNBEAT, HALF_BAR, BEAT, OFFBEAT, BETWEEN = range(5)
"""How weak a position is. Frames start on the first four."""

_FIRST_UNPITCHED = 115  # General MIDI's woodblock, drums and sound effects follow
_BASSES = ("Bass Guitar", "Double Bass", "Tuba")
_RINGS = 4.0  # seconds for which the pedal keeps a note loud enough to count
_SHORTEST = 1 / 12  # quarters
_LONGEST_UNRELEASED = 4.0  # quarters
_REACH = 32  # frames after a note's start: a longer silence is one frame


@dataclass(frozen=True, eq=False)
class Notes:
    """In order of start and then pitch. Every array has shape (notes,)."""

    index: Ints  # into the performance
    start: Floats  # as written
    release: Floats  # when the key came up
    end: Floats  # when the pedal let go of it too
    pitch: Ints
    velocity: Ints
    part: Ints
    by_bassist: Bools

    def __len__(self) -> int:
        return len(self.index)

    def keep(self, notes: Bools | Ints) -> Notes:
        return Notes(**{name: column[notes] for name, column in vars(self).items()})

    def ordered(self) -> Notes:
        return self.keep(np.lexsort((self.pitch, self.start)))

    @classmethod
    def heard(cls, performance: Performance, rhythm: Rhythm) -> Notes:
        """Without drums, sound effects and the extra notes of ornaments, so there may be none."""
        start, parts = rhythm.quarters, performance.parts
        played = rhythm.tempo_map.to_quarters(performance.onsets)
        release = start + rhythm.tempo_map.to_quarters(performance.offsets) - played
        positions = np.append(np.unique(start), np.inf)
        following = positions[np.searchsorted(positions, start, side="right")]
        release = np.where(
            np.isnan(release), following.clip(max=start + _LONGEST_UNRELEASED), release
        )
        release = np.maximum(release, start + _SHORTEST)
        end = np.fmax(release, start + rhythm.tempo_map.to_quarters(dampings(performance)) - played)
        pitched = np.array([_is_pitched(each) for each in performance.instruments])[parts]
        pitched[[note for each in rhythm.embellishments for note in each.extras]] = False
        bassists = np.array([_is_bass(each) for each in performance.instruments])[parts]
        columns = (performance.pitches, performance.velocities, parts, bassists)
        return cls(np.arange(len(start)), start, release, end, *columns).keep(pitched).ordered()


def dampings(performance: Performance) -> Floats:
    """(notes,) the seconds at which each stops sounding; NaN if its release is unknown."""
    ends = performance.offsets.copy()
    for part in {pedal.part for pedal in performance.pedals}:
        downs, ups = np.array([pedal[1:] for pedal in performance.pedals if pedal.part == part]).T
        own = np.flatnonzero(performance.parts == part)
        press = np.searchsorted(downs, ends[own]) - 1
        caught = np.where(press >= 0, np.minimum(ups[press], performance.onsets[own] + _RINGS), 0)
        ends[own] = np.maximum(ends[own], caught)
    return ends


def _is_pitched(instrument: Instrument) -> bool:
    return not instrument.drums and (bool(instrument.kind) or instrument.program < _FIRST_UNPITCHED)


def _is_bass(instrument: Instrument) -> bool:
    kind = kind_of(instrument)
    return kind is not None and kind.name in _BASSES


@dataclass(frozen=True, eq=False)
class Frames:
    """Halves of beats, or thirds of dotted ones: a chord may change at the start of any."""

    edges: Floats  # (frames + 1,)
    weakness: Ints  # (frames,) of each one's start
    seconds: Floats  # (frames,) how long each lasts

    def __len__(self) -> int:
        return len(self.weakness)

    @classmethod
    def heard(cls, notes: Notes, rhythm: Rhythm) -> Frames:
        edges, weakness = grid(rhythm.metres, float(notes.release.max()))
        struck = np.searchsorted(edges, np.append(0, notes.start), side="right") - 1
        latest = struck[np.searchsorted(struck, np.arange(len(weakness)), side="right") - 1]
        near = np.arange(len(weakness)) - latest <= _REACH
        edges = edges[np.append(near, True)]
        return cls(edges, weakness[near], np.diff(rhythm.tempo_map.to_seconds(edges)))

    def holding(self, quarters: Floats) -> Ints:
        """The frame in which each position lies; the first or last for one outside."""
        frames = np.searchsorted(self.edges, quarters + 1e-6, side="right") - 1
        return np.asarray(frames.clip(0, len(self) - 1))

    def weakness_at(self, quarters: Floats) -> Ints:
        frames = self.holding(quarters)
        return np.where(quarters - self.edges[frames] < 1e-6, self.weakness[frames], BETWEEN)


def grid(metres: MetreChanges, last: float) -> tuple[Floats, Ints]:
    """The edges and weaknesses of all frames, through the bar that holds position `last`."""
    bars = bars_through(metres, Fraction(last))
    downbeats = np.array(
        [float(start) for start, _ in bars] + [float(bars[-1][0] + bars[-1][1].bar)]
    )
    places, weaknesses = zip(*(_bar_frames(metre) for _, metre in bars), strict=True)
    bar_of = np.repeat(np.arange(len(bars)), list(map(len, places)))
    starts = downbeats[bar_of] + np.concatenate(places)
    inside = starts < downbeats[bar_of + 1]  # a change of metre may cut a bar short
    return np.append(starts[inside], downbeats[-1]), np.concatenate(weaknesses)[inside]


@cache
def _bar_frames(metre: Metre) -> tuple[Floats, Ints]:
    starts, weakness, position = [], [], Fraction(0)
    for beat in metre.beats:
        parts = 3 if beat.numerator == 3 else 2
        starts += [float(position + beat * part / parts) for part in range(parts)]
        on_beat = DOWNBEAT if not position else HALF_BAR if 2 * position == metre.bar else BEAT
        weakness += [on_beat, *[OFFBEAT] * (parts - 1)]
        position += beat
    return np.array(starts), np.array(weakness)


def chord_sizes(notes: Notes) -> Ints:
    """(notes,) how many notes its player strikes at that position."""
    positions = np.cumsum(np.diff(notes.start, prepend=notes.start[0]) > 0)
    _, chord, sizes = np.unique(
        positions * (notes.part.max() + 1) + notes.part, return_inverse=True, return_counts=True
    )
    return np.asarray(sizes[chord])
