import shutil
import threading
from pathlib import Path

import pytest
from little_takes import WALTZ, write_take

from rhythmtx.core.settings import Settings
from rhythmtx.corrections.edits import edits_path
from rhythmtx.readers.performances import read_performance

OFFLINE = "background-networking component-update sync quic gpu"

# Notes every sound that the page starts: its times, its wave or "noise", and its frequency.
EAVESDROP = """
window.heard = [];
for (const { prototype } of [OscillatorNode, AudioBufferSourceNode]) {
  const { start, stop } = prototype;
  prototype.start = function (time) {
    heard.push((this.sound = { time, type: this.type ?? "noise", hertz: this.frequency?.value }));
    start.call(this, time);
  };
  prototype.stop = function (time) {
    this.sound.stop = time;
    stop.call(this, time);
  };
}
"""


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api")
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if not path:
        pytest.skip("needs Chromium on the PATH")
    with api.sync_playwright() as playwright:
        flags = [f"--disable-{feature}" for feature in OFFLINE.split()]
        yield playwright.chromium.launch(executable_path=path, args=flags)


@pytest.fixture
def visit(browser):
    """Opens a file or an address. The test fails if the page has an error or looks elsewhere."""
    page, trouble, own = browser.new_page(), [], ["data:"]
    page.set_default_timeout(20_000)
    page.add_init_script(EAVESDROP)
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("console", lambda said: "Security Policy" in said.text and trouble.append(said.text))
    page.on("request", lambda sent: sent.url.startswith(tuple(own)) or trouble.append(sent.url))

    def open_page(where, width=1366, height=768):
        page.set_viewport_size({"width": width, "height": height})
        own.append(where.as_uri() if isinstance(where, Path) else where)
        page.goto(own[-1])
        return page

    yield open_page
    page.close()
    assert trouble == []


@pytest.fixture
def take(tmp_path, monkeypatch):
    """A waltz to a click, in a working folder of its own."""
    monkeypatch.chdir(tmp_path)
    return write_take(Path("take.mid"), values=WALTZ * 2)


@pytest.fixture
def serve():
    """Starts a review of a take in this process."""
    pytest.importorskip("verovio")
    pytest.importorskip("werkzeug")
    from rhythmtx.review.server import ReviewServer
    from rhythmtx.review.session import Session

    servers = []

    def start(take, **options):
        settings = Settings(**options)
        session = Session(read_performance(take, settings), settings, edits_path(take))
        servers.append(ReviewServer(session))
        threading.Thread(target=servers[-1].serve, daemon=True).start()
        return servers[-1]

    yield start
    for server in servers:
        server.stop()
