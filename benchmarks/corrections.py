"""What each marked bar gains: `python benchmarks/corrections.py SHARED`."""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

from rhythmtx.training.halves import takes_in

SET = "concert-free"


def main(shared: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        for take in takes_in(shared / "takes" / SET, "reporting"):
            for path in (take, take.with_suffix(".tsv")):
                Path(scratch, path.name).symlink_to(path.resolve())
        program = Path(sys.executable).with_name("rhythmtx")
        words: list[str | Path] = [sys.executable, shared / "correct.py", scratch, "--exe", program]
        printed = subprocess.run(words, check=True, capture_output=True, text=True).stdout
    rounds = [dict(re.findall(r"([a-z]+) ([\d.]+)", line)) for line in printed.splitlines()]
    print(f"""## Corrections

On {SET}, a simulated user marks one bar in each round, with its end and its signature. It is
the first bar of each take's longest stretch of wrong bar lines.

|Bars marked|{"|".join(map(str, range(len(rounds))))}|
|{"---|" * (len(rounds) + 1)}""")
    for figure in ("bars", "value", "signature"):
        print(f"|`{figure}`|{'|'.join(f'{float(each[figure]):.1f}' for each in rounds)}|")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
