"""The training songs: their notes, which of them are the tune, and their chords."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from rhythmtx.core.arrays import Floats, Ints
from rhythmtx.core.errors import InputError
from rhythmtx.core.harmony import KINDS, ChordSymbol, Degree
from rhythmtx.core.metre import Metre
from rhythmtx.core.performance import Performance
from rhythmtx.core.score import Spelling
from rhythmtx.core.written import WrittenPiece
from rhythmtx.harmony.chords import TONES
from rhythmtx.harmony.notes import Notes, dampings
from rhythmtx.readers.midi import parse_midi
from rhythmtx.readers.score_xml import parse_xml, xml_text

NONE, UNKNOWN = -1, -2  # as a chord's quality; UNKNOWN also as a note's role
ACCOMPANIMENT, TUNE = 0, 1

_MATCHED = 0.9  # of a song's notes must be where POP909-CL has them


class Chord(NamedTuple):
    """It lasts until the next one."""

    start: float  # quarters
    quality: int  # an index into QUALITIES, NONE or UNKNOWN
    root: int = 0  # a pitch class, as the bass is
    bass: int = 0


@dataclass(frozen=True, eq=False)
class Song:
    """Position 0 is a downbeat. `notes.index` holds each note's role."""

    notes: Notes
    chords: list[Chord]
    metre: Metre
    tempo: float  # quarters a minute


def notes_of(rows: Floats) -> Notes:
    """From rows of role, start, release, end, pitch, velocity, part, and whether by a bassist."""
    role, pitch, velocity, part = rows.T[[0, 4, 5, 6]].astype(np.int64)
    start, release, end = rows.T[1:4]
    return Notes(
        role, start.round(6), release, end, pitch, velocity, part, rows[:, 7] > 0
    ).ordered()


def written_notes(roles: Ints, start: Floats, length: Floats, pitch: Ints) -> Notes:
    end, zeros = start + length, np.zeros(len(start))
    return notes_of(np.column_stack([roles, start, end, end, pitch, zeros + 80, zeros, zeros]))


def read_pop909(scores: Path) -> Iterator[Song]:
    """POP909's notes under POP909-CL's chords. The parts are the melody, the bridge and the piano.

    The bridge is a tune of sorts, so its role is unknown.
    """
    for path in sorted((scores / "pop909-cl").glob("*.mid")):
        original = scores / "pop909" / path.stem / path.name
        played, corrected = (parse_midi(each.read_bytes(), str(each)) for each in (original, path))
        is_chord = corrected.tracks == corrected.tracks.max()
        if is_chord.all():
            continue
        theirs = _quarters(corrected, corrected.onsets)
        start = _quarters(played, played.onsets)
        common = min(len(start), int((~is_chord).sum()))
        shifts = theirs[~is_chord][:common] - start[:common]
        shift = float(np.median(shifts))
        if played.tracks.max() > 3 or np.mean(abs(shifts - shift) < 0.1) < _MATCHED:
            continue
        chords = _block_chords(corrected.keep(is_chord))
        beats, downbeat = _bars(np.array([chord.start for chord in chords]))
        shift -= downbeat
        part = played.tracks - 1
        columns = [
            np.array([TUNE, UNKNOWN, ACCOMPANIMENT])[part],
            snapped := _snapped(start + shift),
            *(
                snapped + np.fmax(_quarters(played, seconds) - start, 0.1)
                for seconds in (played.offsets, dampings(played))
            ),
            played.pitches,
            played.velocities,
            part,
            np.zeros(len(part)),
        ]
        chords = [chord._replace(start=round(2 * (chord.start - downbeat)) / 2) for chord in chords]
        tempo = 60 * np.ptp(start) / np.ptp(played.onsets)
        yield Song(notes_of(np.column_stack(columns)), chords, Metre(beats, 4), float(tempo))


def _quarters(played: Performance, seconds: Floats) -> Floats:
    assert played.click
    return played.click.tempo_map.to_quarters(seconds)


def _block_chords(played: Performance) -> list[Chord]:
    starts = _quarters(played, played.onsets)
    ends = np.fmax(_quarters(played, played.offsets), starts + 0.5)
    chords = [Chord(0.0, NONE)]
    for start in np.unique(starts).tolist():
        if start - chords[-1].start < 0.2:
            chords.pop()
        pitches = played.pitches[starts == start].tolist()
        classes = {pitch % 12 for pitch in pitches}
        named = (
            Chord(start, quality, pitch % 12, pitches[0] % 12)
            for pitch in pitches  # from the bass, so that C E G A is a sixth chord
            for quality, tones in enumerate(TONES)
            if len(tones) > 2 and {(pitch + tone) % 12 for tone in tones} == classes
        )
        chords += [next(named, Chord(start, UNKNOWN)), Chord(ends[starts == start].max(), NONE)]
    return chords


