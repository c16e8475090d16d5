"""Changes an edits file in place. What the user typed there stays as it is."""

import os
from collections.abc import Collection, Sequence
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import tomlkit

from rhythmtx.core.errors import InputError
from rhythmtx.core.score import Key
from rhythmtx.corrections.edits import VERSION, Edit, Edits, Kind
from rhythmtx.corrections.reading import MAX_BYTES, key_name, parse_edits
from rhythmtx.corrections.tables import Table, is_toml, split_tables
from rhythmtx.files.atomic import write_atomically
from rhythmtx.files.limits import read_limited
from rhythmtx.files.text import decode_text

_OPENING = f"version = {VERSION}\n"
_PITCH_CLASSES = ("C", "C#", "D", "Eb", "E", "F", "F#", "G", "Ab", "A", "Bb", "B")
_VALUE_KEYS = {
    Kind.BAR: "time-signature",
    Kind.METRE: "time-signature",
    Kind.SCALE: "factor",
    Kind.CHORD: "symbol",
}


class _Change(NamedTuple):
    before: bytes
    after: bytes
    removed: Sequence[Edit]
    added: Sequence[Edit]


class EditsFile:
    """Every change starts from what the file holds at that moment, and is saved at once."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.undoable: list[_Change] = []
        self.redoable: list[_Change] = []

    def content(self) -> bytes:
        return read_limited(self.path, MAX_BYTES) if os.path.lexists(self.path) else b""

    def parse(self, content: bytes) -> Edits:
        return parse_edits(content, str(self.path))

    def change(self, removed: Sequence[Edit], added: Sequence[Edit]) -> None:
        before = self.content()
        after = self._changed(before, removed, added)
        self._save(before, after)
        self.undoable.append(_Change(before or _OPENING.encode(), after, removed, added))
        self.redoable.clear()

    def undo(self) -> None:
        self._reverse(self.undoable, self.redoable)

    def redo(self) -> None:
        self._reverse(self.redoable, self.undoable)

    def _reverse(self, source: list[_Change], target: list[_Change]) -> None:
        """After a hand edit, only the change's own entries are taken back."""
        if source:
            last, now = source[-1], self.content()
            back = (
                last.before if now == last.after else self._changed(now, last.added, last.removed)
            )
            self._save(now, back)
            source.pop()
            target.append(_Change(now, back, last.added, last.removed))

    def _changed(self, content: bytes, removed: Sequence[Edit], added: Sequence[Edit]) -> bytes:
        entries = self.parse(content).entries
        old = decode_text(content, str(self.path))
        tables = split_tables(old if old.strip() else _OPENING)
        text = tables[0].text
        for table in tables[1:]:
            own = [edit for edit in entries if edit.line == table.line]
            gone = [edit.kind for edit in own if edit in removed]
            text += _without(table, gone, whole=len(gone) == len(own)) if gone else table.text
        kept = [edit for edit in entries if edit not in removed]
        new = [edit for edit in added if edit not in kept]
        text = "\n".join([text.rstrip("\n") + "\n", *map(_table_text, new)])
        changed = (text.replace("\n", "\r\n") if b"\r\n" in content else text).encode()
        if list(self.parse(changed).entries) != kept + new or is_toml(old) > is_toml(text):
            cause = "cannot be changed in place; write each entry under a header such as [[bar]]"
            raise InputError(self.path, cause)
        return changed

    def _save(self, expected: bytes, content: bytes) -> None:
        if self.content() != expected:
            raise InputError(self.path, "was changed by another program just now; try again")
        write_atomically(self.path.resolve(), content)  # a link stays a link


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


def _without(table: Table, kinds: Collection[Kind], whole: bool) -> str:
    """The table less some of a note's keys, or less all but its comments."""
    header, document = table.text.partition("\n")[0], tomlkit.parse(table.body)
    lines = ["".join(header.partition("#")[1:]) if whole else header]
    for key, item in list(document.body):
        if key and (whole or key_name(key.key) in kinds):
            lines.append(item.trivia.comment)
            del document[key]
    text = "".join(f"{line}\n" for line in lines if line) + document.as_string()
    return text.lstrip("\n")
