"""Whole files or none."""

import errno
import os
import secrets
import zlib
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from rhythmtx.errors import DiskFullError, InputError

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def write_atomically(path: Path, content: bytes | Iterable[bytes]) -> None:
    """Replace `path` in one step, making its folder if need be."""
    scratch = path.parent / f"{_scratch_prefix(path)}{secrets.token_hex(8)}.part"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        # Renaming over /dev/null or a pipe would destroy it.
        special = path.exists() and not path.is_file()
        with path.open("wb") if special else scratch.open("xb") as file:
            file.writelines([content] if isinstance(content, bytes) else content)
            if special:
                return
            file.flush()
            os.fsync(file.fileno())
        scratch.replace(path)
    except OSError as error:
        raise write_error(path, error) from error
    finally:
        with suppress(OSError):
            scratch.unlink()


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
