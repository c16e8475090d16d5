"""Time and peak memory of every Markov model on the paper's real data, at 100 iterations.

    python benchmarks/models.py DATA [--authors DIR] [--model NAME]... [--scaling]

DATA holds perfm_real_BPM105.txt. DIR holds the authors' compiled programs and their `Param` folder,
anywhere below it. Times are CPU seconds on one core; each model runs in a process of its own.
"""

import json
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import click
import numpy as np

from rhythmtx.core.sampling import Sampling
from rhythmtx.evaluation.results import Row
from rhythmtx.evaluation.saving import table_lines
from rhythmtx.markov.markov import SIGMA, MarkovModel, log_timing
from rhythmtx.markov.parameters import load_parameters
from rhythmtx.markov.registry import MODELS, Model, expand_names
from rhythmtx.readers.paper_files import read_performances

ITERATIONS = 100
QUICK_SECONDS = 1.0  # a run shorter than this is repeated, and the best time kept
REPEATS = 5

_PROGRAMS = {"Note": "NoteMarkovModel", "Met": "MetricalMarkovModel", "Pat": "PatternMarkovModel"}
_BEAM_WIDTH = 1000  # as in the paper's table of times


# A child's peak memory starts at its parent's, so a small process launches it and reports.
_LAUNCHER = """
import os, sys
_, status, usage = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0)
print("\\n", usage.ru_utime + usage.ru_stime, usage.ru_maxrss)
sys.exit(status != 0)
"""


def run(words: list[object], folder: str | None = None) -> tuple[str, float, float]:
    """A program's output, CPU seconds and peak megabytes."""
    command = [sys.executable, "-S", "-c", _LAUNCHER, *map(str, words)]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    if done.returncode:
        raise click.ClickException(f"{words[0]} failed: {done.stderr.strip()}")
    output, seconds, peak = done.stdout.rsplit(maxsplit=2)
    return output, float(seconds), int(peak) / (2**20 if sys.platform == "darwin" else 2**10)


def ours(model: Model, data: Path) -> Row:
    words = [sys.executable, "-m", "rhythmtx", "evaluate", data, "--model", model.name]
    words += ["--iterations", ITERATIONS, "--jobs", 1, "--json"]
    output, _, megabytes = run(words)
    seconds = json.loads(output)["results"][0]["seconds"]
    if seconds < QUICK_SECONDS:
        output, _, megabytes = run([*words, "--seeds", REPEATS])
        seconds = min(seconds, json.loads(output)["results"][0]["seconds"])
    return {"model": model.name, "seconds": seconds, "megabytes": round(megabytes)}


def theirs(model: Model, data: Path, authors: Path) -> Row:
    """The slow programs run on the first notes of a piece, and their time is scaled up."""
    pieces = read_performances(data)
    intervals = sum(len(piece.ticks) - 1 for piece in pieces)
    with tempfile.TemporaryDirectory() as folder:
        if not model.modified and model.family != "Pat":
            runs = [run(call(model, authors, data, ITERATIONS), folder) for _ in range(2)]
            _, seconds, megabytes = min(runs, key=lambda result: result[1])
            return {"authors_seconds": round(seconds, 2), "authors_megabytes": round(megabytes)}
        notes = 12 if model.modified and model.family == "Pat" else len(pieces[0].ticks)
        opening = replace(
            pieces[0], ticks=pieces[0].ticks[:notes], seconds=pieces[0].seconds[:notes]
        )
        lines = ["//BeatResolution: 8", "//TPQN: 4", f"//BPM: {opening.tempo:g}", "//sig_t: 0.035"]
        lines += [f"### 0\t{notes}", *map("{}\t{}".format, opening.ticks, opening.seconds)]
        (short := Path(folder, "opening.txt")).write_text("\n".join(lines) + "\n")
        # The difference leaves out start-up and the final Viterbi pass.
        (_, one, _), (_, three, megabytes) = (
            run(call(model, authors, short, n), folder) for n in (1, 3)
        )
    seconds = (three - one) / 2 * ITERATIONS * intervals / (notes - 1)
    return {
        "authors_seconds": float(f"{seconds:.3g}"),
        "authors_megabytes": round(megabytes),
        "authors_scaled_from": f"2 iterations of {notes} notes",
    }


def call(model: Model, authors: Path, data: Path, iterations: int) -> list[object]:
    """The command line of the authors' program, with the paper's settings."""
    parameters = find(authors, f"param_{model.family.lower()}MM{model.order}.txt")
    files = [parameters, data.resolve(), "transcription.txt", "drawn"]
    unigram_share = 0.8 if (model.family, model.order) == ("Pat", 1) else 0
    if not model.modified:
        program = find(authors, f"{_PROGRAMS[model.family]}_BayesTranscr")
        return [program, model.order, *files, SIGMA, 10, iterations, unigram_share, 1]
    program = find(authors, f"{model.family}MMMod_BayesTranscr")
    form = "1" + "D" * model.divisions + "S" * model.shifts
    patterns = [unigram_share, _BEAM_WIDTH] if model.family == "Pat" else []
    return [program, form, *files, iterations, 0.9, 0.9, SIGMA, 10, 10, 10, *patterns, 1]


def find(folder: Path, name: str) -> Path:
    for path in folder.rglob(name):
        return path.resolve()
    raise click.ClickException(f"no {name} below {folder}")


def scaling(model: Model, data: Path) -> Row:
    """Ten iterations on the real intervals, repeated up to 10,000 and to 100,000 notes."""
    markov = MarkovModel(model, load_parameters(), Sampling("paper", iterations=10))
    played = [np.diff(p.seconds) * p.tempo * p.resolution / 60 for p in read_performances(data)]
    seconds = {}
    for notes in (100, 10_000, 100_000):  # the first loads the kernels
        ticks = np.resize(np.concatenate(played), notes)
        start = time.process_time()
        markov.decode(log_timing((ticks[:, None] - markov.values) / 0.245), seed=0)
        seconds[notes] = time.process_time() - start
    short, long = seconds[10_000], seconds[100_000]
    times = {"10,000 notes": round(short, 3), "100,000 notes": round(long, 3)}
    return {"model": model.name, **times, "ratio": round(long / short, 1)}


@click.command(help=__doc__)
@click.argument("folder", metavar="DATA", type=click.Path(True, False, path_type=Path))
@click.option("--authors", type=click.Path(True, False, path_type=Path), metavar="DIR")
@click.option("--model", "names", multiple=True, default=["paper", "MetMM3B"], metavar="NAME")
@click.option("--scaling", "by_length", is_flag=True, help="Time long inputs instead.")
def main(folder: Path, authors: Path | None, names: tuple[str, ...], by_length: bool) -> None:
    data, rows = folder / "perfm_real_BPM105.txt", []
    for model in (MODELS[name] for name in expand_names(names)):
        click.echo(model.name, err=True)
        row = scaling(model, data) if by_length else ours(model, data)
        if authors and model.bayesian and model.in_paper and not by_length:
            other = theirs(model, data, authors)
            row |= {"times_faster": round(other["authors_seconds"] / row["seconds"], 1)} | other
        rows.append(row)
    click.echo("\n".join(table_lines(rows)))


if __name__ == "__main__":
    main()
