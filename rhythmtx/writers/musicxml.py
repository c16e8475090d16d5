"""Writes a score as MusicXML 4.0, plain or compressed.

The text is put together from strings, which is several times faster than building a tree. Empty
elements have no space before their slash, because MUSTER misreads `<chord />`.
"""

import io
import zipfile

from rhythmtx.core.score import Score
from rhythmtx.writers.musicxml_bars import measures
from rhythmtx.writers.musicxml_directions import as_text
from rhythmtx.writers.musicxml_notes import NoteWriter
from rhythmtx.writers.musicxml_parts import part_list

_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'
_DOCTYPE = (
    '<!DOCTYPE score-partwise PUBLIC "-//Recordare//DTD MusicXML 4.0 Partwise//EN" '
    '"http://www.musicxml.org/dtds/partwise.dtd">\n'
)
_ENCODING = (
    "<encoding><software>rhythmtx</software>"
    '<supports element="accidental" type="yes"/><supports element="beam" type="yes"/>'
    "</encoding>"
)
_CONTAINER = (
    '<container><rootfiles><rootfile full-path="score.musicxml" '
    'media-type="application/vnd.recordare.musicxml+xml"/></rootfiles></container>'
)


def musicxml_bytes(score: Score, mark_doubtful: bool = False) -> bytes:
    """The score as a MusicXML document.

    `mark_doubtful` colours the notes worth checking, and gives every notehead an id that begins
    with `n`, the note's index in the performance, and a hyphen.
    """
    writers = [NoteWriter(score, at, mark_doubtful) for at in range(len(score.parts))]
    lines = [
        f'{_DECLARATION}{_DOCTYPE}<score-partwise version="4.0">',
        f"<work><work-title>{as_text(score.title)}</work-title></work>",
        *_part_title(score),
        _identification(score),
        *part_list(score, writers),
    ]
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


def _part_title(score: Score) -> list[str]:
    """MuseScore prints no name before a lone staff, so a part's is in its heading."""
    heading = as_text(f"{score.title} – {score.part_name}")
    return [f"<movement-title>{heading}</movement-title>"] if score.part_name else []


def _identification(score: Score) -> str:
    composer = f'<creator type="composer">{as_text(score.composer)}</creator>'
    rights = f"<rights>{as_text(score.copyright)}</rights>"
    credits = composer * bool(score.composer) + rights * bool(score.copyright)
    return f"<identification>{credits}{_ENCODING}</identification>"
