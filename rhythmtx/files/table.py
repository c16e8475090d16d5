"""Tables of numbers, as spreadsheets and annotation tools save them."""

import csv
import math
import re
import unicodedata
from dataclasses import dataclass, field, replace
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from rhythmtx.core.errors import InputError
from rhythmtx.files.limits import check_note_count, check_size
from rhythmtx.files.text import decode_text, one_line

_NUMBER = re.compile(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?[0-9]+)?")
_CLOCK = re.compile(r"(?:([0-9]{1,4}):)?([0-9]{1,4}):([0-9]{2}(?:[.,][0-9]+)?)")
_STARTS_WITH_NUMBER = re.compile(r"""[\s"',;|]*[+-]?[.,]?[0-9][0-9.,:eE+-]*(?:[\s"',;|]|$)""")
_BARE_COMMA = re.compile(r"([0-9]+),([0-9]+)")
_HEADING = re.compile(
    r"(.*?)(?:[ _(\[/]+(?:in[ _])?"
    r"(s|secs?|seconds|ms|millis\w*|ticks|beats|samples|frames|hz|hertz)\W*)?"
)
_BLANKS = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "-"})
_FILLER = " \t,;|\"'-="
_COMMENT = re.compile(r"\s*(```|%|#(?![A-Z/0]+[!?]|N/A))")  # but not a spreadsheet's #REF!
_FREQUENCIES = re.compile(r'"?\\"?[\s,;]')  # Audacity's line under a spectral label
_AUDIO_NAME = re.compile(r'^"[^"\n]*\.\w{3,4}"(?=,[0-9])', re.M)  # opens Sonic Annotator's rows
_LIST = re.compile(r"(?:[\w.]+ *[=:] *)?(?:[\w.]+\()?[\[({]([^][(){}]*)[])}]\)?;?")
_SPOILT_NUMBER = re.compile(r"\S?[0-9OoIl]*[.,:]+[0-9OoIl]+\S{0,4}|\S?[0-9][0-9.,OoIl]*\S?")
# Nobody plays a note every 30 seconds. As milliseconds, these gaps run from a trill to a slow beat.
_MILLISECOND_GAPS = (30, 3000)
_PIANO_KEYS = range(21, 109)


class Row(NamedTuple):
    line: int  # from 1
    cells: list[str]

    def cell(self, column: int | None) -> str:
        """A cell's text; empty where it is absent or holds a mark for "no value"."""
        text = self.cells[column] if column is not None and column < len(self.cells) else ""
        return "" if text.lower() in _BLANKS else text


@dataclass(frozen=True)
class Table:
    name: str
    headings: list[tuple[str, str]]  # (words in lower case, unit); empty without a header
    rows: list[Row]  # at least one
    warnings: list[str] = field(default_factory=list)  # what was passed over, or is a guess
    scale: float = 1.0  # seconds in a time that names no unit

    def width(self) -> int:
        return max(len(self.headings), *(len(row.cells) for row in self.rows))

    def unit(self, column: int) -> str:
        return self.headings[column][1] if column < len(self.headings) else ""

    def timed_by(self, column: int) -> "Table":
        """The table with the unit that this column's times must have, if it names none."""
        times = sorted(set(self.seconds(column)))
        if self.unit(column) or len(times) < 3 or ":" in self.rows[0].cell(column):
            return self
        gap = median(after - before for before, after in pairwise(times))
        if gap < _MILLISECOND_GAPS[0]:
            return self
        if gap > _MILLISECOND_GAPS[1]:
            cause = f"times about {gap:,.0f} apart are neither seconds nor milliseconds"
            raise InputError(self.name, f"{cause}; give them in seconds")
        guess = f"read the times as milliseconds, since they are about {gap:,.0f} apart"
        return replace(self, scale=1e-3, warnings=[*self.warnings, guess])

    def column(self, pattern: str) -> int | None:
        """The one column whose heading matches."""
        found = [at for at, (words, _) in enumerate(self.headings) if re.fullmatch(pattern, words)]
        if len(found) > 1:
            first, second = (self.headings[at][0] for at in found[:2])
            raise InputError(
                self.name, f"ambiguous header: {first!r} and {second!r} mean the same; keep one"
            )
        return found[0] if found else None

    def seconds(self, column: int, required: bool = True) -> list[float]:
        """A column of times. An empty cell is NaN, unless it is `required`."""
        unit = self.unit(column)
        if unit in ("ticks", "beats", "samples", "frames"):
            raise InputError(self.name, f"times are in {unit}; give them in seconds")
        scale = 1e-3 if unit.startswith("m") else 1.0 if unit else self.scale
        self._check_decimal_marks(column, thousands_likely=scale < 1)
        times = []
        for row in self.rows:
            text = row.cell(column)
            if clock := _CLOCK.fullmatch(text):
                hours, minutes, rest = (to_number(part or "0") for part in clock.groups())
                time = 3600 * hours + 60 * minutes + rest
            else:
                time = scale * to_number(text)
            if math.isnan(time) and (text or required):
                raise self.fault(row, f"{text!r} is not a time" if text else "the time is missing")
            times.append(time)
        return times

    def fault(self, row: Row, cause: str) -> InputError:
        return InputError(self.name, f"line {row.line}: {one_line(cause)[:200]}")

    def _check_decimal_marks(self, column: int, thousands_likely: bool) -> None:
        """Refuse a column in which 1,234 might be a thousand and more."""
        marks: set[str] = set()
        for row in self.rows:
            text = row.cell(column)
            marks.update(mark for mark in ",." if mark in text)
            if len(marks) > 1 or (thousands_likely and re.fullmatch(r"[1-9]\d*,\d{3}", text)):
                raise self.fault(
                    row, f"{text!r} is ambiguous; use one decimal mark and no thousands separator"
                )


