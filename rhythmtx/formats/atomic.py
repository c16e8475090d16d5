"""Whole files or none."""

import os
import secrets
from contextlib import suppress
from pathlib import Path

from rhythmtx.errors import InputError


def write_atomically(path: Path, content: bytes) -> None:
    """Replace `path` in one step, making its folder if need be."""
    scratch = path.with_name(f".rhythmtx-{secrets.token_hex(8)}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with scratch.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        scratch.replace(path)
    except OSError as error:
        raise InputError(path, f"cannot write: {error.strerror or error}") from error
    finally:
        with suppress(OSError):
            scratch.unlink()
