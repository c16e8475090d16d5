"""The default model's accuracy on the graded takes, beside MuseScore and music21.

    python benchmarks/takes.py CORPORA [--no-peers]

CORPORA holds takes/, grade.py and peers.py. Each cell is `value / place`, in percent wrong.
"""

import csv
import json
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from fractions import Fraction
from pathlib import Path
from typing import Any

import click

import rhythmtx

SETS = [f"{kind}-{way}" for way in ("click", "free") for kind in ("pop", "song", "melody", "piano")]
PEERS = {"MuseScore": "musescore", "MuseScore, sixteenths": "musescore-fine", "music21": "music21"}


def true_bar_lines(take: Path) -> dict[str, Any]:
    """The time signature and the pickup, from the first played note that is in the score."""
    with take.with_suffix(".tsv").open() as file:
        first = next(row for row in csv.DictReader(file, delimiter="\t") if row["place"])
    pickup = -Fraction(first["place"]) % (4 * Fraction(first["metre"]))
    return {"time_signature": first["metre"], "pickup": Fraction(round(24 * pickup), 24)}


def transcribe(take: Path, out: Path, options: dict[str, Any]) -> None:
    rhythmtx.transcribe(take, **options).write(out / f"{take.stem}.musicxml")


def script(*words: str | Path) -> bytes:
    return subprocess.run([sys.executable, *words], check=True, capture_output=True).stdout


def grade(corpora: Path, name: str, out: Path) -> dict[str, float]:
    return dict(
        json.loads(script(corpora / "grade.py", corpora / "takes" / name, out, "--json"))[name]
    )


def cell(figures: dict[str, float]) -> str:
    return f"{figures['value']:.2f} / {figures['place']:.1f}"


def row(corpora: Path, name: str, peers: list[str], scratch: Path) -> list[str]:
    takes = sorted((corpora / "takes" / name).glob("*.mid"))

    def ours(label: str, options: list[dict[str, Any]]) -> dict[str, float]:
        with ProcessPoolExecutor() as pool:
            list(pool.map(transcribe, takes, [scratch / label] * len(takes), options))
        return grade(corpora, name, scratch / label)

    plain = ours("plain", [{}] * len(takes))
    cells = [name, cell(plain), cell(ours("generic", [{"adapt": False}] * len(takes)))]
    free = name.endswith("-free")
    cells.append(cell(ours("told", [true_bar_lines(take) for take in takes])) if free else "")
    cells += ["" if plain["length"] is None else f"{plain['length']:.1f}"]
    cells += [f"{plain['lost']} / {plain['extra']}"]
    for peer in peers:
        script(corpora / "peers.py", PEERS[peer], corpora / "takes" / name, scratch / peer)
        cells.append(cell(grade(corpora, name, scratch / peer)))
    return cells


@click.command(help=__doc__)
@click.argument("corpora", type=click.Path(path_type=Path))
@click.option("--peers/--no-peers", "with_peers", default=True, help="Run the other programs too.")
def main(corpora: Path, with_peers: bool) -> None:
    if not (corpora / "takes").is_dir() or not (corpora / "grade.py").is_file():
        raise click.ClickException(f"{corpora}: holds no takes/ and grade.py; set CORPORA")
    peers = list(PEERS) if with_peers else []
    if peers and not shutil.which("mscore3"):
        click.echo(
            "MuseScore is left out: install Debian's musescore3 to compare with it", err=True
        )
        peers = ["music21"]
    head = ["Set", "rhythmtx", "--no-adapt", "Metre and pickup given", "length", "lost / extra"]
    click.echo(f"| {' | '.join(head + peers)} |\n{'|---' * len(head + peers)}|")
    for name in SETS:
        with tempfile.TemporaryDirectory() as scratch:
            click.echo(f"| {' | '.join(row(corpora, name, peers, Path(scratch)))} |")


if __name__ == "__main__":
    main()
