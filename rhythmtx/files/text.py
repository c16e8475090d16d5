"""Bytes to text, whichever program and country they come from."""

import codecs
import re
from contextlib import suppress

from rhythmtx.core.errors import InputError

# UTF-32's little-endian mark begins with UTF-16's, so it goes first.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)

# Each code page with a sign that text is really in it. Western text has accents one or two at a
# time, so it decodes to none of these runs.
_CODE_PAGES = (
    ("utf-8", re.compile("")),
    ("shift_jis", re.compile("[\u3041-\u30ff]{2}|[\u4e00-\u9fff][\u3041-\u30ff]")),
    ("cp1251", re.compile("(?<![\u0400-\u044f])[\u0410-\u044f][\u0430-\u044f]{3}")),
    ("gb2312", re.compile("[\u4e00-\u9fff]{2}")),
    ("shift_jis", re.compile("(?<![A-Za-z])[\u4e00-\u9fff]{2}")),
    ("cp1252", re.compile("")),
)

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def decode_text(content: bytes, name: str) -> str:
    """A text file's content, without its byte-order mark and with Unix line ends."""
    try:
        text = content.decode(_wide_encoding(content) or guess_encoding(content))
    except UnicodeDecodeError as error:
        raise InputError(name, f"damaged {error.encoding} text at byte {error.start}") from error
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if "\x00" in text:
        raise InputError(name, "not a text file")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def guess_encoding(content: bytes) -> str:
    """The likeliest encoding of text that declares none. Decoding with it cannot fail."""
    for encoding, sign in _CODE_PAGES:
        with suppress(UnicodeDecodeError):
            if sign.search(content.decode(encoding)):
                return encoding
    return "latin-1"


def is_encoding_guessed(content: bytes) -> bool:
    """Whether `decode_text` must take the letters from a legacy code page, and so may err."""
    return not _wide_encoding(content) and guess_encoding(content) != "utf-8"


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
