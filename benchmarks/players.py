"""What --clean finds: false starts, and an audio transcriber's false notes.

python benchmarks/players.py SHARED_FOLDER [fitting]
"""

import sys
from collections import Counter
from pathlib import Path

import numpy as np

from rhythmtx.core.settings import Settings
from rhythmtx.players import find_players
from rhythmtx.players.restarts import find_false_starts
from rhythmtx.readers.performances import read_performance
from rhythmtx.training.graded import read_answers
from rhythmtx.training.halves import Half, takes_in

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from false_starts import SLIPS, at_random  # type: ignore[import-not-found]

SPOILT_SETS = ("everyday-free", "learner-free", "piano-free", "keys-free", "song-free", "jazz-free")
NOTES = 500  # of a take into which a false start is put


def main(shared: Path, half: Half) -> None:
    chance, counts = np.random.default_rng(0), Counter[str]()
    for folder in sorted(each for each in (shared / "takes").iterdir() if each.is_dir()):
        for path in (each for each in takes_in(folder, half) if each.suffix == ".mid"):
            read = read_performance(path, Settings())
            take = find_players(read, Settings())
            counts["takes"] += 1
            counts["alarms"] += bool(find_false_starts(take))
            if folder.name == "heard-free":
                false = np.array([not row["onset"] for row in read_answers(path, read)])
                found = np.zeros(len(read), dtype=bool)
                found[take.ids] = False if take.suspect is None else take.suspect
                counts.update(false=false.sum(), caught=(found & false).sum())
                counts.update(true=(~false).sum(), lost=(found & ~false).sum())
            for slip in SLIPS if folder.name in SPOILT_SETS else ():
                if made := at_random(take.keep(np.arange(len(take))[:NOTES]), slip, chance):
                    spans = [(each.start, each.resumes) for each in find_false_starts(made[0])]
                    kind = "plain" if slip == "none" else "slip"
                    counts[kind] += 1
                    counts[f"{kind} found"] += any(
                        np.allclose(span, made[1:], atol=0.15) for span in spans
                    )
    print(
        "## Cleaning\n\n"
        "False starts of 2 to 10 seconds, each with a stop of 1.5 to 4, were put at random into "
        "piano, song and jazz takes. One counts as found if both tries' starts are right. "
        "False notes are those of basic-pitch in `heard-free`.\n\n"
        "| Case | Share | Of |\n|---|---|---|"
    )
    for case, part, whole in (
        ("False starts found, after a wrong note", "slip found", "slip"),
        ("False starts found, with none", "plain found", "plain"),
        ("Untouched takes in which one is seen", "alarms", "takes"),
        ("False notes dropped", "caught", "false"),
        ("True notes lost", "lost", "true"),
    ):
        print(f"| {case} | {counts[part] / counts[whole]:.1%} | {counts[whole]:,} |")


if __name__ == "__main__":
    main(Path(sys.argv[1]), "fitting" if sys.argv[2:] == ["fitting"] else "reporting")
