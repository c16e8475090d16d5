"""The whole reproduction, on a tiny folder that is laid out like the paper's."""

import csv

import pytest
from click.testing import CliRunner
from evaluation.made_up import write_performances, write_rhythms

from rhythmtx.cli.reproduce import command
from rhythmtx.evaluation import runs


@pytest.fixture
def paper(tmp_path):
    data, figures = tmp_path / "data", tmp_path / "figures"
    data.mkdir()
    figures.mkdir()
    scores = write_rhythms(data / "Pop_test_rhythm.txt", pieces=2, bars=8).read_text()
    scores = scores.replace("piece0", "Beatles_164").replace("piece1", "RWC041")
    (data / "Pop_train_rhythm.txt").write_text(scores)
    for name in ("perfm_real_BPM105", "perfm_synth_BPM144_sigt0.04_seed5"):
        write_performances(data / f"{name}.txt", [([0, 2, 4, 8, 12], [0, 2, 4, 8, 16])])
    for family, order in (("Note", 1), ("Met", 1), ("Pat", 0)):
        for kind in ("real", "synth"):
            (figures / f"ER_{kind}_{family}MM.txt").write_text(f"{family}MM1DSB\t1\t20\t0.5\n")
        curves = "#alpha: 7\n#Gen model entropy: 2\n1 2 3\n"
        (figures / f"DistributionOfEntropy_{family}MM{order}.txt").write_text(curves)
    for sweep in ("alpha_synth", "Niter_synth", "sigt_real"):
        for order in range(3):
            (figures / f"ER_{sweep}_MetMM{order}B.txt").write_text("10 0.04 100 10 24 0.1\n")
    return tmp_path


def test_ours_stand_beside_the_published_values_and_a_stopped_run_resumes(paper, monkeypatch):
    out, done, run_trial = paper / "out", [], runs.run_trial

    def stopping_once(plan, files, trial):
        done.append((files[0].path, trial))
        if len(done) == 5:
            raise KeyboardInterrupt
        return run_trial(plan, files, trial)

    monkeypatch.setattr(runs, "run_trial", stopping_once)
    call = [str(paper), "-o", str(out), "--seeds", "1", "--jobs", "1"]
    assert [CliRunner().invoke(command, call).exit_code for _ in range(2)] == [1, 0]
    assert len(done) == len(set(done)) + 1

    def rows(stem):
        return list(csv.DictReader((out / f"{stem}.csv").read_text().splitlines()))

    compared = {row["model"]: row["percent_above"] for row in rows("figure7-real")}
    assert (len(compared), compared["MetMM1SDB"]) == (25, "5.0")
    assert [row["value"] for row in rows("figure9-sigma") if row["percent_above"]] == ["0.04"] * 3
    assert (out / "reproduction.html").read_text().count("<img") == 9
