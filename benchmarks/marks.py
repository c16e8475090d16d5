"""How densely rhythmtx marks a page, beside the editors of held-out piano scores.

    python benchmarks/marks.py CORPORA [--cache FOLDER] [--true-rhythm] [--real SET]

CORPORA holds scores/ and takes/. Each held-out piano piece is played once by the simulated player
and transcribed. Densities are marks in a thousand written notes, a chord's mark counted once.
Exits with status 1 if a kind is more than twice as dense as the editors'.
"""

import re
import sys
from collections import Counter
from pathlib import Path

import click
import numpy as np

from rhythmtx.core.score import Mark, Score
from rhythmtx.core.settings import Settings
from rhythmtx.core.written import WrittenPiece
from rhythmtx.notation import notate
from rhythmtx.pipeline import find_rhythm, transcribe_performance
from rhythmtx.readers.performances import read_performance
from rhythmtx.training.corpora import is_held_out, read_corpus
from rhythmtx.training.player import play_piece

MOST = 2.0
KINDS = (
    *("trill", "turn", "mordent", "tremolo", "graced", "arpeggio"),
    *("dynamic", "hairpin", "accent", "slur", "pedal", "tempo word", "fermata", "octave line"),
)
_TEMPO_WORD = re.compile(r"\b(rit|rall|accel|string|allarg|slent|a tempo|in tempo|tempo i)", re.I)
_EDITORS_NAMES = {"slur-start": "slur", "pedal-down": "pedal", "octave-line": "octave line"}


def editors_marks(piece: WrittenPiece) -> Counter[str]:
    marks = {(note.onset, note.staff, mark) for note in piece.notes for mark in note.marks}
    names = [mark for _, _, mark in marks]
    for _, kind, text in set(piece.directions):
        if text != "stop":
            names.append("tempo word" if kind == "words" and _TEMPO_WORD.search(text) else kind)
    return Counter(_EDITORS_NAMES.get(name, name) for name in names) + Counter(
        notes=len(piece.notes)
    )


def our_marks(score: Score) -> Counter[str]:
    counts = Counter(notes=sum(note.length > 0 for note in score.notes))
    for part in score.parts:
        counts.update(
            each.mark.value
            for each in part.directions
            if not each.closes and each.mark is not Mark.TEMPO
        )
        for voice in (voice for voices in part.voices for voice in voices):
            graced = False
            for event in voice.events:
                if event.ornament and event.ornament.side != "stop":
                    counts[event.ornament.sign.removeprefix("inverted-")] += 1
                counts["graced"] += graced and event.figure.length > 0
                graced = not event.figure.length
                counts["arpeggio"] += bool(event.roll) and len(event.heads) > 1
                counts["accent"] += event.accent
                counts["slur"] += event.opens_slur
                counts["fermata"] += event.fermata
    return counts


@click.command(help=__doc__)
@click.argument("corpora", type=click.Path(exists=True, path_type=Path))
@click.option("--cache", type=Path, default=Path("out/priors/corpora"))
@click.option("--true-rhythm", is_flag=True, help="Skip the tracker: notate the true positions.")
@click.option("--real", multiple=True, help="A set of takes to count as well.")
def main(corpora: Path, cache: Path, true_rhythm: bool, real: tuple[str, ...]) -> None:
    settings, rng = Settings(), np.random.default_rng(0)
    columns = {"Editors": Counter[str](), "Simulated": Counter[str]()}
    pieces = [
        piece
        for name in ("chopin", "polish")
        for piece in read_corpus(corpora / "scores", name, cache)
        if is_held_out(piece)
    ]
    for piece in pieces:
        take = play_piece(piece, rng)
        rhythm = take.rhythm() if true_rhythm else find_rhythm(take.performance, settings)
        columns["Editors"] += editors_marks(piece)
        columns["Simulated"] += our_marks(notate(take.performance, rhythm, settings))
    for name in real:
        columns[name] = Counter()
        for path in sorted((corpora / "takes" / name).glob("*.mid")):
            result = transcribe_performance(read_performance(path, settings), settings)
            columns[name] += our_marks(result.score)

    print(f"{len(pieces)} pieces, {columns['Editors']['notes']:,} notes\n")
    print(f"| Mark | {' | '.join(columns)} | Simulated ÷ editors |\n{'|---' * (len(columns) + 2)}|")
    ratios = []
    for kind in KINDS:
        densities = [1000 * counts[kind] / counts["notes"] for counts in columns.values()]
        ratios.append(
            densities[1] / densities[0] if densities[0] else np.inf if densities[1] else 0
        )
        print(f"| {kind} | {' | '.join(f'{each:.2f}' for each in densities)} | {ratios[-1]:.2f} |")
    sys.exit(any(ratio > MOST for ratio in ratios))


if __name__ == "__main__":
    main()
