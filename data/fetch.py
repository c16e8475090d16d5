"""Fetch the public corpora into a folder, or check a copy that is already there.

Files are picked out of an archive by the SHA-256 of their content. An archive's own paths are
never used, and its packing may change without harm. LilyPond sources, whose checksums we lack, are
picked by path and converted.
"""

import gzip
import hashlib
import shutil
import tempfile
import tomllib
import urllib.request
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from http.client import HTTPException
from pathlib import Path, PurePosixPath
from typing import IO

import click
import mutopia

from rhythmtx.core.errors import InputError
from rhythmtx.files.atomic import write_atomically
from rhythmtx.files.limits import MAX_FILE_BYTES, read_limited

VERSION = 1
SILENCE_SECONDS = 120
LEFT_OUT = ".left-out"  # ends the name of a file that stands for a failed conversion

Wanted = dict[str, list[Path]]
"""Where the files with each checksum belong."""


def missing_files(checksums: Path, folder: Path) -> Wanted:
    wanted: Wanted = defaultdict(list)
    for line in checksums.read_text(encoding="utf-8").splitlines():
        checksum, name = line.split(maxsplit=1)
        path = folder / name
        if not path.exists():
            wanted[checksum].append(path)
        elif hashlib.sha256(stored(path)).hexdigest() != checksum:
            raise InputError(path, "its checksum is wrong; delete it to have it fetched again")
    return wanted


def missing_note_lists(listing: Path, folder: Path) -> Wanted:
    """By their LilyPond source."""
    wanted: Wanted = defaultdict(list)
    for line in listing.read_text(encoding="utf-8").splitlines():
        source, name = line.split("\t")
        if not ((folder / name).exists() or (folder / f"{name}{LEFT_OUT}").exists()):
            wanted[source].append(folder / name)
    if wanted:
        mutopia.require_lilypond()
    return wanted


def stored(path: Path) -> bytes:
    try:
        return gzip.decompress(read_limited(path)) if path.suffix == ".gz" else read_limited(path)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(path, "it is damaged; delete it to have it fetched again") from error


def store(path: Path, content: bytes) -> None:
    write_atomically(path, gzip.compress(content, mtime=0) if path.suffix == ".gz" else content)


def download(url: str, checksum: str | None, file: IO[bytes]) -> None:
    try:
        with urllib.request.urlopen(url, timeout=SILENCE_SECONDS) as response:
            shutil.copyfileobj(response, file)
    except (OSError, HTTPException, ValueError) as error:
        cause = f"cannot download ({error}); CORPORA=FOLDER uses a copy on disk"
        raise InputError(url, cause) from error
    file.seek(0)
    if checksum and hashlib.sha256(file.read()).hexdigest() != checksum:
        raise InputError(url, "the download's checksum is wrong")


@contextmanager
def opened(url: str, file: IO[bytes]) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(file) as archive:
            yield archive
    except (zipfile.BadZipFile, zlib.error, EOFError) as error:
        raise InputError(url, f"damaged or cut short: {error}") from error


def convert(url: str, file: IO[bytes], wanted: Wanted) -> None:
    """A name ends in the number of its score. One that fails costs training only that piece."""
    with opened(url, file) as archive:
        for source, paths in wanted.items():
            piece = f"/{PurePosixPath(source).parent}/"
            members = [name for name in archive.namelist() if piece in name]
            with tempfile.TemporaryDirectory() as scratch:
                archive.extractall(scratch, members)
                found = next(Path(scratch).glob(f"*/{source}"), None)
                tables = mutopia.note_lists(found) if found else []
            for path in paths:
                number = int(path.name.removesuffix(".tsv.gz").rpartition("-")[2])
                if number <= len(tables):
                    store(path, tables[number - 1])
                else:
                    notice = f"{source}: left out, as LilyPond lists no score {number}"
                    store(path.with_name(path.name + LEFT_OUT), notice.encode())
                    click.echo(notice, err=True)


def unpack(url: str, file: IO[bytes], wanted: Wanted) -> None:
    suffixes = {Path(p.name.removesuffix(".gz")).suffix for paths in wanted.values() for p in paths}
    with opened(url, file) as archive:
        for member in archive.infolist():
            suffix = PurePosixPath(member.filename).suffix
            if suffix in suffixes and member.file_size <= MAX_FILE_BYTES:
                content = archive.read(member)
                for path in wanted.pop(hashlib.sha256(content).hexdigest(), []):
                    store(path, content)
    if wanted:
        lacking = [path for paths in wanted.values() for path in paths]
        raise InputError(
            url, f"nothing in it has the checksum of {lacking[0].name} ({len(lacking)} lacking)"
        )


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path))
@click.argument("names", nargs=-1)
@click.option("--mirror", metavar="URL", help="Fetch the same paths from another host.")
@click.option(
    "--catalogue",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    default=Path(__file__).with_name("corpora.toml"),
    help="The list of sources, with its checksums/ folder beside it.",
)
def main(folder: Path, names: tuple[str, ...], mirror: str | None, catalogue: Path) -> None:
    document = tomllib.loads(catalogue.read_text(encoding="utf-8"))
    if document.get("version") != VERSION:
        raise click.ClickException(f"{catalogue}: not a catalogue of version {VERSION}")
    sources = document["sources"]
    if unknown := set(names) - set(sources):
        raise click.UsageError(f"no source {min(unknown)!r}; there are {', '.join(sources)}")
    try:
        for name in names or sources:
            if listing := sources[name].get("lilypond"):
                wanted = missing_note_lists(catalogue.parent / listing, folder)
            else:
                wanted = missing_files(catalogue.parent / f"checksums/{name}.sha256", folder)
            if wanted:
                url = f"{(mirror or document['host']).rstrip('/')}/{sources[name]['archive']}"
                click.echo(f"{name}: fetching {url}", err=True)
                with tempfile.TemporaryFile() as file:
                    download(url, sources[name].get("sha256"), file)
                    (convert if listing else unpack)(url, file, wanted)
            click.echo(f"{name}: complete in {folder}", err=True)
    except InputError as error:
        raise click.ClickException(str(error)) from error


if __name__ == "__main__":
    main()
