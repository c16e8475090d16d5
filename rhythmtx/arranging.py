"""Composes the views that the settings ask for."""

from dataclasses import replace

from rhythmtx.core.constraints import UNCONSTRAINED, Constraints
from rhythmtx.core.errors import SettingError
from rhythmtx.core.instruments import DRUMS, parse_instrument
from rhythmtx.core.result import Result
from rhythmtx.core.score import Score
from rhythmtx.core.settings import Settings
from rhythmtx.notation.key import parse_key
from rhythmtx.views import notices
from rhythmtx.views.parts import extract_part, file_names
from rhythmtx.views.repeats import fold_repeats
from rhythmtx.views.tablature import add_tablature, check_tuning
from rhythmtx.views.transposition import shorter_way, transpose
from rhythmtx.writers.formats import score_bytes
from rhythmtx.writers.midi import midi_bytes
from rhythmtx.writers.suffixes import PART_FORMATS


def check_views(settings: Settings) -> None:
    """Refuse a setting that means nothing without another."""
    if settings.melody_track is not None and not settings.lead_sheet:
        raise SettingError("--melody-track needs --lead-sheet")
    if settings.lead_sheet and settings.split is not None:
        raise SettingError("a lead sheet has one staff: give --lead-sheet or --split, not both")
    if (
        settings.lead_sheet
        and settings.instrument
        and parse_instrument(settings.instrument) is DRUMS
    ):
        raise SettingError("drums cannot play a lead sheet's melody")
    check_tuning(settings)


def arrange(result: Result, constraints: Constraints = UNCONSTRAINED) -> Result:
    """Credits, transposition, tablature and repeats, in that order."""
    performance, settings = result.performance, result.settings
    score = replace(result.score, composer=settings.composer or "", copyright=performance.copyright)
    said = [*score.notices, *notices.late_entry(result)]
    if settings.key is not None and not constraints.keys:
        said += notices.contradicted_key(result)
    if settings.transpose or settings.to_key is not None:
        score, more = _transposed(score, settings, performance.source)
        said += more
    refused: dict[int, str] = {}
    if settings.tab:
        score, unplayable, refused = add_tablature(
            score, performance, settings, constraints.strings
        )
        said += unplayable
    folded = None
    if settings.lead_sheet if settings.repeats is None else settings.repeats:
        corrected = {
            *constraints.lengths,
            *constraints.staves,
            *constraints.spellings,
            *constraints.strings,
        }
        folded = fold_repeats(score, corrected, settings.multi_rests)
        if settings.repeats and not folded:
            said.append("no passage returns note for note, so there are no repeat signs")
    if said:
        performance = replace(performance, warnings=(*performance.warnings, *said))
    return replace(
        result, performance=performance, score=score, folded=folded, refused_strings=refused
    )


def _transposed(score: Score, settings: Settings, source: str) -> tuple[Score, list[str]]:
    if all(part.instrument.drums for part in score.parts):
        return score, ["only drums play, and they are not transposed"]
    semitones, sharps = settings.transpose, None
    said: list[str] = []
    if settings.to_key is not None:
        goal = parse_key(settings.to_key)
        semitones, sharps = shorter_way(score.keys[0], goal), goal.sharps
        said += notices.other_mode(score.keys[0], goal)
    notices.check_room(score, semitones, source)
    moved = transpose(score, semitones, sharps, settings.octave_lines)
    return moved, [*said, *notices.out_of_range(score, moved)]


def part_scores(result: Result) -> dict[str, Score]:
    """Each player's page, by a name that is safe in a file's."""
    page = result.page
    names = file_names(page)
    return {name: extract_part(page, at, result.settings) for at, name in enumerate(names)}


def part_files(result: Result, format: str) -> dict[str, bytes]:
    """Each player's file, by the names of `part_scores`."""
    if format not in PART_FORMATS:
        raise SettingError(f"parts are written as {', '.join(PART_FORMATS)}, not as {format}")
    if format == "midi":
        return {name: midi_bytes(result, at) for at, name in enumerate(file_names(result.score))}
    scores = part_scores(result).items()
    return {name: score_bytes(score, format, result.settings.paper) for name, score in scores}
