"""Finding the files of a corpus, one folder's listing at a time."""

import os
from collections.abc import Collection, Iterator
from pathlib import Path

from rhythmtx.batch.records import Item


def walk(folder: Path, suffixes: Collection[str]) -> Iterator[Item]:
    """The files below `folder` with one of these lower-case suffixes, in order of name.

    Hidden folders and macOS's `._` companions are passed over. A folder that cannot be listed
    comes as an item, so that it fails with its cause.
    """
    return _walk(folder, "", tuple(suffixes), ())


def _walk(
    folder: Path, prefix: str, suffixes: tuple[str, ...], above: tuple[Path, ...]
) -> Iterator[Item]:
    real = Path(os.path.realpath(folder))
    if real in above:  # a link back up the tree
        return
    try:
        names = sorted(os.listdir(folder))  # names take far less memory than paths
    except OSError:
        yield Item(prefix.rstrip("/") or folder.name, (folder,))
        return
    for name in names:
        path = folder / name
        if os.path.isdir(path):
            if not name.startswith("."):
                yield from _walk(path, f"{prefix}{name}/", suffixes, (*above, real))
        elif name.lower().endswith(suffixes) and not name.startswith("._"):
            yield Item(prefix + name, (path,))
