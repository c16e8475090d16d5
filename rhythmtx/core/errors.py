"""The faults that are the caller's to mend. Each reads as one line."""

from os import PathLike


class RhythmtxError(Exception):
    """Base of every error that rhythmtx raises on purpose."""


class InputError(RhythmtxError):
    """A file or object that cannot be read, transcribed or written."""

    def __init__(self, source: str | PathLike[str], cause: str) -> None:
        # Both go to the base class so that the error survives the trip from a worker process.
        super().__init__(source, cause)
        self.source = str(source)
        self.cause = " ".join(cause.split())

    def __str__(self) -> str:
        return f"{self.source}: {self.cause}"


class DiskFullError(InputError):
    """No later file would fare better, so this one ends a corpus run."""


class UnknownSyntaxError(InputError):
    """A score that is within the limits, but that our own reader cannot follow."""


class SettingError(RhythmtxError):
    """A flag, config entry or argument that is wrong whatever the input."""
