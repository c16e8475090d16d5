"""Whether training on one style helps other tunes of that style.

python benchmarks/user_training.py SHARED_FOLDER
"""

import logging
import re
import tempfile
from pathlib import Path

import click

import rhythmtx

STYLES = ("jig", "reel", "strathspey")
MOST_TRAINED, MOST_HELD_OUT = 60, 30
TEMPO = 110


def tunes_of(style: str, folder: Path) -> list[Path]:
    """Jigs are those in 6/8: the book gives the name to some tunes in 2/4 too."""
    texts = {path: path.read_text("latin-1").lower() for path in sorted(folder.glob("*.abc"))}
    return [
        path
        for path, text in texts.items()
        if re.search(rf"^r: *{style}", text, re.M)
        and (style == "jig") == bool(re.search("^m: *6/8", text, re.M))
    ]


def errors(tunes: list[Path], params: Path | None) -> str:
    found = rhythmtx.evaluate(
        tunes, "auto", params=params, simulate=True, tempo=TEMPO, details=False, jobs=1
    )
    return f"{found.results[0]['error_percent']:.1f}"


@click.command(help=__doc__)
@click.argument("shared", type=click.Path(True, False, path_type=Path))
def main(shared: Path) -> None:
    logging.getLogger("rhythmtx").setLevel(logging.ERROR)
    tunes = {style: tunes_of(style, shared / "scores/ryans") for style in STYLES}
    click.echo(
        "## Training on your own scores\n\n"
        "`benchmarks/user_training.py` trains the default model on every other tune of one style "
        f"in Ryan's Mammoth Collection, up to {MOST_TRAINED}. Others of that style are played by "
        f"`evaluate --simulate --tempo {TEMPO}`. The figures are wrong note values in percent. The "
        "shipped model has itself learnt from this collection.\n\n"
        f"| Held-out tunes | Untrained | {' | '.join(f'Trained on {one}s' for one in STYLES)} |\n"
        f"|---|---|{'---|' * len(STYLES)}"
    )
    with tempfile.TemporaryDirectory() as scratch:
        files = [Path(scratch, f"{style}.npz") for style in STYLES]
        for style, file in zip(STYLES, files, strict=True):
            rhythmtx.train(tunes[style][::2][:MOST_TRAINED], file, model="auto", jobs=1)
        for style in STYLES:
            held_out = tunes[style][1::2][-MOST_HELD_OUT:]
            cells = (errors(held_out, params) for params in (None, *files))
            click.echo(f"| {len(held_out)} {style}s | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
