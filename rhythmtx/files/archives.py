"""Unpacks compressed input, but never past a limit."""

import io
import zipfile
import zlib
from collections.abc import Callable

from rhythmtx.core.errors import InputError

Members = list[zipfile.ZipInfo]


def unpack(
    content: bytes, source: str, choose: Callable[[Members], Members], limit: int
) -> list[bytes]:
    """The chosen members of a zip archive, which are offered in order of name."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            files = [one for one in archive.infolist() if not one.filename.startswith("__MACOSX/")]
            members = choose(sorted(files, key=lambda member: member.filename))
            if sum(member.file_size for member in members) > limit:
                raise _too_large(source, limit)
            return [archive.open(member).read(member.file_size) for member in members]
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError) as error:
        raise InputError(source, f"damaged archive: {error}") from error


def inflate(content: bytes, source: str, limit: int) -> bytes:
    try:
        unpacked = zlib.decompressobj().decompress(content, limit + 1)
    except zlib.error as error:
        raise InputError(source, f"damaged archive: {error}") from error
    if len(unpacked) > limit:
        raise _too_large(source, limit)
    return unpacked


def _too_large(source: str, limit: int) -> InputError:
    return InputError(source, f"unpacks to more than the limit of {limit // 2**20} MB")
