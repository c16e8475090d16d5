"""Builds takes for the notation tests, and reads MusicXML back without any of our code."""

import xml.etree.ElementTree as ET
from fractions import Fraction
from math import lcm
from typing import NamedTuple

import numpy as np

from rhythmtx.core.constraints import UNCONSTRAINED
from rhythmtx.core.metre import Metre
from rhythmtx.core.performance import Instrument, Performance
from rhythmtx.core.rhythm import Reading, Rhythm
from rhythmtx.core.settings import Settings
from rhythmtx.core.timeline import TempoMap
from rhythmtx.notation import notate
from rhythmtx.ornaments import settle
from rhythmtx.writers.musicxml import musicxml_bytes

QUARTER = 0.6  # seconds
VALUES = ["breve", "whole", "half", "quarter", "eighth", "16th", "32nd", "64th", "128th"]
VALUES += ["256th", "512th", "1024th"]


class Key(NamedTuple):
    """A played note. Times are in quarters, but `early` is in seconds."""

    position: Fraction
    held: float
    pitch: int
    early: float = 0.0
    part: int = 0
    velocity: int = 72


def line(text, touch=0.92, pitches=(60, 62, 64, 67, 65), start=0):
    """Keys for values such as "1 1/2 -1/2", where a negative one is a rest."""
    keys, position = [], Fraction(start)
    for value in map(Fraction, text.split()):
        if value > 0:
            keys.append(Key(position, touch * value, pitches[len(keys) % len(pitches)]))
        position += abs(value)
    return keys


def quickly(pitches, start, length, step=Fraction(1, 8)):
    """Keys `step` apart from `start`, the last held until `length` has passed."""
    keys = [Key(start + at * step, float(step), pitch) for at, pitch in enumerate(pitches)]
    return [*keys[:-1], keys[-1]._replace(held=0.97 * float(length - step * (len(keys) - 1)))]


def take(keys, metre="4/4", exact=False, swing=False, origin=1.0, **fields):
    """(performance, rhythm). `metre` may also be {position: metre}."""
    keys = sorted(keys, key=lambda key: (QUARTER * key.position - key.early, key.pitch))
    changes = metre if isinstance(metre, dict) else {0: metre}
    metres = tuple((Fraction(at), Metre.parse(text)) for at, text in changes.items())
    onsets = np.array([origin + QUARTER * key.position - key.early for key in keys])
    fields.setdefault("instruments", (Instrument(),))
    performance = Performance(
        onsets=onsets,
        offsets=onsets + QUARTER * np.array([float(key.held) for key in keys]),
        pitches=np.array([key.pitch for key in keys]),
        velocities=np.array([key.velocity for key in keys]),
        parts=np.array([key.part for key in keys]),
        **fields,
    )
    resolution = lcm(*(Fraction(key.position).denominator for key in keys))
    rhythm = Rhythm(
        ticks=np.array([int(key.position * resolution) for key in keys]),
        resolution=resolution,
        metres=metres,
        tempo_map=TempoMap.steady(60 / QUARTER, origin),
        confidence=np.ones(len(keys)),
        reading=Reading(True, 60 / QUARTER, metres[0][1], Fraction(0), swing),
        exact=exact,
    )
    return performance, rhythm


def score_of(performance, rhythm, settings=None, constraints=UNCONSTRAINED, **options):
    """With its ornaments settled first."""
    settings = settings or Settings()
    rhythm = settle(performance, rhythm, settings, constraints)
    return notate(performance, rhythm, settings, constraints, **options)


def page(keys, metre="4/4", settings=None, **options):
    """The MusicXML of these keys, parsed."""
    score = score_of(*take(keys, metre, **options), settings)
    return ET.fromstring(musicxml_bytes(score))


def symbols(root, voice="1"):
    """One voice in short: `4.` a dotted quarter, `8r` a rest, `~` a tie, `[ ]` a tuplet."""
    bars = []
    for measure in root.find("part").iter("measure"):
        words = []
        for note in measure.iter("note"):
            if note.findtext("voice") != voice or note.find("chord") is not None:
                continue
            kind = note.findtext("type")
            marks = {
                "rest": "r",
                "grace": "g",
                "notations/articulations/staccato": "'",
                "tie[@type='start']": "~",
                "notations/tuplet[@type='stop']": "]",
            }
            words.append(
                "[" * len(note.findall("notations/tuplet[@type='start']"))
                + (str(Fraction(2 ** VALUES.index(kind), 2)) if kind else "bar")
                + "." * len(note.findall("dot"))
                + "".join(mark for path, mark in marks.items() if note.find(path) is not None)
            )
        bars.append(" ".join(words))
    return " | ".join(bars)


