"""Cuts an ABC file into tunes, and takes out the remarks, typeset text and prose among them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from rhythmtx.files.text import one_line

FIELD = re.compile(r"([A-Za-z+]):(?![|:])(.*)")
# An exclamation mark may also break the line, so a name with spaces must be words, not notes.
DECORATION = r'![^!\s|]+!|!(?=[^!|"]{0,60}(?:[h-jl-t]|D\.[CS]\.))[^!|"]{1,60}!|\+[^+\s|]+\+'

_NOT_NOTES = re.compile(rf'"[^"]*"|\[[A-Za-z]:[^\[\]]*\]|{DECORATION}')
# In music these letters are signs that stand singly before a note. k, u and v are in common use.
_WORD = re.compile(r"[h-jl-tw]{2}|[A-Za-z][h-jl-tw](?![A-Za-z^_=(\[{.~\"])|[Ia-z] [a-z]+[.,?]$")
_REMARK = re.compile(r"(?<!\\)%.*")
_MOST_DEFAULTS = 100  # fields of the file's header; each tune gets a copy


@dataclass
class TuneText:
    """Fields and music, each line with its number in the file."""

    lines: list[tuple[int, str]] = field(default_factory=list)
    in_body: bool = False  # its K: field has come
    has_music: bool = False
    ended: bool = False
    after_gap: list[tuple[int, str]] | None = None  # fields that wait to see if music follows

    def label(self) -> str:
        """Its X: and T: fields, by which its owner knows it."""
        fields = {line[0]: line[2:] for _, line in reversed(self.lines) if line[1:2] == ":"}
        return one_line(f"X:{fields.get('X', '').strip()} {fields.get('T', '')}")[:80]

    def add(self, number: int, line: str) -> None:
        """A blank line ends a tune, unless it is unfinished and nothing but music follows."""
        if self.ended:
            return
        if not line:
            if self.has_music and self.after_gap is None:
                self.after_gap = []
                self.ended = self.lines[-1][1].endswith("|]")
        elif FIELD.match(line):
            self.in_body |= line[0] == "K"
            (self.lines if self.after_gap is None else self.after_gap).append((number, line))
        elif self.has_music and self.after_gap is not None:
            self.ended = not _is_plainly_music(line)
            if not self.ended:
                self.lines += [*self.after_gap, (number, line)]
                self.after_gap = None
        elif _is_plainly_music(line) or (self.in_body and not _is_prose(line)):
            self.has_music = True
            self.lines.append((number, line))


def split_tunes(text: str) -> list[TuneText]:
    """The tunes that have music, each with the fields of the file's header before its own."""
    tunes = [TuneText()]  # the file's header, or a tune with no X:
    for number, line in _lines(text):
        if line.startswith("X:"):
            if len(tunes) == 1 and not tunes[0].in_body:
                tunes[0] = TuneText([one for one in tunes[0].lines if _sets_default(one[1])])
            tunes.append(TuneText([] if tunes[0].in_body else tunes[0].lines[-_MOST_DEFAULTS:]))
        tunes[-1].add(number, line)
    return [tune for tune in tunes if tune.has_music]


def has_words(line: str) -> bool:
    return bool(_WORD.search(_NOT_NOTES.sub("~", line)))


def _sets_default(line: str) -> bool:
    return bool(re.match(r"[MLQ]: *[\dC]|[Um]:|I:propagate", line))


def _is_prose(line: str) -> bool:
    """Words before any bar line."""
    return has_words(_NOT_NOTES.sub("~", line).partition("|")[0])


def _is_plainly_music(line: str) -> bool:
    notes = _NOT_NOTES.sub("~", line).rstrip("\\!$ ")
    barred = notes.count("|") > 1 or notes.endswith(("|", "|]", "|:"))
    return barred and bool(re.search("[A-Ga-gz]", notes)) and not _WORD.search(notes)


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """A line that holds only a remark is no blank line. A directive is an I: field."""
    typeset = False
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if edge := re.match(r"(?:%%|I: *)(begin|end)(?:text|ps|svg|ml)\b", line):
            typeset = edge[1] == "begin"
        elif not line:
            if not typeset:
                yield number, line
        elif not typeset or line.startswith("X:"):
            typeset = False
            if kept := _REMARK.sub("", re.sub("^%%", "I:", line)).rstrip():
                yield number, kept
