import logging
import signal
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]


def pytest_configure():
    """A run started with & ignores Ctrl-C, and so would the commands that tests stop with it."""
    if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def shared():
    """The folder of corpora and graded takes beside the checkout."""
    folder = ROOT.parent / "shared"
    if not (folder / "takes").is_dir():
        pytest.skip("needs the corpora and graded takes in ../shared")
    return folder


@pytest.fixture
def cli():
    """Run the command in this process: `cli("models")` has exit_code, stdout and stderr."""
    from click.testing import CliRunner

    from rhythmtx.cli import main

    def run(*words):
        return CliRunner().invoke(main, [str(word) for word in words], catch_exceptions=False)

    return run


@pytest.fixture(autouse=True)
def _logger_as_found():
    """The command sets the logger's level and handler, as a process of its own may."""
    logger = logging.getLogger("rhythmtx")
    level, handlers = logger.level, logger.handlers[:]
    yield
    logger.setLevel(level)
    logger.handlers[:] = handlers
