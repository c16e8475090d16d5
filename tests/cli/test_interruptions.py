"""A kill or Ctrl-C leaves no traceback and no litter."""

import os
import pickle
import subprocess
import sys

import pytest

from rhythmtx.files.atomic import replacing, write_atomically

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs signals and file locks")


def python(code, *words, **options):
    return subprocess.run([sys.executable, "-c", code, *words], capture_output=True, **options)


def test_the_next_save_in_a_folder_clears_what_a_killed_one_left(tmp_path):
    python(
        "import os, pathlib, sys; from rhythmtx.files.atomic import replacing\n"
        "with replacing(pathlib.Path(sys.argv[1])): os.kill(os.getpid(), 9)",
        tmp_path / "killed.txt",
    )
    assert len(list(tmp_path.iterdir())) == 1
    (tmp_path / ".rhythmtx-notes.part").touch()
    with replacing(tmp_path / "slow.txt") as file:
        write_atomically(tmp_path / "quick.txt", b"")
        file.write(b"still here")
    assert {path.name for path in tmp_path.iterdir()} == {
        ".rhythmtx-notes.part",
        "quick.txt",
        "slow.txt",
    }


@pytest.mark.parametrize("library", ["click", "numpy"])
def test_ctrl_c_while_a_library_loads(library):
    done = python(
        "import signal, sys; signal.signal(2, signal.default_int_handler)\n"
        "class Finder:\n"
        "    def find_spec(self, name, *_):\n"
        f"        if name == {library!r}: signal.raise_signal(2)\n"
        "sys.meta_path.insert(0, Finder()); from rhythmtx.__main__ import run; run()",
        *("evaluate", "a.abc", "--model", "auto"),
    )
    assert (done.returncode, done.stderr.strip()) == (130, b"rhythmtx: error: interrupted")


def test_a_worker_whose_parent_is_gone_leaves_in_silence():
    command = [sys.executable, "-c", "from rhythmtx.workers.child import serve; serve()"]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command, **pipes) as worker:
        worker.stdout.close()
        pickle.dump(pickle.dumps((abs, -1, False)), worker.stdin)
        worker.stdin.flush()
        assert worker.stderr.read() == b""
