"""Two keyboard textures that are written by convention, whichever hand takes a note.

Four-part harmony has two voices on each staff. A tune over block chords has the upper staff to
itself. Either must last for some bars, since any music has a chord or two that looks like it.
"""

from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from rhythmtx.core.arrays import Bools, Floats, Ints
from rhythmtx.inference.runs import linked_runs, run_edges, steps
from rhythmtx.inference.switching import cheapest_run
from rhythmtx.notation.played import Played
from rhythmtx.notation.pulse import Pulse

OPEN = -1

_CHANGE = 3.0  # bars' worth of evidence for a texture to begin, and again for it to end
_OCTAVE = 12  # semitones that a hand takes with ease
_LINGERS = 1 / 6  # quarters by which a legato key outlasts its value

_BASS, _TENOR, _ALTO, _SOPRANO = range(4)
_RANGES = ((34, 64), (46, 72), (52, 77), (57, 84))  # of each voice, a little wider than a choir's
_FEWEST_CHORDS = 8
_IN_FOUR_PARTS = 0.6  # share of the positions; at the others two voices may share a note
_BEYOND_ONE_HAND = 0.15  # share of the chords whose upper three, and lower three, are not a hand's
_IN_RANGE, _NEAR_TENOR = 0.9, 0.25  # shares of the chords
_TUNE = 5  # semitones that it spans, at the least
_MOST_SOLO = 0.2  # share of the positions at which the top voice moves alone
_STILL_HELD, _SILENT_OUTER = 20, 6  # semitones of motion that each is worth, in following voices

_BLOCK = 3  # notes


class Texture(NamedTuple):
    """Arrays of shape (notes,), OPEN where no convention holds."""

    staves: Ints
    voices: Ints  # 0 for the upper voice of its staff, and 1 for the lower


def find_textures(notes: Played, pulse: Pulse) -> Texture:
    """Of a keyboard part's ordered notes."""
    texture = Texture(np.full(len(notes), OPEN), np.full(len(notes), OPEN))
    if (notes.sizes >= _BLOCK).sum() < _FEWEST_CHORDS:
        return texture
    ends = np.where(notes.held > 0, notes.release - _LINGERS * pulse.resolution, 0)
    lifted = np.maximum(notes.positions.searchsorted(ends), notes.slice_of + 1)
    bars = run_edges(pulse.bar_of(notes.positions))
    for first, stop in _passages(_as_tune_over_chords(notes, lifted, bars), bars):
        _part_tune_from_chords(notes, lifted, first, stop, texture.staves)
    released = np.bincount(lifted, minlength=len(notes.edges)).cumsum()
    sounding = notes.edges[1:] - released[:-1]
    for first, stop in _passages(_as_four_parts(notes, sounding, bars), bars):
        own = slice(notes.edges[first], notes.edges[stop])
        voices, lone = _follow_voices(notes, lifted, first, stop)
        if _is_part_writing(notes.keep(np.arange(own.start, own.stop)), voices):
            texture.staves[own] = np.where(voices == OPEN, OPEN, voices < _ALTO)
            texture.voices[own] = np.where(lone, OPEN, 1 - voices % 2)
    return texture


def _passages(evidence: Floats, bars: Ints) -> list[tuple[int, int]]:
    """The first slice of each, and the one after. `evidence` (bars,) is from -1 to 1."""
    if evidence.max() <= 0:
        return []
    costs = np.array([np.ones(len(evidence)), 1 - evidence]).T
    inside = np.array(cheapest_run(costs, _CHANGE), dtype=np.bool_)
    runs = linked_runs(inside).tolist()
    whole = [[0, len(evidence)]]
    return [
        (int(bars[first]), int(bars[stop]))
        for first, stop in runs
        if evidence[first:stop].sum() > 2 * _CHANGE or runs == whole
    ]


def _shares(facts: Bools, bars: Ints) -> Floats:
    return np.asarray(np.add.reduceat(facts, bars[:-1], dtype=np.int64) / steps(bars))


def _as_four_parts(notes: Played, sounding: Ints, bars: Ints) -> Floats:
    """(bars,) `sounding` is the number of keys that are down at each slice."""
    bottom, top = notes.pitch[notes.firsts], notes.pitch[notes.edges[1:] - 1]
    sung = (bottom >= _RANGES[_BASS][0]) & (top <= _RANGES[_SOPRANO][1])
    fits = _shares(sung & (sounding == 4), bars) + _shares(sung & (sounding == 3), bars) / 2
    chordal = _shares(notes.sizes >= _BLOCK, bars) >= 1 / 3
    return np.asarray(np.maximum(4 * fits * chordal - 2.5, -1).clip(max=1))


