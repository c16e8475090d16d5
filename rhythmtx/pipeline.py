"""The one way through: performance, rhythm, score. A model's kernels load only when it is used."""

import logging
from collections.abc import Hashable
from dataclasses import replace
from functools import lru_cache

import numpy as np

from rhythmtx.arranging import arrange
from rhythmtx.audio import settle as settle_doubtful_notes
from rhythmtx.core.barlines import signature_notice
from rhythmtx.core.constraints import UNCONSTRAINED, Constraints
from rhythmtx.core.errors import InputError
from rhythmtx.core.instruments import parse_instrument
from rhythmtx.core.performance import Performance
from rhythmtx.core.result import Result
from rhythmtx.core.rhythm import Rhythm
from rhythmtx.core.sampling import Sampling
from rhythmtx.core.settings import Settings
from rhythmtx.corrections.applying import constraints_of, disobeyed, without_dropped
from rhythmtx.corrections.edits import NO_EDITS, RHYTHM_KINDS, Edits
from rhythmtx.corrections.matching import Matching, match_edits
from rhythmtx.files.encodings import codec_of
from rhythmtx.markov.registry import AUTO, canonical_name
from rhythmtx.notation.key import parse_key
from rhythmtx.ornaments import settle
from rhythmtx.players import find_players
from rhythmtx.song import write_score

_KEPT_STAGES = 16  # results of each stage, so that undo and redo find theirs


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
    if settings.model != AUTO:
        from rhythmtx.markov.transcribe import check_settings

        check_settings(settings)
    elif settings.params is not None:
        from rhythmtx.tracking.prior import load_prior

        load_prior(settings.params)
    return settings


def find_rhythm(
    performance: Performance, settings: Settings, constraints: Constraints = UNCONSTRAINED
) -> Rhythm:
    if canonical_name(settings.model) == AUTO:
        from rhythmtx.tracking import model

        return model.find_rhythm(performance, settings, constraints)
    from rhythmtx.markov import transcribe

    return transcribe.find_rhythm(performance, settings, constraints)


def transcribe_performance(
    performance: Performance, settings: Settings, edits: Edits = NO_EDITS
) -> Result:
    return Transcriber(performance, settings).transcribe(edits)


class Transcriber:
    """Transcribes one take again and again, redoing only the stages that its edits change."""

    def __init__(self, performance: Performance, settings: Settings) -> None:
        self.performance = settle_doubtful_notes(  # with no note dropped by an edit
            find_players(performance, settings), lambda sure: find_rhythm(sure, settings)
        )
        self._settings = settings
        # The model keeps its own work for as long as it is given the same performance.
        self._without = lru_cache(_KEPT_STAGES)(self._drop)
        self._rhythms: dict[Hashable, Rhythm] = {}

    def match(self, edits: Edits) -> Matching:
        matching, model = match_edits(self.performance, self._settings, edits), self._settings.model
        for edit, *_ in matching.matches:
            if edit.kind in RHYTHM_KINDS and canonical_name(model) != AUTO:
                cause = f"{model} cannot follow it; use the default model, or --no-edits"
                raise InputError(edits.source, f"{edit}: {cause}")
        return matching

    def transcribe(self, edits: Edits) -> Result:
        matching = self.match(edits)
        settings, performance = matching.settings, self._without(matching.kept.tobytes())
        constraints = constraints_of(matching, performance)
        rhythm = self._rhythm(performance, settings, constraints)
        rhythm = settle(performance, rhythm, settings, constraints)
        score, notices = write_score(performance, rhythm, settings, constraints)
        unused = [*matching.unused, *disobeyed(matching, rhythm, score)]
        lines = tuple(
            f"{edits.source}: {edit}: not applied: {cause}"
            for edit, cause, _ in sorted(unused, key=lambda each: each.edit.line)
        )
        barred = constraints.bars or constraints.metres
        notice = None if barred else signature_notice(performance, settings, rhythm)
        warnings = (*performance.warnings, *filter(None, [notice]), *notices, *lines)
        performance = replace(performance, warnings=warnings)
        return arrange(Result(performance, rhythm, score, settings, lines), constraints)

    def _drop(self, kept: bytes) -> Performance:
        return without_dropped(self.performance, np.frombuffer(kept, dtype=bool))

    def _rhythm(self, performance: Performance, settings: Settings, given: Constraints) -> Rhythm:
        key = (performance, settings, given.bars, given.metres, given.scales, *given.places.items())
        rhythm = self._rhythms.pop(key, None) or find_rhythm(performance, settings, given)
        self._rhythms = dict([*self._rhythms.items(), (key, rhythm)][-_KEPT_STAGES:])
        return rhythm
