"""The one way through: performance, rhythm, score. A model's kernels load only when it is used."""

import logging
from dataclasses import replace

from rhythmtx.core.constraints import UNCONSTRAINED, Constraints
from rhythmtx.core.performance import Performance
from rhythmtx.core.result import Result
from rhythmtx.core.rhythm import Rhythm
from rhythmtx.core.sampling import Sampling
from rhythmtx.core.settings import Settings
from rhythmtx.markov.registry import AUTO, canonical_name
from rhythmtx.notation import notate
from rhythmtx.notation.key import parse_key
from rhythmtx.players import find_players


def checked(settings: Settings) -> Settings:
    """Refuse what would fail for every input, and spell the model's name as the registry does."""
    settings = replace(settings, model=canonical_name(settings.model))
    if settings.model == AUTO and settings.sampling != Sampling():
        logging.getLogger("rhythmtx").warning(
            "the Markov models' settings do nothing for auto; choose a model with --model"
        )
    if settings.key is not None:
        parse_key(settings.key)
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


def transcribe_performance(performance: Performance, settings: Settings) -> Result:
    performance = find_players(performance, settings)
    rhythm = find_rhythm(performance, settings)
    return Result(performance, rhythm, notate(performance, rhythm, settings), settings)
