"""Names for pitches.

A name is a place on the line of fifths, with C at 0, G at 1, F at -1 and F sharp at 6. A network
weighs each pitch class's names at each position. A path of windows, each of twelve neighbouring
places, then names every note, so that chords are spelled as chords.
"""

from functools import lru_cache

import numpy as np

from rhythmtx.core.arrays import Floats, Ints, Singles
from rhythmtx.core.score import Spelling
from rhythmtx.inference.columns import one_hot, ramps, side_by_side
from rhythmtx.inference.runs import steps
from rhythmtx.inference.switching import cheapest_path
from rhythmtx.notation.key import FIFTHS
from rhythmtx.notation.learned import shipped_network
from rhythmtx.notation.played import Played
from rhythmtx.notation.pulse import WEAKNESSES, Pulse

LOWEST_PITCH = 12  # C0: MusicXML has no octave below, so lower notes are written one higher
NAMES = 3  # of a pitch class, twelve fifths apart
FLATTEST = -15  # the first name that the network weighs, counted from the signature's major tonic
OPEN = 99  # in place of a name that nothing settles

_WINDOWS = np.arange(-15, 9)  # their lowest places: from F double flat, up to B double sharp
_SHIFT = 0.1  # nats for moving the window by a fifth
_SHIFTS = _SHIFT * abs(_WINDOWS[:, None] - _WINDOWS)
_PLACES = _WINDOWS + (7 * np.arange(12)[:, None] - _WINDOWS) % 12  # (pitch classes, windows)
# (signatures, pitch classes, windows) which of the network's names that is, counted from 1.
_NAME_IN_WINDOW = ((_PLACES - np.arange(-7, 8)[:, None, None] - FLATTEST) // 12).clip(-1, NAMES) + 1
_CHORD = 3  # notes
_AGAINST_CHORD = 10.0  # nats for another name than its chord gives a note
_UNHEARD_OF = 30.0  # nats for a name that the network does not weigh


def spell(notes: Played, pulse: Pulse, ends: Ints, keys: Ints, of_chord: Ints) -> Ints:
    """The places of ordered notes. `keys` is (notes, 2): the sharps, and 1 in a minor key.

    `of_chord` (notes,) has the names that chord symbols give, or OPEN.
    """
    sharps, classes = keys[:, 0], notes.pitch % 12
    places = sharps - 1 + (7 * classes - sharps + 1) % 12
    harmonic = (of_chord != OPEN).nonzero()[0]
    if (places - sharps > 5).any():  # some note is outside its key
        names = _NAME_IN_WINDOW[sharps + 7, classes] + (NAMES + 2) * np.arange(len(notes))[:, None]
        costs = _surprises(notes, ends, keys[notes.firsts], pulse).take(names)  # (notes, windows)
        costs[harmonic] += _AGAINST_CHORD * (_PLACES[classes[harmonic]] != of_chord[harmonic, None])
        path = cheapest_path(np.add.reduceat(costs, notes.firsts), _SHIFTS)
        places = _PLACES[classes, path[notes.slice_of]]
        _agree(places, notes, ends, pulse)
    places[harmonic] = of_chord[harmonic]  # even where one window cannot hold them all
    return np.asarray(places)


def _agree(places: Ints, notes: Played, ends: Ints, pulse: Pulse) -> None:
    """Gives a pitch class that sounds in a chord, or with itself, one name through its bar."""
    groups = 12 * pulse.bar_of(notes.start) + notes.pitch % 12
    last = np.zeros(groups.max() + 1, dtype=np.int64)
    last[groups] = places
    for group in set(groups[places != last[groups]].tolist()):
        bar = slice(*notes.start.searchsorted(pulse.bars[group // 12 :][:2]))
        own = bar.start + (groups[bar] == group).nonzero()[0]
        starts, sizes = notes.start[own], notes.sizes[notes.slice_of[own]]
        if sizes.max() >= _CHORD or (np.maximum.accumulate(ends[own])[:-1] > starts[1:]).any():
            weights = (ends[own] - starts) * sizes
            lowest = places[own].min()
            places[own] = lowest + np.bincount(places[own] - lowest, weights).argmax()


def _surprises(notes: Played, ends: Ints, keys: Ints, pulse: Pulse) -> Floats:
    """(notes, NAMES + 2) nats against each name, with one too flat and one too sharp."""
    logits = shipped_network("spelling")(spelling_features(notes, ends, keys, pulse))
    first = NAMES * (12 * notes.slice_of + degrees(notes.pitch, keys[notes.slice_of, 0]))
    own = logits.take(first + np.arange(NAMES)[:, None]).astype(np.float64)  # (NAMES, notes)
    own -= own.max(axis=0)
    surprises = np.full((len(notes), NAMES + 2), _UNHEARD_OF)
    surprises[:, 1:-1] = (np.log(np.exp(own).sum(axis=0)) - own).T
    return surprises


def degrees(pitches: Ints, sharps: Ints) -> Ints:
    """Pitch classes in fifths from the FLATTEST name, so that all signatures look alike."""
    return (7 * pitches - sharps - FLATTEST) % 12


def spelling_features(notes: Played, ends: Ints, keys: Ints, pulse: Pulse) -> Singles:
    """(slices, features)"""
    count, at = len(notes.positions), notes.slice_of
    degree = degrees(notes.pitch, keys[at, 0])
    classes = np.zeros((5, 12, count), dtype=np.bool_)
    struck, rises, falls, sounding, bass = classes
    struck[degree, at] = True
    bass[degree[notes.firsts], np.arange(count)] = True
    # A note moves on where it ends, or at the next position.
    stop = notes.positions.searchsorted(ends)
    for moves, goal in ((rises, notes.pitch + 1), (falls, notes.pitch - 1)):
        reached = notes.step_to(notes.nearest(np.array([at + 1, stop]), goal), goal) == 0
        leads = reached[0] | reached[1]
        moves[degree[leads], at[leads]] = True
    onward = np.zeros((12, count), dtype=np.int64)
    np.maximum.at(onward.reshape(-1), degree * count + at, stop)
    sounding[:] = np.maximum.accumulate(onward, axis=1) > np.arange(count)
    gaps = steps(np.concatenate((notes.positions, [ends.max()]))) / pulse.resolution
    return side_by_side(
        classes.reshape(-1, count).T,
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
