"""Writes a score as MusicXML 4.0, plain or compressed."""

import io
import math
import zipfile
from collections.abc import Iterator
from fractions import Fraction
from xml.etree.ElementTree import Element, tostring

from pretty_midi.constants import DRUM_MAP

from rhythmtx.core.metre import Metre
from rhythmtx.core.score import Clef, Part, Score
from rhythmtx.files.text import one_line
from rhythmtx.writers.midi import assign_channels
from rhythmtx.writers.musicxml_notes import NoteWriter, drum_id, node, value_name

_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'
_DOCTYPE = (
    '<!DOCTYPE score-partwise PUBLIC "-//Recordare//DTD MusicXML 4.0 Partwise//EN" '
    '"http://www.musicxml.org/dtds/partwise.dtd">\n'
)
_FIRST_DRUM = 35  # the pitch of General MIDI's first named drum


def musicxml_bytes(score: Score, mark_doubtful: bool = False) -> bytes:
    """The score as a MusicXML document. `mark_doubtful` colours the notes worth checking."""
    writers = [NoteWriter(score, at, mark_doubtful) for at in range(len(score.parts))]
    channels = assign_channels(score)
    root = _lines(
        "score-partwise",
        node("work", node("work-title", one_line(score.title))),
        node("identification", node("encoding", node("software", "rhythmtx"), *_supports())),
        _lines("part-list", *map(_score_part, writers, channels)),
        *(_lines("part", *_measures(writer), id=f"P{writer.part + 1}") for writer in writers),
        version="4.0",
    )
    return f"{_DECLARATION}{_DOCTYPE}{tostring(root, encoding='unicode')}\n".encode()


def mxl_bytes(score: Score) -> bytes:
    """The score as compressed MusicXML."""
    rootfile = node(
        "rootfile", full_path="score.musicxml", media_type="application/vnd.recordare.musicxml+xml"
    )
    container = tostring(node("container", node("rootfiles", rootfile)), encoding="unicode")
    members = (
        ("mimetype", b"application/vnd.recordare.musicxml", zipfile.ZIP_STORED),
        ("META-INF/container.xml", (_DECLARATION + container).encode(), zipfile.ZIP_DEFLATED),
        ("score.musicxml", musicxml_bytes(score), zipfile.ZIP_DEFLATED),
    )
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, content, compression in members:
            archive.writestr(zipfile.ZipInfo(name), content, compression)  # a fixed date
    return file.getvalue()


def _lines(tag: str, *children: Element, **attributes: str) -> Element:
    """An element with a line for each child."""
    for child in children:
        child.tail = "\n"
    return node(tag, "\n", *children, **attributes)


def _supports() -> list[Element]:
    return [node("supports", element=name, type="yes") for name in ("accidental", "beam")]


def _score_part(writer: NoteWriter, channel: int) -> Element:
    instrument = writer.score.parts[writer.part].instrument
    name = one_line(instrument.name)
    sounds = {
        drum_id(writer.part, pitch): (_drum_name(pitch), node("midi-unpitched", pitch + 1))
        for pitch in writer.drums
    } or {f"P{writer.part + 1}-I1": (name, node("midi-program", instrument.program + 1))}
    alone = {"print_object": "no"} if len(writer.score.parts) == 1 else {}
    return _lines(
        "score-part",
        node("part-name", name, **alone),
        *(
            node("score-instrument", node("instrument-name", label), id=identity)
            for identity, (label, _) in sounds.items()
        ),
        *(
            node("midi-instrument", node("midi-channel", channel + 1), sound, id=identity)
            for identity, (_, sound) in sounds.items()
        ),
        id=f"P{writer.part + 1}",
    )


def _drum_name(pitch: int) -> str:
    named = 0 <= pitch - _FIRST_DRUM < len(DRUM_MAP)
    return str(DRUM_MAP[pitch - _FIRST_DRUM]) if named else f"Percussion {pitch}"


def _measures(writer: NoteWriter) -> Iterator[Element]:
    score = writer.score
    part = score.parts[writer.part]
    for at, (bar, voices) in enumerate(zip(score.bars, part.voices, strict=True)):
        content = []
        if changes := list(_attributes(score, part, at, one_drum=len(writer.drums) == 1)):
            content.append(node("attributes", *changes))
        if writer.part == 0 and at in score.tempos:
            content.append(_tempo(score.tempos[at], bar.metre, score.swing and at == 0))
        for voice in voices:
            if voice is not voices[0]:
                content.append(node("backup", node("duration", bar.stop - bar.start)))
            content += writer.voice(voice, voices)
        if at == len(score.bars) - 1:
            content.append(node("barline", node("bar-style", "light-heavy"), location="right"))
        pickup = {} if bar.number else {"implicit": "yes"}
        yield _lines("measure", *content, number=str(bar.number), **pickup)


def _attributes(score: Score, part: Part, at: int, one_drum: bool) -> Iterator[Element]:
    """What the first bar must state, or what a later one changes."""
    key, metre = score.keys[at], score.bars[at].metre
    if not at:
        yield node("divisions", score.resolution)
    if not part.instrument.drums and (not at or key.sharps != score.keys[at - 1].sharps):
        yield node(
            "key", node("fifths", key.sharps), node("mode", "minor" if key.minor else "major")
        )
    if not at or metre != score.bars[at - 1].metre:
        yield node("time", node("beats", metre.numerator), node("beat-type", metre.denominator))
    if not at and len(part.clefs) > 1:
        yield node("staves", len(part.clefs))
    for staff, clefs in enumerate(part.clefs, 1):
        if not at or clefs[at] != clefs[at - 1]:
            yield _clef(clefs[at], staff)
    if not at and one_drum:
        yield node("staff-details", node("staff-lines", 1))


def _clef(clef: Clef, staff: int) -> Element:
    sign, line, octaves = clef.value
    shift = [node("clef-octave-change", octaves)] if octaves else []
    return node("clef", node("sign", sign), node("line", line), *shift, number=str(staff))


def _tempo(quarters_a_minute: float, metre: Metre, swing: bool) -> Element:
    """A metronome mark that counts the metre's own beat."""
    beat = min(metre.beats[0], Fraction(4))
    dotted = beat.numerator == 3
    flags = -round(math.log2(beat / 1.5 if dotted else beat))
    metronome = node(
        "metronome",
        node("beat-unit", value_name(flags)),
        *[node("beat-unit-dot")] * dotted,
        node("per-minute", max(round(quarters_a_minute / beat), 1)),
    )
    marks = [node("words", "Swing ", font_weight="bold")] * swing + [metronome]
    return node(
        "direction",
        *(node("direction-type", mark) for mark in marks),
        node("sound", tempo=f"{quarters_a_minute:.2f}"),
        placement="above",
    )
