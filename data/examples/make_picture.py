"""Make docs/page.png: a held-out piece, played by the simulated player and transcribed.

    python data/examples/make_picture.py CORPORA [--cache FOLDER] [--piece NAME] [--seed N]

CORPORA holds scores/. Needs MuseScore 3, as `mscore3`, and Pillow, which matplotlib installs.
"""

import os
import subprocess
import tempfile
from pathlib import Path

import click
import numpy as np
from PIL import Image

from rhythmtx.core.settings import Settings
from rhythmtx.pipeline import transcribe_performance
from rhythmtx.training.corpora import is_held_out, read_corpus
from rhythmtx.training.player import play_piece
from rhythmtx.writers.musicxml import musicxml_bytes

PIECE = "chopin/072-1-MEIf-001-nocturne.krn"
TITLE = "Nocturne, op. 72 no. 1"
RUBATO = 0.5


@click.command(help=__doc__)
@click.argument("corpora", type=click.Path(exists=True, path_type=Path))
@click.option("--cache", type=Path, default=Path("out/priors/corpora"))
@click.option("--piece", "name", default=PIECE)
@click.option("--seed", default=12, help="This one pedals, and misses no key on the first page.")
@click.option("--out", type=Path, default=Path(__file__).parents[2] / "docs/page.png")
def main(corpora: Path, cache: Path, name: str, seed: int, out: Path) -> None:
    pieces = read_corpus(corpora / "scores", name.split("/")[0], cache)
    piece = next((each for each in pieces if each.name == name and is_held_out(each)), None)
    if piece is None:
        raise click.ClickException(f"{name} is not a held-out piece")
    take = play_piece(piece, np.random.default_rng(seed), RUBATO)
    result = transcribe_performance(
        take.performance, Settings(title=TITLE if name == PIECE else name)
    )
    with tempfile.TemporaryDirectory() as scratch:
        (Path(scratch) / "page.musicxml").write_bytes(musicxml_bytes(result.score))
        subprocess.run(
            [
                "mscore3",
                "--image-resolution",
                "150",
                "--trim-image",
                "40",
                "-o",
                "page.png",
                "page.musicxml",
            ],
            cwd=scratch,
            env=os.environ | {"QT_QPA_PLATFORM": "offscreen"},
            capture_output=True,
            check=True,
        )
        _on_white(min(Path(scratch).glob("page-*.png")), out)
    print(f"{out}: {result.rhythm.reading.flags}")


def _on_white(page: Path, out: Path) -> None:
    """MuseScore leaves the paper transparent, which hides the notes on a dark theme."""
    with Image.open(page) as ink:
        paper = Image.new("RGBA", ink.size, "white")
        Image.alpha_composite(paper, ink.convert("RGBA")).convert("L").save(out, optimize=True)


if __name__ == "__main__":
    main()
