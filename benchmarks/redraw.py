"""Times the live review page in Chromium, from a key's press to the painted score.

python benchmarks/redraw.py TAKE.mid
"""

import argparse
import shutil
import tempfile
import threading
import time
from collections import defaultdict
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
from numpy.typing import NDArray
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


def cpu_seconds() -> NDArray[np.float64]:
    """Of this process, which is the server, and of the browser's processes."""
    browser = 0.0
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            browser += sum(child.cpu_times()[:2]) * ("chrom" in child.name())
    return np.array([time.process_time(), browser])


def press(page: Page, key: str, control: bool = False) -> list[float]:
    """Seconds on the clock, of the server's CPU and of the browser's."""
    page.evaluate(SETTLED)
    start = cpu_seconds()
    return [page.evaluate(TIMED_PRESS, [key, control]), *(cpu_seconds() - start)]


def measure(url: str, notes: int) -> dict[str, list[list[float]]]:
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
    columns = ("clock s", "worst", "server CPU", "browser CPU", "server/all")
    print(f"{'median of':12}", *(f"{name:>12}" for name in columns))
    for name, runs in times.items():
        clock, served, drawn = np.median(runs, axis=0)
        cells = (clock, np.max(runs, axis=0)[0], served, drawn, served / whole)
        print(f"{name:12}", *(f"{cell:12.2f}" for cell in cells))


if __name__ == "__main__":
    main()