def _bars(changes: Floats) -> tuple[int, float]:
    """The beats of a bar, and a downbeat before position 0: most chords change on one."""
    phase = float(np.angle(np.exp(2j * np.pi * changes).sum()) / (2 * np.pi))
    counts = {n: np.bincount(np.rint(changes - phase).astype(int) % n) for n in (3, 4)}
    beats = 3 if counts[3].max() > 0.7 * len(changes) else 4
    return beats, phase + int(counts[beats].argmax()) - 2 * beats


def _snapped(quarters: Floats) -> Floats:
    fine, plain = np.round(quarters * 24) / 24, np.round(quarters * 4) / 4
    exact = (abs(quarters - fine) < 0.015) & (abs(fine - plain) > 0.07)
    return np.where(exact, fine, plain)


def read_openewld(scores: Path) -> Iterator[Song]:
    """Tunes under their symbols, without repeats."""
    for path in sorted((scores / "openewld").glob("*.mxl")):
        try:
            song = _lead_sheet(parse_xml(xml_text(path.read_bytes(), str(path)), str(path)))
        except (InputError, ValueError):
            continue
        if song:
            yield song


def _lead_sheet(root: Element) -> Song | None:
    """Only those of one voice in one metre."""
    metres = {(time.findtext("beats"), time.findtext("beat-type")) for time in root.iter("time")}
    if len(metres) != 1 or root.find(".//backup") is not None or len(root.findall("part")) > 1:
        return None
    metre = Metre.parse("/".join(map(str, metres.pop())))
    divisions = int(root.findtext(".//divisions", "1"))
    tune: list[list[float]] = []
    chords, downbeat = [Chord(0.0, NONE)], Fraction(0)
    for measure in root.iter("measure"):
        timed = [e for e in measure if e.tag in ("note", "forward") and e.find("chord") is None]
        lengths = {e: Fraction(int(e.findtext("duration", "0")), divisions) for e in timed}
        position = downbeat or max(metre.bar - sum(lengths.values(), Fraction(0)), Fraction(0))
        for element in measure:
            if element.tag == "harmony":
                offset = float(element.findtext("offset", "0")) / divisions
                chords.append(_harmony(element, float(position) + offset))
            elif length := lengths.get(element):
                if element.find("tie[@type='stop']") is not None and tune:
                    tune[-1][1] += float(length)
                elif (name := element.find("pitch")) is not None:
                    tune.append([float(position), float(length), _pitch(name, "")])
                position += length
        downbeat += metre.bar
    if len(chords) < 8 or len(tune) < 32:
        return None
    start, lasts, pitch = np.array(tune).T
    notes = written_notes(np.full(len(tune), TUNE), start, lasts, pitch)
    return Song(
        notes,
        sorted(chords, key=lambda c: c.start),
        metre,
        120.0 * (8 / metre.denominator / 2) ** 0.5,
    )


def _pitch(name: Element, prefix: str) -> int:
    step, alter = name.findtext(f"{prefix}step", "C"), name.findtext(f"{prefix}alter", "0")
    return Spelling(step, int(float(alter)), int(name.findtext("octave", "4"))).pitch


def _harmony(element: Element, start: float) -> Chord:
    """Ninths and the like count as sevenths."""
    kind, name, bass = element.findtext("kind", ""), element.find("root"), element.find("bass")
    if name is None or kind not in KINDS:
        return Chord(start, NONE if kind == "none" else UNKNOWN)
    added = []
    for degree in element.iterfind("degree"):
        step, alter = (int(degree.findtext(f"degree-{x}", "0")) for x in ("value", "alter"))
        added.append(Degree(step, alter - (step == 7)))
    tones = ChordSymbol(0, kind, added=tuple(added)).tones
    semitones = sorted(7 * tone.fifths % 12 for tone in tones if tone.step < 8)
    quality = next((q for q, own in enumerate(TONES) if sorted(own) == semitones), UNKNOWN)
    root = _pitch(name, "root-") % 12
    return Chord(start, quality, root, root if bass is None else _pitch(bass, "bass-") % 12)


def from_score(piece: WrittenPiece) -> Song:
    """A song, hymn or solo, whose tune is taken to be the top of its top voice. It has no chords.

    While that voice rests for long, another may or may not have the tune.
    """
    start, length, pitch, staff, voice = np.array([n[:5] for n in piece.notes], dtype=float).T
    top = np.flatnonzero((staff == staff.min()) & (voice == 0))
    is_tune = np.zeros(len(start), dtype=np.bool_)
    is_tune[top] = np.diff(start[top], append=np.inf) > 0
    latest_end = np.maximum.accumulate(np.where(is_tune, start + length, -np.inf))
    roles = np.where(is_tune, TUNE, np.where(start - latest_end > 2, UNKNOWN, ACCOMPANIMENT))
    end, zeros = start + np.maximum(length, 0.1), np.zeros(len(start))
    columns = [roles, start, end, end, pitch, zeros + 80, staff > staff.min(), zeros]
    chords = [Chord(0.0, UNKNOWN)]
    return Song(notes_of(np.column_stack(columns)), chords, piece.bars[0].metre, piece.tempo or 90)
