"""A MIDI file's names, lyrics and markers."""

import re
from collections.abc import Iterable, Sequence

from rhythmtx.core.recording import INSTRUMENT_NAME, LYRIC, MARKER, TEXT, TRACK_NAME, Message
from rhythmtx.files.text import guess_encoding, one_line

_LONGEST = 256  # bytes of one text that are read
_STOCK_NAME = re.compile(
    r"(untitled|unnamed|(tempo|conductor|control|master|midi)?[ _]?(track)?)[ _-]?\d*", re.I
)
_LYRIC_TAG = re.compile(r"\{[@#][^}]*\}?")  # such as {@LATIN} and {#Title=...}
_LINE_BREAK = re.compile(r"\\[rnt]$|^[/\\]+|/$|[\x00-\x1f]")


def track_names(metas: Sequence[Message], warnings: list[str]) -> dict[int, str]:
    """By track, where it has a name that someone chose."""
    names: dict[int, str] = {}
    for message in (*_of_kind(metas, TRACK_NAME), *_of_kind(metas, INSTRUMENT_NAME)):
        if message.track not in names:
            name, encoding = _readable(_content(message))
            if encoding != "utf-8":
                warnings.append(f"a track name is not UTF-8; read it as {encoding}")
            if not _STOCK_NAME.fullmatch(name):
                names[message.track] = name
    return names


def karaoke_title(metas: Sequence[Message]) -> str:
    titles = _of_kind(metas, TEXT + b"@T")
    return _readable(_content(titles[0])[2:])[0] if titles else ""


def syllables(metas: Sequence[Message]) -> list[tuple[Message, str]]:
    """Lyric events, or else a karaoke file's words. A break of line becomes a space."""
    sung = _of_kind(metas, LYRIC)
    if not sung and _of_kind(metas, TEXT + b"@K"):
        texts = [each for each in _of_kind(metas, TEXT) if not _content(each).startswith(b"@")]
        tracks = [each.track for each in texts]
        words_track = max(set(tracks), key=tracks.count, default=None)
        sung = [each for each in texts if each.track == words_track]
    found: list[tuple[Message, str]] = []
    for message, raw in zip(sung, _decoded(sung), strict=True):
        text = _LINE_BREAK.sub(" ", _LYRIC_TAG.sub("", raw.rstrip("\0")))
        if core := one_line(text):
            found.append((message, " " * text[0].isspace() + core + " " * text[-1].isspace()))
        elif text and found:
            found[-1] = found[-1][0], found[-1][1].rstrip() + " "
    return found


def markers(metas: Sequence[Message]) -> list[tuple[float, str]]:
    """(seconds, text), once each though several tracks repeat it."""
    marks = _of_kind(metas, MARKER)
    found = zip((each.seconds for each in marks), map(one_line, _decoded(marks)), strict=True)
    return [mark for mark in dict.fromkeys(found) if mark[1]]


def _of_kind(metas: Iterable[Message], opening: bytes) -> list[Message]:
    return [message for message in metas if message.data.startswith(opening)]


def _content(message: Message) -> bytes:
    return message.data[2 : 2 + _LONGEST]


def _readable(content: bytes) -> tuple[str, str]:
    """The text, and its likely encoding."""
    encoding = guess_encoding(content)
    return one_line(content.decode(encoding)), encoding


def _decoded(messages: Sequence[Message]) -> list[str]:
    """One syllable is too short to show its encoding, so all are judged together."""
    contents = [_content(message) for message in messages]
    encoding = guess_encoding(b"".join(contents))
    return [content.decode(encoding, "replace") for content in contents]
