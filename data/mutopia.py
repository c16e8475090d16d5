"""Turns a LilyPond file into note lists, one for each of its scores. It needs LilyPond 2.24.

Times are quarters, repeats are played out, ties are merged, and staff 1 is the highest.
"""

import shutil
import subprocess
from collections import defaultdict
from fractions import Fraction
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from rhythmtx.core.errors import InputError
from rhythmtx.core.metre import Metre

SETTINGS = Path(__file__).with_name("listing.ly")
SOURCE_SUFFIXES = (".ly", ".ily", ".lyi", ".inc")
LONGEST_SECONDS = 300


class Note(NamedTuple):
    onset: Fraction
    length: Fraction
    place: Fraction  # in its bar
    pitch: int
    name: str  # its letter
    metre: str
    staff: int


def require_lilypond() -> None:
    if not (shutil.which("lilypond") and shutil.which("convert-ly")):
        raise InputError("mutopia", "converting it needs LilyPond 2.24; install that and try again")


def note_lists(source: Path) -> list[bytes]:
    """Tables, in the order of the scores. The files beside `source` are updated in place."""
    folder = source.parent
    listed = folder / "notes.txt"
    listed.unlink(missing_ok=True)
    siblings = [path.name for path in folder.iterdir() if path.suffix in SOURCE_SUFFIXES]
    for command in (
        ["convert-ly", "--edit", "--", *siblings],
        ["lilypond", f"-dinclude-settings={SETTINGS.resolve()}", f"./{source.name}"],
    ):
        try:  # both fail over faults of layout in old files, and still do what we need
            subprocess.run(command, cwd=folder, capture_output=True, timeout=LONGEST_SECONDS)
        except subprocess.TimeoutExpired:
            return []
    scores = listed.read_text(encoding="utf-8").split("score")[1:] if listed.exists() else []
    # Many files give each score twice, to print it and to play it.
    return list(dict.fromkeys(_table(notes) for notes in map(_notes, scores) if notes))


def _notes(listing: str) -> list[Note]:
    lines = [line.split() for line in listing.strip().splitlines()]
    tied_chords = {tuple(line[1:]) for line in lines if line[0] == "tie"}
    notes: list[Note] = []
    tied: dict[tuple[str, int, Fraction], int] = {}  # by voice, pitch and the moment of its end
    for line in (line for line in lines if line[0] == "note"):
        _, staff, voice, moment, length, place, key, letter, metre, ties = line
        onset, quarters, pitch = 4 * Fraction(moment), 4 * Fraction(length), int(key)
        index = tied.pop((voice, pitch, onset), len(notes))
        if index < len(notes):
            notes[index] = notes[index]._replace(length=notes[index].length + quarters)
        else:
            name = "CDEFGAB"[int(letter)]
            in_bar = 4 * Fraction(place) % Metre.parse(metre).bar
            notes.append(Note(onset, quarters, in_bar, pitch, name, metre, int(staff)))
        if int(ties) or (voice, moment) in tied_chords:
            tied[voice, pitch, onset + quarters] = index
    return notes


def _table(notes: list[Note]) -> bytes:
    pitches = defaultdict(list)
    for note in notes:
        pitches[note.staff].append(note.pitch)
    staves = sorted(pitches, key=lambda staff: -fmean(pitches[staff]))
    rows = [note._replace(staff=staves.index(note.staff) + 1) for note in notes]
    rows.sort(key=lambda note: (note.onset, note.pitch))
    return "".join("\t".join(map(str, row)) + "\n" for row in (Note._fields, *rows)).encode()
