"""The job of transcribing one take. It needs nothing but what travels with it."""

from __future__ import annotations

import json
from dataclasses import asdict, dataclass, replace
from typing import Any

from rhythmtx.api import Transcription
from rhythmtx.batch.corpus import Files
from rhythmtx.batch.records import STANDARD_INPUT, Item, Product, input_name, sha256
from rhythmtx.core.extras import require_extra
from rhythmtx.core.metre import Metre
from rhythmtx.core.sampling import Sampling
from rhythmtx.core.settings import Beats, Settings
from rhythmtx.corrections.edits import NO_EDITS, find_edits
from rhythmtx.corrections.reading import parse_edits
from rhythmtx.files.limits import read_limited
from rhythmtx.pipeline import checked, transcribe_performance
from rhythmtx.readers.performances import parse_performance, read_performance
from rhythmtx.workers.attachment import Attachment
from rhythmtx.writers.suffixes import SUFFIXES


@dataclass(frozen=True)
class Recipe:
    settings: Settings
    formats: tuple[str, ...]
    params: Attachment | None

    @classmethod
    def checked(cls, settings: Settings, formats: tuple[str, ...]) -> Recipe:
        if {"pdf", "svg", "html"} & set(formats):
            require_extra("verovio")
        if "pdf" in formats:
            require_extra("typst")
        settings = checked(settings)
        path = settings.params
        params = Attachment(path, read_limited(path)) if path else None
        return cls(settings, tuple(name for name in SUFFIXES if name in formats), params)

    def with_edits(self, take: Item) -> Item:
        """The edits travel with the take, and a change to either redoes it."""
        (path,) = take.paths
        edits = find_edits(None if path == STANDARD_INPUT else path, self.settings.edits)
        return Item(take.name, (path, edits)) if edits else take

    def __call__(self, files: Files) -> Product:
        take, *beside = files
        settings = replace(self.settings, params=self.params.on_disk() if self.params else None)
        if take.in_place:
            performance = read_performance(take.path, settings)
        else:
            performance = parse_performance(take.content, input_name(take.path), settings)
        edits = parse_edits(beside[0].content, str(beside[0].path)) if beside else NO_EDITS
        transcription = Transcription._of(transcribe_performance(performance, settings, edits))
        outputs = {SUFFIXES[name]: transcription.to_bytes(name) for name in self.formats}
        for name in self.formats if settings.parts else ():
            outputs |= transcription._part_endings(name, SUFFIXES[name])
        return Product(transcription.summary, outputs, transcription.unused_edits)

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
