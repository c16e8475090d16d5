import itertools
import os

import pytest
from jobs import obey

from rhythmtx.core.errors import SettingError
from rhythmtx.workers.attachment import Attachment
from rhythmtx.workers.failure import Failure
from rhythmtx.workers.pool import Pool


def test_results_keep_their_order_and_workers_stay_warm():
    with Pool(2) as pool:
        assert list(pool.map(obey, [0.3, 0.0, 0.1, 0.0])) == [0.3, 0.0, 0.1, 0.0]
        workers = set(pool.map(obey, ["pid"] * 40))
    assert len(workers) <= 2
    assert os.getpid() not in workers
    for worker in workers:
        with pytest.raises(ProcessLookupError):
            os.kill(worker, 0)


def test_one_job_at_a_time_needs_no_process():
    with Pool(1) as pool:
        assert list(pool.map(obey, ["pid"])) == [os.getpid()]


def test_each_kind_of_failure_is_named_and_the_rest_go_on(caplog):
    orders = ["crash", "a", "hang", "chatter", "refuse", "bug", "compile"]
    with Pool(1, time_limit=1) as pool:
        crash, a, hang, chatter, refuse, bug, compiled = pool.map(obey, orders)
    assert (a, chatter, compiled) == ("a", "chatter", "compile")
    assert "crashed (Killed" in crash.cause
    assert hang == Failure("not done within the time limit of 1 s")
    assert str(refuse.error("take.mid")) == "other.txt: not to my taste"
    assert "KeyError at jobs.py" in bug.cause
    assert "a notice from a worker" in caplog.messages


def test_a_slow_job_holds_up_no_other_and_few_are_drawn_ahead():
    drawn = itertools.count()
    jobs = ((number, "quick" if number else "hang") for number in drawn)
    with Pool(2) as pool:
        finished = [tag for tag, _ in itertools.islice(pool.as_finished(obey, jobs), 100)]
    assert sorted(finished) == list(range(1, 101))
    assert next(drawn) < 120


@pytest.mark.parametrize("arguments", [(0,), (1, 0), (1, float("nan"))])
def test_senseless_limits_are_refused(arguments):
    with pytest.raises(SettingError):
        Pool(*arguments)


def test_an_attachment_brings_its_content_where_the_file_is_absent_or_other(tmp_path):
    path = tmp_path / "model.npz"
    assert Attachment(path, b"absent").on_disk().read_bytes() == b"absent"
    path.write_bytes(b"here")
    assert Attachment(path, b"other").on_disk().read_bytes() == b"other"
    assert Attachment(path, b"here").on_disk() == path


def test_no_thread_of_a_worker_is_left_reading_standard_input():
    """On Windows, such a thread would hang the import of numpy."""
    with Pool(1, time_limit=20) as pool:
        assert list(pool.map(obey, ["read", "next"])) == ["", "next"]
