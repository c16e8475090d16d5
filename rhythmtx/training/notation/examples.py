"""Each network's inputs and answers. Every array's first axis is the step; -1 is no answer."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from rhythmtx.core.arrays import Ints
from rhythmtx.inference.lstm import Network
from rhythmtx.notation.ends import TRAIT_SIZES, Staff, possible_ends
from rhythmtx.notation.hands import hand_features, split_hands
from rhythmtx.notation.key import KeyPrior, find_keys
from rhythmtx.notation.length_features import length_features
from rhythmtx.notation.spelling import FLATTEST, NAMES, degrees, spelling_features
from rhythmtx.training.notation.arrangements import ACCOMPANIMENT
from rhythmtx.training.notation.excerpts import LINES, Excerpt, Excerpts
from rhythmtx.training.notation.sources import UNKNOWN, Source, written_notes
from rhythmtx.training.passages import Texture

Example = tuple[NDArray[Any], ...]

CANDIDATES = 18  # ends of a note; the few that have more lose their furthest
NO_CANDIDATE = sum(TRAIT_SIZES)
_EXCERPT = 1100  # notes


def hand_examples(excerpts: Excerpts, rng: Generator) -> Iterator[Example]:
    """Features, and the staff. Some notes' staves are given, as a user's corrections would be."""
    while True:
        excerpt = excerpts.draw(_EXCERPT, rng)
        told = rng.random(len(excerpt.notes)) < rng.choice([0, 0, 0.02])
        given = np.where(told, excerpt.staves, -1)
        yield hand_features(excerpt.notes, excerpt.pulse, given), excerpt.staves.astype(np.int8)


def length_examples(excerpts: Excerpts, hands: Network, rng: Generator) -> Iterator[Example]:
    """A staff's features, its candidates' traits, the right candidate, and two facts of voicing.

    The staves are mostly the hand splitter's own, so that its errors are expected.
    """
    while True:
        excerpt = excerpts.draw(_EXCERPT, rng)
        notes, staves = excerpt.notes, np.zeros(len(excerpt.notes), dtype=np.int64)
        count = 1 if excerpt.texture in LINES else 2
        if count > 1:
            known = excerpt.texture is Texture.PIANO and rng.random() < 0.25
            given = excerpt.staves if known else staves - 1
            staves = split_hands(
                notes, excerpt.pulse, given, hands, stretch=0
            )  # as the editions have it
        for number, staff in enumerate(Staff.each(notes, staves, count, excerpt.pulse)):
            if len(staff.notes):
                mine = staves == number
                ends = excerpt.ends[mine]
                if excerpt.texture is Texture.POP_PIANO:
                    ends = np.where(excerpt.voices[mine] == ACCOMPANIMENT, _plain_ends(staff), ends)
                yield (
                    length_features(staff),
                    *_candidates(staff, ends),
                    _voicing(staff, excerpt, mine, number),
                )


def _plain_ends(staff: Staff) -> Ints:
    """As an arranger writes a pedalled accompaniment: each note lasts until the staff's next."""
    bar_line = staff.pulse.bars[staff.pulse.bar_of(staff.release.astype(np.int64)) + 1]
    return np.minimum(staff.following, bar_line)


def _candidates(staff: Staff, written: Ints) -> tuple[NDArray[np.uint8], Ints]:
    count = len(staff.notes)
    ends = possible_ends(staff, 1, np.zeros(count, dtype=np.int64))
    rank = np.arange(len(ends.note)) - np.searchsorted(ends.note, np.arange(count))[ends.note]
    kept = rank < CANDIDATES
    traits = np.full((count, CANDIDATES, len(TRAIT_SIZES)), NO_CANDIDATE, dtype=np.uint8)
    traits[ends.note[kept], rank[kept]] = ends.traits.T[kept]
    written = np.minimum(written, staff.limits)
    right = kept & (ends.end == written[ends.note])
    answers = np.full(count, -1)
    answers[ends.note[right]] = rank[right]
    return traits, answers


def _voicing(staff: Staff, excerpt: Excerpt, mine: NDArray[np.bool_], number: int) -> Ints:
    """(notes, 2) in bars of several voices: is a note in the lowest, and on its own stem?."""
    notes = staff.notes
    known = (excerpt.staves[mine] == number) & (excerpt.texture is Texture.PIANO)
    bars = staff.pulse.bar_of(notes.start)
    lines, line = np.unique((64 * bars + excerpt.voices[mine])[known], return_inverse=True)
    heights = np.bincount(line, notes.pitch[known]) / np.bincount(line)
    lowest = np.full(bars[-1] + 1, np.inf)
    np.minimum.at(lowest, lines // 64, heights)
    crowded = known & (np.bincount(lines // 64, minlength=bars[-1] + 1)[bars] > 1)
    answers = np.full((len(notes), 2), -1)
    answers[known, 0] = heights[line] == lowest[bars[known]]
    stacked = ~np.isnan(notes.below) & np.roll(known, 1)
    answers[stacked, 1] = (excerpt.voices[mine] != np.roll(excerpt.voices[mine], 1))[stacked]
    answers[~crowded] = -1
    return answers


def spelling_examples(
    sources: Sequence[Source], prior: KeyPrior, rng: Generator
) -> Iterator[Example]:
    """Features and each pitch class's name, under the signatures that notation would choose."""
    sizes = np.array([len(source.fifths) for source in sources]) ** 0.75
    while True:
        source = sources[rng.choice(len(sources), p=sizes / sizes.sum())]
        melody = rng.random() < 0.08
        notes, ends, pulse = written_notes(source, melody)
        # A transposition by a few fifths teaches the rarer signatures.
        fifths = source.fifths[notes.index]
        shift = int(rng.choice([-2, -1, 0, 0, 0, 0, 1, 2]))
        notes.pitch[:] += (7 * shift + 6) % 12 - 6
        bars = pulse.bar_of(notes.start)
        keys = np.array(find_keys(notes.pitch, bars, bars[-1] + 1, {}, prior))
        if rng.random() < 0.1:  # the user's one key throughout
            keys[:] = keys[0]
        sharps = keys[bars, 0]
        places = fifths + shift - sharps
        # Where the editor wrote F sharp major and we write G flat, every name moves with it.
        section = np.cumsum(np.diff(sharps, prepend=99) != 0) - 1
        known = fifths != UNKNOWN
        centres = np.bincount(section, places * known) / np.maximum(np.bincount(section, known), 1)
        places -= 12 * np.round((centres[section] - 2.5) / 12).astype(np.int64)
        names = (places - FLATTEST) // 12
        known &= (names >= 0) & (names < NAMES)
        answers = np.full((len(notes.positions), 12), -1, dtype=np.int8)
        answers[notes.slice_of[known], degrees(notes.pitch, sharps)[known]] = names[known]
        yield spelling_features(notes, ends, keys[bars[notes.edges[:-1]]], pulse), answers
