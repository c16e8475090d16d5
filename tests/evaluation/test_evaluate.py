import csv
import json

import mir_eval
import numpy as np
import pytest
from evaluation.made_up import (
    write_abc,
    write_midi,
    write_performances,
    write_rhythms,
    write_table,
)

import rhythmtx
from rhythmtx.evaluation import runs
from rhythmtx.evaluation.beats import f_measure
from rhythmtx.evaluation.metrics import Comparison
from rhythmtx.evaluation.pairing import pair_with_score
from rhythmtx.evaluation.simulation import Simulation, simulate
from rhythmtx.markov.grid import TatumGrid
from rhythmtx.readers.performances import from_onsets
from rhythmtx.readers.scores import read_score

WRITTEN = [0, 4, 6, 8, 12, 16, 18, 20, 24]
ONE_EARLY = [0, 4, 6, 8, 10, 16, 18, 20, 24]


@pytest.fixture
def performances(tmp_path):
    return write_performances(tmp_path / "played.txt", [(WRITTEN, WRITTEN), (WRITTEN, ONE_EARLY)])


def results(cli, *words):
    result = cli("evaluate", *words, "--json")
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)["results"]


def untimed(rows):
    return [{key: value for key, value in row.items() if key != "seconds"} for row in rows]


def test_errors_are_pooled_over_pieces(cli, performances):
    rows = results(cli, "--model", "metmm1", "NoteMM1B", performances, "--seeds", 2, "--jobs", 1)
    assert [(row["model"], row["seeds"]) for row in rows] == [("MetMM1", 1), ("NoteMM1B", 2)]
    for row in rows:
        assert (row["errors"], row["notes"], row["error_percent"]) == (2, 16, 12.5)
        assert row["error_percent_sd"] == 0


def test_the_listing_says_where_a_piece_went_wrong(performances):
    evaluation = rhythmtx.evaluate(performances, "MetMM1")
    assert [(row["piece"], row["errors"]) for row in evaluation.pieces] == [("0", 0), ("1", 2)]
    listed = [
        (m["piece"], m["note"], m["bar"], m["written"], m["found"]) for m in evaluation.mistakes
    ]
    assert listed == [("1", 4, 2, "1", "1/2"), ("1", 5, 2, "1", "3/2")]


def test_cross_entropy_of_a_model_that_has_seen_only_quarters(tmp_path, cli):
    scores = tmp_path / "quarters.txt"
    scores.write_text("//TPQN: 4\n// a\n" + "1\t8\t1 0 0 0 1 0 0 0\n" * 5)
    rhythmtx.train(scores, tmp_path / "m.npz", model="NoteMM0")
    (row,) = results(cli, scores, "--model", "NoteMM0", "--params", tmp_path / "m.npz")
    assert row["cross_entropy"] == pytest.approx(-np.log2(9.1 / 9.8))


def test_the_number_of_jobs_changes_no_result(tmp_path, cli):
    call = (write_rhythms(tmp_path / "r.txt"), "--model", "MetMM1B", "--simulate", "--seeds", 3)
    alone, shared = (untimed(results(cli, *call, "--jobs", jobs)) for jobs in (1, 2))
    assert alone == shared
    assert alone[0]["error_percent_sd"] > 0


def test_simulation_follows_the_timing_model():
    ticks = np.arange(0, 40_000, 2)
    piece = simulate("", ticks, TatumGrid(), Simulation(120, 0.03), seed=4)
    errors = np.diff(piece.seconds) - 0.25
    assert (errors.mean(), errors.std()) == pytest.approx((0, 0.03), abs=0.001)
    assert abs(np.corrcoef(errors[1:], errors[:-1])[0, 1]) < 0.03


def test_sweeps_are_saved_with_plots_and_a_report(tmp_path, cli):
    scores, out = write_rhythms(tmp_path / "r.txt"), tmp_path / "out"
    sweeps = ("--sweep", "iterations=1,30", "--sweep", "sigma=0.04,0.5", "--sweep", "alpha=5")
    call = (scores, "--model", "MetMM1B", "--simulate", *sweeps, "-j", 1, "-o", out, "--report")
    percents = {(row["sweep"], row["value"]): row["error_percent"] for row in results(cli, *call)}
    assert percents["iterations", 1] > percents["iterations", 30]
    assert percents["sigma", 0.5] > percents["sigma", 0.04]
    with (out / "results.csv").open() as file:
        assert [float(row["error_percent"]) for row in csv.DictReader(file)] == [*percents.values()]
    assert "MetMM1B" in (out / "sweep-sigma.svg").read_text()
    assert (out / "evaluation.html").read_text().count("<img") == 3


