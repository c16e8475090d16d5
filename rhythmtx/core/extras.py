"""Optional dependencies, named with their install command when they are missing."""

import importlib
from importlib.util import find_spec
from types import ModuleType

from rhythmtx.core.errors import RhythmtxError

_EXTRAS = {
    "verovio": "report",
    "werkzeug": "report",
    "typst": "report",
    "fontTools": "report",
    "matplotlib": "plot",
    "soundfile": "audio",
    "soxr": "audio",
    "swift_f0": "audio",
    "rtmidi": "record",
    "distributed": "dask",
    "torch": "train",
}


def require_extra(package: str) -> None:
    """Refuse before any work is done, without the cost of importing."""
    if find_spec(package) is None:
        raise RhythmtxError(
            f"this needs {package}, which is not installed; "
            f'in a clone of rhythmtx, run: pip install ".[{_EXTRAS[package]}]"'
        )


def import_extra(module: str) -> ModuleType:
    require_extra(module.partition(".")[0])
    return importlib.import_module(module)