def to_number(text: str) -> float:
    """A finite number with a decimal point or comma, or else NaN."""
    number = float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else math.nan
    return number if math.isfinite(number) else math.nan


def parse_table(content: bytes, name: str, header_words: str) -> Table:
    """Split a table into cells, skipping titles, comments and empty rows.

    The header is the last line above the numbers with a cell that matches `header_words`.
    """
    check_size(content, name)
    text = unicodedata.normalize("NFKC", decode_text(content, name)).replace("\u2212", "-")
    check_note_count(text.count("\n") - 1, name, listed=True)
    lines = [
        (at, line)
        for at, line in enumerate(_AUDIO_NAME.sub("", text).split("\n"), 1)
        if line.strip(_FILLER) and not _FREQUENCIES.match(line)
    ]
    if not lines:
        raise InputError(name, "the file is empty")
    header_at, headings = _find_header(lines, header_words)
    body = [(at, line) for at, line in lines[header_at + 1 :] if not _COMMENT.match(line)]
    if len(headings) < 2 and (rows := _as_list(body)):
        check_note_count(len(rows), name, listed=True)
        return Table(name, headings, rows)
    warnings = []
    if not headings:
        first = next((at for at, (_, line) in enumerate(body) if _is_data(line)), len(body))
        warnings = [
            f"line {at}: passed over {one_line(line)[:40]!r}, which is no row of numbers"
            for at, line in body[max(0, first - 1) : first]
            if re.search("[0-9]", line)
        ]
        body = body[first:]
    if not body:
        raise InputError(name, "no times: no line of the file holds a row of numbers")

    separator = _separator([lines[header_at][1]]) if len(headings) > 1 else " "
    if separator == " ":
        separator = _separator([line for _, line in body])
        if (
            separator == ","
            and len(headings) < 2
            and _commas_are_decimal(body, bool(headings), name)
        ):
            separator = " "
    rows = [Row(at, _split(line, separator)) for at, line in body]
    if not headings:
        margin = min(next((at for at, cell in enumerate(r.cells) if cell), 0) for r in rows)
        return Table(name, [], [Row(row.line, row.cells[margin:]) for row in rows], warnings)
    units = [_heading(f"_ {cell}")[1] for cell in rows[0].cells]
    if any(units) and len(rows) > 1 and not _is_data(body[0][1]):
        headings = [
            (words, unit)
            for (words, _), unit in zip(headings, units + [""] * len(headings), strict=False)
        ]
        del rows[0]
    table = Table(name, headings, rows)
    if any("bend" in words for words, _ in headings):  # basic-pitch ends a row in any number
        return replace(table, rows=[Row(row.line, row.cells[: len(headings)]) for row in rows])
    for row in rows:
        if separator == "," and len(headings) > 1 and any(row.cells[len(headings) :]):
            raise table.fault(
                row, "more cells than headings; with decimal commas, separate columns by semicolons"
            )
    return table


