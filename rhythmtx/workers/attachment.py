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
    digest_in_place: str = ""  # of a file too large to travel, whose `content` is then empty

    @classmethod
    def left_in_place(cls, path: Path) -> "Attachment":
        with path.open("rb") as file:
            return cls(path, b"", hashlib.file_digest(file, "sha256").hexdigest())

    @property
    def in_place(self) -> bool:
        return bool(self.digest_in_place)

    @property
    def sha256(self) -> str:
        return self.digest_in_place or hashlib.sha256(self.content).hexdigest()

    def on_disk(self) -> Path:
        """A path on this machine that holds the content, the same at each call."""
        return self.path if self.in_place else _place(self)


@functools.cache
def _scratch_folder() -> "tempfile.TemporaryDirectory[str]":
    return tempfile.TemporaryDirectory(prefix="rhythmtx-")


@functools.lru_cache(maxsize=16)
def _place(attachment: Attachment) -> Path:
    with suppress(OSError):
        if attachment.path.is_file() and attachment.path.read_bytes() == attachment.content:
            return attachment.path
    copy = Path(_scratch_folder().name, attachment.sha256, attachment.path.name)
    copy.parent.mkdir(exist_ok=True)
    copy.write_bytes(attachment.content)
    return copy
