"""A MIDI file's text: its encoding, and the names, title, copyright and markers in it."""

import codecs
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence

from rhythmtx.core.performance import Text
from rhythmtx.core.recording import (
    COPYRIGHT,
    INSTRUMENT_NAME,
    LYRIC,
    MARKER,
    META,
    TEXT,
    TRACK_NAME,
    Message,
)
from rhythmtx.files.encodings import WESTERN, codec_of, guess_code_page
from rhythmtx.files.text import one_line

_TEXT_KINDS = (*range(1, 8), 9)  # of meta events
_LONGEST = 256  # characters of one text that are printed
# How a file declares its encoding, by the MIDI Association's RP-026.
_BYTE_ORDER_MARKS = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}
_CODE_SETS = {b"{@LATIN}": WESTERN, b"{@JP}": "shift-jis"}

_STOCK_NAME = r"(?i)(untitled|unnamed|(tempo|conductor|control|master|midi)?[ _]?(track)?)[ _-]?\d*"
_LOOP_POINT = (
    r"(?i)[\[\]]|\W*(loop[\W_]*(start|begin|end|stop|point|in|out|here|back|s|e)?"
    r"|(start|begin|end)[\W_]*(of )?loop)[\W\d_]*"
)


def decode_texts(messages: list[Message], encoding: str | None) -> list[str]:
    """Fill in the `text` of these messages. Returns notices. `encoding` is the user's, if any.

    A track's events of one kind are judged together, and the legacy ones of all tracks again.
    """
    groups = defaultdict(list)
    for at, (_, track, _, data, _) in enumerate(messages):
        if data[0] == META and data[1] in _TEXT_KINDS:
            groups[track, data[:2]].append(at)
    texts = []
    for (_, kind), places in groups.items():
        contents = [messages[at].data[2:] for at in places]
        texts.append((places, contents, _encodings(contents, kind, encoding), kind))
    notices = []
    legacy = b"\n".join(
        (b"" if kind in (LYRIC, TEXT) else b"\n").join(contents)
        for _, contents, encodings, kind in texts
        if None in encodings
    )
    guessed = guess_code_page(legacy) if legacy else WESTERN
    if legacy:
        notices.append(f"the text is not UTF-8; guessed {guessed}, and --encoding names another")
    for places, contents, encodings, kind in texts:
        decoded = _decoded(contents, [each or guessed for each in encodings], kind)
        if encoding and encoding in encodings and "\ufffd" in "".join(decoded):
            notices.append(f"some of the text is not {encoding}")
        for at, text in zip(places, decoded, strict=True):
            messages[at] = messages[at]._replace(text=text.strip("\0\ufeff"))
    return notices


def _encodings(contents: list[bytes], kind: bytes, chosen: str | None) -> list[str | None]:
    """Each event's, or None where it must be guessed."""
    marks = [_BYTE_ORDER_MARKS.get(content[:2]) for content in contents]
    if marks[0] and not any(marks[1:]) and not any(len(content) % 2 for content in contents):
        return [marks[0]] * len(contents)  # a mark may be given once, or on every event
    unmarked = [content for content, mark in zip(contents, marks, strict=True) if not mark]
    if all(re.fullmatch(rb"[\t\n\r -~]*\0*", content) for content in unmarked):
        return [mark or "ascii" for mark in marks]
    for encoding in filter(None, (chosen, "utf-8")):
        text = "".join(_decoded(unmarked, [encoding] * len(unmarked), kind))
        # A last accented letter would pass for the start of a character that was cut off.
        lost_its_letters = encoding != chosen and text.isascii() != b"".join(unmarked).isascii()
        if "\ufffd" not in text and not lost_its_letters:
            return [mark or encoding for mark in marks]
    found, declared = [], None
    for content, mark in zip(contents, marks, strict=True):
        declared = next(
            (name for tag, name in _CODE_SETS.items() if tag in content.upper()), declared
        )
        found.append(mark or chosen or declared or ("ascii" if content.isascii() else None))
    return found


def _decoded(contents: list[bytes], encodings: list[str], kind: bytes) -> list[str]:
    """A name may be cut off inside a character, and a lyric's may go on in the next event."""
    decoders = {
        each: codecs.getincrementaldecoder(codec_of(each))("replace") for each in {*encodings}
    }
    texts = []
    for content, encoding in zip(contents, encodings, strict=True):
        try:
            texts.append(decoders[encoding].decode(content))
        except UnicodeError:  # UTF-16 with no byte order
            texts.append(content.decode(codec_of(encoding), "replace"))
        if kind != LYRIC:
            decoders[encoding].reset()
    return texts


def of_kind(metas: Iterable[Message], kind: bytes) -> list[Message]:
    return [message for message in metas if message.data.startswith(kind)]


def printable(text: str) -> str:
    return one_line(text[:_LONGEST])


def track_names(metas: Sequence[Message]) -> dict[int, str]:
    """By track, where it has a name that someone chose."""
    names: dict[int, str] = {}
    for message in (*of_kind(metas, TRACK_NAME), *of_kind(metas, INSTRUMENT_NAME)):
        name = printable(message.text)
        if not re.fullmatch(_STOCK_NAME, name):
            names.setdefault(message.track, name)
    return names


def song_title(metas: Sequence[Message]) -> str:
    """That of a karaoke header, or of a tag among the lyrics."""
    for kind, form in ((TEXT, r"(?s)@T(.*)"), (LYRIC, r"(?is).*?\{#title=([^{}]*)")):
        for message in of_kind(metas, kind):
            if found := re.match(form, message.text):
                return printable(found[1])
    return ""


def copyright_notice(metas: Sequence[Message]) -> str:
    """Each notice once, though every track may repeat it."""
    notices = dict.fromkeys(printable(message.text) for message in of_kind(metas, COPYRIGHT))
    return printable("; ".join(filter(None, notices)))


def markers(metas: Sequence[Message]) -> tuple[Text, ...]:
    """Once each though several tracks repeat it, and without the loop points of a game."""
    found = dict.fromkeys(
        Text(each.seconds, printable(each.text)) for each in of_kind(metas, MARKER)
    )
    return tuple(each for each in found if each.text and not re.fullmatch(_LOOP_POINT, each.text))
