"""The choice of writer for a format."""

from rhythmtx.core.errors import SettingError
from rhythmtx.core.result import Result
from rhythmtx.core.score import Score
from rhythmtx.writers.audio import wav_bytes
from rhythmtx.writers.engraving import svg_bytes
from rhythmtx.writers.json_document import json_bytes
from rhythmtx.writers.lab import lab_bytes
from rhythmtx.writers.midi import midi_bytes
from rhythmtx.writers.musicxml import musicxml_bytes, mxl_bytes
from rhythmtx.writers.pdf import pdf_bytes
from rhythmtx.writers.suffixes import SUFFIXES


def format_bytes(result: Result, format: str) -> bytes:
    """Any format but html, which is the review page's to make."""
    match format:
        case "midi":
            return midi_bytes(result)
        case "json":
            return json_bytes(result)
        case "lab":
            if not (result.settings.chords or result.settings.lead_sheet):
                raise SettingError("lab files hold chords: transcribe with chords=True")
            return lab_bytes(result.rhythm, result.score)
        case "wav":
            return wav_bytes(result.performance, result.rhythm, result.score)
    return score_bytes(result.page, format, result.settings.paper)


def score_bytes(score: Score, format: str, paper: str) -> bytes:
    """The formats that hold only what is on the page."""
    match format:
        case "musicxml":
            return musicxml_bytes(score)
        case "mxl":
            return mxl_bytes(score)
        case "pdf":
            return pdf_bytes(score, paper)
        case "svg":
            return svg_bytes(score)
    raise SettingError(f"no format {format!r}; there are {', '.join(SUFFIXES)}")
