"""The review page: as one file that stands alone, and as the live page that the server fills."""

import json
import zlib
from base64 import b64encode
from html import escape

from rhythmtx.core.performance import Performance
from rhythmtx.core.result import Result
from rhythmtx.review.charts import onset_grid, tempo_curve
from rhythmtx.review.frame import asset, page, section
from rhythmtx.review.lines import SHEET_WIDTH, LineEngraver, break_lines
from rhythmtx.review.state import page_state, spans

_PHONE_WIDTH = 1000  # of a line, in Verovio's units
_SCRIPTS = ("common.js", "sounds.js", "player.js", "score.js", "roll.js", "review.js")


def review_page(result: Result) -> bytes:
    """It cannot engrave, so it carries shorter lines too, compressed, for a narrow screen."""
    score, engraver = result.page, LineEngraver()
    lines, short = (break_lines(score, width) for width in (SHEET_WIDTH, _PHONE_WIDTH))
    music = "".join(f'<div class="line">{engraver.svg(score, line)}</div>' for line in lines)
    narrow = {"lines": spans(short), "engraved": [engraver.svg(score, line) for line in short]}
    state = page_state(result, lines)
    state["narrow"] = b64encode(zlib.compress(json.dumps(narrow).encode())).decode()
    if sound := recording_of(result.performance):
        state["recording"] = f"data:audio/mpeg;base64,{b64encode(sound).decode()}"
    text = json.dumps(state, separators=(",", ":")).replace("<", "\\u003c")
    data = f'<script id="state" type="application/json">{text}</script>'
    return _page(result, music, charts(result) + data, "static.js")


def live_page(result: Result) -> bytes:
    return _page(result, "", "", "live.js")


def recording_of(performance: Performance) -> bytes | None:
    """An audio take as MP3, which every browser plays."""
    if performance.sound is None:
        return None
    from rhythmtx.audio import mp3_of

    return mp3_of(performance.sound, performance.source)


def charts(result: Result) -> str:
    tempo = tempo_curve(result.rhythm, result.score)
    onsets = onset_grid(result.performance, result.rhythm, result.score)
    return section("Tempo", "Quarters a minute at each beat, by bar.", tempo) + section(
        "Onsets against the beat",
        "A dot is where a note was played, and the line from it ends where it is written.",
        onsets,
    )


def _page(result: Result, music: str, below: str, script: str) -> bytes:
    title, live = result.score.title or "Transcription", script == "live.js"
    body = asset("review.html").format(
        title=escape(title),
        composer=escape(result.score.composer),
        copyright=escape(result.score.copyright),
        music=music,
        below=below,
    )
    scripts = "\n".join(map(asset, (*_SCRIPTS, script)))
    return page(title, [body], scripts, asset("review.css"), live)
