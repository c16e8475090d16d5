"""What the user should know where a setting gives a page that they may not expect."""

from collections.abc import Iterator

import numpy as np

from rhythmtx.core.arrays import Ints
from rhythmtx.core.errors import InputError
from rhythmtx.core.harmony import name_of
from rhythmtx.core.instruments import kind_of
from rhythmtx.core.result import Result
from rhythmtx.core.score import Key, Score
from rhythmtx.notation.key import KEYS, tonic

_FEWEST_STRANGERS = 4  # notes outside a key that can speak against it
# The share of all notes that another key must fit better: about what one wrong sharp spoils, or
# three where the music ends on the given tonic, as a modal tune or a blues does.
_WRONG_KEY, _WRONG_MODE = 0.05, 0.25
_CLEARLY_BETTER = 3  # times fewer strangers; chromatic music has many in any key
_MAJOR_SCALE = np.array([0, 2, 4, 5, 7, 9, 11])
_LEADING_NOTE = 8  # of the relative minor, in semitones above the major tonic


def key_words(key: Key) -> str:
    return f"{name_of(key.sharps + 3 * key.minor)} {'minor' if key.minor else 'major'}"


def late_entry(result: Result) -> Iterator[str]:
    """A chosen track's score starts at its first note, however long the others have played."""
    recording, score = result.performance.recording, result.score
    if recording is None or not (result.settings.tracks or result.settings.channels):
        return
    wait = float(recording.onsets[0]) - recording.opening
    opening, entry = result.rhythm.tempo_map.to_quarters([recording.opening, recording.onsets[0]])
    quarters = entry - opening if result.rhythm.reading.click else wait * score.tempos[0] / 60
    if quarters >= 0.9 * score.bars[0].metre.bar:
        yield (
            f"the others play for {wait:.1f} s before this part enters, and that rest is left out; "
            "--parts without --track or --channel keeps it"
        )


def contradicted_key(result: Result) -> Iterator[str]:
    """For a score whose key the user gave."""
    performance, score = result.performance, result.score
    drums = np.array([each.drums for each in performance.instruments])[performance.parts]
    pitched = [score.notes[at] for at in np.flatnonzero(~drums).tolist()]
    if not pitched:
        return
    counts = np.bincount([note.pitch % 12 for note in pitched], minlength=12)
    last = min(pitched, key=lambda note: (-note.start, note.pitch)).pitch % 12
    given = score.keys[0]
    best = min(KEYS, key=lambda key: (_strangers(counts, key), tonic(key) != last))
    wrong, unavoidable = _strangers(counts, given), _strangers(counts, best)
    share = _WRONG_MODE if last == tonic(given) else _WRONG_KEY
    if (
        wrong - unavoidable >= max(_FEWEST_STRANGERS, share * len(pitched))
        and wrong >= _CLEARLY_BETTER * unavoidable
    ):
        yield (
            f"{wrong / len(pitched):.0%} of the notes lie outside {key_words(given)}, and they fit "
            f"{key_words(best)}: --key only sets the signature, and --to-key moves the music"
        )


def _strangers(counts: Ints, key: Key) -> int:
    """How many notes lie outside a key, of `counts` (12,) by pitch class."""
    scale = np.append(_MAJOR_SCALE, _LEADING_NOTE) if key.minor else _MAJOR_SCALE
    return int(counts.sum() - counts[(scale + 7 * key.sharps) % 12].sum())


def other_mode(home: Key, goal: Key) -> Iterator[str]:
    if home.minor != goal.minor:
        reached = key_words(goal._replace(minor=home.minor))
        parallel = key_words(Key(goal.sharps + (3 if goal.minor else -3), home.minor))
        yield (
            f"the take is in {key_words(home)}, so the signature of {key_words(goal)} puts it in "
            f'{reached}; did you mean --to-key "{parallel}"?'
        )


def check_room(score: Score, semitones: int, source: str) -> None:
    pitches = [note.pitch for note in score.notes if not score.parts[note.part].instrument.drums]
    if not -min(pitches) <= semitones <= 127 - max(pitches):
        raise InputError(source, f"moved by {semitones} semitones, it leaves MIDI's range of notes")


def out_of_range(before: Score, after: Score) -> Iterator[str]:
    """Parts that a transposition has taken beyond their instruments."""
    for index, part in enumerate(after.parts):
        if kind := kind_of(part.instrument):
            reach = range(kind.lowest, kind.highest + 1)
            lost = sum(
                old.pitch in reach and after.notes[at].pitch not in reach
                for at, old in enumerate(before.notes)
                if old.part == index and at not in before.accompaniment
            )
            if lost:
                lie = "1 note lies" if lost == 1 else f"{lost} notes lie"
                yield f"transposed, {lie} outside the range of the {part.instrument.name}"
