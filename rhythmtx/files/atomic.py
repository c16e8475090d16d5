"""Whole files or none."""

import errno
import os
import re
import secrets
import sys
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from rhythmtx.core.errors import DiskFullError, InputError

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_SCRATCH_NAME = re.compile(r"\.rhythmtx-[0-9a-f]{8}-[0-9a-f]{16}\.part")
_CROWD = 200  # files; a folder with more is swept once, or a corpus would list it for each output
_SECONDS_TO_WRITE = 60

_crowded: set[Path] = set()


def write_atomically(path: Path, content: bytes) -> None:
    """Replace `path` in one step, making its folder if need be."""
    with replacing(path) as file:
        file.write(content)


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` when the block ends without an error."""
    try:
        # Renaming over /dev/null or a pipe would destroy it.
        if path.exists() and not path.is_file():
            with path.open("wb") as file:
                yield file
            return
        if not path.parent.is_dir():
            path.parent.mkdir(parents=True, exist_ok=True)
        _sweep(path.parent)
        with _scratch_file(path) as (scratch, file):
            yield file
            file.flush()
            os.fsync(file.fileno())
            if sys.platform == "win32":  # which renames no open file
                file.close()
            scratch.replace(path)
    except OSError as error:
        raise write_error(path, error) from error


@contextmanager
def _scratch_file(path: Path) -> Iterator[tuple[Path, BinaryIO]]:
    """Locked for as long as this process needs it, which tells it from a killed one's."""
    while True:
        scratch = path.parent / f"{_scratch_prefix(path)}{secrets.token_hex(8)}.part"
        try:
            with scratch.open("xb") as file:
                with suppress(OSError):  # then no sweep can lock it either
                    _lock(file, wait=True)
                if scratch.exists():  # or else a sweep came before the lock
                    yield scratch, file
                    return
        finally:
            with suppress(OSError):
                scratch.unlink()


def _lock(file: BinaryIO, wait: bool) -> None:
    if sys.platform != "win32":
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
    elif not wait and time.time() - os.fstat(file.fileno()).st_mtime < _SECONDS_TO_WRITE:
        raise BlockingIOError


def _sweep(folder: Path) -> None:
    """Remove the scratch files of processes that were killed."""
    if folder in _crowded:
        return
    with suppress(OSError):
        names = os.listdir(folder)  # noqa: PTH208
        if len(names) > _CROWD:
            _crowded.add(folder)
        for scrap in (folder / name for name in filter(_SCRATCH_NAME.fullmatch, names)):
            with suppress(OSError), scrap.open("r+b") as file:
                _lock(file, wait=False)
                if sys.platform == "win32":
                    file.close()
                scrap.unlink()


def discard_scraps(path: Path) -> None:
    """Remove what a process left when it was killed while writing `path`."""
    with suppress(OSError):
        for scrap in path.parent.glob(f"{_scratch_prefix(path)}*.part"):
            scrap.unlink()


def same_file(first: Path, second: Path) -> bool:
    """Whether both exist and are one file, through whatever links."""
    try:
        return first.samefile(second)
    except (OSError, ValueError):
        return False


def write_error(path: Path, error: OSError) -> InputError:
    if error.errno in _NO_ROOM:
        return DiskFullError(path, f"cannot write: the disk is full ({error.strerror})")
    if isinstance(error, FileExistsError | NotADirectoryError):
        return InputError(path, "cannot write: a file stands where a folder is needed")
    return InputError(path, f"cannot write: {error.strerror or error}")


def _scratch_prefix(path: Path) -> str:
    return f".rhythmtx-{zlib.crc32(os.fsencode(path.name)):08x}-"
