"""Sums the outcomes of trials into rows."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from statistics import fmean, stdev
from typing import Any

from rhythmtx.core.errors import InputError, SettingError
from rhythmtx.core.sampling import Sampling
from rhythmtx.evaluation.trials import Outcome, Trial
from rhythmtx.markov.registry import AUTO, MODELS

Row = dict[str, Any]

SWEEPS = {
    "alpha": tuple(float(f"{10 ** (step / 5):.6g}") for step in range(-5, 11)),
    "iterations": (1, 2, 5, 10, 20, 50, 100, 200, 500),
    "sigma": tuple(step / 400 for step in range(6, 23)),
}
"""What can be swept, and the values in the paper's Figure 9."""


@dataclass
class Evaluation:
    """Rows as `evaluate` prints and saves them."""

    results: list[Row] = field(default_factory=list)  # one for each model and point of a sweep
    pieces: list[Row] = field(default_factory=list)
    mistakes: list[Row] = field(default_factory=list)  # of each row's first seed
    failures: list[InputError] = field(default_factory=list)


@dataclass(frozen=True)
class Series:
    """The trials, one for each seed, that make one row."""

    label: Row  # the model, and the point of a sweep
    trials: tuple[Trial, ...]


def plan_series(
    models: Iterable[str],
    sampling: Sampling,
    seeds: range,
    sweeps: Mapping[str, Sequence[float] | None],
    simulated: Collection[str] = (),
) -> list[Series]:
    """Each sweep varies one setting, and leaves the others as they are.

    The `simulated` models get new noise from each seed.
    """
    points: list[tuple[Row, Sampling]] = [] if sweeps else [({}, sampling)]
    for name, values in sweeps.items():
        if name not in SWEEPS:
            raise SettingError(f"cannot sweep {name!r}; choose from {', '.join(SWEEPS)}")
        for value in values or SWEEPS[name]:
            if name == "iterations" and value % 1:
                raise SettingError(f"iterations must be whole numbers, not {value}")
            setting: Any = int(value) if name == "iterations" else float(value)
            points.append(({"sweep": name, "value": setting}, replace(sampling, **{name: setting})))
    series = []
    for model in models:
        drawn = model != AUTO and (MODELS[model].bayesian or sampling.decode == "posterior")
        for point, settings in points:
            trials = (
                Trial(model, settings, seed)
                for seed in seeds[: None if drawn or model in simulated else 1]
            )
            series.append(Series({"model": model, **point}, tuple(trials)))
    return series


class Totals:
    """Takes files in any order, and gives the same rows."""

    def __init__(self, series: list[Series]) -> None:
        self._series = series
        self._counts: dict[Trial, Counter[str]] = defaultdict(Counter)
        self.warnings: set[str] = set()
        self.skipped: set[tuple[str, str]] = set()  # (tune, cause)
        self._details: list[tuple[str, int, list[Row], list[Row]]] = []

    @property
    def trials(self) -> list[Trial]:
        return list(dict.fromkeys(trial for series in self._series for trial in series.trials))

    def add(self, file: str, outcomes: Mapping[Trial, Outcome]) -> None:
        for trial in self.trials:
            self._counts[trial].update(outcomes[trial]["counts"])
            self.warnings.update(outcomes[trial].get("warnings", ()))
            self.skipped.update(map(tuple, outcomes[trial].get("skipped", ())))
        for index, series in enumerate(self._series):
            seeds = [outcomes[trial] for trial in series.trials]
            if "pieces" not in seeds[0]:
                continue
            label = series.label | {"file": file}
            pieces = [
                label
                | {"piece": alike[0][0]}
                | _rate([counts for _, counts in alike])
                | _beat_means([counts for _, counts in alike])
                for alike in zip(*(outcome["pieces"] for outcome in seeds), strict=True)
            ]
            self._details.append(
                (file, index, pieces, [label | row for row in seeds[0]["mistakes"]])
            )

    def evaluation(self) -> Evaluation:
        evaluation, measured = Evaluation(), set()
        for series in self._series:
            seeds = [self._counts[trial] for trial in series.trials]
            if seeds[0]["notes"] or seeds[0]["beat_takes"]:
                evaluation.results.append(series.label | _error_row(seeds))
            if seeds[0]["symbols"] and (model := series.label["model"]) not in measured:
                measured.add(model)
                entropy = round(seeds[0]["bits"] / seeds[0]["symbols"], 8)
                evaluation.results.append(
                    {"model": model, "cross_entropy": entropy, "symbols": seeds[0]["symbols"]}
                )
        for _, _, pieces, mistakes in sorted(self._details, key=lambda item: (item[1], item[0])):
            evaluation.pieces += pieces
            evaluation.mistakes += mistakes
        return evaluation


def _error_row(seeds: list[Counter[str]]) -> Row:
    notes, errors = seeds[0]["notes"], [counts["errors"] for counts in seeds]
    row = _rate(seeds)
    if notes:
        row["error_percent_sd"] = round(100 * stdev(errors) / notes, 4) if len(seeds) > 1 else 0.0
    if takes := seeds[0]["beat_takes"]:
        row |= _beat_means(seeds) | {"beat_takes": takes}
    row |= {"seeds": len(seeds), "seconds": round(fmean(counts["seconds"] for counts in seeds), 4)}
    if sure := sum(counts["sure"] for counts in seeds):
        right = sum(counts["sure_right"] for counts in seeds)
        row["sure_percent"] = round(100 * sure / (notes * len(seeds)), 4)
        row["sure_right_percent"] = round(100 * right / sure, 4)
    return row


def _rate(seeds: Sequence[Mapping[str, float]]) -> Row:
    if "notes" not in seeds[0]:
        return {}
    mean, notes = fmean(counts["errors"] for counts in seeds), seeds[0]["notes"]
    return {
        "errors": int(mean) if mean.is_integer() else round(mean, 4),
        "notes": notes,
        "error_percent": round(100 * mean / max(notes, 1), 4),
    }


def _beat_means(seeds: Sequence[Mapping[str, float]]) -> Row:
    return {
        f"{kind}_f": round(fmean(counts[f"{kind}_f"] for counts in seeds) / takes, 4)
        for kind in ("beat", "downbeat")
        if (takes := seeds[0].get(f"{kind}_takes"))
    }
