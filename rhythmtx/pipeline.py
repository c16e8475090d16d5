"""The one way through: performance, rhythm, score. A model's kernels load only when it is used."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from rhythmtx.arranging import arrange, check_views
from rhythmtx.audio import settle as settle_doubtful_notes
from rhythmtx.core.barlines import signature_notice
from rhythmtx.core.constraints import Constraints
from rhythmtx.core.errors import InputError
from rhythmtx.core.instruments import parse_instrument
from rhythmtx.core.performance import Performance
from rhythmtx.core.result import Result
from rhythmtx.core.rhythm import Rhythm
from rhythmtx.core.sampling import Sampling
from rhythmtx.core.score import Score
from rhythmtx.core.settings import Settings
from rhythmtx.corrections.applying import constraints_of, page_matches, without_dropped
from rhythmtx.corrections.checking import superseded, unwritten
from rhythmtx.corrections.cuts import Cut
from rhythmtx.corrections.edits import NO_EDITS, RHYTHM_KINDS, Edit, Edits, Kind
from rhythmtx.corrections.matching import Matching, Unused, match_edits
from rhythmtx.corrections.rhythms import Rhythms
from rhythmtx.corrections.rhythms import find_rhythm as find_rhythm
from rhythmtx.files.encodings import codec_of
from rhythmtx.markov.registry import AUTO, canonical_name
from rhythmtx.notation import Memo, confine
from rhythmtx.notation.key import parse_key
from rhythmtx.ornaments import settle
from rhythmtx.players import find_players
from rhythmtx.players.restarts import find_false_starts
from rhythmtx.song import write_score

_OF_ONE_NOTE = (Kind.DROP, Kind.PLACE, Kind.LENGTH, Kind.STAFF, Kind.SPELLING)


def checked(settings: Settings) -> Settings:
    """Refuse what would fail for every input, and spell the model's name as the registry does."""
    settings = replace(settings, model=canonical_name(settings.model))
    if settings.model == AUTO and settings.sampling != Sampling():
        logging.getLogger("rhythmtx").warning(
            "the Markov models' settings do nothing for auto; choose a model with --model"
        )
    if settings.instrument is not None:
        parse_instrument(settings.instrument)
    if settings.encoding is not None:
        codec_of(settings.encoding)
    for key in (settings.key, settings.to_key):
        if key is not None:
            parse_key(key)
    check_views(settings)
    if settings.model != AUTO:
        from rhythmtx.markov.transcribe import check_settings

        check_settings(settings)
    elif settings.params is not None:
        from rhythmtx.tracking.prior import load_prior

        load_prior(settings.params)
    return settings


def transcribe_performance(
    performance: Performance, settings: Settings, edits: Edits = NO_EDITS
) -> Result:
    return Transcriber(performance, settings, once=True).transcribe(edits)


class Transcriber:
    """Transcribes one take again and again, redoing only the stages that its edits change."""

    def __init__(self, performance: Performance, settings: Settings, once: bool = False) -> None:
        """For a take that is transcribed `once`, notation keeps nothing."""
        self._memo = None if once else Memo()
        self._plain: tuple[list[Edit], Score] | None = None  # the last without edits of one note
        self.performance = settle_doubtful_notes(  # with no note dropped or cut
            find_players(performance, settings), lambda sure: find_rhythm(sure, settings)
        )
        false_starts = [Cut(one.start, one.resumes) for one in find_false_starts(self.performance)]
        self._settings, self._cleaned = settings, false_starts if settings.clean else []
        self._rhythms = Rhythms(self.performance, false_starts)

    def match(self, edits: Edits) -> Matching:
        matching = match_edits(self.performance, self._settings, edits, self._cleaned)
        model = self._settings.model
        for edit, *_ in matching.matches:
            if edit.kind in RHYTHM_KINDS and canonical_name(model) != AUTO:
                cause = f"{model} cannot follow it; use the default model, or --no-edits"
                raise InputError(edits.source, f"{edit}: {cause}")
        return matching

    def transcribe(self, edits: Edits) -> Result:
        """An edit that cannot hold is taken out, and the rest are applied as if it never was."""
        unused: list[Unused] = []

        def without(*others: Edit) -> Matching:
            gone = {id(edit) for edit in (*others, *(each.edit for each in unused))}
            return self.match(
                replace(edits, entries=tuple(e for e in edits.entries if id(e) not in gone))
            )

        while True:
            matching = without()
            rhythm, fault = self._rhythms.under(matching, without)
            result, faults = (None, [fault]) if fault else self._written(matching, rhythm, without)
            if result and not faults:
                break
            unused += faults
        lines = tuple(
            f"{edits.source}: {edit}: not applied: {cause}"
            for edit, cause, _ in sorted(unused + matching.unused, key=lambda each: each.edit.line)
        )
        performance = replace(result.performance, warnings=(*result.performance.warnings, *lines))
        return replace(result, performance=performance, unused_edits=lines)

    def _written(
        self, matching: Matching, rhythm: Rhythm, without: Callable[..., Matching]
    ) -> tuple[Result | None, list[Unused]]:
        """From the rhythm of every note that is not cut."""
        matches = page_matches(matching, rhythm)
        if faults := list(superseded(matches, _of_kept(rhythm, matching))):
            return None, faults
        written, constraints = self._notated(matching, rhythm)
        local = [edit for edit, *_ in matching.matches if edit.kind in _OF_ONE_NOTE]
        plain = without(*local, *(each.edit for each in matching.unused)) if local else matching
        key = [edit for edit, *_ in plain.matches]
        if not local:
            self._plain = key, written.score
        elif not matching.settings.lead_sheet:
            if self._plain is None or self._plain[0] != key:
                self._plain = (
                    key,
                    self._notated(plain, self._rhythms.under(plain, without)[0])[0].score,
                )
            named = [*constraints.lengths, *constraints.staves, *constraints.spellings]
            kept = np.flatnonzero(matching.kept[plain.kept])
            written = replace(written, score=confine(self._plain[1], written.score, kept, named))
        result = arrange(written, constraints)
        # Edits name the take as it was played, so they are checked before any transposition.
        as_played = replace(written, refused_strings=result.refused_strings)
        return result, list(unwritten(matches, as_played))

    def _notated(self, matching: Matching, rhythm: Rhythm) -> tuple[Result, Constraints]:
        settings, performance = matching.settings, without_dropped(self.performance, matching)
        constraints = constraints_of(page_matches(matching, rhythm), performance.pitches.tolist())
        said = _restart_notices(self._cleaned, rhythm.restarts)
        if not (matching.cuts or any(edit.kind in RHYTHM_KINDS for edit, *_ in matching.matches)):
            said += filter(None, [signature_notice(self.performance, settings, rhythm)])
        rhythm = settle(performance, _of_kept(rhythm, matching), settings, constraints)
        score, notices = write_score(performance, rhythm, settings, constraints, self._memo)
        performance = replace(performance, warnings=(*performance.warnings, *said, *notices))
        return Result(performance, rhythm, score, settings), constraints


def _of_kept(rhythm: Rhythm, matching: Matching) -> Rhythm:
    kept = matching.kept[matching.uncut]
    return rhythm if kept.all() else rhythm.keep(kept).from_first_bar()


def _restart_notices(cleaned: Sequence[Cut], written: Sequence[tuple[float, float]]) -> list[str]:
    return [
        *(f"left out a false start, from {start:.2f} to {end:.2f} s" for start, end in cleaned),
        *(
            f"from {start:.2f} to {end:.2f} s seems a false start; --clean keeps only the last try"
            for start, end in written
        ),
    ]
