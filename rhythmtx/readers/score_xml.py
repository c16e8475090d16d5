"""Opens plain or zipped XML safely."""

from xml.etree.ElementTree import Element, ParseError, fromstring

from defusedxml import DefusedXmlException, ElementTree

from rhythmtx.core.errors import InputError
from rhythmtx.files.archives import Members, unpack
from rhythmtx.files.text import decode_text

MAX_UNPACKED_BYTES = 200 * 2**20


def xml_text(content: bytes, source: str) -> str:
    if content.startswith(b"PK"):
        scores = unpack(content, source, _largest_score, MAX_UNPACKED_BYTES)
        if not scores:
            raise InputError(source, "the archive holds no score in XML")
        content = scores[0]
    # An editor that saves in another encoding leaves the declaration as it was.
    return decode_text(content, source).lstrip()


def parse_xml(text: str, source: str) -> Element:
    """Entities are refused, never resolved."""
    try:
        # The guarded parser is four times slower, and only a declared entity needs it.
        root: Element = (ElementTree.fromstring if "<!ENTITY" in text else fromstring)(text)
    except DefusedXmlException as error:
        raise InputError(source, "declares XML entities, which are not read") from error
    except (ParseError, LookupError, ValueError) as error:
        raise InputError(source, f"not well-formed XML: {error}") from error
    return root


def _largest_score(members: Members) -> Members:
    """container.xml is not asked: it is often malformed."""
    scores = [
        member
        for member in members
        if member.filename.lower().endswith((".xml", ".musicxml"))
        and not member.filename.startswith("META-INF/")
    ]
    return sorted(scores, key=lambda member: member.file_size)[-1:]
