"""What a worker does: one model, with one seed and one set of settings, on one file."""

import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from rhythmtx.batch.corpora import BEAT_SUFFIXES, nothing_usable, read_pieces
from rhythmtx.batch.corpus import Files
from rhythmtx.batch.melodies import top_line
from rhythmtx.batch.records import Product
from rhythmtx.core.arrays import Floats, Ints
from rhythmtx.core.errors import InputError
from rhythmtx.core.metre import COMMON_TIME, bars_through, metre_of_length
from rhythmtx.core.performance import Performance
from rhythmtx.core.rhythm import Rhythm
from rhythmtx.core.sampling import Sampling
from rhythmtx.core.settings import Beats, Settings
from rhythmtx.core.written import WrittenBar, WrittenPiece
from rhythmtx.evaluation.beats import beat_counts
from rhythmtx.evaluation.metrics import Comparison, information
from rhythmtx.evaluation.pairing import Pairs, pair_with_score, pair_with_table
from rhythmtx.evaluation.performed import is_quantized
from rhythmtx.evaluation.simulation import Simulation, play, simulate
from rhythmtx.markov.grid import TatumGrid
from rhythmtx.markov.markov import SIGMA, MarkovModel, log_timing
from rhythmtx.markov.parameters import load_parameters
from rhythmtx.markov.preprocessing import melody_lines
from rhythmtx.markov.registry import AUTO, MODELS
from rhythmtx.pipeline import find_rhythm, transcribe_performance
from rhythmtx.players import find_players
from rhythmtx.readers import written_positions
from rhythmtx.readers.beats import parse_beats
from rhythmtx.readers.paper_files import PITCH, TimedPiece, paper_file_kind, read_performances
from rhythmtx.readers.performances import MIDI_SUFFIXES, from_onsets, parse_performance
from rhythmtx.workers.attachment import Attachment

Outcome = dict[str, Any]
"""JSON: `counts` to be summed over files and, if the plan asks, `pieces` and `mistakes`.

For scores there are also `warnings`, and the tunes that were `skipped`.
"""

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
    simulate: bool = False  # play scores, rather than measure their entropy; auto always does
    simulation: Simulation = field(default_factory=Simulation)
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
    pieces, skipped = _scores(files[0])
    outcome = run_on_pieces(plan, str(files[0].path), pieces, trial)
    return outcome | {"skipped": [(error.source, error.cause) for error in skipped]}


def run_on_pieces(plan: Plan, source: str, pieces: list[WrittenPiece], trial: Trial) -> Outcome:
    warnings = [warning for piece in pieces for warning in piece.warnings]
    if trial.model == AUTO:
        takes = [_simulated(piece, plan.simulation, trial.seed) for piece in pieces]
        if not (takes := [take for take in takes if len(take.performance) > 1]):
            raise nothing_usable(source, Counter())
        if not plan.simulate:
            warnings.append("auto has no cross entropy, so it is judged on simulated performances")
        return _error_rate(plan, trial, takes) | {"warnings": warnings}
    markov = _markov(plan, trial)
    lines = _lines(source, pieces, markov.grid, plan.preprocessing, warnings)
    if plan.simulate:
        played = [simulate(*line, markov.grid, plan.simulation, trial.seed) for line in lines]
        return _error_rate(plan, trial, played) | {"warnings": warnings}
    bits, symbols = zip(*(information(markov, ticks) for _, ticks in lines), strict=True)
    return {"counts": {"bits": sum(bits), "symbols": sum(symbols)}, "warnings": warnings}


@dataclass(frozen=True, eq=False)
class _Take:
    name: str
    performance: Performance
    pairs: Pairs | None  # None if only its beats are known
    tempo: float | None = None
    beats: Beats | None = None
    as_read: Performance | None = None  # of a file, before its players were found


@lru_cache(maxsize=1)
def _take(files: Files) -> _Take:
    midi, *answers = files
    beats = None
    if (last := answers[-1]).path.name.lower().endswith(BEAT_SUFFIXES):
        beats, answers = parse_beats(last.content, last.path), answers[:-1]
    played = parse_performance(midi.content, str(midi.path), Settings())
    if answers and len(played) > 1 and is_quantized(played):
        cause = "nothing was performed: the file is already quantized; give the take as played"
        raise InputError(midi.path, cause)
    performance = find_players(played, Settings())
    pairs = _pairs(performance, answers[0]) if answers else None
    return _Take("", performance, pairs, beats=beats, as_read=played)


def _pairs(performance: Performance, answer: Attachment) -> Pairs:
    if answer.path.suffix.lower() == written_positions.SUFFIX:
        rows = written_positions.parse_written_positions(answer.content, str(answer.path))
        return pair_with_table(performance, rows)
    return pair_with_score(performance, read_pieces(answer.on_disk())[0])


