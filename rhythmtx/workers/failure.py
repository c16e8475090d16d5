"""A job's failure as a value."""

import traceback
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from rhythmtx.core.errors import InputError, RhythmtxError

Job = TypeVar("Job")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Failure:
    cause: str  # one line
    source: str | None = None  # the file at fault, where the job named one

    def error(self, source: str | Path) -> InputError:
        """The failure as an error about `source`, unless the job named a file itself."""
        return InputError(self.source or source, self.cause)


def attempt(function: Callable[[Job], Result], job: Job) -> Result | Failure:
    try:
        return function(job)
    except InputError as error:
        return Failure(error.cause, error.source)
    except RhythmtxError as error:
        return Failure(str(error))
    except MemoryError:
        return Failure("ran out of memory")
    except Exception as error:
        return Failure(describe_bug(error))


def describe_bug(error: Exception) -> str:
    frame = traceback.extract_tb(error.__traceback__)[-1]
    text = " ".join(str(error).split())[:200]
    where = f"{Path(frame.filename).name}:{frame.lineno}"
    return f"a bug in rhythmtx: {type(error).__name__} at {where}: {text}"
