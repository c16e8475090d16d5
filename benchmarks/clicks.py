"""How often a take's click is recognised: `python benchmarks/clicks.py SHARED`."""

import sys
from dataclasses import replace
from pathlib import Path

from rhythmtx.core.performance import Performance
from rhythmtx.core.settings import Settings
from rhythmtx.core.timeline import TempoMap
from rhythmtx.readers.performances import read_performance
from rhythmtx.tracking.tracker import Tracker
from rhythmtx.training.halves import takes_in

WRONG_TEMPO = 101.7  # no simple ratio to a usual one


def is_clicked(take: Performance) -> bool:
    return Tracker(take, Settings()).chance_of_click > 0.5


def main(shared: Path) -> None:
    def read(pattern: str) -> list[Performance]:
        paths = (
            p for each in (shared / "takes").glob(pattern) for p in takes_in(each, "reporting")
        )
        return [read_performance(path, Settings()) for path in paths if path.suffix == ".mid"]

    clicked, wrong = read("*-click"), TempoMap.steady(WRONG_TEMPO)
    kinds = {
        "Played to the file's beat": clicked,
        "The same under another tempo": [
            replace(one, click=replace(one.click, tempo_map=wrong)) for one in clicked if one.click
        ],
        "Played freely": read("*-free"),
    }
    print("## Click or no click\n\n|Takes|Number|Taken for a click|\n|---|---|---|")
    for name, takes in kinds.items():
        print(f"|{name}|{len(takes)}|{sum(map(is_clicked, takes))}|")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
