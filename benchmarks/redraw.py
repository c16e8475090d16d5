"""Times the live review page in Chromium, from a key's press to the painted score.

python benchmarks/redraw.py SHARED_FOLDER [--beside COMMAND]
"""

import argparse
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
from collections import defaultdict
from contextlib import suppress
from pathlib import Path

import numpy as np
import pretty_midi
import psutil
from playwright.sync_api import Browser, Page, sync_playwright

from rhythmtx.training.halves import takes_in

NOTES = 30_000
KEYS = {"Respell a note": "s", "Drop a note": "Delete", "Move it to the other hand": "h"}
PLACES = (0.3, 0.5, 0.7)  # through the take
OFFLINE = ("background-networking", "component-update", "sync", "quic", "gpu")

# The second frame begins once the first is painted.
PRESS = """async ([key, ctrlKey]) => {
  const [start, revision] = [performance.now(), review.state.revision];
  document.body.dispatchEvent(new KeyboardEvent("keydown", { key, ctrlKey, bubbles: true }));
  await queue;
  await new Promise(requestAnimationFrame);
  await new Promise(requestAnimationFrame);
  if (review.state.revision === revision) throw new Error(element("status").textContent);
  return (performance.now() - start) / 1000;
}"""
# The first note from there on that has a head of its own: those within an ornament have none.
SELECT = """async (note) => {
  review.goTo(note);
  await new Promise((done) => setTimeout(done, 500)).then(() => queue);
  while (!document.querySelector(`#score [id^="n${note}-"]`)) note += 1;
  review.goTo(note);
}"""
SETTLE = "() => new Promise((done) => setTimeout(done, 500)).then(() => queue)"


def write_recital(path: Path, shared: Path) -> None:
    """Concert performances one after another, up to `NOTES` notes."""
    piano, origin = pretty_midi.Instrument(0), 0.0
    for take in takes_in(shared / "takes/concert-free", "reporting"):
        for part in pretty_midi.PrettyMIDI(str(take)).instruments:
            for note in part.notes:
                note.start, note.end = note.start + origin, note.end + origin
            for change in part.control_changes:
                change.time += origin
            piano.notes += part.notes
            piano.control_changes += part.control_changes
        origin = piano.get_end_time() + 2
        if len(piano.notes) >= NOTES:
            break
    piano.notes = sorted(piano.notes, key=lambda note: note.start)[:NOTES]
    recital = pretty_midi.PrettyMIDI(resolution=480)
    recital.instruments.append(piano)
    recital.write(str(path))


def cpu_seconds() -> float:
    """Of the server and the browser."""
    total = 0.0
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            total += sum(child.cpu_times()[:2]) * (not child.name().startswith("node"))
    return total


def press(page: Page, key: str, control: bool = False) -> tuple[float, float]:
    """Seconds on the clock and of CPU."""
    page.evaluate(SETTLE)
    start = cpu_seconds()
    return page.evaluate(PRESS, [key, control]), cpu_seconds() - start


def measure(browser: Browser, command: list[str], take: Path) -> dict[str, list[float]]:
    """For each correction, the medians of what `press` gives."""
    times = defaultdict(list)
    words = [*command, "review", str(take), "--no-open", "--quiet"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as server:
        assert server.stdout
        try:
            page = browser.new_page(viewport={"width": 1366, "height": 768})
            page.set_default_timeout(300_000)
            page.goto(server.stdout.readline().strip())
            page.wait_for_selector("#score .note")
            for place in PLACES:
                for name, key in KEYS.items():
                    page.evaluate(SELECT, int(place * NOTES))
                    times[name].append(press(page, key))
                times["Undo"].append(press(page, "z", control=True))
            page.close()
        finally:
            server.send_signal(signal.SIGINT)
    take.with_suffix(".edits.toml").unlink()
    return {name: np.median(runs, axis=0).tolist() for name, runs in times.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("shared", type=Path)
    parser.add_argument("--beside", metavar="COMMAND", help="another rhythmtx to compare with")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        write_recital(take := Path(folder, "recital.mid"), given.shared)
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium") or shutil.which("chromium-browser"),
            args=[f"--disable-{feature}" for feature in OFFLINE],
        )
        ours = measure(browser, [sys.executable, "-m", "rhythmtx"], take)
        other = measure(browser, shlex.split(given.beside), take) if given.beside else {}
    print("## Redrawing the review page\n")
    print(
        f"The take is {NOTES:,} notes of concert performances, one after another, with no click. "
        "Each figure is the median of three corrections in Chromium, from the key's press to the "
        "painted score. CPU time is that of the server and the browser together.\n"
    )
    print(
        "| Correction | Seconds | CPU seconds |" + " Times as fast as the release |" * bool(other)
    )
    print("|---|---|---|" + "---|" * bool(other))
    for name, (clock, cpu) in ours.items():
        ratio = f" {other[name][1] / cpu:.1f} |" if other else ""
        print(f"| {name} | {clock:.2f} | {cpu:.2f} |{ratio}")


if __name__ == "__main__":
    main()