def _as_list(body: list[tuple[int, str]]) -> list[Row]:
    """A row for each number, if the lines are one list of times as a program prints it."""
    enclosed = _LIST.fullmatch("\n".join(line for _, line in body).strip())
    lines = enclosed[1].split("\n") if enclosed else [line for _, line in body]
    # Where spaces or semicolons separate the numbers, a comma between digits is a decimal mark.
    spaced = any(re.search(r"[0-9][,;]?\s+[0-9]|;", line) for line in lines[:3])
    separators = r",?[\s;]+|,$" if spaced else r"[\s,]+"
    first = [cell for cell in re.split(separators, lines[0]) if cell] if lines else []
    numbers = [to_number(cell) for cell in first]
    # An onset, an offset and a pitch rise too, but then comes a leap or the line's end.
    rising = len(first) > 2 and sum(b >= a for a, b in pairwise(numbers)) >= 0.7 * (len(first) - 1)
    one_note = (
        rising and len(first) < 5 and numbers[2] - numbers[1] > 10 * abs(numbers[1] - numbers[0])
    )
    goes_on = len(lines) == 1 or (
        rising and to_number(re.split(separators, lines[1].strip())[0]) > numbers[-1] > numbers[-2]
    )
    if not enclosed and (one_note or not (rising and goes_on)):
        return []
    return [
        Row(at, [cell])
        for (at, _), line in zip(body, lines, strict=False)
        for cell in re.split(separators, line)
        if cell
    ]


def _is_data(line: str) -> bool:
    """Whether a line is a row of numbers, perhaps with its first cell spoilt, and not a title."""
    if _STARTS_WITH_NUMBER.match(line):
        return True
    separator = _separator([line])
    first, *others = _split(line, separator)
    others = [cell for cell in others if cell]
    numeric = all(map(_NUMBER.fullmatch, others))
    if _SPOILT_NUMBER.fullmatch(first) and re.search("[0-9]", first) and len(first) > 2:
        return separator != " " or numeric
    return numeric and (first.lower() in _BLANKS or (separator != " " and len(others) > 1))


def _find_header(lines: list[tuple[int, str]], words: str) -> tuple[int, list[tuple[str, str]]]:
    """The header's index and headings; (-1, []) if there is none."""
    found: tuple[int, list[tuple[str, str]]] = -1, []
    for index, (_, line) in enumerate(lines[:100]):
        line = line.lstrip("#% ") or "#"
        separator = _separator([line])
        if separator == " " and re.fullmatch(words, _heading(line)[0]):
            cells = [line]
        else:
            cells = _split(re.sub(r" +(?=[(\[])", "", line), separator)
        headings = [_heading(cell) for cell in cells]
        named = sum(bool(re.fullmatch(words, heading)) for heading, _ in headings)
        if any(map(_NUMBER.fullmatch, cells)):
            if found[1]:
                break
        elif named > (len(cells) / 2 if separator == " " else 0):  # a title may use such words
            found = index, headings
    return found


def _heading(cell: str) -> tuple[str, str]:
    match = _HEADING.fullmatch(one_line(cell[:80]).lower().strip("\"'"))
    assert match
    return " ".join(re.findall(r"[^\W_]+", match[1])), match[2] or ""


def _separator(lines: list[str]) -> str:
    """What separates the cells; a space stands for any run of white space."""
    sample = [re.sub(r'"[^"]*"', "x", line).strip(" ") for line in lines[:50]]
    for separator in "\t;|":
        if 2 * sum(separator in line.rstrip("\t") for line in sample) >= len(sample):
            return separator
    spaced = all(re.match(r"\S*[0-9] +[^\s,]", line) for line in sample)
    commas = any("," in line for line in sample)
    return "," if commas and not spaced else " "


def _commas_are_decimal(body: list[tuple[int, str]], one_heading: bool, name: str) -> bool:
    """Whether lines such as `1,5` hold one number each."""
    lines = [line.strip() for _, line in body]
    if not all(_NUMBER.fullmatch(line) and "." not in line for line in lines):
        return False
    pairs = [match for line in lines if (match := _BARE_COMMA.fullmatch(line))]
    if one_heading or len(pairs) < len(lines) or any(re.match("0.", pair[2]) for pair in pairs):
        return True
    wholes = [pair[1] for pair in pairs]
    if len(set(wholes)) == len(wholes) or all(int(pair[2][:9]) in _PIANO_KEYS for pair in pairs):
        raise InputError(
            name,
            f"line {body[0][0]}: {lines[0][:40]!r} is ambiguous: one number with a decimal comma, "
            "or two columns; add a header line",
        )
    return True


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = " ".join(line.split())
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:  # a cell longer than any number
        cells = [line]
    return [cell.strip().strip("'") for cell in cells]
