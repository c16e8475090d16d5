"""Reads a score through music21, once it has passed our own limits and refusals."""

import io
import re
import signal
import tempfile
import threading
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from rhythmtx.core.errors import InputError
from rhythmtx.core.written import WrittenPiece
from rhythmtx.files.archives import inflate, unpack
from rhythmtx.files.limits import MAX_FILE_BYTES, check_note_count
from rhythmtx.files.text import decode_text, one_line
from rhythmtx.readers.score_xml import parse_xml, xml_text

_PACKED_NOTEWORTHY = b"[NWZ]\0"
_NOTEWORTHY_NOTE_BYTES = 10
# Of CPU time. music21 reads a note in a few milliseconds, but a damaged count can keep it for ever.
_LEAST_SECONDS = 3.0
_SECONDS_A_BYTE = 0.002
_SECONDS_A_BYTE_OF_XML = 0.0001


class _Format(NamedTuple):
    title: str
    name: str  # music21's
    checked: Callable[[bytes, str], bytes]  # the file as music21 may see it


def _text(note: str) -> Callable[[bytes, str], bytes]:
    """`note` is found at least once for each note, so that they can be counted beforehand."""

    def checked(content: bytes, source: str) -> bytes:
        text = decode_text(content, source)
        check_note_count(sum(1 for _ in re.finditer(note, text, re.M)), source)
        return text.encode()

    return checked


def _xml(content: bytes, source: str) -> bytes:
    text = xml_text(content, source)
    tags = (element.tag.rpartition("}")[2] for element in parse_xml(text, source).iter())
    check_note_count(sum(tag in ("note", "head") for tag in tags), source)
    return re.sub(r"^<\?xml[^>]*>", "", text).encode()  # it may name another encoding


def _capella(content: bytes, source: str) -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("score.xml", _xml(content, source))
    return packed.getvalue()


def _musedata(content: bytes, source: str) -> bytes:
    """An archive holds a file for each part."""
    if content.startswith(b"PK"):
        members = unpack(content, source, lambda members: members, MAX_FILE_BYTES)
        parts = [decode_text(one, source) for one in members if is_musedata(one)]
        content = "\n".join(part.rstrip("\n") for part in parts).encode()
    if not is_musedata(content):
        raise InputError(source, "not a score file: it holds no MuseData")
    return _text("^ ?[A-G]")(content, source)


def _noteworthy(content: bytes, source: str) -> bytes:
    if content.startswith(_PACKED_NOTEWORTHY):
        content = inflate(content.removeprefix(_PACKED_NOTEWORTHY), source, MAX_FILE_BYTES)
    if not content.startswith(b"[NoteWorthy"):
        raise InputError(source, "not a NoteWorthy file")
    check_note_count(len(content) // _NOTEWORTHY_NOTE_BYTES, source)
    return content


FORMATS = {
    suffix: _Format(title, name, checked)
    for suffixes, title, name, checked in (
        (".musicxml .xml .mxl", "MusicXML", "musicxml", _xml),
        (".krn .kern", "kern", "humdrum", _text(r"\d\.*[A-Ga-g]")),
        (".abc", "ABC", "abc", _text("[A-Ga-g]")),
        (".mei", "MEI", "mei", _xml),
        (".md .musedata .zip", "MuseData", "musedata", _musedata),
        (".capx", "Capella", "capella", _capella),
        (".nwc", "NoteWorthy", "noteworthy", _noteworthy),
        (".nwctxt", "NoteWorthy", "noteworthytext", _text("Pos:")),
        (".tntxt .tinynotation", "TinyNotation", "tinynotation", _text(r"\S+")),
        (".rntxt .rntext .romantext .rtxt", "RomanText", "romantext", _text(r"\S+")),
        (".cttxt .har", "Clercq-Temperley", "cttxt", _text(r"\S+")),
        (".volpiano .vp", "Volpiano", "volpiano", _text(r"\w")),
    )
    for suffix in suffixes.split()
}


def is_musedata(content: bytes) -> bool:
    """MuseData shares its ending with Markdown."""
    return bool(re.search(rb"(?:^|[\r\n])/END\s", content + b"\n")) and b"\0" not in content


def parse_with_music21(content: bytes, suffix: str, source: str) -> list[WrittenPiece]:
    """`suffix` is one of FORMATS."""
    title, name, checked = FORMATS[suffix]
    content = checked(content, source)
    rate = _SECONDS_A_BYTE_OF_XML if checked in (_xml, _capella) else _SECONDS_A_BYTE

    from music21 import converter

    from rhythmtx.readers.score_streams import stream_to_pieces

    with (
        tempfile.TemporaryDirectory(prefix="rhythmtx-") as folder,
        warnings.catch_warnings(action="ignore"),
        redirect_stderr(io.StringIO()),
        redirect_stdout(io.StringIO()),
        _within(_LEAST_SECONDS + rate * len(content), source),
    ):
        # A copy, so that music21 sees only what was checked, and no archive by its ending.
        copy = Path(folder, "score")
        copy.write_bytes(content)
        try:
            stream = converter.parse(copy, format=name, forceSource=True, storePickle=False)
        except Exception as error:  # its parsers raise whatever a damaged file leads them to
            cause = one_line(str(error).replace(str(copy), "it"))[:200] or type(error).__name__
            raise InputError(source, f"music21 cannot read it as {title}: {cause}") from error
    return stream_to_pieces(stream, source)


class _TimeUp(BaseException):
    """No Exception, which music21 would catch in places."""


@contextmanager
def _within(seconds: float, source: str) -> Iterator[None]:
    """Where there is no such timer, only a worker's time limit holds."""
    if not hasattr(signal, "setitimer") or threading.current_thread() != threading.main_thread():
        yield
        return

    def give_up(*_: object) -> None:
        raise _TimeUp

    handler = signal.signal(signal.SIGPROF, give_up)
    timer = signal.setitimer(signal.ITIMER_PROF, seconds)
    try:
        yield
    except _TimeUp:
        raise InputError(source, "seems damaged: music21 comes to no end of it") from None
    finally:
        signal.setitimer(signal.ITIMER_PROF, *timer)
        signal.signal(signal.SIGPROF, handler)


def fall_back(content: bytes, suffix: str, fault: InputError) -> list[WrittenPiece]:
    """What music21 makes of a file that our reader could not follow. Else that fault stands."""
    try:
        first, *others = parse_with_music21(content, suffix, fault.source)
    except InputError as error:
        raise InputError(fault.source, fault.cause) from error
    return [replace(first, warnings=(f"{fault}; music21 has read it instead",)), *others]
