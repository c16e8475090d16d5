"""Bytes to text, whichever program and country they come from."""

import codecs
import re

from rhythmtx.core.errors import InputError
from rhythmtx.files.encodings import codec_of, guess_code_page

# UTF-32's little-endian mark begins with UTF-16's, so it goes first.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def decode_text(content: bytes, name: str) -> str:
    """A text file's content, without its byte-order mark and with Unix line ends."""
    try:
        text = content.decode(_wide_encoding(content) or _guess_encoding(content))
    except UnicodeDecodeError as error:
        raise InputError(name, f"damaged {error.encoding} text at byte {error.start}") from error
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if "\x00" in text:
        raise InputError(name, "not a text file")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _guess_encoding(content: bytes) -> str:
    """The likeliest encoding of text that declares none. Decoding with it cannot fail."""
    if _decodes(content, "utf-8"):
        return "utf-8"
    codec = codec_of(guess_code_page(content))
    return codec if _decodes(content, codec) else "latin-1"


def is_encoding_guessed(content: bytes) -> bool:
    """Whether `decode_text` must take the letters from a legacy code page, and so may err."""
    return not _wide_encoding(content) and not _decodes(content, "utf-8")


def _decodes(content: bytes, codec: str) -> bool:
    try:
        content.decode(codec)
    except UnicodeDecodeError:
        return False
    return True


def one_line(text: str) -> str:
    """A name without control characters, which XML forbids and terminals obey."""
    return " ".join(_UNPRINTABLE.sub(" ", text).split())


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows as a zero beside nearly every character.
    even, odd = content[0:200:2], content[1:200:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if 2 * zeros.count(0) > len(zeros) and 0 not in letters:
            return encoding
    return None
