"""Resuming and the care of outputs, with a job that takes no time."""

import errno
import os
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from jobs import shout, shout_twice
from little_takes import contents

from rhythmtx.batch import manifest as manifests
from rhythmtx.batch import outputs
from rhythmtx.batch.corpus import CorpusRun
from rhythmtx.batch.inputs import walk
from rhythmtx.batch.manifest import Manifest
from rhythmtx.core.errors import DiskFullError, InputError
from rhythmtx.workers.pool import Pool


class Corpus:
    def __init__(self, root):
        self.source, self.out = root / "in", root / "out"

    def put(self, **texts):
        for name, text in texts.items():
            path = self.source / (name if "." in name else f"{name}.txt")
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text)

    def run(self, work=shout, force=False, **settings):
        with Manifest(self.out) as manifest, Pool(1) as pool:
            files = outputs.Outputs(manifest, lambda path: False, force)
            run = CorpusRun("shout", settings, manifest, force, files)
            found = walk(self.source, [".txt", ".text"])
            self.entries = {entry.name: entry for entry in run.run(work, found, pool)}
        return [entry.status for entry in self.entries.values()]


@pytest.fixture
def corpus(tmp_path):
    corpus = Corpus(tmp_path)
    corpus.put(a="one", b="two")
    return corpus


def test_a_second_run_does_only_what_is_new_changed_failed_or_missing(corpus):
    corpus.put(c="refuse", d="four")
    assert corpus.run() == ["done", "done", "failed", "done"]
    assert corpus.entries["c.txt"].cause == "other.txt: not to my taste"
    corpus.put(a="one", b="changed", e="new")
    (corpus.out / "d.out").unlink()
    assert corpus.run() == ["unchanged", "done", "failed", "done", "done"]
    assert corpus.entries["a.txt"].result == {"length": 3}
    assert contents(corpus.out) == {
        "a.out": b"ONE",
        "b.out": b"CHANGED",
        "d.out": b"FOUR",
        "e.out": b"NEW",
    }


def test_other_settings_or_force_redo_all(corpus):
    corpus.run(tempo=90)
    assert corpus.run(tempo=90) == ["unchanged"] * 2
    assert corpus.run(tempo=91) == ["done"] * 2
    assert corpus.run(tempo=91, force=True) == ["done"] * 2


def test_a_corpus_that_has_moved_is_not_done_again(corpus):
    corpus.run()
    corpus.source = corpus.source.rename(corpus.source.with_name("moved"))
    assert corpus.run() == ["unchanged"] * 2


def test_a_run_from_a_higher_folder_writes_the_deeper_paths(corpus):
    corpus.run()
    corpus.source = corpus.source.parent
    assert corpus.run() == ["done"] * 2
    assert contents(corpus.out)["in/a.out"] == b"ONE"


def test_an_edited_output_is_never_lost(corpus):
    corpus.run()
    (corpus.out / "a.out").write_text("my work")
    assert corpus.run() == ["unchanged"] * 2
    assert corpus.run(tempo=1) == ["done"] * 2  # the same output again, so the edit stands
    corpus.put(a="again")
    assert corpus.run(tempo=1) == ["failed", "unchanged"]
    assert "a.out: has been edited" in corpus.entries["a.txt"].cause
    assert contents(corpus.out)["a.out"] == b"my work"
    corpus.run(force=True)
    assert contents(corpus.out) == {"a.out": b"AGAIN", "a.out.1.bak": b"my work", "b.out": b"TWO"}


def test_a_file_that_was_there_first_is_never_lost(corpus):
    corpus.out.mkdir()
    (corpus.out / "a.out").write_text("my work")
    assert corpus.run() == ["failed", "done"]
    assert contents(corpus.out)["a.out"] == b"my work"


def test_inputs_never_share_an_output_and_keep_the_one_they_have(corpus):
    corpus.run()
    corpus.put(**{"a.text": "later", "B.txt": "upper", "rhythmtx-summary.txt": "reserved"})
    corpus.run(force=True)
    assert contents(corpus.out) == {
        "a.out": b"ONE",
        "a.text.out": b"LATER",
        "b.out": b"TWO",
        "B.txt.out": b"UPPER",
        "rhythmtx-summary.txt.out": b"RESERVED",
    }


