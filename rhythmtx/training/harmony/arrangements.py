"""Plays a song's chords and tune as a pianist, a guitarist or a band might."""

from collections.abc import Iterable
from dataclasses import replace
from random import Random

import numpy as np

from rhythmtx.core.harmony import parse_symbol
from rhythmtx.core.metre import Metre
from rhythmtx.harmony.chords import QUALITIES, TONES
from rhythmtx.training.harmony import textures
from rhythmtx.training.harmony.songs import (
    ACCOMPANIMENT,
    NONE,
    TUNE,
    UNKNOWN,
    Chord,
    Song,
    notes_of,
    written_notes,
)
from rhythmtx.training.harmony.textures import Chart, Note


def _quality(suffix: str) -> int:
    return QUALITIES.index(parse_symbol(f"C{suffix}"))


_MAJOR, _MINOR, _POWER = map(_quality, ("", "m", "5"))
_DIATONIC = {0: "", 2: "m", 4: "m", 5: "", 7: "", 9: "m"}
_INVERTIBLE = {  # the basses that leave a chord's name in no doubt
    _quality(suffix): basses
    for suffix, basses in {
        "": (4, 4, 4, 7, 7, 2),
        "m": (3, 7),
        "7": (4, 7, 10),
        "maj7": (4, 7, 11),
        "m7": (7, 10),
        "dim": (3,),
    }.items()
}
_METRES = tuple(map(Metre.parse, ("4/4", "4/4", "4/4", "4/4", "3/4", "2/4", "6/8", "12/8", "2/2")))
_CHORDAL = (textures.held, textures.comping, textures.comping, textures.broken)
_SIDEMEN = (
    *(*_CHORDAL, textures.held, textures.strumming, textures.fifths),
    *(textures.line, textures.line, textures.line, textures.drone, textures.drone, textures.noises),
)
_COLOURS = {
    _MAJOR: tuple(map(_quality, ("sus2", "sus2", "sus4", "sus4", "6", "maj7", "7sus4"))),
    _MINOR: tuple(map(_quality, ("m7", "m7", "sus2", "sus4", "7sus4"))),
}


