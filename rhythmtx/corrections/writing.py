"""Changes an edits file in place. What the user typed there stays as it is."""

import os
import stat
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import tomlkit

from rhythmtx.core.errors import InputError
from rhythmtx.core.score import Key
from rhythmtx.corrections.edits import VERSION, Edit, Edits, Kind
from rhythmtx.corrections.reading import MAX_BYTES, key_name, parse_edits
from rhythmtx.corrections.tables import (
    has_comment,
    is_comment,
    is_toml,
    key_of,
    lines_of,
    split_closing_comments,
    split_tables,
)
from rhythmtx.files.atomic import replacing, write_error
from rhythmtx.files.limits import read_limited
from rhythmtx.files.text import decode_text

_OPENING = f"version = {VERSION}\n"
_WRITABLE = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH
_PITCH_CLASSES = ("C", "C#", "D", "Eb", "E", "F", "F#", "G", "Ab", "A", "Bb", "B")
_VALUE_KEYS = {
    Kind.BAR: "time-signature",
    Kind.METRE: "time-signature",
    Kind.SCALE: "factor",
    Kind.CHORD: "symbol",
}


class Change(NamedTuple):
    """The file's bytes before and after; None where there is no file."""

    before: bytes | None
    after: bytes | None
    removed: Sequence[Edit]
    added: Sequence[Edit]


class _Removal(NamedTuple):
    """An entry with comments, as it was typed and as it stands without the edits that are gone."""

    typed: str
    left: str
    gone: list[Edit]


class EditsFile:
    """Every change starts from what the file holds at that moment."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.undoable: list[Change] = []
        self.redoable: list[Change] = []
        self._ours = False  # whether this object made the file
        self._removals: list[_Removal] = []

    def content(self) -> bytes | None:
        return read_limited(self.path, MAX_BYTES) if os.path.lexists(self.path) else None

    def parse(self, content: bytes | None) -> Edits:
        return parse_edits(content or b"", str(self.path))

    def propose(self, removed: Sequence[Edit], added: Sequence[Edit]) -> Change:
        """Nothing is saved yet. New entries go last, since the later of two entries wins."""
        before = self.content()
        return Change(before, self._changed(before, removed, added), removed, added)

    def save(self, change: Change) -> None:
        self._write(change.before, change.after)
        self.undoable.append(change)
        self.redoable.clear()

    def undo(self) -> bool:
        """Whether that changed the file."""
        return self._reverse(self.undoable, self.redoable)

    def redo(self) -> bool:
        return self._reverse(self.redoable, self.undoable)

    def _reverse(self, source: list[Change], target: list[Change]) -> bool:
        """After a hand edit, only the change's own entries are taken back."""
        if not source:
            return False
        last, now = source[-1], self.content()
        back = last.before
        if now != last.after:
            back = self._changed(now, last.added, last.removed, self._removals)
        if changed := self.parse(back).entries != self.parse(now).entries:
            self._write(now, back)
            target.append(Change(now, back, last.added, last.removed))
        source.pop()
        return changed

    def _changed(
        self,
        content: bytes | None,
        removed: Sequence[Edit],
        added: Sequence[Edit],
        restorable: Sequence[_Removal] = (),
    ) -> bytes | None:
        entries = self.parse(content).entries
        old = decode_text(content or b"", str(self.path))
        text = self._without(old if old.strip() else _OPENING, entries, removed)
        kept = [edit for edit in entries if edit not in removed]
        new = [edit for edit in added if edit not in kept]
        wanted = Counter(kept + new)
        for typed, left, gone in reversed(restorable):
            if left in text and all(edit in new for edit in gone):
                text, new = text.replace(left, typed, 1), [one for one in new if one not in gone]
        was_toml = is_toml(text)
        text = "\n".join([text.rstrip("\n") + "\n", *map(_table_text, new)])
        changed = (text.replace("\n", "\r\n") if b"\r\n" in (content or b"") else text).encode()
        if Counter(self.parse(changed).entries) != wanted or was_toml > is_toml(text):
            cause = "cannot be changed in place; write each entry under a header such as [[bar]]"
            raise InputError(self.path, cause)
        # `train` would take a file with no entries to say that the take was checked.
        return None if text == _OPENING and (self._ours or content is None) else changed

    def _without(self, text: str, entries: Sequence[Edit], removed: Sequence[Edit]) -> str:
        """An entry that has comments is made a comment too, so that they stay beside it."""
        by_line = defaultdict(list)
        for edit in entries:
            by_line[edit.line].append(edit)
        top, *tables = split_tables(text)
        texts = [top.text]
        for table in tables:
            if not (gone := [edit for edit in by_line[table.line] if edit in removed]):
                texts.append(table.text)
                continue
            texts[-1], above = split_closing_comments(texts[-1])
            own, below = split_closing_comments(table.text, last=table is tables[-1])
            typed = above + own.rstrip("\n") + "\n"
            whole = len(gone) == len(by_line[table.line])
            if left := _less(typed, None if whole else [edit.kind for edit in gone]):
                self._removals.append(_Removal(typed, left, gone))
            texts.append(f"{left}\n{below}" if left else below)
        return "".join(texts)

    def _write(self, expected: bytes | None, content: bytes | None) -> None:
        if self.content() != expected:
            raise InputError(self.path, "was changed by another program just now; try again")
        path = self.path.resolve()  # a link stays a link
        mode = None if expected is None else stat.S_IMODE(path.stat().st_mode)
        if mode is not None and not mode & _WRITABLE:
            raise InputError(self.path, "is read-only")
        if content is None:
            try:
                path.unlink()
            except OSError as error:
                raise write_error(self.path, error) from error
            return
        with replacing(path) as file:
            if mode is not None:
                Path(file.name).chmod(mode)
            file.write(content)
        self._ours |= expected is None


