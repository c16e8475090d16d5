"""The Python functions behind `evaluate` and `entropy-analysis`."""

import logging
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import nullcontext
from fractions import Fraction
from itertools import chain, starmap
from pathlib import Path

from rhythmtx.batch.corpora import (
    PathLike,
    Progress,
    Scores,
    as_sources,
    find_cases,
    no_progress,
    nothing_usable,
    stream_pieces,
)
from rhythmtx.batch.manifest import Manifest
from rhythmtx.batch.melodies import PAPER_BAR, suited_grid, top_line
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
from rhythmtx.markov.registry import AUTO, MODELS, expand_names, parse_model
from rhythmtx.pipeline import checked
from rhythmtx.readers.paper_files import paper_file_kind
from rhythmtx.workers import DEFAULT_TIME_LIMIT
from rhythmtx.workers.attachment import Attachment
from rhythmtx.workers.pool import Pool

MAX_SEEDS = 10_000


def evaluate(
    data: Scores,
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
    """Error rates and beat F on performances, and cross entropies on scores or music21 streams.

    With `simulate`, and always for auto, scores are played at `tempo` with `noise` seconds on each
    interval. `sampling` defaults to the paper's. `details` adds the rows of pieces and mistakes.
    A `cache` folder keeps the outcomes of files for the next call. A lone file that fails raises;
    among several it joins `failures`.
    """
    check_preprocessing(preprocess)
    if not 1 <= seeds <= MAX_SEEDS:
        raise SettingError(f"seeds must lie between 1 and {MAX_SEEDS}, not {seeds}")
    sources, names = as_sources(data), expand_names(models)
    paths, pieces = sources.paths, list(map(top_line, sources.pieces))
    sampling, file = sampling or Sampling(decode="paper"), None if params is None else Path(params)
    performed = Counter(
        len(item.paths) > 1 or paper_file_kind(item.paths[0]) == "performances"
        for item in find_cases(paths)
    )
    played = names if simulate else [AUTO] * bool(pieces or performed[False])
    totals = Totals(plan_series(names, sampling, range(seed, seed + seeds), sweeps or {}, played))
    for name in names:
        # auto is to be warned about the Markov models' settings only if none else heeds them.
        excused = name == AUTO and (len(names) > 1 or sampling == Sampling(decode="paper"))
        checked(
            Settings(
                model=name, params=file, seed=seed, sampling=Sampling() if excused else sampling
            )
        )
    attached = Attachment(file, read_limited(file)) if file else None
    plan = Plan(attached, preprocess, simulate, Simulation(tempo, noise), details)

    count = performed.total()
    if not count and not pieces:
        raise InputError(str(sources), "no performances or scores here")
    alone = count + len(pieces) == 1 and not (paths and paths[0].is_dir())
    if alone and len(totals.trials) == 1 and jobs is None:
        jobs = 1
    failures = []
    with (
        Pool(jobs, time_limit or (None if alone else DEFAULT_TIME_LIMIT), scheduler) as pool,
        Manifest(Path(cache)) if cache else nullcontext() as manifest,
    ):
        runner = Runner(plan, pool, progress, manifest, force)
        if alone and count:
            (item,) = find_cases(paths)
            totals.add(item.name, runner.by_trial(item, totals.trials))
        else:
            for name, outcomes in chain(
                runner.by_file(find_cases(paths), count, totals.trials),
                runner.by_piece(pieces, totals.trials),
            ):
                if not isinstance(outcomes, InputError):
                    totals.add(name, outcomes)
                elif alone:
                    raise outcomes
                else:
                    failures.append(outcomes)
    evaluation = totals.evaluation()
    evaluation.failures = sorted([*failures, *starmap(InputError, totals.skipped)], key=str)
    for warning in sorted(totals.warnings):
        logging.getLogger("rhythmtx").warning("%s", warning)
    if any("cross_entropy" in row and MODELS[row["model"]].bayesian for row in evaluation.results):
        logging.getLogger("rhythmtx").warning(
            "cross entropies of B models are of their generic tables"
        )
    return evaluation


def entropy_analysis(
    scores: Scores,
    model: str,
    *,
    alpha: float | None = None,
    pieces: Sequence[str] = (),
    grid: int = 4,
    bar_length: Fraction | float | None = None,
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
    parsed, sources = parse_model(model), as_sources(scores)
    positions = TatumGrid.of(grid, PAPER_BAR if bar_length is None else bar_length)
    if parsed.modified:
        raise SettingError(f"scores do not show shifts or divisions; try {parsed.family}MM1")
    failures: list[InputError] = []
    melodies = list(map(top_line, stream_pieces(sources, jobs, progress, failures)))
    if bar_length is None and preprocess != "paper":
        positions = suited_grid(melodies, grid, [parsed])
    positions.check(parsed)
    left_out: Counter[str] = Counter()
    corpus = []
    for piece in melodies:
        lines = melody_lines(piece, positions, preprocess)
        left_out.update(lines.left_out)
        if lines.runs:
            corpus.append((piece.name, lines.runs))
    if not corpus:
        raise nothing_usable(str(sources), left_out, failures)
    analysis = analyse(corpus, parsed, positions, alpha, pieces, seed)
    analysis.left_out, analysis.failures = left_out, failures
    return analysis