def progression(bars: int, rng: Random) -> Song:
    """Chords without a tune, in which the rare kinds are common."""
    metre, strange = rng.choice(_METRES), rng.choice((0.1, 0.4, 0.8))
    bar, beat = float(metre.bar), float(metre.beats[0])
    half = beat * -(-len(metre.beats) // 2)
    lengths = rng.choice(((bar,), (bar, bar, 2 * bar), (half, bar), (beat, half, bar)))
    chords, position = [], 0.0
    while position < bars * bar:
        root = rng.choice(list(_DIATONIC))
        quality = _quality(_DIATONIC[root])
        if rng.random() < strange:
            root = root if rng.random() < 0.6 else rng.randrange(12)
            quality = rng.choice([each for each in range(len(QUALITIES)) if each != _POWER])
        inverted = quality in _INVERTIBLE and rng.random() < 0.2
        bass = root + (rng.choice(_INVERTIBLE[quality]) if inverted else 0)
        chords.append(Chord(position, quality, root, bass % 12))
        length = rng.choice(lengths)
        position += min(length, bar - position % bar) if position % bar else length
    nothing = np.zeros(0, dtype=np.int64)
    return Song(written_notes(nothing, np.zeros(0), np.zeros(0), nothing), chords, metre, 110)


def arranged(song: Song, stop: float, in_band: bool, rng: Random) -> Song | None:
    """Up to position `stop`, with nothing of the song's own accompaniment. None if it is silent."""
    sung = song.notes.keep(song.notes.index == TUNE)
    chart = Chart(_pushed(_coloured(song, stop, rng), song.metre, rng), stop, song.metre)
    octave = 12 * round((rng.uniform(58, 78) - np.median(sung.pitch)) / 12) if len(sung) else 0
    legato = rng.uniform(0.7, 1.05)
    columns = (sung.start, (sung.release - sung.start) * legato, sung.pitch + octave)
    tune = list(zip(*(column.tolist() for column in columns), strict=True))
    if rng.random() < 0.25:  # an introduction, an interlude or no tune at all
        first, last = sorted(rng.uniform(-stop, 2 * stop) for _ in range(2))
        tune = [note for note in tune if not first <= note[0] < last]
    if not tune and rng.random() < 0.06:
        chords = [chord._replace(quality=_POWER, bass=chord.root) for chord in chart.chords]
        chart = Chart(chords, stop, song.metre)
        rows = _rows(textures.fifths(chart, 0, False, rng), ACCOMPANIMENT, 0)
    else:
        rows = _band(chart, tune, rng) if in_band else _soloist(chart, tune, rng)
    if not rows:
        return None
    table = np.array(rows, dtype=np.float64)
    if not in_band and rng.random() < 0.4:  # the pedal, changed with each chord
        changes = np.append(chart.starts, stop)
        table[:, 3] = changes[np.searchsorted(chart.starts, table[:, 1], side="right")]
        table[:, 3] = np.maximum(table[:, 3], table[:, 2])
    table[:, 5] += (table[:, 0] == TUNE) * rng.uniform(0, 20)
    table[:, 4] = table[:, 4].clip(12, 115)
    return replace(song, notes=notes_of(table), chords=list(chart.chords))


def _coloured(song: Song, stop: float, rng: Random) -> list[Chord]:
    """Some triads get the key's seventh. Now and then the accompaniment stops for a few bars."""
    scale, share = Chart(song.chords, stop, song.metre).scale, rng.choice((0, 0, 0.4, 0.9))
    bar = float(song.metre.bar)
    rest = bar * rng.randrange(-1, int(stop / bar)) if rng.random() < 0.15 else stop
    resumes, chords = rest + bar * rng.randint(2, 4), []
    for chord in song.chords:
        if chord.quality in (_MAJOR, _MINOR) and chord.bass == chord.root and rng.random() < share:
            leads = (chord.root + 11) % 12 in scale and (chord.root + 4) % 12 in scale
            suffix = "m7" if chord.quality == _MINOR else "maj7" if leads else "7"
            chord = chord._replace(quality=_quality(suffix))
        silent = rest <= chord.start < resumes or chord.quality == UNKNOWN
        chords.append(Chord(chord.start, NONE) if silent else chord)
    return chords


def _pushed(chords: list[Chord], metre: Metre, rng: Random) -> list[Chord]:
    """Some changes come an eighth early."""
    share = rng.choice((0, 0, 0, 0, 0.2, 0.5)) * (metre == Metre(4, 4))
    pushed = chords[:1]
    for chord in chords[1:]:
        early = not chord.start % 2 and chord.start - pushed[-1].start > 1 and rng.random() < share
        pushed.append(chord._replace(start=chord.start - 0.5 * early))
    return pushed


def _rows(notes: Iterable[Note], role: int, part: int, bass: bool = False) -> list[list[float]]:
    """As `notes_of` takes them."""
    return [
        [role, start, start + length, start + length, pitch, 75, part, bass]
        for start, length, pitch in notes
        if length > 0
    ]


def _soloist(chart: Chart, tune: list[Note], rng: Random) -> list[list[float]]:
    middle = sorted(note[2] for note in tune)[len(tune) // 2] if tune else 78
    style, notes = rng.random(), list[Note]()
    if middle < 68 and rng.random() < 0.4:  # the tune in the tenor, under the right hand's chords
        notes += textures.bass_line(chart, rng.randint(28, 36), rng)
        notes += rng.choice(_CHORDAL)(chart, middle + rng.randint(3, 12), True, rng)
        return _rows(tune, TUNE, 0) + _rows(notes, ACCOMPANIMENT, 0)
    if style < (0.03 if tune else 0.25):
        notes += textures.strumming(chart, 0, False, rng)
    elif style < 0.4:  # the left hand has it all
        notes += rng.choice(_CHORDAL)(chart, min(rng.randint(42, 56), middle - 20), False, rng)
    elif style < 0.55 and tune:  # like a hymn
        notes += textures.under_the_tune(chart, tune, rng)
        for lowest in rng.sample((34, 44, 50), rng.randrange(3)):  # voices that move more
            notes += (n for n in textures.line(chart, lowest, True, rng) if n[2] < middle - 4)
        for start, length, _ in tune:
            if (chord := chart.at(start)).quality >= 0 and not start % chart.beat:
                bass = 41 + (chord.bass - 41) % 12
                tenor = 52 + (chord.root + rng.choice(TONES[chord.quality]) - 52) % 12
                notes += [(start, length, bass), (start, length, tenor)]
    else:
        bass_notes = list(textures.bass_line(chart, rng.randint(31, 43), rng))
        notes += bass_notes
        if rng.random() < 0.2:
            notes += [(start, length, pitch + 12) for start, length, pitch in bass_notes]
        lowest = rng.randint(48, 62) if rng.random() < 0.25 or not tune else max(middle - 19, 47)
        notes += rng.choice(_CHORDAL)(chart, lowest, True, rng)
    if style < 0.4 or style > 0.8:
        if rng.random() < 0.3:
            notes += textures.under_the_tune(chart, tune, rng)
        if rng.random() < 0.1:
            notes += [(start, length, pitch - 12) for start, length, pitch in tune]
    return _rows(tune, TUNE, 0) + _rows(notes, ACCOMPANIMENT, 0)


def _band(chart: Chart, tune: list[Note], rng: Random) -> list[list[float]]:
    """The leader has the whole chord, but in a rock band may play only its root and fifth."""
    leader = rng.choice((*_CHORDAL, textures.strumming))
    if tune and rng.random() < 0.12:
        leader = textures.fifths
    notes = leader(_varied(chart, 0.3, rng), rng.randint(48, 62), True, rng)
    rows = _rows(tune, TUNE, 0) + _rows(notes, ACCOMPANIMENT, 2) + _sidemen(chart, rng)
    for _ in range(rng.choice((0, 0, 1, 3))):  # the band breaks for the end of a bar
        resumes = chart.bar * rng.randrange(1, int(chart.stop / chart.bar) + 2)
        breaks = resumes - chart.beat * rng.randint(1, 3)
        rows = [row for row in rows if row[0] == TUNE or not breaks <= row[1] < resumes]
    return rows


def backed(song: Song, stop: float, rng: Random) -> Song:
    """A band joins the song's own accompaniment."""
    rows = _sidemen(Chart(song.chords, stop, song.metre), rng)
    own = np.column_stack(list(vars(song.notes).values()))
    return replace(song, notes=notes_of(np.vstack([own, *rows])))


def _sidemen(chart: Chart, rng: Random) -> list[list[float]]:
    """A bassist, and others who may come and go, play less or more, or come early."""
    bass = textures.bass_line(chart, rng.randint(26, 36), rng)
    rows = _rows(bass, ACCOMPANIMENT, 3, rng.random() < 0.85) if rng.random() < 0.95 else []
    for part in range(4, 4 + rng.choice((0, 0, 1, 2, 3, 4, 5, 7))):
        texture, own = rng.choice(_SIDEMEN), _varied(chart, 0.6, rng)
        if rng.random() < 0.25:
            chords = [chord._replace(quality=_triad(chord.quality)) for chord in own.chords]
            own = Chart(_pushed(chords, chart.metre, rng), chart.stop, chart.metre)
        if texture is textures.noises:  # they go on where the harmony stops
            own = Chart([Chord(0.0, _MAJOR)], chart.stop, chart.metre)
        notes = texture(own, rng.randint(50, 70), True, rng)
        first, last = rng.uniform(-2, 1) * chart.stop, rng.uniform(0.3, 3) * chart.stop
        role = UNKNOWN if texture is textures.line else ACCOMPANIMENT
        rows += _rows((note for note in notes if first <= note[0] < last), role, part)
    return rows


def _varied(chart: Chart, chance: float, rng: Random) -> Chart:
    """As one player of a band colours plain chords, mostly in passing: no symbol is needed."""
    if rng.random() > chance:
        return chart
    chords, share = [], rng.uniform(0.1, 0.6)
    for chord, stop in zip(chart.chords, [*chart.starts[1:], chart.stop], strict=True):
        chords.append(chord)
        if chord.quality in _COLOURS and rng.random() < share:
            other = chord._replace(quality=rng.choice(_COLOURS[chord.quality]))
            if set(textures.classes(other)) <= chart.scale:
                turn = chord.start + chart.beat * rng.randint(1, 3)
                if turn < stop:
                    pair = rng.sample((chord, other), 2)
                    chords[-1:] = [pair[0], pair[1]._replace(start=turn)]
                elif chance > 0.5:
                    chords[-1] = other
    return Chart(chords, chart.stop, chart.metre)


def _triad(quality: int) -> int:
    return quality if quality < 0 else TONES.index(TONES[quality][:3])