def test_a_second_run_does_only_what_is_new(tmp_path, performances, monkeypatch):
    done, run_trial = [], runs.run_trial
    monkeypatch.setattr(runs, "run_trial", lambda *call: done.append(call) or run_trial(*call))

    def seeds_run(**options):
        done.clear()
        rhythmtx.evaluate(performances, "NoteMM0B", cache=tmp_path / "out", jobs=1, **options)
        return [trial.seed for _, _, trial in done]

    assert seeds_run(seeds=2) == [0, 1]
    assert seeds_run(seeds=3) == [2]
    assert seeds_run(force=True) == [0]
    write_performances(performances, [(WRITTEN, WRITTEN)])
    assert seeds_run() == [0]


def test_a_folder_of_takes_goes_on_past_a_bad_file(tmp_path, cli):
    pitches = [60, 62, 64, 65, 67, 69, 71, 72, 74]
    played = np.array(ONE_EARLY) / 4 + 0.01
    for name in ("table", "score", "other"):
        write_midi(tmp_path / f"{name}.mid", played, pitches)
    write_table(tmp_path / "table.tsv", played, pitches, [*np.array(WRITTEN[:-1]) / 4, None])
    write_abc(tmp_path / "score.abc", "C2 DE F2 G2 | AB c2 d4 |]")
    write_abc(tmp_path / "other.abc", "C,2 D,2 E,2 F,2 | G,8 |]")
    write_midi(tmp_path / "one-note.mid", [0], [60])
    write_table(tmp_path / "one-note.tsv", [0], [60], [0])
    (tmp_path / "junk.mid").write_bytes(b"junk")
    result = cli("evaluate", tmp_path, "--model", "MetMM1", "--json", "--jobs", 1)
    (row,) = json.loads(result.stdout)["results"]
    assert (result.exit_code, row["errors"], row["notes"]) == (1, 4, 15)
    assert result.stderr.count("error:") == 2
    assert "junk.mid" in result.stderr
    assert "other.mid: only 0 of its 9 notes" in result.stderr


def test_pairing_survives_missed_extra_and_rolled_notes(tmp_path):
    (piece,) = read_score(write_abc(tmp_path / "s.abc", "C2 D2 [CEG]2 D2 | C2 D2 E4 |]"))
    onsets = [0, 0.5, 0.7, 1.0, 1.07, 1.14, 2.0, 2.5, 3.0]
    pairs = pair_with_score(
        from_onsets(onsets, pitches=[60, 62, 80, 67, 64, 60, 60, 62, 64]), piece
    )
    assert pairs.played.tolist() == [0, 1, 5, 4, 3, 6, 7, 8]
    assert pairs.written.tolist() == [0, 1, 2, 2, 2, 4, 5, 6]


def test_a_free_take_is_judged_at_its_best_scale():
    written = np.array([0, 1, 1.5, 2, 4])
    comparison = Comparison("", written, np.array([0, 2, 3, 4, 7.0]), written, np.ones(5), None)
    assert (comparison.counts()["errors"], comparison.rescaled().counts()["errors"]) == (4, 1)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--model", "MetMM1", "MetMM4B"), "nearest: MetMM"),
        (("--model", "MetMM1", "--sweep", "beta=1"), "cannot sweep"),
        (("--model", "MetMM1", "--sweep", "alpha=a"), "alpha=1,10"),
        (("--model", "MetMM1", "--sigma", -1), "sigma"),
        (("--model", "MetMM1", "--seeds", 0), "seeds"),
        (("--model", "MetMM1", "--report", "played.txt"), ".html"),
    ],
)
def test_a_wrong_call_gets_one_line(cli, performances, flags, cause):
    result = cli("evaluate", performances, *flags)
    assert (result.exit_code, len(result.stderr.splitlines())) == (2, 1)
    assert cause in result.stderr


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("//BPM: 100", "//BPM: fast", "//BPM"),
        ("### 0\t9", "### 0\t10", "line 5"),
        ("4\t0.6", "4\tnan", "line 7"),
        ("4\t0.6", "0\t0.6", "do not ascend"),
    ],
)
def test_a_damaged_file_gets_one_line(cli, performances, old, new, cause):
    performances.write_text(performances.read_text().replace(old, new))
    result = cli("evaluate", performances, "--model", "MetMM1")
    assert (result.exit_code, len(result.stderr.splitlines())) == (1, 1)
    assert cause in result.stderr


