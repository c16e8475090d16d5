"""The text files of rhythms and performances that come with the paper."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Literal

import numpy as np

from rhythmtx.core.arrays import Floats, Ints
from rhythmtx.core.errors import InputError, SettingError
from rhythmtx.core.metre import Metre
from rhythmtx.core.written import WrittenBar, WrittenNote, WrittenPiece
from rhythmtx.files.limits import MAX_QUARTERS, MAX_SECONDS, check_note_count, read_limited
from rhythmtx.files.text import decode_text, one_line

PITCH = 67
"""The files hold no pitches, so every note gets this one."""

_BLANKS_AND_MARKS = b" \t\r\n\xef\xbb\xbf\xff\xfe"


@dataclass(frozen=True, eq=False)
class TimedPiece:
    """At least two onsets, as written and as played at a known, steady tempo."""

    name: str
    ticks: Ints  # (onsets,) strictly ascending
    seconds: Floats  # (onsets,)
    resolution: int  # ticks a quarter
    tempo: float  # quarters a minute
    sigma: float | None = None  # seconds: the deviation of an interval, where the source says


def paper_file_kind(path: Path) -> Literal["rhythms", "performances"] | None:
    """Told by the content, whatever the name."""
    try:
        if not path.is_file():  # a pipe can be read only once
            return None
        with path.open("rb") as file:
            opening = file.read(4096).replace(b"\x00", b"")
    except OSError:
        return None
    if not opening.lstrip(_BLANKS_AND_MARKS).startswith(b"//") or b"//TPQN:" not in opening:
        return None
    return "performances" if b"//BPM:" in opening or b"###" in opening else "rhythms"


def read_rhythms(path: Path) -> list[WrittenPiece]:
    header: dict[str, str] = {}
    pieces: list[tuple[str, list[str]]] = []
    for number, line in _lines(path, header):
        if line.startswith("//"):
            pieces.append((one_line(line[2:]), []))
            continue
        words = line.split()
        flags = words[2:]
        if not flags or words[1] != str(len(flags)) or not set(flags) <= {"0", "1"}:
            cause = "needs a bar number, a length, and that many flags of 0 or 1"
            raise InputError(path, f"line {number} {cause}")
        if not pieces:
            pieces.append((path.stem, []))
        pieces[-1][1].append("".join(flags))
    resolution = _resolution(path, header)
    try:
        written = [_piece(name, bars, resolution) for name, bars in pieces if "1" in "".join(bars)]
    except SettingError as error:
        raise InputError(path, f"a bar's length fits no metre: {error}") from error
    if not written:
        raise InputError(path, "holds no notes")
    return written


def read_performances(path: Path) -> list[TimedPiece]:
    header: dict[str, str] = {}
    pieces: list[tuple[int, list[str], list[tuple[int, float]]]] = []
    for number, line in _lines(path, header):
        if line.startswith("###"):
            pieces.append((number, line[3:].split(), []))
        elif not line.startswith("//"):
            if not pieces:
                raise InputError(path, f"line {number} comes before any piece's ### line")
            pieces[-1][2].append(_onset(path, number, line))
    resolution, tempo = _resolution(path, header), _number(path, header, "BPM", 1, 2000)
    sigma = _number(path, header, "sig_t", 0, 10) if "sig_t" in header else None
    timed = []
    for number, words, onsets in pieces:
        check_note_count(len(onsets), str(path))
        if len(words) != 2 or words[1] != str(len(onsets)):
            raise InputError(path, f"line {number} must give an index and the count, {len(onsets)}")
        ticks = np.array([tick for tick, _ in onsets], dtype=np.int64)
        if (np.diff(ticks) <= 0).any():
            raise InputError(path, f"score times do not ascend in the piece at line {number}")
        if len(onsets) > 1:
            seconds = np.array([second for _, second in onsets])
            timed.append(TimedPiece(one_line(words[0]), ticks, seconds, resolution, tempo, sigma))
    if not timed:
        raise InputError(path, "holds no piece with two notes")
    return timed


def _lines(path: Path, header: dict[str, str]) -> Iterator[tuple[int, str]]:
    """Numbered lines with content. Those of the form `//Key: value` go to `header` instead."""
    text = decode_text(read_limited(path), str(path))
    for number, line in enumerate(map(str.strip, text.split("\n")), start=1):
        key, colon, value = line.partition(":")
        if key.startswith("//") and colon and key[2:].isidentifier():
            header[key[2:]] = value.strip()
        elif line:
            yield number, line


def _number(path: Path, header: dict[str, str], key: str, low: int, high: int) -> float:
    try:
        if low <= (number := float(header[key])) <= high:
            return number
    except (KeyError, ValueError):
        pass
    raise InputError(path, f"needs a //{key}: line with a number from {low} to {high}")


def _resolution(path: Path, header: dict[str, str]) -> int:
    return round(_number(path, header, "TPQN", 1, 960))


def _onset(path: Path, number: int, line: str) -> tuple[int, float]:
    try:
        first, second = line.split()
        tick, seconds = int(first), float(second)
        if abs(tick) <= 960 * MAX_QUARTERS and abs(seconds) <= MAX_SECONDS:
            return tick, seconds
    except ValueError:
        pass
    raise InputError(path, f"line {number} needs a score time in ticks and an onset in seconds")


def _piece(name: str, lines: list[str], resolution: int) -> WrittenPiece:
    bars, start = [], 0
    for flags in lines:
        length = Fraction(len(flags), resolution)
        metre = Metre(length.numerator, 4 * length.denominator)
        bars.append(WrittenBar(Fraction(start, resolution), length, metre))
        start += len(flags)
    ticks = [tick for tick, flag in enumerate("".join(lines)) if flag == "1"]
    notes = (
        WrittenNote(Fraction(tick, resolution), Fraction(end - tick, resolution), PITCH, 0)
        for tick, end in zip(ticks, [*ticks[1:], start], strict=True)
    )
    return WrittenPiece(name, tuple(notes), tuple(bars))
