"""How densely rhythmtx marks a page, beside the editors of held-out piano scores.

python benchmarks/marks.py SHARED_FOLDER [--cache FOLDER]
"""

import re
from collections import Counter
from pathlib import Path

import click

from rhythmtx.core.score import Mark, Score
from rhythmtx.core.settings import Settings
from rhythmtx.core.written import WrittenPiece
from rhythmtx.pipeline import transcribe_performance
from rhythmtx.readers.performances import read_performance
from rhythmtx.training.corpora import is_held_out, read_corpus
from rhythmtx.training.halves import takes_in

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
@click.argument("shared", type=click.Path(exists=True, path_type=Path))
@click.option("--cache", type=Path, default=Path("out/priors/corpora"), help="Of parsed scores.")
def main(shared: Path, cache: Path) -> None:
    settings, editors, ours = Settings(), Counter[str](), Counter[str]()
    for name in ("chopin", "polish"):
        for piece in filter(is_held_out, read_corpus(shared / "scores", name, cache)):
            editors += editors_marks(piece)
    for path in takes_in(shared / "takes" / "concert-free", "reporting"):
        ours += our_marks(transcribe_performance(read_performance(path, settings), settings).score)

    print("## Marks\n")
    print(
        "Marks in a thousand notes: editors' in held-out Chopin and Polish scores, and ours in "
        "concert-free. The pieces differ.\n"
    )
    print("| Mark | Editors | rhythmtx |\n|---|---|---|")
    for kind in KINDS:
        densities = (f"{1000 * counts[kind] / counts['notes']:.1f}" for counts in (editors, ours))
        print(f"| {kind.capitalize()} | {' | '.join(densities)} |")


if __name__ == "__main__":
    main()
