"""What the user sees: results on standard output; progress, warnings and errors on the other."""

import logging
import re
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from typing import TypeVar

import click

Item = TypeVar("Item")

_SECONDS_BETWEEN_LINES = 10.0
_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff]")
_log = logging.getLogger("rhythmtx")


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(f"rhythmtx: {record.getMessage()}", err=True)


_notices = _Notices()


def open_console(quiet: bool) -> None:
    """Show the library's notices, or only its errors."""
    _log.addHandler(_notices)
    _log.setLevel(logging.ERROR if quiet else logging.INFO)


def is_quiet() -> bool:
    return not _log.isEnabledFor(logging.WARNING)


def say(*lines: str, err: bool = False) -> None:
    """Print lines above any progress bar. Control characters from files are shown, not obeyed."""
    text = "\n".join(_CONTROLS.sub(lambda found: ascii(found[0])[1:-1], line) for line in lines)
    with _bars_lifted():
        click.echo(text, err=err)


def say_error(message: str) -> None:
    say(f"rhythmtx: error: {message}", err=True)


def progress(items: Iterable[Item], total: int, label: str) -> Iterator[Item]:
    """Pass `items` through: under a bar on a terminal, else with a plain line now and then."""
    if is_quiet():
        yield from items
    elif sys.stderr.isatty():
        from tqdm import tqdm

        yield from tqdm(items, desc=label, total=total, unit="", leave=False, dynamic_ncols=True)
    else:
        told = time.monotonic()
        for count, item in enumerate(items, 1):
            yield item
            if count == total or time.monotonic() - told >= _SECONDS_BETWEEN_LINES:
                told = time.monotonic()
                say(f"{label}: {count} of {total}", err=True)


def _bars_lifted() -> AbstractContextManager[None]:
    bars = sys.modules.get("tqdm") if sys.stderr.isatty() else None
    return bars.tqdm.external_write_mode() if bars else nullcontext()