def test_odd_things_in_a_folder_fail_alone_or_are_passed_over(corpus):
    latin = os.fsdecode(b"caf\xe9")
    corpus.put(**{f"{latin}.TXT": "x", "._a.txt": "x", ".git/c.txt": "x", "sub/d.txt": "deep"})
    (corpus.source / "sub/loop").symlink_to(corpus.source)
    (corpus.source / "gone.txt").symlink_to("nowhere")
    (corpus.source / "knot.txt").symlink_to("knot.txt")
    os.mkfifo(corpus.source / "pipe.txt")
    corpus.run()
    assert set(contents(corpus.out)) == {"a.out", "b.out", f"{latin}.out", "sub/d.out"}
    corpus.run()
    redone = [name for name, entry in corpus.entries.items() if entry.status != "unchanged"]
    assert redone == ["gone.txt", "knot.txt", "pipe.txt"]


@pytest.mark.parametrize("moment", ["before", "during", "after"])
@pytest.mark.parametrize("write", [1, 2])
@pytest.mark.parametrize("text", ["one", "second", "third"])
def test_a_run_cut_off_at_any_write_resumes_whatever_comes_next(
    corpus, monkeypatch, moment, write, text
):
    corpus.run(shout_twice)
    corpus.put(a="second")
    real, calls = outputs.write_atomically, []

    def dying(path, content):
        calls.append(path)
        if len(calls) < write:
            return real(path, content)
        with monkeypatch.context() as patch:
            if moment == "during":  # a kill runs no clean-up
                patch.setattr(Path, "unlink", lambda _: None)
                patch.setattr(Path, "replace", lambda *_: None)
            if moment != "before":
                real(path, content)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(outputs, "write_atomically", dying)
        corpus.run(shout_twice)
    corpus.put(a=text)
    assert corpus.run(shout_twice) == ["done", "unchanged"]
    shouted = text.upper().encode()
    assert contents(corpus.out) == {
        "a.out": shouted,
        "a.copy": shouted,
        "b.out": b"TWO",
        "b.copy": b"TWO",
    }


def test_a_full_disk_ends_the_run_and_keeps_the_old_output(corpus, monkeypatch):
    corpus.run()
    corpus.put(a="longer")

    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch, pytest.raises(DiskFullError, match="disk is full"):
        patch.setattr(os, "fsync", full)
        corpus.run()
    assert contents(corpus.out) == {"a.out": b"ONE", "b.out": b"TWO"}
    assert corpus.run() == ["done", "unchanged"]


def test_a_stored_manifest_of_version_1_opens(corpus):
    corpus.out.mkdir()
    dump = Path(__file__).parents[1] / "stored" / "manifest-1.sql"
    with closing(sqlite3.connect(corpus.out / manifests.NAME)) as database:
        database.executescript(dump.read_text())
    with Manifest(corpus.out) as manifest:
        (entry,) = manifest.entries("shout", "length")
        assert (entry.name, entry.result, entry.outputs) == ("a.txt", {"length": 3}, ("a.out",))
    (corpus.out / "a.out").write_text("ONE")
    corpus.put(a="changed")
    assert corpus.run() == ["done", "done"]  # it knows that a.out is ours


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        ("PRAGMA user_version = 2", "version 2 is not known"),
        ("UPDATE entries SET entry = '[]'", "damaged manifest"),
        ("DROP TABLE stems", "damaged manifest"),
        (None, "damaged manifest"),
    ],
)
def test_a_manifest_that_cannot_be_trusted_is_refused(corpus, damage, cause):
    corpus.run()
    path = corpus.out / manifests.NAME
    if damage:
        with closing(sqlite3.connect(path)) as database:
            database.executescript(damage)
    else:
        shutil.copy(__file__, path)
    with pytest.raises(InputError, match=cause):
        corpus.run()
    path.unlink()
    assert corpus.run() == ["done", "done"]
