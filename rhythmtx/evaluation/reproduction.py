"""Tables 3 and 4 and Figures 3, 4, 5, 7 and 9 of the paper, ours beside the published values."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from statistics import fmean

from rhythmtx.batch.records import Item
from rhythmtx.core.sampling import Sampling
from rhythmtx.evaluation import plots
from rhythmtx.evaluation.api import entropy_analysis
from rhythmtx.evaluation.results import Row, Series, Totals, plan_series
from rhythmtx.evaluation.runs import Runner
from rhythmtx.markov.registry import MODELS, expand_names
from rhythmtx.readers import paper_figures

_FILES = {
    "train": "Pop_train_rhythm.txt",
    "test": "Pop_test_rhythm.txt",
    "real": "perfm_real_BPM105.txt",
    "synth": "perfm_synth_BPM144_sigt0.04_seed5.txt",
}
_SIGMAS = {"real": 0.035, "synth": 0.04}
_DATA_NAMES = {"real": "real", "synth": "synthetic"}
_FIGURE_3_PIECES = ("Beatles_164", "RWC041")
_FIGURE_9_MODELS = ("MetMM0B", "MetMM1B", "MetMM2B")
_SLOW_SEEDS = 3  # for the modified pattern models, and the posterior read-out


@dataclass(frozen=True)
class Exhibit:
    stem: str  # of its files
    title: str
    rows: Sequence[Row]
    plots: dict[str, bytes] = field(default_factory=dict)  # by file stem


@dataclass(frozen=True)
class Reproduction:
    paper: Path  # holds `data` and `figures`
    runner: Runner
    seeds: int

    def exhibits(self) -> Iterator[Exhibit]:
        yield self._cross_entropies()
        yield self._entropies()
        yield from map(self._error_rates, _SIGMAS)
        yield self._times()
        yield self._posterior()
        for setting, data in (("alpha", "synth"), ("iterations", "synth"), ("sigma", "real")):
            yield self._sweep(setting, data)

    def _cross_entropies(self) -> Exhibit:
        published = paper_figures.table(self.paper, "CrossEntropy")
        generic = [name for name in expand_names("paper") if not MODELS[name].bayesian]
        rows = self._run("test", plan_series(generic, Sampling("paper"), range(1), {}))
        rows = [row | {"published": published.get(row["model"])} for row in rows]
        return Exhibit("table3", "Table 3: cross entropy (bits a symbol)", rows)

    def _entropies(self) -> Exhibit:
        rows = []
        pictures: dict[str, bytes] = {}
        for stem, model in (("figure4", "PatMM0"), ("figure5a", "NoteMM1"), ("figure5b", "MetMM1")):
            curves = paper_figures.entropies(self.paper, model)
            ours = entropy_analysis(
                self.paper / "data" / _FILES["train"], model, pieces=_FIGURE_3_PIECES
            )
            pictures.setdefault("figure3", plots.pattern_plot(ours.patterns))
            pictures[stem] = plots.entropy_plot(model, ours.generic, vars(ours), curves)
            means = {f"{kind}_mean": round(fmean(values), 5) for kind, values in curves.items()}
            theirs = paper_figures.entropy_notes(self.paper, model) | means
            rows.append({"model": model, "source": "ours"} | ours.summary())
            rows.append(
                {"model": model, "source": "published", "pieces": len(curves["pieces"])} | theirs
            )
        return Exhibit("figures3-5", "Figures 3 to 5: entropies (bits)", rows, pictures)

    def _error_rates(self, data: str) -> Exhibit:
        published = paper_figures.error_rates(self.paper, data)
        sampling, series = Sampling("paper", _SIGMAS[data]), []
        for name in expand_names("paper"):
            slow = MODELS[name].family == "Pat" and MODELS[name].modified
            series += plan_series([name], sampling, self._seeds(slow), {})
        rows, stem = self._run(data, series), f"figure7-{_DATA_NAMES[data]}"
        title = f"Figure 7: wrong values on the {_DATA_NAMES[data]} data (%)"
        return Exhibit(
            stem, title, _beside(rows, published), {stem: plots.error_plot(rows, published)}
        )

    def _times(self) -> Exhibit:
        published = paper_figures.table(self.paper, "ComputationTime")
        sampling = Sampling("paper", _SIGMAS["real"])
        rows = [
            {key: row[key] for key in ("model", "seconds")}
            | {"published": published.get(row["model"])}
            for row in self._run("real", plan_series(expand_names("paper"), sampling, range(1), {}))
        ]
        title = "Table 4: seconds for the real data and 100 iterations (published: another machine)"
        return Exhibit("table4", title, rows)

    def _posterior(self) -> Exhibit:
        rows = []
        for data, sigma in _SIGMAS.items():
            sampling = Sampling("posterior", sigma)
            series = plan_series(("MetMM2B", "MetMM3B"), sampling, self._seeds(slow=True), {})
            rows += [{"data": _DATA_NAMES[data]} | row for row in self._run(data, series)]
        return Exhibit("posterior", "Beyond the paper: the posterior read-out and MetMM3B", rows)

    def _sweep(self, setting: str, data: str) -> Exhibit:
        published = [
            row
            for model in _FIGURE_9_MODELS
            for row in paper_figures.sweep(self.paper, setting, model)
        ]
        sampling = Sampling("paper", _SIGMAS[data])
        rows = self._run(
            data, plan_series(_FIGURE_9_MODELS, sampling, self._seeds(), {setting: None})
        )
        stem, picture = f"figure9-{setting}", plots.sweep_plot(setting, rows, published)
        title = f"Figure 9: wrong values by {setting}, on the {_DATA_NAMES[data]} data (%)"
        return Exhibit(stem, title, _beside(rows, published), {stem: picture})

    def _seeds(self, slow: bool = False) -> range:
        return range(min(self.seeds, _SLOW_SEEDS) if slow else self.seeds)

    def _run(self, data: str, series: list[Series]) -> list[Row]:
        totals, item = Totals(series), Item(_FILES[data], (self.paper / "data" / _FILES[data],))
        totals.add(item.name, self.runner.by_trial(item, totals.trials))
        return totals.evaluation().results


def _beside(rows: list[Row], published: list[Row]) -> list[Row]:
    theirs = {(row["model"], row.get("value")): row for row in published}
    kept = ("model", "value", "seeds", "error_percent", "error_percent_sd")
    merged = []
    for row in rows:
        merged.append({key: row[key] for key in kept if key in row})
        if other := theirs.get((row["model"], row.get("value"))):
            merged[-1] |= {
                "published_percent": other["error_percent"],
                "published_percent_sd": other["error_percent_sd"],
                "percent_above": round(row["error_percent"] - other["error_percent"], 4),
            }
    return merged