def _follow_voices(notes: Played, lifted: Ints, first: int, stop: int) -> tuple[Ints, Bools]:
    """Each note goes on from the nearest voice that is free, and no voices cross.

    Also whether it has its staff to itself, as where two voices share one key.
    """
    last, free_from = [(low + high) // 2 for low, high in _RANGES], [0] * 4
    pitches, ends = notes.pitch.tolist(), lifted.tolist()
    voices: list[int] = []
    lone: list[bool] = []
    for at, (a, b) in enumerate(pairwise(notes.edges[first : stop + 1].tolist()), first):

        def cost(chosen: tuple[int, ...], at: int = at, a: int = a) -> int:
            moves = sum(
                abs(pitches[note] - last[voice]) + _STILL_HELD * (free_from[voice] > at)
                for note, voice in enumerate(chosen, a)
            )
            silent = sum(v not in chosen and free_from[v] <= at for v in (_BASS, _SOPRANO))
            return moves + _SILENT_OUTER * silent

        chosen = min(combinations(range(4), b - a), key=cost, default=())
        for note, voice in enumerate(chosen, a):
            last[voice], free_from[voice] = pitches[note], ends[note]
        voices += chosen or [OPEN] * (b - a)
        lone += [free_from[voice ^ 1] <= at for voice in chosen] or [True] * (b - a)
    return np.array(voices), np.array(lone)


def _is_part_writing(notes: Played, voices: Ints) -> bool:
    """Not so a hand's chords over a bass or under a tune, which stay on one staff."""
    full = notes.firsts[notes.sizes == 4]
    if len(full) < max(_FEWEST_CHORDS, _IN_FOUR_PARTS * (notes.sizes >= _BLOCK).sum()):
        return False
    chords = notes.pitch[full[:, None] + np.arange(4)]
    lows, highs = np.array(_RANGES).T
    moved = np.bincount(notes.slice_of, 1 << np.maximum(voices, 0))
    alone = {voice: np.mean(moved == 1 << voice) for voice in range(4)}
    inner = alone[_TENOR] + alone[_ALTO]
    bass, tenor, alto, soprano = chords.T
    # In close position, a choir's bass comes near its tenor, under a soprano that has a tune.
    sung = np.mean(tenor - bass < _OCTAVE) >= _NEAR_TENOR and np.ptp(soprano) >= _TUNE
    return bool(
        ((chords >= lows) & (chords <= highs)).all(axis=1).mean() >= _IN_RANGE
        and alone[_SOPRANO] <= _MOST_SOLO
        and (sung or np.mean(soprano - tenor > _OCTAVE) + inner >= _BEYOND_ONE_HAND)
        and np.mean(alto - bass > _OCTAVE) + inner >= _BEYOND_ONE_HAND
    )


def _as_tune_over_chords(notes: Played, lifted: Ints, bars: Ints) -> Floats:
    """(bars,) 1 where single notes move above chords that are held, and nothing else happens."""
    sizes, at = notes.sizes, np.arange(len(notes.sizes))
    chord = np.maximum.accumulate(at * (sizes >= _BLOCK))  # the latest
    held = np.bincount(notes.slice_of, lifted > notes.slice_of + 1)
    above = notes.pitch[notes.firsts] > notes.pitch.take(notes.firsts[chord] + 1, mode="clip")
    tune = (sizes == 1) & above & (at > chord)
    opens = np.concatenate(((held[:-1] >= _BLOCK) & tune[1:], [False]))
    foreign = _shares((sizes < _BLOCK) & ~tune, bars) > 0
    return np.where(foreign, -1.0, np.where(_shares(opens, bars) > 0, 1.0, -0.25))


def _part_tune_from_chords(
    notes: Played, lifted: Ints, first: int, stop: int, staves: Ints
) -> None:
    """The tune has the note of a chord that leaves first, or else its highest.

    It has none while it holds an earlier one, or in a chord that is heard under it elsewhere.
    """
    pitches, ends = notes.pitch.tolist(), lifted.tolist()
    edges = list(pairwise(notes.edges[first : stop + 1].tolist()))
    blocks = {
        tuple(pitches[a : b - 1]) for a, b in edges if b - a > _BLOCK and ends[b - 1] < ends[a]
    }
    held_until = 0
    staves[edges[0][0] : edges[-1][1]] = 1
    for at, (a, b) in enumerate(edges, first):
        early = [note for note in range(a + 1, b) if ends[note] < ends[a]]
        tune = early[-1] if early else b - 1
        if b - a == 1 or (held_until <= at and (early or tuple(pitches[a:b]) not in blocks)):
            staves[tune], held_until = 0, ends[tune]
