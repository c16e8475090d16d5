"""Times the live review page in Chromium, from a key's press to the painted score.

python benchmarks/redraw.py TAKE.mid
"""

import argparse
import shutil
import statistics
import tempfile
import threading
import time
from collections import defaultdict
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

from rhythmtx.core.settings import Settings
from rhythmtx.pipeline import transcribe_performance
from rhythmtx.readers.performances import read_performance
from rhythmtx.review.pages import review_page
from rhythmtx.review.server import ReviewServer
from rhythmtx.review.session import Session

KEYS = {"bar": "b", "values × 2": "]", "other hand": "h", "drop": "Delete"}
PLACES = (0.3, 0.5, 0.7)  # through the take
OFFLINE = ("background-networking", "component-update", "sync", "quic", "gpu")

# The second frame begins once the first is painted.
TIMED_PRESS = """async ([key, ctrlKey]) => {
  const [start, revision] = [performance.now(), review.state.revision];
  document.body.dispatchEvent(new KeyboardEvent("keydown", { key, ctrlKey, bubbles: true }));
  await queue;
  await new Promise(requestAnimationFrame);
  await new Promise(requestAnimationFrame);
  if (review.state.revision === revision) throw new Error(element("status").textContent);
  return (performance.now() - start) / 1000;
}"""
SETTLED = "() => new Promise((done) => setTimeout(done, 300)).then(() => queue)"


def whole_page_seconds(take: Path) -> float:
    """CPU time to transcribe afresh and engrave every line, after compilation."""
    transcribe_performance(read_performance(take, Settings()), Settings())
    start = time.process_time()
    review_page(transcribe_performance(read_performance(take, Settings()), Settings()))
    return time.process_time() - start


def press(page: Page, key: str, control: bool = False) -> tuple[float, float]:
    """Seconds on the clock, and of this process's CPU, which is the server's."""
    page.evaluate(SETTLED)
    start = time.process_time()
    seconds = page.evaluate(TIMED_PRESS, [key, control])
    return seconds, time.process_time() - start


def measure(url: str, notes: int) -> dict[str, list[tuple[float, float]]]:
    times = defaultdict(list)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium") or shutil.which("chromium-browser"),
            args=[f"--disable-{feature}" for feature in OFFLINE],
        )
        page = browser.new_page(viewport={"width": 1360, "height": 860})
        page.goto(url)
        page.wait_for_selector("#score .note")
        for place in PLACES:
            for name, key in KEYS.items():
                page.evaluate("(note) => review.goTo(note)", int(place * notes))
                times[name].append(press(page, key))
                times["undo"].append(press(page, "z", control=True))
    return times


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("take", type=Path, help="a piano take; its own edits are not touched")
    take = parser.parse_args().take
    whole = whole_page_seconds(take)
    performance = read_performance(take, Settings())
    with tempfile.TemporaryDirectory() as folder:
        server = ReviewServer(Session(performance, Settings(), Path(folder, "edits.toml")))
        threading.Thread(target=server.serve, daemon=True).start()
        times = measure(server.url, len(performance))
    print(f"{len(performance):,} notes; transcribing and engraving them all: {whole:.2f} s of CPU")
    print(
        f"{'correction':12}{'median s':>10}{'worst s':>10}{'server CPU s':>14}{'of the whole':>14}"
    )
    for name, runs in times.items():
        clock, cpu = [run[0] for run in runs], statistics.median(run[1] for run in runs)
        print(
            f"{name:12}{statistics.median(clock):10.2f}{max(clock):10.2f}"
            f"{cpu:14.2f}{cpu / whole:14.0%}"
        )


if __name__ == "__main__":
    main()
