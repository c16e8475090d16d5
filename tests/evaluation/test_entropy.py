import csv
import json

import numpy as np
import pytest
from evaluation.made_up import write_rhythms

import rhythmtx
from rhythmtx.evaluation.entropy import entropy_rate


def test_rows_are_weighted_by_the_stationary_distribution():
    table = np.array([[0.5, 0.5], [1.0, 0.0]])
    assert entropy_rate(table, np.array([0.5, 0.5])) == pytest.approx(2 / 3, abs=1e-5)
    # After 0, 0 a toss; every other history goes round 01, 11, 10 and back.
    table = np.array([[0.5, 0.5], [0, 1], [1, 0], [1, 0]])
    assert entropy_rate(table, np.full(4, 0.25)) == pytest.approx(2 / 5, abs=1e-5)


@pytest.mark.parametrize("model", ["PatMM0", "NoteMM1", "MetMM1B"])
def test_repetitive_pieces_are_sparser_than_samples_and_alpha_matches_them(tmp_path, model):
    summary = rhythmtx.entropy_analysis(write_rhythms(tmp_path / "r.txt"), model).summary()
    assert summary["pieces_mean"] < summary["samples_mean"] < summary["generic"]
    assert summary["dirichlet_mean"] == pytest.approx(summary["pieces_mean"], abs=0.03)


def test_tables_and_plots_are_saved(tmp_path, cli):
    scores, out = write_rhythms(tmp_path / "r.txt"), tmp_path / "out"
    scores.write_text(scores.read_text().replace("piece3", "=$^$"))
    flags = ("--model", "PatMM0", "--alpha", 4, "--piece", "=$^$", "--json", "-o", out)
    summary = json.loads(cli("entropy-analysis", scores, *flags).stdout)
    assert summary == json.loads((out / "summary.json").read_text())
    assert summary["alpha"] == 4
    with (out / "patterns.csv").open() as file:
        shares = [float(row["piece =$^$"]) for row in csv.DictReader(file)]
    assert (np.count_nonzero(shares), sum(shares)) == (3, pytest.approx(1, abs=1e-4))
    assert "piece,'=$^$," in (out / "entropies.csv").read_text()
    assert "Dirichlet draws" in (out / "entropies.svg").read_text()
    assert "commonest" in (out / "patterns.svg").read_text()
