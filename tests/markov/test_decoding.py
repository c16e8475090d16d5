"""The read-outs, the registry and the settings."""

import itertools
import json

import numpy as np
import pytest

from rhythmtx.core.errors import SettingError
from rhythmtx.core.sampling import Sampling
from rhythmtx.markov.markov import MarkovModel, log_timing
from rhythmtx.markov.parameters import load_parameters
from rhythmtx.markov.posterior import PLACE_WEIGHT, consensus, value_shares
from rhythmtx.markov.priors import model_prior
from rhythmtx.markov.registry import MODELS, canonical_name, expand_names
from rhythmtx.markov.repeats import with_repeats

VERSE = [3, 3, 2, 1, 2, 1, 4, 3, 1, 3, 1, 2, 3, 3, 2, 2, 1, 3, 3, 5, 2, 2, 4, 1, 1, 2, 4]


def decode(name, sampling, played, seed=0):
    markov = MarkovModel(MODELS[name], load_parameters(), sampling)
    return markov.decode(log_timing((played[:, None] - markov.values) / 0.4), seed)


def test_each_step_past_the_generic_model_makes_fewer_errors():
    values = np.tile(VERSE, 20)
    played = np.random.default_rng(0).normal(values, 0.4)
    runs = [("MetMM2", "paper"), ("MetMM2B", "paper"), ("MetMM3B", "posterior")]
    errors = [(decode(name, Sampling(way), played).values != values).sum() for name, way in runs]
    assert errors[0] > errors[1] > 2 * errors[2]


def test_confidence_is_low_where_the_playing_is_ambiguous():
    played = np.array([4.0, 4.0, 4.0, 4.0, 2.6, 4.0, 4.0])
    confidence = decode("NoteMM0", Sampling(), played).confidence
    assert confidence.argmin() == 4
    assert confidence[4] < 0.9 < np.delete(confidence, 4).min()
    assert decode("NoteMM0", Sampling("paper"), played).confidence is None


def test_the_seed_alone_decides_the_draws():
    played = np.random.default_rng(0).normal(VERSE, 0.4)
    first, again, other = (decode("MetMM1B", Sampling(), played, seed).shares for seed in (1, 1, 2))
    assert (first == again).all()
    assert (first != other).any()


@pytest.mark.parametrize("seed", range(5))
def test_consensus_has_the_greatest_summed_marginals(seed):
    rng, bar = np.random.default_rng(seed), 3
    starts, paths = rng.integers(bar, size=6), rng.integers(bar, size=(6, 5)).astype(np.int16)
    places = (starts[:, None] + np.cumsum(paths + 1, axis=1)) % bar

    def score(start, *values):
        same = paths + 1 == values
        in_place = same & (places == (start + np.cumsum(values)) % bar)
        return (same + PLACE_WEIGHT * in_place).mean(axis=0).sum()

    everything = itertools.product(range(bar), *[range(1, bar + 1)] * 5)
    found = consensus(starts, paths, value_shares(paths, bar), bar)
    assert score(*found) == pytest.approx(max(score(*path) for path in everything))


def test_only_a_long_repeat_lends_its_timing():
    values, unigram = np.arange(1, 9), np.full(8, 1 / 8)
    played = np.tile(VERSE, 2).astype(float)
    played[13] -= 0.55
    log_emissions = log_timing((played[:, None] - values) / 0.4)
    assert values[log_emissions[13].argmax()] == VERSE[13] - 1
    assert values[with_repeats(log_emissions, unigram)[13].argmax()] == VERSE[13]
    once = log_emissions[: len(VERSE)]
    assert np.abs(with_repeats(once, unigram) - once).max() < 0.2


@pytest.mark.parametrize(
    ("model", "setting"),
    [
        *(("MetMM1SDB", f"alpha{part}") for part in ("", "_initial", "_shift", "_division")),
        *(("MetMM1SDB", setting) for setting in ("no_shift", "no_division")),
        *(("MetMM3B", setting) for setting in ("alpha_order2", "alpha_order1")),
    ],
)
def test_every_setting_reaches_the_prior(model, setting):
    usual, changed = (
        model_prior(MODELS[model], load_parameters(), sampling)
        for sampling in (Sampling(), Sampling(**{setting: 0.5}))
    )
    field = "concentrations" if "alpha" in setting else "weights"
    assert (getattr(changed, field) == 0.5).sum() > (getattr(usual, field) == 0.5).sum()


@pytest.mark.parametrize(
    "wrong", [{"sigma": 0}, {"alpha": float("nan")}, {"no_shift": 1.5}, {"iterations": 2.5}]
)
def test_settings_out_of_range_are_refused(wrong):
    with pytest.raises(SettingError, match=next(iter(wrong)).replace("_", "-")):
        Sampling(**wrong)


def test_names():
    assert canonical_name("patmm1dsb") == "PatMM1SDB"
    assert len(expand_names("paper")) == 25
    assert sum(MODELS[name].bayesian for name in expand_names("paper")) == 17
    assert expand_names(["metmm1,AUTO", "MetMM1"]) == ["MetMM1", "auto"]
    with pytest.raises(SettingError, match=r"nearest: .*MetMM2B"):
        canonical_name("MetM2B")


def test_models_lists_every_name(cli):
    listed = [line.split()[0] for line in cli("models").stdout.splitlines()]
    assert listed == ["auto", *MODELS]
    assert [row["model"] for row in json.loads(cli("models", "--json").stdout)["models"]] == listed
