"""Our score readers against music21's, on a sample of its corpus.

python benchmarks/score_readers.py SHARED_FOLDER [--files 30]
"""

import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from importlib.metadata import version
from pathlib import Path

import click
import music21

from rhythmtx.core.errors import InputError
from rhythmtx.core.written import WrittenPiece
from rhythmtx.files.text import decode_text
from rhythmtx.readers.abc_book import split_tunes
from rhythmtx.readers.score_abc import parse_abc, plain_abc
from rhythmtx.readers.score_music21 import parse_with_music21
from rhythmtx.readers.scores import read_score

CORPUS = Path(music21.__file__).parent / "corpus"
LARGEST_BYTES = 20_000  # music21 needs many seconds for a whole quartet

Reader = Callable[[], list[WrittenPiece]]


def files(suffix: str, count: int) -> Iterator[tuple[Reader, Reader]]:
    """Our reader and music21's, for evenly spaced files."""
    paths = [
        one for one in sorted(CORPUS.rglob(f"*{suffix}")) if one.stat().st_size < LARGEST_BYTES
    ]
    for path in paths[:: max(1, len(paths) // count)][:count]:
        yield partial(read_score, path), partial(parse_with_music21, path.read_bytes(), suffix, "")


def tunes(count: int) -> Iterator[tuple[Reader, Reader]]:
    books = (decode_text(path.read_bytes(), "") for path in sorted(CORPUS.rglob("*.abc")))
    found = [tune for book in books for tune in split_tunes(book)]
    for tune in found[:: max(1, len(found) // count)][:count]:
        text, plain = "\n".join(line for _, line in tune.lines), plain_abc(tune).encode()
        yield partial(parse_abc, text, ""), partial(parse_with_music21, plain, ".abc", "")


def timed(read: Reader) -> tuple[list[object], float]:
    """Each note's onset, length and pitch, or none if it is refused; and the CPU seconds."""
    began, pieces = time.process_time(), []
    with suppress(InputError):
        pieces = read()
    return [*sorted(n[:3] for piece in pieces for n in piece.notes)], time.process_time() - began


def row(label: str, readers: Iterator[tuple[Reader, Reader]]) -> str:
    pairs = [(timed(ours), timed(theirs)) for ours, theirs in readers]
    same = sum(bool(ours[0]) and ours[0] == theirs[0] for ours, theirs in pairs)
    ratio = sum(theirs[1] for _, theirs in pairs) / sum(ours[1] for ours, _ in pairs)
    return f"| {label} | {len(pairs)} | {same} | {ratio:.1f} |"


@click.command(help=__doc__)
@click.argument("shared", required=False, expose_value=False)
@click.option("--files", "count", type=click.IntRange(min=1), default=30, show_default=True)
def main(count: int) -> None:
    click.echo(
        "## Reading scores\n\n"
        f"`benchmarks/score_readers.py` reads evenly spaced pieces from the corpus of music21 "
        f"{version('music21')}, with our readers and through music21. The MusicXML and kern files "
        f"are those under {LARGEST_BYTES // 1000} KB. Two readings are the same if every note has "
        "the same onset, length and pitch.\n\n"
        "| Format | Pieces | Read the same | Times as fast as music21 |\n|---|---|---|---|"
    )
    click.echo(row("MusicXML", files(".mxl", count)))
    click.echo(row("kern", files(".krn", count)))
    click.echo(row("ABC", tunes(5 * count)))


if __name__ == "__main__":
    main()
