"""What goes into a corpus run, and what comes out."""

import functools
import hashlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import rhythmtx

STANDARD_INPUT = Path("-")


@dataclass(frozen=True)
class Item:
    """One unit of work. Its first file identifies it."""

    name: str  # the path below the folder that was searched, with forward slashes
    paths: tuple[Path, ...]


@dataclass(frozen=True)
class Product:
    """What a worker makes of an item."""

    result: dict[str, Any]  # JSON, for the manifest
    files: dict[str, bytes] = field(default_factory=dict)  # by suffix, such as ".musicxml"
    unheeded: tuple[str, ...] = ()  # lines on what the user asked for and did not get


@dataclass(frozen=True)
class Entry:
    """What became of an item."""

    name: str
    path: Path
    sha256: tuple[str, ...]  # of the item's files; empty if they could not be read
    settings: dict[str, Any]
    status: Literal["done", "unchanged", "failed"]
    cause: str = ""  # of a failure
    result: dict[str, Any] = field(default_factory=dict)
    outputs: tuple[str, ...] = ()  # below the output folder
    unheeded: tuple[str, ...] = ()  # the product's, in the run that made it


def input_name(path: Path) -> str:
    return "stdin" if path == STANDARD_INPUT else str(path)


def named_item(path: Path) -> Item:
    return Item(Path(input_name(path)).name, (path,))


def sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


@functools.cache
def program_identity() -> str:
    """The version, and a digest of code and priors: installs from git share a version number."""
    digest = hashlib.sha256()
    for path in sorted(Path(rhythmtx.__file__).parent.rglob("*")):
        if path.is_file() and "__pycache__" not in path.parts:
            digest.update(path.read_bytes())
    return f"{rhythmtx.__version__}+{digest.hexdigest()[:12]}"
