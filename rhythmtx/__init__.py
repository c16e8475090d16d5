"""Turn performed MIDI into the score that a musician would have written.

The names in `__all__` are the public API. Each is imported on first use, so that the command
starts quickly.
"""

import importlib
from typing import TYPE_CHECKING, Any

from rhythmtx.core.errors import InputError, RhythmtxError, SettingError

if TYPE_CHECKING:
    from rhythmtx.api import Transcription, transcribe
    from rhythmtx.core.sampling import Sampling
    from rhythmtx.evaluation.api import entropy_analysis, evaluate
    from rhythmtx.training.api import train

__version__ = "0.1.0"

__all__ = [
    "InputError",
    "RhythmtxError",
    "Sampling",
    "SettingError",
    "Transcription",
    "entropy_analysis",
    "evaluate",
    "train",
    "transcribe",
]

_HOMES = {
    "Sampling": "core.sampling",
    "Transcription": "api",
    "entropy_analysis": "evaluation.api",
    "evaluate": "evaluation.api",
    "train": "training.api",
    "transcribe": "api",
}

if not TYPE_CHECKING:  # a type checker should still catch a misspelt name

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'rhythmtx' has no attribute {name!r}")
        return getattr(importlib.import_module(f"rhythmtx.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
