"""The job of transcribing one take. It needs nothing but what travels with it."""

from __future__ import annotations

import json
from dataclasses import asdict, dataclass, replace
from typing import Any

from rhythmtx.api import Transcription
from rhythmtx.batch.corpus import Files
from rhythmtx.batch.records import Product, sha256
from rhythmtx.core.extras import require_extra
from rhythmtx.core.metre import Metre
from rhythmtx.core.sampling import Sampling
from rhythmtx.core.settings import Beats, Settings
from rhythmtx.files.limits import read_limited
from rhythmtx.pipeline import checked, transcribe_performance
from rhythmtx.readers.performances import parse_performance
from rhythmtx.workers.attachment import Attachment
from rhythmtx.writers.suffixes import SUFFIXES


@dataclass(frozen=True)
class Recipe:
    settings: Settings
    formats: tuple[str, ...]
    params: Attachment | None

    @classmethod
    def checked(cls, settings: Settings, formats: tuple[str, ...]) -> Recipe:
        if {"svg", "html"} & set(formats):
            require_extra("verovio")
        settings = checked(settings)
        path = settings.params
        params = Attachment(path, read_limited(path)) if path else None
        return cls(settings, tuple(name for name in SUFFIXES if name in formats), params)

    def __call__(self, files: Files) -> Product:
        (take,) = files
        settings = replace(self.settings, params=self.params.on_disk() if self.params else None)
        performance = parse_performance(take.content, str(take.path), settings)
        transcription = Transcription._of(transcribe_performance(performance, settings))
        outputs = {SUFFIXES[name]: transcription.to_bytes(name) for name in self.formats}
        return Product(transcription.summary, outputs)

    def as_json(self) -> dict[str, Any]:
        """For the manifest. The model file and the beats stand as their hashes."""
        settings = {name: _as_json(value) for name, value in vars(self.settings).items()}
        params = self.params and sha256(self.params.content)
        return settings | {"params": params, "formats": self.formats}


def _as_json(value: object) -> object:
    match value:
        case None | str() | int() | float() | tuple() if not isinstance(value, Metre):
            return value
        case Sampling():
            return asdict(value)
        case Beats():
            return sha256(json.dumps(asdict(value)).encode())
    return str(value)
