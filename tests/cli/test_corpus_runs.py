"""Folders of takes, with real processes, signals and a real Dask scheduler."""

import csv
import json
import os
import pty
import resource
import shutil
import signal
import subprocess
import sys
import termios
import time
from contextlib import suppress

import psutil
import pytest
from little_takes import WALTZ, contents, start, write_take

from rhythmtx.batch.manifest import Manifest

COUNT = 30
FORMATS = ("-f", "musicxml", "-f", "json", "-f", "midi")


@pytest.fixture(scope="module")
def takes(tmp_path_factory):
    folder = tmp_path_factory.mktemp("takes")
    for seed in range(COUNT):
        write_take(folder / f"part{seed % 2}/{seed}.mid", seed, WALTZ * 3, jitter=0.001 * seed)
    return folder


@pytest.fixture(scope="module")
def expected(takes, tmp_path_factory):
    """What one undisturbed worker writes."""
    out = tmp_path_factory.mktemp("expected")
    assert finish(transcribe(takes, out, "--jobs", 1, "--quiet")) == (0, "", "")
    files = contents(out)
    assert len(files) == 3 * COUNT + 2
    return files


def transcribe(takes, out, *words, **options):
    return start("transcribe", takes, "-o", out, *FORMATS, *words, **options)


def finish(run):
    stdout, stderr = run.communicate(timeout=300)
    return run.returncode, stdout, stderr


