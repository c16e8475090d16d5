"""One take under review. Its edits file is the only state that lasts."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from rhythmtx.core.errors import InputError, SettingError
from rhythmtx.core.performance import Performance
from rhythmtx.core.settings import Settings
from rhythmtx.corrections.edits import Edit, Kind
from rhythmtx.corrections.writing import EditsFile, entry_values
from rhythmtx.pipeline import Transcriber
from rhythmtx.review.actions import Actions, Request
from rhythmtx.review.lines import Line, LineEngraver, break_lines
from rhythmtx.review.state import bar_contents, page_state

_WORDS = {
    Kind.BAR: "A bar starts",
    Kind.METRE: "{time-signature} from here",
    Kind.SCALE: "Values × {factor}",
    Kind.KEY: "{key} from here",
    Kind.DROP: "{pitch} dropped",
    Kind.PLACE: "{pitch} at place {place}",
    Kind.LENGTH: "{pitch} lasts {length}",
    Kind.STAFF: "{pitch} on staff {staff}",
    Kind.SPELLING: "{pitch} spelt {spelling}",
}


class Session:
    """Not safe for two threads at once."""

    def __init__(self, performance: Performance, settings: Settings, edits: Path) -> None:
        self.file = EditsFile(edits)
        self.revision = 0
        self.problem = ""  # with the file as it stands; the page then keeps its last good score
        self._transcriber = Transcriber(performance, settings)
        self._engraver = LineEngraver()
        self._contents: list[int] = []
        self._broken: dict[int, list[Line]] = {}  # by width
        self._load(self.file.content())

    def refresh(self) -> None:
        """Follow the file, whoever changed it."""
        try:
            content = self.file.content()
            if content != self._content:
                self._load(content)
            problem = ""
        except InputError as error:
            problem = str(error)
        self.revision += problem != self.problem
        self.problem = problem

    def act(self, given: Mapping[str, Any]) -> None:
        if (action := given["action"]) in ("undo", "redo"):
            (self.file.undo if action == "undo" else self.file.redo)()
        else:
            self.refresh()
            if self.problem:
                raise SettingError(self.problem)
            actions = Actions(self._transcriber.performance, self._matching, self.result)
            self._change(actions.request(given))
        self.revision += 1
        self.refresh()

    def state(self, width: int, start: float, end: float) -> dict[str, Any]:
        """Everything that the page shows, with the lines of music from `start` to `end` seconds."""
        lines = self._lines(width)
        state = page_state(self.result, lines)
        state["notes"]["id"] = np.flatnonzero(self._matching.kept).tolist()
        times, unused = state["barLines"], "\n".join(self.result.unused_edits)
        in_view = [
            at
            for at, line in enumerate(lines)
            if times[line.bars.stop] > start and times[line.bars.start] < end
        ]
        return state | {
            "warnings": [line.removeprefix(f"{self.file.path}: ") for line in state["warnings"]],
            "revision": self.revision,
            "problem": self.problem,
            "file": self.file.path.name,
            "edits": [
                _listed(edit, f": {edit}: not" not in unused) for edit in self._edits.entries
            ],
            "changed": self._changed,
            "undo": bool(self.file.undoable),
            "redo": bool(self.file.redoable),
            "engraved": self.engrave(width, in_view),
        }

    def engrave(self, width: int, wanted: list[int]) -> dict[int, str]:
        lines, score = self._lines(width), self.result.score
        return {at: self._engraver.svg(score, lines[at]) for at in wanted if 0 <= at < len(lines)}

    def _lines(self, width: int) -> list[Line]:
        if width not in self._broken:
            self._broken = {width: break_lines(self.result.score, width)}
        return self._broken[width]

    def _load(self, content: bytes) -> None:
        edits = self.file.parse(content)
        self.result = self._transcriber.transcribe(edits)
        self._content, self._edits, self._matching = content, edits, self._transcriber.match(edits)
        self._broken = {}
        before, self._contents = set(self._contents), bar_contents(self.result)
        self._changed = [
            at for at, held in enumerate(self._contents) if before and held not in before
        ]
        self.revision += 1

    def _change(self, request: Request) -> None:
        """What the new edits contradict leaves the file."""
        kept = [edit for edit in self._edits.entries if edit not in request.removed]
        trial = self._transcriber.match(replace(self._edits, entries=(*kept, *request.added)))
        known = [each.edit for each in self._matching.unused]
        removed = list(request.removed)
        for edit, cause, overruled in trial.unused:
            if edit in request.added:
                raise SettingError(cause)
            if overruled and edit not in known:
                removed.append(edit)
        added = [edit for edit in request.added if edit not in kept]
        if not (removed or added):
            raise SettingError("the edits already say so")
        self.file.change(removed, added)


def _listed(edit: Edit, applied: bool) -> dict[str, Any]:
    values = {"pitch": "A note"} | entry_values(edit)
    if edit.kind is Kind.READING:
        text = f"Read as {values.get('time-signature', 'chosen')}"
        text += f", {values['tempo']:g} bpm" if "tempo" in values else ""
    elif edit.kind is Kind.BAR and (edit.end is not None or edit.value):
        text = f"One bar of {edit.value}" if edit.value else "One whole bar"
    else:
        text = _WORDS[edit.kind].format_map(values)
    seconds = None if edit.kind is Kind.READING else edit.start
    return {"id": str(edit), "text": text, "seconds": seconds, "applied": applied}
