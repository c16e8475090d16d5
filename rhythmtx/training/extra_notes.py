"""Notes that are played but not written: ornaments, slips, and an audio transcriber's errors."""

import numpy as np
from numpy.random import Generator

from rhythmtx.core.arrays import Floats, Ints
from rhythmtx.training.passages import MARK, Notes

PLAYED = np.dtype(
    [
        ("seconds", "f8"),
        ("held", "f8"),
        ("pitch", "i8"),
        ("velocity", "f8"),
        ("onset", "f8"),  # written, in quarters; a grace note's is its main note's; else NaN
        ("source", "i8"),  # index into the passage's notes; -1 for a note that is not written
    ]
)

_SIGNS = ("trill", "turn", "mordent", "graced", "tremolo")
_UNMARKED = (0.25, 0.1, 0.2, 0.45, 0)  # how often each is added where the score has none
_FRAME = 256 / 22_050  # seconds, in basic-pitch


def with_ornaments(
    notes: Notes, marks: Ints, written: Floats, rate: float, rng: Generator
) -> Notes:
    """Plays the `marks`, and ornaments a share `rate` of high notes. `written` is in seconds."""
    free = (notes["pitch"] >= np.median(notes["pitch"])) & (written > 0.15)
    chosen = np.where(
        free & (rng.random(len(notes)) < rate), rng.choice(5, len(notes), p=_UNMARKED), -1
    )
    for sign, name in enumerate(_SIGNS):
        chosen[marks & MARK[name] > 0] = sign
    in_key = np.bincount(notes["pitch"] % 12, minlength=12)
    notes, added = notes.copy(), []
    for index in np.flatnonzero(chosen >= 0):
        seconds, _, pitch, velocity, onset, _ = notes[index].tolist()
        speed, name = rng.uniform(0.05, 0.1), _SIGNS[chosen[index]]
        above = 1 if in_key[(pitch + 1) % 12] > in_key[(pitch + 2) % 12] else 2
        below = -2 if in_key[(pitch - 2) % 12] > 2 * in_key[(pitch - 1) % 12] else -1
        room = min(int(written[index] / speed), 60)
        if name == "graced" or room < 3:
            steps = [[above], [below], [above], [below, above], [-7, -3], [-12]][rng.integers(6)]
            late = speed * len(steps) * (rng.random() < 0.3) * (room > len(steps))
            notes["seconds"][index] += late
            times = [seconds + late - speed * (len(steps) - at) for at in range(len(steps))]
        else:
            if name == "turn" and room > 4:
                steps = [above, 0, below, 0]
                start = seconds + (room - 5) * speed * (rng.random() < 0.6)
            else:
                side = (
                    0
                    if name == "tremolo"
                    else below
                    if name == "mordent" and rng.random() < 0.4
                    else above
                )
                steps, start = (
                    [side * (at % 2) for at in range(1, room if name != "mordent" else 3)],
                    seconds,
                )
                if name == "trill" and room > 6 and rng.random() < 0.5:
                    steps[-2:] = below, 0
            notes["held"][index] = start - seconds + 0.9 * speed
            times = (start + speed * np.cumsum(np.exp(0.15 * rng.normal(size=len(steps))))).tolist()
            onset = np.nan
        added += [
            (time, 0.9 * speed, pitch + step, 0.88 * velocity, onset, -1)
            for time, step in zip(times, steps, strict=True)
        ]
    return np.concatenate([notes, np.array(added, PLAYED)])


def with_slips(notes: Notes, rng: Generator) -> Notes:
    """Some keys do not sound, and some fingers catch the next one."""
    caught = notes[rng.random(len(notes)) < rng.exponential(0.008)]
    caught["seconds"] += rng.normal(0, 0.025, len(caught))
    caught["pitch"] += rng.choice([-2, -1, 1, 2], len(caught))
    caught["velocity"] *= rng.uniform(0.3, 0.9, len(caught))
    caught["held"], caught["source"] = rng.uniform(0.02, 0.08, len(caught)), -1
    return np.concatenate([notes[rng.random(len(notes)) > rng.exponential(0.012)], caught])


def as_heard(notes: Notes, piano: bool, rng: Generator) -> Notes:
    """As an audio transcriber gives it: quick and inner notes lost, ghosts, and notes split."""
    quick = np.interp(notes["held"], (0.06, 0.14), (1, 0))
    lost = rng.uniform(0.02, 0.22 if piano else 0.06) + rng.uniform(0, 0.55) * quick
    notes = notes[(rng.random(len(notes)) > lost) | (np.arange(len(notes)) == 0)]
    notes["held"] = np.fmax(notes["held"], 0.13) * np.exp(rng.normal(0.15, 0.25, len(notes)))
    ghosts = notes[rng.random(len(notes)) < rng.uniform(0, 0.05)]
    ghosts["pitch"] += rng.choice([12, 12, 19, -12], len(ghosts))
    splits = notes[(notes["held"] > 0.3) & (rng.random(len(notes)) < rng.uniform(0, 0.15))]
    splits["seconds"] += splits["held"] * rng.uniform(0.3, 0.9, len(splits))
    splits["onset"] = np.nan
    false = np.concatenate([ghosts, splits])
    false["held"], false["source"] = rng.uniform(0.13, 0.3, len(false)), -1
    false["velocity"] *= 0.7
    notes = np.concatenate([notes, false])
    notes["seconds"] = _FRAME * np.round(notes["seconds"] / _FRAME + rng.normal(0, 0.5, len(notes)))
    notes["velocity"] += rng.normal(0, 6, len(notes))
    return notes
