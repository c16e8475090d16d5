"""What a transposing instrument reads. An interval is (steps of the staff, semitones)."""

from rhythmtx.core.score import Spelling

Interval = tuple[int, int]

_MOST_ACCIDENTALS = 6  # in a transposed signature; with more, its enharmonic twin has fewer
_OCTAVES = range(10)  # all that MusicXML has


def written_key(sharps: int, transposition: Interval) -> tuple[int, Interval]:
    """The written signature for a sounding one, and the interval from sounding to written notes."""
    steps, semitones = -transposition[0], -transposition[1]
    fifths = 7 * semitones - 12 * steps
    while fifths and abs(sharps + fifths) > _MOST_ACCIDENTALS:
        way = 1 if sharps + fifths > 0 else -1
        steps, fifths = steps + way, fifths - 12 * way
    return sharps + fifths, (steps, semitones)


def written_note(sounding: Spelling, interval: Interval) -> Spelling:
    degree, pitch = sounding.degree + interval[0], sounding.pitch + interval[1]
    written = Spelling.at(degree, pitch)
    if abs(written.alter) > 2:
        written = Spelling.at(degree + (1 if written.alter > 0 else -1), pitch)
    return written._replace(octave=min(max(written.octave, _OCTAVES[0]), _OCTAVES[-1]))


def transpose(transposition: Interval) -> str:
    steps, semitones = transposition
    octaves = int(semitones / 12)
    change = f"<octave-change>{octaves}</octave-change>" if octaves else ""
    return (
        f"<transpose><diatonic>{steps - 7 * octaves}</diatonic>"
        f"<chromatic>{semitones - 12 * octaves}</chromatic>{change}</transpose>"
    )
