"""What a worker does: one model, with one seed and one set of settings, on one file."""

import time
from collections import Counter
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from rhythmtx.batch.corpora import nothing_usable, read_pieces
from rhythmtx.batch.corpus import Files
from rhythmtx.batch.records import Product
from rhythmtx.core.arrays import Ints
from rhythmtx.core.errors import InputError
from rhythmtx.core.metre import bars_through
from rhythmtx.core.performance import Performance
from rhythmtx.core.sampling import Sampling
from rhythmtx.core.settings import Settings
from rhythmtx.evaluation.metrics import Comparison, information
from rhythmtx.evaluation.pairing import Pairs, pair_with_score, pair_with_table
from rhythmtx.evaluation.performed import is_quantized
from rhythmtx.evaluation.simulation import Simulation, simulate
from rhythmtx.markov.grid import TatumGrid
from rhythmtx.markov.markov import SIGMA, MarkovModel, log_timing
from rhythmtx.markov.parameters import load_parameters
from rhythmtx.markov.preprocessing import melody_lines
from rhythmtx.markov.registry import AUTO, MODELS
from rhythmtx.pipeline import find_rhythm
from rhythmtx.readers import written_positions
from rhythmtx.readers.paper_files import PITCH, TimedPiece, paper_file_kind, read_performances
from rhythmtx.readers.performances import MIDI_SUFFIXES, from_onsets, parse_performance
from rhythmtx.workers.attachment import Attachment

Outcome = dict[str, Any]
"""JSON: `counts` to be summed over files and, if the plan asks, `pieces` and `mistakes`."""

_warm: set[tuple[str, str, bool]] = set()


@dataclass(frozen=True)
class Trial:
    model: str
    sampling: Sampling
    seed: int = 0


@dataclass(frozen=True)
class Plan:
    """What the trials of a run have in common."""

    params: Attachment | None = None
    preprocessing: str = "general"
    simulation: Simulation | None = None  # play scores, rather than measure their entropy
    details: bool = False

    @property
    def params_path(self) -> Path | None:
        return self.params.on_disk() if self.params else None


def run_trials(plan: Plan, trials: list[Trial], files: Files) -> Product:
    return Product({"outcomes": [run_trial(plan, files, trial) for trial in trials]})


def run_trial(plan: Plan, files: Files, trial: Trial) -> Outcome:
    path = files[0].on_disk()
    if len(files) > 1:
        return _error_rate(plan, trial, [_take(files)])
    if paper_file_kind(path) == "performances":
        return _error_rate(plan, trial, read_performances(path))
    if plan.simulation:
        grid = _grid(plan, trial.model)
        lines = _lines(files[0], grid, plan.preprocessing)
        played = [simulate(name, ticks, grid, plan.simulation, trial.seed) for name, ticks in lines]
        return _error_rate(plan, trial, played)
    if trial.model == AUTO:
        raise InputError(files[0].path, "auto has no cross entropy; try --simulate on scores")
    generic = Trial(trial.model, replace(trial.sampling, sigma=None, alpha=None, iterations=None))
    return _cross_entropy(plan, files[0], generic)


@dataclass(frozen=True, eq=False)
class _Take:
    name: str
    performance: Performance
    pairs: Pairs
    tempo: float | None = None


@lru_cache(maxsize=1)
def _take(files: Files) -> _Take:
    midi, answer = files
    performance = parse_performance(midi.content, str(midi.path), Settings())
    if len(performance) > 1 and is_quantized(performance):
        cause = "nothing was performed: the file is already quantized; give the take as played"
        raise InputError(midi.path, cause)
    if answer.path.suffix.lower() == written_positions.SUFFIX:
        rows = written_positions.parse_written_positions(answer.content, str(answer.path))
        return _Take("", performance, pair_with_table(performance, rows))
    return _Take("", performance, pair_with_score(performance, read_pieces(answer.on_disk())[0]))


@lru_cache(maxsize=1)
def _lines(file: Attachment, grid: TatumGrid, preprocessing: str) -> list[tuple[str, Ints]]:
    try:
        pieces = read_pieces(file.on_disk())
    except InputError as error:
        if file.path.suffix.lower() not in MIDI_SUFFIXES or not file.content.startswith(b"MThd"):
            raise
        cause = f"no score or .tsv shares its name, and it is no score itself: {error.cause}"
        raise InputError(file.path, cause) from error
    melodies = [(piece.name, melody_lines(piece, grid, preprocessing)) for piece in pieces]
    lines = [(name, ticks) for name, melody in melodies for ticks in melody.runs]
    if not lines:
        causes = sum((melody.left_out for _, melody in melodies), Counter[str]())
        raise nothing_usable([file.path], causes)
    return lines


