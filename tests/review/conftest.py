import shutil
import threading
from pathlib import Path

import pytest

from rhythmtx.core.settings import Settings
from rhythmtx.corrections.edits import edits_path
from rhythmtx.readers.performances import read_performance

OFFLINE = "background-networking component-update sync quic gpu"

# Notes the time and frequency of every sound that the page starts.
EAVESDROP = """
window.heard = [];
const start = OscillatorNode.prototype.start;
OscillatorNode.prototype.start = function (time) {
  heard.push({ time, type: this.type, hertz: this.frequency.value });
  start.call(this, time);
};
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

    def open_page(where):
        own.append(where.as_uri() if isinstance(where, Path) else where)
        page.goto(own[-1])
        return page

    yield open_page
    page.close()
    assert trouble == []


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
