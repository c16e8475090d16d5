"""The record of an output folder, in SQLite: a kill cannot tear it, and it is not held in memory.

An open manifest holds SQLite's exclusive lock, which keeps other runs out of the folder and which
the system releases however the run ends. Changes are committed before an output is written and when
an entry is recorded; the next run makes again whatever a kill loses in between.
"""

import json
import logging
import os
import random
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, Self

from rhythmtx.batch.records import Entry
from rhythmtx.core.errors import DiskFullError, InputError
from rhythmtx.files.atomic import write_error

NAME = ".rhythmtx-manifest.sqlite"
VERSION = 1

_SCHEMA = f"""
BEGIN;
CREATE TABLE entries (task TEXT, input TEXT, entry TEXT NOT NULL, PRIMARY KEY (task, input));
CREATE TABLE stems (stem TEXT PRIMARY KEY, input TEXT NOT NULL, name TEXT NOT NULL);
CREATE TABLE outputs (path TEXT PRIMARY KEY, sha256 TEXT NOT NULL, replacing TEXT);
PRAGMA user_version = {VERSION};
COMMIT;
"""
_FIELDS = {
    "name": str,
    "sha256": list,
    "settings": dict,
    "status": str,
    "cause": str,
    "result": dict,
    "outputs": list,
}


class ManifestError(InputError):
    """Ends a run, since nothing more could be recorded."""