JIG = "D | G2A BAG | E2F G3 | ABc d2B | A3 A2D | G2A BAG | E2F G2B | ded cBA | G3 G2 |]"
WALTZ = "G4 B2 | d3 c B2 | A2 AB cA | G6 | E4 G2 | c3 B A2 | (3BcB A2 F2 | G6 |]"


@pytest.mark.parametrize(("metre", "tune", "intervals"), [("6/8", JIG, 33), ("3/4", WALTZ, 21)])
def test_triple_time_needs_no_flag_with_auto_among_the_models(
    tmp_path, cli, metre, tune, intervals
):
    score = write_abc(tmp_path / "a.abc", tune, metre)
    markov, auto = results(cli, score, "--model", "MetMM1", "auto", "-j", 1)
    assert markov["cross_entropy"] > 0
    assert (auto["notes"], auto["errors"] < intervals / 3) == (intervals, True)
    exact = ("--simulate", "--noise", 0, "-j", 1)
    rows = results(cli, score, "--model", "NoteMM1", "auto", *exact)
    assert [row["errors"] for row in rows] == [0, 0]


def test_auto_is_warned_only_of_settings_that_were_given(cli, performances):
    assert "do nothing" not in cli("evaluate", performances, "--model", "auto").stderr
    assert "do nothing" in cli("evaluate", performances, "--model", "auto", "--alpha", 3).stderr


def test_a_bad_tune_is_named_and_the_others_are_measured(tmp_path):
    book = tmp_path / "a.abc"
    book.write_text("X:1\nK:C\nC2 D2 E4|\n\nX:2\nT:Lame\nK:C\nC0|\n")
    evaluation = rhythmtx.evaluate(book, "NoteMM0")
    assert evaluation.results[0]["symbols"] == 2
    assert ["X:2 Lame" in error.cause for error in evaluation.failures] == [True]


def test_beats_and_downbeats_are_judged_with_or_without_a_score(tmp_path, cli):
    played, pitches = np.arange(16) + np.resize([0.02, 0.05, 0.01], 16), [60] * 16
    for name, late in (("right", 0), ("shifted", 1)):
        write_midi(tmp_path / f"{name}.mid", played, pitches)
        rows = (f"{beat / 2}\t{(beat + late) % 4 + 1}\n" for beat in range(16))
        (tmp_path / f"{name}.beats.tsv").write_text("seconds\tbeat\n" + "".join(rows))
    write_table(tmp_path / "right.tsv", played, pitches, range(16))
    (row,) = results(cli, tmp_path, "--model", "MetMM1", "-j", 1, "-o", tmp_path / "o", "--report")
    assert (row["beat_f"], row["downbeat_f"], row["beat_takes"], row["notes"]) == (100, 50, 2, 15)
    (row,) = results(cli, tmp_path / "shifted.mid", "--model", "MetMM1")
    assert (row["beat_f"], row["downbeat_f"], "notes" in row) == (100, 0, False)


def test_the_f_measure_is_mir_evals():
    rng = np.random.default_rng(0)
    for _ in range(50):
        reference = np.sort([0, *rng.uniform(0, 3, 20), 3])
        found = np.sort(rng.uniform(0, 3, rng.integers(1, 40)))
        assert f_measure(reference, found) == pytest.approx(
            mir_eval.beat.f_measure(reference, found)
        )


@pytest.mark.parametrize("edited", [None, "results.csv", "pieces.csv"])
def test_the_first_releases_results_are_known_for_ours(tmp_path, cli, performances, edited):
    call = ("evaluate", performances, "-j", 1, "-o", tmp_path / "o", "--report", "--model")
    cli(*call, "MetMM1")
    (tmp_path / "o/.rhythmtx-manifest.sqlite").unlink()  # it listed no outputs there
    if edited:
        with (tmp_path / "o" / edited).open("a") as file:
            file.write("my remark\n")
    told = cli(*call, "NoteMM1").stderr
    assert "not written by" not in told
    assert [path.name for path in tmp_path.glob("o/*.bak")] == [f"{edited}.1.bak"] * bool(edited)