def _grid(plan: Plan, model: str) -> TatumGrid:
    return TatumGrid() if model == AUTO else load_parameters(plan.params_path).grid


def _markov(plan: Plan, trial: Trial) -> MarkovModel:
    return MarkovModel(MODELS[trial.model], load_parameters(plan.params_path), trial.sampling)


@lru_cache(maxsize=1)
def _cross_entropy(plan: Plan, file: Attachment, trial: Trial) -> Outcome:
    markov = _markov(plan, trial)
    lines = _lines(file, markov.grid, plan.preprocessing)
    bits, symbols = zip(*(information(markov, ticks) for _, ticks in lines), strict=True)
    return {"counts": {"bits": sum(bits), "symbols": sum(symbols)}}


def _error_rate(plan: Plan, trial: Trial, cases: list[_Take] | list[TimedPiece]) -> Outcome:
    settings = Settings(
        model=trial.model, params=plan.params_path, seed=trial.seed, sampling=trial.sampling
    )
    markov = None if trial.model == AUTO else _markov(plan, trial)

    def compare(case: _Take | TimedPiece) -> Comparison:
        if isinstance(case, TimedPiece):
            return _decode(markov, case, trial) if markov else _transcribe(_as_take(case), settings)
        return _transcribe(case, settings)

    # Once in each process, so that the time is that of inference and not of loading its kernels.
    key = (trial.model, trial.sampling.decode, isinstance(cases[0], _Take))
    if key not in _warm:
        _warm.add(key)
        compare(_opening(cases[0]))
    start = time.process_time()
    comparisons = [compare(case) for case in cases]
    counts: dict[str, float] = {"seconds": time.process_time() - start}

    pieces = [(comparison.name, comparison.counts()) for comparison in comparisons]
    counts |= {key: sum(piece[key] for _, piece in pieces) for key in pieces[0][1]}
    if not plan.details:
        return {"counts": counts}
    return {
        "counts": counts,
        "pieces": [[name, piece["errors"], piece["notes"]] for name, piece in pieces],
        "mistakes": [row for comparison in comparisons for row in comparison.mistakes()],
    }


def _opening(case: _Take | TimedPiece) -> _Take | TimedPiece:
    if isinstance(case, _Take):
        return case
    return replace(case, ticks=case.ticks[:12], seconds=case.seconds[:12])


def _decode(markov: MarkovModel, piece: TimedPiece, trial: Trial) -> Comparison:
    """The paper's experiment: intervals alone, at a known tempo."""
    grid = markov.grid
    sigma = trial.sampling.sigma or max(SIGMA, piece.sigma or 0)
    expected = markov.values * (60 / piece.tempo / grid.resolution)
    decoded = markov.decode(
        log_timing((np.diff(piece.seconds)[:, None] - expected) / sigma), trial.seed
    )
    written, confidence = piece.ticks / piece.resolution, decoded.confidence
    return Comparison(
        piece.name,
        written,
        np.concatenate(([0], np.cumsum(decoded.values))) / grid.resolution,
        piece.seconds,
        piece.ticks * grid.resolution // (piece.resolution * grid.bar) + 1,
        None if confidence is None else np.concatenate(([1.0], confidence)),
    )


def _as_take(piece: TimedPiece) -> _Take:
    """Simulated noise can turn an interval negative, which no take can hold."""
    steps = np.maximum(np.diff(piece.seconds), 0.001)
    onsets = np.concatenate(([0.0], np.cumsum(steps)))
    performance = from_onsets(onsets, pitches=np.full(len(onsets), PITCH))
    pairs = Pairs(np.arange(len(onsets)), piece.ticks / piece.resolution)
    return _Take(piece.name, performance, pairs, piece.tempo)


def _transcribe(take: _Take, settings: Settings) -> Comparison:
    rhythm = find_rhythm(take.performance, replace(settings, tempo=take.tempo))
    played, written = take.pairs
    last = Fraction(int(rhythm.ticks[-1]), rhythm.resolution)
    downbeats = [float(start) for start, _ in bars_through(rhythm.metres, last)]
    found = rhythm.quarters[played]
    weighed = settings.model == AUTO or settings.sampling.decode == "posterior"
    comparison = Comparison(
        take.name,
        written,
        found,
        take.performance.onsets[played],
        np.searchsorted(downbeats, found, side="right"),
        rhythm.confidence[played] if weighed else None,
    )
    return comparison if rhythm.reading.click or take.tempo else comparison.rescaled()
