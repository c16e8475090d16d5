"""The review page: as one file that stands alone, and as the live page that the server fills."""

import json
from html import escape

from rhythmtx.core.result import Result
from rhythmtx.review.charts import onset_grid, tempo_curve
from rhythmtx.review.frame import asset, page, section
from rhythmtx.review.lines import LineEngraver, break_lines
from rhythmtx.review.state import page_state

_STATIC_WIDTH = 2100  # of a line, in Verovio's units: a sheet of A4
_SCRIPTS = ("common.js", "player.js", "score.js", "roll.js", "review.js")


def review_page(result: Result) -> bytes:
    lines, engraver = break_lines(result.score, _STATIC_WIDTH), LineEngraver()
    music = "".join(f'<div class="line">{engraver.svg(result.score, line)}</div>' for line in lines)
    state = json.dumps(page_state(result, lines), separators=(",", ":")).replace("<", "\\u003c")
    data = f'<script id="state" type="application/json">{state}</script>'
    return _page(result, music, charts(result) + data, "static.js")


def live_page(result: Result) -> bytes:
    return _page(result, "", "", "live.js")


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
    body = asset("review.html").format(title=escape(title), music=music, below=below)
    scripts = "\n".join(map(asset, (*_SCRIPTS, script)))
    return page(title, [body], scripts, asset("review.css"), live)
