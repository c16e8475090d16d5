"""Run the benchmarks, and write their sections into docs/measurements.md.

    python benchmarks/measurements.py SHARED_FOLDER [SECTION]... [--beside COMMAND]

A section that is not named, lacks what it needs or fails keeps the figures that the page has.
"""

import os
import platform
import re
import shutil
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Literal, NamedTuple

import click

from rhythmtx.files.atomic import write_atomically

FOLDER = Path(__file__).parent
PAGE = FOLDER.parent / "docs/measurements.md"


class Needs(NamedTuple):
    data: tuple[str, ...] = ("takes",)  # in the shared folder
    program: str | None = None
    beside: Literal["unused", "optional", "required"] = "unused"


SECTIONS = {
    "takes": Needs(("takes", "grade.py")),
    "corrections": Needs(("takes", "correct.py")),
    "clicks": Needs(),
    "true_rhythm": Needs(),
    "marks": Needs(("takes", "scores/chopin", "scores/polish")),
    "songs": Needs(("takes", "grade_songs.py")),
    "players": Needs(("takes", "grade_songs.py")),
    "audio": Needs(("takes", "grade.py")),
    "record": Needs((), "jackd"),
    "printing": Needs(("takes", "grade.py")),
    "user_training": Needs(("scores/ryans",)),
    "speed": Needs(beside="required"),
    "redraw": Needs(program="chromium", beside="optional"),
    "corpus": Needs(()),
    "score_readers": Needs(()),
}

OPENING = """\
# Measurements

`make benchmark` writes this page, and `SECTIONS="takes speed"` renews only those scripts' sections.
The paper's models have [their own page](reproduction.md).

The graded takes are not distributed. They are split by piece into two halves: fitting sees one, and
accuracy is reported on the other. Some constants that are set by hand, and the simulated players'
ranges, were chosen with both halves in view, so the figures are a little optimistic. Each half is
small, so a few points between two figures mean little.

| Sets | The playing |
|---|---|
| concert, piano, melody, medley | Real pianists: whole pieces, openings, top lines, joined pairs |
| pop | Real amateurs' melodies, as onsets alone |
| jazz, chamber, band | Real recordings, as notes aligned to them |
| audio | Real recordings of one instrument |
| heard | Concert playing, synthesized and then transcribed by basic-pitch |
| song, keys | **Simulated** timing of pop melodies, and of whole songs at the piano |
| everyday, form | A **simulated** amateur in hymns, dances and lessons |
| learner | The same, **simulated** with hesitations |

A `-click` set has a true tempo map, and a `-free` set has none.
"""
_CREDIT = "Measured by `benchmarks/{name}.py` on {hardware}."
_SECTION = re.compile(r"^## .*?^Measured by `benchmarks/(\w+)\.py` on [^\n]*", re.M | re.S)


def sections_of(page: str) -> dict[str, str]:
    return {found[1]: found[0] for found in _SECTION.finditer(page)}


def page_of(sections: Mapping[str, str]) -> str:
    return "\n".join([OPENING, *(f"{sections[name]}\n" for name in SECTIONS if name in sections)])


def credited(name: str, printed: str) -> str:
    """Each section names its own hardware, since one may be renewed on another machine."""
    hardware = f"{_processor()}, {os.cpu_count()} cores, {platform.system()}"
    return f"{printed.strip()}\n\n{_CREDIT.format(name=name, hardware=hardware)}"


def _processor() -> str:
    facts = Path("/proc/cpuinfo")
    named = re.findall(r"model name\s*: (.+)", facts.read_text()) if facts.exists() else []
    return named[0] if named else platform.processor() or platform.machine()


def lacking(needs: Needs, shared: Path, beside: str | None) -> str | None:
    for path in needs.data:
        if not (shared / path).exists():
            return str(shared / path)
    if needs.program and not shutil.which(needs.program):
        return f"the program {needs.program}"
    if needs.beside == "required" and not beside:
        return "another rhythmtx to compare with: BESIDE=COMMAND, or --beside"
    return None


def measure(name: str, shared: Path, beside: str | None) -> str | None:
    """The script's section, or None if it failed."""
    command = [sys.executable, str(FOLDER / f"{name}.py"), str(shared)]
    if beside and SECTIONS[name].beside != "unused":
        command += ["--beside", beside]
    environment = os.environ | {"PYTHONUTF8": "1"}
    run = subprocess.run(command, stdout=subprocess.PIPE, encoding="utf-8", env=environment)
    return None if run.returncode or not run.stdout.lstrip().startswith("## ") else run.stdout


@click.command(help=__doc__)
@click.argument("shared", type=Path)
@click.argument("names", metavar="[SECTION]...", nargs=-1, type=click.Choice(list(SECTIONS)))
@click.option("--beside", metavar="COMMAND", help="Another rhythmtx, such as the last release.")
def main(shared: Path, names: tuple[str, ...], beside: str | None) -> None:
    sections = sections_of(PAGE.read_text(encoding="utf-8")) if PAGE.exists() else {}
    failed = False
    for name in names or SECTIONS:
        if missing := lacking(SECTIONS[name], shared, beside):
            click.echo(f"{name}: skipped, since it needs {missing}")
        elif printed := measure(name, shared, beside):
            sections[name] = credited(name, printed)
            write_atomically(PAGE, page_of(sections).encode())  # so that a stop loses one at most
            click.echo(f"{name}: renewed")
        else:
            failed = True
            click.echo(f"{name}: failed, and keeps its earlier figures", err=True)
    sys.exit(failed)


if __name__ == "__main__":
    main()
