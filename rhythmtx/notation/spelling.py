"""Names for pitches.

A name is a place on the line of fifths, with C at 0, G at 1, F at -1 and F sharp at 6. A network
weighs each pitch class's names at each position. A path of windows, each of twelve neighbouring
places, then names every note, so that chords are spelled as chords.
"""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from rhythmtx.core.arrays import Ints, Singles
from rhythmtx.core.score import Spelling
from rhythmtx.inference.columns import one_hot, ramps, side_by_side
from rhythmtx.inference.softmax import log_softmax
from rhythmtx.inference.switching import cheapest_path
from rhythmtx.notation.key import FIFTHS
from rhythmtx.notation.learned import shipped_network
from rhythmtx.notation.played import Played
from rhythmtx.notation.pulse import WEAKNESSES, Pulse

LOWEST_PITCH = 12  # C0: MusicXML has no octave below, so lower notes are written one higher
NAMES = 3  # of a pitch class, twelve fifths apart
FLATTEST = -15  # the first name that the network weighs, counted from the signature's major tonic

_WINDOWS = np.arange(-15, 9)  # their lowest places: from F double flat, up to B double sharp
_SHIFT = 0.1  # nats for moving the window by a fifth
_CHORD_SPAN = 6  # fifths, as from the seventh to the third of a dominant
_STRANGER = 1.0  # nats for each fifth beyond that from a given name
_FORBIDDEN = 1e4
_UNHEARD_OF = 30.0  # nats for a name that the network does not weigh


def spell(
    notes: Played, ends: Ints, keys: Ints, pulse: Pulse, given: Mapping[int, Spelling]
) -> list[Spelling]:
    """Spell ordered notes. `keys` is (slices, 2): the sharps, and 1 in a minor key."""
    sharps = keys[notes.slice_of, 0]
    logits = shipped_network("spelling")(spelling_features(notes, ends, keys, pulse))
    degree = degrees(notes.pitch, sharps)
    surprises = -log_softmax(logits.reshape(-1, 12, NAMES)[notes.slice_of, degree])
    surprises = np.pad(surprises, ((0, 0), (1, 1)), constant_values=_UNHEARD_OF)
    places = _WINDOWS + (7 * notes.pitch[:, None] - _WINDOWS) % 12  # (notes, windows)
    names = ((places - sharps[:, None] - FLATTEST) // 12).clip(-1, NAMES) + 1
    costs = np.take_along_axis(surprises, names, axis=1).astype(np.float64)
    told = np.flatnonzero(np.isin(notes.index, list(given)))
    wanted = np.array([place_of(given[index]) for index in notes.index[told].tolist()], np.int64)
    costs[told] = _FORBIDDEN * (places[told] != wanted[:, None])
    # A given name holds through its bar, and draws the rest of its chord near.
    bars = pulse.bar_of(notes.start)
    for note, place in zip(told.tolist(), wanted.tolist(), strict=True):
        near = np.arange(*np.searchsorted(bars, [bars[note], bars[note] + 1]))
        alike = near[notes.pitch[near] % 12 == notes.pitch[note] % 12]
        costs[alike] += _UNHEARD_OF * (places[alike] != place)
        chord = slice(*notes.edges[notes.slice_of[note] :][:2])
        costs[chord] += _STRANGER * np.maximum(abs(places[chord] - place) - _CHORD_SPAN, 0)
    shifts = _SHIFT * abs(_WINDOWS[:, None] - _WINDOWS)
    path = cheapest_path(np.add.reduceat(costs, notes.edges[:-1]), shifts)
    chosen = places[np.arange(len(notes)), path[notes.slice_of]]
    chosen[told] = wanted
    return list(map(spelling_at, notes.pitch.tolist(), chosen.tolist()))


def degrees(pitches: Ints, sharps: Ints) -> Ints:
    """Pitch classes in fifths from the FLATTEST name, so that all signatures look alike."""
    return (7 * pitches - sharps - FLATTEST) % 12


def spelling_features(notes: Played, ends: Ints, keys: Ints, pulse: Pulse) -> Singles:
    """(slices, features)"""
    count, at = len(notes.positions), notes.slice_of
    degree = degrees(notes.pitch, keys[at, 0])
    struck, rises, falls = np.zeros((3, count, 12), dtype=np.float32)
    struck[at, degree] = 1
    # A note moves on where it ends, or at the next position.
    stop = np.searchsorted(notes.positions, ends)
    for later in (at + 1, stop):
        for moves, step in ((rises, 1), (falls, -1)):
            leads = notes.nearest(later, notes.pitch + step)[1] == 0
            moves[at[leads], degree[leads]] = 1
    onward = np.zeros((count, 12), dtype=np.int64)
    np.maximum.at(onward, (at, degree), stop)
    sounding = np.maximum.accumulate(onward) > np.arange(count)[:, None]
    gaps = np.diff(notes.positions, append=ends.max()) / pulse.resolution
    return side_by_side(
        struck,
        rises,
        falls,
        sounding,
        one_hot(degree[notes.edges[:-1]], 12),
        one_hot(pulse.weakness(notes.positions), WEAKNESSES),
        ramps(gaps, 0, 0.3, 1, 3),
        ramps(keys[:, 0], -7, -4, 0, 4, 7),
        keys[:, 1],
    )


def place_of(spelling: Spelling) -> int:
    return FIFTHS.index(spelling.step) - 1 + 7 * spelling.alter


@lru_cache(maxsize=1024)
def spelling_at(pitch: int, place: int) -> Spelling:
    alter, letter = divmod(place + 1, 7)
    if pitch < LOWEST_PITCH:
        pitch += 12
    if pitch - alter < LOWEST_PITCH:
        return spelling_at(pitch, place - 12)  # C, not the B sharp below
    return Spelling(FIFTHS[letter], alter, (pitch - alter) // 12 - 1)