@lru_cache(maxsize=1)
def _scores(file: Attachment) -> tuple[list[WrittenPiece], list[InputError]]:
    skipped: list[InputError] = []
    try:
        return [top_line(piece) for piece in read_pieces(file.on_disk(), skipped)], skipped
    except InputError as error:
        if file.path.suffix.lower() not in MIDI_SUFFIXES or not file.content.startswith(b"MThd"):
            raise
        cause = "no score, .tsv or .beats.tsv shares its name, and it is no score itself"
        raise InputError(file.path, f"{cause}: {error.cause}") from error


def _lines(
    source: str,
    pieces: list[WrittenPiece],
    grid: TatumGrid,
    preprocessing: str,
    warnings: list[str],
) -> list[tuple[str, Ints]]:
    """Where no bar of a piece fits the model's, the model's bar lines are laid over it."""
    lines, left_out = [], Counter[str]()
    for piece in pieces:
        melody = melody_lines(piece, grid, preprocessing)
        if not melody.runs and preprocessing != "paper":
            melody = melody_lines(_in_bars_of(piece, grid.bar_quarters), grid, preprocessing)
            warnings += [
                f"some pieces do not fit the Markov models' bar of {grid.bar_quarters} quarters, "
                "and are judged across its bar lines; `train` suits the bar to its scores"
            ] * bool(melody.runs)
        lines += [(piece.name, ticks) for ticks in melody.runs]
        left_out += melody.left_out
    if not lines:
        raise nothing_usable(source, left_out)
    return lines


def _in_bars_of(piece: WrittenPiece, quarters: Fraction) -> WrittenPiece:
    metre = metre_of_length(quarters, COMMON_TIME)
    bars = bars_through(((Fraction(0), metre),), piece.notes[-1].onset)
    return replace(piece, bars=tuple(WrittenBar(start, metre.bar, metre) for start, _ in bars))


def _simulated(piece: WrittenPiece, simulation: Simulation, seed: int) -> _Take:
    """The whole top line with its pitches, in whatever metre and tuplets."""
    melody, resolution = piece.melody(), TatumGrid().resolution
    written = np.array([float(note.onset) for note in melody])
    seconds = play(np.diff(written) * resolution, resolution, simulation, seed)
    return _as_take(piece.name, written, seconds, [n.pitch for n in melody], simulation.tempo)


def _markov(plan: Plan, trial: Trial) -> MarkovModel:
    return MarkovModel(MODELS[trial.model], load_parameters(plan.params_path), trial.sampling)


def _error_rate(plan: Plan, trial: Trial, cases: Sequence[_Take | TimedPiece]) -> Outcome:
    settings = Settings(
        model=trial.model, params=plan.params_path, seed=trial.seed, sampling=trial.sampling
    )
    markov = None if trial.model == AUTO else _markov(plan, trial)

    def judge(case: _Take | TimedPiece) -> tuple[Comparison | None, dict[str, float]]:
        """The notes compared, and the counts of the beats."""
        if isinstance(case, TimedPiece):
            if markov:
                return _decode(markov, case, trial), {}
            written, pitches = case.ticks / case.resolution, [PITCH] * len(case.ticks)
            case = _as_take(case.name, written, case.seconds, pitches, case.tempo)
        if case.as_read and not markov:  # the whole way, since auto also heeds false starts
            rhythm = transcribe_performance(case.as_read, settings).rhythm
        else:
            rhythm = find_rhythm(case.performance, replace(settings, tempo=case.tempo))
        notes = _compare(case, case.pairs, rhythm, settings) if case.pairs else None
        return notes, beat_counts(case.beats, rhythm) if case.beats else {}

    # Once in each process, so that the time is that of inference and not of loading its kernels.
    key = (trial.model, trial.sampling.decode, isinstance(cases[0], _Take))
    if key not in _warm:
        _warm.add(key)
        judge(_opening(cases[0]))
    start = time.process_time()
    judged = [judge(case) for case in cases]
    counts = Counter({"seconds": time.process_time() - start})

    pieces = [(notes.counts() if notes else {}) | beats for notes, beats in judged]
    for piece in pieces:
        counts.update(piece)
    if not plan.details:
        return {"counts": dict(counts)}
    return {
        "counts": dict(counts),
        "pieces": [[case.name, piece] for case, piece in zip(cases, pieces, strict=True)],
        "mistakes": [row for notes, _ in judged if notes for row in notes.mistakes()],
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


def _as_take(
    name: str, written: Floats, seconds: Floats, pitches: list[int], tempo: float
) -> _Take:
    """Simulated noise can turn an interval negative, which no take can hold."""
    onsets = np.concatenate(([0.0], np.cumsum(np.maximum(np.diff(seconds), 0.001))))
    performance = from_onsets(onsets, pitches=pitches, name=name)
    return _Take(name, performance, Pairs(np.arange(len(onsets)), written), tempo)


def _compare(take: _Take, pairs: Pairs, rhythm: Rhythm, settings: Settings) -> Comparison:
    played, written = pairs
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
