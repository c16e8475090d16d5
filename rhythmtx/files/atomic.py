"""Whole files or none."""

import errno
import os
import secrets
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from rhythmtx.core.errors import DiskFullError, InputError

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def write_atomically(path: Path, content: bytes) -> None:
    """Replace `path` in one step, making its folder if need be."""
    with replacing(path) as file:
        file.write(content)


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` when the block ends without an error."""
    folder = path.parent
    scratch = folder / f"{_scratch_prefix(path)}{secrets.token_hex(8)}.part"
    try:
        # Renaming over /dev/null or a pipe would destroy it.
        if path.exists() and not path.is_file():
            with path.open("wb") as file:
                yield file
            return
        if not folder.is_dir():
            folder.mkdir(parents=True, exist_ok=True)
        with scratch.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        scratch.replace(path)
    except BaseException as error:
        with suppress(OSError):
            scratch.unlink()
        if isinstance(error, OSError):
            raise write_error(path, error) from error
        raise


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
