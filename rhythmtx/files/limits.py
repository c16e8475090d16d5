"""How much input we accept. Each limit is far above real use, and is checked before the work."""

from pathlib import Path

import numpy as np

from rhythmtx.core.arrays import Floats
from rhythmtx.core.errors import InputError
from rhythmtx.files.audio import refuse_audio

MAX_FILE_BYTES = 32 * 2**20
MAX_NOTES = 500_000
MAX_LISTED_NOTES = 250_000  # a list has no click, and tracking the beat doubles a note's memory
MAX_SECONDS = 48 * 3600
MAX_QUARTERS = 500_000
MAX_PAUSE_SECONDS = 4 * 3600

_FIRST_READ_BYTES = 2**16


def read_limited(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    """A file's bytes. Reads no more than `limit` of them, so an endless pipe is refused too."""
    try:
        with path.open("rb") as file:
            # A read sets aside all the room that it asks for, which would slow small files.
            content = file.read(min(_FIRST_READ_BYTES, limit + 1))
            if len(content) == _FIRST_READ_BYTES:
                content += file.read(limit + 1 - len(content))
    except FileNotFoundError as error:
        raise InputError(path, "no such file") from error
    except OSError as error:
        raise InputError(path, f"cannot read: {error.strerror or error}") from error
    check_size(content, str(path), limit)
    return content


def check_size(content: bytes, name: str, limit: int = MAX_FILE_BYTES) -> None:
    refuse_audio(content, name)
    if len(content) > limit:
        raise InputError(name, f"too large: the limit on file size is {limit // 2**20} MB")


def check_note_count(count: int, name: str, listed: bool = False) -> None:
    """Notes are `listed` in a table or in arrays."""
    limit = MAX_LISTED_NOTES if listed else MAX_NOTES
    if count > limit:
        raise InputError(name, f"too many notes: the limit is {limit:,}")


def check_length(name: str, seconds: float, quarters: float = 0) -> None:
    if seconds > MAX_SECONDS:
        raise InputError(
            name,
            f"too long: it lasts {seconds / 3600:,.1f} hours, and the limit is "
            f"{MAX_SECONDS // 3600} hours",
        )
    if quarters > MAX_QUARTERS:
        raise InputError(
            name,
            f"too long: it lasts {quarters:,.0f} quarter notes, and the limit is {MAX_QUARTERS:,}",
        )


def check_pauses(name: str, onsets: Floats, offsets: Floats) -> None:
    """Refuse hours with no key moving: one damaged time would cost thousands of empty bars."""
    moves = np.sort(np.concatenate([onsets, offsets[~np.isnan(offsets)]]))
    pause = np.diff(moves).max(initial=0)
    if pause > MAX_PAUSE_SECONDS:
        raise InputError(
            name,
            f"too long a pause: nothing happens for {pause / 3600:,.1f} hours, and the limit is "
            f"{MAX_PAUSE_SECONDS // 3600} hours",
        )
