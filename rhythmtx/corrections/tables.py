"""An edits file cut at its table headers, so that each entry has a line and keeps its comments."""

import re
import tomllib
from collections.abc import Iterator
from typing import Any, NamedTuple

from rhythmtx.core.errors import InputError

# What a word processor or a web page puts in place of TOML's own spaces and quotes.
_TYPOGRAPHY = str.maketrans("\u00a0\u201c\u201d\u201e\u2018\u2019", ' """\'\'')
_HEADER = re.compile(r"""\s*\[\[?\s*["']?([A-Za-z][\w -]*?)["']?\s*\]\]?\s*(#.*)?""")
# A hash straight after a letter is a sharp, as in F#4.
_ENTRY = re.compile(r"\s*([A-Za-z][\w -]*?)\s*[=:]\s*(.+?)[,;]?(\s+#.*)?\s*")
_COMMENT = re.compile(r"(?<![A-Za-z#])#")
_KEY = re.compile(r"""\s*["']?([A-Za-z][\w -]*?)["']?\s*[=:]""")


class Table(NamedTuple):
    name: str  # empty for what stands above the first header
    line: int  # of the header, from 1
    text: str  # from the header up to the next one

    @property
    def body(self) -> str:
        """What follows the header, as TOML even if quotes were left out or curled."""
        body = self.text.partition("\n")[2] if self.name else self.text
        return body if is_toml(body) else "".join(map(_mended, lines_of(body)))

    def values(self, source: str) -> dict[str, Any]:
        try:
            return tomllib.loads("\n" * (self.line - (not self.name)) + self.body)
        except (ValueError, RecursionError) as error:
            raise InputError(source, f"not valid TOML: {error}") from error


def split_tables(text: str) -> list[Table]:
    """The texts, joined, are the whole file. The first table has no name."""
    found: list[tuple[str, int, list[str]]] = [("", 1, [])]
    for number, line in enumerate(lines_of(text), 1):
        if header := _HEADER.fullmatch(line.rstrip("\n")):
            found.append((header[1], number, []))
        found[-1][2].append(line)
    return [Table(name, number, "".join(lines)) for name, number, lines in found]


def split_closing_comments(text: str, last: bool = False) -> tuple[str, str]:
    """Comments straight above the next header belong to its entry, unless there is no next."""
    lines = list(lines_of(text))
    at = len(lines)
    while at and not last and is_comment(lines[at - 1]):
        at -= 1
    return "".join(lines[:at]), "".join(lines[at:])


def is_comment(line: str) -> bool:
    return line.lstrip().startswith("#")


def has_comment(line: str) -> bool:
    return bool(_COMMENT.search(line))


def key_of(line: str) -> str:
    """The key that a line sets, as it is typed; empty if it sets none."""
    found = _KEY.match(line.translate(_TYPOGRAPHY))
    return found[1] if found else ""


def is_toml(text: str) -> bool:
    try:
        tomllib.loads(text)
    except (ValueError, RecursionError):
        return False
    return True


def lines_of(text: str) -> Iterator[str]:
    return (found[0] for found in re.finditer(r".*\n|.+", text))


def _mended(line: str) -> str:
    if is_toml(line) or is_toml(line := line.translate(_TYPOGRAPHY)):
        return line
    if len(line) > 200 or not (entry := _ENTRY.fullmatch(line)):
        return line
    key, value, comment = entry.groups("")
    if not re.search(r"""["'\[\]{}\\]""", value):
        value = f'"{value}"'
    return f"{key.replace(' ', '-')} = {value}{comment}\n"
