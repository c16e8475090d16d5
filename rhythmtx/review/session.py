"""One take under review. Its edits file is the only state that lasts."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rhythmtx.core.errors import InputError, RhythmtxError, SettingError
from rhythmtx.core.performance import Performance
from rhythmtx.core.result import Result
from rhythmtx.core.rhythm import Reading
from rhythmtx.core.settings import Settings
from rhythmtx.core.summary import describe_reading, reading_fields
from rhythmtx.corrections.edits import Edit, Edits, Kind
from rhythmtx.corrections.matching import Matching
from rhythmtx.corrections.writing import EditsFile
from rhythmtx.pipeline import Transcriber
from rhythmtx.readers.performances import read_performance
from rhythmtx.review.actions import Actions, Request, reading_edit
from rhythmtx.review.lines import SHEET_WIDTH, Line, LineEngraver, break_lines
from rhythmtx.review.news import Shown, removal_news, words_for
from rhythmtx.review.pages import recording_of
from rhythmtx.review.state import page_state, places_in


class _Version(NamedTuple):
    """The score that one content of the edits file gives."""

    content: bytes | None
    edits: Edits
    matching: Matching
    result: Result

    @property
    def unused(self) -> dict[Edit, str]:
        """The edits that are not applied, and why."""
        lines = (line.rpartition(": not applied: ") for line in self.result.unused_edits)
        causes = {entry.removeprefix(f"{self.edits.source}: "): cause for entry, _, cause in lines}
        return {edit: causes[str(edit)] for edit in self.edits.entries if str(edit) in causes}


class _Take:
    """What is kept for as long as the take is not recorded again."""

    def __init__(self, performance: Performance, settings: Settings) -> None:
        self.performance = performance
        self.transcriber = Transcriber(performance, settings)
        self.readings: Sequence[Reading] = ()  # the model's own, the likeliest first

    @cached_property
    def recording(self) -> bytes | None:
        return recording_of(self.performance)


class Session:
    """Not safe for two threads at once."""

    def __init__(self, performance: Performance, settings: Settings, edits: Path) -> None:
        self.file = EditsFile(edits)
        self.revision = 1
        self.problem = ""  # with the files as they stand; the page then keeps its last good score
        self._settings, self._source = settings, Path(performance.source)
        self._stamp, self._takes = self._stamp_now(), 1
        self._take = _Take(performance, settings)
        self._unread = ""  # why the take's file, as it stands, cannot be read
        self._engraver = LineEngraver()
        self._broken: dict[int, list[Line]] = {}  # by width
        self._now = self._transcribe(self.file.content(), self._take)
        self._shown = Shown(self.result)
        self._changed: list[int] = []
        self._news = ""  # what last happened

    @property
    def result(self) -> Result:
        return self._now.result

    @property
    def recording(self) -> bytes | None:
        return self._take.recording

    def refresh(self, cause: str = "") -> None:
        """Follow the take and the edits file, whoever changed them."""
        try:
            content = self.file.content()
            self._follow_take(content)
            if content != self._now.content:
                cause = cause or f"{self.file.path.name} was edited."
                self._show(self._transcribe(content, self._take), cause)
            problem = self._unread
        except RhythmtxError as error:
            problem = str(error)
        if problem != self.problem:
            self.revision += 1
        self.problem = problem

    def act(self, given: Mapping[str, Any]) -> None:
        takes = self._takes
        self.refresh()
        if takes != self._takes:
            raise SettingError(f"{self._source.name} was recorded again, so nothing was saved")
        if (action := given["action"]) in ("undo", "redo"):
            done = self.file.undo() if action == "undo" else self.file.redo()
            self._tell(f"There is nothing to {action}.")
            if done:
                self.refresh("Undone." if action == "undo" else "Redone.")
            return
        if self.problem:
            raise SettingError(self.problem)
        take, now = self._take, self._now
        actions = Actions(take.transcriber.performance, now.matching, now.result, take.readings)
        self._change(actions.request(given))

    def state(self, width: int, start: float, end: float) -> dict[str, Any]:
        """Everything that the page shows, with the lines of music from `start` to `end` seconds."""
        lines, settings, now = self._lines(width), self.result.settings, self._now
        state = page_state(self.result, lines)
        state["notes"]["id"] = np.flatnonzero(now.matching.kept).tolist()
        opens = {printed: seconds for seconds, printed, _ in reversed(state["visits"])}
        in_view = [
            at
            for at, line in enumerate(lines)
            if opens.get(line.bars.stop, state["end"]) > start and opens[line.bars.start] < end
        ]
        has_sound = self._take.performance.sound is not None
        return state | {
            "warnings": [line.removeprefix(f"{self.file.path}: ") for line in state["warnings"]],
            "readings": self._readings(state["readings"]),
            "revision": self.revision,
            "takes": self._takes,
            "problem": self.problem,
            "news": self._news,
            "file": self.file.path.name,
            "recording": f"recording?{self._takes}" if has_sound else None,
            "edits": self._listed(),
            "offers": {
                "chord": settings.chords or settings.lead_sheet,
                "melody": settings.lead_sheet,
                "string": any(part["strings"] for part in state["parts"]),
            },
            "transposed": self.result.score.transposed,
            "changed": self._changed,
            "undo": bool(self.file.undoable),
            "redo": bool(self.file.redoable),
            "engraved": self.engrave(width, in_view),
        }

    def engrave(self, width: int, wanted: list[int]) -> dict[int, str]:
        lines, score = self._lines(width), self.result.page
        return {at: self._engraver.svg(score, lines[at]) for at in wanted if 0 <= at < len(lines)}

    def sheet(self) -> list[str]:
        """Every line, clean, for printing."""
        score = self.result.page
        lines = break_lines(score, SHEET_WIDTH)
        return [self._engraver.svg(score, line, clean=True) for line in lines]

    def places(self, bar: int) -> list[str]:
        score = self.result.score
        return [*map(str, places_in(score, bar))] if 0 <= bar < len(score.bars) else []

    def _lines(self, width: int) -> list[Line]:
        if width not in self._broken:
            self._broken = {width: break_lines(self.result.page, width)}
        return self._broken[width]

    def _listed(self) -> list[dict[str, Any]]:
        played, unused = self._take.transcriber.performance, self._now.unused
        drums = {
            each.edit
            for each in self._now.matching.matches
            if each.edit.pitch is not None and played.instruments[played.parts[each.note]].drums
        }
        return [
            {
                "id": str(edit),
                "text": words_for(edit, edit in drums),
                "seconds": None if edit.kind is Kind.READING else edit.start,
                "applied": edit not in unused,
            }
            for edit in self._now.edits.entries
        ]

    def _readings(self, found: list[dict[str, Any]]) -> list[dict[str, Any]]:
        """With one chosen, the others are still those that the model offered."""
        chosen = [edit for edit in self._now.edits.entries if edit.kind is Kind.READING]
        if not chosen:
            return found
        others = [each for each in self._take.readings if reading_edit(each) not in chosen]
        offered = [each | {"text": describe_reading(each)} for each in map(reading_fields, others)]
        return [found[0] | {"chosen": True}, *offered]

    def _stamp_now(self) -> tuple[int, ...] | None:
        with suppress(OSError):
            status = self._source.stat()
            return status.st_mtime_ns, status.st_size, status.st_ino
        return None

    def _follow_take(self, content: bytes | None) -> None:
        """A take that is gone is still shown: it may be on its way back."""
        if (stamp := self._stamp_now()) in (None, self._stamp) or not self._source.is_file():
            return
        self.file.parse(content)  # if that fails, the take need not be read for nothing
        try:
            performance = read_performance(self._source, self._settings)
        except InputError as error:
            self._stamp, self._unread = stamp, str(error)
            return
        take = _Take(performance, self._settings)
        version = self._transcribe(content, take)
        same_notes = np.array_equal(performance.onsets, self._take.performance.onsets)
        self._stamp, self._unread, self._take = stamp, "", take
        if same_notes:
            self._show(version, f"{self._source.name} was saved again.")
            return
        self._takes += 1
        self._now, self._shown, self._broken = version, Shown(version.result), {}
        older = " The corrections were made for the earlier take." * bool(version.edits.entries)
        self._tell(f"{self._source.name} was recorded again.{older}")

    def _transcribe(self, content: bytes | None, take: _Take) -> _Version:
        edits, transcriber = self.file.parse(content), take.transcriber
        result = free = transcriber.transcribe(edits)
        others = tuple(edit for edit in edits.entries if edit.kind is not Kind.READING)
        if others == edits.entries or not take.readings:
            if others != edits.entries:
                free = transcriber.transcribe(replace(edits, entries=others))
            take.readings = (free.rhythm.reading, *free.rhythm.runners_up)
        return _Version(content, edits, transcriber.match(edits), result)

    def _tell(self, news: str, changed: Sequence[int] = ()) -> None:
        self._news, self._changed = news, list(changed)
        self.revision += 1

    def _show(self, version: _Version, cause: str, *remarks: str) -> None:
        before, shown = self._shown, Shown(version.result)
        changed = shown.changed_since(before)
        asked = set(version.edits.entries) ^ set(self._now.edits.entries)
        rescaled = ""
        if any(edit.kind in (Kind.METRE, Kind.BAR) for edit in asked):
            rescaled = shown.rescaled_since(before, changed)
        self._now, self._shown, self._broken = version, shown, {}
        sentences = (cause, shown.news_since(before, changed), rescaled, *remarks)
        self._tell(" ".join(filter(None, sentences)), changed)

    def _change(self, request: Request) -> None:
        """The newest edit wins: what it contradicts leaves the file. A failure is not saved."""
        entries, known = self._now.edits.entries, self._now.unused
        added = [edit for edit in request.added if edit not in entries or edit in known]
        asked = [edit for edit in request.removed if edit not in request.added]
        asked += [edit for edit in added if edit in entries]  # to be said again, last
        outdated = list(request.outdated)
        if not (asked or added or outdated):
            raise SettingError("the edits already say so")
        failed: list[Edit] = []
        while True:
            change = self.file.propose([*asked, *outdated], added)
            # Most clashes show in the matching, which spares a transcription.
            clashes = self._take.transcriber.match(self.file.parse(change.after)).unused
            unused = {each.edit: each.cause for each in clashes if each.edit not in known}
            if not unused:
                version = self._transcribe(change.after, self._take)
                unused = version.unused
            if added and all(edit in unused for edit in added):
                raise SettingError(unused[added[0]])
            if not (fresh := [edit for edit in unused if edit in added or edit not in known]):
                break
            failed += [edit for edit in fresh if edit in added]
            outdated += [edit for edit in fresh if edit not in added]
            added = [edit for edit in added if edit not in fresh]
        self.file.save(change)
        remarks = [removal_news(outdated)] if outdated else []
        remarks += [f"{len(failed)} of the tapped bars could not be written."] * bool(failed)
        self._show(version, "Saved.", *remarks)
