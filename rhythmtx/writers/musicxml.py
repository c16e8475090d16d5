"""Writes a score as MusicXML 4.0, plain or compressed.

The text is put together from strings, which is several times faster than building a tree. Empty
elements have no space before their slash, because MUSTER misreads `<chord />`.
"""

import io
import zipfile
from collections.abc import Iterator

from pretty_midi.constants import DRUM_MAP

from rhythmtx.core.score import Score
from rhythmtx.writers.midi import assign_channels
from rhythmtx.writers.musicxml_bars import measures
from rhythmtx.writers.musicxml_directions import as_text
from rhythmtx.writers.musicxml_notes import NoteWriter, drum_id

_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'
_DOCTYPE = (
    '<!DOCTYPE score-partwise PUBLIC "-//Recordare//DTD MusicXML 4.0 Partwise//EN" '
    '"http://www.musicxml.org/dtds/partwise.dtd">\n'
)
_IDENTIFICATION = (
    "<identification><encoding><software>rhythmtx</software>"
    '<supports element="accidental" type="yes"/><supports element="beam" type="yes"/>'
    "</encoding></identification>"
)
_CONTAINER = (
    '<container><rootfiles><rootfile full-path="score.musicxml" '
    'media-type="application/vnd.recordare.musicxml+xml"/></rootfiles></container>'
)
_FIRST_DRUM = 35  # the pitch of General MIDI's first named drum
_HI_HATS = {21: 44, 22: 42, 23: 46, 26: 46}  # General MIDI's sounds for electronic kits' own keys
_COMMON_DRUMS = {*range(35, 39), *range(40, 51)}  # music21 warns unless the first is one it knows


def musicxml_bytes(score: Score, mark_doubtful: bool = False) -> bytes:
    """The score as a MusicXML document.

    `mark_doubtful` colours the notes worth checking, and gives every notehead an id that begins
    with `n`, the note's index in the performance, and a hyphen.
    """
    writers = [NoteWriter(score, at, mark_doubtful) for at in range(len(score.parts))]
    lines = [
        f'{_DECLARATION}{_DOCTYPE}<score-partwise version="4.0">',
        f"<work><work-title>{as_text(score.title)}</work-title></work>",
        _IDENTIFICATION,
        "<part-list>",
    ]
    for writer, channel in zip(writers, assign_channels(score), strict=True):
        lines += _score_part(writer, channel)
    lines.append("</part-list>")
    for writer in writers:
        lines += [f'<part id="P{writer.part + 1}">', *measures(writer), "</part>"]
    lines.append("</score-partwise>\n")
    return "\n".join(lines).encode()


def mxl_bytes(score: Score) -> bytes:
    """The score as compressed MusicXML."""
    members = (
        ("mimetype", b"application/vnd.recordare.musicxml", zipfile.ZIP_STORED),
        ("META-INF/container.xml", (_DECLARATION + _CONTAINER).encode(), zipfile.ZIP_DEFLATED),
        ("score.musicxml", musicxml_bytes(score), zipfile.ZIP_DEFLATED),
    )
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, content, compression in members:
            archive.writestr(zipfile.ZipInfo(name), content, compression)  # a fixed date
    return file.getvalue()


def _score_part(writer: NoteWriter, channel: int) -> Iterator[str]:
    instrument = writer.score.parts[writer.part].instrument
    name = as_text(instrument.name)
    drums = [(pitch, _HI_HATS.get(pitch, pitch)) for pitch in writer.drums]
    drums.sort(key=lambda drum: drum[1] not in _COMMON_DRUMS)
    sounds = {
        drum_id(writer.part, pitch): (_drum_name(sound), "midi-unpitched", sound + 1)
        for pitch, sound in drums
    } or {writer.instrument: (name, "midi-program", instrument.program + 1)}
    alone = ' print-object="no"' if len(writer.score.parts) == 1 else ""
    yield f'<score-part id="P{writer.part + 1}">'
    yield f"<part-name{alone}>{name}</part-name>"
    for identity, (label, _, _) in sounds.items():
        yield (
            f'<score-instrument id="{identity}"><instrument-name>{label}</instrument-name>'
            "</score-instrument>"
        )
    for identity, (_, tag, number) in sounds.items():
        yield (
            f'<midi-instrument id="{identity}"><midi-channel>{channel + 1}</midi-channel>'
            f"<{tag}>{number}</{tag}></midi-instrument>"
        )
    yield "</score-part>"


def _drum_name(pitch: int) -> str:
    named = 0 <= pitch - _FIRST_DRUM < len(DRUM_MAP)
    return str(DRUM_MAP[pitch - _FIRST_DRUM]) if named else f"Percussion {pitch}"
