"""Finds the tune: among one player's notes by a network, and in a band by its part."""

import re
from collections.abc import Mapping

import numpy as np

from rhythmtx.core.arrays import Bools, Floats, Ints
from rhythmtx.core.errors import InputError
from rhythmtx.core.performance import Performance
from rhythmtx.harmony.lines import is_line
from rhythmtx.harmony.networks import shipped_networks
from rhythmtx.harmony.notes import Frames, Notes
from rhythmtx.harmony.voice_leading import melody_features

_TUNE_NAME = re.compile(r"melod|\bvo(cals?|ice|x)\b|\btune\b|\bsoprano$", re.IGNORECASE)
_BACKING_NAME = re.compile(r"back|harmony|counter|sub|chorus|choir|synth|2|\bii\b", re.IGNORECASE)
_LIKELY = 0.5
_PLAUSIBLE = 0.25  # a band's most tuneful part leads if its notes are at least this likely
_POSSIBLE = 0.2  # enough for a note that fills a hole in a phrase
_PHRASE_GAP = 2.0  # quarters of silence that end a phrase
_OVERLAP = 0.25  # quarters by which legato notes overlap
_PHRASE = 3  # likely notes; fewer on their own are strays from the accompaniment
_SPARSEST = 0.15  # the share of a leader's positions that its tune must have
_HIGHER = 0.02  # a semitone: of equally tuneful parts, as in a choir, the highest leads
_SYLLABLE = 0.08  # seconds between a syllable and its note
_SUNG = 0.6  # the least F-measure between a singer's notes and the syllables
_BLOCK = 8  # frames: about a bar
_SOLO = 24  # frames for which the leader must rest before another player takes over
_FEWEST = 6  # notes in such a solo


def find_melody(
    notes: Notes,
    frames: Frames,
    performance: Performance,
    track: int | None,
    given: Mapping[int, bool],
) -> Bools:
    """(notes,) at most one at a position. `track` counts from 1, and `given` goes by index."""
    syllables = np.array(sorted(each.seconds for each in performance.sung))
    sung = _near(performance.onsets[notes.index], syllables)
    if track is not None:
        chances = _on_track(notes, frames, performance, track, sung)
    elif is_line(notes):
        chances = np.ones(len(notes))
    elif len(np.unique(notes.part)) == 1:
        chances = _in_phrases(notes, _chances(notes, frames, in_band=False))
        chances += sung * _sings(notes, performance, syllables, alone=True)
    else:
        chances = _in_band(notes, frames, performance, syllables)
    chances[np.isin(notes.index, [note for note, wanted in given.items() if not wanted])] = 0
    chances[np.isin(notes.index, [note for note, wanted in given.items() if wanted])] = np.inf
    return _likeliest(notes, chances) & (chances > _LIKELY)


def _chances(notes: Notes, frames: Frames, in_band: bool) -> Floats:
    """(notes,) for each of one player's notes, the probability that it is the tune's."""
    logits = shipped_networks()["melody"](melody_features(notes, frames, in_band))[:, 0]
    return np.asarray(np.exp(-np.logaddexp(0, -logits.astype(np.float64))))


def _likeliest(notes: Notes, chances: Floats) -> Bools:
    """One note at each position; of equals, the highest."""
    order = np.lexsort((notes.pitch, chances, notes.start))
    chosen = np.zeros(len(notes), dtype=np.bool_)
    chosen[order] = np.diff(notes.start[order], append=np.inf) > 0
    return chosen


def _in_phrases(notes: Notes, chances: Floats) -> Floats:
    """Over one half for the tune's notes only. A tune has few holes, and no notes on their own."""
    line = np.flatnonzero(_likeliest(notes, chances) & (chances > _POSSIBLE))
    start, release, likely = notes.start[line], notes.release[line], chances[line] > _LIKELY
    free = likely | (start > np.maximum.accumulate(np.where(likely, release, -1)) - _OVERLAP)
    phrase = np.cumsum(start - np.roll(np.maximum.accumulate(release), 1) > _PHRASE_GAP)
    tuneful = np.bincount(phrase, likely) >= min(_PHRASE, max(likely.sum(), 1))
    phrased = chances / 2
    phrased[line[free & tuneful[phrase]]] += _LIKELY
    return phrased


