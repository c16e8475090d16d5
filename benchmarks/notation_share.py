"""Notation's share of a take's time, from reading the MIDI to the MusicXML's bytes.

    python benchmarks/notation_share.py CORPORA [SET ...] [--every N]

CORPORA holds takes/. Times are the processor's, in one process, after a first take has loaded and
compiled everything. Exits with status 1 if notation takes more than a third.
"""

import gc
import sys
import time
from collections import defaultdict
from pathlib import Path

import click

from rhythmtx.core.settings import Settings
from rhythmtx.notation import notate
from rhythmtx.pipeline import find_rhythm
from rhythmtx.players import find_players
from rhythmtx.readers.performances import read_performance
from rhythmtx.writers.musicxml import musicxml_bytes

SETS = ("concert-free", "keys-free", "piano-click", "melody-free")
STAGES = ("Reading", "Rhythm", "Notation", "MusicXML")
MOST = 1 / 3


def stage_seconds(path: Path) -> tuple[int, list[float]]:
    """The take's notes, and the seconds that each stage took."""
    settings, clock = Settings(), [time.process_time()]
    performance = find_players(read_performance(path, settings), settings)
    clock.append(time.process_time())
    rhythm = find_rhythm(performance, settings)
    clock.append(time.process_time())
    score = notate(performance, rhythm, settings)
    clock.append(time.process_time())
    musicxml_bytes(score)
    clock.append(time.process_time())
    return len(performance), [clock[at + 1] - clock[at] for at in range(len(STAGES))]


@click.command(help=__doc__)
@click.argument("corpora", type=click.Path(exists=True, path_type=Path))
@click.argument("sets", nargs=-1)
@click.option("--every", default=1, help="Use only every Nth take.")
def main(corpora: Path, sets: tuple[str, ...], every: int) -> None:
    print(f"| Set | {' | '.join(STAGES)} | Notation, µs a note |\n" + "|---" * 6 + "|")
    gc.set_threshold(50_000)  # as the command does
    too_slow = False
    for name in sets or SETS:
        takes = sorted((corpora / "takes" / name).glob("*.mid"))[::every]
        stage_seconds(takes[0])
        notes, spent = 0, defaultdict[str, float](float)
        for count, seconds in map(stage_seconds, takes):
            notes += count
            for stage, each in zip(STAGES, seconds, strict=True):
                spent[stage] += each
        total = sum(spent.values())
        shares = " | ".join(f"{spent[stage] / total:.0%}" for stage in STAGES)
        print(f"| {name} | {shares} | {1e6 * spent['Notation'] / notes:.0f} |")
        too_slow |= spent["Notation"] > MOST * total
    sys.exit(too_slow)


if __name__ == "__main__":
    main()
