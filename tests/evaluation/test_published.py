"""Against the paper's data and published figures."""

import re
from pathlib import Path
from statistics import fmean

import pytest

import rhythmtx
from rhythmtx.core.sampling import Sampling
from rhythmtx.markov.parameters import SHIPPED, load_parameters
from rhythmtx.readers import paper_figures

REAL, SYNTHETIC = "perfm_real_BPM105.txt", "perfm_synth_BPM144_sigt0.04_seed5.txt"


@pytest.fixture(scope="module")
def paper(shared):
    return shared / "paper"


def by_model(paper, name, models, key, **options):
    rows = rhythmtx.evaluate(
        paper / "data" / name, models, jobs=1, details=False, **options
    ).results
    return {row["model"]: row[key] for row in rows}


def test_the_shipped_parameters_are_what_train_makes(paper, tmp_path, cli):
    config = Path(__file__).parents[2] / "configs" / "paper-priors.toml"
    scores = paper / "data" / "Pop_train_rhythm.txt"
    assert cli("train", scores, "--config", config, "-o", tmp_path / "m.npz").exit_code == 0
    trained, shipped = (load_parameters(path).counts for path in (tmp_path / "m.npz", SHIPPED))
    assert trained.keys() == shipped.keys()
    assert all(abs(table - shipped[tally]).max() < 1e-9 for tally, table in trained.items())


def test_cross_entropies_and_error_counts_of_the_generic_models(paper):
    table = re.findall(
        r"\| (\w+) \| ([\d.]+) \| (\d+) \| (\d+) \|", (paper / "README.md").read_text()
    )
    models = [name for name, *_ in table]
    assert len(models) == 8
    entropies = by_model(paper, "Pop_test_rhythm.txt", models, "cross_entropy")
    real, synthetic = (by_model(paper, name, models, "errors") for name in (REAL, SYNTHETIC))
    for name, entropy, *errors in table:
        assert entropies[name] == pytest.approx(float(entropy), abs=1e-5)
        assert [real[name], synthetic[name]] == list(map(int, errors))


@pytest.mark.parametrize(
    ("name", "data", "margin"), [(REAL, "real", 0.15), (SYNTHETIC, "synth", 0.4)]
)
def test_a_bayesian_model_gives_the_published_mean(paper, name, data, margin):
    (published,) = (r for r in paper_figures.error_rates(paper, data) if r["model"] == "MetMM2B")
    ours = by_model(paper, name, "MetMM2B", "error_percent", seeds=5)
    assert ours["MetMM2B"] == pytest.approx(published["error_percent"], abs=margin)


def test_metmm3b_beats_the_paper_and_knows_when_it_is_right(paper):
    sampling = Sampling("posterior", chains=4)
    (row,) = rhythmtx.evaluate(paper / "data" / SYNTHETIC, "MetMM3B", sampling=sampling).results
    assert row["error_percent"] < 3.4
    assert row["sure_right_percent"] > 98


def test_entropies(paper):
    ours = rhythmtx.entropy_analysis(paper / "data" / "Pop_train_rhythm.txt", "PatMM0").summary()
    generic = paper_figures.entropy_notes(paper, "PatMM0")["generic"]
    assert ours["generic"] == pytest.approx(generic, abs=0.001)
    for kind, values in paper_figures.entropies(paper, "PatMM0").items():
        assert ours[f"{kind}_mean"] == pytest.approx(fmean(values), abs=0.04)


def test_the_papers_tables_and_sweeps_are_read(paper, tmp_path):
    assert len(paper_figures.table(paper, "CrossEntropy")) == 8
    times = paper_figures.table(paper, "ComputationTime")
    assert (len(times), times["PatMM1SDB"], times["MetMM0"]) == (25, 96_000, "<0.1")
    assert paper_figures.table(tmp_path, "CrossEntropy") == {}
    assert paper_figures.sweep(paper, "iterations", "MetMM1B")[-1]["value"] == 500
