"""Opens MusicXML and .mxl safely."""

import io
import zipfile
import zlib
from xml.etree.ElementTree import Element, ParseError, fromstring

from defusedxml import DefusedXmlException, ElementTree

from rhythmtx.core.errors import InputError
from rhythmtx.files.text import decode_text

MAX_UNPACKED_BYTES = 200 * 2**20


def open_musicxml(content: bytes, source: str) -> Element:
    """The root of a plain or zipped score. Entities are refused, never resolved."""
    if content.startswith(b"PK"):
        content = _unpack(content, source)
    try:
        # An editor that saves in another encoding leaves the declaration as it was.
        text = decode_text(content, source).lstrip()
        # The guarded parser is four times slower, and only a declared entity needs it.
        root: Element = (ElementTree.fromstring if "<!ENTITY" in text else fromstring)(text)
    except DefusedXmlException as error:
        raise InputError(source, "declares XML entities, which are not read") from error
    except (ParseError, LookupError, ValueError) as error:
        raise InputError(source, f"not well-formed XML: {error}") from error
    if root.tag != "score-partwise":
        raise InputError(source, f"not a partwise MusicXML score: its root is <{root.tag}>")
    return root


def _unpack(content: bytes, source: str) -> bytes:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            member = _score_member(archive, source)
            if member.file_size > MAX_UNPACKED_BYTES:
                limit = MAX_UNPACKED_BYTES // 2**20
                raise InputError(source, f"unpacks to more than the limit of {limit} MB")
            with archive.open(member) as file:
                return file.read(member.file_size)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError) as error:
        raise InputError(source, f"damaged .mxl archive: {error}") from error


def _score_member(archive: zipfile.ZipFile, source: str) -> zipfile.ZipInfo:
    """The largest score inside. container.xml is not asked: it is often malformed."""
    scores = [
        member
        for member in archive.infolist()
        if member.filename.lower().endswith((".xml", ".musicxml"))
        and not member.filename.startswith(("META-INF/", "__MACOSX/"))
    ]
    if not scores:
        raise InputError(source, "the archive holds no MusicXML score")
    return max(scores, key=lambda member: member.file_size)
