"""Shares trials among workers, and keeps their outcomes so that a run can be resumed."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

from rhythmtx.batch.corpora import Progress
from rhythmtx.batch.corpus import CorpusRun, read_files
from rhythmtx.batch.manifest import Manifest
from rhythmtx.batch.records import Entry, Item, program_identity, sha256
from rhythmtx.core.errors import InputError
from rhythmtx.core.written import WrittenPiece
from rhythmtx.evaluation.trials import Outcome, Plan, Trial, run_on_pieces, run_trial, run_trials
from rhythmtx.workers.failure import Failure
from rhythmtx.workers.pool import Pool


@dataclass(frozen=True)
class Runner:
    plan: Plan
    pool: Pool
    progress: Progress
    manifest: Manifest | None = None
    force: bool = False

    def by_trial(self, item: Item, trials: Iterable[Trial]) -> dict[Trial, Outcome]:
        """For one file, whose failure ends the run."""
        files = read_files(item)
        hashes = tuple(file.sha256 for file in files)
        settings = {"program": program_identity(), **self._settings()}
        outcomes, due = {}, []
        for trial in dict.fromkeys(trials):
            entry = self.manifest.entry(_task([trial]), item.paths[0]) if self.manifest else None
            if entry and not self.force and (entry.sha256, entry.settings) == (hashes, settings):
                outcomes[trial] = entry.result
            else:
                due.append(trial)
        work = partial(run_trial, self.plan, files)
        finished = self.pool.as_finished(work, zip(due, due, strict=True))
        for trial, outcome in self.progress(finished, len(due), item.name):
            if isinstance(outcome, Failure):
                raise outcome.error(item.paths[0])
            outcomes[trial] = outcome
            if self.manifest:
                entry = Entry(item.name, item.paths[0], hashes, settings, "done", result=outcome)
                self.manifest.record(_task([trial]), entry)
        return outcomes

    def by_file(
        self, items: Iterable[Item], count: int, trials: list[Trial]
    ) -> Iterator[tuple[str, dict[Trial, Outcome] | InputError]]:
        """Each file's name and outcomes, as they finish."""
        run = CorpusRun(f"corpus {_task(trials)}", self._settings(), self.manifest, self.force)
        entries = run.run(partial(run_trials, self.plan, trials), items, self.pool)
        for entry in self.progress(entries, count, "files"):
            if entry.status == "failed":
                yield entry.name, InputError(entry.path, entry.cause)
            else:
                yield entry.name, dict(zip(trials, entry.result["outcomes"], strict=True))

    def by_piece(
        self, pieces: list[WrittenPiece], trials: list[Trial]
    ) -> Iterator[tuple[str, dict[Trial, Outcome] | InputError]]:
        """For pieces that have no file, and so nothing to be resumed by."""
        results = self.pool.map(partial(_run_piece, self.plan, trials), pieces)
        for result, piece in zip(
            self.progress(results, len(pieces), "scores"), pieces, strict=True
        ):
            yield piece.name, result.error(piece.name) if isinstance(result, Failure) else result

    def _settings(self) -> dict[str, Any]:
        params = self.plan.params
        return asdict(self.plan) | {"params": params.sha256 if params else None}


def _run_piece(plan: Plan, trials: list[Trial], piece: WrittenPiece) -> dict[Trial, Outcome]:
    return {trial: run_on_pieces(plan, piece.name, [piece], trial) for trial in trials}


def _task(trials: list[Trial]) -> str:
    return f"evaluate {sha256(json.dumps([asdict(trial) for trial in trials]).encode())}"
