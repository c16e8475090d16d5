"""Recognises recorded sound by its opening bytes."""

import re
from pathlib import Path, PurePath

from rhythmtx.core.errors import InputError

AUDIO_SUFFIXES = (".wav", ".mp3", ".flac", ".ogg", ".opus", ".m4a", ".aac", ".aif", ".aiff", ".wma")

_OPENINGS = re.compile(
    rb"""(RIFF|RIFX|RF64|BW64)....WAVE | riff\x2e\x91\xcf\x11 | FORM....AIF[FC] | fLaC | OggS
    | ID3[\x02-\x04] | ....ftyp | caff\x00 | \.snd\x00 | MAC\x20[^\x20-\x7e]. | wvpk | \#!AMR
    | \x30\x26\xb2\x75 | \x1a\x45\xdf\xa3  # Windows Media, and WebM
    | \xff[\xe2\xe3\xf0-\xf5\xf8-\xfd]  # a frame of MPEG; \xff\xfe would be UTF-16""",
    re.VERBOSE | re.DOTALL,
)
_MIDI_HEADER = b"MThd\0\0\0\6"  # a tagger may have put its block before it
_OPENING_BYTES = 2**16


def is_audio(content: bytes, name: str = "") -> bool:
    """By the opening of `content`; or by the suffix, so that a damaged file is called that."""
    named = PurePath(name).suffix.lower() in AUDIO_SUFFIXES
    return bool(named or _OPENINGS.match(content)) and _MIDI_HEADER not in content[:_OPENING_BYTES]


def is_audio_file(path: Path) -> bool:
    """False for a pipe, whose opening can be read only once, and for what cannot be read."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return is_audio(file.read(_OPENING_BYTES), path.name)
    except OSError:
        return False


def refuse_audio(content: bytes, name: str) -> None:
    """`content` need only be the file's opening, so that its size plays no part."""
    if is_audio(content):
        raise InputError(name, "the file is audio, which only transcribe and review take")
