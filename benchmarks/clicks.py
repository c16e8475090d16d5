"""How often a take's click is recognised, and how often one is found where there is none.

    python benchmarks/clicks.py ../shared/takes/* ../shared/scores/groove

A folder whose name ends in -free has no click. Each take is also tried under a click at a wrong
tempo, as when a sequencer is left at another project's.
"""

import time
from dataclasses import replace
from pathlib import Path

import click

from rhythmtx.core.barlines import given_grids
from rhythmtx.core.chords import group_onsets
from rhythmtx.core.performance import Performance
from rhythmtx.core.settings import Settings
from rhythmtx.core.timeline import TempoMap
from rhythmtx.readers.performances import read_performance
from rhythmtx.tracking.click_detection import chance_of_click
from rhythmtx.tracking.prior import load_prior
from rhythmtx.tracking.take import Take

WRONG_TEMPO = 101.7  # no simple ratio to a usual one


def is_clicked(take: Performance) -> bool:
    grids = given_grids(take, Settings())
    observed = Take(take, group_onsets(take), Settings(), load_prior(None))
    return bool(grids) and chance_of_click(observed, grids[0]) > 0.5


@click.command(help=__doc__)
@click.argument("folders", nargs=-1, type=click.Path(exists=True, path_type=Path))
def main(folders: tuple[Path, ...]) -> None:
    click.echo("| Set | Takes | Click found | At a wrong tempo | Time, to reading's | Misjudged |")
    click.echo("|---|---|---|---|---|---|")
    for folder in filter(Path.is_dir, folders):
        paths = sorted(folder.glob("*.mid"))
        start = time.process_time()
        takes = [read_performance(path, Settings()) for path in paths]
        read = time.process_time()
        found = [is_clicked(take) for take in takes]
        ratio = (time.process_time() - read) / (read - start)
        wrong = sum(
            is_clicked(
                replace(one, click=replace(one.click, tempo_map=TempoMap.steady(WRONG_TEMPO)))
            )
            for one in takes
            if one.click
        )
        free = folder.name.endswith("-free")
        names = " ".join(path.stem for path, on in zip(paths, found, strict=True) if on == free)
        click.echo(
            f"| {folder.name} | {len(takes)} | {sum(found)} | {wrong} | {ratio:.1f} | {names} |"
        )


if __name__ == "__main__":
    main()