def placed(root, path):
    """(bar, quarters into it, element) for each match of `path` in a note or direction."""
    found = []
    for part in root.findall("part"):
        divisions = int(part.findtext("measure/attributes/divisions"))
        for measure in part:
            now = 0
            for item in measure:
                step = int(item.findtext("duration") or 0) * (item.find("chord") is None)
                place = Fraction(now, divisions)
                found += [(int(measure.get("number")), place, each) for each in item.iterfind(path)]
                now += -step if item.tag == "backup" else step
    return sorted(found, key=lambda each: each[:2])


def pitch_of(note):
    semitone = "C D EF G A B".index(note.findtext("pitch/step"))
    octave = int(note.findtext("pitch/octave"))
    return 12 * (octave + 1) + semitone + int(note.findtext("pitch/alter") or 0)


def read_back(root):
    """Sorted (start, length, pitch) with ties merged, from the start of the first bar.

    Asserts on the way that voices fill their bars, that values match durations, and that every
    tie, beam and tuplet that opens also closes.
    """
    notes = []
    for part in root.findall("part"):
        divisions = int(part.findtext("measure/attributes/divisions"))
        start, tied = Fraction(0), {}
        for measure in part.findall("measure"):
            if (time := measure.find("attributes/time")) is not None:
                full = Fraction(4 * int(time.findtext("beats")), int(time.findtext("beat-type")))
            voices = {}
            for note in measure.findall("note"):
                voices.setdefault(note.findtext("voice"), []).append(note)
            lengths = {_read_voice(each, divisions, start, tied, notes) for each in voices.values()}
            (length,) = lengths
            assert length == full or (measure.get("implicit") == "yes" and length < full)
            start += length
        assert not tied
    return sorted(map(tuple, notes))


def _read_voice(elements, divisions, start, tied, notes):
    now, in_tuplet, beams = start, None, set()
    for note in elements:
        length = Fraction(int(note.findtext("duration") or 0), divisions)
        if note.find("chord") is None:
            onset, now = now, now + length
            if length:
                in_tuplet = _check_value(note, length, in_tuplet)
                _check_beams(note, beams)
        if note.find("pitch") is None:
            continue
        key = note.findtext("voice"), pitch_of(note)
        if note.find("tie[@type='stop']") is not None:
            written = tied.pop(key)
            assert written[0] + written[1] == onset
            written[1] += length
        else:
            notes.append(written := [onset, length, key[1]])
        if note.find("tie[@type='start']") is not None:
            tied[key] = written
    assert in_tuplet is None
    assert not beams
    return now - start


def _check_value(note, length, in_tuplet):
    """The written length of the open tuplet so far, or None outside one."""
    if note.find("rest[@measure='yes']") is not None:
        return in_tuplet
    written = Fraction(8, 2 ** VALUES.index(note.findtext("type")))
    written *= 2 - Fraction(1, 2 ** len(note.findall("dot")))
    if note.findtext("time-modification/actual-notes") == "2":  # half of a two-note tremolo
        assert written == 2 * length
        return in_tuplet
    actual = int(note.findtext("time-modification/actual-notes") or 1)
    assert written * int(note.findtext("time-modification/normal-notes") or 1) == length * actual
    if note.find("notations/tuplet[@type='start']") is not None:
        assert in_tuplet is None
        in_tuplet = 0
    assert (in_tuplet is not None) == (actual > 1)
    if note.find("notations/tuplet[@type='stop']") is not None:
        unit = note.findtext("time-modification/normal-type") or note.findtext("type")
        assert in_tuplet + written == actual * Fraction(8, 2 ** VALUES.index(unit))
        return None
    return None if in_tuplet is None else in_tuplet + written


def _check_beams(note, open_beams):
    marks = {beam.get("number"): beam.text for beam in note.findall("beam")}
    assert open_beams == {level for level, word in marks.items() if word in ("continue", "end")}
    open_beams.clear()
    open_beams.update(level for level, word in marks.items() if word in ("begin", "continue"))