def entry_values(edit: Edit) -> dict[str, object]:
    """An edit as the keys and values of its table."""
    if edit.kind is Kind.READING:
        return {name.replace("_", "-"): _plain(value) for name, value in edit.value}
    value = edit.value
    if edit.kind is Kind.SPELLING:
        value = note_name(*value)
    pitch = None if edit.pitch is None else pitch_name(edit.pitch)
    values = {"start": edit.start, "end": edit.end, "pitch": pitch, "part": edit.part}
    values[_VALUE_KEYS.get(edit.kind, edit.kind.value)] = value
    return {key: _plain(each) for key, each in values.items() if each is not None}


def note_name(step: str, alter: int) -> str:
    return step + "#" * alter + "b" * -alter


def pitch_name(pitch: int) -> str:
    return f"{_PITCH_CLASSES[pitch % 12]}{pitch // 12 - 1}"


def _plain(value: object) -> object:
    if isinstance(value, Key):
        alter, step = divmod(value.sharps + 1 + 3 * value.minor, 7)
        return f"{note_name('FCGDAEB'[step], alter)} {'minor' if value.minor else 'major'}"
    if isinstance(value, Fraction) and value.denominator in (1, 2, 4, 8):
        return int(value) if value.denominator == 1 else float(value)
    return value if isinstance(value, int | float) else str(value)


def _table_text(edit: Edit) -> str:
    values = entry_values(edit)
    return tomlkit.dumps({edit.kind.table: values if edit.kind is Kind.READING else [values]})


def _less(entry: str, keys: Collection[str] | None) -> str:
    """An entry's text less some keys, or with None less all of it. No comment is lost."""
    lines = list(lines_of(entry))
    if keys is None:
        return "".join(map(_as_comment, lines)) if any(map(has_comment, lines)) else ""
    return "".join(
        _as_comment(line) * has_comment(line) if key_name(key_of(line)) in keys else line
        for line in lines
    )


def _as_comment(line: str) -> str:
    return line if is_comment(line) or not line.strip() else f"# removed: {line}"
