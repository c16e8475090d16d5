"""The one way through: performance, rhythm, score. A model's kernels load only when it is used."""

from dataclasses import replace

from rhythmtx.models.registry import AUTO, canonical_name
from rhythmtx.notation import notate
from rhythmtx.notation.key import parse_key
from rhythmtx.performance import Performance
from rhythmtx.rhythm import Rhythm
from rhythmtx.settings import Settings
from rhythmtx.transcription import Transcription


def checked(settings: Settings) -> Settings:
    """Refuse what would fail for every input, and spell the model's name as the registry does."""
    settings = replace(settings, model=canonical_name(settings.model))
    if settings.key is not None:
        parse_key(settings.key)
    if settings.model != AUTO:
        from rhythmtx.models.transcribe import check_settings

        check_settings(settings)
    elif settings.params is not None:
        from rhythmtx.tracking.prior import load_prior

        load_prior(settings.params)
    return settings


def find_rhythm(performance: Performance, settings: Settings) -> Rhythm:
    if canonical_name(settings.model) == AUTO:
        from rhythmtx.tracking import model

        return model.find_rhythm(performance, settings)
    from rhythmtx.models import transcribe

    return transcribe.find_rhythm(performance, settings)


def transcribe_performance(performance: Performance, settings: Settings) -> Transcription:
    rhythm = find_rhythm(performance, settings)
    return Transcription(performance, rhythm, notate(performance, rhythm, settings), settings)