def wait_for(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def under_way(takes, out, **options):
    """A run with some takes done. It cannot end, because nobody reads its small pipe."""
    run = transcribe(takes, out, "--jobs", 2, pipesize=4096, **options)
    wait_for(lambda: len(list(out.rglob("*.musicxml"))) >= 3 or run.poll() is not None)
    return run


def is_over(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def test_a_bad_take_is_recorded_and_the_summary_puts_the_least_certain_first(cli, tmp_path):
    takes, out = tmp_path / "takes", tmp_path / "out"
    write_take(takes / "a.mid")
    write_take(takes / "a.MIDI", jitter=0.06)
    (takes / "=bad.mid").write_text("not MIDI")
    result = cli("transcribe", takes, tmp_path / "gone.mid", "-o", out, "-j", 1, "--quiet")
    assert (result.exit_code, result.stdout) == (1, "")
    assert len(result.stderr.splitlines()) == 2

    with (out / "rhythmtx-summary.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [row["input"] for row in rows] == ["gone.mid", "'=bad.mid", "a.MIDI", "a.mid"]
    assert "MIDI" in rows[1]["cause"]
    assert len({rows[2]["outputs"], rows[3]["outputs"]}) == 2
    summary = json.loads((out / "rhythmtx-summary.json").read_text())
    assert summary["version"] == 1
    best = summary["takes"][-1]
    assert (best["reading"]["time_signature"], best["settings"]["model"]) == ("3/4", "auto")

    (takes / "=bad.mid").unlink()
    result = cli("transcribe", takes, "-o", out)
    assert result.exit_code == 0
    assert result.stdout.startswith("0 transcribed, 2 unchanged, 0 failed")
    assert result.stderr == "takes: 2 of 2\n"


def test_a_folder_without_takes_is_an_error(cli, tmp_path):
    result = cli("transcribe", tmp_path)
    assert result.exit_code == 1
    assert "no MIDI files" in result.stderr


def test_the_time_limit_fails_a_take(cli, tmp_path):
    take = write_take(tmp_path / "long.mid", values=WALTZ * 200)
    result = cli("transcribe", take, "--time-limit", 0.01)
    assert result.exit_code == 1
    assert "long.mid: not done within the time limit of 0.01 s" in result.stderr


def test_a_killed_run_leaves_whole_files_and_no_workers_and_resumes(takes, expected, tmp_path):
    run = under_way(takes, tmp_path)
    workers = psutil.Process(run.pid).children()
    run.kill()
    finish(run)
    wait_for(lambda: all(map(is_over, workers)))
    left = {name: data for name, data in contents(tmp_path).items() if not name.endswith(".part")}
    assert 3 <= len(left) < len(expected)
    assert left.items() <= expected.items()

    status, stdout, _ = finish(transcribe(takes, tmp_path, "--jobs", 2))
    assert status == 0
    assert " 0 unchanged" not in stdout
    assert contents(tmp_path) == expected


def test_two_runs_on_one_folder_take_turns(takes, expected, tmp_path):
    with Manifest(tmp_path):
        runs = [transcribe(takes, tmp_path, "--jobs", 1) for _ in range(2)]
        assert all("waiting for another run" in run.stderr.readline() for run in runs)
    totals = sorted(finish(run)[1].splitlines()[-1].partition(";")[0] for run in runs)
    assert totals == [
        f"0 transcribed, {COUNT} unchanged, 0 failed",
        f"{COUNT} transcribed, 0 unchanged, 0 failed",
    ]
    assert contents(tmp_path) == expected


def test_a_manifest_that_runs_out_of_room_ends_the_run_and_resumes(takes, expected, tmp_path):
    def little_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, 300_000))

    run = transcribe(takes, tmp_path, "--jobs", 1, "--quiet", preexec_fn=little_room)
    status, _, stderr = finish(run)
    (line,) = stderr.splitlines()
    assert status == 1
    assert "disk is full" in line
    assert contents(tmp_path).items() < expected.items()
    assert finish(transcribe(takes, tmp_path, "--jobs", 1))[0] == 0
    assert contents(tmp_path) == expected


def test_a_terminal_gets_a_bar_and_an_interrupt_ends_the_run_cleanly(takes, tmp_path):
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    run = under_way(takes, tmp_path, stderr=terminal)
    os.close(terminal)
    run.send_signal(signal.SIGINT)
    assert finish(run)[0] == 130
    shown = b""
    with suppress(OSError):  # how Linux says that the terminal has closed
        while more := os.read(screen, 4096):
            shown += more
    os.close(screen)
    assert f"0/{COUNT}".encode() in shown
    assert b"interrupted" in shown
    assert b"Traceback" not in shown


@pytest.fixture
def cluster(tmp_path):
    """A scheduler and two worker processes on loopback. The workers have a folder of their own."""
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=0, scheduler_port=0, **local) as scheduler:
        elsewhere = tmp_path / "elsewhere"
        elsewhere.mkdir()
        words = "--nthreads 1 --no-nanny --no-dashboard --host 127.0.0.1 --dashboard-address"
        command = [sys.executable, "-m", "distributed.cli.dask_worker", *words.split()]
        command += ["127.0.0.1:0", scheduler.scheduler_address]
        workers = [
            subprocess.Popen(command, cwd=elsewhere, stderr=subprocess.DEVNULL) for _ in range(2)
        ]
        try:
            wait_for(lambda: len(scheduler.scheduler.workers) == 2)
            yield scheduler.scheduler_address, workers
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def test_dask_loses_a_worker_and_no_take(takes, expected, cluster, tmp_path):
    address, workers = cluster
    shutil.copytree(takes, tmp_path / "takes")
    # Frozen, the first worker keeps the jobs that it is given until it is killed.
    workers[0].send_signal(signal.SIGSTOP)
    run = transcribe(
        "takes", "out", "--scheduler", address, cwd=tmp_path
    )  # paths that workers lack
    assert "->" in run.stdout.readline()
    assert run.poll() is None
    workers[0].kill()
    status, _, stderr = finish(run)
    assert (status, stderr.splitlines()[-1]) == (0, f"takes: {COUNT} of {COUNT}")
    assert contents(tmp_path / "out") == expected


def test_when_the_last_dask_worker_is_gone_the_run_says_so_and_can_be_resumed(
    cli, takes, expected, cluster, tmp_path, monkeypatch
):
    address, workers = cluster
    monkeypatch.setattr("rhythmtx.workers.cluster.WORKERLESS_SECONDS", 0.1)
    # Each output is told, so the first one is the moment to lose the workers.
    monkeypatch.setattr("rhythmtx.cli.transcribing._tell", lambda *_: [w.kill() for w in workers])
    run = cli("transcribe", takes, "-o", tmp_path / "out", *FORMATS, "--scheduler", address)
    assert run.exit_code == 1
    assert "no Dask worker; waiting up to 0.1 s" in run.stderr
    assert run.stderr.endswith("start one and run again to resume\n")
    monkeypatch.undo()
    resumed = cli("transcribe", takes, "-o", tmp_path / "out", *FORMATS, "--jobs", 1)
    assert " 0 unchanged" not in resumed.stdout
    assert contents(tmp_path / "out") == expected
