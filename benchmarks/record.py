"""The timing error of `rhythmtx record`, through real JACK ports. Needs jackd2.

python benchmarks/record.py [SHARED_FOLDER]
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from jack import Events, Keyboard, jack_server, keys, timed

from rhythmtx.core.arrays import Floats

_NOTES, _RATE, _BAR = 100, 48_000, 2.0


def onsets(events: Events) -> Floats:
    return np.array([seconds for seconds, each in events if each.type == "note_on"])


def errors(folder: Path) -> tuple[Floats, float]:
    """Milliseconds: each note's error about their median, and that median's against the click."""
    keyboard, take = Keyboard(), folder / "take.mid"
    command = [sys.executable, "-m", "rhythmtx", "record", str(take), "--tempo", "120", "-q"]
    with subprocess.Popen([*command, "--silence", "1"], stdin=subprocess.DEVNULL) as process:
        while not keyboard.heard and process.poll() is None:
            time.sleep(0.01)
        starts = 0.5 + np.cumsum(np.random.default_rng(0).uniform(0.05, 0.15, _NOTES))
        notes = keys((start, 0.04, 60 + at % 12) for at, start in enumerate(starts))
        sent = onsets(keyboard.play(notes, keyboard.heard[0][0] + _BAR))
    keyboard.unplug()
    clicks = onsets(keyboard.heard)
    first_bar = np.median(clicks - np.arange(len(clicks)) * _BAR / 4) + _BAR
    late = 1000 * (onsets(timed(take)) - (sent - first_bar))
    return np.abs(late - np.median(late)), float(np.median(late))


def main() -> None:
    print("## Recording\n")
    print(
        f"A script plays {_NOTES} notes into `rhythmtx record --tempo 120` through JACK's dummy "
        "driver, which stamps messages once a period. Errors compare the file with the moments of "
        "sending, in milliseconds. No hardware was tried.\n"
    )
    print("| JACK's period | Median error | 95th percentile | Lateness against the click |")
    print("|---|---|---|---|")
    for period in (128, 1024):
        with jack_server(period), tempfile.TemporaryDirectory() as folder:
            spread, late = errors(Path(folder))
        middle, most = np.percentile(spread, (50, 95))
        print(f"| {1000 * period / _RATE:.1f} | {middle:.1f} | {most:.1f} | {late:.1f} |")


if __name__ == "__main__":
    main()
