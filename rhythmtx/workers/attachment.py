"""A file that travels with a job, for workers that share no disk."""

import functools
import hashlib
import tempfile
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path


@dataclass(frozen=True)
class Attachment:
    path: Path
    content: bytes = field(repr=False)

    def on_disk(self) -> Path:
        """A path on this machine that holds the content, the same at each call."""
        return _place(self)


@functools.cache
def _scratch_folder() -> "tempfile.TemporaryDirectory[str]":
    return tempfile.TemporaryDirectory(prefix="rhythmtx-")


@functools.lru_cache(maxsize=16)
def _place(attachment: Attachment) -> Path:
    with suppress(OSError):
        if attachment.path.is_file() and attachment.path.read_bytes() == attachment.content:
            return attachment.path
    copy = Path(
        _scratch_folder().name, hashlib.sha256(attachment.content).hexdigest(), attachment.path.name
    )
    copy.parent.mkdir(exist_ok=True)
    copy.write_bytes(attachment.content)
    return copy