def _on_track(
    notes: Notes, frames: Frames, performance: Performance, track: int, sung: Bools
) -> Floats:
    tracks = performance.tracks[notes.index] + 1
    if not (own := tracks == track).any():
        others = ", ".join(map(str, np.unique(tracks).tolist()))
        cause = f"track {track} has no melody to take; tracks with pitched notes: {others}"
        raise InputError(performance.source, cause)
    chances = np.zeros(len(notes))
    chances[own] = _as_leader(notes.keep(own), _chances(notes.keep(own), frames, True)) + sung[own]
    return chances


def _as_leader(notes: Notes, chances: Floats) -> Floats:
    """For a part that is known to have the tune.

    A line has nothing else. Where the network hears no tune in a part's chords, it is their top.
    """
    if is_line(notes):
        return np.ones(len(notes))
    phrased = _in_phrases(notes, chances)
    if (phrased > _LIKELY).sum() > _SPARSEST * len(np.unique(notes.start)):
        return phrased
    covered = np.zeros(len(notes), dtype=np.bool_)
    for back in range(1, 8):  # a lower note under one that is still held is accompaniment
        held = notes.release[:-back] > notes.start[back:] + _OVERLAP
        covered[back:] |= held & (notes.pitch[:-back] > notes.pitch[back:] + 2)
    return np.asarray(~covered, dtype=np.float64)


def _in_band(notes: Notes, frames: Frames, performance: Performance, syllables: Floats) -> Floats:
    """The leader is the singer, the part so named, or the one that is most tuneful for longest."""
    players = {part: notes.part == part for part in np.unique(notes.part).tolist()}
    heard, tops = np.zeros(len(notes)), np.zeros(len(notes), dtype=np.bool_)
    at, claims = frames.holding(notes.start), {}
    for part, own in players.items():
        played = notes.keep(own)
        heard[own] = _chances(played, frames, in_band=True)
        tops[own] = _likeliest(played, heard[own])
        bars = _block_means(at[own & tops], heard[own & tops])
        name = performance.instruments[part].name
        named = bool(_TUNE_NAME.search(name)) and not _BACKING_NAME.search(name)
        plausible = bars.mean() > _PLAUSIBLE
        height = 1 + _HIGHER * float(np.clip(played.pitch.mean(), 48, 76) - 60)
        sings = _sings(played, performance, syllables, alone=False)
        claims[part] = (sings, named, plausible * height * float((bars**2).sum()))
    leader = max(claims, key=claims.__getitem__)
    chances = np.zeros(len(notes))
    if any(claims[leader]):
        own = players[leader]
        chances[own] = _as_leader(notes.keep(own), heard[own])
        chances[own] += _near(performance.onsets[notes.index[own]], syllables)
    tune = chances > _LIKELY
    rests_from = np.maximum.accumulate(np.append(0, frames.holding(notes.release[tune]) + 1))
    for first, stop in zip(rests_from, [*at[tune], len(frames)], strict=True):
        if stop - first >= _SOLO:
            solos = (own & tops & (at >= first) & (at < stop) for own in players.values())
            solo = max(solos, key=lambda each: (heard[each] - _LIKELY).sum())
            if solo.sum() >= _FEWEST and heard[solo].mean() > _LIKELY:
                chances[solo] = _as_leader(notes.keep(solo), heard[solo])
    return chances


def _block_means(frames: Ints, values: Floats) -> Floats:
    """In each stretch of about a bar that has any."""
    _, blocks, counts = np.unique(frames // _BLOCK, return_inverse=True, return_counts=True)
    return np.asarray(np.bincount(blocks, values) / counts)


def _sings(notes: Notes, performance: Performance, syllables: Floats, alone: bool) -> float:
    """How well the syllables fit a player's notes, from 0 to 1; 0 if badly.

    One who plays `alone` has an accompaniment too, so there only the syllables need their notes.
    """
    onsets = np.sort(performance.onsets[notes.index][np.diff(notes.start, prepend=-1) > 0])
    if not (found := _near(syllables, onsets)).any():
        return 0.0
    used = found.mean() if alone else _near(onsets, syllables).mean()
    fit = float(2 * found.mean() * used / (found.mean() + used))
    return fit if fit >= _SUNG else 0.0


def _near(seconds: Floats, ascending: Floats) -> Bools:
    before, through = (np.searchsorted(ascending, seconds + way * _SYLLABLE) for way in (-1, 1))
    return np.asarray(through > before)