class Manifest:
    """A context manager. Inputs are known by their path from the folder, so both can move."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._path = folder / NAME
        self._last_route: tuple[str | None, str] = (None, "")
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise write_error(folder, error) from error
        self._root = folder.resolve()
        with self._explained():
            self._database = self._lock()
        try:
            self._check_version()
        except InputError:
            self._database.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, fault: type[BaseException] | None, *_: object) -> None:
        with closing(self._database):
            if fault is None:
                self._commit()

    def entry(self, task: str, path: Path) -> Entry | None:
        query = "SELECT entry FROM entries WHERE task = ? AND input = ?"
        rows = self._ask(query, task, self._key(path))
        return self._load(rows[0][0], path) if rows else None

    def record(self, task: str, entry: Entry) -> None:
        text = json.dumps({name: getattr(entry, name) for name in _FIELDS})
        self._ask("REPLACE INTO entries VALUES (?, ?, ?)", task, self._key(entry.path), text)
        self._commit()

    def forget(self, task: str, path: Path) -> None:
        self._ask("DELETE FROM entries WHERE task = ? AND input = ?", task, self._key(path))

    def entries(self, task: str, order: str) -> Iterator[Entry]:
        """Those whose input still exists, ascending by a number of the result; failures first."""
        query = (
            "SELECT input, entry FROM entries WHERE task = ? ORDER BY json_extract(entry, ?), input"
        )
        with self._explained():
            for key, text in self._database.execute(query, (task, f"$.result.{order}")):
                path = self._path_of(os.fsdecode(key))
                if os.path.lexists(path):
                    yield self._load(text, path)

    def claim(self, stem: str, path: Path, name: str) -> bool:
        """Reserve the outputs `stem.*` for an input. False if they are another's.

        Letter case is ignored, as some file systems ignore it.
        """
        stem, key = stem.casefold(), self._key(path)
        for row in self._ask("SELECT input, name FROM stems WHERE stem = ?", stem):
            owner, owner_name = map(os.fsdecode, row)
            if owner == key:
                return True
            if owner_name != name or self._path_of(owner).exists():
                return False
            # The same name, and the old file gone: the corpus has moved.
            self._ask("UPDATE OR REPLACE entries SET input = ? WHERE input = ?", key, owner)
        self._ask("REPLACE INTO stems VALUES (?, ?, ?)", stem, key, name)
        return True

    def written(self, output: str) -> tuple[str, ...]:
        """The hash we last gave an output, and the one before if a kill came in between."""
        rows = self._ask("SELECT sha256, replacing FROM outputs WHERE path = ?", output)
        return tuple(filter(None, rows[0])) if rows else ()

    @contextmanager
    def writing(self, output: str, sha256: str, replacing: str) -> Iterator[None]:
        """Recorded before the write, so that a kill cannot make our file pass for the user's."""
        self._ask("REPLACE INTO outputs VALUES (?, ?, ?)", output, sha256, replacing)
        self._commit()
        yield
        self._ask("UPDATE outputs SET replacing = NULL WHERE path = ?", output)

    def interrupted_writes(self) -> list[str]:
        rows = self._ask("SELECT path FROM outputs WHERE replacing IS NOT NULL")
        return [os.fsdecode(path) for (path,) in rows]

    def _key(self, path: Path) -> str:
        parent = os.path.dirname(path)
        # Resolving a folder costs more than all the rest of a skip.
        if self._last_route[0] != parent:
            self._last_route = (parent, _route(self._root, path.parent.resolve()))
        return f"{self._last_route[1]}/{path.name}"

    def _path_of(self, key: str) -> Path:
        return Path(os.path.normpath(os.path.join(self._root, key)))

    def _load(self, text: str, path: Path) -> Entry:
        try:
            fields = json.loads(text)
            sound = all(isinstance(fields[name], kind) for name, kind in _FIELDS.items())
            if sound and fields["status"] in ("done", "failed"):
                lists = {name: tuple(fields[name]) for name in ("sha256", "outputs")}
                return Entry(path=path, **fields | lists)
        except (ValueError, KeyError, TypeError):
            pass
        raise self._damaged(f"the entry for {path.name} is malformed")

    def _lock(self) -> sqlite3.Connection:
        told = False
        while True:
            database = sqlite3.connect(self._root / NAME, timeout=0)
            try:
                # With an exclusive lock the log needs no shared memory, so network disks work.
                database.executescript(
                    "PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = WAL;"
                    "PRAGMA synchronous = NORMAL; BEGIN EXCLUSIVE; COMMIT;"
                )
                return database
            except sqlite3.Error as error:
                database.close()
                if not error.sqlite_errorname.startswith("SQLITE_BUSY"):
                    raise
            if not told:
                told = True
                logging.getLogger("rhythmtx").warning(
                    "%s: waiting for another run to finish here", self.folder
                )
            time.sleep(random.uniform(0.05, 0.15))  # out of step with other waiters

    def _check_version(self) -> None:
        version = self._ask("PRAGMA user_version")[0][0]
        if version == 0 and not self._ask("SELECT 1 FROM sqlite_master"):
            with self._explained():
                self._database.executescript(_SCHEMA)
        elif version != VERSION:
            raise ManifestError(
                self._path,
                f"manifest version {version} is not known; this rhythmtx reads {VERSION}",
            )

    def _ask(self, query: str, *values: str) -> list[Any]:
        with self._explained():
            return self._database.execute(query, [*map(_storable, values)]).fetchall()

    def _commit(self) -> None:
        with self._explained():
            self._database.commit()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            code = getattr(error, "sqlite_errorname", "")
            if code == "SQLITE_FULL":
                raise DiskFullError(self._path, "cannot write: the disk is full") from error
            if code.startswith(("SQLITE_IOERR", "SQLITE_CANTOPEN", "SQLITE_READONLY")):
                if all(os.access(path, os.W_OK) for path in (self.folder, *self.folder.glob(NAME))):
                    cause = f"the disk is full or failing ({error})"
                else:
                    cause = "it is read-only; choose another folder with -o"
                raise ManifestError(self.folder, f"cannot write: {cause}") from error
            raise self._damaged(str(error)) from error

    def _damaged(self, cause: str) -> ManifestError:
        return ManifestError(self._path, f"damaged manifest ({cause}); delete it to start afresh")


def _route(start: Path, end: Path) -> str:
    """From one folder to another. No relative path leads to another Windows drive."""
    if start.anchor != end.anchor:
        return end.as_posix()
    return Path(os.path.relpath(end, start)).as_posix()


def _storable(name: str) -> str | bytes:
    """SQLite's text must be Unicode, and a file's name need not be."""
    try:
        name.encode()
    except UnicodeEncodeError:
        return os.fsencode(name)
    return name
