"""The Python functions behind `evaluate` and `entropy-analysis`."""

import logging
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import nullcontext
from fractions import Fraction
from pathlib import Path

from rhythmtx.batch.corpora import (
    PathLike,
    Progress,
    as_paths,
    find_cases,
    no_progress,
    nothing_usable,
    stream_pieces,
)
from rhythmtx.batch.manifest import Manifest
from rhythmtx.core.errors import InputError, SettingError
from rhythmtx.core.sampling import Sampling
from rhythmtx.core.settings import Settings
from rhythmtx.evaluation.entropy import EntropyAnalysis, analyse
from rhythmtx.evaluation.results import Evaluation, Totals, plan_series
from rhythmtx.evaluation.runs import Runner
from rhythmtx.evaluation.simulation import Simulation
from rhythmtx.evaluation.trials import Plan
from rhythmtx.files.limits import read_limited
from rhythmtx.markov.grid import TatumGrid
from rhythmtx.markov.preprocessing import check_preprocessing, melody_lines
from rhythmtx.markov.registry import MODELS, expand_names, parse_model
from rhythmtx.pipeline import checked
from rhythmtx.workers import DEFAULT_TIME_LIMIT
from rhythmtx.workers.attachment import Attachment
from rhythmtx.workers.pool import Pool

MAX_SEEDS = 10_000


def evaluate(
    data: PathLike | Iterable[PathLike],
    models: str | Iterable[str],
    *,
    params: PathLike | None = None,
    sampling: Sampling | None = None,
    seed: int = 0,
    seeds: int = 1,
    sweeps: Mapping[str, Sequence[float] | None] | None = None,
    simulate: bool = False,
    tempo: float = Simulation.tempo,
    noise: float = Simulation.noise,
    preprocess: str = "general",
    details: bool = True,
    cache: PathLike | None = None,
    force: bool = False,
    jobs: int | None = None,
    time_limit: float | None = None,
    scheduler: str | None = None,
    progress: Progress = no_progress,
) -> Evaluation:
    """Error rates on performances, and cross entropies on scores.

    With `simulate`, scores are played at `tempo` with `noise` seconds on each interval. `sampling`
    defaults to the paper's. `details` adds the rows of pieces and mistakes. A `cache` folder keeps
    outcomes for the next call. A lone file that fails raises; among several it joins `failures`.
    """
    check_preprocessing(preprocess)
    if not 1 <= seeds <= MAX_SEEDS:
        raise SettingError(f"seeds must lie between 1 and {MAX_SEEDS}, not {seeds}")
    paths, names = as_paths(data), expand_names(models)
    sampling, file = sampling or Sampling(decode="paper"), None if params is None else Path(params)
    totals = Totals(plan_series(names, sampling, range(seed, seed + seeds), sweeps or {}, simulate))
    for name in names:
        checked(Settings(model=name, params=file, seed=seed, sampling=sampling))
    attached = Attachment(file, read_limited(file)) if file else None
    plan = Plan(attached, preprocess, Simulation(tempo, noise) if simulate else None, details)

    count = sum(1 for _ in find_cases(paths))
    if not count:
        raise InputError(", ".join(map(str, paths)), "no performances or scores here")
    alone = count == 1 and not paths[0].is_dir()
    if alone and len(totals.trials) == 1 and jobs is None:
        jobs = 1
    failures = []
    with (
        Pool(jobs, time_limit or (None if alone else DEFAULT_TIME_LIMIT), scheduler) as pool,
        Manifest(Path(cache)) if cache else nullcontext() as manifest,
    ):
        runner = Runner(plan, pool, progress, manifest, force)
        if alone:
            (item,) = find_cases(paths)
            totals.add(item.name, runner.by_trial(item, totals.trials))
        else:
            for name, outcomes in runner.by_file(find_cases(paths), count, totals.trials):
                if isinstance(outcomes, InputError):
                    failures.append(outcomes)
                else:
                    totals.add(name, outcomes)
    evaluation = totals.evaluation()
    evaluation.failures = sorted(failures, key=str)
    if any("cross_entropy" in row and MODELS[row["model"]].bayesian for row in evaluation.results):
        logging.getLogger("rhythmtx").warning(
            "cross entropies of B models are of their generic tables"
        )
    return evaluation


def entropy_analysis(
    scores: PathLike | Iterable[PathLike],
    model: str,
    *,
    alpha: float | None = None,
    pieces: Sequence[str] = (),
    grid: int = 4,
    bar_length: Fraction | float = 2,
    preprocess: str = "general",
    seed: int = 0,
    jobs: int | None = None,
    progress: Progress = no_progress,
) -> EntropyAnalysis:
    """Entropies of a corpus under the family and order of `model`.

    `alpha` fixes the concentration, which is otherwise matched to the pieces' mean. The patterns of
    the named `pieces` are set beside the generic ones.
    """
    check_preprocessing(preprocess)
    Settings(seed=seed, sampling=Sampling(alpha=alpha))  # checks both
    parsed, paths, positions = parse_model(model), as_paths(scores), TatumGrid.of(grid, bar_length)
    if parsed.modified:
        raise SettingError(f"scores do not show shifts or divisions; try {parsed.family}MM1")
    positions.check(parsed)
    failures: list[InputError] = []
    left_out: Counter[str] = Counter()
    corpus = []
    for piece in stream_pieces(paths, jobs, progress, failures):
        lines = melody_lines(piece, positions, preprocess)
        left_out.update(lines.left_out)
        if lines.runs:
            corpus.append((piece.name, lines.runs))
    if not corpus:
        raise nothing_usable(paths, left_out, failures)
    analysis = analyse(corpus, parsed, positions, alpha, pieces, seed)
    analysis.left_out, analysis.failures = left_out, failures
    return analysis
