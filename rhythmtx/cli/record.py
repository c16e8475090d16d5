"""`rhythmtx record`."""

import math
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import click

from rhythmtx.cli import review, transcribe
from rhythmtx.cli.common import common_options
from rhythmtx.cli.console import is_quiet, say
from rhythmtx.cli.flags import PATH, GroupedCommand, setting_flags, typed_flags
from rhythmtx.core.errors import SettingError
from rhythmtx.core.extras import require_extra
from rhythmtx.core.metre import Metre
from rhythmtx.core.settings import OPTIONS
from rhythmtx.readers.options import settings_from

_OUTPUT_FLAGS = ("output", "formats", "report")
_SECONDS_BETWEEN_LINES = 10


@click.command(
    "record",
    cls=GroupedCommand,
    short_help="Record from a MIDI keyboard, then transcribe.",
    params=[each for each in transcribe.command.params if each.name in _OUTPUT_FLAGS],
)
@click.argument("take", metavar="TAKE.mid", type=PATH, required=False)
@click.option("--list", "listing", is_flag=True, help="Show the MIDI ports, and stop.")
@click.option("--port", metavar="NAME", help="Part of the port's name.  [default: the only one]")
@click.option(
    "--click-port", metavar="NAME", help="Where the click goes.  [default: the instrument]"
)
@click.option(
    "--silence", type=float, metavar="SECONDS", help="Stop after so long with no key down."
)
@click.option("--review", "reviewing", is_flag=True, help="Open the review page afterwards.")
@setting_flags(OPTIONS.values())
@common_options
def command(
    take: Path | None,
    listing: bool,
    port: str | None,
    click_port: str | None,
    silence: float | None,
    reviewing: bool,
    **options: Any,
) -> None:
    """Record a take from a MIDI port, and transcribe it.

    It starts at the first note, and stops on Enter or Ctrl-C. The file is saved as you play, and an
    existing one is never replaced. With --tempo the instrument sounds a click, after one bar of
    count-in; --no-click leaves that out.

    \b
    Examples:
      rhythmtx record --list
      rhythmtx record take.mid --review
      rhythmtx record waltz.mid --tempo 132 --time-signature 3/4 --silence 5
    """
    require_extra("rtmidi")
    if listing:
        if take:
            raise SettingError("--list records nothing: give it no file")
        _list_ports()
        return
    if take is None or take.suffix.lower() not in (".mid", ".midi"):
        raise SettingError("name the MIDI file to record into, such as take.mid")
    if silence is not None and not 0 < silence < math.inf:
        raise SettingError(f"--silence must be more than 0 seconds, not {silence:g}")
    outputs = {name: options.pop(name) for name in _OUTPUT_FLAGS}

    from rhythmtx.batch.recipe import Recipe
    from rhythmtx.cli.destination import choose_destination, fit_to_formats
    from rhythmtx.recorder.metronome import Pulse
    from rhythmtx.recorder.ports import choose_port, find_ports, output_beside
    from rhythmtx.recorder.session import Recorder
    from rhythmtx.recorder.take import NewFile

    # Whatever would refuse the take does so before it is played.
    settings = settings_from(options)
    context, destination = click.get_current_context(), choose_destination([take], **outputs)
    Recipe.checked(fit_to_formats(settings, destination, typed_flags(context)), destination.formats)
    if reviewing:
        if settings.edits is False:
            raise SettingError("--review saves its corrections, so it cannot go with --no-edits")
        require_extra("verovio")
        require_extra("werkzeug")
    pulse = None
    if settings.tempo is not None and settings.click is not False:
        pulse = Pulse(settings.tempo, settings.time_signature or Metre(4, 4))
        options |= {"click": True, "tempo": None}  # the file has it
    elif click_port is not None or settings.click:
        raise SettingError("a click needs --tempo, and not --no-click")
    else:
        options["click"] = False
    (file := NewFile(take)).check()
    source, target = choose_port(find_ports(), port, "--port"), None
    if pulse and click_port is None:
        target = output_beside(source, find_ports(outputs=True))
    elif pulse:
        target = choose_port(find_ports(outputs=True), click_port, "--click-port")

    opening = f"Recording from {source.name} at the first note. Enter or Ctrl-C stops."
    opening += f" The click is on {target.name}, after a bar's count-in." if target else ""
    with _stopped_by_user() as stop, _Status(opening) as status:
        take = Recorder(file, pulse, silence).record(source, target, stop, status.show)
    if not is_quiet():
        say(f"{status.text}, saved in {take}", err=True)
    context.invoke(transcribe.command, inputs=(take,), **outputs, **options)
    if reviewing:
        context.invoke(review.command, take=take, **options)


def _list_ports() -> None:
    from rhythmtx.recorder.ports import choose_port, find_ports

    inputs, outputs = find_ports(), find_ports(outputs=True)
    if not inputs:
        choose_port(inputs, None, "--port")  # which says that there is none
    say(*(port.name for port in inputs))
    if outputs and not is_quiet():
        say(f"For --click-port: {', '.join(port.name for port in outputs)}", err=True)


@contextmanager
def _stopped_by_user() -> Iterator[threading.Event]:
    """Set by Enter or Ctrl-C, but not by the end of standard input, which a script may not have."""
    stop = threading.Event()

    def await_enter() -> None:
        with suppress(OSError):
            while typed := os.read(0, 1024):  # sys.stdin would hold a lock while Python exits
                if b"\n" in typed:
                    stop.set()
                    return

    threading.Thread(target=await_enter, daemon=True).start()
    before = signal.signal(signal.SIGINT, lambda *_: stop.set())
    try:
        yield stop
    finally:
        signal.signal(signal.SIGINT, before)


class _Status:
    """The notes and time so far: on one line of a terminal, and otherwise now and then."""

    def __init__(self, opening: str) -> None:
        self._opening, self._due = opening, 0.0
        self._live = not is_quiet() and sys.stderr.isatty()
        self.text = ""

    def __enter__(self) -> "_Status":
        return self

    def __exit__(self, *_: object) -> None:
        if self._live:
            click.echo(f"\r{' ' * len(self.text)}\r", nl=False, err=True)

    def show(self, notes: int, seconds: float) -> None:
        if not self.text and not is_quiet():
            say(self._opening, err=True)
        self.text = f"{notes} note{'s' * (notes != 1)}, {seconds // 60:.0f}:{int(seconds % 60):02}"
        if self._live:
            click.echo(f"\r{self.text}", nl=False, err=True)
        elif notes and seconds >= self._due and not is_quiet():
            self._due = seconds + _SECONDS_BETWEEN_LINES
            say(self.text, err=True)
