"""`make data`, against a server on loopback."""

import functools
import gzip
import hashlib
import http.server
import os
import shutil
import subprocess
import sys
import threading
import zipfile
from pathlib import Path

import pytest

FETCH = Path(__file__).parents[1] / "data" / "fetch.py"
WANTED = {"scores/a.mxl": b"first", "scores/deep/b.mxl": b"second", "scores/twin.mxl": b"first"}
PACKED = {"x/A's name.mxl": b"first", "../../b.mxl": b"second", "x/held out.mxl": b"third"}


class Site:
    def __init__(self, root):
        self.root, self.requests = root, []
        (root / "checksums").mkdir()
        (root / "checksums/songs.sha256").write_text(
            "".join(f"{hashlib.sha256(data).hexdigest()}  {n}\n" for n, data in WANTED.items())
        )
        self.pack(PACKED)

    def pack(self, members):
        with zipfile.ZipFile(self.root / "songs.zip", "w") as archive:
            for name, content in members.items():
                archive.writestr(name, content)

    def fetch(self, source='archive = "songs.zip"', version=1):
        catalogue = self.root / "corpora.toml"
        catalogue.write_text(f'version = {version}\nhost = "{self.url}"\n[sources.songs]\n{source}')
        return fetch(self.root / "out", "--catalogue", catalogue)

    def fetched(self):
        out = self.root / "out"
        return {p.relative_to(out).as_posix(): p.read_bytes() for p in out.rglob("*.*")}


def fetch(*words):
    environment = {**os.environ, "no_proxy": "127.0.0.1"}
    return subprocess.run(
        [sys.executable, FETCH, *words], capture_output=True, text=True, env=environment
    )


@pytest.fixture
def site(tmp_path):
    site = Site(tmp_path)

    class Handler(http.server.SimpleHTTPRequestHandler):
        def log_request(self, *_):
            site.requests.append(self.path)

    handler = functools.partial(Handler, directory=tmp_path)
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        site.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield site
        server.shutdown()


def test_only_the_listed_files_arrive_and_only_once(site):
    assert site.fetch().returncode == 0
    assert site.fetched() == WANTED
    assert site.fetch().returncode == 0
    assert site.requests == ["/songs.zip"]


def test_a_changed_file_in_the_archive_is_refused(site):
    site.pack({**PACKED, "../../b.mxl": b"tampered"})
    run = site.fetch()
    assert run.returncode == 1
    assert "checksum of b.mxl" in run.stderr
    assert "scores/deep/b.mxl" not in site.fetched()


def test_a_changed_file_on_disk_is_reported_and_kept(site):
    site.fetch()
    (site.root / "out/scores/a.mxl").write_bytes(b"mine")
    assert "a.mxl: its checksum is wrong" in site.fetch().stderr
    assert site.fetched()["scores/a.mxl"] == b"mine"


@pytest.mark.parametrize(
    ("source", "version", "cause"),
    [
        ('archive = "gone.zip"', 1, "404"),
        ('archive = "corpora.toml"', 1, "damaged or cut short"),
        (f'archive = "songs.zip"\nsha256 = "{"0" * 64}"', 1, "checksum is wrong"),
        ('archive = "songs.zip"', 2, "version 1"),
    ],
)
def test_a_bad_download_leaves_nothing(site, source, version, cause):
    run = site.fetch(source, version)
    assert run.returncode == 1
    assert cause in run.stderr.splitlines()[-1]
    assert site.fetched() == {}


def test_the_shipped_checksums_accept_a_copy_on_disk(site, shared):
    assert fetch(shared, "--mirror", site.url).returncode == 0
    assert site.requests == []


def test_a_gzipped_file_is_checked_by_what_it_holds(site):
    checksum = hashlib.sha256(b"onset\n1\n").hexdigest()
    (site.root / "checksums/songs.sha256").write_text(f"{checksum}  solos/a.notes.csv.gz\n")
    site.pack({"x/A.csv": b"onset\n1\n"})
    assert site.fetch().returncode == site.fetch().returncode == 0
    assert gzip.decompress(site.fetched()["solos/a.notes.csv.gz"]) == b"onset\n1\n"
    (site.root / "out/solos/a.notes.csv.gz").write_bytes(b"cut")
    assert "a.notes.csv.gz: it is damaged" in site.fetch().stderr


# In the syntax of an old version, with its score twice, and a part in another file.
MINUET = r"""\version "2.12.0"
\include "left.ily"
right = \relative c'' { \time 3/4 \partial 4 \repeat volta 2 {
  g4 | \grace d'8 c4 \times 2/3 { bes8 a g } <fis~ a>4 | <fis a>2 } }
both = \new PianoStaff << \new Staff \left \new Staff \right >>
\book { \score { \both \layout { } } \score { \unfoldRepeats \both \midi { } } }
\score { \new Staff { \time 6/8 <c' e'>4.~ <c' e'>8 d'4 } }
"""
LEFT = r"""\version "2.12.0"
left = { \repeat volta 2 { r4 | c2.~ | c2 } }
"""


@pytest.mark.skipif(not shutil.which("lilypond"), reason="needs LilyPond")
def test_lilypond_sources_become_note_lists(site):
    site.pack({"top/ftp/Me/minuet.ly": MINUET, "top/ftp/Me/left.ily": LEFT})
    lines = (f"ftp/Me/minuet.ly\tpiano-minuet-{number}.tsv.gz\n" for number in (1, 2, 3))
    (site.root / "pieces.tsv").write_text("".join(lines))
    result = site.fetch('archive = "songs.zip"\nlilypond = "pieces.tsv"')
    assert "no score 3" in result.stderr
    assert site.fetch('archive = "songs.zip"\nlilypond = "pieces.tsv"').returncode == 0
    assert len(site.requests) == 1
    minuet, jig = (
        gzip.decompress(table).decode().replace("\t", " ").splitlines()
        for name, table in sorted(site.fetched().items())
        if name.endswith(".gz")
    )
    assert minuet[:11] == [
        "onset length place pitch name metre staff",
        "0 1 2 67 G 3/4 1",
        "1 5 0 48 C 3/4 2",
        "1 1 0 72 C 3/4 1",
        "2 1/3 1 70 B 3/4 1",
        "7/3 1/3 4/3 69 A 3/4 1",
        "8/3 1/3 5/3 67 G 3/4 1",
        "3 3 2 66 F 3/4 1",
        "3 1 2 69 A 3/4 1",
        "4 2 0 69 A 3/4 1",
        "6 1 2 67 G 3/4 1",
    ]
    assert len(minuet) == 1 + 2 * 9
    assert jig[1:] == ["0 2 0 60 C 6/8 1", "0 2 0 64 E 6/8 1", "2 1 2 62 D 6/8 1"]
