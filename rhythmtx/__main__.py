"""The `rhythmtx` program, and `python -m rhythmtx`. Ctrl-C is answered before anything loads."""

import os
import signal
import sys
from types import FrameType


def run() -> None:
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:  # not under nohup or &
        signal.signal(signal.SIGINT, _interrupt)
    sys.unraisablehook = _unraisable
    try:
        from rhythmtx.cli import main

        main(prog_name="rhythmtx")
    except KeyboardInterrupt:
        _stop()
    finally:
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # Python's own clean-up would print it


def _interrupt(_signal: int, frame: FrameType | None) -> None:
    """A library that is loading may swallow the exception, or report itself broken."""
    while frame:
        if frame.f_code.co_filename.startswith("<frozen importlib"):
            _stop()
        frame = frame.f_back
    raise KeyboardInterrupt


def _unraisable(unraisable: "sys.UnraisableHookArgs") -> None:
    """In a callback, as from the compiler, the exception would be printed and then ignored."""
    if isinstance(unraisable.exc_value, KeyboardInterrupt):
        _stop()
    sys.__unraisablehook__(unraisable)


def _stop() -> None:
    """Safe at any moment, since every output is written whole or not at all."""
    os.write(2, b"\nrhythmtx: error: interrupted\n")
    os._exit(130)


if __name__ == "__main__":
    run()
