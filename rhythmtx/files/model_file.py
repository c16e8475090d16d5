"""Model files: named sections of numeric arrays in a versioned `.npz` archive. No pickle."""

import io
import math
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rhythmtx.core.errors import InputError
from rhythmtx.files.atomic import write_atomically
from rhythmtx.files.limits import read_limited

Section = dict[str, NDArray[Any]]

VERSION = 1
MAX_UNPACKED_BYTES = 512 * 2**20
_VERSION_ENTRY = "rhythmtx-model"


def write_model_file(path: Path, sections: Mapping[str, Section]) -> None:
    """The same sections always give the same bytes."""
    entries: Section = {_VERSION_ENTRY: np.array(VERSION)}
    for section, arrays in sections.items():
        entries |= {f"{section}/{name}": array for name, array in arrays.items()}
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, array in entries.items():
            packed = io.BytesIO()
            np.save(packed, array, allow_pickle=False)
            archive.writestr(
                zipfile.ZipInfo(f"{name}.npy"), packed.getvalue(), zipfile.ZIP_DEFLATED
            )
    write_atomically(path, buffer.getvalue())


def read_model_file(path: Path) -> dict[str, Section]:
    """Every section. The arrays are intact and finite; their shapes are the caller's to check."""
    content = read_limited(path)
    if not content.startswith(b"PK"):
        raise InputError(path, "not a rhythmtx model file")
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise ValueError(f"it unpacks to over {MAX_UNPACKED_BYTES // 2**20} MB")
            if f"{_VERSION_ENTRY}.npy" not in archive.namelist():
                raise InputError(path, "not a rhythmtx model file")
            entries = {
                name.removesuffix(".npy"): _array(archive.read(name)) for name in archive.namelist()
            }
    except (zipfile.BadZipFile, zlib.error, ValueError, EOFError, RuntimeError) as error:
        raise InputError(path, f"damaged model file: {error}") from error
    version = entries.pop(_VERSION_ENTRY).tolist()
    if version != VERSION:
        raise InputError(path, f"model file version {version}; this rhythmtx reads {VERSION}")
    sections: dict[str, Section] = {}
    for name, array in entries.items():
        section, _, key = name.partition("/")
        sections.setdefault(section, {})[key] = array
    return sections


def _array(content: bytes) -> NDArray[Any]:
    file = io.BytesIO(content)
    np.lib.format.read_magic(file)
    shape, _, dtype = np.lib.format.read_array_header_1_0(file)
    if math.prod(shape) * dtype.itemsize > len(content):
        raise ValueError("an array is cut short")
    array: NDArray[Any] = np.load(io.BytesIO(content), allow_pickle=False)
    if array.dtype.kind == "f" and not np.isfinite(array).all():
        raise ValueError("an array holds numbers that are not finite")
    return array
